"""A table of named columns, and the reader that makes one from a text file."""

import os
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from eigencal._checks import Array, as_choice
from eigencal._errors import InputError
from eigencal._text import name_numbers
from eigencal.io._decoding import decode_lines, read_bytes
from eigencal.io._layout import find_layout
from eigencal.io._names import is_percent, is_unit, split_heading
from eigencal.io._rows import RowReader, shorten
from eigencal.io._units import power_of_ten


@dataclass(frozen=True, eq=False)
class Column:
    position: int  # From 1.
    heading: str  # As written; empty with no header.
    name: str  # The heading without its unit.
    unit: str  # As written; empty if none is given.
    missing: NDArray[np.bool_]  # True for an empty or NA cell, but not for a written NaN.
    _values: Array
    fault: str | None = None  # Why the column is not numbers. It matters only if it is used.

    @property
    def values(self) -> Array:
        """The numbers as written, with NaN where a cell is missing."""
        if self.fault:
            raise InputError(self.fault)
        return self._values

    @property
    def label(self) -> str:
        return _label(self.heading, self.position)


@dataclass(frozen=True, eq=False)
class Table:
    source: str  # The file, as messages name it.
    columns: tuple[Column, ...]
    rows: NDArray[np.int64]  # Each row's line in the file, from 1.
    warnings: list[str]


def read_table(path: str | os.PathLike[str], *, decimal: str | None = None) -> Table:
    """Reads a text table. `decimal` is "." or ",", for a file that leaves it open."""
    return parse_table(read_bytes(path), str(path), decimal=decimal)


def parse_table(data: bytes, source: str, *, decimal: str | None = None) -> Table:
    if decimal is not None:
        as_choice(decimal, "decimal", (".", ","))
    lines = decode_lines(data, source)
    layout = find_layout(lines, decimal, source)
    reader = RowReader(lines, layout, source, decimal_given=decimal is not None)
    kept = slice(None) if reader.is_row.all() else reader.is_row

    columns = []
    for index, (values, missing) in enumerate(zip(reader.values, reader.missing, strict=True)):
        heading = "".join(layout.header.headings[index : index + 1])
        name, unit = split_heading(heading)
        stated = [unit, *layout.header.units[index : index + 1], *sorted(reader.cell_units[index])]
        units = [unit for unit in stated if is_unit(unit)] or [unit for unit in stated if unit]
        label, fault = _label(heading, index + 1), None
        if index in reader.faults:
            line, cause = reader.faults[index]
            fault = f"{source}, line {line}, {label}: {cause}"
        elif len({_meaning(unit) for unit in units}) > 1:
            fault = f"{source}, {label}: is given in {' and in '.join(units)}. Use one unit."
        unit = units[0] if units else ""
        if heading or not missing[kept].all():  # Otherwise only trailing separators made it.
            columns.append(
                Column(index + 1, heading, name, unit, missing[kept], values[kept], fault)
            )

    warnings = []
    if layout.skipped:
        warnings.append(
            f"{source}: left out {name_numbers('line', layout.skipped)} as a title or a footer."
        )
    if reader.repeated_headers:
        repeats = name_numbers("line", reader.repeated_headers)
        warnings.append(f"{source}: the header comes again on {repeats}. All rows are one record.")
    return Table(source, tuple(columns), reader.line_numbers[kept], warnings)


def _label(heading: str, position: int) -> str:
    return f"column {shorten(heading) if heading else position}"


def _meaning(unit: str) -> tuple[int | None, int | None, bool]:
    return power_of_ten(unit, "time"), power_of_ten(unit, "frequency"), is_percent(unit)
