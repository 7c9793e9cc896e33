"""Turns minima of the least-squares misfit into modes of the posterior, and weighs them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from eigencal.core.arrays import conditional_sds
from eigencal.core.checks import Array
from eigencal.core.stored import stored
from eigencal.problem.posterior import Posterior
from eigencal.problem.space import THETA, Space
from eigencal.search.least_squares import Minimum
from eigencal.search.newton import Newton, climb_in_turn

_PRIOR_DRAWS_EACH = 16  # For each hyperparameter, to start its climb from.
# In steps. Beside a value that is singled out, the widths never settle.
_PATIENCE, _ROUGH_PATIENCE = 5, 3


@stored("mode", "position log_density factor")
@dataclass(frozen=True)
class Mode:
    """A peak in positions, with a Gaussian for each block given the others."""

    position: Array
    log_density: float
    factor: Array  # Block-diagonal; the covariance is factor @ factor.T.

    def log_mass(self, space: Space) -> float:
        """Laplace's estimate. Rival modes differ little in the width of α, so that is left out."""
        theta = space.blocks[THETA]
        return self.log_density + float(np.linalg.slogdet(self.factor[theta, theta])[1])


def prior_guess(space: Space) -> Mode:
    """The middle of the priors."""
    points = space.quantiles(np.repeat([[0.15], [0.5], [0.85]], space.size, axis=1))
    points[1] = _over_all_scales(space, points[1])
    low, middle, high = space.positions(points)
    return Mode(middle, -np.inf, np.diag(high - low) / 4)


def _over_all_scales(space: Space, coordinates: Array) -> Array:
    """Spreads flat draws between positive bounds evenly in the logarithm."""
    low, high = space.low, space.high
    with np.errstate(all="ignore"):
        spread = low * (high / low) ** ((coordinates - low) / (high - low))
    return np.where((low > 0) & np.isfinite(high), spread, coordinates)


def inverse_root(matrix: Any) -> Array:
    """R, where R @ R.T inverts a covariance or a curvature. Its units do not affect rounding."""
    scale = conditional_sds(matrix)
    sizes, axes = np.linalg.eigh(matrix * np.outer(scale, scale))
    return scale[:, None] * axes / np.sqrt(np.maximum(sizes, 1e-14))


def first_guess(space: Space, minimum: Minimum) -> Mode:
    """θ from the minimum, and α from the middle of its priors."""
    theta, guess = space.blocks[THETA], prior_guess(space)
    position, factor = guess.position, guess.factor
    if not theta.stop:
        return guess

    # A minimum on a bound has no position, so step inside, by less than the peak is wide.
    margin = 0.3 * np.minimum(conditional_sds(minimum.curvature), space.spread[theta])
    low, high = space.low[theta], space.high[theta]
    centre = np.clip(minimum.coordinates, low + margin, high - margin)
    position[theta] = space.positions(centre)
    factor[theta, theta] = inverse_root(minimum.curvature) / space.slopes(position[theta])[:, None]
    bounded = np.isfinite(low) | np.isfinite(high)
    factor[theta] /= np.maximum(1.0, bounded * np.linalg.norm(factor[theta], axis=1))[:, None]
    return guess


def refine(
    posterior: Posterior,
    guess: Mode,
    generator: np.random.Generator,
    *,
    theta: bool = True,
    is_rough: bool = False,
) -> Mode:
    """Climb each block in turn; without `theta`, only the hyperparameters.

    A rough climb gives up sooner on the widths.
    """
    space, position, factor = posterior.space, guess.position.copy(), guess.factor.copy()
    _restart_hyperparameters(posterior, position, generator)
    patience = _PATIENCE if any(each.singles_out for each in space.priors) else math.inf
    patience = _ROUGH_PATIENCE if is_rough else patience
    of_theta, *of_alphas = (
        Newton(posterior.log_densities, block, patience=patience) for block in space.blocks
    )
    turns = of_alphas[::-1], [of_theta] if theta else []
    height = climb_in_turn(position, factor, turns, posterior.move_to, least_gain=0.5)
    return Mode(position, height, factor)


def _restart_hyperparameters(
    posterior: Posterior, position: Array, generator: np.random.Generator
) -> None:
    """Move each experiment's α to the best of some prior draws, unless it is better already."""
    space = posterior.space
    count = _PRIOR_DRAWS_EACH * max(part.stop - part.start for part in space.blocks[1:])
    if not count:
        return
    draws = space.positions(_over_all_scales(space, space.prior_draws(count, generator)))
    draws[:, space.blocks[THETA]] = position[space.blocks[THETA]]
    if not np.isfinite(posterior.move_to(position)):
        position[:] = draws[posterior.log_densities(draws).argmax()]
    for part in space.blocks[1:]:
        height = posterior.move_to(position)
        trials = np.tile(position, (_PRIOR_DRAWS_EACH * (part.stop - part.start), 1))
        trials[:, part] = draws[: len(trials), part]
        heights = posterior.log_densities(trials)
        if np.isfinite(height) and heights.max(initial=-np.inf) > height:
            position[:] = trials[heights.argmax()]
