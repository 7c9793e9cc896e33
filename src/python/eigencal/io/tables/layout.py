"""Works out how a text table is laid out, from its first and last lines."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import Literal

from eigencal.core.errors import InputError
from eigencal.core.limits import COLUMNS
from eigencal.io.tables.cells import (
    SEPARATORS,
    SPACES,
    filled_width,
    find_decimal_mark,
    is_comment,
    is_missing,
    is_number,
    is_text,
    split_cells,
)
from eigencal.io.tables.header import Header, find_header, is_unit_row
from eigencal.io.tables.lines import Lines

Content = Literal["numbers", "text", "nothing"]

_SAMPLED_LINES = 40
_SAMPLED_CHARACTERS = 10**5  # Of very wide lines, a few will do.
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?[,;\s]*', re.I)
_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average|avg|median|std|sd|min|max):?", re.I)


@dataclass(frozen=True)
class Layout:
    separator: str
    decimal: str
    contents: list[Content]  # Of each column.
    header: Header
    start: int  # The rows are among lines[start:stop].
    stop: int
    skipped: list[int]  # Line numbers of what was taken for titles or footers, yet resembles a row.


def find_layout(lines: Lines, decimal: str | None, source: str, calibration_points: int) -> Layout:
    sample = _sample(lines)
    for separator in SEPARATORS:
        # The median, since one line of settings may be long.
        widths = sorted(len(line.split(separator.strip(" ") or None)) for line in sample) or [0]
        COLUMNS.check(widths[len(widths) // 2], source)
    declared = _DECLARED_SEPARATOR.fullmatch(lines[0])
    candidates: tuple[str, ...] = (declared[1],) if declared and declared[1] != '"' else SEPARATORS
    # Those that no line contains all read the table as one column, so one stands for the rest.
    absent = [each for each in candidates if each.strip() and each not in "".join(sample)]
    candidates = tuple(each for each in candidates if each not in absent[1:])
    separator = max(candidates, key=lambda candidate: _score(sample, candidate))
    rows = _typical_rows(sample, separator)
    if not rows:
        raise InputError(
            f"{source}: found no rows of numbers. Expected columns separated by commas, "
            "semicolons, tabs or spaces."
        )
    contents = [_content(cells) for cells in zip(*rows, strict=False)]
    width = filled_width(rows[0])
    start = _first_row(lines, separator, contents, width)
    has_index = contents[0] == "text" or _is_indexed(rows)
    header = find_header(list(islice(lines, start)), separator, width, has_index)
    contents += ["nothing"] * (len(header.headings) - len(contents))

    # Below a header, a damaged first row is still a row, and must be reported as one.
    above = [
        index
        for index, cells in _split(lines, range(header.index + 1, start), separator)
        if _resembles_row(cells, width)
    ]
    if header.headings and above:
        start, above = above[0], []
    if not header.headings and separator == ",":
        _refuse_split_decimals(lines, start, rows, source)
    stop, below = _footer(lines, start, separator, contents, width)
    if calibration_points:  # They may have a label, such as "cal 0", in place of a delay.
        labelled = [
            index
            for index, cells in _split(lines, iter(below), separator)
            if filled_width(cells) == width and not _SUMMARY.fullmatch(cells[0])
        ]
        stop = max([stop, *(index + 1 for index in labelled[:calibration_points])])
        below = [index for index in below if index >= stop]

    if decimal is None and separator == "," and not any("," in "".join(row) for row in rows):
        decimal = "."
    marked = (index for index in range(start, stop) if "." in lines[index] or "," in lines[index])
    numbers = (
        (index + 1, cell)
        for index, cells in _split(lines, marked, separator)
        for cell, content in zip(cells, contents, strict=False)
        if content != "text"
    )
    decimal = decimal or find_decimal_mark(numbers, separator, source)
    skipped = [index + 1 for index in above + below]
    return Layout(separator, decimal, contents, header, start, stop, skipped)


def _split(
    lines: Lines, indices: range | Iterator[int], separator: str
) -> Iterator[tuple[int, list[str]]]:
    """The cells of those lines that are neither blank nor comments."""
    for index in indices:
        if not is_comment(lines[index]) and any(cells := split_cells(lines[index], separator)):
            yield index, cells


def _sample(lines: Lines) -> list[str]:
    """Neighbouring lines with digits, from far enough down to be clear of any preamble."""
    with_digits = (line for line in lines if re.search("[0-9]", line) and not is_comment(line))
    head = list(islice(with_digits, 50 * _SAMPLED_LINES))
    first = max(0, min(len(head) * 2 // 3, len(head) - _SAMPLED_LINES))
    sample = head[first : first + _SAMPLED_LINES]
    return sample[: max(4, _SAMPLED_CHARACTERS // max(map(len, sample), default=1))]


def _typical_rows(sample: list[str], separator: str) -> list[list[str]]:
    """Of the lines that share a width and have text in the same cells, those richest in numbers."""
    groups = defaultdict(list)
    for line in sample:
        cells = split_cells(line, separator)
        if any(map(is_number, cells)):
            groups[tuple(map(is_text, cells[: filled_width(cells)]))].append(cells)
    return max(groups.values(), key=_richness, default=[])


def _richness(rows: list[list[str]]) -> float:
    """Counts the digits in numbers, for less in lines with text, as "qubit 3" above a table."""
    numbers = "".join(cell for cells in rows for cell in cells if is_number(cell))
    texts = sum(map(is_text, rows[0]))
    return sum(map(str.isdigit, numbers)) * (1 - texts / filled_width(rows[0])) ** 2


def _score(sample: list[str], separator: str) -> tuple[float, bool]:
    rows = _typical_rows(sample, separator)
    return (_richness(rows), len(rows[0]) > 1) if rows else (-1, False)


def _content(cells: tuple[str, ...]) -> Content:
    if any(map(is_number, cells)):
        return "numbers"
    return "nothing" if all(map(is_missing, cells)) else "text"


def _is_indexed(rows: list[list[str]]) -> bool:
    """Whether the first column counts the rows, and is not itself the sweep in steps of 1."""
    try:
        counts = [int(cells[0]) for cells in rows]
        sweep = [float(cells[1].replace(",", ".")) for cells in rows]
    except (ValueError, IndexError):
        return False
    return any(b == a + 1 for a, b in pairwise(counts)) and all(a < b for a, b in pairwise(sweep))


def _first_row(lines: Lines, separator: str, contents: list[Content], width: int) -> int:
    """The first line that starts with a number where the rows do, and has their width."""
    first = contents.index("numbers")
    start = None
    for index, cells in _split(lines, range(len(lines)), separator):
        fits = filled_width(cells) == width or (separator != SPACES and len(cells) >= width)
        if not fits or not any(map(is_number, cells)) or is_unit_row(cells):
            continue
        pairs = zip(cells, contents, strict=False)
        if not any(is_text(cell) for cell, content in pairs if content == "numbers"):
            return index
        if start is None and is_number(cells[first]):
            start = index
    return start or 0


def _resembles_row(cells: list[str], width: int) -> bool:
    if is_unit_row(cells) or not any(map(is_number, cells)):
        return False
    return filled_width(cells) == width or not any(map(is_text, cells))


def _footer(
    lines: Lines, start: int, separator: str, contents: list[Content], width: int
) -> tuple[int, list[int]]:
    """Where the rows stop, and the lines below that resemble rows."""
    first = contents.index("numbers")
    resembling: list[int] = []
    for index, cells in _split(lines, range(len(lines) - 1, start, -1), separator):
        is_labelled = first < len(cells) and is_text(cells[first]) and not cells[first][0].isdigit()
        is_prose = any(map(is_text, cells)) and (
            not any(map(is_number, cells))
            or (separator == SPACES and len(cells) != width and sum(map(is_number, cells)) == 1)
        )
        if not (is_labelled or is_prose or _SUMMARY.fullmatch(cells[0])):
            return index + 1, resembling
        if _resembles_row(cells, width):
            resembling.insert(0, index)
    return start + 1, resembling


def _refuse_split_decimals(lines: Lines, start: int, rows: list[list[str]], source: str) -> None:
    """Commas as both separator and decimal mark give rows that are wider than their header."""
    _, headings = next(_split(lines, range(start - 1, -1, -1), ","), (0, []))
    count, width = filled_width(headings), filled_width(rows[0])
    if 1 < count < width and not any("." in cell for cells in rows for cell in cells):
        raise InputError(
            f"{source}, line {start + 1}: has more cells than the {count} headings above it. "
            "If commas are also its decimal marks, save the table with semicolons between cells."
        )
