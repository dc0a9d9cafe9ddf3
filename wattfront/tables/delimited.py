"""Text tables: commas, semicolons, tabs, Markdown or LaTeX rows, or columns pasted from a PDF."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from wattfront.errors import InputError
from wattfront.tables.grid import Grid, make_grid
from wattfront.tables.numbers import DecimalMark, is_number
from wattfront.tables.writing import unguard

# The first of equally good separators is taken.
_SEPARATORS = ("\t", ";", ",", "|", "&", " ")
_EXCEL_HINT = re.compile(r'"?sep=(.)"?[ ,;\t]*(?=\n)', re.IGNORECASE)
_FENCE = re.compile(r"^(?:```|~~~)\w* *$", re.MULTILINE)
_MARKDOWN_RULE = re.compile(r"^[-:| ]+$", re.MULTILINE)
_MARKDOWN_HEAD = re.compile(r" *\|? *:?-+:? *(\| *:?-+:? *)+\|? *")
_LATEX_RULE = re.compile(
    r"\\\\|\\(?:hline|toprule|midrule|bottomrule)|\\(?:begin|end)\{.*|\$(?=[-+\d.])|(?<=\d)\$"
)
_SPACED_CELL = re.compile(
    r"""
    "[^"]*"
    | (?:[\[(]\d[\d.]*[-–,\ ]+\d[\d.]*[\])][,;]?\ *)+(?<![\ ,;])  # ranges: [90 110] [140 160]
    | [\[(]\S*[\])](?!\S)  # one of a row of units
    | (?:−\s)?[-+−]?\d[\d.,]*(?!\S)  # a number, with its loose minus
    | (?:−\s)?\S+(?:\s+\((?:[^()]|\([^()]*\))*\)|\s+\[[^][]*\])?  # a heading, with its unit
    """,
    re.VERBOSE,
)
_SAMPLE_CHARACTERS = 200_000
_SAMPLE_LINES = 60
_SAMPLE_CELLS = 60


def read_delimited(text: str, source: str, decimal: DecimalMark | None = None) -> Grid:
    """Return the grid of a text table, whose separator is detected.

    The separator is the one under which the most text reads as numbers, unless an Excel `sep=` line
    or a Markdown rule states it. `source` names the file in messages.
    """
    text = _FENCE.sub("", text)
    lines = enumerate(text[:_SAMPLE_CHARACTERS].split("\n"))
    ruled = tuple(above for above, line in lines if _MARKDOWN_HEAD.fullmatch(line[:2000]))
    if hint := _EXCEL_HINT.match(text):
        separator, text = hint[1], text[hint.end() :]
    elif ruled:  # The prose around a Markdown table must not decide its separator.
        separator = "|"
    else:
        # Unquoted decimal commas cannot also separate the cells.
        free = [s for s in _SEPARATORS if not (s == "," and decimal == "comma" and '"' not in text)]
        sample = text[:_SAMPLE_CHARACTERS]
        separator = max(free, key=lambda s: _fit(sample, s, source))
        if separator == ";":
            separator = next((s for s in free if _separates_lists(sample, s)), separator)
    # Spreadsheets write semicolons in countries where 1.200 means twelve hundred, so a decimal
    # point cannot be assumed then.
    usual: DecimalMark | None = "point"
    if separator == ";" or (separator != "," and re.search(r"\d,\d", text)):
        usual = None
    grid = make_grid(source, None, _split(text, separator, source), decimal, usual)
    return replace(grid, is_spaced=separator == " ", ruled=ruled)


def split_at_spaces(line: str) -> list[str]:
    """Split a line into cells at its spaces. A unit in brackets stays with the word before it."""
    return [cell.strip('"') for cell in _SPACED_CELL.findall(line)]


def _fit(text: str, separator: str, source: str) -> tuple[float, int]:
    """Return a score for how well `separator` splits `text` into numbers. Higher is better.

    The score is a pair. Its first item grows with the number of characters that become numbers and
    with the number of lines that are split. Its second item, that number of lines, breaks ties.
    """
    characters = lines = 0
    try:
        filled = (cells for _, cells in _split(text, separator, source) if any(cells))
        for cells in islice(filled, _SAMPLE_LINES if separator in text else 0):
            numbers = [cell for cell in cells[:_SAMPLE_CELLS] if is_number(cell)]
            # One number among words is more likely a name, such as "Area 1".
            if len(numbers if separator == " " else cells) > 1:
                lines += 1
                characters += sum(map(len, numbers))
    except InputError:
        lines += 1  # The lines before the broken one still count; the real pass reports it.
    # Spaces also split names and titles, so they must do much better to be taken.
    return (characters / 2 - 1 if separator == " " else characters) * lines, lines


def _separates_lists(text: str, separator: str) -> bool:
    """Return whether `separator` divides the cells, while `;` only lists values within a cell.

    That is taken to be so if the headings have no `;`, and every line has `separator` equally
    often.
    """
    lines = [line for line in text.split("\n")[:_SAMPLE_LINES] if line.strip()]
    first = next((index for index, line in enumerate(lines) if ";" in line), 0)
    if separator not in "\t," or not first:
        return False
    headings, rows = lines[first - 1], lines[first:]
    is_title = ", " in headings and any(re.search(r"\d,\d", row) for row in rows)
    counts = {line.count(separator) for line in (headings, *rows)}
    return len(counts) == 1 and counts != {0} and not is_title


def _split(text: str, separator: str, source: str) -> Iterator[tuple[int, list[str]]]:
    """Yield (line number, cells) for each row of `text`."""
    if separator == " ":
        for number, line in enumerate(io.StringIO(text), 1):
            yield number, split_at_spaces(line)
        return
    if separator == "|":
        text = _MARKDOWN_RULE.sub("", text)
    elif separator == "&":
        text = _LATEX_RULE.sub("", text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    number, odd_quotes = 1, text.count('"') % 2
    try:
        for cells in reader:
            if reader.line_num > number and odd_quotes:
                raise csv.Error("a cell runs over several lines")
            yield number, [unguard(cell.strip()) for cell in cells]
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}, row {number}: {error}; is a quote left open?") from None
