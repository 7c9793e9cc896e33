"""An experiment: a model, a record, and the noise model that lies between the two."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, Literal

import numpy as np

from eigencal.core.checks import Array, as_array, as_choice, as_count, as_number, require_small
from eigencal.core.distributions.scipy_priors import from_scipy
from eigencal.core.errors import InputError
from eigencal.core.hyperparameters import Setting
from eigencal.core.limits import require_usable_size
from eigencal.core.notices import Notice
from eigencal.core.record import Record
from eigencal.core.stored import stored
from eigencal.core.units.carried import Carried, carried
from eigencal.gp.eigenpairs import SOLVERS
from eigencal.gp.kernels import Kernel
from eigencal.gp.likelihood import Rank
from eigencal.models.base import Model
from eigencal.models.inputs import InputForm
from eigencal.models.recognition import as_model
from eigencal.noise.base import NoiseModel
from eigencal.noise.binomial import Binomial
from eigencal.noise.covariance import KnownCovariance
from eigencal.noise.discrepancy import Discrepancy
from eigencal.noise.independent import require_counts
from eigencal.noise.table import FAMILIES
from eigencal.noise.white import White
from eigencal.problem.observations import as_covariance, as_record

_SETTINGS = ("discrepancy", "rank", "threshold", "solver", "noise", "covariance")


def experiment_of(noise_model: NoiseModel, name: str | None, jacobian: Any = None) -> "Experiment":
    """The experiment whose model and record the noise model holds."""
    model, record = noise_model.model, noise_model.record
    settings = {key: value for key, value in vars(noise_model).items() if key in _SETTINGS}
    # A binomial record holds shares, so it does not pass for counts again.
    families = (k for k, kind in FAMILIES.items() if kind is type(noise_model) is not Binomial)
    settings["family"] = next(families, "gaussian")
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
        model: `model(t, theta)` returns an array shaped like `y`, as does `model(t, a, b)`, whose
            arguments are matched to the priors by name. It is a Python callable, a `numba.njit`
            function or a C function pointer. A Python one gets many parameter sets at once, each
            parameter as a column, if that gives the same numbers as a loop.
        t: The inputs, (n,), or several as (n, d) or (d, n). The model gets them as they are given,
            integers too, but without any unit that they carry. They may be uneven, unsorted or
            repeated.
        y: The observations, (n,) or (series, n). Series are independent and share α. The real
            and the imaginary part of complex ones are a series each.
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
        family: Of the noise: "gaussian", "student" if there are outliers, "poisson" for counts
            whose mean the model gives, or "binomial" for successes whose probability it gives.
        trials: Behind each binomial count: one number, or (n,).
        covariance: Of Gaussian errors that are known and correlated, (n, n): all the noise.
        missing: "drop" leaves out each point that has a NaN or a masked value.
    """

    model: Callable[..., Any] | Model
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
    jacobian: Callable[..., Any] | None = None
    family: str = "gaussian"
    trials: Any = None
    covariance: Array | None = None
    missing: str = "raise"
    # What the arguments above do not say. As a field, it survives `dataclasses.replace`.
    _base: NoiseModel | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        record, form = self._record()
        object.__setattr__(self, "noise", from_scipy(self.noise, "noise"))
        model = as_model(self.model, form)
        if not isinstance(self.discrepancy, Kernel | None):
            raise InputError(f"discrepancy: expected a kernel or None, got {self.discrepancy!r}.")
        if not (self.name is None or (isinstance(self.name, str) and self.name)):
            raise InputError(f"name: expected some text, got {self.name!r}.")
        if not (self.jacobian is None or callable(self.jacobian)):
            raise InputError(f"jacobian: expected a function of (t, theta), got {self.jacobian!r}.")
        self._check_rank(len(record))

        base = self._base
        if base is not None and len(base.record) == len(record):
            shots = base.record.shots if record.shots is None else record.shots
            record = replace(base.record, x=record.x, y=record.y, errors=record.errors, shots=shots)
        elif base is not None and base.record.carried_unit:
            record = replace(record, carried_unit=base.record.carried_unit)
        kind: Any = type(base)
        is_own = kind in (*FAMILIES.values(), Discrepancy, KnownCovariance)
        if base is None or (is_own and (kind is not Binomial or self.trials is not None)):
            kind = self._kind()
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

    def _kind(self) -> type[NoiseModel]:
        kind: Any = FAMILIES[as_choice(self.family, "family", FAMILIES)]
        if kind is White and self.covariance is not None:
            kind, owner = KnownCovariance, "a covariance"
        else:
            kind = Discrepancy if kind is White and self.discrepancy is not None else kind
            owner = f'family="{self.family}"'
        usable = [
            *kind.__match_args__,
            "errors" * kind.takes_errors,
            "trials" * (kind is Binomial),
        ]
        for name in ("discrepancy", "noise", "errors", "covariance", "trials"):
            if getattr(self, name) is not None and name not in usable:
                raise InputError(f"{name}: cannot be used with {owner}. Leave one of them out.")
        if kind is Binomial and self.trials is None:
            raise InputError('trials: family="binomial" needs the number behind each count.')
        return kind

    def _record(self) -> tuple[Record, InputForm]:
        """Leaves the arrays checked, and without the points that are dropped."""
        drop = as_choice(self.missing, "missing", ["raise", "drop"]) == "drop"
        arrays = {name: getattr(self, name) for name in ("t", "y", "errors", "trials")}
        require_small(self.t, "t")
        inputs = carried(self.t, "t")
        if wanted := self._unit_of_inputs():
            inputs = Carried(inputs.to(wanted, "t"))
        arrays["t"], given_y = inputs.values, self.y
        record, form = as_record(arrays, drop)
        if inputs.unit:
            text = f"t is in {inputs.unit}, and the model gets its bare numbers in that unit."
            record = replace(record, carried_unit=inputs.unit).noting(
                Notice("assumed-reading", text)
            )
        t, kept = form.typed(form.arranged(record.x)), record.rows.astype(int) - 1
        for name, array in zip(arrays, (t, record.y, record.errors, record.shots), strict=True):
            object.__setattr__(self, name, array)
        if self.covariance is not None:
            shape = (np.shape(arrays["t"])[form.by_row],) * 2
            if (matrix := as_covariance(self.covariance, given_y)).shape != shape:
                raise InputError(f"covariance: expected shape {shape}, got {matrix.shape}.")
            matrix = as_array(matrix[kept][:, kept], "covariance", (2,))
            object.__setattr__(self, "covariance", matrix)
            require_usable_size(np.abs(matrix).max() ** 0.5, "covariance: its errors reach")
        record = record.in_real_parts()
        require_usable_size(np.abs(record.y).max(), "y: its size reaches")
        if record.errors is not None:
            require_usable_size(record.errors.max(), "errors: their size reaches")
        if record.shots is not None and self.family == "binomial":
            require_counts(record.shots, "trials", "binomial", 1)
            require_counts(record.y, "y", "binomial")
            if (record := replace(record, y=record.y / record.shots)).y.max() > 1:
                raise InputError("y: a count of successes cannot exceed its trials.")
        return record, form

    def _unit_of_inputs(self) -> str:
        """That which the model expects, or which the experiment that this one replaces had."""
        own = self.model.sweep().unit if isinstance(self.model, Model) else ""
        return own or (self._base.record.carried_unit if self._base else "")

    def _check_rank(self, points: int) -> None:
        as_choice(self.solver, "solver", SOLVERS)
        if isinstance(self.rank, str):
            as_choice(self.rank, "rank", ["auto", "full"])
        else:
            object.__setattr__(self, "rank", as_count(self.rank, "rank", 1, points))
        if self.threshold is not None:
            if not 0 < as_number(self.threshold, "threshold") < 1:
                raise InputError(f"threshold: expected between 0 and 1, got {self.threshold}.")
            if self.rank != "auto":
                raise InputError("Give a rank or a threshold, not both.")
