"""White noise and a Gaussian-process discrepancy, on the covariance's leading eigenpairs or all."""

import itertools
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Literal, Self

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.errors import InputError
from eigencal.core.hyperparameters import Hyperparameter
from eigencal.core.limits import require_usable_size
from eigencal.core.priors import LogUniform, Prior, Uniform
from eigencal.core.record import Record
from eigencal.core.stored import stored
from eigencal.gp.conditioning import draw_conditioned, draw_discrepancy
from eigencal.gp.eigenpairs import eigenpairs, usable_rank
from eigencal.gp.kernels import Family, Kernel
from eigencal.gp.likelihood import Rank, make_likelihood
from eigencal.gp.rank import POINTS_FOR_MANY_FACTORISATIONS, RankChoice, TruncatedChoice
from eigencal.gp.stationary import Exponential
from eigencal.models.base import Model
from eigencal.models.draws import Draws
from eigencal.noise.base import NoiseModel, WanderingLevel
from eigencal.noise.white import White

# Each value of α costs a factorisation, so predictive draws share them in groups.
_GROUPS_IF_LINEAR, _GROUPS_IF_DENSE = 200, 20
# Pins take most of a long discrepancy away, so σ can far exceed the data. In the study of
# bench/test_confounding.py the usual bound cut σ's posterior off, and narrowed θ's interval.
_ROOM_IF_PINNED = 30
_FEW_POINTS = 150  # A filter over so few is quicker even than eigenpairs in closed form.


@stored("gp-discrepancy", "model record noise kernel=discrepancy rank threshold solver")
@dataclass(frozen=True, eq=False)
class Discrepancy(White):
    """Its settings are those of `Experiment`. α is the noise, and then the kernel's values."""

    discrepancy: Kernel = field(default_factory=Exponential)
    rank: Rank | Literal["auto"] = "auto"
    threshold: float | None = None
    solver: str = "auto"

    run_file_keys = ("noise_precision", "sigma_precision", "tau", "gamma", "rank", "threshold")
    is_correlated = True

    def __post_init__(self) -> None:
        super().__post_init__()
        # The leading directions of such a kernel are just those that say least about θ.
        truncated = self.threshold is not None or self.rank not in (
            "auto",
            "full",
            len(self.record),
        )
        if self.discrepancy.is_conditioned and (truncated or not self.is_noisy):
            raise InputError(
                "A pinned or orthogonal kernel needs the full likelihood, and some noise. Leave "
                "out rank, threshold and noise=0."
            )
        inputs = self.record.x.size // len(self.record)
        with np.errstate(over="ignore"):
            require_usable_size(np.ptp(self.record.x, axis=0).max(), "t: the kernel's inputs span")
        axes = [each.axis for each in self.discrepancy.settings() if each.axis is not None]
        if axes and axes != list(range(inputs)) * axes.count(0):
            raise InputError(
                f"tau: expected one length, or a list of {inputs}: one for each input."
            )

    @classmethod
    def from_keys(cls, model: Model, record: Record, **settings: Any) -> Self:
        kernel = Exponential(*(settings.pop(name, None) for name in ("sigma", "tau", "gamma")))
        return cls(model, record, discrepancy=kernel, **settings)

    def hyperparameters(self) -> list[Hyperparameter]:
        return super().hyperparameters() + [
            replace(each, setting=self._weak_prior(each)) if each.setting is None else each
            for each in self.discrepancy.settings()
        ]

    def _weak_prior(self, hyperparameter: Hyperparameter) -> Prior:
        role, axis = hyperparameter.role, hyperparameter.axis
        if role == "amplitude":
            kernel, plain = self.discrepancy, self.weak_amplitude
            if kernel.is_conditioned and not kernel.needs_directions:
                return Uniform(plain.support[0], _ROOM_IF_PINNED * plain.support[1])
            return plain
        t = self.record.x
        spans = np.atleast_1d(np.ptp(t, axis=0))
        span = float(np.linalg.norm(spans) if axis is None else spans[axis]) or 1.0
        spacing = span / len(t) ** (len(t) / t.size)
        if role == "frequency":
            return LogUniform(0.25 / span, 0.5 / spacing)
        return LogUniform(spacing, 2 * span)

    def slow_processes(self) -> list[WanderingLevel]:
        settings = self.discrepancy.settings()
        return [
            WanderingLevel((), size.name, length.name, self.record.span / 4)
            for size, length in itertools.pairwise(settings)
            if (size.role, length.role) == ("amplitude", "length")
        ]

    def likelihood(self, rank: Rank, anchor: Array, copies: int = 1) -> Any:
        return make_likelihood(
            self.discrepancy,
            self.record.x,
            self.record.series,
            rank=rank,
            anchor=anchor,
            solver=self.solver,
            errors=self.record.errors,
            hold_subspace=self.discrepancy.turns_eigenvectors,
            copies=copies,
        )

    @property
    def runs_in_python(self) -> bool:
        return self.model.runs_in_python or self.discrepancy.runs_in_python

    @property
    def is_linear(self) -> bool:
        return self.discrepancy.is_state_space(self.record.x)

    def _can_factorise(self, most_points: int = POINTS_FOR_MANY_FACTORISATIONS) -> bool:
        """Whether the ordinary Gaussian likelihood exists, and is cheap enough."""
        return self.is_noisy and (self.is_linear or len(self.record) <= most_points)

    @cached_property
    def _filter_is_quicker(self) -> bool:
        """Than eigenpairs. It is, by a hundred times, unless those have their closed form."""
        if not (self.is_noisy and self.is_linear):
            return False
        t = np.sort(self.record.x.ravel())
        if len(t) <= _FEW_POINTS or self.discrepancy.families() != (Family.EXPONENTIAL,):
            return True
        even, step = np.linspace(t[0], t[-1], len(t), retstep=True)
        return self.record.errors is not None or bool(np.abs(t - even).max() > 1e-6 * step)

    @property
    def may_truncate(self) -> bool:
        if self.rank in ("full", len(self.record)) or self.discrepancy.is_conditioned:
            return False
        unasked = self.rank == "auto" and self.threshold is None
        if unasked and self.solver == "auto" and self._filter_is_quicker:
            return False
        # Where eigenvectors turn, a sampler could turn them away from the residual.
        return not (unasked and self.discrepancy.turns_eigenvectors and self._can_factorise())

    def stand_in(self) -> NoiseModel:
        affordable = not self.may_truncate or self._can_factorise()
        return self if affordable else White(self.model, self.record)

    def usable_rank(self, alpha: Array, at_most: int) -> int:
        return usable_rank(self.discrepancy.with_values(alpha[1:]), self.record.x, at_most)

    def rank_choice(self, jacobian: Array, alphas: Array) -> RankChoice:
        if not self.may_truncate:
            return super().rank_choice(jacobian, alphas)
        errors = 0.0 if self.record.errors is None else self.record.errors
        return TruncatedChoice(
            kernels=[self.discrepancy.with_values(alpha[1:]) for alpha in alphas],
            t=self.record.x,
            jacobian=jacobian,
            scatter=np.hypot(alphas[0, 0], errors) if self.is_noisy else None,
            whitened=partial(self.whitened, jacobian, alphas[0]),
            can_factorise=self._can_factorise,
            asked=(self.rank, self.threshold, self.solver),
            fits_noise=np.ptp(self.noise_range()) > 0,
        )

    def eigenvalues(self, alpha: Array, rank: int) -> tuple[Array, float]:
        t, kernel = self.record.x, self.discrepancy.with_values(alpha[1:])
        # Never much more work than one step of the fit.
        wanted = 2 * rank if len(t) <= POINTS_FOR_MANY_FACTORISATIONS else rank
        return eigenpairs(kernel, t, usable_rank(kernel, t, wanted))[0], alpha[0] ** 2

    def take(self, points: Any) -> Self:
        record = self.record.take(points)
        rank = self.rank if isinstance(self.rank, str) else min(self.rank, len(record))
        return replace(self, record=record, rank=rank)

    def curves(
        self, draws: Draws, t: Array, generator: np.random.Generator, conditioned: bool
    ) -> tuple[Array, Array]:
        predicted, alphas = draws.simulate(self.model, t, self.rows), draws.alphas.copy()
        if not conditioned:
            typical = self.discrepancy.with_values(alphas.mean(axis=0)[1:])
            added = draw_discrepancy(typical, t, generator, len(draws) * self.rows)
            return predicted + added.reshape(predicted.shape), alphas
        record, groups = self.record, _GROUPS_IF_LINEAR if self.is_linear else _GROUPS_IF_DENSE
        for group in np.array_split(np.arange(len(draws)), min(groups, len(draws))):
            alphas[group] = alpha = draws.alphas[group[0]]
            residuals = record.series - draws[group].simulate(self.model, record.x, self.rows)
            kernel, errors = self.discrepancy.with_values(alpha[1:]), record.errors
            if errors is not None and errors.ndim == 2:
                errors = np.tile(errors, (len(group), 1))
            rows = residuals.reshape(-1, len(record))
            added = draw_conditioned(kernel, record.x, rows, alpha[0], errors, t, generator)
            predicted[group] += added.reshape(len(group), self.rows, len(t))
        return predicted, alphas
