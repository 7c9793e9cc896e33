"""Which frequencies a sweep can tell apart: its sampling limit, aliases and mirror images."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from eigencal.core.arrays import distinct, median
from eigencal.core.checks import Array
from eigencal.core.notices import Notice
from eigencal.core.text import with_error
from eigencal.models.base import Remarks

_HARMONIC = 0.05  # Of their middle: how nearly two lines must stand as one to two.
_FEWEST_POINTS = 5  # In a period.
_MOST_DIVISIONS = 32  # Of the smallest gap, in search of a common step.
_OFF_GRID = 0.03  # Of a step. Files round their delays.
# Of two readings of a fringe, how many times as far from the drive the other must lie. The qubit
# is then within half an artificial detuning of the drive on one side, or a whole one on the other.
_CLEARLY_FURTHER = 3.0


def densest_step(x: Array, gaps: int) -> float:
    """The least mean of so many neighbouring gaps. Chance neighbours do not count for much."""
    points = distinct(x)
    points = points[np.append(True, np.diff(points) > 1e-9 * np.abs(points[1:]))]
    gaps = min(gaps, len(points) - 1)
    return float((points[gaps:] - points[:-gaps]).min() / gaps)


def sampling_limit(x: Array) -> float:
    """The highest frequency that a third of the points resolve. Uneven ones have no aliases."""
    step = densest_step(x, max(4, len(distinct(x)) // 3))
    return 0.5 / max(common_step(x) or 0.0, step / 3)


def common_step(t: Array) -> float | None:
    """The step of the coarsest even grid that holds every delay, if there is one."""
    gaps = np.diff(np.sort(t))
    gaps = gaps[gaps > 1e-9 * gaps.sum()]
    if not gaps.size:
        return None
    smallest = gaps[gaps < (1 + 2 * _OFF_GRID) * gaps.min()].mean()
    for divisions in range(1, _MOST_DIVISIONS + 1):
        counts = np.round(gaps * divisions / smallest)
        step = gaps.sum() / counts.sum()
        if np.abs(np.cumsum(gaps / step - counts)).max() < _OFF_GRID:
            return float(step)
    return None


def is_even(t: Array) -> bool:
    """Whether the distinct delays are one step apart."""
    gaps = np.diff(distinct(t))
    return bool(np.abs(np.cumsum(gaps / gaps.mean() - 1)).max() < 1e-3)


def of_alias(frequency: float, t: Array, of_amplitude: bool = False) -> list[Notice]:
    """For a fringe of this frequency that `t` samples too coarsely: delays, or amplitudes."""
    step = common_step(t)
    return [] if step is None else of_step(abs(frequency), step, of_amplitude)


def of_step(frequency: float, step: float, of_amplitude: bool = False) -> list[Notice]:
    unit, step_unit = ("cycles per unit of amplitude", "") if of_amplitude else ("MHz", " us")
    if frequency * step * _FEWEST_POINTS <= 1:
        return []
    rate = 1 / step
    folded = abs(frequency - rate * round(frequency * step))
    multiples = rate * (round(frequency * step) + np.arange(-1, 3))
    images = np.unique(np.abs(np.r_[multiples - folded, multiples + folded]).round(9))
    nearest = images[np.argsort(np.abs(images - frequency))[1:3]]
    aliases = {*nearest, *([round(folded, 9)] if frequency > rate / 2 else [])}
    cause = (
        f"is past the sampling limit of {rate / 2:.6g} {unit}"
        if frequency > rate / 2
        else f"has only {rate / frequency:.2g} points a period"
    )
    text = (
        f"the fringe at {frequency:.6g} {unit} {cause}, and may be an alias: steps of "
        f"{step:.6g}{step_unit} cannot tell it from "
        f"{' or '.join(f'{each:.6g}' for each in sorted(aliases))} {unit}. "
        "Measure with a finer step, unless you know its frequency that well."
    )
    return [Notice("alias", text)]


def of_fringe(frequencies: Array, t: Array, of_amplitude: bool = False) -> list[Notice]:
    frequency = float(median(frequencies.ravel()))
    if frequencies.std() > 0.5 * frequency and frequencies.std() * np.ptp(t) > 1:
        return []  # There is no one fringe to speak of.
    if (periods := frequency * np.ptp(t)) >= 1:
        return of_alias(frequency, t, of_amplitude)
    text = (
        f"the record holds less than one period of the fringe (about {periods:.1g}), so its "
        "frequency is poorly determined. Sweep further."
    )
    return [Notice("short-record", text)]


def of_sign(detunings: Array, drive: float | None) -> Notice:
    size, sd = float(median(detunings.ravel())), float(detunings.std())
    if drive is None:
        shown = with_error(size, sd)
        candidates = f"{shown} MHz below the drive and {shown} MHz above it"
    else:
        candidates = f"{with_error(drive - size, sd)} MHz and {with_error(drive + size, sd)} MHz"
    return Notice(
        "detuning-sign",
        "one record gives the size of the detuning and not its sign. The candidate frequencies are "
        f"{candidates}; a second drive settles it.",
    )


def is_side_in_doubt(fringe: float, artificial: float) -> bool:
    """Whether the reading that needs the smaller shift of the qubit may well be the wrong one."""
    return abs(artificial) + fringe < _CLEARLY_FURTHER * abs(abs(artificial) - fringe)


def of_side(name: str, nearer: Array, further: Array, is_in_doubt: bool) -> Notice:
    """For a quantity of which a fringe under one artificial detuning allows two values."""
    taken, other = (with_error(float(np.median(v)), float(v.std())) for v in (nearer, further))
    text = (
        f"{name} is {taken} MHz if the artificial detuning is more than the qubit's own shift, as "
        f"is taken here. The fringe fits {other} MHz just as well"
    )
    if not is_in_doubt:
        return Notice("detuning-sign", f"{text}.").about(name)
    text += (
        ", and it is too far from the artificial detuning to favour either. Measure again with a "
        "larger artificial detuning, or with both signs of it."
    )
    return Notice("mirror-frequency", text).about(name)


def mirror_remarks(
    names: Sequence[str],
    drive: float,
    draws: Mapping[str, Array],
    ranges: Sequence[tuple[float, float]],
) -> Remarks:
    """For a transition's frequencies, one for each parity, that only this drive has probed."""
    lines = np.broadcast_arrays(*(draws[name] for name in names))
    detunings = np.array([line.ravel() for line in lines]) - drive
    # The chains may visit both sides of the drive, so sizes and signs are summed up apart.
    detunings = np.take_along_axis(detunings, np.abs(detunings).argsort(axis=0), axis=0)
    sizes, sds = np.median(np.abs(detunings), axis=1), np.abs(detunings).std(axis=1)
    found = drive + np.where((detunings > 0).mean(axis=1) >= 0.5, sizes, -sizes)
    mirrors = 2 * drive - found
    allowed = [any(low < each < high for low, high in ranges) for each in mirrors]
    ambiguous = np.array(allowed) & (sizes > 3 * sds) & (sds > 1e-12 * abs(drive))
    if not ambiguous.any():
        return Remarks()
    pairs = np.sort([found, np.where(ambiguous, mirrors, found)], axis=1)
    first, second = (
        ", ".join(
            f"{name} = {with_error(value, sds.max())} MHz"
            for name, value in zip(names, values, strict=True)
        )
        for values in pairs
    )
    text = (
        f"One Ramsey drive gives the size of the detuning and not its sign. The candidates are "
        f"{first} and, mirrored about the drive, {second}. Keep the prior to one side of "
        f"{drive:.10g} MHz, or add a Ramsey record with another drive."
    )
    notice = Notice("mirror-frequency", text).about(*names)
    return Remarks([notice], dict(zip(names, pairs.T.tolist(), strict=True)))


def of_harmonic(middles: Array, half_gaps: Any) -> list[Notice]:
    """Of two lines that lie so far either side of their middle."""
    if np.mean(np.abs(3 * np.abs(half_gaps) - middles) < _HARMONIC * middles) < 0.5:
        return []
    lower = float(np.median(middles)) * 2 / 3
    text = (
        f"the two lines lie at {lower:.4g} MHz and at twice that, so they are probably one fringe "
        "and its harmonic, from a readout that bends the signal. If a magnitude was saved, fit I "
        "and Q instead."
    )
    return [Notice("unknown-shape", text)]
