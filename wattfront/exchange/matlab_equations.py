"""The equations of a MATLAB function file, and the tables of coefficients that they read."""

from collections.abc import Iterable, Sequence
from string import ascii_lowercase

import numpy as np
from scipy import sparse

from wattfront._arrays import Floats, Ints
from wattfront.compiler import Structure
from wattfront.compiler.operators import OPERATORS
from wattfront.compiler.shapes import Shape
from wattfront.compiler.structure import Quadratic, Terms
from wattfront.exchange.controls import Controls, Family, Step
from wattfront.exchange.events import Events
from wattfront.exchange.matlab_syntax import (
    Code,
    Identifiers,
    comment,
    listing,
    number,
    on_matlab,
    places,
    quoted,
    statement,
    table,
    vector,
)

_Columns = dict[str, np.ndarray]
"""The columns of a table, by heading."""

_EVENTS = """\
e = d.events;
for r = 1:max(e.round)
  k = find(e.round == r);
  j = e.limits(k, :);
  limits = reshape(x * e.weights(:, j(:)) + e.constants(j(:).'), size(x, 1), numel(k), size(j, 2));
  x(:, e.column(k)) = min(max(e.sign(k) .* max(limits, [], 3), e.lower(k)), e.upper(k));
end"""


class Equations:
    """Writes the code that computes f, g and h from X.

    `code` holds the lines of the main function. `data` holds the lines that fill the struct `d`
    with coefficients, which run only once. `functions` holds the lines of the local functions that
    give the residuals for Newton's method.
    """

    def __init__(self, s: Structure, controls: Controls) -> None:
        self._s, self._identifiers = s, Identifiers()
        self.code: list[str] = []
        self.data: list[str] = []
        self.functions: list[str] = []
        self._variables(controls)
        self._output("f", "Objective", controls.objectives)
        self.code += ["if nargout < 2", "  return", "end"]
        self._output("g", "Constraint", controls.inequalities)
        self._output("h", "Constraint", controls.equalities)

    def _variables(self, controls: Controls) -> None:
        """Write the code that makes `x`, which has a column for every variable of the model."""
        s = self._s
        if len(controls.columns) == s.n:
            self.code += ["x = double(X);"]
        else:
            self.code += [
                "",
                "% x has all the variables of the model, in the order of p.variables.",
            ]
            self.code += [f"x = zeros(size(X, 1), {s.n});"]
            self.code += [f"x(:, {places(controls.columns.tolist())}) = X;"]
        if s.integer.any():
            self.code += [f"whole = {places(np.flatnonzero(s.integer).tolist())};"]
            self.code += ["x(:, whole) = round(x(:, whole));"]
        nonzero = controls.constant_values != 0
        if len(fixed := controls.constants[nonzero]):
            self.data += ["", *vector("d.fixed", controls.constant_values[nonzero])]
            self.code += [f"x(:, {places(fixed.tolist())}) = repmat(d.fixed, size(x, 1), 1);"]
        if len(controls.events.variables):
            self._events(controls.events)
        if iterates := any(step.newton for step in controls.steps):
            self.code += ["diverged = false(size(x, 1), 1);"]
        for place, step in enumerate(controls.steps, 1):
            family = step.equalities
            task = f"{family.name} for {self._kinds(step.variables)}"
            if iterates:  # Such steps join so many constraints that numbers make better names.
                step = step._replace(equalities=family._replace(name=f"step {place}"))
                task += f" (step {place})"
            if step.newton:
                self._iteration(step, task, step.newton.start)
            else:
                self._step(step, task)

    def _events(self, events: Events) -> None:
        """Write the loop that derives starts and the like from the integers."""
        own, names = events.variables, self._s.variable_names
        self.code += ["", *comment(
            f"Compute {self._kinds(own)} from the integers. Each variable takes the tightest of "
            "the limits that the constraints set on it."
        ), _EVENTS]  # fmt: skip
        limits = {f"limit{k}": column + 1 for k, column in enumerate(events.limits.T, 1)}
        columns: _Columns = {"column": own + 1, "round": events.round, "sign": events.sign}
        columns |= {"lower": events.lower, "upper": events.upper} | limits
        self._table("Variables that follow from the integers", columns, (names[i] for i in own))
        self.data += ["e = t;", *listing("e.limits = [", (f"t.{k}.'" for k in limits), "];")]
        self.data += vector("e.constants", events.constants)
        cells = events.weights.tocoo()
        columns = {"limit": cells.row + 1, "column": cells.col + 1, "weight": cells.data}
        self._table("The limits on those variables", columns, (names[i] for i in cells.col))
        size = f"{self._s.n}, {len(events.constants)}"
        self.data += [f"e.weights = sparse(t.column, t.limit, t.weight, {size});", "d.events = e;"]

    def _kinds(self, variables: Ints) -> str:
        """Return the names of the variables without their indices, each once."""
        names = (self._s.variable_names[each].partition("[")[0] for each in variables)
        return " and ".join(dict.fromkeys(names))

    def _step(self, step: Step, task: str) -> None:
        """Write the code that solves a linear step for its variables, which are still 0 in `x`."""
        family, own = step.equalities, places(step.variables.tolist())
        self.code += ["", *comment(f"Solve {task}, whose columns are still zero.")]
        name, linear = self._family("r", family)
        self.code += [f"k = {own};", f"x(:, k) = -{name} / {linear}(k, :);"]

    def _iteration(self, step: Step, task: str, start: Floats) -> None:
        """Write the call of Newton's method, its tables, and the function of its residuals."""
        family, own, s = step.equalities, step.variables, step.equalities.rows
        function = self._identifiers.new("residuals_of", family.name)
        field = self._field("unknowns_of", family.name)
        self.code += [
            "",
            *comment(f"Solve {task}, by Newton's method."),
            *statement(f"[x, diverged] = newton(@{function}, x, diverged, {field}, d);"),
        ]
        pattern = s.incidence[:, own]
        columns: _Columns = {"column": own + 1, "start": start, "group": _groups(pattern) + 1}
        title = f"The unknowns of {family.name}. Those of one group share no equality."
        self._table(title, columns, (s.variable_names[each] for each in own))
        rows, unknowns = pattern.nonzero()
        self.data += [
            "% Each entry of the Jacobian that can be nonzero has an equality and an unknown.",
            *vector("t.equality", rows + 1),
            *vector("t.unknown", unknowns + 1),
            f"{field} = t;",
        ]
        main, self.code = self.code, self.functions
        self.code += ["", f"function r = {function}(x, d)"]
        self.code += comment(f"Return the residuals of {family.name} for each row of x.")
        name = self._family("r", family)[0]
        self.code += [f"r = {name};", "end"]
        self.code = main

    def _output(self, letter: str, kind: str, families: Sequence[Family]) -> None:
        """Write the code of each family, and join their columns as the output `letter`."""
        names, first = [], 1
        for family in families:
            last = first + family.rows.m - 1
            span = f"{letter}(:, {first}:{last})" if last > first else f"{letter}(:, {first})"
            unit = f", in {family.unit}" if family.unit else ""
            self.code += ["", *comment(f"{kind} {family.name}{unit}: {span}")]
            names.append(self._family(letter, family)[0])
            first = last + 1
        joined = listing(f"{letter} = [", names, "];")
        if len(names) < 2:
            joined = [
                f"{letter} = {names[0]};" if names else f"{letter} = x(:, []);  % There is none."
            ]
        self.code += ["", *joined]
        if self.functions:
            self.code += [f"{letter}(diverged, :) = Inf;"]

    def _family(self, prefix: str, family: Family) -> tuple[str, str]:
        """Write the code that evaluates the rows of `family`.

        Return two MATLAB names: the variable that holds the rows' values, and the field of `d` that
        holds their linear coefficients.
        """
        s, name = family.rows, self._identifiers.new(prefix, family.name)
        q = s.quadratic
        linear = self._field(name, "linear")
        cells = s.linear.tocoo()
        parts = []
        if cells.nnz:
            self._matrix(linear, f"{family.name}: linear", s, cells.row, cells.col, cells.data)
            parts.append(f"x * {linear}")
        products = q.take(q.first != q.second)
        if s.m == 1 and len(np.union1d(q.first, q.second)) ** 2 <= 8 * len(products.rows) > 0:
            parts.append(self._quadratic_form(name, family))
            products = q.take(q.rows[:0])
        elif len((squares := q.take(q.first == q.second)).rows):
            field, title = self._field(name, "square"), f"{family.name}: square"
            self._matrix(field, title, s, squares.rows, squares.first, squares.weights)
            parts.append(f"x.^2 * {field}")
        parts = parts or [f"zeros(size(x, 1), {s.m})"]
        total = Code(" + ".join(parts)) + self._constant(name, family)
        self.code += statement(f"{name} = {total.text};")
        if len(products.rows):
            self._products(name, family, products)
        for terms in s.terms:
            self._terms(name, family, terms)
        return name, linear

    def _field(self, name: str, part: str) -> str:
        return "d." + self._identifiers.new(name[:40], part)

    def _constant(self, name: str, family: Family) -> Code:
        """Return the code for the constants of a family's rows."""
        constant = family.rows.constant
        if np.all(constant == constant[0]):
            return Code(number(constant[0]))
        field = self._field(name, "constant")
        self.data += ["", *comment(f"{family.name}: constants"), *vector(field, constant)]
        return Code(field)

    def _table(self, title: str, columns: _Columns, labels: Iterable[str]) -> None:
        """Write a table, as code that stores each of its columns in a field of the struct `t`."""
        self.data += [
            "",
            *comment(title),
            "t = named([",
            *table(list(columns), columns.values(), labels),
        ]
        self.data += listing("], {", map(quoted, columns), "});")

    def _labels(self, s: Structure, rows: Ints, variables: Iterable[Ints]) -> list[str]:
        """Return, for each entry of a table, the names of its variables and of its row."""
        slots = [[s.variable_names[each] for each in slot] for slot in variables]
        own = [", ".join(names) for names in zip(*slots, strict=True)]
        if s.m == 1:
            return own
        return [f"{names} in {s.row_names[row]}" for names, row in zip(own, rows, strict=True)]

    def _matrix(
        self, field: str, title: str, s: Structure, rows: Ints, columns: Ints, weights: Floats
    ) -> None:
        """Write the matrix that adds up weighted columns of `x` for each row of `s`."""
        cells: _Columns = {"row": rows + 1} if s.m > 1 else {}
        cells |= {"column": columns + 1, "weight": weights}
        self._table(f"{title} terms", cells, self._labels(s, rows, [columns]))
        to = "t.row" if s.m > 1 else "1"
        self.data += statement(f"{field} = weights(t.column, {to}, t.weight, {s.n}, {s.m});")

    def _quadratic_form(self, name: str, family: Family) -> str:
        """Write the symmetric matrix of a family with one row, such as the B matrix of the losses.

        Return the code that evaluates its quadratic form.
        """
        variables, matrix = family.rows.quadratic.matrix()
        field, x = self._field(name, "matrix"), self._columns(variables)
        if x is None:
            self.code += [f"k = {places(variables.tolist())};"]
            x = "x(:, k)"
        labels = (family.rows.variable_names[each] for each in variables)
        self.data += ["", *comment(f"{family.name}: quadratic terms"), f"{field} = ["]
        self.data += [*table(list(map(str, variables + 1)), matrix.T, labels), "];"]
        return f"sum(({x} * {field}) .* {x}, 2)"

    def _columns(self, variables: Ints) -> str | None:
        """Return the code for these columns of `x` if they are consecutive, and otherwise None."""
        if np.any(np.diff(variables) != 1):
            return None
        return "x" if len(variables) == self._s.n else f"x(:, {places(variables.tolist())})"

    def _products(self, name: str, family: Family, q: Quadratic) -> None:
        """Write the products of two different variables."""
        shape = Shape(("variable", "variable", "multiply"), (0, 1))
        variables, none = np.array([q.first, q.second]), np.empty((0, len(q.rows)))
        self._terms(name, family, Terms(shape, q.rows, q.weights, variables, none))

    def _terms(self, name: str, family: Family, terms: Terms) -> None:
        """Write a table and one statement that evaluate all the terms with the same formula."""
        s, count = family.rows, len(terms.rows)
        columns: _Columns = {"row": terms.rows + 1} if s.m > 1 else {}
        inputs, constants, named = [], [], []
        for slot, variables in enumerate(terms.variables, 1):
            heading = "column" if terms.univariate else f"column{slot}"
            columns[heading] = variables + 1
            text = self._columns(variables) or f"x(:, t.{heading})"
            if text != "x" and terms.shape.slots.count(slot - 1) > 1:
                short = heading.replace("column", "u")
                named.append(f"{short} = {text};")
                text = short
            inputs.append(Code(text))
        letters = iter([*ascii_lowercase, *(f"c{k}" for k in range(27, len(terms.constants) + 1))])
        for values in terms.constants:
            # A number that all terms share, such as an exponent, stands in the formula itself.
            if np.all(values == values[0]):
                constants.append(Code(number(values[0])))
            else:
                columns[letter := next(letters)] = values
                constants.append(Code(f"t.{letter}"))
        columns["weight"] = terms.weights
        term = terms.shape.run(inputs, constants, on_matlab)
        if not terms.shape.slots:
            term += Code(f"zeros(size(x, 1), {count})")

        used = [each for each in reversed(terms.shape.operations) if each in OPERATORS]
        field = self._field(name, " ".join(list(dict.fromkeys(used))[:2]) or "product")
        labels = self._labels(s, terms.rows, terms.variables)
        title = f"{family.name}: terms weight * {term.as_factor}"
        self._table(" ".join([title, "with", *named]) if named else title, columns, labels)
        to = "t.row" if s.m > 1 else "1"
        self.data += [f"t.weight = weights(1:{count}, {to}, t.weight, {count}, {s.m});"]
        self.data += [f"{field} = t;"]
        is_call = terms.shape.operations[-1] in OPERATORS and not term.is_sum
        values = term.text if is_call else f"({term.text})"
        self.code += [
            f"t = {field};",
            *named,
            *statement(f"{name} = {name} + {values} * t.weight;"),
        ]


def _groups(pattern: sparse.csr_array) -> Ints:
    """Return a group for each column, so that no two columns of a group have an entry in one row.

    One finite difference then gives the derivatives for all the columns of a group (Curtis, Powell
    and Reid, 1974).
    """
    clashes, group = sparse.csr_array(pattern.T @ pattern), np.full(pattern.shape[1], -1)
    for column, others in enumerate(np.split(clashes.indices, clashes.indptr[1:-1])):
        group[column] = np.setdiff1d(np.arange(len(others)), group[others])[0]
    return group
