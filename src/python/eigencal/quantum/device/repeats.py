"""Readings without noise: a digitiser that clips, a value that sticks, a sweep that stopped."""

import math
from typing import Any

import numpy as np

from eigencal.core.arrays import median, robust_sd
from eigencal.core.checks import Array
from eigencal.core.notices import Notice
from eigencal.core.record import Record
from eigencal.core.text import name_numbers

_FALSE_ALARMS = 1e-3
_NEIGHBOURS = 3  # On each side of a value. They show how often one near it would come up.
_FEW_COUNTS = 10  # From so many, the next reading may well have none.
_MOST_NOISE = 0.03  # Of the range. A few readings of a fringe look like far more.
_SMOOTH = 0.25  # Of the points, at which a curve turns. Noise turns at two thirds.
_ONE_RUN = 0.75  # Of the equal readings. The rest may be equal by chance.
_TOO_FEW = Notice("no-signal", "too few of its readings differ from the rest to measure anything.")


def without_repeats(record: Record, fewest: float = math.inf) -> Record:
    """Warns of a value that recurs more than its noise allows.

    A run of it is left out, if at least `fewest` distinct points remain. By default all stay.
    """
    parts = [record.y.real, record.y.imag] if np.iscomplexobj(record.y) else [record.y]
    same = max((_recurring(each, record) for each in parts), key=np.count_nonzero)
    if not same.any():
        return record
    places = np.flatnonzero(same)
    run = max(np.split(places, np.flatnonzero(np.diff(places) > 1) + 1), key=len)
    rest = np.delete(np.arange(len(record)), run)
    # Where clipped and sound readings alternate, the sound ones alone are the more biased.
    is_one_run, left = len(run) >= _ONE_RUN * len(places), len(np.unique(record.x[rest]))
    is_left_out = is_one_run and left >= fewest
    text = (
        f"{record.source}: {name_numbers('row', record.rows[run if is_left_out else places])} all "
        "hold the same reading, which the noise of the others makes very unlikely. "
        f"{'They are left out. ' * is_left_out}Look for a digitiser that clips, a reading that "
        "stuck or a sweep that stopped, and measure again."
    )
    if is_one_run and left < fewest < math.inf:
        record = record.noting(_TOO_FEW.of(record.source))
    return (record.take(rest) if is_left_out else record).noting(Notice("stuck-readings", text))


def _recurring(y: Array, record: Record) -> Any:
    """Where the commonest value stands, if chance does not explain it."""
    values, counts = np.unique(y, return_counts=True)
    top, nowhere = int(counts.argmax()), np.zeros(len(y), bool)
    if counts[top] < 3 or len(values) < 2:
        return nowhere
    gaps, same = np.diff(values), y == values[top]
    near = slice(max(top - _NEIGHBOURS, 0), top + _NEIGHBOURS + 1)
    if gaps[max(top - 1, 0) : top + 1].min() < 1e-9 * gaps.sum():
        return nowhere  # Only rounding tells it from the next value, so there is no noise.
    step, others = _resolution(values), np.delete(counts[near], top - near.start)
    step = max(step, _one_shot(record, same))
    usual = max(others.sum() * step / np.ptp(values[near]), median(others.astype(float)) - 1)
    # Poisson's chance of so many more. Twice the usual rate allows for a peak of the histogram.
    rate, more = 2 * usual, counts[top] - 1
    surprise = more * math.log(more / rate) - more + rate if more > rate else 0.0
    if not surprise > math.log(len(values) / _FALSE_ALARMS):
        return nowhere
    changes = np.diff(y)
    approach = median(np.abs(changes[same[1:] != same[:-1]]))
    noise = robust_sd(np.diff(y[~same], 2)) / 6**0.5 if np.sum(~same) > 2 else 0.0
    if np.count_nonzero(same[1:] != same[:-1]) == 1:  # Noise that is cut would come and go.
        noise = min(noise, _MOST_NOISE * gaps.sum())
    if values[top] in (0, 1) and approach <= max(_FEW_COUNTS * step, 3 * noise):
        return nowhere  # Counts die out, and the noise of a population is often cut at its ends.
    rises = changes[changes != 0] > 0
    is_smooth = np.sum(rises[1:] != rises[:-1]) < _SMOOTH * len(rises)
    if is_smooth and approach <= max(2.5 * step, 1e-4 * gaps.sum()):
        return nowhere  # A curve that has no noise, and levels off.
    return same


def _one_shot(record: Record, points: Any) -> float:
    """Its share at these points, which may have fewer shots than the rest."""
    if record.errors is None or np.iscomplexobj(record.y):
        return 0.0 if record.shots is None else 1 / median(record.shots[points])
    spread = (record.y * (1 - record.y))[points][0]
    return median(record.errors[points]) ** 2 / spread if spread > 0 else 0.0


def _resolution(values: Array) -> float:
    """The step between the values that a reading can take, or far less than any gap."""
    gaps = np.diff(values)
    for step in gaps.min() / np.arange(1, 5):
        nearest = gaps[gaps < 20 * step] / step
        if len(nearest) >= min(4, len(gaps)) and np.abs(nearest - np.rint(nearest)).max() < 0.06:
            return float(step)
    return float(gaps.min() / 10)
