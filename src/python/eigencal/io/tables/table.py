"""A table of named columns, and the reader that makes one from a text file."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eigencal.core.checks import as_choice
from eigencal.core.errors import InputError
from eigencal.core.text import name_numbers
from eigencal.io.tables.cells import split_cells
from eigencal.io.tables.decoding import decode_lines
from eigencal.io.tables.layout import find_layout
from eigencal.io.tables.names import is_percent, is_unit, plain, split_heading
from eigencal.io.tables.rows import RowReader, shorten
from eigencal.io.tables.units import power_of_ten, radians_per, volt_power


@dataclass(frozen=True, eq=False)
class Column:
    position: int  # From 1.
    heading: str  # As written; empty with no header.
    name: str  # The heading without its unit.
    unit: str  # As written; empty if none is given.
    missing: NDArray[np.bool_]  # True for an empty or NA cell, but not for a written NaN.
    _values: NDArray[Any]  # Doubles, which in a binary file may be complex.
    fault: str | None = None  # Why the column is not numbers. It matters only if it is used.
    aliases: tuple[str, ...] = ()  # Other names, as from a file's attributes.
    cells: list[str] | None = None  # Kept only for a column that names qubits.

    @property
    def values(self) -> NDArray[Any]:
        """The numbers as written, with NaN where a cell is missing."""
        if self.fault:
            raise InputError(self.fault)
        return self._values

    @property
    def label(self) -> str:
        return _label(self.heading, self.position)

    @property
    def names(self) -> tuple[str, ...]:
        return self.name, *self.aliases

    @property
    def is_empty(self) -> bool:
        return not self.fault and bool(np.isnan(self._values).all())

    @property
    def is_text(self) -> bool:
        return bool(self.fault and np.isnan(self._values).all())

    def is_named(self, test: Callable[[str], bool]) -> bool:
        return any(map(test, self.names))

    def take(self, kept: NDArray[np.bool_]) -> "Column":
        return replace(self, missing=self.missing[kept], _values=self._values[kept])


@dataclass(frozen=True, eq=False)
class Table:
    source: str  # The file, as messages name it.
    columns: tuple[Column, ...]
    rows: NDArray[np.int64]  # Each row's line in the file, from 1.
    warnings: list[str]
    row_word: str = "line"  # A binary file has no lines: `rows` counts its rows.
    maps: tuple[str, ...] = ()  # Describes the arrays with too many dimensions to be columns.
    qubit: str | None = None  # The record that this is, in a file of named records.
    places: NDArray[np.int64] | None = None  # Among the file's rows, if these are only some.

    def locate(self, kept: NDArray[np.bool_]) -> tuple[NDArray[np.int64], NDArray[np.int64] | None]:
        """The places of some rows among the rows of data, from 1, and their lines if any."""
        places = np.flatnonzero(kept) + 1 if self.places is None else self.places[kept]
        return places, self.rows[kept] if self.row_word == "line" else None


def parse_table(data: bytes, source: str, *, decimal: str | None = None) -> Table:
    """Reads a text table. `decimal` is "." or ",", for a file that leaves it open."""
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
            column = Column(index + 1, heading, name, unit, missing[kept], values[kept], fault)
            if fault and plain(name) == "qubit":
                numbers = reader.line_numbers[kept].tolist()
                rows = (split_cells(lines[number - 1], layout.separator) for number in numbers)
                column = replace(column, cells=["".join(row[index : index + 1]) for row in rows])
            columns.append(column)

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


def _meaning(unit: str) -> tuple[float | None, ...]:
    powers = power_of_ten(unit, "time"), power_of_ten(unit, "frequency"), volt_power(unit)
    return *powers, radians_per(unit), is_percent(unit)
