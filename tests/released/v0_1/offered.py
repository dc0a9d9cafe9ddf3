"""All that the manual of release 0.1 offers, as literal data. Never remove or change an entry."""

# fmt: off

# Import path -> name -> arguments. Those before `*` may be given by position, in this order.
# None marks a name that is not called, or whose arguments the manual does not give.
NAMES = {
    "wattfront": {
        "load": "source * demand losses options loss_b0 loss_b00 cost_order emission_order columns "
                "base_mva loss_base_mva loss_scale emission_scale encoding decimal",
        "bundled_names": "",
        "export": "scenario path * overwrite",
        "build": "scenario",
        "epsilon_constraint": "model cap * objective augmentation",
        "solve": "source objective * max_emission gap time_limit smooth ipopt",
        "front": "source points * gap time_limit smooth ipopt workers progress",
        "run": "source algorithm * objective evaluations population seed preset parameters sweep "
               "progress",
        "verify": "source algorithms * objective evaluations population seed preset parameters "
                  "sweep points gap time_limit smooth ipopt workers progress",
        "sweep": "source key values * objective extend points gap time_limit smooth ipopt workers "
                 "progress",
        "audit": "source claims * cost emission profit objective gap time_limit points "
                 "with_baseline ipopt workers encoding decimal progress",
        "audit_published": "scenario * gap time_limit ipopt progress",
        "study": "source out * workers scheduler seeds evaluations time_limit report progress",
        "write_report": "result folder * mapper",
        "doctor": "ipopt",
        "Problem.of": "source",
        "Problem.point": "self x", "Problem.violations": "self x",
        "Problem.refresh": "self",
        "Envelope.from_dict": "data",
        "Scenario.with_options": None, "Scenario.fingerprint": "self",
        "Point": None, "Solution": None, "Front": None, "Run": None,
        "Status.OPTIMAL": None, "Status.BOUNDED": None, "Status.LOCAL": None,
        "Status.INFEASIBLE": None,
        "WattfrontError": None, "InputError": None, "InfeasibleError": None, "SolverError": None,
        "WattfrontWarning": None,
    },
    "wattfront.scenarios": dict.fromkeys([
        "Scenario", "ThermalUnit", "Losses", "Area", "Tie", "WindFarm", "HydroPlant", "Market",
        "Measures", "Options",
    ]),
    "wattfront.models": {"estimate_shortfalls": "* seed"},
    "wattfront.metaheuristics": {
        "ALGORITHMS": None,
        "Algorithm": "name function * population sweep",
        "Search.uniform": "self count", "Search.evaluate": "self x * priority",
        "Search.report": "self answer", "Search.spend": None,
        "Population.beats": None, "Population.improved": None, "Population.replaced": None,
        "Population.order": "self", "Population.front": "self", "Population.__getitem__": None,
        "Population.__add__": None, "Population.__len__": None,
    },
    "wattfront.metaheuristics.pymoo_bridge": {
        "PymooProblem": "* seed", "PymooProblem.points": None,
    },
    "wattfront.validation.indicators": {
        "Scale.of": None,
        "hypervolume": "points scale", "hypervolume_ratio": "points front * scale",
        "igd_plus": "points front * scale", "additive_epsilon": "points front * scale",
        "spacing": "points scale", "rni": "points size", "coverage": "first second",
    },
    "wattfront.validation.compromise": {
        "fuzzy": "points * scale", "memberships": "points",
        "least_difference": "points * scale", "performance_indices": "points",
    },
}

_POINT = "cost emission profit objectives dispatch details max_violation feasible vector to_dict"

# The way from a result to an object, through first entries of sequences -> its attributes.
ATTRIBUTES = {
    "solve": f"{_POINT} status objective cap bound gap smooth_bound prices nodes message",
    "front": "points values status payoff gaps nonconvex envelope smooth_envelope message to_dict",
    "front.envelope": "bound gap proven",
    "run": "points minimised algorithm seed settings evaluations history to_dict",
    "run.points": _POINT,
    "run.history": "evaluations",
    "verify": "status baseline defective choices runs to_dict",
    "verify.runs": "algorithm points hypervolume_ratio score defects run",
    "verify.runs.score": "envelope_ratio",
    "sweep": "status cases to_dict",
    "sweep.cases": "value front",
    "audit": "at_fault fronts claims to_dict",
    "audit.claims": "label findings evidence violations recomputed bound gap comparison",
    "study": "performed failures cases to_dict",
    "study.cases": "baseline series",
    "study.cases.series": "label trials summary hits",
    "study.cases.series.summary": "median",
    "doctor": "name works advice",
    "problem": "model variables constraints evaluator",
    "problem.evaluator": "values residuals",
    "problem.model": "scenario outputs",
    "problem.model.outputs": "tables prices hidden units",
    "search": "lower upper integers objectives population rng budget used remaining elapsed best",
    "population": "x objectives violation",
    "scale": "ideal nadir reference",
    "shortfall": "low high",
}

_ALL = "--json --quiet -q"
_SCENARIO = (
    f"{_ALL} --demand --losses --tolerance --set --loss-b0 --loss-b00 --cost-order "
    "--emission-order --column --base-mva --loss-base-mva --loss-scale --emission-scale "
    "--encoding --decimal"
)
_MODEL = f"{_SCENARIO} --extend --out -o"
_SEARCH = (
    "--algorithm -a --objective --seed=0 --evaluations --population --preset --param -p --sweep "
    "--dispatch"
)
_FRONT = "--gap=1e-5 --workers --smooth --ipopt"

# Command -> flags, with any default.
FLAGS = {
    "verify": f"{_MODEL} {_SEARCH} {_FRONT} --points=50 --time-limit=60",
    "solve": f"{_MODEL} --objective --max-emission --gap=1e-6 --time-limit=60 --smooth --ipopt",
    "front": f"{_MODEL} {_FRONT} --points=50 --time-limit=120 --dispatch",
    "run": f"{_MODEL} {_SEARCH}",
    "sweep": f"{_MODEL} {_FRONT} --points=20 --time-limit=60 --objective",
    "audit": f"{_MODEL} --cost --emission --profit --objective --published --gap=1e-5 --dispatch "
             "--points=50 --time-limit=60 --workers --ipopt",
    "study": f"{_ALL} --out --workers --scheduler --seeds --evaluations --time-limit",
    "list": _ALL,
    "export": f"{_SCENARIO} --force",
    "doctor": f"{_ALL} --ipopt",
}

_SOLUTION = (
    "cost emission max_violation dispatch status objective cap bound gap smooth_bound prices nodes "
    "message"
)
_FRONT_KEYS = (
    "scenario objectives status message points payoff gaps nonconvex envelope smooth_envelope"
)
_RUN = "scenario algorithm seed settings objectives evaluations points history"
_FINDINGS = (
    "hypervolume hypervolume_ratio envelope_ratio median_gap max_gap igd_plus additive_epsilon "
    "spacing coverage max_violation extremes compromise wind_check"
)
_CLAIM = (
    "label front findings evidence feasible claimed recomputed violations objective cap bound "
    "excess gap comparison siblings notes"
)
_TINY = "--evaluations 8 --population 4"

# Command line -> the way into its JSON, through first entries of lists -> keys.
KEYS = {
    "solve eed6 --max-emission 1300": {
        "": f"format_version scenario loss {_SOLUTION}", "prices": "demand emission",
    },
    "front eed6 --points 3 --workers 1": {
        "": f"format_version {_FRONT_KEYS}", "objectives": "name unit sign", "points": _SOLUTION,
        "payoff": "cost emission", "envelope": "signs floor proofs",
    },
    f"run eed6 {_TINY}": {
        "": f"format_version {_RUN}", "history": "evaluations values",
        "settings": "objective evaluations population preset parameters sweep sweep_points",
    },
    f"run four-area {_TINY}": {"points": "ties", "points.ties": "A1-A2"},
    f"run hydro12-reserve {_TINY}": {"points": "profit revenue cost on reserve volumes discharge"},
    f"run eed6 --extend examples/storage.py --extend files/spare.py {_TINY}": {
        "points": "stored variables", "points.variables": "spare[1]",
    },
    f"verify eed10-wind --points 3 --workers 1 {_TINY}": {
        "": "format_version scenario objectives status message baseline runs scale defective "
            "interrupted",
        "scale": "ideal nadir reference",
        "baseline": f"{_FRONT_KEYS} {_FINDINGS}",
        "runs": f"{_RUN} {_FINDINGS} rni defects",
        "runs.points": "gap wind",
        "runs.extremes.cost": "index cost emission gap",
        "runs.compromise": "fuzzy least_difference",
        "runs.compromise.fuzzy": "index cost emission gap",
        "runs.wind_check": "farm period counted_on probability low high confidence samples "
                           "tolerance exceeds_tolerance",
    },
    "sweep eed6 demand 900:1000:100 --points 2 --workers 1": {
        "": "format_version scenario key objectives cases status message interrupted",
        "cases": f"value {_FRONT_KEYS}",
    },
    "audit eed10 files/table.csv": {
        "": "format_version scenario objectives at_fault interrupted fronts claims",
        "claims": _CLAIM,
    },
    "audit valve3 files/short.csv": {"claims.violations": "name size unit side allowance"},
    "audit eed6-bsa --published": {"claims": f"{_CLAIM} paper table method scenario options"},
    "solve eed6 --demand 5000": {"": "status message"},
    "solve nothing": {"": "error exit_status"},
    "list": dict.fromkeys(["scenarios", "algorithms", "studies"], "name description"),
    "export eed6 exported": {"": "files"},
    "doctor": {"": "ready solvers", "solvers": "name works required detail advice"},
}

_LIMITS = "name area p_min p_max"

# Class in wattfront.scenarios -> fields, as files name them.
FIELDS = {
    "Scenario": "version name description citation notes siblings demand measures options units "
                "losses areas ties wind hydro market",
    "ThermalUnit": f"{_LIMITS} cost_const cost_linear cost_quadratic valve_amplitude "
                   "valve_frequency emission_const emission_linear emission_quadratic "
                   "emission_exp_scale emission_exp_rate ramp_up ramp_down p_initial "
                   "prohibited_zones startup_cost initially_on",
    "Losses": "area b b0 b00",
    "Area": "name demand",
    "Tie": "from to limit",
    "WindFarm": "name area weibull_shape weibull_scale cut_in rated_speed cut_out rated_power "
                "tolerance",
    "HydroPlant": f"{_LIMITS} volume_min volume_max volume_initial volume_final discharge_min "
                  "discharge_max downstream delay_hours c1 c2 c3 c4 c5 c6 inflow",
    "Market": "price reserve reserve_fraction reserve_price",
    "Options": "valve_points signed_valve switching volume_at losses reserve",
    "Measures": "currency emission volume",
}

# Bundled system -> values for `--set`, each of which changes it.
OVERRIDES = {
    "eed10-wind": {
        "demand": 1900, "demand_scale": 1.05, "valve_points": "off", "signed_valve": "on",
        "switching": True, "losses": False, "tolerance": 0.2, "G1.p_max": 50,
        "W1.rated_power": 90, "units.*.cost_const": 5,
    },
    "four-area": {"tie_limit": 2, "A1.demand": 31, "A1-A2.limit": 3},
    "gaing6": {"G1.ramp_up": "none", "G1.prohibited_zones": "none"},
    "hydro12": {"volume_at": "end", "H1.p_max": 400, "demand": "700;" * 11 + "800"},
    "hydro12-reserve": {"reserve": False, "reserve_fraction": 0.2, "market.reserve_fraction": 0.3},
}

# Scenario -> kind of Pyomo component -> names, each with one of its indices.
COMPONENTS = {
    "gaing6": {
        "RangeSet": {"periods": 1},
        "Set": {"units": "G1"},
        "Param": {"p_min": "G1", "p_max": "G1", "demand": 1},
        "Var": {"power": ("G1", 1)},
        "Expression": {"fuel_cost": ("G1", 1), "loss": 1, "supply": 1},
        "Constraint": {"balance": 1, "prohibited_zone": ("G1", "210-240", 1), "ramp": ("G1", 1)},
        "Objective": {"cost": None},
    },
    "eed10-wind": {
        "Set": {"farms": "W1"},
        "Var": {"wind_power": ("W1", 1)},
        "Expression": {"unit_emission": ("G1", 1)},
        "Objective": {"emission": None},
    },
    "files/everything.toml": {
        "Set": {"areas": "North", "ties": "North-South", "plants": "H1"},
        "Param": {"demand": ("North", 1)},
        "Var": {
            "on": ("G1", 1), "startup": ("G2", 2), "tie_flow": ("North-South", 1),
            "discharge": ("H1", 1), "volume": ("H1", 1), "hydro_power": ("H1", 1),
            "reserve": ("G1", 1), "loading": ("G1", 1),
        },
        "Expression": {"loss": ("North", 1), "supply": ("North", 1), "revenue": None, "cost": None},
        "Constraint": {
            "balance": ("North", 1), "export_limit": ("North", 1), "reserve_limit": 1,
            "ramp_up": ("G1", 2), "ramp_down": ("G1", 2),
            "power_min": ("G1", 1), "power_max": ("G1", 1),
            "startup_count": ("G2", 2), "startup_if_on": ("G2", 2), "startup_if_was_off": ("G2", 2),
            "water_balance": ("H1", 1), "hydro_curve": ("H1", 1), "final_volume": ("H1", 3),
            "unit_loading": ("G1", 1), "loading_min": ("G1", 1), "loading_max": ("G1", 1),
        },
        "Objective": {"profit": None},
    },
}

_GENETIC = (
    "crossover crossover_rate crossover_index mutation mutation_rate mutation_index mutation_shape"
)

# Algorithm -> its parameters, and its presets.
ALGORITHMS = {
    "nsga2": (_GENETIC, "hazra khenissi"), "spea2": (_GENETIC, "hazra"),
    "rcga": (_GENETIC, "hazra"), "nstlbo": ("", "pasupulati"),
    "de": ("weight mix_rate", ""), "mode": ("weight mix_rate", ""),
    "pso": ("cognitive social speed_limit first_inertia last_inertia", ""),
    "mopso": ("cognitive social speed_limit inertia mutation_rate mutation_shape", ""),
    "bsa": ("mix_rate amplitude", "bhattacharjee"),
    "cflbo": ("objects attracting repelling ionization contact", "suman"),
    "memetic": ("gradient_share", ""), "tlbo": ("", ""), "jaya": ("", ""), "random": ("", ""),
}
SWEEPS = ["shared", "penalty", "normalised", "epsilon"]
STUDIES = ["bhattacharjee", "hazra", "khenissi", "pasupulati", "suman"]

# The start of each fingerprint. Stored studies find their runs by it, so it must not drift.
SYSTEMS = {
    "dynamic5": "4977533f8e224086", "dynamic10": "6d85448e24cbecf1", "eed6": "23d5631bfc444497",
    "eed6-bsa": "0a25e83e2df64583", "eed10": "c45c48ff1c3059dd", "eed10-wind": "d11bd3b6e81f1937",
    "eed40": "abab6de7b4b0f621", "eed40-basu": "7e1ee4e1a88bff8c", "four-area": "78bd878b00632642",
    "gaing6": "ff86b92741316b8d", "gaing15": "0db01cba5be666a9", "hydro12": "28bf9f2699fc1027",
    "hydro12-reserve": "26c9f362981c521e", "hydro24": "ddadea183fd0c270",
    "ieee30": "d98ba81347214e29", "valve3": "db1f35b4f8597dc0", "valve13": "533ee93c88d48e65",
}

# The manual's example files, as it loads them -> the start of the fingerprint.
FILES = {
    "units.csv --demand 850 --losses b.csv": "3fb7f0f1faeb85f2",
    "units.csv --demand 850 --losses b.txt": "018cdf8f682c3efe",
    "system.toml": "7d3734a2acf37899",
    "pasted.txt --demand 300": "f9075a0180c65d1b",
    "abido.csv --demand 80 --base-mva 100 --emission-scale 0.01 --cost-order constant-first "
    "--emission-order constant-first": "c738944d7fd76c89",
    "abido.toml": "c738944d7fd76c89",
}

# Example script -> a pattern in what it prints.
EXAMPLES = {
    "carbon_price": r"With price and cap: 118,50\d.* \(optimal\)",
    "epsilon_study": r"4000 +114837\.\d\d",
    "must_run": r"113,181\.\d\d \$/h \(optimal\)",
    "own_model": r"The front is optimal",
    "spinning_reserve": r"with reserve: +111,69\d.* \(optimal\)",
    "storage": r"with it: +40,103\.\d\d \$ \(optimal\)",
}

_HYDRO = "hydro12-reserve --set switching=false --set valve_points=false"

# File in results/ -> its scenario, and the number of dispatches that it holds.
DISPATCHES = {
    "solve/solution.json": (_HYDRO, 1),
    "solve/schedule.csv": (_HYDRO, 1),
    "front/front.json": ("eed10-wind", 3),
    "front/front.csv": ("eed10-wind", 3),
    "front/dispatch.csv": ("eed10-wind", 1),
    "run/run.json": ("gaing6", 1),
    "run/run.csv": ("gaing6", 1),
    "verify/verification.json": ("four-area", 5),
    "verify/baseline.csv": ("four-area", 3),
    "verify/dispatch.csv": ("four-area", 2),
}
