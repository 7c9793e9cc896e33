"""An experiment: a model, its observations, and what may lie between the two."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np

from eigencal._checks import Array, as_array, as_count, as_number
from eigencal._errors import InputError
from eigencal.gp._hyperparameters import Distribution, Hyperparameter, Setting
from eigencal.gp._kernels import Kernel
from eigencal.gp._likelihood import make_likelihood
from eigencal.inference._model import Model
from eigencal.inference._priors import LogUniform, Prior
from eigencal.inference._python_model import PythonModel

Rank = int | Literal["full"]


@dataclass(frozen=True, eq=False)
class Experiment:
    """Observations y = model(t, θ) + discrepancy + white noise.

    Attributes:
        model: `model(t, theta)` returns an array shaped like `y`.
        t: The inputs, (n,).
        y: The observations, (n,) or (series, n). Series are independent and share α.
        discrepancy: The kernel of the Gaussian process δ, or None for white noise alone.
        rank: How many leading eigenpairs r the likelihood keeps, or "full".
        noise: The white noise's standard deviation σ_ε: a number, a prior, or None for a weak one.
        name: Prefixes the hyperparameters in the results.
    """

    model: Callable[[Array, Array], Any] | Model
    t: Array
    y: Array
    discrepancy: Kernel | None = None
    rank: Rank = "full"
    _: KW_ONLY
    noise: Setting = None
    name: str | None = None

    def __post_init__(self) -> None:
        t, y = as_array(self.t, "t").copy(), as_array(self.y, "y", (1, 2)).copy()
        object.__setattr__(self, "t", t)
        object.__setattr__(self, "y", y)
        if y.shape[-1] != len(t):
            raise InputError(
                f"y: expected shape ({len(t)},) or (series, {len(t)}) to match t, got {y.shape}."
            )
        if not (isinstance(self.model, Model) or callable(self.model)):
            raise InputError(f"model: expected a function of (t, theta), got {self.model!r}.")
        if not isinstance(self.discrepancy, Kernel | None):
            raise InputError(f"discrepancy: expected a kernel or None, got {self.discrepancy!r}.")
        if self.rank != "full":
            object.__setattr__(self, "rank", as_count(self.rank, "rank", 1, len(t)))
        if not (self.name is None or (isinstance(self.name, str) and self.name)):
            raise InputError(f"name: expected some text, got {self.name!r}.")
        self._check_noise()

    def _check_noise(self) -> None:
        if self.noise is None:
            return
        if isinstance(self.noise, Distribution):
            usable = self.noise.support[1] > 0
        else:
            noise = as_number(self.noise, "noise")
            usable = noise > 0 or (noise == 0 and self.discrepancy is not None)
        if not usable:
            raise InputError(f"noise: expected a positive standard deviation, got {self.noise}.")

    @property
    def _simulator(self) -> Model:
        return self.model if isinstance(self.model, Model) else PythonModel(self.model)

    @property
    def _series(self) -> Array:
        """The observations, always (series, n)."""
        return np.atleast_2d(self.y)

    def _hyperparameters(self) -> list[Hyperparameter]:
        """α, each a number or a prior, in the order that the likelihood takes them."""
        stated = [Hyperparameter("noise", self.noise, "amplitude")]
        if self.discrepancy is not None:
            stated += self.discrepancy._hyperparameters()
        return [
            Hyperparameter(each.name, self._weak_prior(each), each.role)
            if each.setting is None
            else each
            for each in stated
        ]

    def _weak_prior(self, hyperparameter: Hyperparameter) -> Prior:
        if hyperparameter.role == "amplitude":
            size = float(np.abs(self.y).max()) or 1.0
            variation = max(float(self._series.std(axis=1).mean()), 1e-9 * size)
            floor = 1e-7 if hyperparameter.name == "noise" else 1e-4
            return LogUniform(floor * variation, 10 * size)
        span = float(np.ptp(self.t)) or 1.0
        return LogUniform(span / len(self.t), 2 * span)

    def _scatter_range(self) -> tuple[float, float]:
        """The least and the most that the observations can scatter about the model."""
        noise = self._hyperparameters()[0].setting
        low, high = noise.support if isinstance(noise, Distribution) else (noise, noise)
        low = max(low or 0.0, 1e-14 * float(np.abs(self.y).max()), 1e-150)
        return low, high if self.discrepancy is None and high else np.inf

    def _likelihood(self, rank: Rank, anchor: Array) -> Any:
        return make_likelihood(self.discrepancy, self.t, self._series, rank=rank, anchor=anchor)
