"""Read the columns that papers head with letters, such as a, b, c and α, β, γ.

`a` is the constant in some papers and the quadratic term in others. The order is taken from an
option, from the units of measure in the headings, or from magnitudes that make one order ordinary
and the other absurd. Without such evidence, the user is asked.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import permutations
from statistics import median

from wattfront.scenarios.reading.choices import Order, option
from wattfront.scenarios.reading.conversion import megawatts
from wattfront.scenarios.reading.headings import field_names, quantity_in
from wattfront.scenarios.reading.mapping import words
from wattfront.scenarios.reading.mapping.assignment import IGNORE, ColumnAssignment
from wattfront.scenarios.reading.mapping.magnitudes import Values, cost_score, emission_score, guess
from wattfront.scenarios.reading.mapping.pollutants import mentioned
from wattfront.scenarios.reading.report import arguments
from wattfront.scenarios.values import to_number
from wattfront.tables.measures import compact, degree, is_mass, is_money, power_in
from wattfront.tables.table import InputColumn

_TERMS = ("const", "linear", "quadratic")
_REMARKS = {
    "const": re.compile(r"constant|fixed|no.load", re.IGNORECASE),
    "linear": re.compile(r"linear|of [px]\w?(?![\w^²*])", re.IGNORECASE),
    "quadratic": re.compile(r"quadratic|squared|of [px]\w?(\^2|²|\*\*2)", re.IGNORECASE),
}
_LATIN_TRIPLES = (("a", "b", "c"), ("a0", "a1", "a2"), ("c0", "c1", "c2"))
_SYMBOL = re.compile(r"[a-z][\di]?")
_GREEK_TRIPLE = ("alpha", "beta", "gamma")
_VALVE = ("valve_amplitude", "valve_frequency")
_EXPONENTIAL = ("emission_exp_scale", "emission_exp_rate")
_VALVE_PAIRS = (("d", "e"), ("e", "f"))
_EXPONENTIAL_PAIRS = tuple(
    (scale, rate) for scale in ("eta", "xi", "zeta", "epsilon") for rate in ("delta", "lambda")
)

# The curvature is the quadratic term over the linear term at p_max, as a median over the units. The
# bundled systems have at most 2 for the cost and 5 for the emission. If the constant is mistaken
# for the quadratic coefficient, they have 300 and more.
_ORDINARY_CURVATURE = 20
_ABSURD_CURVATURE = 100
# In a straight curve, a constant below this share of the linear term at p_max is absurd.
_ABSURD_CONSTANT = 1e-3
# A phase of this many radians at p_max would mean about 100 valve points in one unit.
_ABSURD_PHASE = 300


@dataclass
class _LetterReader:
    """The state of reading the columns that are headed by letters, such as a, b, c.

    `letters` maps each letter that still lacks a field to its column. `readings` holds phrases that
    tell the user how the other letters were read.
    """

    found: ColumnAssignment
    letters: dict[str, InputColumn]
    readings: list[str] = field(default_factory=list)

    def take(self, *groups: tuple[str, ...]) -> list[InputColumn]:
        """Remove and return the columns of the first group of letters that is wholly present.

        Return an empty list if no group is.
        """
        for group in groups:
            if all(letter in self.letters for letter in group):
                return [self.letters.pop(letter) for letter in group]
        return []

    def has(self, *names: str) -> bool:
        return any(name in self.found.fields for name in names)

    def assign(self, names: list[str], columns: list[InputColumn], basis: str) -> None:
        """Read `columns` as the fields `names`.

        `basis` is the reason to tell the user, such as "by their magnitudes". If it is empty, the
        user is told nothing.
        """
        self.found.targets.update(zip(columns, names, strict=True))
        if basis:
            pairs = (f"{c.heading} as {name}" for c, name in zip(columns, names, strict=True))
            self.readings.append(f"{', '.join(pairs)} ({basis})")

    def magnitudes(self, *columns: InputColumn) -> list[list[float]]:
        """Return a list for each readable row: `p_max`, then the absolute value of each column.

        `p_max` is converted to the unit of power of `columns[1]`. If the table has no `p_max`, the
        result is empty.
        """
        limit = self.found.fields.get("p_max")
        rows: list[list[float]] = []
        if limit is None:
            return rows
        base, ratio = self.found.context.reading.base_mva, 1.0
        with suppress(ValueError):
            ratio = float(megawatts(limit.unit, base) / megawatts(columns[1].unit, base))
        for cells in zip(limit.cells, *(column.cells for column in columns), strict=True):
            with suppress(ValueError):  # A bad cell is reported when its column is read.
                p_max, *rest = (abs(to_number(cell, self.found.table.mark)) for cell in cells)
                rows.append([p_max * ratio, *rest])
        return rows


def _usual_letters(found: ColumnAssignment) -> dict[InputColumn, str]:
    """Return a map from each unassigned column that is headed by a letter to that letter.

    If a word in the heading, or a heading above it, says which quantity the column belongs to, the
    letter is translated to the usual one: a, b, c for the cost and α, β, γ for the emission. The
    letters of a named pollutant start with its name, as in `so2 alpha`.
    """
    letters: dict[InputColumn, str] = {}
    said: dict[str, list[InputColumn]] = {}
    is_own: set[str] = set()
    for column in found.free:
        if letter := words.letter_in(found.part, column.heading):
            letters[column], quantity = letter
            is_own.add(quantity)
            own = quantity if quantity != "valve" else ""
            if subject := own or _subject_of(found, column.group):
                said.setdefault(subject, []).append(column)
    for quantity, group in said.items():
        usual = _translation(quantity, {letters[column] for column in group})
        # A caption above all the letters may well name only some of them.
        if not usual or (len(group) == len(letters) and quantity not in is_own):
            continue
        prefix = "" if quantity in ("cost", "emission") else f"{quantity} "
        letters |= {c: prefix + usual.get(letters[c], letters[c]) for c in group}
    return letters | pollutant_triples(found)


def _translation(quantity: str, given: set[str]) -> dict[str, str]:
    """Map the letters `given` for one quantity to the usual ones: a, b, c or α, β, γ.

    The cost gets a, b, c, and any emission gets α, β, γ. The result is empty unless `given` holds
    exactly one complete set of three.
    """
    triples = [t for t in (*_LATIN_TRIPLES, _GREEK_TRIPLE) if given >= set(t)]
    if quantity != "cost" and not triples and given >= set("def"):
        triples = [("d", "e", "f")]
    if len(triples) != 1:
        return {}
    usual = dict(zip(triples[0], "abc" if quantity == "cost" else _GREEK_TRIPLE, strict=True))
    if quantity != "cost" and triples[0] == ("a", "b", "c") and "f" not in given:
        usual |= {"d": "eta", "e": "delta"}
    return usual


def pollutant_triples(found: ColumnAssignment) -> dict[InputColumn, str]:
    """Find each three columns that are headed by symbols and stand under a pollutant's name.

    Return a map from these columns to standard letters, such as `so2 alpha`, `so2 beta` and
    `so2 gamma`. The upper heading shows that they are that pollutant's polynomial, whichever
    letters the paper uses.
    """
    symbols: dict[str, list[InputColumn]] = {}
    for column in found.free:
        subject = _subject_of(found, column.group)
        if subject not in (None, "cost", "emission") and _SYMBOL.fullmatch(column.key):
            symbols.setdefault(str(subject), []).append(column)
    return {
        column: f"{name} {letter}"
        for name, columns in symbols.items()
        if len(columns) == len(_GREEK_TRIPLE)
        for column, letter in zip(columns, _GREEK_TRIPLE, strict=True)
    }


def _subject_of(found: ColumnAssignment, group: str) -> str | None:
    """Return the pollutant, `cost` or `emission` that an upper heading names, or None."""
    pollutant = mentioned(group)
    return pollutant if pollutant in words.quantities(found.part) else quantity_in(group)


def read_letters(found: ColumnAssignment) -> None:
    """Give fields to the columns that are headed by letters, where these fit a pattern."""
    reader, reading = _LetterReader(found, {}), found.context.reading
    for column, letter in _usual_letters(found).items():
        if first := reader.letters.get(letter):
            cause = f"gives {letter} again, after {first.label}"
            found.context.report.error(found.table.at(None, column), cause)
            found.targets[column] = IGNORE
        reader.letters.setdefault(letter, column)
    _release_lesser_costs(reader)
    cost, emission = _triples(reader)
    # One more letter may make the cost a cubic, which only the values can tell.
    is_longer = cost and cost[0].key[:1] == "a" and "d" in reader.letters and not reading.cost_order
    if is_longer and found.is_units and _is_cubic(found, [*cost, reader.letters["d"]]):
        cost, reader.letters = [], {k: c for k, c in reader.letters.items() if k != "d"}
    others = {
        q: reader.take(tuple(f"{q} {g}" for g in _GREEK_TRIPLE))
        for q in words.quantities(found.part)
    }
    for quantity, columns in (others | {"cost": cost, "emission": emission}).items():
        if columns:
            _read_triple(reader, quantity, columns)
    _read_pairs(reader, [quantity for quantity, columns in others.items() if columns])
    if reader.readings:
        found.note(None, "read " + "; ".join(reader.readings))
    if cost and emission:
        _compare_triples(found)


def _read_pairs(reader: _LetterReader, pollutants: list[str]) -> None:
    """Read the pairs of letters of the valve-point ripple and of each exponential emission term."""
    if not all(letter in reader.letters for letter in "def") and not reader.has(*_VALVE):
        _read_pair(reader, list(_VALVE), reader.take(*_VALVE_PAIRS))
    if not reader.has(*_EXPONENTIAL):
        _read_pair(reader, list(_EXPONENTIAL), reader.take(*_EXPONENTIAL_PAIRS))
    for name in pollutants:
        pairs = (tuple(f"{name} {letter}" for letter in pair) for pair in _EXPONENTIAL_PAIRS)
        _read_pair(reader, [f"{name}_exp_scale", f"{name}_exp_rate"], reader.take(*pairs))


def _release_lesser_costs(reader: _LetterReader) -> None:
    """Unassign a column such as `Cost`, if columns such as a, b, c give the cost polynomial."""
    found = reader.found
    named = [c for term in _TERMS for c in found.columns_of(f"cost_{term}")]
    triples = [t for t in (*_LATIN_TRIPLES, _GREEK_TRIPLE) if set(t) <= reader.letters.keys()]
    is_vague = all(
        words.read_heading(found.part, c.heading).words <= {"cost", "power"} for c in named
    )
    has_latin = bool(triples) and triples[0] != _GREEK_TRIPLE
    if len(named) < 3 and (has_latin or (is_vague and reader.letters.keys() & {"b", "beta"})):
        for column in named if found.chosen.isdisjoint(named) and not found.table.inline else ():
            del found.targets[column]


def _is_cubic(found: ColumnAssignment, columns: list[InputColumn]) -> bool:
    """Return whether the values of the four columns a, b, c and d look like a cubic cost."""
    known, values = found.known(), list(map(found.values, columns))
    if "p_max" not in known or not all(values):
        return False
    rest = [
        each for column in found.free if column not in columns and (each := found.values(column))
    ]
    numbers = dict(enumerate(each for each in (*values, *rest[:2]) if each))
    best = guess(numbers, known, ("cost_cubic", *(f"cost_{term}" for term in _TERMS)))
    is_lone = not any(column.key[:1] == "e" for column in found.free)
    return "cost_cubic" in best.fields.values() and (is_lone or best.fields.get(0) == "cost_cubic")


def _compare_triples(found: ColumnAssignment) -> None:
    """Tell the user if the columns read as the cost look like an emission, and the reverse.

    Some papers use α, β, γ for the cost and a, b, c for the emission.
    """
    known, fields = found.known(), found.fields
    pairs = [(f"cost_{term}", f"emission_{term}") for term in _TERMS]
    if not all(key in known for pair in pairs for key in (*pair, "p_max")):
        return
    columns = [fields[key] for pair in pairs for key in pair]
    if any(
        is_money(c.unit) or is_mass(c.unit) or quantity_in(c.heading + c.group) for c in columns
    ):
        return
    cost, emission = known["cost_linear"], known["emission_linear"]
    if emission.negative or not (cost.negative > 0.3 or 5 * cost.size < emission.size):
        return
    _offer_exchange(found, pairs)


def _offer_exchange(found: ColumnAssignment, pairs: list[tuple[str, str]]) -> None:
    """Tell the user that the columns of the cost and of the emission seem to be swapped.

    `pairs` holds each cost field with the matching emission field. A table that has only documented
    headings and raised no other question is read as it stands, with a note. For a script or any
    other table, the user is asked to confirm the swap.
    """
    fields = found.fields
    swapped = {fields[a]: b for pair in pairs for a, b in (pair, pair[::-1])}
    own, other = (", ".join(fields[pair[side]].heading for pair in pairs) for side in (0, 1))
    cause = f"{own} look like an emission, and {other} like a cost"
    is_documented = (
        not found.context.is_script
        and not found.context.report.questions
        and all(
            column.key in field_names(found.part) or column in swapped for column in found.targets
        )
    )
    if is_documented:
        swap = arguments({"columns": {column.heading: key for column, key in swapped.items()}})
        found.note(
            None,
            f"{cause}, but they are read the other way; to exchange them, give {' '.join(swap)}",
        )
        return
    found.ask(None, cause)
    found.by_values |= swapped.keys()
    for column, key in swapped.items():
        found.guess(column, key)


def _triples(reader: _LetterReader) -> tuple[list[InputColumn], list[InputColumn]]:
    """Remove the cost's and the emission's three columns from `reader`, and return the two lists.

    Either list is empty if the letters do not give that quantity.
    """

    def counts(columns: list[InputColumn], is_kind: Callable[[str], bool]) -> bool:
        return any(is_kind(column.unit) for column in columns)

    def named(quantity: str) -> bool:
        return reader.has(*(f"{quantity}_{term}" for term in _TERMS))

    cost = [] if named("cost") else reader.take(*_LATIN_TRIPLES)
    emission = [] if named("emission") else reader.take(_GREEK_TRIPLE)
    only_greek = not cost and not named("cost") and not counts(emission, is_mass)
    if only_greek or (counts(cost, is_mass) and counts(emission, is_money)):
        cost, emission = emission or reader.take(_GREEK_TRIPLE), cost
    if not emission and not named("emission"):
        if named("cost") and reader.found.context.reading.emission_order:
            emission = reader.take(*_LATIN_TRIPLES)
        last = [reader.letters[letter] for letter in "def" if letter in reader.letters]
        if reader.found.context.reading.emission_order or counts(last, is_mass):
            emission = emission or reader.take(("d", "e", "f"))
    return cost, emission


def _read_triple(reader: _LetterReader, quantity: str, columns: list[InputColumn]) -> None:
    """Give three columns the constant, linear and quadratic fields of `quantity`.

    Their order comes from the user's option, their units of measure or their magnitudes. The user
    is asked if these do not tell, or if comments in the file give another order.
    """
    found, keyword = reader.found, "cost_order" if quantity == "cost" else "emission_order"
    found.context.used.add(keyword)
    given: Order | None = getattr(found.context.reading, keyword)
    stated, evident = _order_by_units(columns), _order_by_magnitudes(reader, columns)
    letters = ", ".join(column.heading for column in columns)
    apparent = stated or evident
    order, basis = given or apparent, ""
    said = None if given else _terms_by_remarks(columns)
    if said and said != _terms_in_order(order):
        found.ask(None, f"the comments beside {letters} give their order as {', '.join(said)}")
        _guess_terms(found, quantity, columns, said)
        return
    if not order and "p_max" not in found.fields and found.is_units:
        return  # The limits are unknown too, so all will be guessed from the values.
    if given:
        basis = f"as {keyword} says"
        if apparent not in (None, given):
            found.note(None, f"{keyword} is {given}, but {letters} look {apparent}")
    elif order and evident in (None, order):
        basis = "by the units in the headings" if stated else "by their magnitudes"
    else:
        why = "headings and magnitudes disagree" if order else "their magnitudes do not show which"
        if (order := _ask_order(found, quantity, columns, keyword, why)) is None:
            return
    reader.assign([f"{quantity}_{term}" for term in _terms_in_order(order)], columns, basis)


def _terms_in_order(order: Order | None) -> tuple[str, ...]:
    return _TERMS[::-1] if order == "quadratic-first" else _TERMS


def _guess_terms(
    found: ColumnAssignment, quantity: str, columns: list[InputColumn], terms: tuple[str, ...]
) -> None:
    for column, term in zip(columns, terms, strict=True):
        found.guess(column, f"{quantity}_{term}")


def _ask_order(
    found: ColumnAssignment, quantity: str, columns: list[InputColumn], keyword: str, why: str
) -> Order | None:
    """Ask whether three lettered columns start with the constant, and return the likeliest order.

    `keyword` is `cost_order` or `emission_order`, and `why` tells the user why the order is
    unclear. Return None if that keyword cannot express the likeliest order, as when the linear term
    is not in the middle. A field is then suggested for each column separately.
    """
    letters = ", ".join(column.heading for column in columns)
    found.ask(
        None,
        f"{letters} may start with the constant or with the quadratic term, and {why}; "
        f"give {option(keyword)} as constant-first or quadratic-first",
    )
    terms = _likeliest_terms(found, quantity, columns)
    found.by_values |= set(columns)
    if terms[1] != "linear" or keyword in found.orders:
        _guess_terms(found, quantity, columns, terms)
        return None
    order: Order = "constant-first" if terms[0] == "const" else "quadratic-first"
    found.orders[keyword] = order
    return order


def _likeliest_terms(
    found: ColumnAssignment, quantity: str, columns: list[InputColumn]
) -> tuple[str, ...]:
    """Return the likeliest term, such as `linear`, of each of three columns, by their values."""
    top = found.values(found.fields.get("p_max"))
    values: list[Values] = [each for column in columns if (each := found.values(column))]
    if top is None or len(values) < 3:
        return _TERMS
    if base := found.context.reading.base_mva:
        top = top.times(1 / base if power_in(found.fields["p_max"].unit) == 1 else 1)

    def score(terms: tuple[str, ...]) -> float:
        const, linear, quadratic = (values[terms.index(term)] for term in _TERMS)
        if quantity != "cost":
            fit = emission_score(const, linear, quadratic, top.size)
        else:
            fit = cost_score(
                {
                    "p_max": top,
                    "cost_const": const,
                    "cost_linear": linear,
                    "cost_quadratic": quadratic,
                }
            )
        return fit - 3 * (terms[1] != "linear")

    return max(permutations(_TERMS), key=score)


def terms_in(remark: str) -> list[str]:
    """Return the terms of a polynomial that a comment mentions, such as `linear`."""
    return [term for term, pattern in _REMARKS.items() if pattern.search(remark)]


def _terms_by_remarks(columns: list[InputColumn]) -> tuple[str, ...] | None:
    """Return the term of each column if their comments each name a different one, or else None."""
    said = [terms_in(column.remark) for column in columns]
    terms = tuple(each[0] for each in said if len(each) == 1)
    return terms if len(set(terms)) == len(columns) else None


def _order_by_units(columns: list[InputColumn]) -> Order | None:
    """Return the order that three columns' units of measure show, or None if they show none."""
    # Papers often drop the square from $/MW²h, so only the two ends are compared.
    first, middle, last = (degree(column.unit) for column in columns)
    if first == last or middle in (0, 2):
        return None
    if first == 0 or last == 2:
        return "constant-first"
    return "quadratic-first" if last == 0 or first == 2 else None


def _order_by_magnitudes(reader: _LetterReader, columns: list[InputColumn]) -> Order | None:
    """Return the order that gives an ordinary curve if the other gives an absurd one, or None."""
    every_row = reader.magnitudes(*columns)
    if every_row and all(first == last for _, first, _, last in every_row):
        return "constant-first"  # Both orders give the same curve.
    if not (rows := [row for row in every_row if row[0] * row[2] > 0]):
        return None

    def judge(const: int, quadratic: int) -> str:
        curvature = median(row[quadratic] * row[0] / row[2] for row in rows)
        constant = median(row[const] / (row[2] * row[0]) for row in rows)
        if curvature >= _ABSURD_CURVATURE or (curvature == 0 and 0 < constant < _ABSURD_CONSTANT):
            return "absurd"
        return "ordinary" if curvature <= _ORDINARY_CURVATURE else "possible"

    verdicts: dict[tuple[str, str], Order] = {
        ("ordinary", "absurd"): "constant-first",
        ("absurd", "ordinary"): "quadratic-first",
    }
    return verdicts.get((judge(1, 3), judge(3, 1)))


def _read_pair(reader: _LetterReader, names: list[str], columns: list[InputColumn]) -> None:
    """Give two columns the fields of a sine or exponential term: its factor and its rate.

    Papers print the factor first, so that order is assumed unless the units of measure or the
    magnitudes contradict it.
    """
    if not columns:
        return
    first, second = (degree(c.unit) == 1 or "rad" in compact(c.unit) for c in columns)
    rows = [row for row in reader.magnitudes(*columns) if all(row)]
    phases = [median(row[0] * row[index] for row in rows) if rows else 0 for index in (1, 2)]
    if first != second:
        backwards, basis = first, "by the units in the headings"
    elif phases[0] < _ABSURD_PHASE <= phases[1] and names[0] == "valve_amplitude":
        backwards, basis = True, "by their magnitudes"
    else:
        backwards, basis = False, "as is usual"
    reader.assign(names[::-1] if backwards else names, columns, basis)
