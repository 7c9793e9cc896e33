"""Independent noise with heavy tails, under which an outlier carries little weight."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from eigencal.core.arrays import point_scatter
from eigencal.core.checks import Array
from eigencal.core.hyperparameters import Hyperparameter
from eigencal.core.priors import LogUniform
from eigencal.core.stored import stored
from eigencal.gp.likelihood import Rank
from eigencal.gp.rank import RankChoice
from eigencal.models.draws import Draws
from eigencal.native import cpp
from eigencal.noise.base import Findings, NoiseModel
from eigencal.noise.white import White

_NEIGHBOURS, _SPIKE = 3, 7.6  # On each side, and in sds of a point.


@stored("student-noise", "model record noise")
@dataclass(frozen=True, eq=False)
class Student(White):
    """`noise` and any stated errors set the scale of Student's t, and `nu` its tails."""

    is_gaussian = False

    def hyperparameters(self) -> list[Hyperparameter]:
        meaning = "degrees of freedom: few mean outliers, and many a Gaussian"
        nu = Hyperparameter("nu", LogUniform(1, 100), "number", meaning=meaning)
        return [*super().hyperparameters(), nu]

    def likelihood(self, rank: Rank, anchor: Array, copies: int = 1) -> Any:
        y, errors = self.record.series, self.record.errors
        return cpp.student_likelihood(y, [] if errors is None else np.broadcast_to(errors, y.shape))

    def search_weights(self) -> tuple[Array, float, float]:
        """Least squares would chase the outliers, so it leaves out lone spikes."""
        weights, least, _ = super().search_weights()
        order = np.lexsort(np.atleast_2d(self.record.x.T))
        y = self.record.series[:, order]
        padded = np.pad(y, [(0, 0), (_NEIGHBOURS, _NEIGHBOURS)], mode="reflect")
        windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * _NEIGHBOURS + 1, axis=1)
        step = point_scatter(padded)[:, None]
        is_spike = np.abs(y - np.median(windows, axis=2)) > _SPIKE * np.where(step, step, np.inf)
        return weights * ~is_spike[:, order.argsort()].reshape(weights.shape), least, np.inf

    def rank_choice(self, jacobian: Array, alphas: Array) -> RankChoice:
        return NoiseModel.rank_choice(self, jacobian, alphas)

    def examine(self, draws: Draws, alpha: Array, prediction: Array) -> Findings:
        return Findings()

    def _scales(self, alpha: Array) -> Array:
        return np.hypot(alpha[0], 0.0 if self.record.errors is None else self.record.errors)

    def residuals(self, alpha: Array, prediction: Array, rank: int) -> Array:
        """The normal deviate that is as rare as each."""
        from scipy.special import ndtri, stdtr

        scores = (self.record.series - prediction) / self._scales(alpha)
        return -np.sign(scores) * ndtri(stdtr(alpha[1], -np.abs(scores)).clip(1e-300))

    def pointwise(self, alpha: Array, prediction: Array) -> Array:
        from scipy.special import betaln

        nu, scales = alpha[1], self._scales(alpha) * np.sqrt(alpha[1])
        misfits = np.log1p(((self.record.series - prediction) / scales) ** 2)
        return -0.5 * (nu + 1) * misfits - np.log(scales) - betaln(0.5, nu / 2)

    def unit_noise(self, alphas: Array, shape: Any, generator: np.random.Generator) -> Array:
        return generator.standard_t(alphas[:, 1, None, None], shape)
