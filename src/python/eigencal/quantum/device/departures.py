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
    margin: float  # By which its χ² exceeds the limit.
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
    columns = np.vstack([residuals, basis, weights]) * weights
    # From point to point, so that a departure does not count as noise. That has this many degrees
    # of freedom, by which Student's t is brought to a Gaussian's scale.
    variance, freedom = max(np.mean(np.diff(residuals) ** 2) / 2, least_sd**2), 2 * points / 3

    def strongest(sums: Array, tests: float) -> tuple[int, Departure]:
        """Of some patterns, by their products with the residuals, the basis and themselves."""
        sums, lengths = sums[:-1], sums[-1]
        # The formula can follow a part of each pattern, and only the rest is evidence.
        rest = np.maximum(lengths - np.einsum("ij,ij->j", sums[1:], sums[1:]), 0.01)
        index = (scores := sums[0] ** 2 / rest).argmax()
        score = freedom * math.log1p(scores[index] / (variance + 1e-300) / freedom)
        margin, shift = score - chdtri(1, _FALSE_ALARMS / tests), sums[0, index] / rest[index]
        return index, Departure(margin, None, shift, shift * mixtures @ sums[1:, index])

    def among(order: Any, first: Any, last: Any, tests: float) -> Departure:
        totals = np.zeros((len(columns), points + 1))
        np.cumsum(columns[:, order], axis=1, out=totals[:, 1:])
        sums = totals.take(last, axis=1) - totals.take(first, axis=1)
        index, best = strongest(sums, tests)
        return best._replace(points=order[first[index] : last[index]])

    # A steady drift and a lasting step are the likeliest faults, and so need the least evidence.
    ramp, (first, last) = np.linspace(0, 1, points), _stretches(points)
    lasts, edges = (first == 0) | (last == points), min(points, _MOST_EDGES)
    found = [
        strongest(np.append(inner(columns[:-1], ramp), columns[-1] @ ramp**2)[:, None], 1)[1],
        among(np.arange(points), first[lasts], last[lasts], _STEPS * edges),
        *(among(each, first, last, _STRETCHES * edges) for each in (np.arange(points), *orders)),
    ]
    best = max(found, key=lambda each: each.margin)
    return best if best.margin > 0 else None


@lru_cache(8)
def _stretches(points: int) -> tuple[Any, Any]:
    """Their starts and ends: the shorter side of every edge, and others of each length."""
    edges = np.unique(np.linspace(0, points, min(points, _MOST_EDGES) + 1).round().astype(int))
    widths = np.unique((2 * 1.5 ** np.arange(math.log(len(edges) / 4, 1.5))).astype(int))
    widths = widths[edges[widths] > 2]  # One or two bad points are the noise model's.
    cuts = edges[(edges > 2) & (edges < points - 2)]
    is_early = cuts < points / 2
    first = np.concatenate([np.where(is_early, 0, cuts), *(edges[:-k] for k in widths)])
    last = np.concatenate([np.where(is_early, cuts, points), *(edges[k:] for k in widths)])
    return first, last
