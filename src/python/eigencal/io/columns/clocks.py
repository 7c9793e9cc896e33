"""Tells a column of delays from one that says when each row was measured."""

from dataclasses import replace

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.units.conversion import convert, is_convertible
from eigencal.io.tables import roles
from eigencal.io.tables.names import is_delay, mentions_delay
from eigencal.io.tables.table import Column, Table

# In seconds. No sweep is taken faster, and few qubits are made to wait so long.
_SHORTEST_RUN = 0.1


def without_clocks(table: Table) -> tuple[Table, list[Column]]:
    """And those clocks. A column counts as one only beside another that can be the delay."""
    times = [column for column in table.columns if is_varied_time(column)]
    clocks = [a for a in times if any(_dates(a, b) for b in times if b is not a)]
    if not clocks or len(clocks) == len(times):
        return table, []
    return replace(table, columns=[c for c in table.columns if c not in clocks]), clocks


def is_varied_time(column: Column) -> bool:
    is_time = is_convertible(column.unit, "s") or column.is_named(is_delay, mentions_delay)
    if not is_time or column.is_named(lambda name: roles.error_subject(name) is not None):
        return False
    values = _known(column)
    return len(values) > 1 and bool(np.ptp(values))


def may_be_clock(column: Column) -> bool:
    """Whether it runs on for as long as a measurement takes, and is not called a delay."""
    seconds = _seconds(column)
    return seconds is not None and _runs_on(column) and bool(np.ptp(seconds) >= _SHORTEST_RUN)


def _dates(clock: Column, delay: Column) -> bool:
    """Measuring a row takes longer than its delay, so a clock outruns the sum of the delays."""
    is_called_delay = delay.is_named(mentions_delay)
    seconds, delays = _seconds(clock), _seconds(delay)
    if is_called_delay and seconds is not None and delays is not None:
        # In any order, since rows that were measured at random are often saved by their delay.
        is_long = np.ptp(seconds) >= max(_SHORTEST_RUN, np.abs(delays).sum())
        if is_long and not clock.is_named(mentions_delay) and _repeats_less(delay, clock):
            return True
    if not _runs_on(clock) or (delay.is_named(roles.is_aside) and not is_called_delay):
        return False
    if clock.is_named(roles.is_aside):
        return True
    if seconds is None:
        return is_called_delay and delays is not None and _repeats_less(delay, clock)
    if delays is None:
        return is_called_delay and may_be_clock(clock)
    is_likely = may_be_clock(clock) or (is_called_delay and _repeats_less(delay, clock))
    return is_likely and np.ptp(seconds) >= np.abs(delays).sum()


def _repeats_less(column: Column, other: Column) -> bool:
    """Or as little. A second sweep has far fewer steps than the first."""
    return 2 * len(np.unique(_known(column))) > len(np.unique(_known(other)))


def _runs_on(column: Column) -> bool:
    return not column.is_named(mentions_delay) and bool((np.diff(_known(column)) >= 0).all())


def _known(column: Column) -> Array:
    return column.numbers.real[np.isfinite(column.numbers)]


def _seconds(column: Column) -> Array | None:
    is_time = is_convertible(column.unit, "s") and column.has_numbers
    return convert(_known(column), column.unit, "s", column.place) if is_time else None
