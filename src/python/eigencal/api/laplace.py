"""The quick answer: the posterior's mode, and the Gaussian that fits it there."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from eigencal.api.log_posterior import searched
from eigencal.api.start import StartLike, with_start
from eigencal.core.checks import Array
from eigencal.core.interrupts import interruptible
from eigencal.gp.rank import fisher
from eigencal.noise.discrepancy import Discrepancy
from eigencal.problem.experiment import Experiment
from eigencal.problem.problem import Priors, Problem
from eigencal.problem.space import THETA, Space
from eigencal.results.laplace import Laplace
from eigencal.search.gauss_newton import GaussNewton
from eigencal.search.newton import Newton, climb_in_turn
from eigencal.search.orthogonal import with_directions
from eigencal.search.widening import MOST_WIDENING, Linear, Widening, slow_probes

_NEAR_BOUND = (
    "The mode is on or near the bound of a prior, where no Gaussian describes the posterior well. "
    "Use calibrate for error bars that hold."
)
_NOT_GAUSSIAN = (
    "The posterior is far from Gaussian about its mode, or the model's output is too coarse to "
    "tell. Use calibrate for error bars that hold."
)
# Second differences of d standard deviations are wrong by about 2.5 roughness / d². This keeps that
# under 1% with d at most a half.
_MOST_ROUGHNESS = 1e-3
_LITTLE = 0.1  # The data's share of what is known along a direction that they leave open.


@interruptible
@np.errstate(all="ignore")
def laplace(
    experiments: Experiment | Sequence[Experiment],
    priors: Priors,
    *,
    start: StartLike | None = None,
    seed: int = 0,
) -> Laplace:
    """Find the main mode from the priors, and the covariance from the curvature there.

    Each parameter peaks in the coordinate of its prior, so flat priors give the maximum-likelihood
    fit. Hyperparameters often peak at a bound, and are fitted with their bounds moved to infinity.
    A `start` spares the search, as in `calibrate`.
    """
    problem = with_directions(with_start(Problem(experiments, priors), start))
    found, warnings = searched(problem, seed, rough=True)
    space, theta = problem.space, problem.space.blocks[THETA]
    density = _Density(problem, found.likelihoods(problem))
    point, factor = found.mode.position.copy(), found.mode.factor.copy()
    factor[theta] *= space.slopes(point[theta])[:, None]
    point[theta] = space.coordinates(point[theta])
    of_theta = GaussNewton(density, density.residuals, space)
    of_alphas = [Newton(density, each, difference=0.1, tolerance=1e-4) for each in space.blocks[1:]]
    climb_in_turn(point, factor, ([of_theta], of_alphas), density.move_to, least_gain=0.3)
    loose = _loose(space, factor[theta, theta], of_theta.slopes)

    # Where it can be trusted, the density's own curvature is better: it couples θ to α.
    is_gaussian, roughness = of_theta.is_settled, of_theta.roughness
    is_joint, sds = False, np.linalg.norm(factor[theta], axis=1)
    difference = max(0.05, 0.5 * np.sqrt(roughness / _MOST_ROUGHNESS))
    if not loose and roughness < _MOST_ROUGHNESS and (_room(space, point) > 0.01 * sds).all():
        of_all = Newton(density, slice(None), difference, max(1e-3, 3 * roughness), cheap_steps=2)
        of_all.climb(joint_point := point.copy(), joint_factor := factor.copy())
        # Second differences across a curved ridge make it look short.
        is_long = (np.linalg.norm(joint_factor[theta], axis=1) > 0.5 * sds).all()
        is_gaussian = is_joint = of_all.is_settled and bool(is_long)
        if is_joint:
            point, factor = joint_point, joint_factor
    if not is_joint:  # Nothing will follow this climb, so it goes to the very peak.
        of_theta.least_gain, of_theta.tolerance = 1e-6, max(3 * roughness, 1e-6)
        climb_in_turn(point, factor, ([of_theta], of_alphas), density.move_to, least_gain=0.02)

    if loose:
        warnings.insert(
            0,
            f"The data fix only a combination of {', '.join(loose[:-1])} and {loose[-1]}, such as "
            "a sum or a product, so the priors set their error bars. Fix one of them, or fit the "
            "combination.",
        )
    elif (_room(space, point) < 2 * np.linalg.norm(factor[theta], axis=1)).any():
        warnings.append(_NEAR_BOUND)
    elif not is_gaussian:
        warnings.append(_NOT_GAUSSIAN)
    elif narrow := _too_narrow(problem, density, point, factor):
        warnings.append(
            f"The error bars are too narrow: {', '.join(narrow)}. They hold for the likeliest "
            "discrepancy alone, and the data allow others that leave the parameters more room. Use "
            "calibrate for error bars that hold."
        )

    coordinates, slopes = density.coordinates(point), space.slopes(point)
    slopes[theta] = 1.0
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
    return Laplace([each.name for each in space.unknowns], mode, factor @ factor.T, warnings)


class _Density:
    """Of θ's coordinates, in which its ridges are straightest, and α's positions."""

    def __init__(self, problem: Problem, likelihoods: list[Any]) -> None:
        from eigencal.problem.posterior import Posterior

        self.space, self.theta = problem.space, problem.space.blocks[THETA]
        self.posterior = Posterior(problem, likelihoods, unbounded=False, ordered=False)
        self._simulators = [problem.simulator(k, n.rows) for k, n in problem.noise_models.items()]

    def coordinates(self, points: Array) -> Array:
        coordinates = self.space.coordinates(points)
        coordinates[..., self.theta] = points[..., self.theta]
        return coordinates

    def __call__(self, points: Array) -> Array:
        slopes = self.space.slopes(points)[:, self.theta.stop :]
        return self.posterior.log_densities(self.coordinates(points)) + np.log(slopes).sum(axis=1)

    def move_to(self, point: Array) -> float:
        self.posterior.move_to(self.coordinates(point))
        return float(self(point[None])[0])

    def predictions(self, points: Array) -> list[Array]:
        return [each(self.space.values(self.coordinates(points))) for each in self._simulators]

    def residuals(self, points: Array) -> Array:
        values = self.space.values(self.coordinates(points))
        alphas = [values[0, part] for part in self.space.value_blocks[1:]]
        parts = zip(self._simulators, self.posterior.likelihoods, alphas, strict=True)
        return np.hstack(
            [
                [each.whiten(alpha, row) for row in simulate(values)]
                for simulate, each, alpha in parts
            ]
        )


def _too_narrow(problem: Problem, density: _Density, point: Array, factor: Array) -> list[str]:
    """The parameters whose error bars a discrepancy's uncertain size and length would widen."""
    space, theta = problem.space, problem.space.blocks[THETA]
    free = [
        (index, space.blocks[1 + index])
        for index, each in enumerate(problem.noise_models.values())
        if isinstance(each, Discrepancy) and point[space.blocks[1 + index]].size
    ]
    if not free or not theta.stop:
        return []
    axes = _square(factor[theta])
    stencil = np.tile(point, (1 + theta.stop, 1))
    stencil[1:, theta] += axes.T
    predictions = density.predictions(stencil)
    density.move_to(point)

    def linear(index: int, where: Array) -> Linear:
        alpha = space.values(density.coordinates(where))[space.value_blocks[1 + index]]
        return Linear.of(density.posterior.likelihoods[index], alpha, predictions[index])

    def at(index: int, block: slice, position: Array) -> tuple[float, Linear]:
        moved = point.copy()
        moved[block] = position
        return float(density(moved[None])[0]), linear(index, moved)

    precision = fisher(axes.T / space.spread[theta])
    precision += sum(linear(index, point).information for index in range(len(predictions)))
    moments = at_mode = np.linalg.inv(precision)
    for index, block in free:
        widening = Widening(partial(at, index, block), point[block], precision)
        own = widening.second_moments(_square(factor[block]), slow_probes(problem, block, point))
        moments = moments + own - at_mode
    ratios = np.sqrt((axes @ moments @ axes.T).diagonal()) / np.linalg.norm(axes, axis=1)
    return [
        f"that of {space.unknowns[index].name} by a factor of roughly {ratios[index]:.2g}"
        for index in np.flatnonzero(ratios > MOST_WIDENING)
    ]


def _room(space: Space, point: Array) -> Array:
    """From θ to its nearer bounds."""
    return np.minimum(point - space.low, space.high - point)[space.blocks[THETA]]


def _square(rows: Array) -> Array:
    """A square factor of the covariance that these rows of a factor give."""
    return np.linalg.qr(rows.T)[1].T


def _loose(space: Space, factor: Array, slopes: Array) -> list[str]:
    """The parameters that the data would fix one at a time, but leave open together."""
    if not slopes.size:
        return []
    shares, axes = np.linalg.eigh(slopes @ slopes.T)
    variances = np.sum(factor**2, axis=1)
    left_open = np.sum((factor @ axes[:, shares < _LITTLE]) ** 2, axis=1)
    # What the data say of each with the others held, as a multiple of all that is known of it.
    alone = np.linalg.pinv(factor.T / np.sqrt(variances), 1e-300) @ slopes
    involved = (left_open > 0.5 * variances) & (np.sum(alone**2, axis=1) > 4.0)
    names = [space.unknowns[index].name for index in np.flatnonzero(involved)]
    return names if len(names) > 1 else []
