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
# For each order of the points. Its stretches overlap, and count as about three tests an edge.
_FALSE_ALARMS, _TESTS = 0.004, 3
_SLIGHT = 0.3  # A change of the curve, in standard deviations, that the draws hardly make.


class Departure(NamedTuple):
    margin: float  # By which its χ² exceeds the limit.
    points: Any  # The indices of a stretch, or None for a steady drift.
    shift: float  # That would explain it, in standard deviations of one point.
    followed: Array  # The multiples of the moves with which the formula follows that shift.


def departures(
    residuals: Array, moves: Array, free: int, orders: Sequence[Any], least_sd: float
) -> list[Departure]:
    """The significant ones, strongest first, of whitened residuals in the order of measurement.

    `moves` has a row for each of some draws, to show how the `free` parameters can move the curve.
    Each of `orders` sorts the points in a way in which neighbours might depart together.
    """
    points = len(residuals)
    squares, axes = np.linalg.eigh(inner(moves, moves))
    kept = np.flatnonzero(squares > _SLIGHT**2 * len(moves))[::-1][: min(free, points // 2)]
    mixtures = axes[:, kept] / squares[kept] ** 0.5
    basis = inner(mixtures.T, moves.T)
    residuals = residuals - inner(basis.T, inner(basis, residuals))
    columns = np.vstack([residuals, basis])
    # From point to point, so that a departure does not count as noise. That has this many degrees
    # of freedom, by which Student's t is brought to a Gaussian's scale.
    variance, freedom = max(np.mean(np.diff(residuals) ** 2) / 2, least_sd**2), 2 * points / 3

    def strongest(sums: Array, lengths: Any, tests: int) -> tuple[int, Departure]:
        """Of some patterns, given by their products with the columns and with themselves."""
        # The formula can follow a part of each pattern, and only the rest is evidence.
        rest = np.maximum(lengths - np.einsum("ij,ij->j", sums[1:], sums[1:]), 0.01)
        index = (scores := sums[0] ** 2 / rest).argmax()
        score = freedom * math.log1p(scores[index] / (variance + 1e-300) / freedom)
        margin, shift = score - chdtri(1, _FALSE_ALARMS / tests), sums[0, index] / rest[index]
        return index, Departure(margin, None, shift, shift * mixtures @ sums[1:, index])

    # A steady drift is the likeliest fault, and so needs the least evidence.
    ramp, (edges, first, last) = np.linspace(0, 1, points), _stretches(points)
    found = [strongest(inner(columns, ramp[None]), ramp @ ramp, 1)[1]]
    for order in orders:
        totals = np.zeros((len(columns), points + 1))
        np.cumsum(columns[:, order], axis=1, out=totals[:, 1:])
        sums = totals.take(last, axis=1) - totals.take(first, axis=1)
        index, best = strongest(sums, last - first, _TESTS * len(edges))
        found.append(best._replace(points=order[first[index] : last[index]]))
    return sorted((each for each in found if each.margin > 0), key=lambda each: -each.margin)


@lru_cache(8)
def _stretches(points: int) -> tuple[Any, Any, Any]:
    """Their edges, starts and ends: all that reach either end, and others of each length."""
    edges = np.unique(np.linspace(0, points, min(points, _MOST_EDGES) + 1).round().astype(int))
    widths = np.unique((2 * 1.5 ** np.arange(math.log(len(edges) / 4, 1.5))).astype(int))
    widths = widths[edges[widths] > 2]  # One or two bad points are the noise model's.
    middle = edges[(edges > 2) & (edges < points - 2)]
    first = np.concatenate([middle, 0 * middle, *(edges[:-k] for k in widths)])
    last = np.concatenate([0 * middle + points, middle, *(edges[k:] for k in widths)])
    return edges, first, last
