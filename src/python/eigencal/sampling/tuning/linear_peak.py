"""θ's Gaussian at a given α, from the model's slopes.

A covariance of d parameters takes about d² independent draws to estimate, and slopes take 4d calls.
"""

import numpy as np

from eigencal.core.arrays import inner
from eigencal.core.checks import Array
from eigencal.problem.posterior import Posterior
from eigencal.problem.space import THETA, Space

_STEP_LENGTHS = np.array([0.0, 0.1, 0.3, 1.0])  # Of Gauss-Newton's step.


def relinearised(
    posterior: Posterior, centre: Array, factor: Array, typical: Array
) -> tuple[Array, Array]:
    """θ's centre and lower factor after a step of Gauss-Newton, at the α of `typical`."""
    space, theta = posterior.space, posterior.space.blocks[THETA]

    def moved(moves: Array) -> Array:
        points = np.tile(typical, (len(moves), 1))
        points[:, theta] = centre + moves
        return points

    # All is in units of the old Gaussian, so differences span the posterior.
    ends = moved(np.vstack([factor.T, -factor.T])).reshape(2, len(factor), -1)
    ahead, behind = map(posterior.log_densities, ends)
    if not np.isfinite(ahead - behind).all():
        return centre, factor
    pairs = space.values(space.coordinates(ends)).swapaxes(0, 1).copy()
    slopes = np.array([_slope(posterior, each) for each in pairs])
    spreads = np.linalg.norm(factor, axis=1)
    curvatures, _ = prior_quadratic(space, centre, spreads, spreads)
    precision = inner(slopes, slopes) + inner(factor.T * curvatures, factor.T)
    try:
        change = np.linalg.cholesky(np.linalg.inv(precision))
    except np.linalg.LinAlgError:
        return centre, factor
    new = inner(factor, change.T)
    trials = moved(np.outer(_STEP_LENGTHS, inner(new, inner(change.T, ahead - behind) / 2)))
    return trials[posterior.log_densities(trials).argmax(), theta], new


def _slope(posterior: Posterior, values: Array) -> Array:
    """Of the whitened residuals, between two rows of values that share α."""
    space, slopes = posterior.space, []
    parts = zip(posterior.simulators, posterior.likelihoods, space.value_blocks[1:], strict=True)
    for simulator, likelihood, alpha in parts:
        ahead, behind = (likelihood.whiten(values[0, alpha], each) for each in simulator(values))
        slopes.append((ahead - behind) / 2)
    return np.concatenate(slopes)


def prior_quadratic(space: Space, centre: Array, steps: Array, spreads: Array) -> Array:
    """The log prior's curvatures and slopes at θ's position `centre`. `spreads` are θ's sds."""
    points = centre + np.outer([0, 1, -1], steps)
    means, sds = np.array([(each.mean, each.sd) for each in space.priors[: len(centre)]]).T
    logs = np.log(space.slopes(points)) - 0.5 * ((space.coordinates(points) - means) / sds) ** 2
    ahead, behind = logs[1:] - logs[0]
    curvatures = np.maximum(-(ahead + behind) / steps**2, 0.02 / spreads**2)
    return np.array([curvatures, (ahead - behind) / (2 * steps)])
