"""The misfit of θ under white noise of the best size, and the descent to its nearest minimum.

The search uses it because it needs neither hyperparameters nor a rank.
"""

import math
from dataclasses import dataclass

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.inner import inner
from eigencal.inference.problem import Problem
from eigencal.inference.space import THETA
from eigencal.models.draws import Simulator

_BATCH_VALUES = 2**16  # Predictions held at once; they stay in the cache.
_MOST_STEPS = 100


@dataclass(frozen=True)
class Minimum:
    coordinates: Array  # Of θ.
    misfit: float  # Minus the log posterior, in nats, up to a constant.
    curvature: Array  # Gauss-Newton, made definite by the priors' spread.

    def is_close(self, other: "Minimum") -> bool:
        offset = self.coordinates - other.coordinates
        return min(float(offset @ each.curvature @ offset) for each in (self, other)) < 4.0


class LeastSquares:
    def __init__(self, problem: Problem) -> None:
        self.space = problem.space
        theta = self.space.blocks[THETA]
        self.size = theta.stop
        self.low, self.high = self.space.inner_low[theta], self.space.inner_high[theta]
        self.spread = self.space.spread[theta]
        self._prior_mean = np.array([prior.mean for prior in self.space.priors[theta]])
        self._prior_precision = np.array([prior.sd**-2 for prior in self.space.priors[theta]])

        noise_models = problem.noise_models
        self._simulators = [
            Simulator(n.model, n.record.x, list(problem.priors), len(n.record.series), name)
            for name, n in noise_models.items()
        ]
        weights, *scatters = zip(*(n.search_weights() for n in noise_models.values()), strict=True)
        self._observations = np.concatenate([n.record.y.ravel() for n in noise_models.values()])
        self._weights = np.concatenate([each.ravel() for each in weights])
        self._starts, self._counts = problem.offsets[:-1], np.diff(problem.offsets)
        self._variance_range = np.array(scatters) ** 2

    def misfits(self, coordinates: Array) -> Array:
        """For each row; infinite where a prediction is not finite."""
        batches = math.ceil(len(coordinates) * len(self._observations) / _BATCH_VALUES)
        parts = np.array_split(coordinates, min(batches, len(coordinates)))
        return np.concatenate([self._score(part, self._residuals(part))[0] for part in parts])

    def _residuals(self, coordinates: Array) -> Array:
        values = self.space.values(coordinates)
        residuals = np.hstack([simulate(values) for simulate in self._simulators])
        residuals -= self._observations
        residuals *= self._weights
        return residuals

    def _score(self, coordinates: Array, residuals: Array) -> tuple[Array, Array]:
        """The misfits, and each experiment's best variance."""
        squares = np.add.reduceat(residuals * residuals, self._starts, axis=1)
        variances = np.minimum(
            np.maximum(squares / self._counts, self._variance_range[0]), self._variance_range[1]
        )
        misfits = (self._counts * np.log(variances) + squares / variances).sum(axis=1)
        misfits += (coordinates - self._prior_mean) ** 2 @ self._prior_precision
        return np.where(np.isnan(misfits), np.inf, 0.5 * misfits), variances

    def model_jacobian(self, point: Array) -> Array:
        return self._jacobian(point, self._residuals(point[None])[0]) / self._weights

    def _jacobian(self, point: Array, residuals: Array) -> Array:
        """Forward differences, (θ, observations), that stay inside the priors."""
        steps = 1e-6 * np.minimum(self.spread, np.maximum(np.abs(point), 1e-3 * self.spread))
        steps = np.maximum(steps, 1e-13 * np.abs(point))
        steps = np.where(point + steps > self.high, -steps, steps)
        jacobian = (self._residuals(point + np.diag(steps)) - residuals) / steps[:, None]
        jacobian[~np.isfinite(jacobian).all(axis=1)] = 0.0
        return jacobian

    def descend(self, start: Array, give_up_above: float = math.inf) -> Minimum:
        """Levenberg-Marquardt inside the priors, from a start with a finite misfit.

        It stops early once it plainly cannot get below `give_up_above`.
        """
        point, damping = np.clip(start, self.low, self.high), 1e-3
        residuals = self._residuals(point[None])
        (misfit,), (variances,) = self._score(point[None], residuals)
        for _ in range(_MOST_STEPS):
            jacobian = self._jacobian(point, residuals[0])
            weighted = jacobian / np.repeat(variances, self._counts)
            gradient = (
                inner(weighted, residuals[0]) + (point - self._prior_mean) * self._prior_precision
            )
            curvature = inner(weighted, jacobian) + np.diag(self.spread**-2.0)
            pinned = np.where(gradient > 0, point <= self.low, point >= self.high)
            gain = 0.0
            while gain <= 0 and damping < 1e6:
                step = _damped_step(curvature, gradient, damping, ~pinned)
                if not -gradient @ step > 1e-4:
                    break
                trial = np.clip(point + step, self.low, self.high)[None]
                trial_residuals = self._residuals(trial)
                (trial_misfit,), (trial_variances,) = self._score(trial, trial_residuals)
                gain = misfit - trial_misfit
                damping *= 0.1 if gain > 0 else 10.0
            if not gain > 0:
                break
            point, residuals = trial[0], trial_residuals
            misfit, variances = trial_misfit, trial_variances
            if gain < 1e-3 or misfit - 30 * gain > give_up_above:
                break
        return Minimum(point, float(misfit), curvature)


def _damped_step(curvature: Array, gradient: Array, damping: float, free: Array) -> Array:
    scale = free / np.sqrt(curvature.diagonal())
    scaled = curvature * np.outer(scale, scale)
    np.fill_diagonal(scaled, 1.0 + max(damping, 1e-12))
    return -scale * np.linalg.solve(scaled, scale * gradient)
