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
# The stretches overlap, and count as about this many separate tests for each edge. A steady drift
# is allowed half as many false alarms as each order of the points.
_TESTS, _FALSE_ALARMS = 3, 0.004
_SLIGHT = 0.3  # A change of the curve, in standard deviations, that the draws hardly make.


class Departure(NamedTuple):
    margin: float  # By which its χ² exceeds the limit.
    points: Any  # The indices of a stretch, or None for a steady drift.
    shift: float  # That would explain it, in standard deviations of one point.


def strongest_departure(
    residuals: Array, moves: Array, free: int, orders: Sequence[Any], least_sd: float
) -> Departure | None:
    """If it is significant. The residuals are whitened, and in the order of measurement.

    `moves` has a row for each of some draws, to show how the `free` parameters can move the curve.
    Each of `orders` sorts the points in a way in which neighbours might depart together.
    """
    points = len(residuals)
    squares, axes = np.linalg.eigh(inner(moves, moves))
    kept = np.flatnonzero(squares > _SLIGHT**2 * len(moves))[::-1][: min(free, points // 2)]
    basis = inner((axes[:, kept] / squares[kept] ** 0.5).T, moves.T)
    residuals = residuals - inner(basis.T, inner(basis, residuals))
    columns = np.vstack([residuals, basis])
    edges, first, last = _stretches(points)
    # From point to point, so that a departure does not count as noise. That has this many degrees
    # of freedom, by which Student's t is brought to a Gaussian's scale.
    variance, freedom = max(np.mean(np.diff(residuals) ** 2) / 2, least_sd**2), 2 * points / 3

    def strongest(sums: Array, squares: Any, tests: int) -> tuple[float, int, float]:
        """Of some patterns, by their products with the columns: its margin, place and size."""
        # The formula can follow a part of each pattern, and only the rest is evidence.
        rest = np.maximum(squares - np.einsum("ij,ij->j", sums[1:], sums[1:]), 0.01)
        index = (scores := sums[0] ** 2 / rest).argmax()
        score = freedom * math.log1p(scores[index] / (variance + 1e-300) / freedom)
        return score - chdtri(1, _FALSE_ALARMS / tests), index, sums[0, index] / rest[index]

    found = []
    for order in orders:
        totals = np.zeros((len(columns), points + 1))
        np.cumsum(columns[:, order], axis=1, out=totals[:, 1:])
        sums = totals.take(last, axis=1) - totals.take(first, axis=1)
        margin, index, shift = strongest(sums, last - first, _TESTS * len(edges))
        found.append(Departure(margin, order[first[index] : last[index]], shift))
    # A steady drift is the likeliest fault, and so needs the least evidence.
    ramp = np.linspace(0, 1, points)
    margin, _, rise = strongest(inner(columns, ramp[None]), ramp @ ramp, 2)
    found.append(Departure(margin, None, rise))
    return max((k for k in found if k.margin > 0), key=lambda each: each.margin, default=None)


@lru_cache(8)
def _stretches(points: int) -> tuple[Any, Any, Any]:
    """Their edges, starts and ends: all that reach the last point, and others of each length."""
    edges = np.unique(np.linspace(0, points, min(points, _MOST_EDGES) + 1).round().astype(int))
    widths = np.unique((2 * 1.5 ** np.arange(math.log(len(edges) / 4, 1.5))).astype(int))
    widths = widths[edges[widths] > 2]  # One or two bad points are the noise model's.
    inner_edges = edges[(edges > 2) & (edges < points - 2)]
    first = np.concatenate([inner_edges, 0 * inner_edges, *(edges[:-k] for k in widths)])
    last = np.concatenate([0 * inner_edges + points, inner_edges, *(edges[k:] for k in widths)])
    return edges, first, last
