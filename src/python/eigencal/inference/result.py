"""What a calibration returns."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eigencal.core.checks import Array, as_array, as_choice, as_count
from eigencal.core.errors import InputError
from eigencal.core.limits import PREDICTION_DRAWS
from eigencal.core.memory import require_memory
from eigencal.inference.checks.residuals import whitened_residuals
from eigencal.inference.draws import ExperimentDraws
from eigencal.inference.prediction import Prediction, predictive_draws
from eigencal.inference.problem import Problem
from eigencal.inference.samplers.settings import Sampler
from eigencal.report.table import as_text


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    draws: dict[str, Array]
    _summary: dict[str, Any]
    _problem: Problem
    _sampler: Sampler
    _ending: Any  # A plain Bookmark of where the chains stopped, or None.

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
        values = self._problem.space.values_of(self.draws)
        count = PREDICTION_DRAWS.check(as_count(draws, "draws"), "draws")
        chosen = np.resize(generator.permutation(len(values)), count)
        name = self._experiment_name(experiment)
        t = as_array(t, "t", (1, 2))
        data = self._problem.experiments[name]
        if t.shape[1:] != data.t.shape[1:]:
            raise InputError(f"t: expected points like the data's {data.t.shape}, got {t.shape}.")
        size = 24 * len(chosen) * len(t) * data._prediction_rows
        require_memory(size, f"{len(chosen):,} draws at {len(t):,} points", "Ask for fewer draws.")
        sample = ExperimentDraws.of(self._problem, name, values[chosen])
        return Prediction(t, predictive_draws(data, sample, t, generator, conditioned, noise))

    def residuals(self, experiment: str | None = None) -> Array:
        """Whitened residuals at a typical draw: independent standard normals, if the model fits.

        They are shaped like y. Where the full covariance is singular or too costly to factorise,
        the last axis holds the components that the rank keeps.

        Args:
            experiment: Its name, where there are several.
        """
        name = self._experiment_name(experiment)
        draws = ExperimentDraws.of(self._problem, name, self._problem.space.values_of(self.draws))
        residuals = whitened_residuals(draws, self._summary["experiments"][name]["rank"])
        return residuals if draws.experiment.y.ndim == 2 else residuals[0]

    def _experiment_name(self, name: str | None) -> str:
        names = list(self._problem.experiments)
        return (
            names[0] if name is None and len(names) == 1 else as_choice(name, "experiment", names)
        )
