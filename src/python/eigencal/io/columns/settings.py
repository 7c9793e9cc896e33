"""Finds what else a table sweeps, beside its delays or amplitudes."""

from collections.abc import Sequence

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.errors import InputError
from eigencal.core.units.conversion import base_of, convert, kind_of
from eigencal.io.columns.axis import note_factor
from eigencal.io.tables import roles
from eigencal.io.tables.names import is_delay, plain
from eigencal.io.tables.table import Column, Table, two_dimensional

_STATES = dict.fromkeys(("0", "i", "g", "ground", "off", "false"), 0.0)
_STATES |= dict.fromkeys(("1", "x", "e", "excited", "on", "true"), 1.0)


def read_settings(
    table: Table, swept: Column, used: Sequence[Column], allowed: bool
) -> dict[str, Array]:
    """Each further sweep's value in every row. If they are not `allowed`, one is an error."""
    x, settings = swept.values, dict[str, Array]()
    others = [column for column in table.columns if column.position not in _positions(used)]
    rises = bool((x[1:] > x[:-1]).all())
    points = len(x) if rises else len(np.unique(x))
    for column in others:
        is_familiar = column.is_named(roles.is_detuning, roles.is_neighbour, roles.is_pulses)
        if rises and not (column.is_swept or is_familiar):
            continue
        if (values := _values(column)) is None:
            is_varied = column.has_numbers or len(set(column.cells or ())) > 1
            if is_familiar and is_varied and column.faults and points < len(x):
                raise InputError(next(iter(column.faults.values())))
            continue
        steps = len(np.unique(values[~np.isnan(values)]))
        evidence = f"{swept.label} repeats for {steps} values of {column.label}"
        if steps == 1:
            if allowed and column.is_named(roles.is_pulses, roles.is_neighbour):
                settings[_name(column, values)] = np.full(len(x), np.nanmax(values))
        elif not steps or rises or _follows(values, x, points):
            continue
        elif column.is_named(roles.is_bookkeeping) and not is_familiar:
            if column.is_swept:
                table.note("assumed-reading", f"{evidence}. All rows are one record.")
        elif column.is_swept or _is_stepped(column, steps, points, is_familiar):
            if not allowed:
                raise two_dimensional(table.source, evidence)
            column.refuse(~np.isfinite(values), "a swept setting needs a value in every row.")
            name = _name(column, values)
            if name in settings:
                raise two_dimensional(table.source, f"{evidence}, and for another {name}")
            settings[name] = _in_megahertz(table, column) if name == "detuning" else values
        elif _fills_grid(len(x), steps, points):
            table.note("several-sweeps", f"{evidence}. All rows are one record.")
    return settings


def _positions(columns: Sequence[Column]) -> list[int]:
    return [column.position for column in columns]


def _values(column: Column) -> Array | None:
    if column.cells and column.is_named(roles.is_neighbour):
        states = [_STATES.get(plain(cell)) for cell in column.cells]
        if None not in states:
            return np.array(states)
    if column.cells and column.is_swept:  # Labels count from 0, in the order in which they come.
        order = {label: index for index, label in enumerate(dict.fromkeys(column.cells))}
        return np.array([order[cell] for cell in column.cells], float)
    return None if column.faults or column.numbers.dtype.kind == "c" else column.numbers


def _follows(values: Array, x: Array, points: int) -> bool:
    """Whether it is the same sweep in other terms, such as volts beside a factor."""
    return 1 < points < len(x) and len(np.unique(x + 1j * values)) == points


def _fills_grid(rows: int, steps: int, points: int) -> bool:
    """The last pass may have been cut short."""
    return 1 < points <= rows * 2 // 3 and (steps - 1) * points < rows <= steps * points


def _is_stepped(column: Column, steps: int, points: int, is_familiar: bool) -> bool:
    rows = len(column.numbers)
    if is_familiar:  # Each of its values may have a sweep of its own.
        return steps <= rows // 2
    is_setting = kind_of(column.unit) or column.is_named(
        roles.is_setting, roles.is_amplitude, is_delay
    )
    is_a_factor = points > 1 and rows % (steps * points) == 0
    return bool(is_setting) and (is_a_factor or _fills_grid(rows, steps, points))


def _name(column: Column, values: Array) -> str:
    if column.is_named(roles.is_detuning):
        return "detuning"
    if column.is_named(roles.is_pulses):
        return "pulses"
    if column.is_named(roles.is_neighbour):
        if np.isin(values[~np.isnan(values)], (0, 1)).all():
            return "neighbour"
        return f"{column.name} level"
    is_numbered = column.name[:1] == "x" and column.name[1:].isdigit()  # As Quantify's are.
    return column.aliases[0] if is_numbered and column.aliases else column.name or column.label


def _in_megahertz(table: Table, column: Column) -> Array:
    if kind_of(base_of(column.unit)) != "frequency":
        raise InputError(
            f"{column.place}: is swept, and has no unit of frequency. Give it one, as in "
            '"detuning (MHz)", or in the attribute "units".'
        )
    note_factor(table, column, column.unit)
    return convert(column.values, column.unit, "MHz", column.place)
