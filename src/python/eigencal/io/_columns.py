"""Chooses the columns of a table that hold the delays and the populations."""

import re
from collections.abc import Mapping, Sequence

from eigencal._checks import as_count
from eigencal._errors import InputError
from eigencal.io._names import is_delay, is_population, level_of, plain
from eigencal.io._rows import shorten
from eigencal.io._table import Column, Table
from eigencal.io._units import kind_of

DefaultLevels = Sequence[int] | Mapping[int, Sequence[int]] | None

_CLOCK = re.compile("stamp|clock|elapsed|epoch|unix", re.I)
_ADVICE = "Set columns (--columns) to the names or positions of the delay and then the populations."


def choose_columns(
    table: Table,
    columns: Sequence[str | int] | None,
    default_levels: DefaultLevels,
    warnings: list[str],
) -> tuple[Column, dict[int, Column]]:
    """The column of delays, and the column of each level's population."""
    if columns is None:
        delay = _find_delay(table)
        populations = _find_populations(table, delay, warnings)
    else:
        delay, *populations = _look_up_all(table, columns)
    levels = _levels(table, populations, default_levels)
    return delay, dict(sorted(zip(levels, populations, strict=True), key=lambda pair: pair[0]))


def _describe(columns: Sequence[Column]) -> str:
    listed = [shorten(c.heading) if c.heading else str(c.position) for c in columns[:12]]
    return ", ".join(listed) + (", ..." if len(columns) > 12 else "")


def _find_delay(table: Table) -> Column:
    if not any(column.heading for column in table.columns):
        raise InputError(
            f"{table.source}: has no header that names its {len(table.columns)} columns. "
            f'{_ADVICE} Or add a line such as "delay (ns),p0,p1".'
        )
    named = [column for column in table.columns if is_delay(column.name)]
    # An unfamiliar name will do if it has a unit of time and leads the table, as sweeps do.
    timed = [column for column in table.columns[:1] if kind_of(column.unit) == "time"]
    timed = [column for column in timed if not _CLOCK.search(column.name)]
    # A "time" that is no number is the time of day.
    found = [c for c in named if not (c.fault and plain(c.name) == "time")] or named or timed
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(f"{table.source}: any of {_describe(found)} could be the delay. {_ADVICE}")
    raise InputError(
        f"{table.source}: found no column of delays among {_describe(table.columns)}. {_ADVICE}"
    )


def _find_populations(table: Table, delay: Column, warnings: list[str]) -> list[Column]:
    others = [column for column in table.columns if column is not delay]
    named = [column for column in others if is_population(column.name)]
    empty = [column for column in named if column.missing.all()]
    if 0 < len(empty) < len(named):
        warnings.append(f"{table.source}: left out {_describe(empty)}, with no values.")
        named = [column for column in named if column not in empty]
    found = [column for column in named if level_of(column.name) is not None] or named
    if not found:
        raise InputError(
            f'{table.source}: found no column of populations, such as "p0" or "p1", among '
            f"{_describe(table.columns)}. {_ADVICE}"
        )
    return found


def _look_up_all(table: Table, columns: Sequence[str | int]) -> list[Column]:
    if isinstance(columns, str) or not isinstance(columns, Sequence) or len(columns) < 2:
        raise InputError(
            "columns: expected a list with the delay and then at least one population, such as "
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
            or [c for c in table.columns if plain(key) in {plain(c.heading), plain(c.name)} - {""}]
        )
    else:
        position = as_count(key, "columns (positions count from 1)")
        found = [column for column in table.columns if column.position == position]
    if len(found) == 1:
        return found[0]
    cause = "matches several. Give its position" if found else "is not there"
    raise InputError(
        f"{table.source}: columns asks for {key!r}, which {cause}. "
        f"The columns are {_describe(table.columns)}."
    )


def _levels(table: Table, columns: list[Column], defaults: DefaultLevels) -> list[int]:
    named = [level_of(column.name) for column in columns]
    levels = [level for level in named if level is not None]
    if isinstance(defaults, Mapping):
        defaults = defaults.get(len(columns))
    if not levels and defaults is not None and len(defaults) == len(columns):
        return list(defaults)
    if len(levels) < len(columns):
        unnamed = [column for column, level in zip(columns, named, strict=True) if level is None]
        raise InputError(
            f"{table.source}: cannot tell which level's population is in column "
            f'{_describe(unnamed)}. Head each population "p0", "p1" or "p2".'
        )
    for level in levels:
        if levels.count(level) > 1:
            rivals = [column for column in columns if level_of(column.name) == level]
            raise InputError(
                f"{table.source}: {_describe(rivals)} each hold level {level}. {_ADVICE}"
            )
    return levels
