"""Finds the swept column of a table."""

from collections.abc import Callable

import numpy as np

from eigencal.core.errors import InputError
from eigencal.core.units.conversion import base_of, convert, is_arbitrary, is_convertible, kind_of
from eigencal.io.columns.axis import Sweep
from eigencal.io.columns.clocks import is_varied_time, may_be_clock, without_clocks
from eigencal.io.columns.signal import counts_rows, error_columns
from eigencal.io.tables import roles
from eigencal.io.tables.names import is_delay, is_population, mentions_delay, plain
from eigencal.io.tables.table import Column, Table, describe, two_dimensional


def find_swept(table: Table, sweep: Sweep, advice: str) -> Column:
    if table.maps:
        raise two_dimensional(table.source, table.maps[0], ", or set columns (--columns)")
    found = possible_sweeps(table, sweep)
    if len(found) == 1:
        if sweep.axis == "time" or is_varied_time(found[0]):
            _note_rivals(table, found[0], advice)
        return found[0]
    if found:
        raise InputError(
            f"{table.source}: any of {describe(found)} could be the {sweep.noun}. {advice}"
        )
    require_header(table, advice)
    raise InputError(
        f"{table.source}: found no column of {sweep.noun}s among {describe(table.columns)}. "
        f"{advice}"
    )


def _note_rivals(table: Table, swept: Column, advice: str) -> None:
    """Of other times that may be the sweep, where no name or value settles it."""
    rest, clocks = without_clocks(table)
    if clocks:
        text = f"took {swept.label} to be the sweep, and {describe(clocks)} to be a clock."
        table.note("assumed-reading", text)
    if swept.is_swept or swept.name == "x0":
        return
    others = [c for c in rest.columns if c is not swept and not c.faults and _varies(c)]
    others = [
        c for c in others if not c.is_named(roles.is_measured, roles.is_index, roles.is_aside)
    ]
    rivals = [c for c in others if is_varied_time(c) and _is_another_delay(c, swept)]
    if may_be_clock(swept) and not is_regular(swept):
        rivals += [c for c in others if c not in rivals and is_regular(c) and not counts_rows(c)]
    if rivals:
        text = f"took {swept.label} to be the sweep, but {describe(rivals)} could be. {advice}"
        table.note("doubtful-reading", text)


def _is_another_delay(column: Column, swept: Column) -> bool:
    """Not the same one in another unit or with the pulses' length added, nor a second sweep."""
    known = np.isfinite(column.numbers) & np.isfinite(swept.numbers)
    own, others = swept.numbers.real[known], column.numbers.real[known]
    if 2 * len(np.unique(others)) <= len(np.unique(own)) or not known.any():
        return False
    is_vague = not swept.is_named(mentions_delay)
    if not (is_convertible(column.unit, "s") and is_convertible(swept.unit, "s")):
        return is_vague and column.is_named(mentions_delay)
    others = convert(others, column.unit, swept.unit, column.place)
    if np.ptp(others - own) < 0.01 * np.ptp(own):
        return False
    is_whole = np.ptp(others - 2 * own) < 0.01 * np.ptp(own)  # Of an echo's two waits.
    return is_whole or (is_vague and (column.is_named(mentions_delay) or is_regular(column)))


def possible_sweeps(table: Table, sweep: Sweep) -> list[Column]:
    table = without_clocks(table)[0]
    delays = [c for c in table.columns if c.is_named(mentions_delay) and is_varied_time(c)]
    if sweep.axis is None:
        return _of_any_kind(table, sweep)
    axis = sweep.axis
    if axis == "time":
        named = [column for column in table.columns if column.is_named(is_delay)]
        # A "time" that is no number is the time of day.
        found = [c for c in named if not (c.faults and plain(c.name) == "time")] or named
        found = [column for column in found if column.is_swept] or found
        if found and not any(map(_varies, found)):  # As a clock that dates the whole sweep.
            found = delays or found
    else:  # A later "amplitude" is the readout's.
        named = [column for column in table.columns if column.is_named(roles.is_amplitude)]
        found = [column for column in named if column.is_swept] or named[:1]
        if found and not (found[0].faults or found[0].is_swept or _rises(found[0])):
            found = list(dict.fromkeys(_leading(table, axis) + found))
    # Quantify marks what it sweeps, whatever the other columns are called.
    marked = [column for column in table.columns if column.name == "x0"]
    if marked and not any(column.is_named(roles.is_setting) for column in found):
        found = marked
    if found := found or _marked(table, axis):
        return found
    leading = _leading(table, axis)
    if axis != "time" or (leading and (leading[0].unit or sweep.stated)):
        return leading
    return delays or leading


def require_header(table: Table, advice: str) -> None:
    if not any(column.heading for column in table.columns):
        raise InputError(
            f"{table.source}: has no header that names its {len(table.columns)} columns. {advice}"
        )


def _marked(table: Table, axis: str) -> list[Column]:
    """The file's own sweeps, whatever their names, if they have a unit of the right kind."""
    swept = [column for column in table.columns if column.is_swept]
    if axis == "time":
        return [column for column in swept if kind_of(base_of(column.unit)) == "time"]
    return [c for c in swept if "amp" in plain(c.name) and not kind_of(c.unit)]


def _leading(table: Table, axis: str) -> list[Column]:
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
    if axis == "time" and kind_of(base_of(first.unit)) == "time":
        return [first]
    other_axis = roles.is_amplitude if axis == "time" else is_delay
    others = (is_delay, is_population, roles.is_index, roles.is_setting, roles.is_quadrature)
    if first.is_named(*others, other_axis) or first.values.dtype.kind == "c":
        return []
    return [first] if plain(first.name) == "x" or _rises(first) else []


def _rises(column: Column) -> bool:
    values = column.values.real[np.isfinite(column.values)]
    return bool(len(values) > 1 and (values[1:] >= values[:-1]).all() and values[-1] > values[0])


def _of_any_kind(table: Table, sweep: Sweep) -> list[Column]:
    """By the file's marks, then by the unit, then by the name, and then by the place."""
    varied = [column for column in table.columns if _varies(column)]
    columns = [c for c in varied if not c.is_named(roles.is_aside, roles.is_shots)]
    marked = [c for c in columns if (c.is_swept or c.name == "x0") and not counts_rows(c)]
    if marked:
        # A sweep may stand a second time in other terms, as volts beside a factor.
        restated = [c for c in columns if is_telling(c) and _has_unit(c, sweep)]
        found = _of_unit(marked, sweep)
        if restated and not _has_unit(found[0], sweep):
            found = [c for c in restated if not c.is_named(roles.is_numbered_reading)] or found
        if sweep.unit is None:  # Spectroscopy, at a few strengths of the drive.
            finest = max(found, key=lambda column: len(np.unique(column.numbers)))
            found = [finest] if kind_of(finest.unit) == "frequency" else found
        return _preferring(found, lambda c: not c.is_named(roles.is_second_sweep))
    errors = error_columns(varied[1:])
    columns = varied[:1] + [c for c in columns if c is not varied[0] and c not in errors]
    if len(columns) > 2 and _is_counter(columns[0], columns[1]):
        # It is the sweep only if the rest are all readings.
        is_signal_named = any(_is_only_measured(column, columns) for column in columns)
        found = [
            column
            for column in _unmarked(columns[1:], sweep)
            if _has_unit(column, sweep)
            or is_regular(column)
            or (not column.faults and _rises(column))
            or (is_signal_named and not column.is_named(roles.is_measured))
        ]
        if found:
            return found
    if len(columns) < 2:  # Beside a sweep, it is the signal that is missing.
        return [column for column in columns if not _is_measured(column, columns)]
    return _unmarked(columns, sweep)


def _unmarked(columns: list[Column], sweep: Sweep) -> list[Column]:
    first, *rest = columns
    others = [column for column in rest if not _is_measured(column, rest)]
    if _is_only_measured(first, rest):
        others = others or [column for column in rest if column.is_named(roles.is_amplitude)]
        return _preferring(_of_unit(others, sweep), is_telling)
    is_familiar = is_telling(first) or _has_unit(first, sweep) or is_regular(first)
    if len(others) == len(rest) and not first.is_named(roles.is_measured):
        # One of them is the signal: the last, unless it is more like a sweep than the first.
        if is_familiar or not (is_telling(rest[-1]) or is_regular(rest[-1])):
            others.pop()
        # The named arrays of a binary file come in no order.
        if not (is_familiar or others) and first.heading and first.rows.word == "row":
            return [first] if _rises(first) else []
    found = _of_unit([first, *others], sweep)
    if first not in found:
        return _preferring(found, is_telling)
    rivals = [
        column
        for column in found[1:]
        if _has_unit(column, sweep) or is_telling(column) or is_regular(column)
    ]
    if is_telling(first):
        return [first, *(c for c in rivals if _has_unit(c, sweep) or is_telling(c))]
    return _preferring([first, *rivals], is_regular)


def _of_unit(columns: list[Column], sweep: Sweep) -> list[Column]:
    """Those with a unit of the right kind or, failing those, with none and a name that suits."""
    wanted = sweep.unit or sweep.stated
    if not wanted:
        return columns
    if found := [column for column in columns if _has_unit(column, sweep)]:
        return found
    bare = _preferring(columns, lambda column: is_arbitrary(sweep.unit_of(column)))
    suits = {"time": is_delay, "frequency": roles.is_frequency}.get(kind_of(wanted) or "")
    return _preferring(bare, lambda column: suits is not None and column.is_named(suits))


def _has_unit(column: Column, sweep: Sweep) -> bool:
    wanted = sweep.unit or sweep.stated
    return bool(wanted and is_convertible(sweep.unit_of(column), wanted))


def _preferring(columns: list[Column], test: Callable[[Column], bool]) -> list[Column]:
    return list(filter(test, columns)) or columns


def is_telling(column: Column) -> bool:
    return column.is_named(is_delay, roles.is_amplitude, roles.is_sweepable)


def _varies(column: Column) -> bool:
    if not column.has_numbers:  # A sweep that cannot be read must be reported, not passed over.
        return bool(column.faults) and is_telling(column) and plain(column.name) != "time"
    values = column.numbers[~np.isnan(column.numbers)]
    return bool((values != values[0]).any())


def _is_counter(column: Column, following: Column) -> bool:
    """Whether it only numbers or dates the rows."""
    if not column.heading:
        return bool(following.heading) or (counts_rows(column) and is_regular(following))
    return column.is_named(roles.is_index, roles.is_aside, roles.is_shots)


def _is_measured(column: Column, among: list[Column]) -> bool:
    if column.is_named(roles.is_amplitude):  # The readout's, unless the signal is another.
        is_signal_named = any(_is_only_measured(c, among) for c in among if c is not column)
        return not (is_signal_named or is_regular(column))
    return column.is_named(roles.is_measured) or column.numbers.dtype.kind == "c"


def _is_only_measured(column: Column, others: list[Column]) -> bool:
    """A voltage, a phase or a current "I" may be swept as well as measured."""
    if column.is_named(roles.is_in_phase):
        return any(other.is_named(roles.is_out_of_phase) for other in others)
    is_named = column.is_named(roles.is_reading, roles.is_out_of_phase, roles.is_count)
    return is_named or column.is_named(is_population) or column.numbers.dtype.kind == "c"


@np.errstate(all="ignore")
def is_regular(column: Column) -> bool:
    """Whether its values, in order, are in even steps or in even ratios, as no reading's are."""
    values = np.unique(column.numbers.real[np.isfinite(column.numbers)])
    return len(values) > 2 and any(
        np.ptp(steps) < 0.05 * abs(steps[0]) for steps in map(np.diff, (values, np.log(values)))
    )
