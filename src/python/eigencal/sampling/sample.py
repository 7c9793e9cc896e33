"""The kept draws, by name, and whether they have converged."""

from dataclasses import dataclass

import numpy as np

from eigencal.core.checks import Array
from eigencal.problem.problem import Problem
from eigencal.sampling.diagnostics import Diagnostics, diagnose

# A fit has converged when every quantity passes both.
ENOUGH_ESS, SMALL_R_HAT = 400, 1.01


@dataclass(frozen=True)
class Sample:
    draws: dict[str, Array]  # Each (chains, draws).
    diagnostics: dict[str, Diagnostics]
    ascending: Array  # A row for each quantity, with any NaN last.
    is_given_up: bool = False  # Short of `max_draws`, for the work that converging would take.

    @classmethod
    def at(cls, problem: Problem, coordinates: Array) -> "Sample":
        return cls.of(problem.named_values(coordinates))

    @classmethod
    def of(cls, draws: dict[str, Array]) -> "Sample":
        stacked = np.array(list(draws.values()), float)
        ascending = np.sort(stacked.reshape(len(draws), -1))
        # A derived quantity that is undefined in some draws has a notice of its own.
        is_defined = np.isfinite(ascending[:, [0, -1]]).all()
        found = diagnose(stacked, ascending) if is_defined else diagnose(np.nan_to_num(stacked))
        return cls(draws, dict(zip(draws, found, strict=True)), ascending)

    def unconverged(self) -> list[str]:
        return [
            name
            for name, each in self.diagnostics.items()
            if not (each.ess > ENOUGH_ESS and each.r_hat < SMALL_R_HAT)
        ]

    def thin_tails(self) -> list[str]:
        """Intervals rest on the tails, which can mix more slowly than the bulk."""
        return [name for name, each in self.diagnostics.items() if each.tail_ess <= ENOUGH_ESS]
