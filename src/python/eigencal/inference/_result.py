"""What a calibration returns."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eigencal._checks import Array, as_array, as_choice, as_count
from eigencal.gp._memory import require_memory
from eigencal.inference._prediction import Prediction, predict
from eigencal.inference._problem import Problem
from eigencal.inference._sampling.settings import Sampler
from eigencal.inference._table import as_text


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    draws: dict[str, Array]
    _summary: dict[str, Any]
    _problem: Problem
    _sampler: Sampler

    def summary(self) -> dict[str, Any]:
        """The dictionary that summary.json holds."""
        return copy.deepcopy(self._summary)

    def __repr__(self) -> str:
        return as_text(self._summary)

    def predict(
        self,
        t: ArrayLike,
        experiment: str | None = None,
        *,
        conditioned: bool = True,
        noise: bool = False,
        draws: int = 1000,
        seed: int = 0,
    ) -> Prediction:
        """Draw f(t; θ) + δ(t) at new inputs.

        Args:
            t: The inputs, (n,) or (n, d) as in the experiment.
            experiment: Its name, where there are several.
            conditioned: Whether the discrepancy δ learns from the residuals. False is the paper's
                prediction, which draws δ from its prior at the mean hyperparameters.
            noise: Whether to add the noise of a new observation.
            draws: How many.
            seed: Fixes them.
        """
        generator = np.random.default_rng(as_count(seed, "seed", 0))
        values = self._values()
        chosen = np.resize(generator.permutation(len(values)), as_count(draws, "draws"))
        name = self._experiment_name(experiment)
        t = as_array(t, "t", (1, 2))
        size = 8 * len(chosen) * len(t) * len(self._problem.experiments[name]._series)
        require_memory(size, f"{len(chosen):,} draws at {len(t):,} points", "Ask for fewer draws.")
        return predict(
            self._problem, name, values[chosen], t, generator, conditioned=conditioned, noise=noise
        )

    def _experiment_name(self, name: str | None) -> str:
        names = list(self._problem.experiments)
        return (
            names[0] if name is None and len(names) == 1 else as_choice(name, "experiment", names)
        )

    def _values(self) -> Array:
        """Every draw of all chains as a row of the space's values."""
        space = self._problem.space
        count = next(iter(self.draws.values())).size
        values = space.values(np.zeros((count, 0)))
        for unknown in space.unknowns:
            values[:, unknown.slot] = self.draws[unknown.name].ravel()
        return values
