"""The built-in covariance functions, which depend on the distance alone."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from typing import ClassVar, Self

import numpy as np

from eigencal.core.errors import InputError
from eigencal.core.hyperparameters import MEANINGS, ROLES, Hyperparameter, Setting
from eigencal.core.stored import stored
from eigencal.gp.kernels import AxesTerm, Family, Kernel, Term, as_setting

_SMOOTH = (Family.SQUARED_EXPONENTIAL, Family.MATERN_32, Family.MATERN_52)


@dataclass(frozen=True)
class _Stationary(Kernel):
    """One built-in term. Its fields are its hyperparameters."""

    _family: ClassVar[Family]

    sigma: Setting = None
    tau: Setting | Sequence[Setting] = None

    def __post_init__(self) -> None:
        for name, setting in list(vars(self).items()):
            high = 2 if name == "gamma" else math.inf
            if name == "tau" and (isinstance(setting, list | tuple) or np.ndim(setting) == 1):
                if not len(setting):
                    raise InputError(
                        "tau: expected a length for each input, but the list is empty."
                    )
                object.__setattr__(self, name, tuple(as_setting(each, name) for each in setting))
            else:
                object.__setattr__(self, name, as_setting(setting, name, high))

    def settings(self) -> tuple[Hyperparameter, ...]:
        found = []
        for name in (field.name for field in fields(self)):
            setting = getattr(self, name)
            whole = Hyperparameter(name, setting, ROLES[name], meaning=MEANINGS[name])
            if isinstance(setting, tuple):
                found += [
                    replace(whole, name=f"{name}{axis + 1}", setting=each, axis=axis)
                    for axis, each in enumerate(setting)
                ]
            else:
                found.append(whole)
        return tuple(found)

    def with_values(self, values: Iterable[float]) -> Self:
        if not isinstance(self.tau, tuple):
            return type(self)(*values)
        sigma, *rest = values
        return type(self)(sigma, rest[: len(self.tau)], *rest[len(self.tau) :])

    def families(self) -> tuple[Term, ...]:
        family = self._own_family()
        return (AxesTerm(family, len(self.tau)) if isinstance(self.tau, tuple) else family,)

    def _own_family(self) -> Family:
        return self._family

    @property
    def has_slope(self) -> bool:
        return self.families()[0] in _SMOOTH


@stored("exponential", "sigma tau gamma")
@dataclass(frozen=True)
class Exponential(_Stationary):
    """The powered exponential, κ(t, t') = σ² exp(−|t − t'|^γ / (2 τ^γ)).

    Args:
        sigma: σ, the discrepancy's standard deviation, in the unit of the data.
        tau: τ, its correlation length, in the unit of t. A list gives one for each input.
        gamma: γ in (0, 2]. Higher is smoother, and 1 is much the fastest.
    """

    __module__ = "eigencal.kernels"

    gamma: Setting = 1.0

    def __post_init__(self) -> None:
        if self.gamma is None:
            object.__setattr__(self, "gamma", 1.0)
        super().__post_init__()

    def _own_family(self) -> Family:
        return Family.EXPONENTIAL if self.gamma == 1 else Family.POWERED_EXPONENTIAL

    @property
    def has_slope(self) -> bool:
        return self.gamma == 2 and not isinstance(self.tau, tuple)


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

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.tau, tuple):
            raise InputError("tau: DampedCosine is a covariance on a line. Give it one length.")
