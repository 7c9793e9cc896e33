"""The quick answer: the posterior's mode, and the Gaussian that fits it there."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.interrupts import interruptible
from eigencal.inference.experiment import Experiment
from eigencal.inference.log_posterior import searched
from eigencal.inference.problem import Priors, Problem
from eigencal.inference.search.newton import climb
from eigencal.inference.space import THETA

_NEAR_BOUND = (
    "The mode is on or near the bound of a prior, where no Gaussian describes the posterior well. "
    "Use calibrate for error bars that hold."
)


@dataclass(frozen=True, eq=False)
class Laplace:
    """The `mode`, (k,), and `covariance`, (k, k), of the sampled quantities `names`."""

    names: list[str]
    mode: Array
    covariance: Array
    warnings: list[str]

    @property
    def sd(self) -> Array:
        return np.sqrt(self.covariance.diagonal())


@interruptible
def laplace(
    experiments: Experiment | Sequence[Experiment], priors: Priors, *, seed: int = 0
) -> Laplace:
    """Find the main mode from the priors, and the covariance from the curvature there.

    Each parameter peaks in the coordinate of its prior, so flat priors give the maximum-likelihood
    fit. Hyperparameters often peak at a bound, and are fitted with their bounds moved to infinity.
    """
    from eigencal.inference.target.posterior import Posterior

    problem = Problem(experiments, priors)
    start, warnings = searched(problem, seed)
    space, theta = problem.space, problem.space.blocks[THETA]
    posterior = Posterior(problem, start.likelihoods(problem), ordered=False)

    def with_bounded_theta(points: Array) -> Array:
        positions = points.copy()
        positions[:, theta] = space.positions(points[:, theta])
        inside = (
            (space.low[theta] < points[:, theta]) & (points[:, theta] < space.high[theta])
        ).all(1)
        jacobian = np.log(space.slopes(positions[:, theta])).sum(axis=1)
        return np.where(inside, posterior.log_densities(positions) - jacobian, -np.inf)

    with np.errstate(all="ignore"):
        unbounded = climb(posterior.log_densities, start.mode.position, start.mode.factor)
        point, factor = unbounded.point.copy(), unbounded.factor.copy()
        point[theta] = space.coordinates(unbounded.point[theta])
        factor[theta] *= space.slopes(unbounded.point[theta])[:, None]
        peak = climb(with_bounded_theta, point, factor, difference=0.05, tolerance=1e-7)

    reach = np.linalg.norm(peak.factor[theta], axis=1)
    room = np.minimum(peak.point[theta] - space.low[theta], space.high[theta] - peak.point[theta])
    if peak.settled:
        point, factor = peak.point, peak.factor
    near_bound = not peak.settled or (room < 2 * reach).any()

    coordinates, slopes = space.coordinates(point), space.slopes(point)
    coordinates[theta], slopes[theta] = point[theta], 1.0
    mode = np.array(
        [prior.value(each) for prior, each in zip(space.priors, coordinates, strict=True)]
    )
    slopes /= [prior.slope(value) for prior, value in zip(space.priors, mode, strict=True)]
    factor = slopes[:, None] * factor
    for first, second in space.ordered:
        if mode[first] > mode[second]:
            mode[[first, second]], factor[[first, second]] = (
                mode[[second, first]],
                factor[[second, first]],
            )
    warnings += [_NEAR_BOUND] * bool(near_bound)
    return Laplace([each.name for each in space.unknowns], mode, factor @ factor.T, warnings)
