"""Predictions at new inputs."""

from dataclasses import dataclass
from functools import singledispatch

import numpy as np

from eigencal.core.checks import Array, as_number
from eigencal.core.errors import InputError
from eigencal.gp.conditioning import draw_conditioned, draw_discrepancy
from eigencal.inference.draws import ExperimentDraws
from eigencal.inference.experiment import Experiment

# Each value of α costs a factorisation, so draws share them in groups.
_GROUPS_IF_LINEAR, _GROUPS_IF_DENSE = 200, 20


@dataclass(frozen=True, eq=False)
class Prediction:
    """Predictive `draws` at the inputs `t`: (draws, n), or (draws, series, n)."""

    t: Array
    draws: Array

    @property
    def mean(self) -> Array:
        return self.draws.mean(axis=0)

    @property
    def sd(self) -> Array:
        return self.draws.std(axis=0)

    def band(self, level: float = 0.95) -> tuple[Array, Array]:
        """The low and the high edge of the central interval at each input."""
        if not 0 < as_number(level, "level") < 1:
            raise InputError(f"level: expected a probability between 0 and 1, got {level}.")
        low, high = np.quantile(self.draws, [(1 - level) / 2, (1 + level) / 2], axis=0)
        return low, high


@singledispatch
def predictive_draws(
    experiment: Experiment,
    draws: ExperimentDraws,
    t: Array,
    generator: np.random.Generator,
    conditioned: bool,
    noise: bool,
) -> Array:
    """One for each of `draws`, which are in random order."""
    kernel, alphas = experiment.discrepancy, draws.alphas.copy()
    predicted = draws.simulate(t, len(experiment._series))
    if kernel is not None and conditioned:
        groups = _GROUPS_IF_LINEAR if kernel.is_state_space(t) else _GROUPS_IF_DENSE
        for rows in np.array_split(np.arange(len(alphas)), min(groups, len(alphas))):
            alphas[rows] = alphas[rows[0]]
            residuals = experiment._series - draws[rows].at_data()
            predicted[rows] += _conditioned(experiment, alphas[rows[0]], residuals, t, generator)
    elif kernel is not None:
        count = len(predicted) * predicted.shape[1]
        typical = kernel.with_values(alphas.mean(axis=0)[1:])
        predicted += draw_discrepancy(typical, t, generator, count).reshape(predicted.shape)
    if noise:
        known = 0.0 if experiment.errors is None else np.median(experiment.errors)
        normals = generator.standard_normal(predicted.shape)
        predicted += np.hypot(alphas[:, 0], known)[:, None, None] * normals
    return predicted if experiment.y.ndim == 2 else predicted[:, 0]


def _conditioned(
    experiment: Experiment, alpha: Array, residuals: Array, t: Array, generator: np.random.Generator
) -> Array:
    """δ(t) given each of `residuals`, (draws, series, n)."""
    assert experiment.discrepancy is not None
    kernel, errors = experiment.discrepancy.with_values(alpha[1:]), experiment.errors
    rows = residuals.reshape(-1, len(experiment.t))
    if errors is not None and errors.ndim == 2:
        errors = np.tile(errors, (len(residuals), 1))
    draws = draw_conditioned(kernel, experiment.t, rows, alpha[0], errors, t, generator)
    return draws.reshape(*residuals.shape[:2], len(t))
