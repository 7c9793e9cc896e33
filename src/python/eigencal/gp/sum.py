"""The sum of kernels."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.errors import InputError
from eigencal.core.hyperparameters import Hyperparameter
from eigencal.core.limits import KERNEL_TERMS
from eigencal.gp.kernels import Kernel, Term, as_kernel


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

    def _hyperparameters(self) -> tuple[Hyperparameter, ...]:
        return tuple(
            replace(each, name=f"{each.name}_{position}")
            for position, term in enumerate(self.terms, 1)
            for each in term._hyperparameters()
        )

    def with_values(self, values: Iterable[float]) -> "Sum":
        rest = iter(values)
        return Sum(
            tuple(
                term.with_values(islice(rest, len(term._hyperparameters()))) for term in self.terms
            )
        )

    def families(self) -> tuple[Term, ...]:
        return tuple(family for term in self.terms for family in term.families())

    def _values(self) -> Array:
        return np.concatenate([term._values() for term in self.terms])
