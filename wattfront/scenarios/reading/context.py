"""The state that all steps share while one source is read."""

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
from wattfront.tables.measures import cents_factor, counted_in, is_currency, power_in


@dataclass
class Context:
    """The user's choices, the report, and what has been learnt about the source so far."""

    reading: Reading
    report: ReadingReport
    measures: dict[str, str] = field(default_factory=dict)
    """The labels that headings gave for the `currency` and the `emission`, such as `kg`."""
    power: str = "MW"
    """The unit of power in which the source says that the scenario is stated."""
    currency: str = ""
    """The currency that the source states among its measures, if any."""
    powers: dict[str, set[Decimal]] = field(default_factory=dict)
    """For each field of power or energy, the sizes in MW of the units that its headings state."""
    has_plant_columns: bool = False
    """Whether hourly values of a plant stand beside the demand."""
    used: set[str] = field(default_factory=set)
    """The fields of `reading` that have had an effect, such as `base_mva`."""
    matched: set[str] = field(default_factory=set)
    """The headings in `reading.columns` that some table has."""

    spare: list[Item] = field(default_factory=list)
    """The spare data: unused sheets, variables and rows, which may hold the demand or B."""
    peak: float | None = None
    """The greatest demand in MW, or None if it is not known before the units are read."""
    is_ac: bool = False
    """Whether the caller asks for the AC power flow."""
    is_script: bool = False
    """Whether the source is a script, a data file or an object, and so has no fixed layout."""
    has_code: bool = False
    """Whether the units are variables of a program, whose formulas may give them any meaning."""
    formulas: tuple[Formula, ...] = ()
    """The lines of the source's program that seem to compute a cost."""
    unread: str = ""
    """The names of the source's variables that may matter and were not read."""
    borrowed_terms: dict[str, Item] = field(default_factory=dict)
    """The variables that were taken as B0 and B00 only for their names, under `b0` and `b00`."""
    borrowed_base: float | None = None
    """The base in MVA to suggest if B turns out to be per unit.

    It is None unless B was read from a variable. A script may scale such a variable in its
    formulas, which are not read.
    """

    def is_target(self, text: str) -> bool:
        """Return whether `text` names a field or a series of any table of a scenario."""
        key = read_label(text).key
        return key in SERIES or any(fold(each.spec.key) == key for each in all_fields(Scenario))

    @cached_property
    def _columns(self) -> dict[str, str]:
        return {fold(heading) or heading: heading for heading in self.reading.columns or {}}

    def chosen_field(self, heading: str) -> str | None:
        """Return the field that the user gave for `heading` with `columns`, or None.

        The user may write the heading with or without its unit of measure.
        """
        if not self.reading.columns:
            return None
        given = self._columns.get(fold(heading) or heading)
        given = given or self._columns.get(read_label(heading).key)
        if given is None:
            return None
        self.matched.add(given)
        return self.reading.columns[given]

    def factor(self, spec: Spec, unit: str, place: str) -> Decimal:
        """Return the factor that converts a value in `unit` to the unit of the field `spec`.

        A conversion, or a unit that is not understood, is noted at `place`. If the unit cannot be
        converted, an error is reported and the factor is 1.
        """
        try:
            by = conversion.factor(spec, unit, self.reading.base_mva, self.power)
        except ValueError as error:
            self.report.error(place, str(error))
            return Decimal(1)
        if doubt := conversion.doubt(spec, unit, self.power):
            self.report.note(place, doubt)
        if spec.power_exponent == 1 and isinstance(size := power_in(unit), Decimal):
            self.powers.setdefault(spec.key, set()).add(size)
        if by != 1:
            self.used.add("base_mva")
        money = self._money_factor(unit, place) if spec.unit.startswith("$") else Decimal(1)
        if money != 1 or (by != 1 and unit and self.reading.base_mva is None):
            wanted = spec.unit.replace("MW", self.power).replace("$", self._currency or "$")
            self.report.note(place, f"converted from {unit} to {wanted}")
        return by * money

    @property
    def _currency(self) -> str:
        return self.currency or self.measures.get("currency", "")

    def _money_factor(self, unit: str, place: str) -> Decimal:
        """Return the factor that converts the money in `unit` to the scenario's currency.

        Only cents and whole units of one currency are converted. For any other pair, the factor is
        1 and the user gets a note. If the scenario has no currency yet, it takes that of `unit`.
        """
        if not is_currency(own := counted_in(unit)):
            return Decimal(1)
        if not self._currency:
            self.measures["currency"] = own
        if (by := cents_factor(own, self._currency)) is None:
            cause = (
                f"is in {own}, and the scenario in {self._currency}; the values are not converted"
            )
            self.report.note(place, cause)
        return by or Decimal(1)
