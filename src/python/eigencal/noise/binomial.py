"""Counts of successes in a known number of trials."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.hyperparameters import Hyperparameter
from eigencal.core.stored import stored
from eigencal.gp.likelihood import Rank
from eigencal.models.draws import Draws
from eigencal.native import cpp
from eigencal.noise.base import NoiseModel


@stored("binomial-noise", "model record")
@dataclass(frozen=True, eq=False)
class Binomial(NoiseModel):
    """The model gives a probability, and the record the share of its shots that succeeded."""

    is_discrete = True

    @property
    def _trials(self) -> Array:
        return np.broadcast_to(np.asarray(self.record.shots), self.record.series.shape)

    def hyperparameters(self) -> list[Hyperparameter]:
        return []

    def likelihood(self, rank: Rank, anchor: Array, copies: int = 1) -> Any:
        return cpp.binomial_likelihood(self.record.y.clip(0, 1), self._trials)

    def search_weights(self) -> tuple[Array, float, float]:
        return np.sqrt(self._trials), 0.05, 0.5

    def residuals(self, typical: Draws, rank: int) -> Array:
        """Each count's place in its distribution, spread at random over the count's own step."""
        from scipy.special import betainc, ndtri

        ((_, chance),), trials = self.predictions(typical), self._trials
        hits, chance = self.record.series.clip(0, 1) * trials, chance.clip(1e-9, 1 - 1e-9)
        at_least = np.where(hits > 0, betainc(hits, trials - hits + 1, chance), 1.0)
        more = np.where(hits < trials, betainc(hits + 1, trials - hits, chance), 0.0)
        above = np.random.default_rng(0).uniform(more, np.maximum(at_least, more))
        return -ndtri(above.clip(1e-15, 1 - 1e-15))

    def predict(
        self, draws: Draws, t: Array, generator: np.random.Generator, conditioned: bool, noise: bool
    ) -> Array:
        shares = draws.simulate(self.model, t, self.rows).clip(0, 1)
        if noise:
            trials = round(np.median(self._trials))
            shares = generator.binomial(trials, shares) / trials
        if self.record.y.ndim == 2:
            return shares
        return self.model.as_measured(
            shares[:, 0], lambda model, rows: draws.simulate(model, t, rows)
        )

    def band(self, draws: Draws, t: Array) -> tuple[Array, Array]:
        curves = draws.simulate(self.model, t, self.rows).clip(0, 1)
        mean = curves.mean(axis=0)
        return mean, curves.var(axis=0) + mean * (1 - mean) / np.median(self._trials)
