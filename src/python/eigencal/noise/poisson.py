"""Counts of independent events."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.stored import stored
from eigencal.gp.likelihood import Rank
from eigencal.models.draws import Draws
from eigencal.native import cpp
from eigencal.noise.counts import Counts, require_counts

_LEAST_MEAN = 1e-30  # As in counts.cpp.


@stored("poisson-noise", "model record")
@dataclass(frozen=True, eq=False)
class Poisson(Counts):
    """The model gives each count's mean."""

    def __post_init__(self) -> None:
        require_counts(self.record.y, "y", "poisson")

    def likelihood(self, rank: Rank, anchor: Array, copies: int = 1) -> Any:
        return cpp.poisson_likelihood(self.record.y)

    def search_weights(self) -> tuple[Array, float, float]:
        return (self.record.y + 1) ** -0.5, 0.3, np.inf

    def tails(self, prediction: Array) -> tuple[Array, Array]:
        from scipy.special import gammainc

        y, mean = self.record.series, prediction.clip(_LEAST_MEAN)
        return gammainc(y + 1, mean), np.where(y > 0, gammainc(y, mean), 1.0)

    def pointwise(self, alpha: Array, prediction: Array) -> Array:
        from scipy.special import gammaln

        y, mean = self.record.series, prediction.clip(_LEAST_MEAN)
        return y * np.log(mean) - mean - gammaln(y + 1)

    def predict(
        self, draws: Draws, t: Array, generator: np.random.Generator, conditioned: bool, noise: bool
    ) -> Array:
        means = draws.simulate(self.model, t, self.rows).clip(0)
        return self.like_y(generator.poisson(means).astype(float) if noise else means)

    def band(self, draws: Draws, t: Array) -> tuple[Array, Array]:
        means = draws.simulate(self.model, t, self.rows).clip(0)
        return means.mean(axis=0), means.var(axis=0) + means.mean(axis=0)
