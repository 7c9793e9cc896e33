"""Finds the headings of a table among the titles and comments above its first row."""

import re
from dataclasses import dataclass, field

from eigencal.io.tables import names as headings_of
from eigencal.io.tables.cells import (
    SEPARATORS,
    SPACES,
    filled_width,
    is_comment,
    is_number,
    split_cells,
)
from eigencal.io.tables.roles import is_amplitude, is_count, is_measured, is_shots, is_signal

_COMMENT_MARK = re.compile(r"^ *(#+|%+|//|!|;) *")
_LABEL = re.compile(r"^\s*(columns?|fields|data)\s*[:=]\s*", re.I)
_WORD = re.compile(r'"[^"]*"|(?:\([^()]*\)|\[[^\[\]]*\]|\S)+')
_LINES_SEARCHED = 50
_NO_UNITS = ("", "1", "au", "arb", "arbu", "arbunits", "counts")


@dataclass(frozen=True)
class Header:
    headings: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)  # From a row of units, if there is one.
    index: int = -1  # Of its line.


def is_unit_row(cells: list[str]) -> bool:
    units = [headings_of.bare_unit(cell) for cell in cells]
    known = [unit for unit in units if headings_of.is_scaled_unit(unit)]
    # "V" may also head a column, so it counts only among its own kind.
    if all(map(headings_of.is_readout_unit, known)) and any(
        unit not in known and headings_of.plain(unit) not in _NO_UNITS for unit in units
    ):
        return False
    return bool(known) and not any(
        (is_number(unit) and unit != "1" and (unit == cell or unit not in known))
        or headings_of.is_delay(headings_of.split_heading(unit)[0])
        or is_amplitude(headings_of.split_heading(unit)[0])
        or headings_of.level_of(unit) is not None
        for cell, unit in zip(cells, units, strict=True)
    )


def find_header(above: list[str], separator: str, width: int, has_index: bool) -> Header:
    """The nearest line with a heading for each of `width` columns, or an empty header."""
    found: list[Header] = []
    units: list[str] = []
    filled = [index for index, line in enumerate(above) if re.search(r"[\w%]", line)]
    for index in reversed(filled[-_LINES_SEARCHED:]):
        line, commented = above[index], is_comment(above[index])
        if commented:
            line = _LABEL.sub("", _COMMENT_MARK.sub("", line))
        elif separator == SPACES:
            line = _LABEL.sub("", line)
        cells = split_cells(line, separator)
        if not found and not units and is_unit_row(cells):
            # Between spaces, an empty cell leaves no trace of which column a unit is under.
            if separator != SPACES or len(cells) == width:
                units = [headings_of.bare_unit(cell) for cell in cells]
            continue
        headings = _headings(line, separator, width, has_index)
        if headings is None or any(is_number(heading) for heading in headings):
            continue
        if not commented:
            found.insert(0, Header(headings, units, index))
            break
        found.append(Header(headings, units, index))
    # A comment can have the right number of words by chance, so familiar names decide.
    return max(found, key=lambda header: _familiar(header.headings), default=Header([], units))


def _familiar(headings: list[str]) -> int:
    names = [headings_of.split_heading(heading)[0] for heading in headings]
    tests = (headings_of.is_delay, is_measured, is_shots)
    return sum(any(test(name) for test in tests) for name in names)


def _headings(line: str, separator: str, width: int, has_index: bool) -> list[str] | None:
    """The best way to cut the line into headings, if there is one."""
    own = split_cells(line, separator)
    fitting = []
    if separator != SPACES and len(own) >= width and filled_width(own) > 1:
        fitting.append(own[: max(width, filled_width(own))])  # The last columns may be empty.
        if filled_width(own) == width:
            return fitting[0]
    # A header given to numpy.savetxt often has another separator than the rows.
    readings = [split_cells(line, other) for other in SEPARATORS if other != SPACES]
    readings += [re.split(r"\s{2,}|\t", line.strip()), _join_words(line), split_cells(line, SPACES)]
    readings = [[cell.strip('"') for cell in cells[: filled_width(cells)]] for cells in readings]
    fitting += [cells for cells in readings if len(cells) == width]
    if has_index:  # R leaves it unnamed.
        fitting += [["", *cells] for cells in readings if len(cells) == width - 1 > 1]
    return max(fitting, key=_familiar, default=None)


def _join_words(line: str) -> list[str]:
    """Headings between single spaces, where "dark time (ns)" and "pop 1" are each one."""
    headings: list[str] = []
    for word in _WORD.findall(line):
        last = headings[-1] if headings else ""
        continues = (
            word[0] in "([/"
            or word.lower() == "in"
            or headings_of.is_unit(word)
            or headings_of.is_delay(f"{last} {word}")
            or headings_of.level_of(f"{last} {word}") is not None
            or any(test(f"{last} {word}") for test in (is_signal, is_amplitude, is_count, is_shots))
        )
        if last and continues:
            headings[-1] += f" {word}"
        else:
            headings.append(word)
    return headings
