"""Notes on a model's results: what to show and how, and under which headings papers print it.

A pattern for headings is a regular expression that must match a whole heading. The heading is first
put in lower case, and stripped of its unit and of all but its letters and digits. For example,
`P_G1 (MW)` is matched as `pg1`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from pyomo.environ import ConcreteModel

from wattfront.models.special import SpecialResult

Drawing = Literal["stacked", "lines", "switches"]
"""How a table is drawn over time: stacked under the demand that it `supplies`, as a line for each
name, or as a bar in each period in which the value is 1."""


@dataclass(frozen=True)
class Numbering:
    """Headings made of a prefix and a number from 1, such as `P1` or `Q3`."""

    prefixes: str
    """A regular expression for what stands before the number. It is matched against the heading in
    lower case, without its unit and with only its letters and digits."""
    names: tuple[str, ...] = ()
    """The names to which the numbers 1, 2, ... refer, such as ("G1", "G2"). If this is empty, the
    numbers refer to all the names of the table that no other numbering lists."""
    number_optional: bool = False
    """Whether the prefix without a number is accepted as a heading, if there is only one name."""


@dataclass(frozen=True)
class Flows:
    """Headings made of a prefix and two places, such as `T21` for the flow from area 2 to area 1.

    A heading that names the places in the opposite order gives the flow with the opposite sign.
    """

    prefixes: str
    ends: Mapping[str, tuple[str, str]]
    """For each name, the places that a positive flow leaves and enters."""
    places: tuple[str, ...]
    """All places, in the order in which papers number them."""


@dataclass(frozen=True)
class Sites:
    """Headings made of a prefix and a place in a network, such as `QC10` (bus 10) or `T6-9`.

    They take precedence over the numberings of any table. If a heading has one of these prefixes
    but matches no place, the audit asks the user about it, since the claim may be for another
    network.
    """

    table: str
    symbol: str
    """The usual prefix, as messages write it."""
    prefixes: str
    """A regular expression for what stands before the first number."""
    places: Mapping[str, tuple[int, ...]]
    """For each name of the table, in order, a tuple with the number of its bus. For a branch, the
    tuple has the numbers of the two buses that it joins."""
    numbers: Mapping[str, int] = field(default_factory=dict)
    """Another number by which papers call each name, such as the row of a branch."""


@dataclass(frozen=True)
class TableStyle:
    """How one result table is shown, and under which headings papers print it."""

    title: str
    """Its title in reports and figures."""
    drawing: Drawing = "lines"
    """How it is drawn over time: as `lines`, `stacked` under a demand, or as on/off `switches`."""
    numberings: tuple[Numbering, ...] = ()
    """The numbered headings under which an audit finds its values."""
    flows: Flows | None = None
    """The headings of its values, if they are flows between places."""
    bare_names: bool = False
    """Whether a name by itself, such as `G1`, heads a column of this table."""
    supplies: str = ""
    """The name of the demand that the table's values help to meet: `demand` for power, or
    `heat_demand`. It is empty if the values are not part of a supply."""
    all_or_none: bool = False
    """Whether a claim that gives one of its values must give them all."""
    abridged: bool = False
    """Whether the terminal may leave out some of the table's plants, buses or lines, if there are
    many. It then shows the most informative ones."""
    limits: Mapping[str, float] = field(default_factory=dict)
    """For each name, the greatest size that its values may have, in either direction."""
    full: Mapping[str, float] = field(default_factory=dict)
    """For each name, the value that a paper means by 100%, such as the capacity of a store."""


@dataclass(frozen=True)
class Labels:
    """A result table whose values are texts, such as the fuel that each unit burns.

    `component` names an expression of the model. Each of its values is an index into `texts`.
    """

    component: str
    texts: tuple[str, ...]

    def text(self, place: float) -> str:
        """Return the text whose index is `place`, or an empty string if that is out of range."""
        return self.texts[round(place)] if -0.5 < place < len(self.texts) - 0.5 else ""


DISPATCH = TableStyle(
    "Output",
    "stacked",
    (Numbering(r"|p|g|u|x|pg|ps|pt|pgt|p?tg|pth|gn|gen|generator|unit|thermal|power"),),
    bare_names=True,
    supplies="demand",
    all_or_none=True,
)
"""The style of the table `dispatch`, which every model has."""

TOTALS = {
    "cost": r"(fuel|generation|generating|production|operating|operation)?costs?|fc|tc|ct|ft|tfc",
    "emission": r"(nox|pollutant)?emissions?(level|output)?|nox|et|te|em",
    "profit": r"(net)?profits?",
    "revenue": r"revenues?",
    "loss": r"(real|active)?(power|transmission|line|system|network|p)?loss(es)?|pl|tl",
    "demand": r"(load|power)?demand|load|pd",
}
"""The pattern of the headings under which papers print each usual total. A pattern applies to any
model that has a total of that name."""


@dataclass
class Outputs:
    """What a model's components record about its results, for reports and audits to read.

    Pyomo's variables, expressions and constraints are held by name, so the record survives
    `model.clone()`.
    """

    tables: dict[str, list[str]] = field(default_factory=dict)
    """For each result table, such as `dispatch` or `loss`, the names of the variables or
    expressions that it shows. Each is indexed by (name, period) or by period alone."""

    labels: dict[str, Labels] = field(default_factory=dict)
    """The result tables that hold texts, such as `fuel`. They are shown after those of numbers."""

    special: dict[str, SpecialResult] = field(default_factory=dict)
    """The results that carry their own checks and figures, by key (`region`, `wind`)."""

    prices: dict[str, str] = field(default_factory=dict)
    """For each price, such as `demand`, the name of the constraint whose multipliers give it. The
    price is the change in the objective when the constraint's bound rises by one."""

    on_request: set[str] = field(default_factory=set)
    """The objectives that are optimised only if a caller names them."""

    hidden: list[str] = field(default_factory=list)
    """Variables that follow from the tables, and are not shown."""

    states: list[str] = field(default_factory=list)
    """Variables, such as bus angles, that a system of linear equalities determines once all other
    variables are known."""

    controls: list[str] = field(default_factory=list)
    """Variables that metaheuristics search, and that are never computed from an equality. Each is
    named as a whole (`tap`) or by one member (`power[G2,1]`). If no `dependents` are named,
    Newton's method solves every equality that contains a control, and wattfront chooses the
    variables to solve them for."""

    dependents: list[str] = field(default_factory=list)
    """Variables that Newton's method computes from the equalities, starting at their initial
    values. They are named as `controls` are. A member that is also a control is searched."""

    equations: str = "the model's equalities"
    """The words that an audit uses for the equalities from which the dependent variables are
    computed, such as "the power flow"."""

    implied_bounds: list[str] = field(default_factory=list)
    """Variables whose bounds follow from the constraints. Reports do not mention these bounds."""

    units: dict[str, str] = field(default_factory=dict)
    """The unit of measure of each variable, expression, constraint and objective, by its name."""

    power: str = "MW"
    """The unit in which the model states power."""

    styles: dict[str, TableStyle] = field(default_factory=lambda: {"dispatch": DISPATCH})
    """The style of each result table. Use `style`, which also covers tables that have none."""

    totals: dict[str, str] = field(default_factory=TOTALS.copy)
    """For the name of an objective, a table or a demand, such as `cost` or `loss`, a regular
    expression for the headings under which papers print its total."""

    not_hourly: list[str] = field(default_factory=list)
    """Variables, such as starts, whose terms count toward a total but not toward any one hour."""

    breaches: dict[str, str] = field(default_factory=dict)
    """For some constraints, the phrase that follows the constraint's name when it is violated, in
    place of the usual "over" or "short". In the phrase, `{size}` stands for the size of the
    violation, and `{how}` for the size with its direction."""

    subjects: dict[str, str] = field(default_factory=dict)
    """A map from the names of some members of variables and constraints to the words that an audit
    uses for the limited quantity, such as "the voltage at bus 12"."""

    circles: list[str] = field(default_factory=list)
    """Constraints of the form (x² + y²) / 2r ≤ r / 2. An audit gives their violation as the
    distance of the point from the circle."""

    sites: list[Sites] = field(default_factory=list)
    """The headings that name quantities by where they are in a network."""

    conventions: list[dict[str, str]] = field(default_factory=list)
    """Changes of options under which some papers state the same system, such as `{"volume_at":
    "start"}`. Each entry can be passed to `Scenario.with_options`."""

    other_forms: dict[str, str] = field(default_factory=dict)
    """A map from the key of another form in which papers print a table to that table's key, such as
    `charged` to `storage`. Audits read these forms, but results do not show them. Each form's
    headings are in `styles`, under its key."""

    parts: dict[str, tuple[str, str]] = field(default_factory=dict)
    """For a table of signed values, the keys in `other_forms` of its positive and its negative
    part. For example, `storage` maps to ("discharged", "charged")."""

    formulas: dict[str, str] = field(default_factory=dict)
    """For some hidden variables, the name of an expression with the same index that gives their
    values from variables that papers print."""

    def style(self, table: str) -> TableStyle:
        """Return the style of a table. One that has none is titled by its key."""
        return self.styles.get(table) or TableStyle(table)

    def unit(self, table: str) -> str:
        """Return the unit of measure of a table, or an empty string."""
        return next((self.units.get(name, "") for name in self.tables.get(table, ())), "")

    def numberings(self, table: str, names: Sequence[str]) -> list[Numbering]:
        """Return the numberings of a table, with each empty `Numbering.names` filled in.

        An empty one gets those of the table's `names` that no other numbering lists.
        """
        numberings = self.style(table).numberings
        listed = {name for each in numberings for name in each.names}
        rest = tuple(name for name in names if name not in listed)
        return [replace(each, names=each.names or rest) for each in numberings]


def outputs(model: ConcreteModel) -> Outputs:
    """Return the `Outputs` of `model`, or an empty `Outputs` if the model has none."""
    notes = getattr(model, "outputs", None)
    return notes if isinstance(notes, Outputs) else Outputs()
