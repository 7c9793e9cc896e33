"""Noise that is independent from point to point. Four NumPy formulas make a new kind."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from eigencal.core.checks import Array
from eigencal.core.errors import InputError
from eigencal.core.hyperparameters import Hyperparameter
from eigencal.gp.likelihood import Rank
from eigencal.models.draws import Draws
from eigencal.native import cpp
from eigencal.noise.base import NoiseModel


def require_counts(values: Array, name: str, family: str, least: int = 0) -> None:
    wrong = np.flatnonzero((values < least) | (np.abs(values - np.rint(values)) > 1e-6))
    if wrong.size:
        raise InputError(
            f'{name}: family="{family}" needs whole numbers of at least {least}, '
            f"got {values.flat[wrong[0]]:g}. Give the counts, not shares or rates."
        )


@dataclass(frozen=True, eq=False)
class Independent(NoiseModel):
    """A subclass writes `pointwise`, `tails`, `observe` and `variance`, and any `hyperparameters`.

    Each formula works point by point, so it serves one parameter set or many: a `prediction` is
    (..., series, n), and `alpha[k]` broadcasts against it.
    """

    @abstractmethod
    def pointwise(self, alpha: Array, prediction: Array) -> Array:
        """The log density of each observation."""

    @abstractmethod
    def tails(self, alpha: Array, prediction: Array) -> tuple[Array, Array]:
        """The probability of more than each observation, and of at least as much."""

    @abstractmethod
    def observe(self, alpha: Array, curves: Array, t: Array, generator: Generator) -> Array:
        """New observations about these predictions at t."""

    @abstractmethod
    def variance(self, alpha: Array, curves: Array) -> Array:
        """Of a new observation, for plots."""

    def hyperparameters(self) -> list[Hyperparameter]:
        return []

    def likelihood(self, rank: Rank, anchor: Array, copies: int = 1) -> Any:
        """In NumPy, for a batch of sets in one call. A subclass may put C++ in its place."""
        shape = self.record.series.shape

        def log_likelihoods(alphas: Array, predictions: Array) -> Array:
            terms = self.pointwise(_in_columns(alphas), predictions.reshape(-1, *shape))
            return terms.sum(axis=(1, 2))

        def whiten(alpha: Array, prediction: Array) -> Array:
            return _as_normal(np.mean(self.tails(alpha, prediction.reshape(shape)), axis=0))

        sizes = len(self.hyperparameters()), self.record.y.size
        return cpp.python_likelihood(log_likelihoods, whiten, *sizes)

    @property
    def runs_in_python(self) -> bool:
        return self.model.runs_in_python or type(self).likelihood is Independent.likelihood

    def search_weights(self) -> tuple[Array, float, float]:
        return np.ones(self.record.y.shape), 1e-14 * (np.abs(self.record.y).max() or 1.0), np.inf

    def residuals(self, alpha: Array, prediction: Array, rank: int) -> Array:
        """Each point's place in its distribution. A count's is spread over its own step."""
        more, at_least = self.tails(alpha, prediction)
        return _as_normal(np.random.default_rng(0).uniform(more, np.maximum(at_least, more)))

    def curves(self, draws: Draws, t: Array) -> Array:
        return draws.simulate(self.model, t, self.rows)

    def predict(
        self, draws: Draws, t: Array, generator: Generator, conditioned: bool, noise: bool
    ) -> Array:
        curves = self.curves(draws, t)
        if noise:
            curves = self.observe(_in_columns(draws.alphas), curves, t, generator)
        return self.like_data(curves, draws, t)

    def band(self, draws: Draws, t: Array) -> tuple[Array, Array]:
        curves = self.curves(draws, t)
        noise = self.variance(_in_columns(draws.alphas), curves).mean(axis=0)
        return curves.mean(axis=0), curves.var(axis=0) + noise


def _in_columns(alphas: Array) -> Array:
    return alphas.T[:, :, None, None]


def _as_normal(above: Array) -> Array:
    """The standard normal deviate that is exceeded with this probability."""
    from scipy.special import ndtri

    return -ndtri(above.clip(1e-15, 1 - 1e-15))
