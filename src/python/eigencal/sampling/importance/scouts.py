"""Points all over the posterior of θ, by least squares on data and priors that noise has shifted.

This is randomised maximum likelihood (Oliver, He and Reynolds, 1996). For a linear model it draws
from the posterior itself. For others its points have no exact weights, but they reach each rare
shape and the far end of a ridge, which draws about a mode find only after many rounds.
"""

from typing import Any

import numpy as np

from eigencal.core.checks import Array
from eigencal.problem.problem import Problem
from eigencal.problem.space import THETA, Space
from eigencal.search.least_squares import LeastSquares

_STEPS = 8  # Of a descent. With five, Ramseys near resonance took a sixth more work.
# In positions: how far a parameter is pushed out, and how tightly it is then held. One that spreads
# as far as the last is as likely to be chosen as any.
_PUSH, _HELD, _LOOSE = 3.0, 0.05, 0.3
_DIFFERENCE = 1e-6
_LEAST_GAIN = 2.0  # In χ². A descent that expects less of a step has arrived.
_VALUES_AT_ONCE = 2**18


def scouted(problem: Problem, starts: Array, generator: np.random.Generator) -> Array:
    """A position of θ from each of `starts`, (count, θ's size). Half are pushed far out."""
    space, fits = problem.space, LeastSquares.of(problem)
    pulls = space.positions(space.prior_draws(len(starts), generator))[:, space.blocks[THETA]]
    # No descent leaves a value that a prior singles out, so each has its share from the start.
    is_shape = [each.singles_out for each in space.priors[: fits.size]]
    noise = np.sqrt(np.mean(fits.residuals(space.coordinates(starts[:8])) ** 2)) + 1e-300
    points, widths = np.where(is_shape, pulls, starts), np.tile(pulls.std(axis=0), (len(pulls), 1))
    # Where a parameter ceases to matter, as a long lifetime does, no slope leads out to it.
    chances = np.where(is_shape, 0.0, np.minimum(starts.std(axis=0), _LOOSE)) + 1e-300
    rows = np.arange(0, len(starts), 2)
    held = rows, generator.choice(fits.size, len(rows), p=chances / chances.sum())
    points[held] += _PUSH * generator.standard_normal(len(rows))
    pulls[held], widths[held] = points[held], _HELD
    count = max(1, _VALUES_AT_ONCE // (fits.observations * fits.size))
    for first in range(0, len(points), count):
        own = slice(first, first + count)
        shifts = generator.standard_normal((len(points[own]), fits.observations))
        _descend(space, fits, noise, points[own], shifts, pulls[own], widths[own])
    return points


def _descend(
    space: Space,
    fits: LeastSquares,
    noise: float,
    points: Array,
    shifts: Array,
    pulls: Array,
    widths: Array,
) -> None:
    """By Levenberg and Marquardt's method, all at once and in place.

    Each point's residuals have their `shifts`, and its prior is a Gaussian about its `pulls`.
    """

    def residuals(positions: Array) -> Array:
        return fits.residuals(space.coordinates(positions)) / noise

    def misfits(rows: Any, positions: Array, found: Array) -> Array:
        left = np.hstack([found - shifts[rows], (positions - pulls[rows]) / widths[rows]])
        return np.einsum("ij,ij->i", left, left)

    (count, size), latest = points.shape, residuals(points)
    rows, damping = np.arange(count), np.ones(count)
    misfit = misfits(rows, points, latest)
    for _ in range(_STEPS):
        starts, here, stiffness = points[rows], latest[rows], widths[rows] ** -2.0
        beside = residuals((starts[:, None] + _DIFFERENCE * np.eye(size)).reshape(-1, size))
        slopes = (beside.reshape(len(rows), size, -1) - here[:, None]) / _DIFFERENCE
        gradient = slopes @ (here - shifts[rows])[..., None]
        gradient[..., 0] += (starts - pulls[rows]) * stiffness
        # Its own diagonal keeps it invertible when rounding has swallowed the prior's part.
        curvature = np.nan_to_num(slopes @ slopes.swapaxes(1, 2), posinf=0.0, neginf=0.0)
        curvature *= 1 + 1e-12 * np.eye(size)
        curvature += ((1 + damping[rows, None]) * stiffness)[..., None] * np.eye(size)
        steps = np.linalg.solve(curvature, gradient)[..., 0]
        trials = starts - steps
        is_lower = (found := misfits(rows, trials, there := residuals(trials))) < misfit[rows]
        for old, new in ((points, trials), (latest, there), (misfit, found)):
            old[rows[is_lower]] = new[is_lower]
        damping[rows] *= np.where(is_lower, 0.3, 30.0)
        if not len(rows := rows[np.sum(steps * gradient[..., 0], axis=1) > _LEAST_GAIN]):
            break
