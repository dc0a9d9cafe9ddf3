"""Text, numbers, names and expressions as MATLAB and Octave read them.

Users' text reaches a file only through `comment`, `quoted` and `Identifiers`, so it cannot become
code.
"""

import re
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from wattfront import tolerances
from wattfront.compiler.operators import OPERATORS
from wattfront.repair.newton import ITERATIONS
from wattfront.tables.writing import number_text

WIDTH = 100

KEYWORDS = frozenset(
    """break case catch classdef continue do else elseif end end_try_catch end_unwind_protect
    endarguments endclassdef endenumeration endevents endfor endfunction endif endmethods endparfor
    endproperties endspmd endswitch endwhile for function global if otherwise parfor persistent
    return spmd switch try until unwind_protect unwind_protect_cleanup while""".split()  # noqa: SIM905
)

LOCAL_FUNCTIONS = {
    "named": """\
function t = named(numbers, names)
% Return a struct that has each column of a table as a row vector, under the column's name.
t = cell2struct(num2cell(numbers.', 2), names(:), 1);
end""",
    "weights": """\
function W = weights(from, to, values, inputs, outputs)
% Return the matrix W with which y * W adds values(k) * y(:, from(k)) to column to(k), for all k.
W = sparse(from, to, values, inputs, outputs);
if min(inputs, outputs) == 1
  W = full(W);
end
end""",
    "newton": f"""\
function [x, diverged] = newton(residuals, x, diverged, t, d)
% Solve residuals(x, d) = 0 for the columns t.column of each row of x, starting from t.start.
% Where that fails, the columns become NaN, and the row is marked as diverged.
warnings = [warning('off', 'MATLAB:singularMatrix'), warning('off', 'Octave:singular-matrix'), ...
  warning('off', 'MATLAB:nearlySingularMatrix'), warning('off', 'Octave:nearly-singular-matrix')];
k = t.column;
x(:, k) = repmat(t.start, size(x, 1), 1);
step = zeros(size(x, 1), numel(k));
active = find(~diverged);
for iteration = 1:{ITERATIONS}
  if isempty(active)
    break
  end
  r = residuals(x(active, :), d);
  slopes = jacobian_entries(residuals, x(active, :), t, d);
  for i = 1:numel(active)
    if all(isfinite([r(i, :), slopes(i, :)]))
      J = sparse(t.equality, t.unknown, slopes(i, :), numel(k), numel(k));
      step(active(i), :) = full(J \\ r(i, :).').';
      x(active(i), k) = x(active(i), k) - step(active(i), :);
    else
      % The step has left the domain of a function such as log, so half of it is taken back.
      step(active(i), :) = step(active(i), :) / 2;
      x(active(i), k) = x(active(i), k) + step(active(i), :);
    end
  end
  % A point that had converged has now taken one more step, which leaves only rounding errors.
  active = active(~all(abs(r) <= {tolerances.ROW_MET!r}, 2));
end
diverged = diverged | ~all(abs(residuals(x, d)) <= {tolerances.WORKING_FEASIBILITY!r}, 2);
x(diverged, k) = NaN;
warning(warnings);
end

function slopes = jacobian_entries(residuals, x, t, d)
% Return the entries of the Jacobian for each row of x, by central differences, which are exact
% for quadratic equalities. The unknowns of one group share no equality, so they move together.
points = size(x, 1);
groups = max(t.group);
width = 1e-6 * (abs(x(:, t.column)) + 1e-2);
shift = zeros(points * groups, size(x, 2));
shift(:, t.column) = repmat(width, groups, 1) .* kron((1:groups).' == t.group, ones(points, 1));
copies = repmat(x, groups, 1);
change = reshape(residuals(copies + shift, d) - residuals(copies - shift, d), points, []);
slopes = change(:, t.group(t.unknown) + groups * (t.equality - 1)) ./ (2 * width(:, t.unknown));
end""",
    "real_or_nan": """\
function y = real_or_nan(y)
% Replace complex numbers, such as the root of a negative number, by NaN.
if ~isreal(y)
  y(imag(y) ~= 0) = NaN;
  y = real(y);
end
end""",
    "holds": """\
function y = holds(relation, value)
% Return 1 where the value is in this relation to zero, and 0 where it is not.
y = double(relation(value, 0));
y(isnan(value)) = NaN;
end""",
    "choose": """\
function y = choose(condition, yes, no)
% Return yes where the condition holds, and no where it does not.
blank = zeros(size(condition + yes + no));
condition = condition + blank;
yes = yes + blank;
y = no + blank;
y(condition ~= 0) = yes(condition ~= 0);
y(isnan(condition)) = NaN;
end""",
}
"""The functions that a file may call. It holds only those that it does call."""


def number(value: float) -> str:
    """Return the shortest code for exactly this number."""
    return number_text(value + 0.0).replace("inf", "Inf").replace("nan", "NaN")


def one_line(text: str) -> str:
    """Return `text` with a space for each line break or other character that cannot be printed."""
    return "".join(each if each.isprintable() else " " for each in text)


def comment(text: str, indent: str = "") -> list[str]:
    """Return the lines of a comment."""
    lines = textwrap.wrap(one_line(text), WIDTH - 2 - len(indent), break_on_hyphens=False)
    return [f"% {indent}{line}" for line in lines]


def quoted(text: str) -> str:
    """Return the code for a text. One that cannot be printed is given by its bytes."""
    if text.isprintable():
        return "'" + text.replace("'", "''") + "'"
    return f"native2unicode(uint8({list(text.encode(errors='replace'))}), 'UTF-8')"


def listing(start: str, items: Iterable[str], end: str) -> list[str]:
    """Return the lines of a statement that lists `items` between `start` and `end`."""
    lines = [start]
    for place, item in enumerate(items):
        lines[-1] += ", " if place else ""
        if place and len(lines[-1]) + len(item) > WIDTH - 5:
            lines[-1:] = [lines[-1] + "...", "  "]
        lines[-1] += item
    return [*lines[:-1], lines[-1] + end]


def vector(target: str, values: Iterable[float]) -> list[str]:
    """Return the lines that assign a row vector to `target`."""
    return listing(f"{target} = [", map(number, values), "];")


def texts(target: str, values: Iterable[str]) -> list[str]:
    """Return the lines that assign a cell array of texts to `target`."""
    return listing(f"{target} = {{", map(quoted, values), "};")


def places(columns: Sequence[int]) -> str:
    """Return MATLAB code for 0-based indices: [0, 1, 2, 5] becomes `[1:3, 6]`."""
    runs: list[list[int]] = []
    for column in columns:
        if runs and column == runs[-1][1]:
            runs[-1][1] += 1
        else:
            runs.append([column + 1, column + 1])
    parts = [f"{first}:{last}" if last > first else str(first) for first, last in runs]
    return parts[0] if len(parts) == 1 else "\n".join(listing("[", parts, "]"))


def table(
    headings: Sequence[str], columns: Iterable[Iterable[float]], labels: Iterable[str]
) -> list[str]:
    """Return the lines of a matrix under its headings, with a label beside each row."""
    cells = [[heading, *map(number, own)] for heading, own in zip(headings, columns, strict=True)]
    widths = [max(map(len, column)) for column in cells]
    head, *rows = ("  ".join(map(str.rjust, row, widths)) for row in zip(*cells, strict=True))
    body = [f"  {row}  % {one_line(label)}" for row, label in zip(rows, labels, strict=True)]
    return [f"% {head}", *body]


def statement(code: str) -> list[str]:
    """Return the lines of a statement, continued with `...` where it is too long.

    The statement must hold no quoted text, since a line could be broken inside it.
    """
    lines = textwrap.wrap(
        code, WIDTH - 4, subsequent_indent="    ", break_long_words=False, break_on_hyphens=False
    )
    return [f"{line} ..." for line in lines[:-1]] + lines[-1:]


class Identifiers:
    """Makes valid and distinct identifiers from any names."""

    def __init__(self) -> None:
        self._taken: set[str] = set()

    def new(self, prefix: str, name: str) -> str:
        """Return an unused identifier that starts with `prefix` and resembles `name`."""
        stem = "_".join([prefix, *re.findall("[A-Za-z0-9]+", name)])[:56]
        found, count = stem, 1
        while found in self._taken:
            count += 1
            found = f"{stem}_{count}"
        self._taken.add(found)
        return found


@dataclass(frozen=True)
class Code:
    """The text of a MATLAB expression on arrays, which can be combined with `+` and `*`.

    Running a term's `Shape` on such values gives its code. Adding 0, or multiplying by 1, leaves an
    expression unchanged.
    """

    text: str
    is_sum: bool = False

    def __add__(self, other: "Code") -> "Code":
        if other.text == "0":
            return self
        if other.is_sum:
            self, other = other, self
        term = other.as_factor
        joined = f"- {term[1:]}" if term.startswith("-") else f"+ {term}"
        return Code(f"{self.text} {joined}", is_sum=True)

    def __mul__(self, other: "Code") -> "Code":
        if other.text == "1":
            return self
        return Code(f"{self.as_factor} .* {other.as_factor}")

    @property
    def as_factor(self) -> str:
        """The text, in parentheses if it is a sum."""
        return f"({self.text})" if self.is_sum else self.text


def on_matlab(name: str, *arguments: Code) -> Code:
    """Apply the named operator to MATLAB expressions."""
    if name == "power" and arguments[1].text.isdecimal():  # A whole power is always real.
        base, exponent = (each.text for each in arguments)
        return Code(f"{base}.^{exponent}" if base.isalnum() else f"({base}).^{exponent}")
    return Code(str(OPERATORS[name].matlab).format(*(each.text for each in arguments)))
