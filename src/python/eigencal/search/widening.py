"""How much wider θ's posterior is over all the likely hyperparameters than at their mode.

A large, slow discrepancy can be nearly as likely as the mode's, and leave θ far more room. The
model is linearised, so θ integrates out exactly, and α is weighed by importance sampling.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from eigencal.core.checks import Array
from eigencal.gp.rank import fisher
from eigencal.native.status import SingularError
from eigencal.problem.problem import Problem

MOST_WIDENING = 1.4  # Past it, a 95% interval covers less than 84%.

# With these, 45 simulated fits were sorted as `calibrate` sorts them, but for ratios of 1.4 to 1.7.
_ROUNDS, _DRAWS = 4, 12
_SPREAD = 1.3  # Of the proposals, as a multiple of what is known of α so far.
_UNLIKELY = 12.0  # Nats below the mode. A rough probe may be far from the best of its kind.


class Linear(NamedTuple):
    """One experiment's part of the log density of θ, in units of Laplace's Gaussian."""

    information: Array
    pull: Array

    @classmethod
    def of(cls, likelihood: Any, alpha: Array, predictions: Array) -> "Linear":
        """`predictions` are at the mode, and then one unit along each axis."""
        whitened = np.array([likelihood.whiten(alpha, each) for each in predictions])
        slopes = whitened[1:] - whitened[0]
        return cls(fisher(slopes), -slopes @ whitened[0])


class Widening:
    """For one experiment. `at` gives the log density, and its own part, at a position of its α.

    At α's `mode`, θ has this `precision`.
    """

    def __init__(
        self, at: Callable[[Array], tuple[float, Linear]], mode: Array, precision: Array
    ) -> None:
        self._at, self._mode, self._precision, self._own = at, mode, precision, at(mode)[1]

    def second_moments(self, root: Array, slow: Array) -> Array:
        """Of θ about its mode. `root` is that of α's covariance, and `slow` are `slow_probes`."""
        peak, at_mode = self._weighed(self._mode)
        probes = np.vstack([slow, self._mode + 2 * root.T, self._mode - 2 * root.T])
        log_masses, moments = map(np.array, zip(*map(self._weighed, probes), strict=True))
        scale = np.linalg.cholesky(self._precision)
        is_wider = np.linalg.eigvalsh(scale.T @ moments @ scale)[:, -1] > MOST_WIDENING**2
        if not (is_wider & (log_masses > peak - _UNLIKELY)).any():
            return at_mode
        starts = [
            (self._mode, root),
            (slow[log_masses[: len(slow)].argmax()], np.eye(len(root)) / 2),
        ]
        return self._sampled(starts)

    def _weighed(self, position: Array) -> tuple[float, Any]:
        """The log mass with θ integrated out, and θ's second moments."""
        try:
            log_density, there = self._at(position)
            covariance = np.linalg.inv(self._precision + there.information - self._own.information)
            mean = covariance @ (pull := there.pull - self._own.pull)
            log_mass = log_density + (pull @ mean + np.linalg.slogdet(covariance)[1]) / 2
        except (SingularError, np.linalg.LinAlgError):
            log_mass = math.nan
        if not math.isfinite(log_mass):
            return -math.inf, np.linalg.inv(self._precision)
        return log_mass, covariance + np.outer(mean, mean)

    def _sampled(self, proposals: list[tuple[Array, Any]]) -> Array:
        """Each Gaussian gives rise to a better one, and all of them together weigh every draw."""
        generator, points, weighed = np.random.default_rng(0), [], list[Any]()
        count = _ROUNDS * len(proposals)
        for index in range(count):
            centre, root = proposals[index]
            normals = generator.standard_normal((_DRAWS // 2, len(root)))
            points.append(centre + _SPREAD * np.vstack([normals, -normals]) @ root.T)
            weighed += map(self._weighed, points[-1])
            log_masses = np.array([each[0] for each in weighed[-_DRAWS:]])
            log_weights = log_masses + np.tile(np.sum(normals**2, axis=1), 2) / 2
            weights = _shares(log_weights / 2)  # So that one lucky draw does not decide alone.
            offsets = points[-1] - (mean := weights @ points[-1])
            covariance = (weights * offsets.T @ offsets + root @ root.T) / 2
            proposals.append((mean, np.linalg.cholesky(covariance)))
        log_proposals = [
            -np.sum(np.linalg.solve(_SPREAD * root, (np.vstack(points) - centre).T) ** 2, 0) / 2
            - np.linalg.slogdet(root)[1]
            for centre, root in proposals[:count]
        ]
        log_masses, moments = map(np.array, zip(*weighed, strict=True))
        return np.tensordot(_shares(log_masses - np.logaddexp.reduce(log_proposals)), moments, 1)


def _shares(log_weights: Array) -> Array:
    floored = np.maximum(log_weights, -1e300)
    return (weights := np.exp(floored - floored.max())) / weights.sum()


def slow_probes(problem: Problem, block: slice, position: Array) -> Array:
    """Positions of α with long lengths and rising sizes. The noise may take over what is fast."""
    space, rows = problem.space, []
    unknowns, coordinates = space.unknowns[block], space.coordinates(position)
    roles = np.array([problem.hyperparameters[each.name].role for each in unknowns])
    values = np.array([u.prior.value(k) for u, k in zip(unknowns, coordinates[block], strict=True)])
    is_noise = np.array([each.slot == space.value_blocks[each.block].start for each in unknowns])
    scatter = np.linalg.norm(values[roles == "amplitude"])
    long = space.quantiles(np.full((1, space.size), 0.9))[0, block]
    for noise in (values, scatter):
        for size in scatter * 4.0 ** np.arange(4):
            sizes = np.where(is_noise, noise, np.where(roles == "amplitude", size, values))
            own = [u.prior.coordinate(k) for u, k in zip(unknowns, sizes, strict=True)]
            rows.append(coordinates.copy())
            rows[-1][block] = np.where(roles == "length", long, np.minimum(own, long))
    return space.positions(np.clip(rows, space.inner_low, space.inner_high))[:, block]
