"""The posterior draws that concern one experiment, and the model's output at them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from eigencal.core.checks import Array
from eigencal.inference.experiment import Experiment
from eigencal.inference.problem import Problem
from eigencal.inference.space import THETA

_BATCH_VALUES = 2**18


@dataclass(frozen=True, eq=False)
class ExperimentDraws:
    """Posterior draws of θ and of one experiment's α, a row for each."""

    problem: Problem
    name: str
    thetas: Array
    alphas: Array

    @classmethod
    def of(cls, problem: Problem, name: str, values: Array) -> "ExperimentDraws":
        blocks = problem.space.value_blocks
        alphas = values[:, blocks[1 + list(problem.experiments).index(name)]]
        return cls(problem, name, values[:, blocks[THETA]], alphas)

    @property
    def experiment(self) -> Experiment:
        return self.problem.experiments[self.name]

    def __getitem__(self, rows: Any) -> "ExperimentDraws":
        return replace(self, thetas=self.thetas[rows], alphas=self.alphas[rows])

    def some(self, count: int) -> "ExperimentDraws":
        return self[np.linspace(0, len(self.thetas) - 1, min(count, len(self.thetas)), dtype=int)]

    def batches(self) -> Iterator["ExperimentDraws"]:
        """Each few enough that its predictions at the data take little memory."""
        size = max(1, _BATCH_VALUES // self.experiment.y.size)
        return (self[start : start + size] for start in range(0, len(self.thetas), size))

    def typical(self) -> "ExperimentDraws":
        """One draw: the most central. Unlike a mean, it cannot fall between two modes."""
        values = np.hstack([self.thetas, self.alphas])
        with np.errstate(invalid="ignore", divide="ignore"):
            offsets = (values - np.median(values, axis=0)) / values.std(axis=0)
        return self[[np.nansum(offsets**2, axis=1).argmin()]]

    def at_data(self) -> Array:
        """The predictions that the likelihood takes, (draws, rows, n)."""
        return self.simulate(self.experiment.t, self.experiment._prediction_rows)

    def simulate(self, t: Array, rows: int, model: Any = None) -> Array:
        """The model alone, (draws, rows, len(t))."""
        from eigencal.inference.posterior import Posterior

        model = self.experiment.model if model is None else model
        bare = Experiment(model, t, np.ones((rows, len(t))), name=self.name)
        posterior = Posterior(Problem(bare, self.problem.priors))
        values = np.zeros((len(self.thetas), len(posterior.space.names)))
        values[:, : self.thetas.shape[1]] = self.thetas
        return posterior.predict(values).reshape(len(values), rows, len(t))
