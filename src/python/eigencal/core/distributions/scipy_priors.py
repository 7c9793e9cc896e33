"""SciPy's distributions as priors. SciPy is touched only once a user has handed one over."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.distributions.spline import Spline
from eigencal.core.errors import InputError
from eigencal.core.priors import (
    CoordinatePrior,
    LogNormal,
    LogUniform,
    Normal,
    Prior,
    Scale,
    TruncatedNormal,
    Uniform,
)
from eigencal.core.stored import stored

_BULK = np.array([0.001, 0.16, 0.5, 0.84, 0.999])
_WIDE = 1e3  # A positive value whose middle two thirds span this factor is sampled as a logarithm.

# From SciPy's own arguments. None where they ask for more than the built-in prior can be.
_EXACT: dict[str, Callable[..., Prior | None]] = {
    "norm": lambda loc=0, scale=1: Normal(loc, scale),
    "uniform": lambda loc=0, scale=1: Uniform(loc, loc + scale),
    "reciprocal": lambda a, b, loc=0, scale=1: None if loc else LogUniform(a * scale, b * scale),
    "lognorm": lambda s, loc=0, scale=1: None if loc else LogNormal(math.log(scale), s),
    "truncnorm": lambda a, b, loc=0, scale=1: TruncatedNormal(
        loc, scale, loc + a * scale, loc + b * scale
    ),
}


@stored("scipy-prior", "name logarithmic spline")
@dataclass(frozen=True)
class SciPy(Prior):
    """A continuous distribution, as a spline of the density of its value or of its logarithm."""

    name: str
    logarithmic: bool = field(repr=False)
    spline: Spline = field(repr=False)

    def in_coordinates(self) -> CoordinatePrior:
        spline, scale = self.spline, Scale.LOG if self.logarithmic else Scale.LINEAR
        less, median, more = spline.quantile(_BULK[1:-1]).tolist()
        sd = (more - less) / 2
        return CoordinatePrior(scale, spline.low, spline.high, median, sd, spline=spline)


def from_scipy(setting: Any, name: str) -> Any:
    """The prior for one of SciPy's distributions. Anything else comes back as it is."""
    kinds = {c.__name__ for c in type(setting).__mro__ if c.__module__.startswith("scipy.stats")}
    if not kinds:
        return setting
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")  # It is asked far further out than its authors meant.
            return _converted(_frozen(setting, kinds))
    except InputError as error:
        raise InputError(f"{name}: this SciPy distribution cannot be a prior: {error}") from None


def _frozen(given: Any, kinds: set[str]) -> Any:
    from scipy import stats

    if (
        isinstance(getattr(given, "dist", given), stats.rv_discrete)
        or "DiscreteDistribution" in kinds
    ):
        raise InputError("it is discrete. Choose a continuous one, or fit each value in turn.")
    if isinstance(given, stats.rv_continuous):
        # A histogram, or a user's own class, may have no arguments to give.
        if given.numargs or getattr(stats, given.name, None) is given:
            arguments = f"{given.shapes}, " if given.shapes else ""
            raise InputError(
                f"it is not frozen. Call it, as in {given.name}({arguments}loc, scale)."
            )
        return given()
    if "rv_frozen" not in kinds and not hasattr(given, "icdf"):
        raise InputError(
            "it is multivariate, or has no quantiles. Give each parameter a distribution of its "
            "own, such as stats.gamma(2, scale=3)."
        )
    return given


def _converted(frozen: Any) -> Prior:
    from scipy import stats

    if isinstance(getattr(frozen, "dist", None), type(stats.vonmises)):  # One turn, not every turn.
        frozen = stats.vonmises_line(*frozen.args, **frozen.kwds)
    quantile = frozen.ppf if hasattr(frozen, "ppf") else frozen.icdf
    if np.ndim(quantile(0.5)):
        raise InputError("its arguments are arrays. Give each parameter a distribution of its own.")
    low, high = map(float, frozen.support())
    if not low < high:
        raise InputError("its arguments are outside their range. Is its scale positive?")
    if type(frozen).__name__ in ("Normal", "StandardNormal"):
        return Normal(float(frozen.mean()), float(frozen.standard_deviation()))
    if type(frozen).__name__ == "Uniform":
        return Uniform(low, high)
    for family, exact in _EXACT.items():
        is_family = type(getattr(frozen, "dist", None)) is type(getattr(stats, family))
        if is_family and (prior := exact(*frozen.args, **frozen.kwds)):
            return prior
    return _splined(frozen, np.asarray(quantile(_BULK), float), low, high)


def _splined(frozen: Any, bulk: Array, low: float, high: float) -> SciPy:
    if np.isnan(bulk).any():
        raise InputError("SciPy cannot find its quantiles.")

    def log_density(values: Array) -> Array:
        return np.reshape(frozen.logpdf(values.ravel()), values.shape).astype(float)

    logarithmic = bool((low, high) == (0, math.inf) and not bulk[3] < _WIDE * bulk[1])
    if logarithmic:
        bulk = np.log(bulk.clip(1e-300, 1e300))
        spline = Spline(-math.inf, math.inf).fitted(lambda z: log_density(np.exp(z)) + z, bulk)
    else:
        axis = Spline(low, high, float(bulk[2]), float(bulk[3] - bulk[1]) / 2)
        spline = axis.fitted(log_density, bulk)
    total = float(spline.below(np.array(spline.high)))
    if not abs(total - 1) < 0.01:
        raise InputError(f"its density integrates to {total:.3g}, and not to 1.")
    return SciPy(_in_words(frozen), logarithmic, spline)


def _in_words(frozen: Any) -> str:
    if not hasattr(frozen, "dist"):
        return " ".join(str(frozen).split())
    arguments = [*map(str, frozen.args), *(f"{key}={each}" for key, each in frozen.kwds.items())]
    return f"{frozen.dist.name}({', '.join(arguments)})"
