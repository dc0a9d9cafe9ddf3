"""What all the tables of one reading share."""

from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property

from wattfront.scenarios.fields import Spec, all_fields
from wattfront.scenarios.reading import conversion
from wattfront.scenarios.reading.choices import Reading
from wattfront.scenarios.reading.headings import SERIES
from wattfront.scenarios.reading.report import ReadingReport
from wattfront.scenarios.schema import Scenario
from wattfront.tables import fold, read_label
from wattfront.tables.containers import Formula, Item


@dataclass
class Context:
    reading: Reading
    report: ReadingReport
    measures: dict[str, str] = field(default_factory=dict)
    """Labels for money and emission that headings have shown."""
    used: set[str] = field(default_factory=set)
    """The choices of `reading` that have had an effect."""
    matched: set[str] = field(default_factory=set)
    """The headings in `reading.columns` that some table has."""

    spare: list[Item] = field(default_factory=list)
    """What the source holds besides its tables, among which its demand and B may be."""
    peak: float | None = None
    """The greatest demand, if it is known before the units are read."""
    is_script: bool = False
    """Whether the source is a script, a data file or an object, and so has no fixed layout."""
    has_code: bool = False
    """Whether the units are variables of a program, whose formulas may give them any meaning."""
    formulas: tuple[Formula, ...] = ()
    """The lines of that program that seem to compute a cost."""
    unread: str = ""
    """The names of the source's variables that may matter and were not read."""
    borrowed_terms: dict[str, Item] = field(default_factory=dict)
    """The variables that were taken as `b0` and `b00` for their names alone."""
    borrowed_base: float | None = None
    """If B is a variable, whose scale the script may apply elsewhere: its likely base in MVA."""

    def is_target(self, text: str) -> bool:
        """Whether a column of any table may be read as `text`."""
        key = read_label(text).key
        return key in SERIES or any(fold(each.spec.key) == key for each in all_fields(Scenario))

    @cached_property
    def _columns(self) -> dict[str, str]:
        return {fold(heading) or heading: heading for heading in self.reading.columns or {}}

    def chosen_field(self, heading: str) -> str | None:
        """Return the field that the user gave for `heading`, with or without its unit."""
        if not self.reading.columns:
            return None
        given = self._columns.get(fold(heading) or heading)
        given = given or self._columns.get(read_label(heading).key)
        if given is None:
            return None
        self.matched.add(given)
        return self.reading.columns[given]

    def factor(self, spec: Spec, unit: str, place: str) -> Decimal:
        """Return what turns a value in `unit` into the unit of `spec`, and report any doubt."""
        try:
            by = conversion.factor(spec, unit, self.reading.base_mva)
        except ValueError as error:
            self.report.error(place, str(error))
            return Decimal(1)
        if doubt := conversion.doubt(spec, unit):
            self.report.note(place, doubt)
        if by != 1:
            self.used.add("base_mva")
            if unit and self.reading.base_mva is None:
                self.report.note(place, f"converted from {unit} to {spec.unit}")
        return by
