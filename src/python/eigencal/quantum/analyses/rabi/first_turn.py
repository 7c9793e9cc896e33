"""Where a signal first turns, by smoothing it: a second opinion that assumes no formula."""

import math
from typing import NamedTuple

import numpy as np

from eigencal.core.checks import Array

LEAST_TURN = 0.6  # In radians, for a turn to count: half as much again as common leakage.
_LEAST_MOVE = (1 - math.cos(LEAST_TURN)) / 2  # The same, as a share of the signal's range.
_MOVE_IN_SDS = 6.0  # Of the smoothed curve. Noise does not move it so far.
_FEW_CHANCES = 300  # Points. Among more, the extremes of the noise lie further apart.
_FEWEST_POINTS = 8
_RIDGE = 1e-9 * np.eye(3)  # For a turn whose points nearly coincide.


class Turn(NamedTuple):
    place: float
    sd: float
    width: float  # To half its height, which is a quarter of a cosine's period.
    is_peak: bool
    fitted_place: float  # Where a fit's curve turns, if it is smoothed in the same way.
    seen_from: float  # An earlier turn of that curve, from here on, should have shown in the data.

    def rules_out(self, first: float) -> bool:
        """Whether a fit that claims this place for the first turn has another one in mind."""
        return first > self.place + self.width or self.seen_from < first < self.place - self.width


def first_turn(x: Array, y: Array, fitted: Array) -> Turn | None:
    """The first extreme from x = 0 on that the signal clearly moves to, and clearly leaves.

    The fit serves only to tell the noise, and to be compared.
    """
    grain = 1e-6 * np.abs(x).max()  # Repeats of a point may differ by rounding.
    if x[0] < 0 or (x[1:] < x[:-1] + grain).any():
        kept = x >= 0
        _, groups, counts = np.unique(
            np.rint(x[kept] / grain), return_inverse=True, return_counts=True
        )
        x, y, fitted = (np.bincount(groups, each[kept]) / counts for each in (x, y, fitted))
    if len(x) < _FEWEST_POINTS:
        return None
    left = y - fitted
    noise = _rms(left[2:] - 2 * left[1:-1] + left[:-2]) / 6**0.5  # A median fails for few shots.
    curve, clear = _smoothed(y, noise)
    rise = curve - curve[0]
    is_peak = bool(rise[(np.abs(rise) > clear).argmax()] > 0)
    rise = rise if is_peak else -rise
    highest = np.maximum.accumulate(rise)
    if not (end := ((highest > clear) & (highest - rise > clear)).argmax()):
        return None
    top = rise[:end].argmax()
    distances = np.abs(x - x[top])
    width = float(distances[rise < (rise[top] + rise.min()) / 2].min())
    near = distances < width
    near[top - 1 : top + 2] = True
    # A parabola misplaces a lopsided turn, but that of the fit just as much.
    powers = ((x[near] - x[top]) / width) ** np.arange(3)[:, None]
    covariance = np.linalg.inv(powers @ powers.T + _RIDGE)
    (_, slope, bend), excess = (
        covariance @ (powers @ y[near]),
        covariance[1] @ (powers @ left[near]),
    )
    vertex = -0.5 * slope / bend if abs(slope) < abs(bend) else 0.0
    gain = 0.5 * width / (bend or 1e-300)
    sd = noise * abs(gain) * math.sqrt(abs(covariance[1, 1]))
    place = float(x[top] + vertex * width)
    has_moved = np.abs(fitted - fitted[0]) > 2 * clear
    seen_from = x[has_moved.argmax()] if has_moved.any() else np.inf
    return Turn(place, sd, width, is_peak, place + gain * excess, seen_from)


def _smoothed(y: Array, noise: float) -> tuple[Array, float]:
    """A running mean, and its least clear move. It widens while noise hides more than it blurs."""
    curve, count, places = y, 1, np.arange(len(y))
    sums = np.concatenate([[0.0], np.cumsum(y - y[0])])
    move = _MOVE_IN_SDS * noise * max(1.0, math.log(len(y), _FEW_CHANCES))
    while move > _LEAST_MOVE * np.ptp(curve) * count**0.5 and 8 * count < len(y):
        low, high = np.maximum(places - count, 0), np.minimum(places + count + 1, len(y))
        wider = y[0] + (sums[high] - sums[low]) / (high - low)
        if _rms(y - wider) > 1.5 * noise:
            break
        curve, count = wider, 2 * count + 1
    return curve, max(_LEAST_MOVE * float(np.ptp(curve)), move / count**0.5)


def _rms(values: Array) -> float:
    return math.sqrt((values * values).sum() / len(values))
