"""The base class of all components, and the hooks with which they add checks and other rules."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, Generic, Literal, NamedTuple, TypeVar

from wattfront.scenarios.fields import specs, tables
from wattfront.scenarios.parts import Name, NonNegativeSeries, Part, Text, field

Path = tuple[str | int, ...]
"""Keys and indices that lead to a value, such as `("units", 2, "p_min")`."""

UNREADABLE: Any = object()
"""The placeholder for a value that failed validation. Its error has been reported already, so
checks skip it."""

LABELS = ("name", "description", "citation", "notes", "siblings", "requires", "measures")
"""The fields that describe a scenario and do not change its problem."""


Stage = Literal["plants", "delivery", "requirements"]
"""The stages in which a model is built, in their order."""


@dataclass(frozen=True)
class ComponentSpec:
    """What a component declares besides its fields: its name, its equations and their order.

    Attributes:
        name: The name by which a scenario `requires` it and other components follow it. Its entry
            point has the same name.
        add: The function `add(model, scenario)` that states its equations, or that function's name
            as `module:function`. A name is imported only when a model is built. The function must
            add nothing if the scenario has no data for the component.
        options: A `Part` whose fields become options of every scenario.
        stage: When its equations are added. First come the `plants`, which produce or consume
            power. Then comes `delivery`, which reads the output of all plants, as losses, lines
            and sales do. Last come `requirements` on the whole supply, such as a reserve.
        follows: The components whose equations must be added before its own, if they are
            installed. Within its stage, an outside component follows all built-in ones anyway.
    """

    name: str
    add: str | Callable[[Any, Any], None]
    _: KW_ONLY
    options: type[Part] | None = None
    stage: Stage = "plants"
    follows: tuple[str, ...] = ()


class Fault(NamedTuple):
    """Something wrong with a scenario's data.

    Attributes:
        path: The keys and indices that lead to the value, such as `("units", 2, "p_min")`. The
            reader turns them into a file, a row and a column.
        cause: What is wrong, for the user.
    """

    path: Path
    cause: str


class Measures(Part):
    """Labels for the units of measure. A period is one hour."""

    currency: Name = field("", "Unit of money, `$` in these tables.", "$")
    emission: Name = field("", "Unit of emitted mass, `E` in these tables.", "ton")
    volume: Name = field("", "Unit of water volume, `V` in these tables.", "1e4 m3")
    power: Literal["kW", "MW", "GW"] = field(
        "", "Unit of power, `MW` in these tables. All data and results are in it.", "MW"
    )

    @property
    def megawatts(self) -> float:
        """The size of the unit of power in MW."""
        return {"kW": 1e-3, "MW": 1.0, "GW": 1e3}[self.power]

    def relabelled(self, text: str) -> str:
        """Return `text` with MW replaced by the scenario's unit of power: `$/kWh` for `$/MWh`.

        Components write MW in all their units and messages, which this method converts for display.
        """
        return re.sub(r"\bMW(?=(h|th|hth|TH)?\b|[²³])", self.power, text)


class Component(Part):
    """The base of every component, which has the fields that all scenarios share.

    A component is a subclass that adds tables and values of its own, each with a default, and sets
    `component` to a `ComponentSpec`. `Scenario` inherits from all components, so `self` in a
    component's methods is the whole scenario.
    """

    component: ClassVar[ComponentSpec]

    version: Literal[1] = field("", "Version of the scenario format.", 1)
    name: Name = field(
        "", "Name shown in results. The default is the name of the file.", "scenario"
    )
    description: Text = field("", "One line on what the system is.", "")
    citation: Text = field("", "Where the data was published.", "")
    notes: Text = field("", "Known discrepancies and other remarks.", "")
    siblings: tuple[Name, ...] = field(
        "", "Bundled data sets that the literature confuses with this one.", ()
    )
    requires: tuple[Name, ...] = field(
        "",
        "Components from other packages that it uses, each as `package:component`. It is refused "
        "where one is not installed. wattfront fills this in, and exports it.",
        (),
    )
    demand: NonNegativeSeries = field(
        "MW",
        "Total demand in each period. Buses share it by their loads. With areas, omit it.",
        (),
        series="demand",
        headings="load pd loaddemand powerdemand",
    )
    measures: Measures = field("", "Labels for the units of measure.", Measures())
    options: Any = None

    def demands(self) -> Iterator[tuple[str | None, tuple[float, ...]]]:
        """Yield (name, demands) for each area or bus that has its own power balance.

        The demands are in MW, one for each period. If the whole system has one balance, there is
        one pair, whose name is None.
        """
        yield None, self.demand

    def place_of(self, plant: Any) -> str | None:
        """Return the area or bus that a plant feeds, or None if the system has one balance."""
        return None

    def power_range(self, plant: Any) -> tuple[float, float]:
        """Return the least and the greatest output of a running plant, in MW.

        The plant must be of a type that can have a row in the B matrix of losses.
        """
        return plant.p_min, plant.p_max

    @property
    def place_table(self) -> str:
        """The name of the table whose rows can have their own power balance: `areas` or `buses`."""
        return "areas"

    @property
    def periods(self) -> int:
        """Number of periods."""
        _, demand = next(self.demands())
        return len(demand) if known(demand) else 0

    @property
    def total_demand(self) -> tuple[float, ...]:
        """Demand of the whole system in each period, in MW."""
        return tuple(map(sum, zip(*(demand for _, demand in self.demands()), strict=True)))

    @property
    def has_emission(self) -> bool:
        """Whether any plant has an emission curve."""
        every = (row for table in tables(type(self)) for row in rows(self, table))
        return any(getattr(row, "has_emission", False) for row in every)


def known(*values: object) -> bool:
    """Return whether none of the `values` is `UNREADABLE`, so that a check may use them."""
    return all(value is not UNREADABLE for value in values)


def rows(scenario: Component, table: str) -> Sequence[Any]:
    """Return the rows of the named table, or no rows if the table could not be read."""
    found = getattr(scenario, table)
    return found if known(found) else ()


def names(scenario: Component, table: str) -> dict[str, None] | None:
    """Return the names of a table's rows, in order, as the keys of a dictionary.

    Return None if the table, or any name in it, could not be read.
    """
    found = getattr(scenario, table)
    if known(found) and known(*(row.name for row in found)):
        return dict.fromkeys(row.name for row in found)
    return None


def holders(scenario: Component, owner: str) -> Iterator[tuple[Path, Any]]:
    """Yield (path, object) for each object that has the fields of the table or section `owner`.

    For a table, these objects are its rows. For a section, such as `market`, the object is the
    section, if the scenario has it. For an empty `owner`, it is the scenario itself.
    """
    if not owner:
        yield (), scenario
    elif specs(type(scenario))[owner].kind == "table":
        yield from (((owner, index), row) for index, row in enumerate(rows(scenario, owner)))
    elif (section := getattr(scenario, owner)) is not None and known(section):
        yield (owner,), section


_Function = TypeVar("_Function", bound=Callable[..., Any])


class Hook(Generic[_Function]):
    """A decorator that registers a function, such as a check, for a component.

    Each instance collects the functions for one purpose. For example, `check` collects the
    functions that look for inconsistent data.
    """

    def __init__(self) -> None:
        self._functions: dict[type, list[_Function]] = {}

    def __call__(self, component: type[Component]) -> Callable[[_Function], _Function]:
        def attach(function: _Function) -> _Function:
            self._functions.setdefault(component, []).append(function)
            return function

        return attach

    def of(self, scenario: Component) -> Iterator[_Function]:
        """Yield the functions that are registered for any component of `scenario`."""
        for component in type(scenario).__mro__:
            yield from self._functions.get(component, ())


completion: Hook[Callable[[Any], dict[str, Any]]] = Hook()
"""`@completion(MyComponent)` marks a function that fills in what the user may leave out. The
function takes the scenario and returns new values for top-level fields. It runs before the checks.
Like a check, it must ask whether a value is `known` before using it."""

check: Hook[Callable[[Any], Iterator[Fault]]] = Hook()
"""`@check(MyComponent)` marks a function that takes the scenario and yields a `Fault` for each
inconsistency. It also runs when some values could not be read, so that all errors are reported at
once. It must therefore ask whether a value is `known` before using it."""

oddity: Hook[Callable[[Any], Iterator[Fault]]] = Hook()
"""`@oddity(MyComponent)` marks a function that takes a valid scenario and yields a `Fault` for each
value that is probably mistyped. Each becomes a warning."""

idle: Hook[Callable[[Any, Path], str | None]] = Hook()
"""`@idle(MyComponent)` marks a function that takes the scenario and the path of a value. It returns
the reason why that value has no effect on the problem, or None if it has one. `--set` refuses a
value without effect. If a field only needs one option or table, declare that as its `needs`
instead."""

copy_rule: Hook[Callable[[Any, int], dict[str, Any]]] = Hook()
"""`@copy_rule(MyComponent)` marks a function that takes the scenario and a number of `copies`. It
returns a dictionary of new values for the top-level fields that cannot be copied by repeating rows
and scaling numbers (see `grows`), such as the B matrix. It raises `ValueError` if the scenario
cannot be copied."""


def complete(scenario: Component) -> None:
    """Fill in what the user left out, by running the `@completion` functions on `scenario`.

    This changes the frozen scenario in place, so call it only while the scenario is being built.
    """
    for rule in completion.of(scenario):
        for attribute, value in rule(scenario).items():
            object.__setattr__(scenario, attribute, value)
