"""The calls that are known to leave their arguments as they are, and what their results share.

A call that is neither listed here nor one of the file's own functions may change all that it gets.
"""

from collections.abc import Collection, Mapping
from typing import Literal, NamedTuple

from wattfront.tables.containers.values import Value

Shares = Literal["nothing", "memory", "members", "pairs", "a member", "anything"]
"""What a result may have in common with the arguments, or a method's result with its object."""


class Reader(NamedTuple):
    """A function or method that only reads its arguments."""

    shares: Shares
    positional: int
    """How many positional arguments it may get. In numpy, the next one is written to."""


LIBRARIES = {
    "IPython", "csv", "cvxpy", "datetime", "docplex", "gurobipy", "json", "logging", "matplotlib",
    "os", "pathlib", "pickle", "plotly", "pprint", "pulp", "pyomo", "pyscipopt", "seaborn",
    "tabulate", "time", "warnings",
}  # fmt: skip
"""Packages for plots, models and files, whose functions and objects only read the data."""

HIGHER_ORDER = {"builtins.map", "builtins.filter", "apply", "map"}
"""The functions and methods that call their first argument."""

CHANGING_METHODS = {
    "add", "append", "clear", "extend", "fill", "insert", "pop", "popitem", "remove", "reverse",
    "setdefault", "sort", "update",
}  # fmt: skip
"""The methods of lists, sets, dictionaries and arrays that change their object and nothing else."""

_ANY = 99
_WRITING_KEYWORDS = {"out", "inplace", "overwrite_input", "overwrite_a", "overwrite_b"}


def _readers(prefix: str, shares: Shares, positional: int, names: str) -> dict[str, Reader]:
    return {prefix + name: Reader(shares, positional) for name in names.split()}


_FUNCTIONS = {
    **_readers("builtins.", "nothing", _ANY, """
        abs all any bool divmod exit float format hasattr id input int isinstance len pow print quit
        range repr round str Exception RuntimeError TypeError ValueError NotImplementedError"""),
    **_readers("builtins.", "members", _ANY, "filter iter list reversed set sorted tuple"),
    **_readers("builtins.", "pairs", _ANY, "enumerate zip"),
    **_readers("builtins.", "a member", _ANY, "max min next"),
    **_readers("builtins.", "anything", _ANY, "dict map sum"),
    **_readers("collections.", "anything", _ANY, "OrderedDict deque namedtuple"),
    **_readers("copy.", "members", 1, "copy"),
    **_readers("copy.", "nothing", 1, "deepcopy"),
    **_readers("dataclasses.", "nothing", 1, "asdict astuple"),
    **_readers("itertools.", "pairs", _ANY, "combinations permutations product"),
    **_readers("itertools.", "members", _ANY, "chain"),
    **_readers("random.", "nothing", _ANY, "gauss randint random randrange seed uniform"),
    **_readers("random.", "members", _ANY, "choices sample"),
    **_readers("random.", "a member", _ANY, "choice"),
    **_readers("sys.", "nothing", _ANY, "exit path.append path.insert stdout.write stdout.flush"),
    **_readers("tqdm.", "members", _ANY, "tqdm trange"),
    **_readers("types.", "anything", _ANY, "SimpleNamespace"),
    **_readers("numpy.", "nothing", 1, """
        abs absolute ceil cos exp fabs floor isfinite isinf isnan log log10 sign sin sqrt square
        tan tanh"""),
    **_readers("numpy.", "nothing", 2, """
        add all amax amin any argmax argmin around cumsum divide dot matmul max maximum mean median
        min minimum multiply outer power prod round std subtract sum var"""),
    **_readers("numpy.", "members", 2, "concatenate stack"),
    **_readers("numpy.", "nothing", 3, "clip"),
    **_readers("numpy.", "nothing", _ANY, """
        allclose arange argsort array_equal average count_nonzero empty empty_like eye float32
        float64 full_like genfromtxt identity inner interp isclose linalg.inv linalg.norm
        linalg.solve linspace loadtxt nonzero ones ones_like polyfit polyval save savetxt savez
        set_printoptions shape size tril triu unique zeros zeros_like random.default_rng
        random.RandomState random.normal random.rand random.randint random.randn random.random
        random.seed random.uniform"""),
    **_readers("numpy.", "members", _ANY, """
        append column_stack copy delete hstack insert random.permutation repeat roll sort tile
        vstack where"""),
    **_readers("numpy.", "memory", _ANY, """
        array asarray asmatrix atleast_1d atleast_2d diag diff expand_dims flip full mat matrix
        random.choice ravel reshape squeeze transpose"""),
    **_readers("pandas.", "nothing", _ANY, "read_csv read_excel set_option"),
    **_readers("pandas.", "anything", _ANY, "DataFrame DataFrame.from_dict Series concat"),
    **_readers("scipy.optimize.", "nothing", _ANY, """
        Bounds LinearConstraint NonlinearConstraint differential_evolution dual_annealing fsolve
        linprog milp minimize"""),
}  # fmt: skip
_METHODS = {
    **_readers("", "nothing", 1, """
        abs all any argmax argmin argsort cumsum describe dot idxmax idxmin max mean min nonzero
        prod round std sum var"""),
    **_readers("", "nothing", 2, "clip"),
    **_readers("", "nothing", _ANY, """
        count endswith format index info integers join keys lower normal plot rand randint split
        startswith strip to_csv to_excel to_latex to_markdown to_string uniform upper"""),
    **_readers("", "nothing", 1, "random"),
    **_readers("", "members", _ANY, "_asdict copy flatten item tolist to_list values"),
    **_readers("", "pairs", _ANY, "items"),
    **_readers("", "a member", _ANY, "get"),
    **_readers("", "anything", _ANY, """
        _replace apply as_matrix assign astype choice drop head iterrows itertuples map ravel rename
        reset_index reshape set_index sort_values squeeze tail to_dict to_numpy transpose"""),
}  # fmt: skip


def is_library(path: str) -> bool:
    return path.partition(".")[0] in LIBRARIES or path in ("builtins.open", "numpy.errstate")


def is_listed(path: str) -> bool:
    """Whether a function only reads, when it is called with one argument."""
    return path in _FUNCTIONS or path.startswith("math.") or is_library(path)


def function_reader(path: str, given: Collection, named: Mapping[str, Value]) -> Reader | None:
    """Return what is known of a function with these arguments, or None if it may change them."""
    reader = Reader("nothing", _ANY) if path.startswith("math.") else _FUNCTIONS.get(path)
    if path == "numpy.array" and named.keys() <= {"dtype"}:
        reader = Reader("members", 2)
    return _checked(reader, given, named)


def method_reader(name: str, given: Collection, named: Mapping[str, Value]) -> Reader | None:
    """Return the same for a method of one of the types of Python, numpy and pandas."""
    return _checked(_METHODS.get(name), given, named)


def _checked(reader: Reader | None, given: Collection, named: Mapping[str, Value]) -> Reader | None:
    writes = any(named.get(key) not in (None, False) for key in _WRITING_KEYWORDS)
    return None if reader is None or writes or len(given) > reader.positional else reader
