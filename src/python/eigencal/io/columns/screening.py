"""Leaves out the rows that lack a value, and refuses values that cannot be right."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from eigencal.core.checks import Array
from eigencal.core.errors import InputError
from eigencal.core.text import name_numbers
from eigencal.io.tables.rows import shorten
from eigencal.io.tables.table import Column, Table


def describe(columns: Sequence[Column]) -> str:
    listed = [
        (shorten(c.heading) if c.heading else str(c.position))
        + (f" ({shorten(c.aliases[0])})" if c.aliases and c.aliases[0] not in c.heading else "")
        for c in columns[:12]
    ]
    return ", ".join(listed) + (", ..." if len(columns) > 12 else "")


def complete_rows(table: Table, used: Sequence[Column], warnings: list[str]) -> NDArray[np.bool_]:
    kept = np.ones(len(table.rows), dtype=bool)
    for column in used:
        kept &= ~np.isnan(column.values)
    if not kept.any():
        empty = [column for column in used if column.is_empty]
        cause = f": {empty[0].label} is empty or NaN throughout" if empty else ""
        labels = ", ".join(column.label for column in used)
        raise InputError(f"{table.source}: no row has a value in each of {labels}{cause}.")
    for column in used:
        refuse(table, column, kept & np.isinf(column.values), "every value must be finite.")
    if not kept.all():
        dropped = name_numbers(table.row_word, table.rows[~kept])
        warnings.append(f"{table.source}: left out {dropped}, where a value is missing.")
    return kept


def real_values(table: Table, column: Column) -> Array:
    if column.values.dtype.kind == "c":
        raise InputError(
            f"{table.source}, {column.label}: expected real numbers, got complex ones. "
            "Set columns (--columns) to choose others."
        )
    return column.values


def refuse(table: Table, column: Column, is_bad: NDArray[np.bool_], advice: str) -> None:
    if is_bad.any():
        row, others = int(is_bad.argmax()), int(is_bad.sum()) - 1
        value = f"{column.values[row]:.10g}".replace("inf", "infinity")
        more = f" (and {others:,} more like it)" if others else ""
        place = f"{table.source}, {table.row_word} {table.rows[row]}, {column.label}"
        raise InputError(f"{place}: got {value}{more}; {advice}")
