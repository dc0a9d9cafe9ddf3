"""Wind farms and solar plants again, by adaptive integration of their distribution functions."""

import math

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import betainc, ndtr

ACCURACY = 1e-7
"""What the manual promises of an expectation, as a share of the rated power."""


def hourly(value, t):
    return value[t] if isinstance(value, tuple) else value


def is_wind(plant):
    return hasattr(plant, "cut_in")


def forecast(plant, t, capped=True):
    """The MW available in period `t`, counted from 0, or None for an uncertain plant."""
    if plant.forecast:
        return plant.forecast[t]
    if is_wind(plant) and plant.speed:
        speed = plant.speed[t]
        share = min((speed - plant.cut_in) / (plant.rated_speed - plant.cut_in), 1)
        return plant.rated_power * share * (plant.cut_in <= speed <= plant.cut_out)
    if not is_wind(plant) and plant.irradiance:
        power = solar_power(plant, plant.irradiance[t])
        return min(power, plant.rated_power) if capped else power
    return None


def solar_power(plant, irradiance):
    power = plant.rated_power * irradiance / plant.standard_irradiance
    knee = plant.knee_irradiance
    return power * irradiance / knee if irradiance < knee else power


def chance_below(plant, t, power):
    """Pr(W < power), for a power above zero, if the output were not capped."""
    share = power / plant.rated_power
    if is_wind(plant):
        shape, scale = hourly(plant.weibull_shape, t), hourly(plant.weibull_scale, t)
        needed = plant.cut_in + share * (plant.rated_speed - plant.cut_in)
        calm, storm = (math.exp(-((v / scale) ** shape)) for v in (needed, plant.cut_out))
        return 1 - calm + storm
    needed = share * plant.standard_irradiance
    needed = max(needed, math.sqrt(needed * plant.knee_irradiance))
    if plant.mu is not None:
        mu, sigma = hourly(plant.mu, t), hourly(plant.sigma, t)
        return ndtr((math.log(needed) - mu) / sigma) if sigma else float(math.log(needed) > mu)
    alpha, most = hourly(plant.alpha, t), plant.max_irradiance or plant.standard_irradiance
    return betainc(alpha, hourly(plant.beta, t), min(needed / most, 1)) if alpha else 1.0


def _integral(plant, function, low, high):
    marks = np.geomspace(1e-6, 1, 7) * high
    if not is_wind(plant):
        ends = (plant.knee_irradiance, plant.max_irradiance or 0, plant.standard_irradiance)
        marks = [*marks, *(solar_power(plant, each) for each in ends)]
    marks = [mark for mark in marks if low < mark < high]
    return quad(function, low, high, points=marks, epsabs=1e-11, epsrel=1e-11, limit=300)[0]


def shortfall(plant, t, power):
    return _integral(plant, lambda x: chance_below(plant, t, x), 0, power) if power > 0 else 0.0


def surplus(plant, t, power, capped=True):
    rated, power = plant.rated_power, max(power, 0.0)
    total = _integral(plant, lambda x: 1 - chance_below(plant, t, x), power, rated)
    if not (capped or is_wind(plant)):
        above = lambda y: (1 - chance_below(plant, t, rated * math.exp(y))) * math.exp(y)  # noqa: E731
        total += rated * quad(above, 0, 14, points=[0.1, 0.3, 1, 3], epsabs=1e-10, limit=300)[0]
    return total


def most_scheduled(plant, t):
    """The limit of an uncertain plant's schedule: by its tolerance, or by what it can ever give."""
    rated = plant.rated_power
    if not is_wind(plant) and plant.alpha is not None:
        most = plant.max_irradiance or plant.standard_irradiance
        rated = min(rated, solar_power(plant, most)) if hourly(plant.alpha, t) else 0.0
    if not is_wind(plant) and plant.mu is not None and not hourly(plant.sigma, t):
        return min(rated, solar_power(plant, math.exp(hourly(plant.mu, t))))
    if plant.tolerance is None or not rated or chance_below(plant, t, rated) <= plant.tolerance:
        return rated
    if chance_below(plant, t, 1e-15 * rated) >= plant.tolerance:
        return 0.0
    spare = lambda power: plant.tolerance - chance_below(plant, t, power)  # noqa: E731
    return brentq(spare, 1e-15 * rated, rated, xtol=1e-13)


def limits(plant, t, options):
    available = forecast(plant, t, options.solar_cap)
    if available is None:
        return 0.0, most_scheduled(plant, t)
    return 0.0 if options.curtailment else available, available


def cost(plant, t, power, options):
    total = plant.direct_cost * power
    if forecast(plant, t) is None and (plant.reserve_cost or plant.penalty_cost):
        total += (plant.reserve_cost or 0) * shortfall(plant, t, power)
        total += plant.penalty_cost * surplus(plant, t, power, options.solar_cap)
    return total


def cost_accuracy(scenario):
    """How far the model's cost may be from the true one. It is zero without expected costs."""
    priced = (each for each in scenario.wind + scenario.solar if forecast(each, 0) is None)
    rates = (((p.reserve_cost or 0) + p.penalty_cost) * p.rated_power for p in priced)
    return ACCURACY * scenario.periods * sum(rates)


def renewables(scenario, point):
    """The cost and the emission of a point's wind and solar plants, and their violations."""
    paid, emitted, excess = 0.0, 0.0, {}
    for kind in ("wind", "solar"):
        for plant in getattr(scenario, kind):
            for t, power in enumerate(np.atleast_1d(point[kind][plant.name])):
                low, high = limits(plant, t, scenario.options)
                excess.setdefault(kind, []).append(max(low - power, power - high))
                paid += cost(plant, t, power, scenario.options)
                emitted += plant.emission_linear * power
    return paid, emitted, {kind: np.array(sizes) for kind, sizes in excess.items()}
