"""Predictions at new inputs."""

from dataclasses import dataclass, replace

import numpy as np

from eigencal._checks import Array
from eigencal.inference._experiment import Experiment
from eigencal.inference._problem import Problem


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
        low, high = np.quantile(self.draws, [(1 - level) / 2, (1 + level) / 2], axis=0)
        return low, high


def simulate(problem: Problem, experiment: Experiment, t: Array, thetas: Array) -> Array:
    """The model alone at each row of `thetas`, (rows, series, len(t))."""
    from eigencal.inference._posterior import Posterior

    moved = replace(experiment, t=t, y=np.ones((len(experiment._series), len(t))), rank="full")
    posterior = Posterior(Problem(moved, problem.priors))
    values = np.zeros((len(thetas), len(posterior.space.names)))
    values[:, : thetas.shape[1]] = thetas
    return posterior.predict(values).reshape(len(thetas), -1, len(t))


def predict(
    problem: Problem, name: str, values: Array, t: Array, generator: np.random.Generator
) -> Prediction:
    """The paper's: f(t; θ) for each row of `values`, plus a draw of δ at the mean α."""
    experiment, space = problem.experiments[name], problem.space
    draws = simulate(problem, experiment, t, values[:, space.value_blocks[0]])
    if experiment.discrepancy is not None:
        alpha = values[:, space.value_blocks[1 + list(problem.experiments).index(name)]]
        kernel = experiment.discrepancy._with_values(alpha.mean(axis=0)[1:])
        variances, axes = np.linalg.eigh(kernel.matrix(t))
        draws += generator.standard_normal(draws.shape) @ (axes * np.sqrt(variances.clip(0))).T
    return Prediction(t, draws if experiment.y.ndim == 2 else draws[:, 0])
