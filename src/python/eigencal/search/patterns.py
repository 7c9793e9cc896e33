"""Whether the residuals of a least-squares fit could be white noise.

If they could, no other minimum is much deeper.
"""

import math

import numpy as np

from eigencal.core.checks import Array
from eigencal.problem.problem import Problem
from eigencal.search.least_squares import LeastSquares

CHANCE = 0.02  # Of a pattern in white noise, under which it is worth looking into.
FEWEST_POINTS = 30  # With fewer, a pattern seldom shows.


def pattern_chance(problem: Problem, fits: LeastSquares, point: Array) -> float:
    """That white noise would show as much of one."""
    return min(map(chance_of_white, residuals_in_order(problem, fits, point))) * len(problem.models)


def residuals_in_order(problem: Problem, fits: LeastSquares, point: Array) -> list[Array]:
    """Each experiment's, series after series, and each series in the order of its inputs."""
    (left,), found = fits.residuals(point[None]), []
    for start, each in zip(problem.offsets, problem.noise_models.values(), strict=False):
        own = left[start : start + each.record.y.size].reshape(-1, len(each.record))
        found.append(own[:, np.lexsort(np.atleast_2d(each.record.x.T))].ravel())
    return found


def chance_of_white(residuals: Array) -> float:
    """From the likeness of neighbours, the strongest wave and the largest point."""
    count, squares = len(residuals), float(np.square(residuals).sum())
    if not 0 < squares < math.inf:
        return 1.0
    # Fitting makes neighbours a little unlike, so only likeness counts.
    likeness = float((residuals[1:] * residuals[:-1]).sum()) / squares * math.sqrt(count)
    wave = float(np.abs(np.fft.rfft(residuals, 2 * count)).max()) ** 2 / squares
    spike = float(np.abs(residuals).max()) * math.sqrt(count / squares)
    chances = (
        math.erfc(likeness / math.sqrt(2)) / 2,
        count * math.exp(-wave),
        count * math.erfc(spike / math.sqrt(2)),
    )
    return len(chances) * min(chances)
