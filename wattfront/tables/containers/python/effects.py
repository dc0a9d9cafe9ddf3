"""The calls that are known to leave their arguments as they are, and what their results share.

A call that is neither listed here nor defined in the script may change any of its arguments.
"""

from collections.abc import Collection, Mapping
from typing import Literal, NamedTuple

import numpy as np

from wattfront.tables.containers.python.scope import Imported
from wattfront.tables.containers.values import Value

Shares = Literal[
    "nothing", "objects", "memory", "a table", "members", "pairs", "a member", "a deep copy",
    "anything",
]  # fmt: skip
"""What a call's result may share with its arguments, or a method's result with its object.

"objects" is a new array, which copies numbers but refers to any other objects in its cells.
"memory" is an array that may also be a view of an argument. "a table" is a DataFrame, which may
also refer to lists. "members" is a new list of an argument's elements, as from `sorted`. "pairs" is
a list of tuples of them, as from `zip`. "a member" is one element, as from `max`.
"""


class ReadOnlyCall(NamedTuple):
    """A function or method that only reads its arguments."""

    shares: Shares
    positional: int
    """The most positional arguments that the call can take without changing one. numpy would take a
    further one as `out`, and write to it."""


LIBRARIES = {
    "IPython", "csv", "cvxpy", "datetime", "docplex", "gurobipy", "json", "logging", "matplotlib",
    "os", "pathlib", "plotly", "pprint", "pulp", "pymoo", "pyomo", "pyscipopt", "seaborn",
    "tabulate", "time", "warnings", "wattfront",
}  # fmt: skip
"""Packages for plots, models and files, whose functions and objects only read the data."""

HIGHER_ORDER = {
    "builtins.map", "builtins.filter", "apply", "map", "scipy.optimize.differential_evolution",
    "scipy.optimize.dual_annealing", "scipy.optimize.fsolve", "scipy.optimize.minimize",
}  # fmt: skip
"""The functions and methods that call their first argument."""

CHANGING_METHODS = {
    "add", "append", "clear", "extend", "fill", "insert", "pop", "popitem", "remove", "reverse",
    "setdefault", "sort", "update",
}  # fmt: skip
"""The methods of lists, sets, dictionaries and arrays that change their object and nothing else."""

_ANY = 99
_WRITING_KEYWORDS = {
    "out",
    "inplace",
    "overwrite_input",
    "overwrite_a",
    "overwrite_b",
    "converters",
}


def _readers(prefix: str, shares: Shares, positional: int, names: str) -> dict[str, ReadOnlyCall]:
    return {prefix + name: ReadOnlyCall(shares, positional) for name in names.split()}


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
    **_readers("copy.", "a deep copy", 1, "deepcopy"),
    **_readers("dataclasses.", "a deep copy", 1, "asdict astuple"),
    **_readers("itertools.", "pairs", _ANY, "combinations permutations product"),
    **_readers("itertools.", "members", _ANY, "chain"),
    **_readers("pickle.", "nothing", _ANY, "dump dumps"),
    **_readers("random.", "nothing", _ANY, "gauss randint random randrange seed uniform"),
    **_readers("random.", "members", _ANY, "choices sample"),
    **_readers("random.", "a member", _ANY, "choice"),
    **_readers("sys.", "nothing", _ANY, "exit path.append path.insert stdout.write stdout.flush"),
    **_readers("tqdm.", "members", _ANY, "tqdm trange"),
    **_readers("types.", "anything", _ANY, "SimpleNamespace"),
    **{
        f"numpy.{name}": ReadOnlyCall("nothing", function.nin)
        for name, function in vars(np).items()
        if isinstance(function, np.ufunc)
    },
    **_readers("numpy.", "nothing", 2, """
        all amax amin any argmax argmin cumprod cumsum dot max mean median min nanmax nanmean
        nanmin nansum outer percentile prod ptp quantile std sum trace var"""),
    **_readers("numpy.", "objects", 2, "concatenate stack take"),
    **_readers("numpy.", "nothing", 3, "clip"),
    **_readers("numpy.", "nothing", _ANY, """
        allclose arange argsort argwhere array_equal average count_nonzero empty empty_like eye
        flatnonzero full_like genfromtxt gradient identity inner interp isclose kron
        linalg.det linalg.eig linalg.eigh linalg.eigvals linalg.eigvalsh linalg.inv linalg.lstsq
        linalg.norm linalg.pinv linalg.solve linspace loadtxt meshgrid ndim nonzero ones ones_like
        polyfit polyval roots save savetxt savez searchsorted set_printoptions shape size tril triu
        unique zeros zeros_like random.default_rng random.RandomState random.normal random.rand
        random.randint random.randn random.random random.seed random.uniform"""),
    **_readers("numpy.", "objects", _ANY, """
        append block column_stack copy delete full hstack insert pad random.permutation repeat roll
        sort tile vstack where"""),
    **_readers("numpy.", "memory", _ANY, """
        array asarray asmatrix atleast_1d atleast_2d diag diagonal expand_dims flip float32
        float64 mat matrix random.choice ravel reshape squeeze transpose"""),
    # With nothing to do, these return their argument itself.
    **_readers("numpy.", "anything", 2, "diff"),
    **_readers("numpy.", "memory", 2, "around round"),
    **_readers("pandas.", "nothing", _ANY, "read_csv read_excel set_option"),
    **_readers("pandas.", "a table", _ANY, "DataFrame DataFrame.from_dict Series"),
    **_readers("pandas.", "anything", _ANY, "concat"),
    **_readers("scipy.optimize.", "nothing", _ANY, """
        Bounds LinearConstraint NonlinearConstraint differential_evolution dual_annealing fsolve
        linprog milp minimize"""),
}  # fmt: skip
_METHODS = {
    **_readers("", "nothing", 1, """
        abs all any argmax argmin argsort cumsum describe dot idxmax idxmin max mean min nonzero
        prod std sum var"""),
    **_readers("", "memory", 1, "round"),
    **_readers("", "nothing", 2, "clip"),
    **_readers("", "nothing", _ANY, """
        count endswith format index info integers join keys lower normal plot rand randint split
        startswith strip to_csv to_excel to_latex to_markdown to_string uniform upper"""),
    **_readers("", "nothing", 1, "random"),
    **_readers("", "members", _ANY, "_asdict copy flatten item tolist to_list values"),
    **_readers("", "pairs", _ANY, "items"),
    **_readers("", "a member", _ANY, "get"),
    **_readers("", "memory", _ANY, """
        as_matrix astype choice diagonal ravel reshape squeeze swapaxes to_numpy transpose view"""),
    **_readers("", "a table", _ANY, """
        assign drop head iterrows itertuples rename reset_index set_index sort_values tail to_dict
        to_frame"""),
    **_readers("", "anything", _ANY, "_replace apply map"),
}  # fmt: skip


def is_library(path: str) -> bool:
    return path.partition(".")[0] in LIBRARIES or path in ("builtins.open", "numpy.errstate")


def is_listed(path: str) -> bool:
    """Return whether the function with this dotted name leaves a single argument unchanged."""
    return path in _FUNCTIONS or path.startswith("math.") or is_library(path)


def function_reader(
    path: str, given: Collection, named: Mapping[str, Value]
) -> ReadOnlyCall | None:
    """Return the `ReadOnlyCall` for the function `path`, or None if it may change its arguments.

    `given` holds the call's positional arguments, and `named` its keyword arguments.
    """
    reader = ReadOnlyCall("nothing", _ANY) if path.startswith("math.") else _FUNCTIONS.get(path)
    if path == "numpy.array" and named.keys() <= {"dtype"}:
        reader = ReadOnlyCall("objects", 2)
    return _checked(reader, given, named)


def method_reader(name: str, given: Collection, named: Mapping[str, Value]) -> ReadOnlyCall | None:
    """Return the `ReadOnlyCall` for the method `name`, or None if it may change its arguments.

    `given` holds the call's positional arguments, and `named` its keyword arguments. Only the
    methods of the types of Python, numpy and pandas are known.
    """
    is_shallow = name == "copy" and (given or named)
    return _checked(ReadOnlyCall("anything", 1) if is_shallow else _METHODS.get(name), given, named)


def _checked(
    reader: ReadOnlyCall | None, given: Collection, named: Mapping[str, Value]
) -> ReadOnlyCall | None:
    writes = any(named.get(key) not in (None, False) for key in _WRITING_KEYWORDS)
    types = (
        value.name if isinstance(value, Imported) else value for value in (*given, *named.values())
    )
    if reader and any(
        name in ("builtins.object", "numpy.object_", "object", "O") for name in types
    ):
        reader = reader._replace(shares="anything")  # An array of objects can refer to lists.
    if reader and reader.shares == "nothing" and named.get("copy") is False:
        reader = reader._replace(shares="anything")
    return None if reader is None or writes or len(given) > reader.positional else reader
