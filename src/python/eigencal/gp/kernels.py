"""Covariance functions, and how they describe themselves to the C++."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields, replace
from enum import IntEnum
from itertools import islice
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from eigencal.core.checks import Array, as_inputs, as_positive
from eigencal.core.distributions.scipy_priors import from_scipy
from eigencal.core.errors import InputError
from eigencal.core.hyperparameters import MEANINGS, ROLES, Hyperparameter, Setting
from eigencal.core.limits import KERNEL_TERMS
from eigencal.core.memory import require_memory
from eigencal.core.priors import Prior
from eigencal.core.stored import stored
from eigencal.native import cpp


class Family(IntEnum):
    """The kinds of term that a kernel is a sum of, as in kernel.hpp."""

    EXPONENTIAL = 0
    POWERED_EXPONENTIAL = 1
    SQUARED_EXPONENTIAL = 2
    MATERN_32 = 3
    MATERN_52 = 4
    DAMPED_COSINE = 5


# A built-in term, or a user's: what gives a block of K, and how many values it takes.
Term = Family | tuple[Callable[[Array, Array, Array], Array], int]

_STATE_SPACE = (Family.EXPONENTIAL, Family.MATERN_32, Family.MATERN_52, Family.DAMPED_COSINE)


class Kernel(ABC):
    """A covariance function κ(t, t').

    A hyperparameter given as a number is fixed, and given as a prior is sampled. Left as None, it
    gets a weak prior scaled to the data. A normal prior is cut off at the allowed range.
    """

    def matrix(self, t: ArrayLike) -> Array:
        """The covariance K, (n, n), at t, (n,) or (n, d). Hyperparameters must be numbers."""
        t, values = as_inputs(t), self.values()
        # A user's function makes temporary arrays as large as its result.
        copies = 4 if self.runs_in_python else 1
        require_memory(
            8 * copies * len(t) ** 2,
            f"The covariance matrix of {len(t):,} points",
            "Use fewer points, or ec.eigenpairs for its leading part.",
        )
        matrix = cpp.covariance_matrix(self.families(), values, t)
        if not np.isfinite(matrix.diagonal()).all():
            raise InputError("kernel: the sum of its variances overflows. Rescale sigma.")
        return matrix

    def __add__(self, other: "Kernel") -> "Kernel":
        return Sum((self, other)) if isinstance(other, Kernel) else NotImplemented

    def __radd__(self, other: int) -> "Kernel":
        # The built-in sum starts from zero.
        return self if isinstance(other, int) and other == 0 else NotImplemented

    @property
    def runs_in_python(self) -> bool:
        return not all(isinstance(term, Family) for term in self.families())

    def is_state_space(self, t: Array) -> bool:
        """Whether the full likelihood and conditioning cost O(n) at these inputs."""
        return np.size(t) == len(t) and all(term in _STATE_SPACE for term in self.families())

    @property
    def turns_eigenvectors(self) -> bool:
        """Whether a sampled hyperparameter can change which directions lead.

        Under kernels that only decay, slow waves always lead. A cosine puts its own frequency
        first if it outweighs the other terms, and a user's function may do anything.
        """
        sampled = [each for each in self.settings() if not isinstance(each.setting, float)]
        terms = self.families()
        if self.runs_in_python or (Family.DAMPED_COSINE in terms and len(terms) > 1):
            return bool(sampled)
        return any(each.role == "frequency" for each in sampled)

    @abstractmethod
    def settings(self) -> tuple[Hyperparameter, ...]:
        """All of them, fixed or not, in the order in which they follow the noise in α."""

    @abstractmethod
    def with_values(self, values: Iterable[float]) -> "Kernel":
        """The same kernel with every hyperparameter fixed."""

    @abstractmethod
    def families(self) -> tuple[Term, ...]:
        """One for each term. The terms take their values from α in turn."""

    def values(self) -> Array:
        hyperparameters = self.settings()
        for each in hyperparameters:
            if not isinstance(each.setting, float):
                raise InputError(
                    f"{each.name}: expected a number, got {each.setting!r}. Only a fit can sample"
                    f" it: give the kernel a value, such as {each.name}=1.0."
                )
        return np.array([each.setting for each in hyperparameters])


@dataclass(frozen=True)
class _Stationary(Kernel):
    """One built-in term. Its fields are its hyperparameters."""

    _family: ClassVar[Family]

    sigma: Setting = None
    tau: Setting = None

    def __post_init__(self) -> None:
        for name, setting in list(vars(self).items()):
            high = 2 if name == "gamma" else math.inf
            object.__setattr__(self, name, as_setting(setting, name, high))

    def settings(self) -> tuple[Hyperparameter, ...]:
        names = (field.name for field in fields(self))
        return tuple(
            Hyperparameter(name, getattr(self, name), ROLES[name], meaning=MEANINGS[name])
            for name in names
        )

    def with_values(self, values: Iterable[float]) -> Self:
        return type(self)(*values)

    def families(self) -> tuple[Term, ...]:
        return (self._family,)


@stored("exponential", "sigma tau gamma")
@dataclass(frozen=True)
class Exponential(_Stationary):
    """The powered exponential, κ(t, t') = σ² exp(−|t − t'|^γ / (2 τ^γ)).

    Args:
        sigma: σ, the discrepancy's standard deviation, in the unit of the data.
        tau: τ, its correlation length, in the unit of t.
        gamma: γ in (0, 2]. Higher is smoother, and 1 is much the fastest.
    """

    __module__ = "eigencal.kernels"

    gamma: Setting = 1.0

    def __post_init__(self) -> None:
        if self.gamma is None:
            object.__setattr__(self, "gamma", 1.0)
        super().__post_init__()

    def families(self) -> tuple[Term, ...]:
        return (Family.EXPONENTIAL if self.gamma == 1 else Family.POWERED_EXPONENTIAL,)


@stored("squared-exponential", "sigma tau")
@dataclass(frozen=True)
class SquaredExponential(_Stationary):
    """κ(t, t') = σ² exp(−|t − t'|² / (2 τ²)), for a discrepancy that is smooth to every order.

    It is `Exponential` with γ = 2, and `sigma` and `tau` are as there.
    """

    __module__ = "eigencal.kernels"
    _family = Family.SQUARED_EXPONENTIAL


@stored("matern-3/2", "sigma tau")
@dataclass(frozen=True)
class Matern32(_Stationary):
    """κ(t, t') = σ² (1 + x) exp(−x) with x = √3 |t − t'| / τ, for a discrepancy with a slope.

    `sigma` is in the unit of the data, and `tau` in that of t.
    """

    __module__ = "eigencal.kernels"
    _family = Family.MATERN_32


@stored("matern-5/2", "sigma tau")
@dataclass(frozen=True)
class Matern52(_Stationary):
    """κ(t, t') = σ² (1 + x + x²/3) exp(−x) with x = √5 |t − t'| / τ: twice differentiable.

    `sigma` is in the unit of the data, and `tau` in that of t.
    """

    __module__ = "eigencal.kernels"
    _family = Family.MATERN_52


@stored("damped-cosine", "sigma tau frequency")
@dataclass(frozen=True)
class DampedCosine(_Stationary):
    """κ(t, t') = σ² exp(−|t − t'| / (2τ)) cos(2π f (t − t')), for inputs in one dimension.

    Args:
        sigma: σ, the discrepancy's standard deviation, in the unit of the data.
        tau: τ, in the unit of t, as in `Exponential`.
        frequency: f, in cycles per unit of t.
    """

    __module__ = "eigencal.kernels"
    _family = Family.DAMPED_COSINE

    frequency: Setting = None


@stored("kernel-sum", "terms")
@dataclass(frozen=True)
class Sum(Kernel):
    """Independent discrepancies added together. Write it as `a + b`.

    In a fit each hyperparameter's name ends in its term's position: sigma_1, tau_1, sigma_2, ...
    """

    __module__ = "eigencal.kernels"

    terms: tuple[Kernel, ...]

    def __post_init__(self) -> None:
        given = list(self.terms) if isinstance(self.terms, Iterable) else []
        if not given:
            raise InputError(f"terms: expected a list of kernels, got {self.terms!r}. Write a + b.")
        terms: list[Kernel] = []
        for each in given:
            terms += each.terms if isinstance(each, Sum) else [as_kernel(each)]
        KERNEL_TERMS.check(len(terms), "kernel")
        object.__setattr__(self, "terms", tuple(terms))

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.terms))

    def settings(self) -> tuple[Hyperparameter, ...]:
        return tuple(
            replace(each, name=f"{each.name}_{position}")
            for position, term in enumerate(self.terms, 1)
            for each in term.settings()
        )

    def with_values(self, values: Iterable[float]) -> "Sum":
        rest = iter(values)
        return Sum(
            tuple(term.with_values(islice(rest, len(term.settings()))) for term in self.terms)
        )

    def families(self) -> tuple[Term, ...]:
        return tuple(family for term in self.terms for family in term.families())

    def values(self) -> Array:
        return np.concatenate([term.values() for term in self.terms])


def as_kernel(kernel: Any) -> Kernel:
    if not isinstance(kernel, Kernel):
        raise InputError(
            f"kernel: expected one such as ec.kernels.Exponential(sigma=1, tau=1), got {kernel!r}."
        )
    return kernel


def as_setting(value: Any, name: str, high: float = math.inf) -> Setting:
    """A hyperparameter that lives in (0, high]."""
    allowed = "above 0" if math.isinf(high) else f"in (0, {high:g}]"
    if value is None:
        return None
    if isinstance(value := from_scipy(value, name), Prior):
        lowest, highest = value.support
        # A prior with no bound, such as a normal, is cut off where the kernel ends.
        if -math.inf < lowest < 0 or high < highest < math.inf or highest <= 0 or lowest >= high:
            raise InputError(
                f"{name}: must lie {allowed}, but its prior {value!r} spans {lowest:g} to"
                f" {highest:g}. Choose a prior that stays inside."
            )
        return value
    number = as_positive(value, name)
    if number > high:
        raise InputError(f"{name}: expected a number {allowed}, got {value}.")
    return number
