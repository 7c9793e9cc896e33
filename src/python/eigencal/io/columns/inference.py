"""What a table sweeps, where nobody says, and whether that suits the protocol that it names."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from eigencal.core.units.conversion import base_of, is_arbitrary, is_convertible, kind_of
from eigencal.io.columns.axis import Axis, Sweep
from eigencal.io.columns.choice import Keys, look_up_all
from eigencal.io.columns.swept import is_regular, is_telling, possible_sweeps
from eigencal.io.tables import roles
from eigencal.io.tables.names import counts_ticks, is_delay, plain
from eigencal.io.tables.table import Column, Table


def likely_axis(table: Table, keys: Keys, sweep: Sweep) -> Axis | None:
    """That of a built-in protocol, if the table sweeps delays or a pulse's amplitude."""
    if keys is not None:
        return _axis_of(table, look_up_all(table, keys)[0], sweep)
    rivals = possible_sweeps(table, sweep)
    for axis in ("time", "amplitude"):
        found = possible_sweeps(table, replace(sweep, axis=axis))
        if len(found) != 1 or _axis_of(table, column := found[0], sweep) != axis:
            continue
        others = [
            each for each in rivals if each is not column and is_telling(each) and is_regular(each)
        ]
        # A bare "time" may be the clock's, and a bare "amplitude" the readout's.
        is_vague = axis == "amplitude" or plain(column.name) in ("t", "time")
        is_rival = column in rivals or not (rivals and is_vague)
        is_rival = is_rival or (axis == "amplitude" and is_regular(column))
        outranked = [each for each in others if _steps(each) >= _steps(column)]
        if axis == "time":  # Delays repeat for each step of a second sweep.
            outranked = [each for each in outranked if is_vague and _steps(each) == len(table)]
        if _steps(column) > 1 and is_rival and (table.facts.protocol or not outranked):
            return axis
    return None


def _steps(column: Column) -> int:
    return len(np.unique(column.numbers))


def _axis_of(table: Table, column: Column, sweep: Sweep) -> Axis | None:
    own = sweep.unit_of(column)
    unit = (sweep.stated or "") if is_arbitrary(own) or counts_ticks(own) else own
    if kind_of(base_of(unit)) == "time" or (not unit and column.is_named(is_delay)):
        return "time"
    is_named = column.is_named(roles.is_amplitude, roles.has_amplitude)
    if is_convertible(unit, "V"):
        return "amplitude" if is_named or table.facts.protocol == "rabi" else None
    return "amplitude" if is_named and not unit else None


def fitting_protocol(table: Table, swept: Column, sweep: Sweep, settings: Collection[str]) -> str:
    """The one that the file names, unless what it sweeps says otherwise."""
    named, axis = table.facts.protocol, _axis_of(table, swept, sweep)
    if named != "zz" and "neighbour" in settings:
        return ""
    if named == "rabi":
        return {"amplitude": "rabi", "time": "rabi-time", None: ""}[axis]
    return named if axis == "time" else ""
