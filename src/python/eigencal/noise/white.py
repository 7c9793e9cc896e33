"""Independent Gaussian noise of unknown size, on top of any stated errors."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from eigencal.core.arrays import median, robust_sd
from eigencal.core.checks import Array, as_number
from eigencal.core.errors import InputError
from eigencal.core.hyperparameters import MEANINGS, Hyperparameter, Setting
from eigencal.core.notices import Notice
from eigencal.core.priors import Prior, Uniform
from eigencal.core.stored import stored
from eigencal.core.text import name_numbers
from eigencal.gp.likelihood import Rank, make_likelihood
from eigencal.gp.rank import RankChoice, fisher
from eigencal.models.draws import Draws
from eigencal.noise.base import Findings, NoiseModel

_OUTLIER = 5.0  # Standard deviations. Gaussian noise gets there once in two million points.
_MOST_OUTLIERS = 0.2  # More are a misfit.


@stored("white-noise", "model record noise")
@dataclass(frozen=True, eq=False)
class White(NoiseModel):
    noise: Setting = None

    run_file_keys: ClassVar[tuple[str, ...]] = ("noise_precision",)
    is_correlated = False
    is_gaussian: ClassVar[bool] = True
    takes_errors = True

    def __post_init__(self) -> None:
        low, high = self.noise_range()
        if high < 0 or (high == 0 and not (low == 0 and (self.is_noisy or self.is_correlated))):
            raise InputError(f"noise: expected a positive standard deviation, got {self.noise}.")

    def hyperparameters(self) -> list[Hyperparameter]:
        noise = self.weak_amplitude if self.noise is None else self.noise
        return [Hyperparameter("noise", noise, "amplitude", meaning=MEANINGS["noise"])]

    @cached_property
    def weak_amplitude(self) -> Prior:
        size = float(np.abs(self.record.y).max()) or 1.0
        variation = max(float(self.record.series.std(axis=1).mean()), 1e-9 * size)
        # Not log-uniform: that heaps mass on sizes too small for the data to tell from zero.
        return Uniform(1e-7 * variation, 10 * size)

    def noise_range(self) -> tuple[float, float]:
        noise = White.hyperparameters(self)[0].setting
        return noise.support if isinstance(noise, Prior) else (as_number(noise, "noise"),) * 2

    @property
    def is_noisy(self) -> bool:
        errors = self.record.errors
        return self.noise_range()[1] > 0 or (errors is not None and errors.min() > 0)

    def likelihood(self, rank: Rank, anchor: Array, copies: int = 1) -> Any:
        x, y, errors = self.record.x, self.record.series, self.record.errors
        return make_likelihood(None, x, y, rank=rank, anchor=anchor, errors=errors)

    def search_weights(self) -> tuple[Array, float, float]:
        y, errors, (low, high) = self.record.y, self.record.errors, self.noise_range()
        weights = np.ones(y.shape)
        if errors is not None and errors.any():
            # Unless the noise is known, no point may take over.
            exact = low == high and not self.is_correlated
            weights /= np.hypot(errors, high if exact else np.median(errors[errors > 0]))
            low, high = (1.0, 1.0) if exact else (0.5, np.inf)
        low = max(low, 1e-14 * float(np.abs(y * weights).max()), 1e-150)
        return weights, low, np.inf if self.is_correlated else high

    def pointwise(self, alpha: Array, prediction: Array) -> Array:
        if self.is_correlated:
            return super().pointwise(alpha, prediction)
        errors = self.record.errors
        variances = alpha[0] ** 2 + (0.0 if errors is None else errors**2)
        squares = (self.record.series - prediction) ** 2
        return -0.5 * (np.log(2 * np.pi * variances) + squares / variances)

    def whitened(self, jacobian: Array, alpha: Array, rank: Rank) -> Array:
        """Λ^(-1/2) Eᵀ J, (θ, series, rank), in order of falling eigenvalue."""
        silent = replace(self, record=replace(self.record, y=np.zeros(self.record.y.shape)))
        likelihood = silent.likelihood(rank, alpha)
        rows = [likelihood.whiten(alpha, row) for row in jacobian]
        return np.reshape(rows, (*jacobian.shape[:2], -1))

    def rank_choice(self, jacobian: Array, alphas: Array) -> RankChoice:
        return RankChoice(fisher(self.whitened(jacobian, alphas[0], "full")))

    def curves(
        self, draws: Draws, t: Array, generator: np.random.Generator, conditioned: bool
    ) -> tuple[Array, Array]:
        """Predictions without noise, (draws, series, n), and the α behind each."""
        return draws.simulate(self.model, t, self.rows), draws.alphas

    def predict(
        self, draws: Draws, t: Array, generator: np.random.Generator, conditioned: bool, noise: bool
    ) -> Array:
        predicted, alphas = self.curves(draws, t, generator, conditioned)
        if noise:
            known = 0.0 if self.record.errors is None else self.record.errors
            known = known if np.array_equal(t, self.record.x) else np.median(known)
            scores = self.unit_noise(alphas, predicted.shape, generator)
            predicted += np.hypot(alphas[:, :1, None], known) * scores
        return self.like_data(predicted, draws, t)

    def unit_noise(self, alphas: Array, shape: Any, generator: np.random.Generator) -> Array:
        return generator.standard_normal(shape)

    def examine(self, draws: Draws, alpha: Array, prediction: Array) -> Findings:
        """Outliers inflate the fitted noise, so they are judged by the scatter of the rest."""
        if self.is_correlated:  # Its whitened residuals belong to no one row.
            return Findings()
        points = len(self.record)
        scores = self.whole_likelihood("full", alpha).whiten(alpha, prediction).reshape(-1, points)
        sizes = np.abs(scores - median(scores)[:, None])
        limit = _OUTLIER * (1 + 10 / points) * robust_sd(sizes)[:, None]
        bad = (sizes > np.maximum(limit, 2.5)).any(axis=0)
        if not 0 < bad.sum() / points <= _MOST_OUTLIERS:
            return Findings()
        text = (
            f"there are outliers in {name_numbers('row', self.record.rows[bad])}, counted from 1. "
            'Gaussian noise lets them pull the fit. Use family="student", or leave them out.'
        )
        return Findings(notices=[Notice("gaussian-outliers", text)])

    def band(self, draws: Draws, t: Array) -> tuple[Array, Array]:
        curves, errors = (
            self.curves(draws, t, np.random.default_rng(0), True)[0],
            self.record.errors,
        )
        known = 0.0 if errors is None else np.median(errors, axis=-1, keepdims=True)
        return curves.mean(axis=0), curves.var(axis=0) + np.mean(draws.alphas[:, 0] ** 2) + known**2
