"""What the manual of release 0.2 (commit 65ce726) offers. Never remove or change an entry.

`NAMES`, `FLAGS`, `FIELDS` and `SYSTEMS` follow the reference pages in full. The other tables leave
out what the tables of release 0.1 already hold.
"""

# fmt: off

# Import path -> name -> arguments, with their defaults. An empty default stands for None.
# Those before `*` may be given by position. None marks a class, for which no arguments are given.
NAMES = {
    "wattfront": {
        "audit": "source claims= * cost= emission= profit= objective= objectives= gap=1e-05 "
                 "time_limit=60.0 points=50 with_baseline=False ipopt= workers= encoding= "
                 "decimal= certificate= progress=",
        "audit_published": "scenario= * gap=1e-05 time_limit=60.0 ipopt= certificate= progress=",
        "build": "scenario",
        "bundled_names": "",
        "check": "certificate source= * objectives= caps=",
        "doctor": "ipopt=",
        "epsilon_constraint": "model cap * objective= augmentation=0.0",
        "export": "scenario path * overwrite=False",
        "front": "source points=50 * objectives= caps= gap=1e-05 time_limit=120.0 smooth=False "
                 "ipopt= workers= progress= certificate=",
        "load": "source * demand= losses= options= loss_b0= loss_b00= cost_order= emission_order= "
                "columns= headings= table= base_mva= loss_base_mva= loss_scale= emission_scale= "
                "encoding= decimal=",
        "run": "source algorithm='nsga2' * objective= objectives= caps= evaluations= population= "
               "seed=0 preset= parameters= sweep= progress=",
        "solve": "source objective= * caps= max_emission= gap=1e-06 time_limit=60.0 smooth=False "
                 "ipopt= certificate=",
        "study": "source out * workers= scheduler= seeds= evaluations= time_limit= report=True "
                 "progress=",
        "sweep": "source key values * objective= objectives= caps= extend= points=20 gap=1e-05 "
                 "time_limit=60.0 smooth=False ipopt= workers= progress=",
        "verify": "source algorithms='nsga2' * objective= objectives= caps= seed=0 evaluations= "
                  "population= preset= parameters= sweep= points=50 gap=1e-05 time_limit=60.0 "
                  "smooth=False ipopt= workers= progress=",
        "write_report": "result folder * mapper",
        "Basis": None,
        "Check": None,
        "DefectError": None,
        "Envelope": None,
        "Front": None,
        "InfeasibleError": None,
        "InputError": None,
        "Point": None,
        "Problem": None,
        "Run": None,
        "Scenario": None,
        "Solution": None,
        "SolverError": None,
        "Status": None,
        "WattfrontError": None,
        "WattfrontWarning": None,
    },
    "wattfront.metaheuristics": {
        "Algorithm": None,
        "Population": None,
        "Search": None,
    },
    "wattfront.metaheuristics.pymoo_bridge": {
        "PymooProblem": None,
    },
    "wattfront.models": {
        "estimate_shortfalls": "source wind * seed=0 samples=200000 confidence=0.999",
    },
    "wattfront.validation.indicators": {
        "Scale": None,
        "hypervolume": "points scale",
        "hypervolume_ratio": "points front scale=",
        "igd_plus": "points front scale=",
        "additive_epsilon": "points front scale=",
        "spacing": "points scale",
        "rni": "points size=",
        "coverage": "first second",
    },
    "wattfront.validation.compromise": {
        "fuzzy": "points scale=",
        "memberships": "points scale=",
        "least_difference": "points scale=",
        "performance_indices": "points scale=",
    },
}

_CHANGING = "--extend --demand --losses --tolerance --set"
_READING = (
    "--loss-b0 --loss-b00 --cost-order --emission-order --column --headings --table --base-mva "
    "--loss-base-mva --loss-scale --emission-scale --encoding --decimal"
)

# Command -> flags, with any default.
FLAGS = {
    "verify": f"{_CHANGING} {_READING} --objective --objectives --cap --dispatch --out -o --json "
              "--quiet -q --algorithm -a --seed=0 --evaluations --population --preset --param -p "
              "--sweep --points=50 --gap=1e-05 --time-limit=60 --smooth --ipopt --workers",
    "solve": f"{_CHANGING} {_READING} --objective --cap --out -o --json --quiet -q --max-emission "
             "--gap=1e-06 --time-limit=60 --smooth --ipopt --certificate",
    "front": f"{_CHANGING} {_READING} --objectives --cap --dispatch --out -o --json --quiet -q "
             "--points=50 --gap=1e-05 --time-limit=120 --smooth --ipopt --workers --certificate",
    "run": f"{_CHANGING} {_READING} --objective --objectives --cap --dispatch --out -o --json "
           "--quiet -q --algorithm -a --seed=0 --evaluations --population --preset --param -p "
           "--sweep",
    "sweep": f"{_CHANGING} {_READING} --objective --objectives --cap --out -o --json --quiet -q "
             "--points=20 --gap=1e-05 --time-limit=60 --smooth --ipopt --workers",
    "audit": f"{_CHANGING} {_READING} --cost --emission --profit --published --objective "
             "--objectives --dispatch --out -o --json --quiet -q --gap=1e-05 --time-limit=60 "
             "--points=50 --ipopt --workers --certificate",
    "check": f"{_CHANGING} {_READING} --objectives --cap --json --quiet -q",
    "study": "--out -o --json --quiet -q --workers --scheduler --seeds --evaluations --time-limit",
    "list": "--json --quiet -q",
    "export": f"{_READING} --force --json --quiet -q --demand --losses --tolerance --set",
    "doctor": "--ipopt --json --quiet -q",
}

# Class in wattfront.scenarios -> fields, as files name them.
FIELDS = {
    "Scenario": "version name description citation notes siblings demand measures options units "
                "fuels cost_points hydro wind emission_curves chp_units regions heat_units "
                "heat_demand losses areas ties buses lines line_base_mva market spinning_reserve "
                "spinning_reserve_fraction",
    "Measures": "currency emission volume",
    "Options": "valve_points signed_valve switching valve_from volume_at losses reserve network",
    "ThermalUnit": "name area bus p_min p_max cost_const cost_linear cost_quadratic cost_cubic "
                   "valve_amplitude valve_frequency emission_const emission_linear "
                   "emission_quadratic emission_cubic emission_exp_scale emission_exp_rate "
                   "ramp_up ramp_down p_initial prohibited_zones startup_cost initially_on "
                   "initial_hours min_up min_down cold_startup_cost cold_hours shutdown_cost "
                   "must_run",
    "FuelRange": "name fuel p_min p_max cost_const cost_linear cost_quadratic cost_cubic "
                 "valve_amplitude valve_frequency emission_const emission_linear "
                 "emission_quadratic emission_cubic emission_exp_scale emission_exp_rate",
    "CostPoint": "name power cost",
    "HydroPlant": "name area bus p_min p_max volume_min volume_max volume_initial volume_final "
                  "discharge_min discharge_max downstream delay_hours c1 c2 c3 c4 c5 c6 inflow",
    "WindFarm": "name area bus weibull_shape weibull_scale cut_in rated_speed cut_out rated_power "
                "tolerance",
    "ChpUnit": "name area bus cost_const cost_power_linear cost_power_quadratic cost_heat_linear "
               "cost_heat_quadratic cost_power_heat emission_const emission_linear "
               "emission_quadratic emission_cubic emission_heat_linear emission_heat_quadratic "
               "emission_exp_scale emission_exp_rate",
    "RegionVertex": "unit heat power",
    "HeatUnit": "name h_min h_max cost_const cost_linear cost_quadratic emission_const "
                "emission_linear emission_quadratic emission_cubic emission_exp_scale "
                "emission_exp_rate",
    "Losses": "area b b0 b00",
    "Area": "name demand",
    "Tie": "from to limit",
    "Bus": "name demand shunt reference",
    "Line": "name from to reactance limit tap phase_shift angle_min angle_max in_service",
    "Market": "price reserve reserve_fraction reserve_price",
}

# The start of the fingerprint of each bundled system.
SYSTEMS = {
    "chp4": "a03c81913fca491d", "chp5": "01bc6654bb83b5fb",
    "chp7": "0f5977cc5117d9cb", "chp24": "b382e476d7232018",
    "chp48": "7c27a274a0c83130", "cubic3": "32254f0cfda32cff",
    "dynamic5": "4977533f8e224086", "dynamic10": "6d85448e24cbecf1",
    "eed6": "23d5631bfc444497", "eed6-bsa": "0a25e83e2df64583",
    "eed10": "c45c48ff1c3059dd", "eed10-wind": "d11bd3b6e81f1937",
    "eed40": "abab6de7b4b0f621", "eed40-basu": "7e1ee4e1a88bff8c",
    "four-area": "78bd878b00632642", "gaing6": "ff86b92741316b8d",
    "gaing15": "0db01cba5be666a9", "hydro12": "28bf9f2699fc1027",
    "hydro12-reserve": "26c9f362981c521e", "hydro24": "ddadea183fd0c270",
    "ieee30": "d98ba81347214e29", "korea140": "65638c0482f5ce40",
    "multifuel10": "b93550632c27aeca", "pollutants3": "3b08c2bf4b9a3a6e",
    "uc10": "613ee7f6affc6e09", "uc20": "5133a93069098b88",
    "uc40": "c441537098bfcc24", "uc100": "207f0906b638d085",
    "valve3": "db1f35b4f8597dc0", "valve13": "533ee93c88d48e65",
}

# Hand-written files, and the release's exports of two of them -> the start of the fingerprint.
FILES = {
    **dict.fromkeys(
        ["plants.toml", "../exports/plants", "../exports/plants.toml", "../exports/plants.xlsx"],
        "64c4e8c33f14bbdc",
    ),
    **dict.fromkeys(
        ["grid.toml", "../exports/grid", "../exports/grid.toml", "../exports/grid.xlsx"],
        "bc4a8efff5d654d4",
    ),
    **dict.fromkeys(
        ["script.m", "script.m --table data", "script.py", "script.json", "script.gms",
         "bare.txt --demand 850 --headings cost_quadratic,cost_linear,cost_const,p_min,p_max"],
        "0e5669ffe2e3a8e8",
    ),
    "case.m": "1d0ea801fb9db874",
    "fleet.csv --demand 150": "99311fa854be9398",
    "plants.toml --set copies=2": "a970b32edb9548fb",
    "grid.toml --set network=off": "74496b1806a95b26",
}

_SHOWN = "to_dict to_frame plot"

# The way from a result to an object, through first entries of sequences -> its attributes.
ATTRIBUTES = {
    "solve": f"basis computed_bound certified_bound {_SHOWN}",
    "front": f"basis {_SHOWN}",
    **dict.fromkeys(["run", "run.points", "verify", "sweep", "audit", "study"], _SHOWN),
    "check": "valid message bound objective caps infeasible further_claims",
}

_TINY = "--evaluations 8 --population 4"
_LOOSE = "--gap 0.01 --workers 1"
_BASIS = "basis computed_bound certified_bound"

# Folder in results/ -> the command line that wrote it.
RESULTS = {
    "solve": "solve files/grid.toml",
    "solve-capped": "solve files/plants.toml --gap 0.01 --cap so2=6.4 --cap emission=200",
    "front": f"front pollutants3 --points 4 {_LOOSE}",
    "run": f"run files/plants.toml --objectives cost,so2 {_TINY}",
    "verify": f"verify chp5 --points 2 {_LOOSE} {_TINY}",
    "sweep": f"sweep chp4 heat_demand 100 115 --objective cost {_LOOSE}",
    "audit": "audit valve3 files/table.csv --workers 1",
}

# Folder in results/ -> the figures that were written with it, which are not stored here.
FIGURES = {
    "solve": "schedule", "solve-capped": "dispatch regions", "front": "front dispatch",
    "run": "front dispatch regions", "verify": "front", "sweep": "fronts", "audit": "",
}

# Command line -> the way into its JSON, through first entries of lists -> keys.
KEYS = {
    RESULTS["solve"]: {"": f"on flows angles {_BASIS}", "prices.demand": "A B C"},
    RESULTS["solve-capped"]: {"": "so2 heat fuel caps", "prices": "heat_demand"},
    RESULTS["front"]: {
        "": "basis computed_envelope", "points": f"so2 nox caps {_BASIS}",
        "envelope": "further_floors",
    },
    RESULTS["verify"]: {"": "basis", "baseline": "basis", "runs": "basis"},
    RESULTS["audit"]: {"claims": _BASIS},
    "check certificates/by-hand.json": {"": "valid message bound"},
    "solve files/bare.txt --demand 850": {"": "error exit_status suggestion"},
}

# Scenario -> values for `--set`, each of which changes it.
OVERRIDES = {
    "chp4": {"heat_demand": 100, "copies": 2},
    "multifuel10": {"valve_from": "unit"},
    "uc10": {"G1.min_up": 2, "units.*.shutdown_cost": 5},
    "files/grid.toml": {"network": "off", "line_limit": 90, "demand_scale": 1.1},
}

# Scenario -> kind of Pyomo component -> names, each with one of its indices.
COMPONENTS = {
    "files/plants.toml": {
        "Set": {"chp_units": "C1", "boilers": "B1"},
        "Param": {"heat_demand": 1},
        "Var": {
            "burns": ("G2", 1, 1), "fuel_power": ("G2", 1, 1), "chp_power": ("C1", 1),
            "chp_heat": ("C1", 1), "boiler_heat": ("B1", 1), "in_piece": ("C1", 1, 1),
        },
        "Expression": {
            "unit_pollutant": ("so2", "G1", 1), "fuel": ("G2", 1), "heat_supply": 1,
            "chp_cost": ("C1", 1), "chp_emission": ("C1", 1),
            "boiler_cost": ("B1", 1), "boiler_emission": ("B1", 1),
        },
        "Constraint": {
            "one_fuel": ("G2", 1), "fuel_loading": ("G2", 1), "heat_balance": 1,
            "fuel_power_min": ("G2", 1, 1), "fuel_power_max": ("G2", 1, 1),
            "region_hull": ("C1", 1, 1), "region_piece": ("C1", 1, 1, 1),
        },
        "Objective": {"so2": None},
    },
    "files/notched.toml": {"Constraint": {"one_piece": ("C1", 1)}},
    "files/grid.toml": {
        "Set": {"buses": "A", "lines": "A-B"},
        "Param": {"demand": ("A", 1)},
        "Var": {
            "shutdown": ("G2", 1), "hot_start": ("G2", -1, 1),
            "line_flow": ("A-B", 1), "bus_angle": ("A", 1),
        },
        "Expression": {"supply": ("A", 1), "shunt_power": 1},
        "Constraint": {
            "shutdown_count": ("G2", 1), "hot_if_start": ("G2", 1), "hot_if_stop": ("G2", -1),
            "hot_count": ("G2", -1, 1), "min_up": ("G2", 1), "min_down": ("G2", 1),
            "must_run": ("G1", 1), "spinning_reserve": 1, "balance": ("A", 1),
            "power_flow": ("A-B", 1), "angle_limit": ("A-B", 1),
        },
    },
}

# File in results/ -> its scenario, and the number of dispatches that it holds.
DISPATCHES = {
    "solve/solution.json": ("files/grid.toml", 1),
    "solve/schedule.csv": ("files/grid.toml", 1),
    "solve-capped/solution.json": ("files/plants.toml", 1),
    "solve-capped/dispatch.csv": ("files/plants.toml", 1),
    "front/front.json": ("pollutants3", 4),
    "front/front.csv": ("pollutants3", 4),
    "run/run.json": ("files/plants.toml", 4),
    "verify/verification.json": ("chp5", 6),
    "verify/baseline.csv": ("chp5", 2),
    "verify/dispatch.csv": ("chp5", 2),
}

# File in certificates/ -> the problem that it is of, as `check` takes it. Between them, they use
# switches, squares, orderings, breakpoints, caps and further claims.
CERTIFICATES = {
    "by-hand.json": "",
    "solve.json": "valve3",
    "solve-copies.json": "valve3 --set copies=2",
    "solve-infeasible.json": "valve3 --demand 5000",
    "solve-zones.json": "gaing6",
    "solve-plants.json": "files/plants.toml",
    "solve-grid.json": "files/grid.toml",
    "front.json": "pollutants3 --objectives cost,so2 --cap nox=0.097",
    "audit.json": "valve3",
}
