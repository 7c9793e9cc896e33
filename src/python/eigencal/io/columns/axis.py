"""Finds the swept column of a table, and reads it as delays or as amplitudes."""

from typing import Literal

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.errors import InputError
from eigencal.core.text import shorten
from eigencal.io.tables import roles
from eigencal.io.tables.names import is_delay, is_percent, is_population, plain
from eigencal.io.tables.table import Column, Table, describe, two_dimensional
from eigencal.io.tables.units import kind_of, parse_unit, power_of_ten, shift_decimal, volt_power

Axis = Literal["time", "amplitude"]

NOUNS = {"time": "delay", "amplitude": "amplitude"}


def find_swept(table: Table, axis: Axis, advice: str) -> Column:
    if table.maps:
        raise two_dimensional(table.source, table.maps[0], ", or set columns (--columns)")
    if axis == "time":
        named = [column for column in table.columns if column.is_named(is_delay)]
        # A "time" that is no number is the time of day.
        found = [c for c in named if not (c.faults and plain(c.name) == "time")] or named
        found = [column for column in found if column.is_swept] or found
    else:  # A later "amplitude" is the readout's.
        named = [column for column in table.columns if column.is_named(roles.is_amplitude)]
        found = [column for column in named if column.is_swept] or named[:1]
        if found and not (found[0].faults or found[0].is_swept or _rises(found[0])):
            found = list(dict.fromkeys(_leading(table, axis) + found))
    # Quantify marks what it sweeps, whatever the other columns are called.
    marked = [column for column in table.columns if column.name == "x0"]
    if marked and not any(column.is_named(roles.is_setting) for column in found):
        found = marked
    found = found or _marked(table, axis) or _leading(table, axis)
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(
            f"{table.source}: any of {describe(found)} could be the {NOUNS[axis]}. {advice}"
        )
    require_header(table, advice)
    raise InputError(
        f"{table.source}: found no column of {NOUNS[axis]}s among {describe(table.columns)}. "
        f"{advice}"
    )


def require_header(table: Table, advice: str) -> None:
    if not any(column.heading for column in table.columns):
        raise InputError(
            f"{table.source}: has no header that names its {len(table.columns)} columns. {advice}"
        )


def counts_rows(column: Column) -> bool:
    if column.faults or (plain(column.name) and not column.is_named(roles.is_index)):
        return False
    return column.values[0] in (0, 1) and bool((np.diff(column.values) == 1).all())


def _marked(table: Table, axis: Axis) -> list[Column]:
    """The file's own sweeps, whatever their names, if they have a unit of the right kind."""
    swept = [column for column in table.columns if column.is_swept]
    if axis == "time":
        return [column for column in swept if kind_of(column.unit) == "time"]
    return [c for c in swept if "amp" in plain(c.name) and not kind_of(c.unit)]


def _leading(table: Table, axis: Axis) -> list[Column]:
    """An unfamiliar name will do if it leads the table, as sweeps do, and looks the part."""
    columns = [column for column in table.columns if not column.faults]
    if len(columns) > 2 and counts_rows(columns[0]):
        del columns[0]
        # With no names, only even steps tell a sweep after an index from a signal after a sweep.
        steps = np.diff(columns[0].values)
        if not columns[0].heading and not np.allclose(steps, steps[:1], rtol=1e-3, atol=0):
            return []
    if len(columns) < 2 or columns[0].is_named(roles.is_bookkeeping):
        return []
    first = columns[0]
    if axis == "time" and kind_of(first.unit) == "time":
        return [first]
    other_axis = roles.is_amplitude if axis == "time" else is_delay
    others = (is_delay, is_population, roles.is_index, roles.is_setting, roles.is_quadrature)
    if first.is_named(*others, other_axis) or first.values.dtype.kind == "c":
        return []
    return [first] if plain(first.name) == "x" or _rises(first) else []


def _rises(column: Column) -> bool:
    values = column.values.real[np.isfinite(column.values)]
    return bool(len(values) > 1 and (values[1:] >= values[:-1]).all() and values[-1] > values[0])


def read_axis(table: Table, column: Column, axis: Axis, time_unit: str | None) -> tuple[Array, str]:
    """The values and their unit."""
    values = column.real_values
    column.refuse(np.isinf(values), "every value must be finite.")
    if axis == "amplitude":
        if kind_of(column.unit) or column.unit.lower() in ("db", "dbm"):
            raise InputError(
                f"{column.place}: expected amplitudes, in volts or with no unit, "
                f'got "{column.unit}". Check the protocol, or set columns (--columns).'
            )
        if time_unit is not None:
            raise InputError("time_unit (--time-unit): amplitudes are not times. Leave it out.")
        return values, column.unit
    delays = shift_decimal(values, _time_power(table, column, time_unit))
    column.refuse(values < 0, "a delay cannot be negative.")
    column.refuse(np.isinf(delays), "a delay cannot be so long.")
    return delays, "us"


def _time_power(table: Table, delay: Column, time_unit: str | None) -> int:
    """The power of ten that takes the delays to µs."""
    stated = power_of_ten(delay.unit, "time")
    given = None if time_unit is None else parse_unit(time_unit, "time", "time_unit")
    if stated is not None:
        if given not in (None, stated):
            raise InputError(
                f'{delay.place}: the file gives the unit "{delay.unit}", but time_unit '
                f'(--time-unit) is "{time_unit}". Remove time_unit or correct the file.'
            )
        return stated
    if kind_of(delay.unit) or is_percent(delay.unit) or volt_power(delay.unit) is not None:
        raise InputError(f'{delay.place}: expected a unit of time, got "{delay.unit}".')
    if given is None:
        cause = f"unknown unit {shorten(delay.unit)}" if delay.unit else "no unit"
        raise InputError(
            f'{delay.place}: {cause}. Write it in the header, as in "delay (ns)", or set time_unit '
            "(--time-unit) to ps, ns, us, ms or s."
        )
    if delay.unit:
        table.note("assumed-reading", f"took the unit {shorten(delay.unit)} to be {time_unit}.")
    return given
