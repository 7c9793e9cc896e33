"""Reads the rows of a table: with NumPy where they are regular, cell by cell where they are not."""

from itertools import compress

import numpy as np

from eigencal._errors import InputError
from eigencal.io._cells import (
    SPACES,
    describe_doubt,
    filled_width,
    is_comment,
    is_missing,
    is_number,
    is_text,
    parse_number,
    reads_two_ways,
    split_cells,
)
from eigencal.io._layout import Layout

# A block that NumPy refuses is cut into the next size, so one odd line slows only its neighbours.
_BLOCK_SIZES = (4096, 256, 16)


def shorten(text: str) -> str:
    """Text from a file, in quotes and fit for a message."""
    shown = "".join(letter if letter.isprintable() else " " for letter in text[:60])
    return f'"{shown}..."' if len(text) > 60 else f'"{shown}"'


class RowReader:
    """Holds, once built, the values of each column and whatever is wrong with it."""

    def __init__(self, lines: list[str], layout: Layout, source: str, decimal_given: bool) -> None:
        self._layout, self._source, self._decimal_given = layout, source, decimal_given
        body = lines[layout.start : layout.stop]
        self.line_numbers = np.arange(layout.start + 1, layout.stop + 1)
        if not all(body):
            filled = list(map(bool, body))
            body, self.line_numbers = list(compress(body, filled)), self.line_numbers[filled]
        self._body = body
        self._header_line = lines[layout.header.index] if layout.header.headings else None
        shape = (len(layout.contents), len(body))
        if shape[0] * shape[1] > 16 * 2**20 and shape[0] * shape[1] > 4 * sum(map(len, body)):
            raise InputError(f"{source}: most rows have far fewer than its {shape[0]} columns.")
        self.values = np.full(shape, np.nan)
        self.missing = np.zeros(shape, dtype=bool)
        self.is_row = np.ones(len(body), dtype=bool)
        self.faults: dict[int, tuple[int, str]] = {}  # Column: its first bad line, and why.
        self.cell_units: list[set[str]] = [set() for _ in layout.contents]
        self.repeated_headers: list[int] = []
        self._grouped: dict[int, tuple[int, str]] = {}
        self._read(0, len(body), 0)
        self._check_thousands()

    def _read(self, start: int, stop: int, depth: int) -> None:
        for first in range(start, stop, _BLOCK_SIZES[depth]):
            last = min(first + _BLOCK_SIZES[depth], stop)
            if self._read_regular(first, last):
                continue
            if depth + 1 < len(_BLOCK_SIZES):
                self._read(first, last, depth + 1)
            else:
                for row in range(first, last):
                    self._read_cells(row)

    def _read_regular(self, start: int, stop: int) -> bool:
        separator, contents = self._layout.separator, self._layout.contents
        block = self._body[start:stop]
        if self._layout.decimal == ",":
            if separator == ",":
                return False
            # A point is then no decimal mark, so make NumPy refuse it.
            block = "\n".join(block).replace(".", "x").replace(",", ".").split("\n")
        if contents[0] != "numbers" and any(map(is_comment, block)):
            return False
        types = [("", "f8" if content == "numbers" else "U1") for content in contents]
        if not block[0].strip():  # NumPy warns about a block with nothing in it.
            return False
        try:
            records = np.loadtxt(
                block,
                dtype=types,
                delimiter=None if separator == SPACES else separator,
                comments=None,
                quotechar='"',
                ndmin=1,
            )
        except ValueError:
            return False
        fields = [records[f"f{column}"] for column in range(len(contents))]
        unexpected = any(
            content == "nothing" and (field != "").any()
            for field, content in zip(fields, contents, strict=True)
        )
        if len(records) != len(block) or unexpected:
            return False
        for column, content in enumerate(contents):
            if content == "numbers":
                self.values[column, start:stop] = fields[column]
            elif content == "nothing":
                self.missing[column, start:stop] = True
            else:
                self._note_fault(column, start, split_cells(self._body[start], separator))
        return True

    def _read_cells(self, row: int) -> None:
        layout, line = self._layout, self._body[row]
        cells = [] if is_comment(line) else split_cells(line, layout.separator)
        if not any(cells) or line == self._header_line:
            self.is_row[row] = False
            if any(cells):
                self.repeated_headers.append(int(self.line_numbers[row]))
            return
        width = len(layout.contents)
        is_short = "numbers" in layout.contents[len(cells) :]
        if filled_width(cells) > width or (is_short and any(map(is_text, cells))):
            raise InputError(
                f"{self._source}, line {self.line_numbers[row]}: expected {width} cells as in the "
                f"other rows, got {len(cells)}: {shorten(line)}. Correct the line, or start it "
                "with # to leave it out."
            )
        if is_short:  # Nothing says which cell was left out, so none can be trusted.
            self.missing[:, row] = True
            return
        self.missing[len(cells) :, row] = True
        other_mark = "," if layout.decimal == "." else "."
        for column, cell in enumerate(cells[:width]):
            if is_missing(cell):
                self.missing[column, row] = True
            elif (number := parse_number(cell, layout.decimal)) is None:
                self._note_fault(column, row, cells)
            else:
                self.values[column, row] = number[0]
                if number[1]:
                    self.cell_units[column].add(number[1])
                if other_mark in cell and column not in self._grouped and reads_two_ways(cell):
                    self._grouped[column] = int(self.line_numbers[row]), cell

    def _note_fault(self, column: int, row: int, cells: list[str]) -> None:
        if column in self.faults:
            return
        cell, decimal = "".join(cells[column : column + 1]), self._layout.decimal
        advice = "Correct it, or empty the cell to leave the row out."
        if is_number(cell):
            advice = (
                f'The decimal mark was taken to be "{decimal}". Use one mark throughout, '
                "and set decimal (--decimal) to it if need be."
            )
        message = f"expected a number, got {shorten(cell)}. {advice}"
        self.faults[column] = int(self.line_numbers[row]), message

    def _check_thousands(self) -> None:
        """1,234 is a thousand and more among whole numbers; among fractions it may be a slip."""
        for column, (line, cell) in self._grouped.items():
            values = self.values[column][np.isfinite(self.values[column])]
            if not self._decimal_given and (values % 1).any():
                self.faults.setdefault(column, (line, describe_doubt(cell)))
