"""An experiment: a model, its observations, and what may lie between the two."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from eigencal.core.checks import Array, as_array, as_choice, as_count, as_number
from eigencal.core.errors import InputError
from eigencal.core.hyperparameters import Distribution, Hyperparameter, Setting
from eigencal.core.priors import LogUniform, Prior, Uniform
from eigencal.gp.eigenpairs import SOLVERS
from eigencal.gp.kernels import Kernel
from eigencal.gp.likelihood import Rank, make_likelihood
from eigencal.inference.user_models import as_model
from eigencal.models.base import Model

_POINTS_FOR_MANY_FACTORISATIONS = 1000


class WanderingLevel(NamedTuple):
    """Parameters that a process shifts. Its mean has the variance size²/(1 + extent/length)."""

    parameters: tuple[str, ...]
    size: str
    length: str
    extent: float


@dataclass(frozen=True, eq=False)
class Experiment:
    """Observations y = model(t, θ) + discrepancy + white noise.

    Attributes:
        model: `model(t, theta)` returns an array shaped like `y`. It is a Python callable, a
            `numba.njit` function or a C function pointer.
        t: The inputs, (n,) or (n, d). They may be uneven, unsorted or repeated.
        y: The observations, (n,) or (series, n). Series are independent and share α.
        discrepancy: The kernel of the Gaussian process δ, or None for white noise alone.
        rank: How many leading eigenpairs r the likelihood keeps, or "full". "auto" keeps 99% of
            the Fisher information about θ, with a margin.
        threshold: Instead of a rank: keep the eigenvalues of K above this share of the largest.
        solver: How the eigenpairs are found, as in `eigenpairs`.
        noise: The white noise's standard deviation σ_ε: a number, a prior, or None for a weak one.
        errors: Known standard deviations, (n,) or shaped like `y`, which add to `noise` in
            quadrature. With `noise=0` they are all the noise there is.
        name: Prefixes the hyperparameters in the results.
    """

    model: Callable[[Array, Array], Any] | Model
    t: Array
    y: Array
    discrepancy: Kernel | None = None
    rank: Rank | Literal["auto"] = "auto"
    _: KW_ONLY
    threshold: float | None = None
    solver: str = "auto"
    noise: Setting = None
    errors: Array | None = None
    name: str | None = None

    def __post_init__(self) -> None:
        self._set_data()
        as_model(self.model)
        if not isinstance(self.discrepancy, Kernel | None):
            raise InputError(f"discrepancy: expected a kernel or None, got {self.discrepancy!r}.")
        if not (self.name is None or (isinstance(self.name, str) and self.name)):
            raise InputError(f"name: expected some text, got {self.name!r}.")
        self._check_rank()
        self._check_noise()

    def _set_data(self) -> None:
        for name in ("t", "y", *(() if self.errors is None else ("errors",))):
            object.__setattr__(self, name, as_array(getattr(self, name), name, (1, 2)).copy())
        points = len(self.t)
        if self.y.shape[-1] != points:
            raise InputError(
                f"y: expected shape ({points},) or (series, {points}) to match t, "
                f"got {self.y.shape}."
            )
        if self.errors is not None and self.errors.shape not in ((points,), self.y.shape):
            raise InputError(f"errors: expected the shape of y, got {self.errors.shape}.")
        if self.errors is not None and self.errors.min() < 0:
            raise InputError(f"errors: expected 0 or more, got {self.errors.min()}.")

    def _check_rank(self) -> None:
        as_choice(self.solver, "solver", SOLVERS)
        if isinstance(self.rank, str):
            as_choice(self.rank, "rank", ["auto", "full"])
        else:
            object.__setattr__(self, "rank", as_count(self.rank, "rank", 1, len(self.t)))
        if self.threshold is not None:
            if not 0 < as_number(self.threshold, "threshold") < 1:
                raise InputError(f"threshold: expected between 0 and 1, got {self.threshold}.")
            if self.rank != "auto":
                raise InputError("Give a rank or a threshold, not both.")

    def _check_noise(self) -> None:
        low, high = self._noise_range()
        known = self.errors is not None and self.errors.min() > 0
        silent_is_fine = low == 0 and (known or self.discrepancy is not None)
        if high < 0 or (high == 0 and not silent_is_fine):
            raise InputError(f"noise: expected a positive standard deviation, got {self.noise}.")

    @property
    def _series(self) -> Array:
        """The observations, always (series, n)."""
        return np.atleast_2d(self.y)

    @property
    def _prediction_rows(self) -> int:
        """How many rows the likelihood needs of the model."""
        return len(self._series)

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

    def _wandering_levels(self) -> list[WanderingLevel]:
        return []

    def _weak_prior(self, hyperparameter: Hyperparameter) -> Prior:
        if hyperparameter.role == "amplitude":
            size = float(np.abs(self.y).max()) or 1.0
            variation = max(float(self._series.std(axis=1).mean()), 1e-9 * size)
            # Not log-uniform: that heaps mass on sizes too small for the data to tell from zero.
            return Uniform(1e-7 * variation, 10 * size)
        span = float(np.linalg.norm(np.ptp(self.t, axis=0))) or 1.0
        spacing = span / len(self.t) ** (len(self.t) / self.t.size)
        if hyperparameter.role == "frequency":
            return LogUniform(0.25 / span, 0.5 / spacing)
        return LogUniform(spacing, 2 * span)

    def _noise_range(self) -> tuple[float, float]:
        noise = self._hyperparameters()[0].setting
        return (
            noise.support if isinstance(noise, Distribution) else (as_number(noise, "noise"),) * 2
        )

    @property
    def _is_noisy(self) -> bool:
        return self._noise_range()[1] > 0 or (self.errors is not None and self.errors.min() > 0)

    def _weights(self) -> Array:
        """For least squares, shaped like y. Unless the noise is known, no point may take over."""
        if self.errors is None or not self.errors.any():
            return np.ones(self.y.shape)
        low, high = self._noise_range()
        exact = low == high and self.discrepancy is None
        floor = high if exact else np.median(self.errors[self.errors > 0])
        return np.broadcast_to(1 / np.hypot(self.errors, floor), self.y.shape)

    def _scatter_range(self) -> tuple[float, float]:
        """The least and the most that the weighted observations can scatter about the model."""
        low, high = self._noise_range()
        if self.errors is not None and self.errors.any():
            low, high = (1.0, 1.0) if low == high and self.discrepancy is None else (0.5, np.inf)
        low = max(low, 1e-14 * float(np.abs(self.y * self._weights()).max()), 1e-150)
        return low, high if self.discrepancy is None else np.inf

    @property
    def _may_truncate(self) -> bool:
        if self.discrepancy is None or self.rank in ("full", len(self.t)):
            return False
        unasked = self.rank == "auto" and self.threshold is None
        # Where eigenvectors turn, a sampler could turn them away from the residual.
        return not (unasked and self.discrepancy.turns_eigenvectors and self._can_factorise())

    def _has_full_rank(self, most_points: int = _POINTS_FOR_MANY_FACTORISATIONS) -> bool:
        """Whether the ordinary Gaussian likelihood is asked for, or exists and is cheap enough."""
        return not self._may_truncate or self._can_factorise(most_points)

    def _can_factorise(self, most_points: int = _POINTS_FOR_MANY_FACTORISATIONS) -> bool:
        linear = self.discrepancy is None or self.discrepancy.is_state_space(self.t)
        return self._is_noisy and (linear or len(self.t) <= most_points)

    def _likelihood(self, rank: Rank, anchor: Array, copies: int = 1) -> Any:
        turns = self.discrepancy is not None and self.discrepancy.turns_eigenvectors
        return make_likelihood(
            self.discrepancy,
            self.t,
            self._series,
            rank=rank,
            anchor=anchor,
            solver=self.solver,
            errors=self.errors,
            hold_subspace=turns,
            copies=copies,
        )
