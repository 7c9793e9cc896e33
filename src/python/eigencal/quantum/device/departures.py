"""Whether a discrepancy did the formula's work, which leaves the residuals looking clean.

Without the discrepancy, and once the formula has been let to move, the residuals should be white.
Any stretch of them whose mean is not zero shows where the formula fails, whatever the cause.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtri

from eigencal.core.arrays import inner
from eigencal.core.checks import Array

_MOST_EDGES = 120
_FALSE_ALARMS = 0.01  # For each kind of pattern. The many that do not matter are passed over.
_STEPS, _STRETCHES = 0.5, 3  # They overlap, and count as about so many tests for each edge.
_SLIGHT = 0.3  # A change of the curve, in standard deviations, that the draws hardly make.


class Departure(NamedTuple):
    points: Any  # The indices of a stretch, or None for a steady drift.
    shift: float  # That would explain it, in standard deviations of one point.
    followed: Array  # The multiples of the moves with which the formula follows that shift.


def strongest_departure(
    residuals: Array,
    moves: Array,
    free: int,
    weights: Array,
    orders: Sequence[Any],
    least_sd: float,
) -> Departure | None:
    """If it is significant. The residuals are whitened, and in the order of measurement.

    `moves` has a row for each of some draws, to show how the `free` parameters can move the curve.
    `weights` are what one shift of the signal makes of each residual, and about 1.
    Each of `orders` sorts the points in another way in which neighbours might depart together.
    """
    points = len(residuals)
    squares, axes = np.linalg.eigh(inner(moves, moves))
    kept = np.flatnonzero(squares > _SLIGHT**2 * len(moves))[::-1][: min(free, points // 2)]
    mixtures = axes[:, kept] / squares[kept] ** 0.5
    basis = inner(mixtures.T, moves.T)
    residuals = residuals - inner(basis.T, inner(basis, residuals))
    columns = np.concatenate([residuals[None], basis, weights[None]]) * weights
    # From point to point, so that a departure does not count as noise. That has this many degrees
    # of freedom, by which Student's t is brought to a Gaussian's scale.
    steps, freedom = residuals[1:] - residuals[:-1], 2 * points / 3
    variance = max((steps**2).sum() / len(steps) / 2, least_sd**2) + 1e-300

    # Of each pattern, its products with the residuals, the basis and itself.
    ramp, (first, last, lasts) = np.arange(points) / (points - 1), _stretches(points)
    orders, parts = [np.arange(points), *orders], []
    totals = np.zeros((len(columns), points + 1))
    for order in orders:
        columns.take(order, axis=1).cumsum(axis=1, out=totals[:, 1:])
        parts.append(totals.take(last, axis=1) - totals.take(first, axis=1))
    drift = inner(columns, ramp)
    drift[-1] = columns[-1] @ ramp**2
    sums = np.concatenate([*parts, drift[:, None]], axis=1)
    # The formula can follow a part of each pattern, and only the rest is evidence.
    rest = np.maximum(sums[-1] - np.einsum("ij,ij->j", sums[1:-1], sums[1:-1]), 0.01)
    scores, edges = sums[0] ** 2 / rest, min(points, _MOST_EDGES)

    def margin(index: int, tests: float) -> float:
        """By which its χ² exceeds the limit."""
        score = freedom * math.log1p(scores[index] / variance / freedom)
        return score - chdtri(1, _FALSE_ALARMS / tests)

    # A steady drift and a lasting step are the likeliest faults, and so need the least evidence.
    strongest = [
        (-1, 1.0),
        (lasts[scores[lasts].argmax()], _STEPS * edges),
        (scores[:-1].argmax(), _STRETCHES * edges),
    ]
    excess, index = max(((margin(*each), each[0]) for each in strongest), key=lambda k: k[0])
    if not excess > 0:
        return None
    order, place = divmod(index, len(first))
    stretch, shift = orders[order][first[place] : last[place]], sums[0, index] / rest[index]
    return Departure(None if index < 0 else stretch, shift, shift * mixtures @ sums[1:-1, index])


@lru_cache(8)
def _stretches(points: int) -> tuple[Any, Any, Any]:
    """Their starts and ends: the shorter side of every edge, and others of each length.

    Also the indices of those that reach an end of the record.
    """
    edges = np.unique(np.linspace(0, points, min(points, _MOST_EDGES) + 1).round().astype(int))
    widths = np.unique((2 * 1.5 ** np.arange(math.log(len(edges) / 4, 1.5))).astype(int))
    widths = widths[edges[widths] > 2]  # One or two bad points are the noise model's.
    cuts = edges[(edges > 2) & (edges < points - 2)]
    is_early = cuts < points / 2
    first = np.concatenate([np.where(is_early, 0, cuts), *(edges[:-k] for k in widths)])
    last = np.concatenate([np.where(is_early, cuts, points), *(edges[k:] for k in widths)])
    return first, last, np.flatnonzero((first == 0) | (last == points))
