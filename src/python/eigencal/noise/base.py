"""The interface of a noise model."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.hyperparameters import Hyperparameter
from eigencal.core.notices import Notice
from eigencal.core.record import Record
from eigencal.gp.likelihood import Rank
from eigencal.gp.rank import RankChoice
from eigencal.models.base import Model
from eigencal.models.draws import Draws
from eigencal.native import cpp
from eigencal.native.status import SingularError


class WanderingLevel(NamedTuple):
    """Parameters that a process shifts. Its mean has the variance size²/(1 + extent/length)."""

    parameters: tuple[str, ...]
    size: str
    length: str
    extent: float


class Findings(NamedTuple):
    details: Mapping[str, Any] = {}  # For the experiment's entry in the summary.
    notices: Sequence[Notice] = ()
    # At each point, whether it is bad, or its count is too nearly certain to show any noise.
    skipped: Any = False


@dataclass(frozen=True, eq=False)
class NoiseModel(ABC):
    """What lies between a model and its record. Further fields are its settings.

    It answers for itself in every part of a fit, so nothing else asks which kind it is.
    """

    model: Model
    record: Record

    # Its keys under a run file's [noise], and whether the paper's sampler can move it.
    run_file_keys: ClassVar[tuple[str, ...]] = ()
    suits_fixed_steps: ClassVar[bool] = True
    # Whether it reads series that share their shots as their one combination.
    combines_series: ClassVar[bool] = False
    # Whether its likelihood is a probability of counts, and not a density.
    is_discrete: ClassVar[bool] = False
    is_gaussian: ClassVar[bool] = False
    is_correlated = True  # Whether it may expect a pattern in the plain residuals.
    takes_errors: ClassVar[bool] = False  # Whether it uses those that a record states.

    @classmethod
    def from_keys(cls, model: Model, record: Record, **settings: Any) -> "NoiseModel":
        """With the settings that a run file gives, or none."""
        return cls(model, record, **settings)

    @abstractmethod
    def hyperparameters(self) -> list[Hyperparameter]:
        """α, each a number or a prior, in the order that the likelihood takes them."""

    @abstractmethod
    def likelihood(self, rank: Rank, anchor: Array, copies: int = 1) -> Any:
        """A new C++ `Likelihood`, of which `copies` will live at once. `anchor` is a typical α."""

    @abstractmethod
    def predict(
        self, draws: Draws, t: Array, generator: np.random.Generator, conditioned: bool, noise: bool
    ) -> Array:
        """One for each of `draws`, which are in random order. See `Fit.predict`."""

    @abstractmethod
    def band(self, draws: Draws, t: Array) -> tuple[Array, Array]:
        """The mean and the variance of a new observation, for plots: (series, len(t)) each."""

    @abstractmethod
    def search_weights(self) -> tuple[Array, float, float]:
        """For least squares, like y, and the least and most that weighted residuals can scatter."""

    @property
    def rows(self) -> int:
        """How many the likelihood needs of the model."""
        return len(self.record.series)

    @property
    def runs_in_python(self) -> bool:
        return self.model.runs_in_python

    @property
    def sets_at_once(self) -> int:
        """How many parameter sets the likelihood takes for about the cost of one."""
        return 1

    @property
    def is_linear(self) -> bool:
        """Whether the full likelihood and a prediction cost O(n)."""
        return True

    @property
    def may_truncate(self) -> bool:
        return False

    def stand_in(self) -> "NoiseModel":
        """Itself, or a cheaper one for the search if its full likelihood costs too much."""
        return self

    def usable_rank(self, alpha: Array, at_most: int) -> int:
        return at_most

    def rank_choice(self, jacobian: Array, alphas: Array) -> RankChoice:
        """`jacobian` is (θ, series, n). `alphas` are the mode's, and then other plausible ones."""
        return RankChoice(np.zeros((len(jacobian),) * 2))

    def eigenvalues(self, alpha: Array, rank: int) -> tuple[Array, float]:
        """The leading ones of a covariance that is truncated, and the white variance under them."""
        raise NotImplementedError

    def slow_processes(self) -> list[WanderingLevel]:
        """Those that widen θ as they grow, whether or not it is known which parameters."""
        return self.wandering_levels()

    def wandering_levels(self) -> list[WanderingLevel]:
        return []

    def examine(self, draws: Draws, alpha: Array, prediction: Array) -> Findings:
        """Its own checks. `alpha` and `prediction` are from `at_typical`."""
        return Findings()

    def whole_likelihood(self, rank: Rank, anchor: Array, copies: int = 1) -> Any:
        """With the model's own error too, if it has one."""
        likelihood, errors = (
            self.likelihood(rank, anchor, copies),
            self.model.own_errors(self.record.x),
        )
        if errors is None or not self.is_gaussian:
            return likelihood
        return cpp.widened(likelihood, self.record.y, errors)

    def like_data(self, predicted: Array, draws: Draws, t: Array) -> Array:
        """From (draws, series, n), in the form in which the data came."""
        if self.record.y.ndim == 2:
            return predicted
        return self.model.as_measured(predicted[:, 0], lambda of, rows: draws.simulate(of, t, rows))

    def take(self, points: Any) -> Self:
        return replace(self, record=self.record.take(points))

    def predictions(self, draws: Draws) -> Iterator[tuple[Array, Array]]:
        """Each draw's α, and the prediction that the likelihood takes, (rows, n)."""
        for batch in draws.batches(self.record.y.size):
            simulated = batch.simulate(self.model, self.record.x, self.rows)
            yield from zip(batch.alphas, simulated, strict=True)

    def at_typical(self, draws: Draws) -> tuple[Array, Array]:
        """Those of the typical draw."""
        return next(self.predictions(draws.typical()))

    def pointwise(self, alpha: Array, prediction: Array) -> Array:
        """The log density of each point given all the others, shaped like `record.series`.

        This one holds for Gaussian noise of any covariance, whose series are independent.
        """
        likelihood, y = self.likelihood("full", alpha), self.record.series
        whitened = likelihood.whiten(alpha, prediction).reshape(y.shape)
        # Whitening is linear, so moving one point gives a column of the precision's root.
        size = float(np.abs(y).max()) or 1.0
        precisions, pulls, n = np.empty(y.shape), np.empty(y.shape), y.shape[1]
        for points in np.array_split(np.arange(n), -(-n // 64)):
            moved = np.tile(y, (len(points), 1, 1))
            moved[np.arange(len(points)), :, points] -= size
            columns = np.reshape([likelihood.whiten(alpha, each) for each in moved], moved.shape)
            precisions[:, points] = np.einsum("psi,psi->sp", columns, columns) / size**2
            pulls[:, points] = np.einsum("psi,si->sp", columns, whitened) / size
        return 0.5 * (np.log(precisions / (2 * np.pi)) - pulls**2 / precisions)

    def residuals(self, alpha: Array, prediction: Array, rank: int) -> Array:
        """Whitened: (series, n), or (series, rank) where only the kept components exist."""
        shape = (len(self.record.series), -1)
        if rank < len(self.record) and self.stand_in() is self:
            with suppress(SingularError):
                return self.whole_likelihood("full", alpha).whiten(alpha, prediction).reshape(shape)
        return self.whole_likelihood(rank, alpha).whiten(alpha, prediction).reshape(shape)
