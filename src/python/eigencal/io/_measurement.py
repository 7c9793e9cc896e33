"""Populations against delay, read from a file and checked."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from eigencal._checks import Array
from eigencal._errors import InputError
from eigencal._text import name_numbers
from eigencal.io._columns import DefaultLevels, choose_columns
from eigencal.io._names import is_percent
from eigencal.io._rows import shorten
from eigencal.io._table import Column, Table, read_table
from eigencal.io._units import kind_of, parse_unit, power_of_ten, shift_decimal

# How far noise and readout correction may take a population outside [0, 1].
_MARGIN = 0.5


@dataclass(frozen=True, eq=False)
class Measurement:
    delays: Array  # µs, (n,), in the file's order.
    levels: tuple[int, ...]  # Ascending.
    populations: Array  # (len(levels), n)
    rows: NDArray[np.int64]  # Each point's place among the rows of data, from 1.
    lines: NDArray[np.int64]  # And its line in the file.
    warnings: list[str]


def read_populations(
    path: str | os.PathLike[str],
    *,
    time_unit: str | None = None,
    columns: Sequence[str | int] | None = None,
    decimal: str | None = None,
    drop_nan: bool = False,
    default_levels: DefaultLevels = None,
) -> Measurement:
    """Reads the delays and populations of a text table.

    `columns` gives the delay and then the populations, by name or by position from 1.
    `default_levels` gives the levels of the populations if their names do not. As a mapping, it
    gives them for each possible number of population columns: {1: [1], 2: [0, 1]}.
    """
    table = read_table(path, decimal=decimal)
    warnings = list(table.warnings)
    delay, populations = choose_columns(table, columns, default_levels, warnings)
    power = _time_power(table, delay, time_unit, warnings)
    kept = _complete_rows(table, [delay, *populations.values()], drop_nan, warnings)
    _refuse(table, delay, kept & (delay.values < 0), "a delay cannot be negative.")
    delays = shift_decimal(delay.values, power)
    _refuse(table, delay, kept & np.isinf(delays), "a delay cannot be so long.")
    return Measurement(
        delays=delays[kept],
        levels=tuple(populations),
        populations=np.array([_fractions(table, column, kept) for column in populations.values()]),
        rows=np.flatnonzero(kept) + 1,
        lines=table.rows[kept],
        warnings=warnings,
    )


def _time_power(table: Table, delay: Column, time_unit: str | None, warnings: list[str]) -> int:
    """The power of ten that takes the delays to µs."""
    place = f"{table.source}, {delay.label}"
    stated = power_of_ten(delay.unit, "time")
    given = None if time_unit is None else parse_unit(time_unit, "time", "time_unit")
    if stated is not None:
        if given not in (None, stated):
            raise InputError(
                f'{place}: the file gives the unit "{delay.unit}", but time_unit (--time-unit) is '
                f'"{time_unit}". Remove time_unit or correct the file.'
            )
        return stated
    if kind_of(delay.unit) or is_percent(delay.unit):
        raise InputError(f'{place}: expected a unit of time, got "{delay.unit}".')
    if given is None:
        cause = f"unknown unit {shorten(delay.unit)}" if delay.unit else "no unit"
        raise InputError(
            f'{place}: {cause}. Write it in the header, as in "delay (ns)", or set time_unit '
            "(--time-unit) to ps, ns, us, ms or s."
        )
    if delay.unit:
        warnings.append(f"{place}: took the unknown unit {shorten(delay.unit)} to be {time_unit}.")
    return given


def _complete_rows(
    table: Table, used: list[Column], drop_nan: bool, warnings: list[str]
) -> NDArray[np.bool_]:
    kept = ~np.any([column.missing for column in used], axis=0)
    for column in used:
        _refuse(table, column, kept & np.isinf(column.values), "every value must be finite.")
        is_nan = np.isnan(column.values)
        if not drop_nan:
            advice = "set drop_nan = true (--drop-nan) to leave out rows with NaN."
            _refuse(table, column, kept & is_nan, advice)
        kept &= ~is_nan
    if not kept.any():
        labels = ", ".join(column.label for column in used)
        raise InputError(f"{table.source}: no row has a value in each of {labels}.")
    if not kept.all():
        dropped = name_numbers("line", table.rows[~kept])
        warnings.append(f"{table.source}: left out {dropped}, where a value is missing.")
    return kept


def _fractions(table: Table, column: Column, kept: NDArray[np.bool_]) -> Array:
    if kind_of(column.unit) or column.unit.lower() in ("v", "mv", "uv", "µv", "counts", "deg"):
        raise InputError(
            f"{table.source}, {column.label}: expected populations, got values in {column.unit}."
        )
    percent = is_percent(column.unit)
    values = shift_decimal(column.values, -2 if percent else 0)
    advice = (
        "a population lies between 0 and 100%."
        if percent
        else 'a population lies between 0 and 1. Head percentages as in "p1 (%)", and divide '
        "counts by the number of shots."
    )
    _refuse(table, column, kept & (np.abs(values - 0.5) > 0.5 + _MARGIN), advice)
    return values[kept]


def _refuse(table: Table, column: Column, is_bad: NDArray[np.bool_], advice: str) -> None:
    if is_bad.any():
        row, others = int(is_bad.argmax()), int(is_bad.sum()) - 1
        value = f"{column.values[row]:.10g}".replace("nan", "NaN").replace("inf", "infinity")
        more = f" (and {others:,} more like it)" if others else ""
        raise InputError(
            f"{table.source}, line {table.rows[row]}, {column.label}: got {value}{more}; {advice}"
        )
