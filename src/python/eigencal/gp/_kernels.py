"""Covariance functions, and how they describe themselves to the C++."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eigencal._checks import Array, as_array, as_positive
from eigencal._errors import InputError
from eigencal._native import core
from eigencal.gp._hyperparameters import Distribution, Hyperparameter, Setting


class Family(IntEnum):
    """The kinds of term that a kernel is a sum of, as in kernel.hpp."""

    EXPONENTIAL = 0
    POWERED_EXPONENTIAL = 1


class Kernel(ABC):
    """A covariance function κ(t, t').

    A hyperparameter given as a number is fixed, and given as a prior is sampled. Left as None, it
    gets a weak prior scaled to the data. A normal prior is cut off at the allowed range.
    """

    def matrix(self, t: ArrayLike) -> Array:
        """The covariance K, (n, n), at the inputs t, (n,). Hyperparameters must be numbers."""
        return core.covariance_matrix(self._families(), self._values(), as_array(t, "t"))

    @abstractmethod
    def _hyperparameters(self) -> tuple[Hyperparameter, ...]:
        """All of them, fixed or not, in the order in which they follow the noise in α."""

    @abstractmethod
    def _with_values(self, values: Iterable[float]) -> "Kernel":
        """The same kernel with every hyperparameter fixed."""

    @abstractmethod
    def _families(self) -> tuple[Family, ...]:
        """One for each term. The terms take their values from α in turn."""

    def _values(self) -> Array:
        hyperparameters = self._hyperparameters()
        for each in hyperparameters:
            if not isinstance(each.setting, float):
                raise InputError(
                    f"{each.name}: expected a number, got {each.setting!r}. Only a fit can sample"
                    f" it: give the kernel a value, such as {each.name}=1.0."
                )
        return np.array([each.setting for each in hyperparameters])


@dataclass(frozen=True)
class Exponential(Kernel):
    """The powered exponential, κ(t, t') = σ² exp(−|t − t'|^γ / (2 τ^γ)).

    Args:
        sigma: σ, the discrepancy's standard deviation, in the unit of the data.
        tau: τ, its correlation length, in the unit of t.
        gamma: γ in (0, 2]. Higher is smoother, and 1 is much the fastest.
    """

    __module__ = "eigencal.kernels"

    sigma: Setting = None
    tau: Setting = None
    gamma: Setting = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "sigma", _as_setting(self.sigma, "sigma"))
        object.__setattr__(self, "tau", _as_setting(self.tau, "tau"))
        gamma = 1.0 if self.gamma is None else self.gamma
        object.__setattr__(self, "gamma", _as_setting(gamma, "gamma", high=2))

    def _hyperparameters(self) -> tuple[Hyperparameter, ...]:
        return (
            Hyperparameter("sigma", self.sigma, "amplitude"),
            Hyperparameter("tau", self.tau, "length"),
            Hyperparameter("gamma", self.gamma, "number"),
        )

    def _with_values(self, values: Iterable[float]) -> "Exponential":
        sigma, tau, gamma = values
        return replace(self, sigma=sigma, tau=tau, gamma=gamma)

    def _families(self) -> tuple[Family, ...]:
        return (Family.EXPONENTIAL if self.gamma == 1 else Family.POWERED_EXPONENTIAL,)


def as_kernel(kernel: Any) -> Kernel:
    if not isinstance(kernel, Kernel):
        raise InputError(
            f"kernel: expected one such as ec.kernels.Exponential(sigma=1, tau=1), got {kernel!r}."
        )
    return kernel


def _as_setting(value: Any, name: str, high: float = math.inf) -> Setting:
    """A hyperparameter that lives in (0, high]."""
    allowed = "above 0" if math.isinf(high) else f"in (0, {high:g}]"
    if value is None:
        return None
    if isinstance(value, Distribution):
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
