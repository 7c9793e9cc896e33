"""Priors. Each is flat, normal or a spline, between two bounds, in a coordinate of its own."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from eigencal.core.checks import Array, as_amount, as_number, as_positive
from eigencal.core.distributions.spline import Spline
from eigencal.core.errors import InputError
from eigencal.core.stored import stored
from eigencal.core.units.carried import Amount, carried

_LEVELS = 1 / (1 + np.exp(-np.linspace(-20, 20, 401)))  # Probabilities, finest in the tails.


class Scale(IntEnum):
    """A value x has the coordinate x, log x or 1/x², or the probability below it in a table."""

    LINEAR = 0
    LOG = 1
    PRECISION = 2
    TABLE = 3


class CoordinatePrior(NamedTuple):
    """The density exp(-((z - mean) / sd)² / 2) of the coordinate z, between `low` and `high`.

    With a `spline` the density is that one's, and `mean` and `sd` only say about where it lies.
    """

    scale: Scale
    low: float
    high: float
    mean: float = 0.0
    sd: float = math.inf
    levels: tuple[float, ...] = ()  # Of a table: the probability below each of `quantiles`.
    quantiles: tuple[float, ...] = ()
    spline: Spline | None = None

    @property
    def spread(self) -> float:
        """About the standard deviation of the coordinate."""
        return min(self.sd, (self.high - self.low) / math.sqrt(12))

    @property
    def singles_out(self) -> bool:
        """Whether some value has a probability of its own."""
        return len(set(self.quantiles)) < len(self.quantiles)

    @property
    def support(self) -> tuple[float, float]:
        if self.scale == Scale.LINEAR:
            return float(self.low), float(self.high)
        low, high = sorted(self.value(np.array([self.low, self.high])).tolist())
        return low, high

    def coordinate(self, value: Array) -> Array:
        if self.scale == Scale.LINEAR:
            return value
        if self.scale == Scale.TABLE:  # A value that is singled out takes the middle of its range.
            nudge = 1e-12 * np.abs(value) + 1e-300
            below, above = np.interp([value - nudge, value + nudge], self.quantiles, self.levels)
            return (below + above) / 2
        with np.errstate(divide="ignore"):
            positive = np.maximum(value, 0.0)
            return np.log(positive) if self.scale == Scale.LOG else positive**-2.0

    def value(self, coordinate: Array) -> Array:
        if self.scale == Scale.LINEAR:
            return coordinate
        if self.scale == Scale.TABLE:
            return np.interp(coordinate, self.levels, self.quantiles)
        with np.errstate(divide="ignore", over="ignore"):
            return np.exp(coordinate) if self.scale == Scale.LOG else coordinate**-0.5

    def slope(self, value: Array) -> Array:
        """Of the coordinate against the value."""
        if self.scale == Scale.LINEAR:
            return np.ones_like(value)
        if self.scale == Scale.TABLE:
            piece = np.searchsorted(self.quantiles, value).clip(1, len(self.levels) - 1) - 1
            return np.diff(self.levels)[piece] / np.diff(self.quantiles)[piece]
        return 1 / value if self.scale == Scale.LOG else -2 * value**-3.0

    def quantile(self, probability: Array) -> Array:
        """Of the coordinate."""
        if self.spline:
            first, last = self.spline.below(np.array([self.low, self.high]))
            return self.spline.quantile(first + probability * (last - first))
        if math.isinf(self.sd):
            return self.low + probability * (self.high - self.low)
        from scipy.special import log_ndtr, ndtri_exp

        # Work in the lower tail, where logarithms keep their digits however far out it is.
        low, high = (self.low - self.mean) / self.sd, (self.high - self.mean) / self.sd
        sign = -1.0 if low > 0 else 1.0
        log_below = np.logaddexp(
            np.log1p(-probability) + log_ndtr(sign * low),
            np.log(probability) + log_ndtr(sign * high),
        )
        return self.mean + sign * self.sd * ndtri_exp(log_below)

    def distribution(self) -> tuple[Array, Array]:
        """Ascending values, finest in the tails, and the probability below each."""
        return np.sort(self.value(self.quantile(_LEVELS))), _LEVELS

    def log_mass(self) -> float:
        """Of the density's integral over the coordinate."""
        if self.spline:
            ends = [self.low, self.high, self.spline.high]
            first, last, total = self.spline.below(np.array(ends))
            return math.log((last - first) / total)
        if math.isinf(self.sd):
            return math.log(self.high - self.low)
        from scipy.special import log_ndtr

        ends = (np.array([self.low, self.high]) - self.mean) / self.sd
        less, more = np.sort(log_ndtr(-ends if ends[0] > 0 else ends))
        return math.log(self.sd * math.sqrt(2 * math.pi) * -math.expm1(less - more)) + float(more)

    def plausible_range(self) -> tuple[float, float]:
        if math.isinf(self.sd):
            return self.support
        low, high = sorted(self.value(self.quantile(np.array([1e-3, 1 - 1e-3]))).tolist())
        return low, high

    def within(self, low: float, high: float) -> "CoordinatePrior":
        """The same, cut to values between `low` and `high`."""
        first, last = sorted(self.coordinate(np.array([low, high])).tolist())
        return self._replace(low=max(self.low, first), high=min(self.high, last))


class Prior:
    _takes_units: ClassVar[bool] = True  # Whether its numbers are values of its quantity.

    def in_coordinates(self) -> CoordinatePrior:
        raise NotImplementedError

    @cached_property
    def support(self) -> tuple[float, float]:
        """The lowest and the highest value that the prior allows."""
        return self.in_coordinates().support

    def _set_number(self, field: str, *, positive: bool = False, finite: bool = True) -> None:
        name = f"{type(self).__name__}'s {field}"
        read = as_amount if self._takes_units else as_number
        object.__setattr__(self, field, number := read(getattr(self, field), name, finite=finite))
        if positive:
            as_positive(float(number), name, finite=finite)

    def _set_bounds(self, *, positive: bool = False, finite: bool = True) -> None:
        for field in ("low", "high"):
            self._set_number(field, positive=positive, finite=finite)
        self._require_one_unit()
        if not vars(self)["low"] < vars(self)["high"]:
            raise InputError(f"The prior {self} is empty: low must be less than high.")

    def _require_one_unit(self) -> None:
        """Numbers of one kind are brought to the first one's unit. Zero and infinity need none."""
        name, numbers = type(self).__name__, vars(self)
        unit = next((each.unit for each in numbers.values() if isinstance(each, Amount)), None)
        for field, each in numbers.items() if unit else ():
            if isinstance(each, Amount):
                numbers[field] = Amount.of(carried(each, name).to(str(unit), name), str(unit))
            elif each and math.isfinite(each):
                raise InputError(f"{name}'s {field}: has no unit, but its other numbers have one.")


@stored("uniform", "low high")
@dataclass(frozen=True)
class Uniform(Prior):
    """A prior under which every value between `low` and `high` is equally likely."""

    low: float
    high: float

    def __post_init__(self) -> None:
        self._set_bounds()

    def in_coordinates(self) -> CoordinatePrior:
        return CoordinatePrior(Scale.LINEAR, self.low, self.high)


@stored("log-uniform", "low high")
@dataclass(frozen=True)
class LogUniform(Prior):
    """A prior that favours no order of magnitude between the positive values `low` and `high`."""

    low: float
    high: float

    def __post_init__(self) -> None:
        self._set_bounds(positive=True)

    def in_coordinates(self) -> CoordinatePrior:
        return CoordinatePrior(Scale.LOG, math.log(self.low), math.log(self.high))


@stored("uniform-precision", "low high")
@dataclass(frozen=True)
class UniformPrecision(Prior):
    """The paper's prior for a standard deviation σ: 1/σ² is uniform between `low` and `high`."""

    _takes_units = False
    low: float
    high: float

    def __post_init__(self) -> None:
        self._set_bounds(positive=True)

    def in_coordinates(self) -> CoordinatePrior:
        return CoordinatePrior(Scale.PRECISION, self.low, self.high)


@stored("normal", "mean sd")
@dataclass(frozen=True)
class Normal(Prior):
    """A Gaussian prior, with this mean and standard deviation."""

    mean: float
    sd: float

    def __post_init__(self) -> None:
        self._set_number("mean")
        self._set_number("sd", positive=True)
        self._require_one_unit()

    def in_coordinates(self) -> CoordinatePrior:
        return CoordinatePrior(Scale.LINEAR, -math.inf, math.inf, self.mean, self.sd)


@stored("log-normal", "mu sigma")
@dataclass(frozen=True)
class LogNormal(Prior):
    """A prior whose natural logarithm is Gaussian, with the mean `mu` and the sd `sigma`."""

    _takes_units = False
    mu: float
    sigma: float

    def __post_init__(self) -> None:
        self._set_number("mu")
        self._set_number("sigma", positive=True)

    def in_coordinates(self) -> CoordinatePrior:
        return CoordinatePrior(Scale.LOG, -math.inf, math.inf, self.mu, self.sigma)


@stored("truncated-normal", "mean sd low high")
@dataclass(frozen=True)
class TruncatedNormal(Prior):
    """The Gaussian prior with this `mean` and `sd`, cut to lie between `low` and `high`."""

    mean: float
    sd: float
    low: float = -math.inf
    high: float = math.inf

    def __post_init__(self) -> None:
        self._set_number("mean")
        self._set_number("sd", positive=True)
        self._set_bounds(finite=False)

    def in_coordinates(self) -> CoordinatePrior:
        return CoordinatePrior(Scale.LINEAR, self.low, self.high, self.mean, self.sd)


@stored("tabulated", "probabilities values")
@dataclass(frozen=True)
class Tabulated(Prior):
    """Flat between neighbouring `values`, with these `probabilities` of lying below each.

    A value that stands twice is singled out: it has a probability of its own. That is how one fit
    averages over shapes, such as an exponential decay and all that are nearly so.
    """

    probabilities: tuple[float, ...]
    values: tuple[float, ...]

    @classmethod
    def of(cls, values: Sequence[float], masses: Sequence[float]) -> "Tabulated":
        """With one of `masses` between each value and the next."""
        below = np.cumsum([0.0, *masses])
        return cls(tuple((below / below[-1]).tolist()), tuple(map(float, values)))

    def in_coordinates(self) -> CoordinatePrior:
        return CoordinatePrior(
            Scale.TABLE, 0.0, 1.0, levels=self.probabilities, quantiles=self.values
        )
