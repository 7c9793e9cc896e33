"""Chooses the columns of a table that hold the swept values and the populations."""

from collections.abc import Mapping, Sequence

from eigencal.core.checks import as_count
from eigencal.core.errors import InputError
from eigencal.io.columns.axis import NOUNS, Axis, find_swept
from eigencal.io.columns.counts import column_level, find_populations
from eigencal.io.columns.screening import describe
from eigencal.io.tables.names import plain
from eigencal.io.tables.table import Column, Table

DefaultLevels = Sequence[int] | Mapping[int, Sequence[int]] | None

_ADVICE = "Set columns (--columns) to the names or positions of the {} and then the populations."


def choose_columns(
    table: Table,
    axis: Axis,
    columns: Sequence[str | int] | None,
    default_levels: DefaultLevels,
    warnings: list[str],
) -> tuple[Column, dict[int, Column]]:
    """The swept column, and the column of each level's population or counts."""
    advice = _ADVICE.format(NOUNS[axis])
    if columns is not None:
        swept, *populations = look_up_all(table, columns)
    elif not any(column.heading for column in table.columns):
        raise InputError(
            f"{table.source}: has no header that names its {len(table.columns)} columns. "
            f'{advice} Or add a line such as "delay (ns),p0,p1".'
        )
    else:
        swept = find_swept(table, axis, advice)
        populations = find_populations(table, swept, warnings)
    if not populations:
        raise InputError(
            f'{table.source}: found no column of populations, such as "p0" or "p1", among '
            f"{describe(table.columns)}. {advice}"
        )
    levels = _levels(table, populations, default_levels, advice)
    return swept, dict(sorted(zip(levels, populations, strict=True), key=lambda pair: pair[0]))


def look_up_all(table: Table, columns: Sequence[str | int]) -> list[Column]:
    if isinstance(columns, str) or not isinstance(columns, Sequence) or len(columns) < 2:
        raise InputError(
            "columns: expected a list with the swept column and then the measured ones, such as "
            f'["wait", "p1"] or [1, 2], got {columns!r}.'
        )
    chosen = [_look_up(table, key) for key in columns]
    for column in chosen:
        if chosen.count(column) > 1:
            raise InputError(f"{table.source}: columns names {column.label} twice.")
    return chosen


def _look_up(table: Table, key: str | int) -> Column:
    if isinstance(key, str):
        found = (
            [column for column in table.columns if column.heading == key]
            or [column for column in table.columns if str(column.position) == key.strip()]
            or [
                c
                for c in table.columns
                if plain(key) in {*map(plain, (c.heading, *c.names))} - {""}
            ]
        )
    else:
        position = as_count(key, "columns (positions count from 1)")
        found = [column for column in table.columns if column.position == position]
    if len(found) == 1:
        return found[0]
    cause = "matches several. Give its position" if found else "is not there"
    raise InputError(
        f"{table.source}: columns (--columns) asks for {key!r}, which {cause}. "
        f"The columns are {describe(table.columns)}."
    )


def _levels(table: Table, columns: list[Column], defaults: DefaultLevels, advice: str) -> list[int]:
    named = [column_level(column) for column in columns]
    levels = [level for level in named if level is not None]
    if isinstance(defaults, Mapping):
        defaults = defaults.get(len(columns))
    if not levels and defaults is not None and len(defaults) == len(columns):
        return list(defaults)
    if len(levels) < len(columns):
        unnamed = [column for column, level in zip(columns, named, strict=True) if level is None]
        raise InputError(
            f"{table.source}: cannot tell which level's population is in column "
            f'{describe(unnamed)}. Head each population "p0", "p1" or "p2".'
        )
    for level in levels:
        if levels.count(level) > 1:
            rivals = [column for column in columns if column_level(column) == level]
            raise InputError(
                f"{table.source}: {describe(rivals)} each hold level {level}. {advice}"
            )
    return levels
