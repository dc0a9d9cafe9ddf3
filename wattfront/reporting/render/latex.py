"""Tables for a paper. They need `\\usepackage{booktabs}`, and `longtable` if they are long."""

import math
import re
import textwrap
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from wattfront._layout import POINTS_PER_INCH, Layout
from wattfront._text import printable
from wattfront.reporting.document import Bold, Grid, Table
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
"""The usual width in ems beyond which the text of a column is wrapped into paragraphs."""

_WIDEST_COLUMN = 290.0
"""A line of fewer points than this, about 10 cm, is taken for one column of a two-column page."""

_TEXT_HEIGHT = 520.0
"""The greatest height of a float's rows in points, which leaves room for a caption and a note."""

_HEAD_LINES = 4
"""The number of lines that are allowed for the headings and the rules of a table."""

_LEEWAY = 1.15
"""A table whose estimated width exceeds the line by at most this factor stays in one piece.

Estimates err on the wide side, so it usually fits. If it does not, LaTeX scales it down.
"""
_SCALED_TO_FIT = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}"

_SPACING = f"\\setlength{{\\tabcolsep}}{{{_PADDING / 2}em}}"
_BETWEEN_PARTS = "\n\\par\\medskip\n"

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
        "±": r"$\pm$",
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


def latex_text(table: Table, label: str, layout: Layout | None = None) -> str:
    """Return the LaTeX for a table and its caption. `label` has only letters, digits and hyphens.

    Columns that do not fit the line continue in another part below, which repeats the first column.
    The line is that of the class `article`, unless `layout` has a width.
    """
    (grid,) = table.grids("page")
    if layout and layout.width:
        return _for_journal(table, grid, label, layout.width * POINTS_PER_INCH, layout.font_size)
    measured = _measure(grid, _LINE["footnotesize"])
    size = "small" if sum(measured.widths) <= _LINE["small"] else "footnotesize"
    parts = column_blocks(measured.widths, 0, _LINE[size])
    lines = sum(measured.heights)
    long = lines > _LONG or len(parts) > _MOST_FLOATS

    font = f"\\{size}{_SPACING}"
    caption = f"\\caption{{{escape(table.full_caption)}}}\\label{{tab:{label}}}"
    texts = [f"% Needs \\usepackage{{booktabs{',longtable' * long}}}"]
    together = 1 if long else max(1, _LONG // (lines + 5))
    for start in range(0, len(parts), together):
        title = caption if start == 0 else ""
        bodies = [_part(grid, part, measured, long, title) for part in parts[start:][:together]]
        if long:
            # The caption took a number, and a part that continues the table must take none.
            texts += [r"\addtocounter{table}{-1}"] * (start > 0) + ["{" + font, *bodies, "}"]
        else:
            texts += [r"\begin{table}[htbp]", r"\centering" + font, title or r"(continued)\par"]
            texts += [_BETWEEN_PARTS.join(bodies), r"\end{table}"]
    return "\n".join([*texts, ""])


def _for_journal(table: Table, grid: Grid, label: str, width: float, font_size: float) -> str:
    """Return a table as floats for a line of `width` points, with its note below it.

    A narrow line is one column of two, and a table that is too wide for it spans both. A long table
    continues in further floats, because `longtable` does not work on a page with two columns.
    """
    line = width / font_size
    measured = _measure(grid, line)
    is_column = width < _WIDEST_COLUMN
    spans = not is_column or sum(measured.widths) > line
    if is_column and spans:
        line *= 2
        measured = _measure(grid, line)
    if sum(measured.widths) <= _LEEWAY * line:
        line *= _LEEWAY
    most_lines = int(_TEXT_HEIGHT / (1.2 * font_size))
    floats: list[list[str]] = []
    room = 0
    for rows in _row_blocks(measured.heights, most_lines - _HEAD_LINES):
        lines = sum(measured.heights[rows]) + _HEAD_LINES
        for part in column_blocks(measured.widths, 0, line):
            if lines > room:
                floats.append([])
                room = most_lines
            has_footer = grid.has_footer and rows.stop is None
            block = grid._replace(rows=grid.rows[rows], has_footer=has_footer)
            floats[-1].append(f"{_SCALED_TO_FIT}{{%\n{_part(block, part, measured)}}}")
            room -= lines
    name = "table*" if spans else "table"
    font = f"\\fontsize{{{font_size:g}}}{{{1.2 * font_size:g}}}\\selectfont{_SPACING}"
    texts = [r"% Needs \usepackage{booktabs,graphicx}"]
    for index, bodies in enumerate(floats):
        title = f"\\caption{{{escape(table.caption)}}}\\label{{tab:{label}}}"
        if index:
            title = r"{\footnotesize\centering\tablename~\thetable\ (continued)\par\smallskip}"
        texts += [f"\\begin{{{name}}}[!tp]", title, r"\centering" + font]
        texts.append(_BETWEEN_PARTS.join(bodies))
        if table.note and bodies is floats[-1]:
            texts.append(
                f"\\par\\medskip\\parbox{{\\linewidth}}{{\\centering {escape(table.note)}}}"
            )
        texts.append(f"\\end{{{name}}}")
    return "\n".join([*texts, ""])


class _Measurements(NamedTuple):
    """The estimated size of a table's columns and rows."""

    stacks: list[list[str]]
    """The lines of each column's heading."""
    prose: dict[int, float]
    """The width in ems of each column whose text is wrapped, by the column's index."""
    widths: list[float]
    """The width of each column in ems, with its padding."""
    heights: list[int]
    """The number of lines in each row."""


def _measure(grid: Grid, line: float) -> _Measurements:
    """Estimate the size of a table. Text is wrapped so that any two columns fit `line` ems."""
    columns = range(len(grid.numeric))
    paragraph = min(max(_PARAGRAPH, 0.4 * line), line / 2 - _PADDING)
    cells = [max((_ems(row[i]) for row in grid.rows), default=0.0) for i in columns]
    prose = {i: paragraph for i in columns if cells[i] > paragraph and not grid.numeric[i]}
    stacks = [_stacked(heading, width) for heading, width in zip(grid.headings, cells, strict=True)]
    widths = [_PADDING + max([prose.get(i, cells[i]), *map(_ems, stacks[i])]) for i in columns]
    heights = [max([1, *(math.ceil(_ems(row[i]) / paragraph) for i in prose)]) for row in grid.rows]
    return _Measurements(stacks, prose, widths, heights)


def _row_blocks(heights: list[int], most: int) -> Iterator[slice]:
    """Divide rows with these numbers of lines into consecutive blocks of at most `most` lines."""
    start = lines = 0
    for row, height in enumerate(heights):
        if lines and lines + height > most:
            yield slice(start, row)
            start, lines = row, 0
        lines += height
    yield slice(start, None)


def _part(
    grid: Grid, columns: list[int], measured: _Measurements, long: bool = False, title: str = ""
) -> str:
    """Return the `tabular` or `longtable` environment for some columns of a grid."""
    stacks, prose, *_ = measured
    kinds = (
        "r" if grid.numeric[i] else f"p{{{prose[i]:.1f}em}}" if i in prose else "l" for i in columns
    )
    head = [r"\toprule", _row([_heading(stacks[i]) for i in columns]), r"\midrule"]
    body = [
        _row([_cell(row[i], grid.numeric[i], i in prose) for i in columns]) for row in grid.rows
    ]
    if grid.has_footer:
        body.insert(-1, r"\midrule")
    if long:
        head = [*[_row([title])] * bool(title), *head, r"\endfirsthead", *head, r"\endhead"]
    name = "longtable" if long else "tabular"
    opening = f"\\begin{{{name}}}{{{''.join(kinds)}}}"
    return "\n".join([opening, *head, *body, r"\bottomrule", f"\\end{{{name}}}"])


def _ems(text: str) -> float:
    """Estimate the width of a text in ems of Computer Modern, erring on the wide side."""

    def width(sign: str) -> float:
        if sign in "±−+=":
            return 0.8
        if sign in " ,.:;-()fijlrst":
            return 0.4 if sign not in ",.:;il" else 0.3
        if sign.isascii() and (sign.isdigit() or sign.islower() or sign in "$/_"):
            return 0.85 if sign in "mw" else 0.5 if sign.isdigit() else 0.55
        return 0.8 if sign.isascii() and sign not in "MW%" else 1.05

    return sum(map(width, text)) * (1.1 if isinstance(text, Bold) else 1)


def _stacked(heading: str, ems: float) -> list[str]:
    """Break a heading into lines about as wide as the cells below it, which are `ems` wide."""
    most = max(10, min(int(2 * ems), 24))
    whole_unit = re.sub(r" (?=[^()]*\)$|\d+$)", "\0", heading)
    lines = textwrap.wrap(
        whole_unit, most, break_long_words=len(heading) > 40, break_on_hyphens=False
    )
    return [line.replace("\0", " ") for line in lines]


def _heading(lines: list[str]) -> str:
    text = "\\\\".join(map(escape, lines))
    return f"\\shortstack{{{text}}}" if len(lines) > 1 else text


def _cell(text: str, is_number: bool, is_wrapped: bool) -> str:
    """Return the LaTeX for one cell. The signs before and after a number are set as mathematics."""
    latex = escape(text)
    if is_number:
        latex = re.sub(r"^-(?=\d)|(?<= )[+=]$", r"$\g<0>$", latex)
    if isinstance(text, Bold):
        latex = f"\\textbf{{{latex}}}"
    # A box of its own keeps \raggedright from changing the meaning of the row's end.
    return f"\\parbox[t]{{\\hsize}}{{\\raggedright {latex}\\strut}}" if is_wrapped else latex


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"
