"""Read the JSON of a certificate into typed data. This checks its form, but none of its claims."""

import json
import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias, TypeVar

from wattfront.certificates import limits
from wattfront.certificates.limits import LimitError
from wattfront.errors import InputError

FORMAT, VERSIONS = "wattfront-certificate", (1, 2)
INFEASIBLE = "infeasible"
"""The word that a certificate gives in place of a bound if no feasible point exists."""

FUNCTIONS = (
    "abs", "sqrt", "exp", "log", "log10", "sin", "cos", "tan", "atan", "sinh", "cosh", "tanh",
)  # fmt: skip
ARITIES = dict.fromkeys(("-", *FUNCTIONS), 1) | {"if": 3}
ARITIES |= dict.fromkeys(("*", "/", "^", "<", "<=", "==", "min", "max"), 2)

RATIO_RULES = {"product": range(1, 5), "cross": (2,), "lower": (1,), "upper": (1,)}
"""For each kind of rule that derives a row from a ratio, the numbers of rows that it may name."""

Expression: TypeAlias = Any
"""A float, `("x", number of a variable)`, or `(operation, *expressions)`."""

Weights: TypeAlias = dict[int, float]
"""Numbers keyed by the index of a row or variable, such as multipliers or caps."""
_T = TypeVar("_T")


class Variable(NamedTuple):
    """A variable of the stated problem. A bound that is absent is infinite."""

    name: str
    lower: float
    upper: float
    integer: bool


class StatedRow(NamedTuple):
    """An objective or a constraint as the certificate states it: `lower <= body <= upper`."""

    name: str
    body: Expression
    lower: float = -math.inf
    upper: float = math.inf


class StatedProblem(NamedTuple):
    """The problem that a certificate is about.

    Its first rows are the objectives, negated if they are maximised. The rest are constraints.
    """

    variables: list[Variable]
    rows: list[StatedRow]
    signs: list[int]
    """By objective: 1 if it is minimised, and -1 if it is maximised."""


class Square(NamedTuple):
    """A step that replaces `weight * (direction · x)²` in a row by `weight * y²`.

    Here y is a new variable that equals `direction · x`.
    """

    row: int
    weight: float
    direction: Weights


class Switch(NamedTuple):
    """A step that ties a binary to the side of `threshold` on which `variable` lies.

    The checker works out from the constraints whether the binary is 1 above the threshold or below
    it.
    """

    binary: int
    variable: int
    threshold: float


class Split(NamedTuple):
    """A node of a proof's tree that divides the range of `variable` at the value `at`."""

    variable: int
    at: float


class RatioRule(NamedTuple):
    """A request to derive a row from the constraints `rows`, each of the form `t * y == x`.

    `ratio` is the index of the variable t, such as a transformer's tap. See the module `ratios`.
    """

    kind: str
    """A key of `RATIO_RULES`."""
    ratio: int
    rows: list[int]


class Shift(NamedTuple):
    """The parts of a Lagrangian that a semidefinite leaf keeps out of its matrix.

    The matrix holds the Lagrangian's products, and the checker factors it into a sum of squares.
    What is kept out is bounded one variable at a time.
    """

    squares: Weights
    """By variable of the matrix, how much of the coefficient of its square is kept out."""
    slopes: Weights
    """By variable, how much of its linear coefficient is kept out. The default is zero."""
    corner: float
    """The matrix's constant term: the diagonal entry in the row that stands for the number 1."""


class Leaf(NamedTuple):
    """A node of a proof's tree that states a bound, with the multipliers that prove it."""

    bound: float
    """The bound on this leaf's region, or infinity if the region has no feasible point."""
    multipliers: Weights
    ratio_multipliers: Weights = {}  # noqa: RUF012
    """In a semidefinite proof, the multiplier of each derived row, by the index of its rule."""
    shift: Shift = Shift({}, {}, 0.0)
    """In a semidefinite proof, what is kept out of the matrix that the checker factors."""


class Part(NamedTuple):
    """A group of variables that a proof bounds separately from the others, with its own tree."""

    variables: list[int] | None
    """The indices of the part's variables, or None for all variables."""
    tree: list[Split | Leaf]
    """The nodes in preorder: each split is followed by its lower subtree, then by its upper one."""


class PathBox(NamedTuple):
    """A leaf of the tree of one period, in a proof by a shortest path."""

    bound: float
    """A lower bound, within this box, on the Lagrangian's terms in the period's variables."""
    potential: float
    """A lower bound on the Lagrangian's terms of this period and all earlier ones.

    It holds on every path of boxes that ends in this box, and is infinite if there is no such path.
    """
    choice: int
    """The index, in `PathPeriod.multipliers`, of the multipliers that this box uses."""


class PathPeriod(NamedTuple):
    """One period of a proof by a shortest path, with the tree that divides it into boxes."""

    variables: list[int]
    multipliers: list[Weights]
    """Sets of multipliers, each keyed by row. A box adds one set to the shared multipliers."""
    tree: list[Split | PathBox]


class Proof(NamedTuple):
    """The evidence for a bound on one objective under caps. The bounds of its parts add up."""

    objective: int
    caps: Weights
    multipliers: Weights
    """The multipliers that all parts share, keyed by row."""
    parts: list[Part]
    path: Sequence[PathPeriod] = ()
    """The periods of a proof by a shortest path, in order. Such a proof has no parts."""
    ratio_rules: Sequence[RatioRule] | None = None
    """The rules of a semidefinite proof, which has one part. None for any other proof."""

    @property
    def is_semidefinite(self) -> bool:
        return self.ratio_rules is not None

    @property
    def version(self) -> int:
        """The earliest version of the format that has every step of this proof."""
        return 2 if self.path or self.is_semidefinite else 1


class BoundClaim(NamedTuple):
    """A claim that the objective is at least `bound` at every feasible point within the caps.

    The bound and the caps of maximised objectives are negated.
    """

    objective: int
    caps: Weights
    bound: float


class Certificate(NamedTuple):
    """A whole certificate: the problem, the claims, the steps that relax it, and the proofs."""

    statement: StatedProblem
    claims: list[BoundClaim]
    switches: list[Switch]
    squares: list[Square]
    orderings: list[list[int]]
    breakpoints: dict[int, list[float]]
    proofs: list[Proof]
    labels: tuple[tuple[str, ...], ...] = ()
    """For each claim, the names of the results that it is meant for. They prove nothing."""

    @property
    def leaf_variables(self) -> int:
        return leaf_variables(self.proofs, len(self.statement.variables) + len(self.squares))


def least_version(proofs: list[Proof]) -> int:
    """Return the earliest version of the format that can hold these proofs.

    A certificate is written in that version, so that as many checkers as possible can read it.
    """
    return max((proof.version for proof in proofs), default=VERSIONS[0])


def leaf_variables(proofs: list[Proof], n: int) -> int:
    """Return how many one-variable minima it takes to check all leaves, given n variables."""
    parts = (part for proof in proofs for part in proof.parts)
    return sum((len(part.tree) + 1) // 2 * len(part.variables or range(n)) for part in parts)


def box_variables(proofs: list[Proof]) -> int:
    """Return how many one-variable minima it takes to check the boxes of all paths."""
    periods = (period for proof in proofs for period in proof.path)
    return sum((len(period.tree) + 1) // 2 * max(len(period.variables), 1) for period in periods)


def parse(text: bytes) -> Certificate:
    """Read a certificate from the bytes of its JSON.

    Raise InputError, naming the place of the fault, if the text is not a well-formed certificate or
    exceeds a limit.
    """
    if len(text) > limits.MAX_BYTES:
        raise LimitError(f"larger than the limit of {limits.MAX_BYTES // 2**20} MiB")
    try:
        root = JsonValue(json.loads(text, object_pairs_hook=_object))
    except RecursionError:
        raise LimitError(f"nested deeper than the limit of {limits.MAX_DEPTH}") from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"not JSON: {error}") from None
    if not isinstance(root.value, dict) or root.value.get("format") != FORMAT:
        raise InputError(f'not a certificate: it lacks "format": "{FORMAT}"')
    if (version := root["version"].index()) not in VERSIONS:
        raise InputError(
            f"version {version} is not known; "
            f"this checker reads only versions {VERSIONS[0]} to {VERSIONS[-1]}"
        )
    statement = read_statement(root["problem"])
    certificate = Certificate(
        statement,
        [_claim(entry, statement) for entry in (root, *root["further_claims"].items())],
        [
            Switch(entry["binary"].index(), entry["variable"].index(), entry["threshold"].number())
            for entry in root["switches"].items()
        ],
        [
            Square(entry["row"].index(), entry["weight"].number(), entry["direction"].weights())
            for entry in root["squares"].items()
        ],
        [[item.index() for item in entry.items()] for entry in root["orderings"].items()],
        root["breakpoints"].pairs(lambda entry: [item.number() for item in entry.items()]),
        [_proof(entry, statement) for entry in root["proofs"].items()],
        tuple(_labels(entry) for entry in (root, *root["further_claims"].items())),
    )
    if version < (needed := least_version(certificate.proofs)):
        raise InputError(f"it states version {version}, but its proofs need version {needed}")
    if (size := certificate.leaf_variables) > limits.MAX_LEAF_VARIABLES:
        raise LimitError(
            f"the number of its leaves times its variables is {size:,}; "
            f"the limit is {limits.MAX_LEAF_VARIABLES:,}"
        )
    if (size := box_variables(certificate.proofs)) > limits.MAX_BOX_VARIABLES:
        raise LimitError(
            f"the number of its boxes times their variables is {size:,}; "
            f"the limit is {limits.MAX_BOX_VARIABLES:,}"
        )
    return certificate


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Build a JSON object, refusing a repeated key because JSON readers disagree on its value."""
    found = dict(pairs)
    if len(found) < len(pairs):
        ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
        raise InputError(f"an object has the key {json.dumps(key[:80])} more than once")
    return found


@dataclass(frozen=True, slots=True)
class JsonValue:
    """A JSON value with its place in the file.

    Each method reads the value as one type, and raises an InputError that names the place if the
    value is anything else.
    """

    value: Any
    place: str = ""

    def error(self, expected: str) -> InputError:
        return InputError(f"{self.place or 'the file'}: expected {expected}")

    def __getitem__(self, key: str) -> "JsonValue":
        if not isinstance(self.value, dict) or key not in self.value:
            raise self.error(f'an object with the key "{key}"')
        return JsonValue(self.value[key], f"{self.place}.{key}".lstrip("."))

    def of_type(self, kind: type[_T], expected: str) -> _T:
        if type(self.value) is not kind:
            raise self.error(expected)
        return self.value

    def items(self) -> list["JsonValue"]:
        values = self.of_type(list, "a list")
        return [JsonValue(value, f"{self.place}[{i}]") for i, value in enumerate(values)]

    def number(self, null: float | None = None) -> float:
        """Read a number. If `null` is given, it is returned for JSON's null."""
        if self.value is None and null is not None:
            return null
        if type(self.value) not in (int, float) or not abs(self.value) <= 1e300:
            raise self.error("a number, of at most 1e300 in size")
        return float(self.value)

    def index(self, count: int = 10**9) -> int:
        """Read a whole number from 0 to `count - 1`."""
        if type(self.value) is not int or not 0 <= self.value < count:
            raise self.error(f"a whole number from 0 to {count - 1}")
        return self.value

    def pairs(self, read: Callable[["JsonValue"], _T]) -> dict[int, _T]:
        """Read a list of `[index, value]` pairs as a dictionary, using `read` for each value."""
        pairs = [item.items() for item in self.items()]
        found = {pair[0].index(): read(pair[1]) for pair in pairs if len(pair) == 2}
        if len(found) != len(pairs):
            raise self.error("a list of pairs, with no index twice")
        return found

    def weights(self) -> Weights:
        return self.pairs(JsonValue.number)

    def bound(self, sign: int = 1) -> float:
        """Read a bound and multiply it by `sign`. The word "infeasible" gives infinity."""
        return math.inf if self.value == INFEASIBLE else sign * self.number()


def read_statement(problem: JsonValue) -> StatedProblem:
    """Read the `problem` object of a certificate."""

    def ends(entry: JsonValue) -> tuple[float, float]:
        return entry["lower"].number(-math.inf), entry["upper"].number(math.inf)

    def name(entry: JsonValue) -> str:
        return entry["name"].of_type(str, "text")

    variables = [
        Variable(name(entry), *ends(entry), entry["integer"].of_type(bool, "true or false"))
        for entry in problem["variables"].items()
    ]
    rows, signs = [], []
    for entry in problem["objectives"].items():
        if entry["sense"].value not in ("minimize", "maximize"):
            raise entry["sense"].error('"minimize" or "maximize"')
        signs.append(1 if entry["sense"].value == "minimize" else -1)
        body = _expression(entry["body"], len(variables))
        rows.append(StatedRow(name(entry), body if signs[-1] == 1 else ("-", body)))
    if len({row.name for row in rows}) < len(rows) or len(rows) > limits.MAX_OBJECTIVES:
        raise problem["objectives"].error(f"at most {limits.MAX_OBJECTIVES}, with no name twice")
    for entry in problem["constraints"].items():
        rows.append(
            StatedRow(name(entry), _expression(entry["body"], len(variables)), *ends(entry))
        )
    return StatedProblem(variables, rows, signs)


def _expression(entry: JsonValue, n: int, depth: int = 0) -> Expression:
    """Read an expression of a problem with n variables."""
    if depth > limits.MAX_DEPTH:
        raise LimitError(f"an expression is nested deeper than the limit of {limits.MAX_DEPTH}")
    if not isinstance(entry.value, list):
        return entry.number()
    operation, *arguments = entry.value or [None]
    if operation == "x" and len(arguments) == 1:
        return "x", JsonValue(arguments[0], entry.place).index(n)
    if operation != "+" and not (
        type(operation) is str and ARITIES.get(operation) == len(arguments)
    ):
        raise entry.error("a known operation with its number of arguments")
    return operation, *(
        _expression(JsonValue(each, entry.place), n, depth + 1) for each in arguments
    )


def _goal(entry: JsonValue, statement: StatedProblem) -> tuple[int, Weights]:
    """Return `(objective, caps)` of a claim or a proof, with each objective as its row's index.

    The cap on a maximised objective is negated.
    """

    def number_of(name: JsonValue) -> int:
        for i in range(len(statement.signs)):
            if statement.rows[i].name == name.value:
                return i
        raise name.error("the name of an objective")

    caps = {}
    for name in entry["caps"].of_type(dict, "an object"):
        capped = number_of(JsonValue(name, entry["caps"].place))
        caps[capped] = statement.signs[capped] * entry["caps"][name].number()
    return number_of(entry["objective"]), caps


def _claim(entry: JsonValue, statement: StatedProblem) -> BoundClaim:
    objective, caps = _goal(entry, statement)
    return BoundClaim(objective, caps, entry["bound"].bound(statement.signs[objective]))


def _labels(claim: JsonValue) -> tuple[str, ...]:
    listed = claim["labels"].items() if "labels" in claim.value else []
    return tuple(label.of_type(str, "text") for label in listed)


def _proof(entry: JsonValue, statement: StatedProblem) -> Proof:
    """Read one proof, with its parts and their trees."""

    def node(entry: JsonValue) -> Split | Leaf:
        if isinstance(entry.value, dict) and "split" in entry.value:
            return Split(entry["split"].index(), entry["at"].number())
        return Leaf(entry["bound"].bound(), entry["multipliers"].weights())

    def part(entry: JsonValue) -> Part:
        listed = entry["variables"]
        variables = None if listed.value is None else [item.index() for item in listed.items()]
        return Part(variables, [node(item) for item in entry["tree"].items()])

    # A proof that has parts is of version 1, whatever other keys it has.
    keys = entry.value if isinstance(entry.value, dict) and "parts" not in entry.value else {}
    if "path" in keys:
        if not (path := [_period(item) for item in entry["path"].items()]):
            raise entry["path"].error("at least one period")
        return Proof(*_goal(entry, statement), entry["multipliers"].weights(), [], path)
    if "ratio_rules" in keys:
        rules = [_ratio_rule(item) for item in entry["ratio_rules"].items()]
        tree = [_with_shift(node(item), item) for item in entry["tree"].items()]
        return Proof(*_goal(entry, statement), {}, [Part(None, tree)], ratio_rules=rules)
    parts = [part(item) for item in entry["parts"].items()]
    return Proof(*_goal(entry, statement), entry["multipliers"].weights(), parts)


def _ratio_rule(entry: JsonValue) -> RatioRule:
    """Read one rule of a semidefinite proof."""
    kind, rows = entry["kind"].of_type(str, "text"), [row.index() for row in entry["rows"].items()]
    if len(rows) not in RATIO_RULES.get(kind, ()):
        raise entry.error("a known kind of rule with its number of rows")
    return RatioRule(kind, entry["ratio"].index(), rows)


def _with_shift(node: Split | Leaf, entry: JsonValue) -> Split | Leaf:
    """Return a leaf with `ratio_multipliers` and `shift` read from `entry`, or a split as it is."""
    if isinstance(node, Split):
        return node
    shift = entry["shift"]
    return node._replace(
        ratio_multipliers=entry["ratio_multipliers"].weights(),
        shift=Shift(
            shift["squares"].weights(), shift["slopes"].weights(), shift["corner"].number()
        ),
    )


def _period(entry: JsonValue) -> PathPeriod:
    """Read one period of a proof by a shortest path."""
    multipliers = [item.weights() for item in entry["multipliers"].items()]
    if not multipliers:
        raise entry["multipliers"].error("at least one set of multipliers")

    def node(entry: JsonValue) -> Split | PathBox:
        match entry.items():
            case variable, at:
                return Split(variable.index(), at.number())
            case bound, potential, choice:
                return PathBox(bound.number(), potential.bound(), choice.index(len(multipliers)))
        raise entry.error("a split [variable, at] or a box [bound, potential, multipliers]")

    variables = [item.index() for item in entry["variables"].items()]
    return PathPeriod(variables, multipliers, [node(item) for item in entry["tree"].items()])
