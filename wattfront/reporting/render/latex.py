"""Tables for a paper. They need `\\usepackage{booktabs}`, and `longtable` if they are long."""

import math
import re
import textwrap
import unicodedata

from wattfront._text import printable
from wattfront.reporting.document import Grid, Table
from wattfront.reporting.render.text import column_blocks

_LONG = 45
"""The most lines of a table that fit on one page."""

_MOST_FLOATS = 12
"""The most floating tables to write, since LaTeX can keep only a few waiting for a place."""

_LINE = {"small": 35.5, "footnotesize": 38.5}
"""The line width of the standard `article` class at 10 to 12 points, in ems of each font size."""

_PADDING = 0.8
"""The space that is added to the width of each column, in ems."""

_PARAGRAPH = 16.0
"""The widest column of text, in ems. Longer text is wrapped into paragraphs of this width."""

_GREEK = dict(
    zip(
        "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ",
        "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho "  # noqa: SIM905
        "sigma tau upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi "
        "Psi Omega".split(),
        strict=True,
    )
)
_ESCAPES = str.maketrans(
    {sign: "\\" + sign for sign in "#$%&_{}"}
    | {letter: f"$\\{name}$" for letter, name in _GREEK.items()}
    | {sign: f"{{{sign}}}" for sign in "[]*`"}  # After \\ or a rule, these would be its options.
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        '"': r"\texttt{\char34}",
        "−": "$-$",
        "≤": r"$\leq$",
        "≥": r"$\geq$",
        "≈": r"$\approx$",
        "∞": r"$\infty$",
    }
)


def escape(text: str) -> str:
    """Return LaTeX that prints `text`. Scripts other than Latin and Greek need XeLaTeX."""
    escaped = printable(unicodedata.normalize("NFC", text)).translate(_ESCAPES)
    return re.sub(r"-(?=-)", "-{}", escaped)


def latex_text(table: Table, label: str) -> str:
    """Return the LaTeX for a table and its caption. `label` has only letters, digits and hyphens.

    Columns that do not fit the line continue in another part below, which repeats the first column.
    """
    (grid,) = table.grids("page")
    columns = range(len(grid.numeric))
    cells = [max((_ems(row[i]) for row in grid.rows), default=0.0) for i in columns]
    prose = {i for i in columns if cells[i] > _PARAGRAPH and not grid.numeric[i]}
    stacks = [_stacked(heading, width) for heading, width in zip(grid.headings, cells, strict=True)]
    widths = [
        _PADDING + max([_PARAGRAPH if i in prose else cells[i], *map(_ems, stacks[i])])
        for i in columns
    ]
    size = "small" if sum(widths) <= _LINE["small"] else "footnotesize"
    parts = column_blocks(widths, 0, _LINE[size])
    lines = sum(max(math.ceil(_ems(row[i]) / _PARAGRAPH) for i in columns) for row in grid.rows)
    long = lines > _LONG or len(parts) > _MOST_FLOATS

    font = f"\\{size}\\setlength{{\\tabcolsep}}{{{_PADDING / 2}em}}"
    caption = f"\\caption{{{escape(table.full_caption)}}}\\label{{tab:{label}}}"
    texts = [f"% Needs \\usepackage{{booktabs{',longtable' * long}}}"]
    together = 1 if long else max(1, _LONG // (lines + 5))
    for start in range(0, len(parts), together):
        title = caption if start == 0 else ""
        bodies = [
            _part(grid, part, stacks, prose, long, title) for part in parts[start:][:together]
        ]
        if long:
            # The caption took a number, and a part that continues the table must take none.
            texts += [r"\addtocounter{table}{-1}"] * (start > 0) + ["{" + font, *bodies, "}"]
        else:
            texts += [r"\begin{table}[htbp]", r"\centering" + font, title or r"(continued)\par"]
            texts += ["\n\\par\\medskip\n".join(bodies), r"\end{table}"]
    return "\n".join([*texts, ""])


def _part(
    grid: Grid, columns: list[int], stacks: list[list[str]], prose: set[int], long: bool, title: str
) -> str:
    """Return the `tabular` or `longtable` environment for some columns of a grid.

    `stacks` holds the lines of each column's heading, and `prose` the columns whose text is
    wrapped.
    """
    kinds = (
        "r" if grid.numeric[i] else f"p{{{_PARAGRAPH}em}}" if i in prose else "l" for i in columns
    )
    head = [r"\toprule", _row([_heading(stacks[i]) for i in columns]), r"\midrule"]
    body = [_row([_cell(row[i], grid.numeric[i]) for i in columns]) for row in grid.rows]
    if long:
        head = [*[_row([title])] * bool(title), *head, r"\endfirsthead", *head, r"\endhead"]
    name = "longtable" if long else "tabular"
    opening = f"\\begin{{{name}}}{{{''.join(kinds)}}}"
    return "\n".join([opening, *head, *body, r"\bottomrule", f"\\end{{{name}}}"])


def _ems(text: str) -> float:
    """Estimate the width of a text in ems of Computer Modern, erring on the wide side."""

    def width(sign: str) -> float:
        if sign in " ,.:;-()fijlrst":
            return 0.4 if sign not in ",.:;il" else 0.3
        if sign.isascii() and (sign.isdigit() or sign.islower() or sign in "$/_"):
            return 0.85 if sign in "mw" else 0.5 if sign.isdigit() else 0.55
        return 0.8 if sign.isascii() and sign not in "MW%" else 1.05

    return sum(map(width, text))


def _stacked(heading: str, ems: float) -> list[str]:
    """Break a heading into lines about as wide as its cells, to keep the table narrow."""
    most = max(10, min(int(2 * ems), 24))
    whole_unit = re.sub(r" (?=[^()]*\)$)", "\0", heading)
    lines = textwrap.wrap(
        whole_unit, most, break_long_words=len(heading) > 40, break_on_hyphens=False
    )
    return [line.replace("\0", " ") for line in lines]


def _heading(lines: list[str]) -> str:
    text = "\\\\".join(map(escape, lines))
    return f"\\shortstack{{{text}}}" if len(lines) > 1 else text


def _cell(text: str, is_number: bool) -> str:
    return re.sub(r"^-(?=\d)", "$-$", escape(text)) if is_number else escape(text)


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"
