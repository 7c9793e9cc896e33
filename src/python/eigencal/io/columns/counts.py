"""Columns of populations and of counts: their levels, and the shots behind them."""

from collections.abc import Sequence

import numpy as np

from eigencal.core.checks import Array, as_count
from eigencal.core.errors import InputError
from eigencal.io.tables import roles
from eigencal.io.tables.names import is_percent, is_population, level_of, plain
from eigencal.io.tables.table import Column, Table, describe

_MOST_SHOTS = 2**53


def column_level(column: Column) -> int | None:
    levels = (read(name) for name in column.names for read in (level_of, roles.counted_level))
    return next((level for level in levels if level is not None), None)


def holds_counts(column: Column) -> bool:
    if column.is_named(roles.is_count) or plain(column.unit) in ("counts", "count", "shots"):
        return True
    # "excited" may head either, so its values decide.
    if column.unit or column.faults or not column.is_named(_is_bare_state):
        return False
    values = column.values.real[np.isfinite(column.values)]
    return bool((values > 1).any() and not (values % 1).any())


def _is_bare_state(name: str) -> bool:
    return level_of(name) is not None and "p" not in plain(name)


def find_populations(table: Table, swept: Column) -> list[Column]:
    """The columns named as populations or, failing those, as counts."""
    others = [c for c in table.columns if c is not swept and not c.is_named(roles.is_shots)]
    counts = [column for column in others if holds_counts(column)]
    named = [c for c in others if c.is_named(is_population) and not holds_counts(c)] or counts
    named = named or [c for c in others if is_percent(c.name)]
    empty = [column for column in named if column.is_blank]
    if 0 < len(empty) < len(named):
        table.note("left-out", f"left out {describe(empty)}, with no values.")
        named = [column for column in named if not column.is_blank]
    return [column for column in named if column_level(column) is not None] or named


def shot_columns(table: Table, values: Sequence[Column], shots: int | None) -> list[Column]:
    """The columns that add up to each row's shots: one that states them, or every state's count."""
    filled = [column for column in table.columns if column.faults or column.has_numbers]
    stated = [c for c in filled if c.is_named(roles.is_shots) and c not in values]
    stated = [column for column in stated if not column.is_swept]  # That one numbers the shots.
    if len(stated) > 1:
        stated = [column for column in stated if "shots" in plain(column.name)][:1] or stated[:1]
    if stated or shots is not None:
        return stated
    counts = [c for c in filled if column_level(c) is not None and holds_counts(c)]
    levels = sorted(column_level(column) or 0 for column in counts)
    return counts if len(counts) > 1 and levels == list(range(len(counts))) else []


def read_shots(columns: Sequence[Column], shots: int | None, rows: int) -> Array | None:
    if shots is not None and as_count(shots, "shots (--shots)") > _MOST_SHOTS:
        raise InputError(f"shots (--shots): expected at most {_MOST_SHOTS:,}.")
    if not columns:
        return None if shots is None else np.full(rows, float(shots))
    for column in columns:
        values = column.real_values
        is_bad = (values < 0) | (values > _MOST_SHOTS) | (values % 1 > 0)
        if len(columns) > 1 and is_bad.any():  # Counts corrected for readout are not whole.
            return None
        column.refuse(is_bad, "shots are counted in whole numbers.")
    total = np.sum([column.values for column in columns], axis=0)
    columns[0].refuse(total == 0, "a row needs at least one shot. Remove the row.")
    if shots is not None:
        advice = f"shots (--shots) is {shots}. Leave the option out."
        columns[0].refuse(np.abs(total - shots) > 0, advice)
    return total
