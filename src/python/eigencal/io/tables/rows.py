"""Reads the rows of a table: with NumPy where they are regular, cell by cell where they are not."""

import math
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from eigencal.core.errors import InputError
from eigencal.core.text import shorten
from eigencal.io.tables.cells import (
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
from eigencal.io.tables.layout import Layout
from eigencal.io.tables.lines import Lines
from eigencal.io.tables.table import EVERY_ROW

# A block that NumPy refuses is cut up, so that one odd line slows only its neighbours.
_PIECES = 8
_SMALLEST_BLOCK = 8
_MOST_CELLS = 2**28
_MOST_FAULTS = 1000  # With more, a column is given up as a whole.


class RowReader:
    """Holds, once built, the values of each column and whatever is wrong with it."""

    def __init__(self, lines: Lines, layout: Layout, source: str, decimal_given: bool) -> None:
        self._layout, self._source, self._decimal_given = layout, source, decimal_given
        self.line_numbers = np.arange(layout.start + 1, layout.stop + 1)
        self._header_line = lines[layout.header.index] if layout.header.headings else None
        shape = (len(layout.contents), len(self.line_numbers))
        if shape[0] * shape[1] > _MOST_CELLS:
            raise InputError(f"{source}: {shape[1]:,} lines of {shape[0]:,} cells are too many.")
        self.values = np.full(shape, np.nan)
        self.missing = np.zeros(shape, dtype=bool)
        self.is_row = np.ones(shape[1], dtype=bool)
        # Of each column, by the row that they spoil: a line, and what is wrong on it.
        self.faults: list[dict[int, tuple[int, str]]] = [{} for _ in layout.contents]
        self.cell_units: list[Counter[str]] = [Counter() for _ in layout.contents]
        self.repeated_headers: list[int] = []
        self._grouped: dict[int, tuple[int, str]] = {}
        for first, block in lines.blocks(layout.start, layout.stop):
            rows = np.arange(len(block)) + (first - layout.start)
            if not all(block):
                self.is_row[rows] = list(map(bool, block))
                rows, block = rows[self.is_row[rows]], list(filter(None, block))
            self._read(rows, block)
        self._check_thousands()

    def _read(self, rows: NDArray[np.int64], block: list[str]) -> None:
        if not block or self._read_regular(rows, block):
            return
        if len(block) <= _SMALLEST_BLOCK:
            for row, line in zip(rows.tolist(), block, strict=True):
                self._read_cells(row, line)
            return
        size = max(_SMALLEST_BLOCK, math.ceil(len(block) / _PIECES))
        for start in range(0, len(block), size):
            self._read(rows[start : start + size], block[start : start + size])

    def _read_regular(self, rows: NDArray[np.int64], block: list[str]) -> bool:
        separator, contents = self._layout.separator, self._layout.contents
        # Text is skipped only once its first cell has been noted as the column's fault.
        if any(kind == "text" and not self.faults[i] for i, kind in enumerate(contents)):
            return False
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
        where = slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] < len(rows) else rows
        for column, content in enumerate(contents):
            if content == "numbers":
                self.values[column, where] = fields[column]
            elif content == "nothing":
                self.missing[column, where] = True
        return True

    def _read_cells(self, row: int, line: str) -> None:
        layout = self._layout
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
                self._note_fault(column, row, cell)
            else:
                self.values[column, row] = number[0]
                if number[1]:
                    self.cell_units[column][number[1]] += 1
                if other_mark in cell and column not in self._grouped and reads_two_ways(cell):
                    self._grouped[column] = int(self.line_numbers[row]), cell

    def _note_fault(self, column: int, row: int, cell: str) -> None:
        faults, line = self.faults[column], int(self.line_numbers[row])
        if EVERY_ROW in faults:
            return
        decimal = self._layout.decimal
        advice = "Correct it, or empty the cell to leave the row out."
        if is_number(cell):
            advice = (
                f'The decimal mark was taken to be "{decimal}". Use one mark throughout, '
                "and set decimal (--decimal) to it if need be."
            )
        message = f"expected a number, got {shorten(cell)}. {advice}"
        is_stray = self._layout.contents[column] == "numbers" and len(faults) < _MOST_FAULTS
        faults[line if is_stray else EVERY_ROW] = line, message

    def _check_thousands(self) -> None:
        """1,234 is a thousand and more among whole numbers; among fractions it may be a slip."""
        for column, (line, cell) in self._grouped.items():
            values = self.values[column][np.isfinite(self.values[column])]
            if not self._decimal_given and (values % 1).any():
                self.faults[column].setdefault(EVERY_ROW, (line, describe_doubt(cell)))
