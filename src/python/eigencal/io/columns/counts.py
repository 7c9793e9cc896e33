"""Columns of populations and of counts: their levels, and the shots behind them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from eigencal.core.checks import as_count
from eigencal.core.errors import InputError
from eigencal.io.columns.screening import describe, real_values, refuse
from eigencal.io.tables import roles
from eigencal.io.tables.names import is_percent, is_population, level_of, plain
from eigencal.io.tables.table import Column, Table

_MOST_SHOTS = 2**53


def column_level(column: Column) -> int | None:
    levels = (read(name) for name in column.names for read in (level_of, roles.counted_level))
    return next((level for level in levels if level is not None), None)


def holds_counts(column: Column) -> bool:
    if column.is_named(roles.is_count) or plain(column.unit) in ("counts", "count", "shots"):
        return True
    # "excited" may head either, so its values decide.
    if column.unit or column.fault or not column.is_named(_is_bare_state):
        return False
    values = column.values.real[np.isfinite(column.values)]
    return bool((values > 1).any() and not (values % 1).any())


def _is_bare_state(name: str) -> bool:
    return level_of(name) is not None and "p" not in plain(name)


def find_populations(table: Table, swept: Column, warnings: list[str]) -> list[Column]:
    """The columns named as populations or, failing those, as counts."""
    others = [c for c in table.columns if c is not swept and not c.is_named(roles.is_shots)]
    counts = [column for column in others if holds_counts(column)]
    named = [c for c in others if c.is_named(is_population) and c not in counts] or counts
    named = named or [c for c in others if is_percent(c.name)]
    empty = [column for column in named if column.missing.all()]
    if 0 < len(empty) < len(named):
        warnings.append(f"{table.source}: left out {describe(empty)}, with no values.")
        named = [column for column in named if column not in empty]
    return [column for column in named if column_level(column) is not None] or named


def shot_columns(table: Table, values: Sequence[Column], shots: int | None) -> list[Column]:
    """The columns that add up to each row's shots: one that states them, or every state's count."""
    filled = [column for column in table.columns if not column.is_empty]
    stated = [c for c in filled if c.is_named(roles.is_shots) and c not in values]
    if len(stated) > 1:
        stated = [column for column in stated if "shots" in plain(column.name)][:1] or stated[:1]
    if stated or shots is not None:
        return stated
    counts = [c for c in filled if column_level(c) is not None and holds_counts(c)]
    levels = sorted(column_level(column) or 0 for column in counts)
    return counts if len(counts) > 1 and levels == list(range(len(counts))) else []


def read_shots(
    table: Table, columns: Sequence[Column], shots: int | None, kept: NDArray[np.bool_]
) -> NDArray[np.int64] | None:
    if shots is not None and as_count(shots, "shots (--shots)") > _MOST_SHOTS:
        raise InputError(f"shots (--shots): {shots} is too many.")
    if not columns:
        return None if shots is None else np.full(kept.sum(), shots, dtype=np.int64)
    for column in columns:
        values = np.where(kept, real_values(table, column), 0)
        is_bad = (values < 0) | (values > _MOST_SHOTS) | (values != np.rint(values))
        if len(columns) > 1 and is_bad.any():  # Counts corrected for readout are not whole.
            return None
        refuse(table, column, is_bad, "shots are counted in whole numbers.")
    total = np.sum([column.values[kept] for column in columns], axis=0)
    is_bad = np.zeros_like(kept)
    is_bad[kept] = total == 0
    refuse(table, columns[0], is_bad, "a row needs at least one shot. Remove the row.")
    if shots is not None:
        is_bad[kept] = total != shots
        refuse(table, columns[0], is_bad, f"shots (--shots) is {shots}. Leave the option out.")
    return total.astype(np.int64)
