"""Traces a curved ridge to its ends: hold one parameter further and further out, and fit the rest.

Draws that start at the mode can look like a whole posterior, and know nothing of a ridge's far
part. On short decays, saturation curves and power laws, a sixth of the mass went unseen.
"""

import math
from dataclasses import replace

import numpy as np

from eigencal.problem.posterior import Posterior
from eigencal.problem.space import THETA
from eigencal.search.least_squares import LeastSquares, Minimum
from eigencal.search.modes import Mode, first_guess, inverse_root

# Nats by which the density, two sds from the mode, falls below a parabola. Well-measured decays,
# peaks and fringes give under 0.02, and the mildest ridge that was seen to lose mass gave 1.1.
_CURVED = 0.3
_LIGHTEST = 8.0  # Nats of mass below the mode's, where a trace ends.
_LONGEST_STEP, _EDGE = 0.6, 5.0  # In units of a position, where a flat prior's sd is 1.8.
_MOST_STEPS, _MOST_POINTS = 16, 24


def along_ridges(posterior: Posterior, mode: Mode) -> list[tuple[Mode, float]]:
    """Gaussians on the ridges through the mode, if any, with their masses beside the heaviest."""
    if not _is_curved(posterior, mode):
        return []
    space, fits = posterior.space, LeastSquares.of(posterior.problem)
    theta = space.blocks[THETA]
    best, found = fits.descend(space.coordinates(mode.position[theta])), list[Minimum]()
    bounded = np.isfinite(space.low) | np.isfinite(space.high)
    units = np.where(bounded, 1.0, space.spread)
    for index, sd in enumerate(np.linalg.norm(mode.factor[theta], axis=1)):
        for sign in (1, -1):
            position, step = mode.position[theta].copy(), min(sd, _LONGEST_STEP * units[index])
            for _ in range(_MOST_STEPS):
                position[index] += sign * step
                there = fits.descend_holding(space.coordinates(position), index)
                # It stands only for its own stretch of the ridge.
                there.curvature[index, index] += (0.5 * step * space.slopes(position)[index]) ** -2
                if not _log_mass(there) > _log_mass(best) - _LIGHTEST:
                    break
                found += [] if any(there.is_close(each, max) for each in found) else [there]
                if bounded[index] and sign * position[index] > _EDGE:
                    break
                position = space.positions(there.coordinates)
                step = min(1.5 * step, _LONGEST_STEP * units[index])
    gaussians, heaviest = [], max(map(_log_mass, found), default=0.0)
    for each in found[:: -(-len(found) // _MOST_POINTS) or 1]:
        guess, position, factor = first_guess(space, each), mode.position.copy(), mode.factor.copy()
        position[theta], factor[theta, theta] = guess.position[theta], guess.factor[theta, theta]
        mass = math.exp(_log_mass(each) - heaviest)
        gaussians.append((replace(mode, position=position, factor=factor), mass))
    return gaussians


def _log_mass(minimum: Minimum) -> float:
    """Not its height alone: a ridge can widen as it falls, until rounding hides its width."""
    return -minimum.misfit + np.linalg.slogdet(inverse_root(minimum.curvature))[1]


def _is_curved(posterior: Posterior, mode: Mode) -> bool:
    """Whether the axes of θ's Gaussian lead out of the posterior."""
    factor = mode.factor[:, posterior.space.blocks[THETA]]
    sds = np.linalg.norm(factor, axis=1)[:, None] + 1e-300
    axes, sizes, _ = np.linalg.svd(factor / sds, full_matrices=False)
    steps = np.multiply.outer([0, 1, -1, 2, -2], (sds * axes * sizes).T).reshape(-1, len(factor))
    top, *sides = posterior.log_densities(mode.position + steps).reshape(5, -1)
    near, far = top - (sides[0] + sides[1]) / 2, top - (sides[2] + sides[3]) / 2
    return bool(np.any(far - 4 * near > _CURVED))
