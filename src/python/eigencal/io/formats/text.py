"""Reads a table from a text file."""

import re
from itertools import islice

import numpy as np

from eigencal.core.checks import as_choice
from eigencal.core.text import name_numbers, shorten
from eigencal.core.units.conversion import is_same_unit, kind_of
from eigencal.io.formats import qudi
from eigencal.io.formats.titles import with_protocol
from eigencal.io.tables.cells import split_cells
from eigencal.io.tables.decoding import decode_text
from eigencal.io.tables.layout import find_layout
from eigencal.io.tables.lines import Lines, join_quoted_breaks
from eigencal.io.tables.names import is_percent, is_scaled_unit, split_heading
from eigencal.io.tables.roles import is_neighbour, is_qubit
from eigencal.io.tables.rows import RowReader
from eigencal.io.tables.table import EVERY_ROW, Column, Rows, Table

_ATTRIBUTE = re.compile(r'^"?#+ *([a-z_ ]{1,20})[:=](.{1,200})', re.I | re.M)  # "# protocol: t1"
_TITLE_LINES = 50


def parse_table(
    data: bytes, source: str, *, decimal: str | None = None, calibration_points: int = 0
) -> Table:
    """`decimal` is "." or ",", for a file that leaves it open."""
    if decimal is not None:
        as_choice(decimal, "decimal", (".", ","))
    text, swallowed = join_quoted_breaks(decode_text(data, source))
    lines = Lines(text)
    layout = find_layout(lines, decimal, source, calibration_points)
    reader = RowReader(lines, layout, source, decimal_given=decimal is not None)
    kept = slice(None) if reader.is_row.all() else reader.is_row
    numbers = reader.line_numbers[kept]
    table = Table(Rows(source, "line", numbers, np.arange(1, len(numbers) + 1)), [])

    for index, (values, missing) in enumerate(zip(reader.values, reader.missing, strict=True)):
        heading = "".join(layout.header.headings[index : index + 1])
        is_blank = bool(missing[kept].all())
        if is_blank and not heading:  # Only trailing separators made it.
            continue
        name, unit = split_heading(heading)
        stated = [unit, *layout.header.units[index : index + 1], *sorted(reader.cell_units[index])]
        units = list(filter(is_scaled_unit, stated)) or list(filter(None, stated))
        is_lone = len(units) == reader.cell_units[index].total() == 1 < len(numbers)
        if is_lone and values[kept][0] not in (0, 1) and kind_of(units[0]):
            table.note(
                "doubtful-reading",
                f"only one cell of column {index + 1} has a unit, and all were taken to be in "
                f'{units[0]}. If it is the unit of the column, put it in brackets: "(4 ns)".',
            )
        unit, cells = "".join(units[:1]), None
        if reader.faults[index] and (is_qubit(name) or is_neighbour(name)):
            rows = (split_cells(lines[number - 1], layout.separator) for number in numbers.tolist())
            cells = ["".join(row[index : index + 1]) for row in rows]
        column = Column(
            table.rows, index + 1, heading, name, unit, values[kept], is_blank, cells=cells
        )
        for row, (line, cause) in reader.faults[index].items():
            column.faults[row] = f"{source}, line {line}, {column.label}: {cause}"
        if not all(_mean_the_same(unit, other) for other in units):
            cause = f"is given in {' and in '.join(units)}. Use one unit."
            column.faults.setdefault(EVERY_ROW, f"{column.place}: {cause}")
        table.columns.append(column)

    if swallowed:
        doubt = f"{shorten(swallowed[0])} looks like a row, but is inside a quoted cell."
        table.note("doubtful-reading", f"{doubt} If it is a row, close the quotes above it.")
    if layout.skipped:
        skipped = name_numbers("line", layout.skipped)
        table.note("left-out", f"left out {skipped} as a title or a footer.")
    if reader.repeated_headers:
        again = name_numbers("line", reader.repeated_headers)
        table.note("several-sweeps", f"the header comes again on {again}. All rows are one record.")
    above = islice(lines, min(layout.start, _TITLE_LINES))
    titles = [line for index, line in enumerate(above) if index != layout.header.index]
    attributes = dict(_ATTRIBUTE.findall(text[:4096]))
    return with_protocol(qudi.described(table, data), attributes, titles)


def _mean_the_same(unit: str, other: str) -> bool:
    if not is_scaled_unit(unit) or is_percent(unit):
        return is_percent(unit) == is_percent(other)
    return is_same_unit(unit, other)
