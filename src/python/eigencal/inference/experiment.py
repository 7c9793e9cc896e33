"""An experiment: a model, a record, and the noise model that lies between the two."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, Literal

from eigencal.core.checks import Array, as_array, as_choice, as_count, as_number
from eigencal.core.errors import InputError
from eigencal.core.hyperparameters import Setting
from eigencal.core.record import Record
from eigencal.core.stored import stored
from eigencal.gp.eigenpairs import SOLVERS
from eigencal.gp.kernels import Kernel
from eigencal.gp.likelihood import Rank
from eigencal.models.base import Model
from eigencal.models.recognition import as_model
from eigencal.noise.base import NoiseModel
from eigencal.noise.discrepancy import Discrepancy
from eigencal.noise.white import White

_SETTINGS = ("discrepancy", "rank", "threshold", "solver", "noise")


def experiment_of(noise_model: NoiseModel, name: str | None, jacobian: Any = None) -> "Experiment":
    """The experiment whose model and record the noise model holds."""
    model, record = noise_model.model, noise_model.record
    settings = {key: value for key, value in vars(noise_model).items() if key in _SETTINGS}
    return Experiment(
        model,
        record.x,
        record.y,
        errors=record.errors,
        name=name,
        jacobian=jacobian,
        _base=noise_model,
        **settings,
    )


@stored("experiment", "noise_model name", experiment_of)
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
        jacobian: `jacobian(t, theta)` returns the model's derivatives, a row for each entry of θ
            and each series: (len(theta) · series, n). It speeds the search, and is not saved.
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
    jacobian: Callable[[Array, Array], Any] | None = None
    # What the arguments above do not say. As a field, it survives `dataclasses.replace`.
    _base: NoiseModel | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        self._set_data()
        model = as_model(self.model)
        if not isinstance(self.discrepancy, Kernel | None):
            raise InputError(f"discrepancy: expected a kernel or None, got {self.discrepancy!r}.")
        if not (self.name is None or (isinstance(self.name, str) and self.name)):
            raise InputError(f"name: expected some text, got {self.name!r}.")
        if not (self.jacobian is None or callable(self.jacobian)):
            raise InputError(f"jacobian: expected a function of (t, theta), got {self.jacobian!r}.")
        self._check_rank()

        base, record = self._base, Record(self.t, self.y, self.errors)
        if base is not None and len(base.record) == len(record):
            record = replace(base.record, x=self.t, y=self.y, errors=self.errors)
        kind: Any = type(base)
        if base is None or kind in (White, Discrepancy):
            kind = White if self.discrepancy is None else Discrepancy
        elif self.discrepancy is not None and "discrepancy" not in kind.__match_args__:
            raise InputError('discrepancy: this noise model has its own. Use noise_model="gp".')
        elif base.record.shots is not None and record.shots is None:
            raise InputError(
                f"t: the shots are those of {len(base.record)} points, not of {len(record)}. "
                "Make a new experiment of the points that you want."
            )
        stated = {key: getattr(self, key) for key in _SETTINGS} | {"model": model, "record": record}
        settings = (vars(base) if base else {}) | stated
        made = kind(**{key: settings[key] for key in settings if key in kind.__match_args__})
        object.__setattr__(self, "_base", made)

    @property
    def noise_model(self) -> NoiseModel:
        assert self._base is not None
        return self._base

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
