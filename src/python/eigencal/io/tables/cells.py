"""Cuts a line of a table into cells, and reads the number in a cell."""

import csv
import re
from collections.abc import Iterable

from eigencal.core.errors import InputError
from eigencal.io.tables.names import NARROW, is_unit

SPACES = " "  # As a separator: any run of spaces and tabs.
SEPARATORS = ("\t", ";", "|", ",", SPACES)

_MISSING = {"", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "null", "none", "missing", r"\n"}
_MISSING |= {"-", "--", "---", "–", "—", "?", "."}
_COMMENT = re.compile(r"\s*\"?(#(?!N/?A\b|[A-Z/0]+[!?])|%|//|!|;(?!.*;)(?=\s*[^\W\d]))")
_END_COMMENT = re.compile(r"\s#(?!N/?A\b|[A-Z/0]+[!?])")
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_GROUPING = "' ’\u00a0\u202f\u2009"


def _number_pattern(decimal: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{other}{_GROUPING}][0-9]{{3}})+"
    return re.compile(
        rf"(?P<sign>[-+−–]?)(?=[{decimal}]?[0-9])(?P<whole>{grouped}|[0-9]*)"
        rf"(?:[{decimal}](?P<fraction>[0-9]*))?(?:[eEdD](?P<exponent>[-+−]?[0-9]+))?"
        r"\s*(?P<unit>[%°]|[^\W\d_]*)"
    )


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def split_cells(line: str, separator: str) -> list[str]:
    """The cells without their quotes and padding."""
    if "#" in line and (comment := _END_COMMENT.search(line, line.rfind('"') + 1)):
        line = line[: comment.start()]
    if separator == SPACES:
        cells = [quoted or bare for quoted, bare in _WORD.findall(line)]
    elif '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    return [cell.strip().strip("'") for cell in cells]


def filled_width(cells: list[str]) -> int:
    """The number of cells, not counting the empty ones that trailing separators make."""
    width = len(cells)
    while width and not cells[width - 1]:
        width -= 1
    return width


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
    if parse_number(cell, ".") is not None:
        return True
    # "20," is a number with its separator still on it.
    return not cell.endswith(",") and parse_number(cell, ",") is not None


def is_text(cell: str) -> bool:
    return not is_missing(cell) and not is_number(cell)


def parse_number(cell: str, decimal: str) -> tuple[float, str] | None:
    """The value and the unit written after it, as in "20 ns" or "31.5%"; None for text."""
    if cell.isascii() and "_" not in cell and (decimal == "." or "." not in cell):
        try:
            return float(cell if decimal == "." else cell.replace(",", ".")), ""
        except ValueError:
            pass
    match = _NUMBER[decimal].fullmatch(cell.translate(NARROW))
    if match is None or (match["unit"] and not is_unit(match["unit"])):
        return None
    sign = "" if match["sign"] in "+" else "-"
    whole = re.sub("[^0-9]", "", match["whole"])
    exponent = (match["exponent"] or "0").replace("−", "-")
    return float(f"{sign}{whole}.{match['fraction'] or 0}e{exponent}"), match["unit"]


def reads_two_ways(cell: str) -> bool:
    """Whether the mark in the cell could be a decimal mark or group thousands, as in 1,234."""
    point, comma = parse_number(cell, "."), parse_number(cell, ",")
    return ("." in cell or "," in cell) and None not in (point, comma)


def find_decimal_mark(cells: Iterable[tuple[int, str]], separator: str, source: str) -> str:
    """The mark of the first cell that can be read in only one way. Cells come with their lines."""
    doubtful = None
    for line, cell in cells:
        marks = [mark for mark in ".," if parse_number(cell, mark) is not None]
        if len(marks) == 1:
            return marks[0]
        # Semicolons suggest a country where 1.234 is a thousand and more.
        if doubtful is None and marks and ("," in cell or ("." in cell and separator == ";")):
            doubtful = line, cell
    if doubtful:
        raise InputError(f"{source}, line {doubtful[0]}: {describe_doubt(doubtful[1])}")
    return "."


def describe_doubt(cell: str) -> str:
    return (
        f'"{cell}" could be {cell.replace(",", ".")} or {re.sub("[.,]", "", cell)}. '
        'Set decimal (--decimal) to the file\'s decimal mark, "." or ",".'
    )
