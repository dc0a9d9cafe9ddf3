"""One small system, kept in many ways. Each entry is a file's name, its text, and what it holds."""

# ruff: noqa: E501

from wattfront.scenarios import ThermalUnit

KEYS = ("p_min", "p_max", "cost_const", "cost_linear", "cost_quadratic")
ROWS = ((70, 340, 290, 8.1, 0.0043), (40, 250, 255, 7.4, 0.0066), (25, 170, 135, 9.3, 0.0087))
B = ((4e-5, 7e-6, 5e-6), (7e-6, 6e-5, 9e-6), (5e-6, 9e-6, 8e-5))
COLUMNS = {
    "n": (1, 2, 3), "name": ("Ash", "Elm", "Oak"),
    **dict(zip(("lo", "hi", "c", "l", "q"), zip(*ROWS, strict=True), strict=True)),
    "e": (210, 160, 120), "f": (0.036, 0.044, 0.061), "k": (1.1e-6, 2.3e-6, 0.9e-6),
    "ec": (41, 37, 14), "el": (-0.52, -0.47, 0.31), "eq": (0.0068, 0.0047, 0.0042),
    "xs": (0.25, 0.26, 0.24), "xr": (0.012, 0.013, 0.019),
    "up": (80, 60, 45), "dn": (110, 90, 60), "p0": (260, 190, 130), "bus": (1, 5, 8),
    "su": (400, 300, 90), "mu": (4, 3, 2), "md": (3, 3, 1), "h0": (5, -3, -1),
    "z1": (150, 90, 0), "z2": (170, 110, 0), "one": (1, 1, 1), "x": (12, 31, 7),
}  # fmt: skip
FIELDS = {
    "lo": "p_min", "hi": "p_max", "c": "cost_const", "l": "cost_linear", "q": "cost_quadratic",
    "e": "valve_amplitude", "f": "valve_frequency", "k": "cost_cubic", "ec": "emission_const",
    "el": "emission_linear", "eq": "emission_quadratic", "xs": "emission_exp_scale",
    "xr": "emission_exp_rate", "up": "ramp_up", "dn": "ramp_down", "p0": "p_initial",
    "su": "startup_cost", "mu": "min_up", "md": "min_down", "h0": "initial_hours",
}  # fmt: skip
ALL = "lo hi c l q"


def rows(columns, between=",", end="\n", form="{}"):
    cells = zip(*(COLUMNS[column] for column in columns.split()), strict=True)
    return end.join(form.format(between.join(map(str, row))) for row in cells)


def matrix(columns):
    return f"[{rows(columns, ' ', ';' + chr(10))}]"


def lists(columns):
    return f"[{rows(columns, ', ', ', ', '[{}]')}]"


def vector(column):
    return str(list(COLUMNS[column]))


def vectors(form="{}={};\n", **columns):
    return "".join(form.format(name, vector(column)) for name, column in columns.items())


def units(columns):
    """The units that these columns give, without their names."""
    found = []
    for row in range(3):
        fields = {FIELDS[c]: COLUMNS[c][row] for c in columns.split() if c in FIELDS}
        if "z1" in columns and COLUMNS["z1"][row]:
            fields["prohibited_zones"] = [(COLUMNS["z1"][row], COLUMNS["z2"][row])]
        found.append(ThermalUnit(**{"name": "-", "p_min": 0, **fields}))
    return found


def csv(headings, columns, between=","):
    return "u.csv", f"{headings.replace(',', between)}\n{rows(columns, between)}\n", columns


def bare(columns):
    return "u.txt", rows(columns, " "), columns


B_ROWS = "\n".join(",".join(map(str, row)) for row in B)
B_MATLAB = "1e-5*[4 .7 .5; .7 6 .9; .5 .9 8]"
ABC = csv("Unit,Pmin,Pmax,a,b,c", f"n {ALL}")[1]
VECTORS = vectors(a="q", b="l", c="c", Pmin="lo", Pmax="hi")
TURNED = "\n".join(" ".join(map(str, COLUMNS[column])) for column in ALL.split())
CURVES = [f"{c} + {b}*P + {a}*P^2" for _, _, c, b, a in ROWS]

READ_AT_ONCE = {
    "plain words": csv("Minimum Power,Maximum Power,No-load cost,Marginal cost,Quadratic", ALL),
    "run together": csv("minoutput,maxoutput,fixcost,varcost,quadcoef", ALL),
    "camel case": csv("GenName,MinGen,MaxGen,NoLoadCost,IncCost,QuadCost", f"name {ALL}"),
    "bounds": csv("lb,ub,c_fix,c_var,c_quad", ALL),
    "capacities": csv("Min capacity (MW),Max capacity (MW),A,B,C", ALL),
    "qualified": csv("Power (min),Power (max),a_coeff,b_coeff,c_coeff", ALL),
    "spelt units": csv("min_p_mw,max_p_mw,cp0_eur,cp1_eur_per_mw,cp2_eur_per_mw2", ALL),
    "letters in words": csv("Pgmin,Pgmax,Fuel cost coefficient a,Fuel cost coefficient b,"
                            "Fuel cost coefficient c", ALL),
    "letters with terms": csv("lower limit,upper limit,a_quad,b_lin,c_const", "lo hi q l c"),
    "a network's columns": csv("name,bus,p_nom,marginal_cost", "name bus hi l"),
    "cost alone": csv("Plant,Capacity,Cost", "name hi l"),
    "cost for each MWh": csv("generator,max_mw,cost_per_mwh", "name hi l"),
    "price": csv("id,Installed capacity [MW],Price [€/MWh]", "name hi l"),
    "upkeep alone": csv("name,pmax,variable O&M", "name hi l"),
    "ramps": csv("pmin,pmax,a,b,c,Max ramp up,ramp_down_limit,Initial output", f"{ALL} up dn p0"),
    "commitment": csv("min_output,max_output,status,a,b,c,t_min_down,t_min_up,hot_cost",
                      "lo hi h0 q l c md mu su"),
    "commitment in short": csv("Pmin,Pmax,a,b,c,UT,DT,SU cost,Ini. state", f"{ALL} mu md su h0"),
    "zones in columns": csv("Pmin,Pmax,a,b,c,zone1_min,zone1_max", f"{ALL} z1 z2"),
    "all in service": csv("Pmin,Pmax,a,b,c,status,Qmax", f"{ALL} one x"),
    "words split by spaces": csv("Unit,Min power,Max power,Fixed cost,Linear cost,Quadratic cost",
                                 f"n {ALL}", " "),
    "no heading over names": csv("a,b,c,Pmin,Pmax", "name q l c lo hi"),
    "no heading over numbers": csv("a,b,c,Pmin,Pmax", "n q l c lo hi", " "),
    "headings in a comment": csv("% a,b,c,Pmin,Pmax", "q l c lo hi", " "),
    "headings after a hash": csv("#Pmin,Pmax,a,b,c", ALL),
    "index of pandas": csv("Unnamed: 0,Pmin,Pmax,a,b,c", f"n {ALL}"),
    "two levels": ("u.csv", f"Power,,Cost,,\nMin,Max,Fixed,Linear,Quadratic\n{rows(ALL)}", ALL),
    "a row commented out": ("u.csv", ABC + "#4,10,90,50,3,0.001\n// 5,10,90,50,3,0.001", ALL),
    "a spaced row commented out": ("u.txt", ABC.replace(",", " ") + "% 4 10 90 50 3 0.001", ALL),
    "comments after rows": ("u.txt", "Pmin Pmax a b c\n" + rows(ALL, " ", form="{} % coal 1"), ALL),
    "equations": ("u.csv", "Pmin,Pmax,Cost function\n" + "\n".join(
        f"{row[0]},{row[1]},F = {curve} $/h" for row, curve in zip(ROWS, CURVES, strict=True)), ALL),
    "slopes": ("u.csv", "Pmin,Pmax,Incremental cost\n" + "\n".join(
        f"{lo},{hi},{2 * a}P + {b}" for lo, hi, _, b, a in ROWS), "lo hi l q"),
    "vectors": ("u.m", f"clc;\n{VECTORS}N=3; w=0.7; c1=2; c2=2; P=zeros(1,3);", ALL),
    "capital vectors": ("u.m", vectors(A="c", B="l", C="q", Pg_min="lo", Pg_max="hi"), ALL),
    "a structure": ("u.m", "function m=Model()\n" + vectors(
        "m.Plants.{}={};\n", Pmin="lo", Pmax="hi", alpha="c", beta="l", gamma="q", P0="p0", UR="up",
        DR="dn"), f"{ALL} p0 up dn"),
    "costs and limits": ("u.m", f"cost={matrix('c l q')};\nmwlimits={matrix('lo hi')};", ALL),
    "with emissions": ("u.m", f"fuel={matrix('q l c')};\nemission={matrix('eq el ec')};\n"
                       f"limits={matrix('hi lo')};", f"{ALL} eq el ec"),
    "slices": ("u.m", f"D={matrix('n q l c lo hi')};\na=D(:,2);b=D(:,3);c=D(:,4);\n"
               "lb=D(:,5);ub=D(:,6);", ALL),
    "a comment and vectors": ("u.m", f"% [Pmin Pmax a b c]\nData1={matrix(ALL)};\n"
                              + vectors(e="e", f="f"), f"{ALL} e f"),
    "numbered numbers": ("u.m", "".join(
        f"a{n}={a};b{n}={b};c{n}={c};P{n}min={lo};P{n}max={hi};\n"
        for n, (lo, hi, c, b, a) in enumerate(ROWS, 1)), ALL),
    "numbered dictionaries": ("u.py", "".join(
        f"gen{n} = {dict(zip(KEYS, row, strict=True))}\n" for n, row in enumerate(ROWS, 1)), ALL),
    "lists in records": ("u.py", "G = " + str(
        [{"cost": [a, b, c], "limits": (lo, hi)} for lo, hi, c, b, a in ROWS]), ALL),
    "nested records": ("u.json", str({"units": [
        {"cost_coefficients": {"a": a, "b": b, "c": c}, "power": {"min": lo, "max": hi}}
        for lo, hi, c, b, a in ROWS]}).replace("'", '"'), ALL),
    "a dictionary for each": ("u.py", "cap = {'Ash': 340, 'Elm': 250, 'Oak': 170}\n"
                              "cost = {'Oak': 9.3, 'Ash': 8.1, 'Elm': 7.4}", "hi l"),
    "records by name": ("u.py", "g = " + str({name: dict(zip(KEYS, row, strict=True))
                        for name, row in zip(COLUMNS["name"], ROWS, strict=True)}), ALL),
    "fields by name": ("u.py", "g = " + str({key: dict(zip(COLUMNS["name"], column, strict=True))
                       for key, column in zip(KEYS, zip(*ROWS, strict=True), strict=True)}), ALL),
    "bounds and coefficients": ("u.py", f"coeffs = {lists('q l c')}\nbounds = {lists('lo hi')}", ALL),
    "vectors from records": ("u.py", "G = " + str([dict(zip(KEYS, r, strict=True)) for r in ROWS])
                             + "\nlb = [g['p_min'] for g in G]\nx = [0, 0, 0]", ALL),
    "other settings": ("u.py", VECTORS + "name=['x','y','z']\nrun={'seed':1,'size':9,'steps':5}", ALL),
    "GAMS limits": ("u.gms", "Set i /Ash,Elm,Oak/;\nTable data(i,*)\n"
                    + "".join(f"{word:>9}" for word in ("", "a", "b", "c", "upplim", "lowlim")) + "\n"
                    + "\n".join("".join(f"{cell:>9}" for cell in row.split(","))
                                for row in rows("name c l q hi lo").split()) + ";", ALL),
}  # fmt: skip

READ_AFTER_ASKING = {
    **{columns: bare(columns) for columns in (
        ALL, "q l c lo hi", "n hi lo q l c", "name c l q lo hi", "lo hi q l c e f",
        "n q l c e f lo hi", "c l q lo hi e f", "q l c eq el ec lo hi", "k q l c lo hi",
        "lo hi c l q e f ec el eq xs xr", "bus lo hi c l q", "lo hi l", "lo hi c l q p0 up dn z1 z2",
    )},
    "on its side": ("u.txt", TURNED, ALL),
    "another language": csv("Máquina,Potencia mínima,Potencia máxima,fijo,lineal,cuadrático",
                            f"name {ALL}"),
    "another script": csv("机组,下限,上限,甲,乙,丙", f"n {ALL}"),
    "other letters": csv("Pmin,Pmax,k1,k2,k3", "lo hi q l c"),
    "letters out of order": csv("Pmin,Pmax,a,b,c", "lo hi l q c"),
    "two letters": csv("Pmin,Pmax,a,b", "lo hi q l"),
    "a cubic": csv("a,b,c,d,Pmin,Pmax", "c l q k lo hi"),
    "a cubic with valves": csv("a,b,c,d,e,f,Pmin,Pmax", "k q l c e f lo hi"),
    "d, e, f": csv("a,b,c,d,e,f,Pmin,Pmax", "q l c eq el ec lo hi"),
    "valve letters": csv("Pmin,Pmax,a,b,c,g,h", f"{ALL} e f"),
    "a column of no use": csv("Pmin,Pmax,a,b,c,age", f"{ALL} x"),
    "a misprint": csv("Pmin,Pmax,cost_const,cost_liner,cost_quadratic", ALL),
    "Greek cost in words": csv("alpha,beta,gamma,a,b,c,lower,upper", "c l q ec el eq lo hi"),
    "a bare matrix": ("u.m", f"data={matrix('q l c lo hi')};\nx0=[100 90 60];", ALL),
    "a matrix with prose": ("u.m", f"% this is the fuel data\ndata={matrix('q l c lo hi')};", ALL),
    "a stale comment": ("u.m", f"% a b c Pmin Pmax\ndata={matrix(ALL)};", ALL),
    "limits sliced": ("u.m", f"d={matrix('q l c lo hi')};lb=d(:,4);ub=d(:,5);", ALL),
    "a turned matrix": ("u.m", f"data=[{TURNED}];", ALL),
    "two bare matrices": ("u.m", f"K={matrix('q l c')};\nM={matrix('lo hi')};", ALL),
    "numbered rows": ("u.m", "".join(f"g{n}={list(r)};\n" for n, r in enumerate(ROWS, 1)), ALL),
    "tuples": ("u.py", f"import numpy as np\ngens = np.array({lists('q l c lo hi')})", ALL),
    "rows by name": ("u.py", "g = " + str(dict(zip(COLUMNS["name"], ROWS, strict=True))), ALL),
    "limits by other names": ("u.m", vectors(a="q", b="l", c="c", pl="lo", ph="hi"), ALL),
    "two letters and a cost": ("u.py", vectors(max_power="hi", a="l", b="q", running_cost="c"), "hi l q c"),
    "comments on vectors": ("u.m", vectors("{}={}; % of P^2\n", c1="q") + vectors("{}={}; % linear\n", c2="l")
                            + vectors("{}={}; % constant\n", c0="c") + vectors(lb="lo", ub="hi"), ALL),
    "a computed matrix": ("u.m", VECTORS + "steps=[0.3*Pmax' 0.4*Pmax' 0.8*Pmax'];", ALL),
    "ends of zones": ("u.py", VECTORS + "pg_min=[[150,0],[90],[]]\npg_max=[[170,0],[110],[]]", f"{ALL} z1 z2"),
    "repeated names": ("u.csv", "name,Pmin,Pmax,a,b,c\n" + rows(ALL, form="Ash,{}"), ALL),
    "a row like headings": ("u.txt", rows(ALL, " ", form="A2 {} 0.0"), ALL),
    "an unknown vector": ("u.m", VECTORS + vectors(weights="x"), ALL),
}  # fmt: skip

HOURS = "Hour,Load (MW)\n1,410\n2,520\n3,600\n4,480"
SIDE_BY_SIDE = "\n".join(
    f"{left},{right}"
    for left, right in zip([*ABC.split(), ",,,,,"], HOURS.split("\n"), strict=True)
)
WITH_B = "\n".join(map(",".join, zip(ABC.split(), ["B1,B2,B3", *B_ROWS.split()], strict=True)))
DAY = (410, 520, 600, 480)
# Each with its demand, whether it has B, and whether it needs a question.
WITH_COMPANIONS = {
    "variables": ("u.m", f"{VECTORS}B={B_MATLAB};\nPd=500; iterations=600;", (500,), True, False),
    "long names": ("u.py", f"{VECTORS}loss_coefficients={B}\npower_demand=500", (500,), True, False),
    "hourly": ("u.m", f"{VECTORS}Load={list(DAY)};", DAY, False, False),
    "hours and loads": ("u.m", f"{VECTORS}PD=[1 410;2 520;3 600;4 480];", DAY, False, False),
    "loads of buses": ("u.m", f"{VECTORS}Pd=[0 150 200 150];", (500,), False, True),
    "a letter": ("u.m", f"{VECTORS}D=500; n=300;", (500,), False, True),
    "two demands": ("u.m", f"{VECTORS}Pd=500; demand=5000;", (500,), False, True),
    "B per unit": ("u.m", f"{VECTORS}B=100*{B_MATLAB}; basemva=100; Pdt=500;", (500,), True, True),
    "B by another name": ("u.m", f"{VECTORS}K={B_MATLAB}; Pd=500;", (500,), True, True),
    "the diagonal of B": ("u.m", f"d=[{rows(ALL, ' ', form='{} 5e-5')}]; Pd=500;", (500,), "diagonal", True),
    "line above": ("u.csv", f"Demand,500\n{ABC}", (500,), False, False),
    "line below": ("u.csv", f"{ABC}Total load (MW),500\n", (500,), False, False),
    "sentence": ("u.txt", f"{ABC.replace(',', ' ')}Demand = 500 MW\n", (500,), False, False),
    "cell beside": ("u.csv", ABC.replace("0043", "0043,,Demand,500"), (500,), False, False),
    "one cell under": ("u.csv", ABC.replace(",c", ",c,PD").replace("43", "43,500"), (500,), False, False),
    "table beside": ("u.csv", SIDE_BY_SIDE, DAY, False, False),
    "table below": ("u.csv", f"{ABC}\n{HOURS}", DAY, False, False),
    "rows below": ("u.csv", f"{ABC}Hour,1,2,3,4\nLoad,410,520,600,480", DAY, False, False),
    "B below": ("u.csv", f"{ABC}\nLoss coefficients\n{B_ROWS}\nPD,500", (500,), True, False),
    "B beside": ("u.csv", f"{WITH_B}\nPD,500", (500,), True, False),
    "all bare": ("u.txt", f"3\n{rows(ALL)}\n{B_ROWS}\n500", (500,), True, True),
}  # fmt: skip
