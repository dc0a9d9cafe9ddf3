"""The parts of a scenario. Each field has its type, unit, default and meaning here alone."""

import re
import unicodedata
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

# The largest magnitude of any number: far above real data, and its cube is still finite.
LARGEST_NUMBER = 1e15


def _no_truth_value(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"expected a number, not {str(value).lower()}")
    return value


def _text(text: str) -> str:
    """Make text that looks the same equal, whichever system saved it."""
    if sign := re.search("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ufffe\uffff]", text):
        raise ValueError(f"holds the control character {sign[0]!r}")
    text = text.replace("\xa0", " ").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text).strip()


def _name(text: str) -> str:
    if not (name := " ".join(_text(text).split())):
        raise ValueError("must not be empty")
    return name


def _as_series(value: Any) -> Any:
    return (value,) if isinstance(value, int | float) else value


Number = Annotated[
    float, Field(ge=-LARGEST_NUMBER, le=LARGEST_NUMBER), BeforeValidator(_no_truth_value)
]
NonNegative = Annotated[float, Field(ge=0, le=LARGEST_NUMBER), BeforeValidator(_no_truth_value)]
Positive = Annotated[float, Field(gt=0, le=LARGEST_NUMBER), BeforeValidator(_no_truth_value)]
Fraction = Annotated[float, Field(ge=0, le=1), BeforeValidator(_no_truth_value)]
Count = Annotated[int, Field(ge=0, le=10**6), BeforeValidator(_no_truth_value)]
Name = Annotated[str, Field(max_length=200), AfterValidator(_name)]
Text = Annotated[str, Field(max_length=30_000), AfterValidator(_text)]
Series = Annotated[tuple[Number, ...], BeforeValidator(_as_series)]
NonNegativeSeries = Annotated[tuple[NonNegative, ...], BeforeValidator(_as_series)]


def field(unit: str, description: str, default: Any = ..., *, alias: str | None = None) -> Any:
    """Declare a field. In `unit`, `$`, `E` and `V` stand for the scenario's `Measures`."""
    return Field(default, description=description, alias=alias, json_schema_extra={"unit": unit})


class Part(BaseModel):
    """Frozen data that refuses unknown fields, NaN and infinity."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, populate_by_name=True, defer_build=True
    )


class ThermalUnit(Part):
    """A fuel-burning generator. P is its output in MW."""

    name: Name = field("", "Name, unique among units, hydro plants and wind farms.")
    area: Name | None = field("", "Area that it feeds; required if there are areas.", None)
    p_min: NonNegative = field("MW", "Least output while running.")
    p_max: NonNegative = field("MW", "Greatest output.")
    cost_const: Number = field("$/h", "Constant term of the fuel cost.", 0.0)
    cost_linear: Number = field("$/MWh", "Coefficient of P in the fuel cost.", 0.0)
    cost_quadratic: Number = field("$/MW²h", "Coefficient of P² in the fuel cost.", 0.0)
    valve_amplitude: Number = field("$/h", "Height of the valve-point ripple.", 0.0)
    valve_frequency: Number = field("rad/MW", "Frequency of the valve-point ripple.", 0.0)
    emission_const: Number = field("E/h", "Constant term of the emission.", 0.0)
    emission_linear: Number = field("E/MWh", "Coefficient of P in the emission.", 0.0)
    emission_quadratic: Number = field("E/MW²h", "Coefficient of P² in the emission.", 0.0)
    emission_exp_scale: Number = field("E/h", "Factor of the exponential emission term.", 0.0)
    emission_exp_rate: Number = field("1/MW", "Coefficient of P in its exponent.", 0.0)
    ramp_up: NonNegative | None = field("MW/h", "Greatest rise from one period to the next.", None)
    ramp_down: NonNegative | None = field("MW/h", "Greatest fall likewise.", None)
    p_initial: NonNegative | None = field(
        "MW", "Output before the first period, from which the ramp limits start.", None
    )
    prohibited_zones: tuple[tuple[NonNegative, NonNegative], ...] = field(
        "MW", "Ranges of output that are forbidden; their ends are allowed.", ()
    )
    startup_cost: NonNegative = field("$", "Cost of each start, if units may switch off.", 0.0)
    initially_on: bool = field("", "Whether it runs before the first period.", True)

    @property
    def has_valve_points(self) -> bool:
        return self.valve_amplitude != 0 and self.valve_frequency != 0

    @property
    def has_emission(self) -> bool:
        return any(
            (
                self.emission_const,
                self.emission_linear,
                self.emission_quadratic,
                self.emission_exp_scale,
            )
        )


class Losses(Part):
    """Kron's loss formula, P'BP + B0·P + B00, over `Scenario.loss_sources`."""

    area: Name | None = field("", "Area that bears the loss; required if there are areas.", None)
    b: tuple[tuple[Number, ...], ...] = field(
        "1/MW", "Square matrix over the area's units in order, then its hydro plants if larger."
    )
    b0: tuple[Number, ...] = field("", "Linear coefficients, one a row of B; zero if empty.", ())
    b00: Number = field("MW", "Constant loss.", 0.0)


class Area(Part):
    """A part of the network with a power balance of its own."""

    name: Name = field("", "Name, unique among areas.")
    demand: NonNegativeSeries = field("MW", "Demand of the area in each period.")


class Tie(Part):
    """A lossless line between two areas. Its flow is positive from `from` to `to`."""

    from_area: Name = field("", "Area that a positive flow leaves.", alias="from")
    to_area: Name = field("", "Area that a positive flow enters.", alias="to")
    limit: NonNegative = field("MW", "Greatest flow in either direction.")

    @property
    def name(self) -> str:
        return f"{self.from_area}-{self.to_area}"


class WindFarm(Part):
    """A wind farm whose wind speed has a Weibull distribution, the same in every period."""

    name: Name = field("", "Name, unique among units, hydro plants and wind farms.", "W1")
    area: Name | None = field("", "Area that it feeds; required if there are areas.", None)
    weibull_shape: Positive = field("", "Shape of the wind speed's distribution.")
    weibull_scale: Positive = field("m/s", "Scale of the wind speed's distribution.")
    cut_in: NonNegative = field("m/s", "Speed at which output starts.")
    rated_speed: Positive = field("m/s", "Speed at which output reaches the rated power.")
    cut_out: Positive = field("m/s", "Speed above which the turbines stop.")
    rated_power: NonNegative = field("MW", "Greatest output.")
    tolerance: Fraction = field("", "Accepted probability of less wind than is counted on.")


class HydroPlant(Part):
    """A reservoir and its turbines. V is the volume and Q the discharge."""

    name: Name = field("", "Name, unique among units, hydro plants and wind farms.")
    area: Name | None = field("", "Area that it feeds; required if there are areas.", None)
    p_min: NonNegative = field("MW", "Least output.", 0.0)
    p_max: NonNegative = field("MW", "Greatest output.")
    volume_min: NonNegative = field("V", "Least volume.")
    volume_max: NonNegative = field("V", "Greatest volume.")
    volume_initial: NonNegative = field("V", "Volume at the start of the first period.")
    volume_final: NonNegative = field("V", "Volume required at the end of the last period.")
    discharge_min: NonNegative = field("V/h", "Least discharge.")
    discharge_max: NonNegative = field("V/h", "Greatest discharge.")
    downstream: Name | None = field("", "Plant whose reservoir receives the discharge.", None)
    delay_hours: Count = field("h", "Time that the discharge takes to get there.", 0)
    c1: Number = field("MW/V²", "Coefficient of V² in the output.", 0.0)
    c2: Number = field("MWh²/V²", "Coefficient of Q² in the output.", 0.0)
    c3: Number = field("MWh/V²", "Coefficient of V·Q in the output.", 0.0)
    c4: Number = field("MW/V", "Coefficient of V in the output.", 0.0)
    c5: Number = field("MWh/V", "Coefficient of Q in the output.", 0.0)
    c6: Number = field("MW", "Constant term of the output.", 0.0)
    inflow: Series = field("V/h", "Natural inflow in each period.")


class Market(Part):
    """Prices at which output is sold, up to the demand. Profit then replaces cost."""

    price: Series = field("$/MWh", "Energy price in each period.")
    reserve: NonNegativeSeries = field("MW", "Most reserve that can be sold in each period.", ())
    reserve_fraction: Fraction | None = field(
        "", "The same limit as a share of demand, instead of `reserve`.", None
    )
    reserve_price: Series = field(
        "$/MWh", "Price of reserve in each period; the energy price if empty.", ()
    )


class Options(Part):
    """Choices of formulation. They leave the data as it is."""

    valve_points: bool = field("", "Include the valve-point ripple in the cost.", True)
    signed_valve: bool = field("", "Take the ripple without its absolute value.", False)
    switching: bool = field("", "Units may switch off, and then cost and emit nothing.", False)
    volume_at: Literal["start", "end"] = field(
        "", "Whether hydro output follows the volume at the start or end of the hour.", "end"
    )
    losses: bool = field("", "Include the transmission losses.", True)
    reserve: bool = field("", "Sell reserve as well as energy in the market.", False)


class Measures(Part):
    """Labels for the units of measure. Power is in MW and a period is one hour."""

    currency: Name = field("", "Unit of money, `$` in these tables.", "$")
    emission: Name = field("", "Unit of emitted mass, `E` in these tables.", "ton")
    volume: Name = field("", "Unit of water volume, `V` in these tables.", "1e4 m3")
