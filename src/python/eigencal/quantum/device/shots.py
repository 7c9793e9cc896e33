"""What a record says of its shots: one a row, a few, or only the errors that follow from them."""

from dataclasses import replace

import numpy as np

from eigencal.core.arrays import distinct, median
from eigencal.core.checks import Array
from eigencal.core.record import Record

FEWEST_TO_LEARN_NOISE = 8  # Points. With fewer, the stated shots or errors are taken on trust.
_MOST_TO_RECOGNISE = 20
_NO_ERROR = 1e-3  # Of the usual one. It would take a million times the shots.


def with_shots_recognised(record: Record) -> Record:
    """Values between 0 and 1 that are all multiples of 1/N are the shares of N shots."""
    y = record.y
    if record.shots is not None or record.errors is not None or np.abs(y - 0.5).max() > 0.5:
        return record
    some = distinct(y[:1000])
    for shots in range(max(1, len(some) - 1), _MOST_TO_RECOGNISE + 1):
        rounded = shots % 10 == 0 and not record.is_population  # So is any signal, to one decimal.
        if not rounded and np.abs(y - np.rint(y * shots) / shots).max() < 6e-4:
            return replace(record, shots=np.full(len(y), float(shots)), is_population=True)
    return record


def with_rows_merged(record: Record) -> Record:
    """One point for each delay, if it is repeated and a single row says little.

    The rows of a file then have no order, so a drift between the repeats counts as dephasing.
    """
    is_plain = record.x.ndim == record.y.ndim == 1 and not np.iscomplexobj(record.y)
    if not is_plain or len(distinct(record.x)) > 0.5 * len(record):
        return record
    inputs, first, groups, counts = np.unique(
        record.x, return_index=True, return_inverse=True, return_counts=True
    )
    differ = any(np.ptp(each) for each in record.settings.values())
    if record.errors is not None or differ:
        return record
    weights = np.ones(len(record)) if record.shots is None else record.shots
    totals = np.bincount(groups, weights).astype(float)
    means = np.bincount(groups, weights * record.y) / totals
    if record.shots is None:
        # Single shots of a voltage: two clouds, which no Gaussian describes.
        scatter = np.std(record.y - means[groups])
        if np.median(counts) < 10 or scatter < 0.2 * np.ptp(means):
            return record
    elif record.is_gaussian:
        return record
    order, shots = np.argsort(first), None if record.shots is None else totals
    merged = replace(
        replace(record, settings={}),
        x=inputs,
        y=means,
        shots=shots,
        rows=np.zeros(0),
        lines=None,
        suspects=None,
    )
    return replace(merged.take(order), rows=np.zeros(0))


def known_noise(record: Record) -> tuple[Array, Array]:
    """At each value of y, the inverse of the shots and the stated error. Either may be zero."""
    y, nothing = record.y.ravel(), np.zeros(record.y.size)
    if record.errors is None or not record.errors.any():
        return nothing if record.shots is None else 1 / record.shots, nothing
    errors = np.resize(record.errors, y.shape)
    usual = median(errors[errors > 0])
    is_nil, spread = errors < _NO_ERROR * usual, y * (1 - y)
    if is_nil.any() and np.array_equal(is_nil, spread == 0) and spread.min() == 0:
        # They are √(p(1 − p)/shots) of the measured p, which gives the shots away.
        stated = np.flatnonzero(~is_nil)
        return np.interp(np.arange(len(y)), stated, errors[stated] ** 2 / spread[stated]), nothing
    # One that is small by chance needs no floor: the fitted noise is added to each.
    return nothing, np.where(is_nil, usual, errors)


def may_be_population(y: Array) -> bool:
    return bool(np.abs(y - 0.5).max() < 0.6 and np.ptp(y) > 0.3)
