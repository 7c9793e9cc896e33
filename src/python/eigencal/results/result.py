"""What a calibration returns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from eigencal.core.checks import Array, as_choice
from eigencal.core.errors import InputError
from eigencal.models.draws import Draws
from eigencal.problem.problem import Problem
from eigencal.sampling.settings import Sampler

if TYPE_CHECKING:
    from eigencal.sampling.state import RunState


@dataclass(frozen=True, eq=False)
class Result:
    draws: dict[str, Array]
    summary: dict[str, Any]
    setup: tuple[Problem, Sampler] | str  # Or why a file's could not be rebuilt.
    end: "RunState | Callable[[], RunState]"  # A file's is read on demand: that loads Numba.

    def _rebuilt(self) -> tuple[Problem, Sampler]:
        if isinstance(self.setup, str):
            raise InputError(self.setup)
        return self.setup

    @property
    def problem(self) -> Problem:
        return self._rebuilt()[0]

    @property
    def sampler(self) -> Sampler:
        return self._rebuilt()[1]

    def ending(self) -> "RunState":
        """Where the chains stopped."""
        return self.end() if callable(self.end) else self.end

    def experiment_name(self, name: str | None) -> str:
        names = list(self.summary["experiments"])
        only = name is None and len(names) == 1
        return names[0] if only else as_choice(name, "experiment", names)

    def draws_of(self, name: str) -> Draws:
        return self.problem.draws_of(name, self.problem.space.values_of(self.draws))

    def residuals(self, name: str) -> Array:
        noise_model, rank = (
            self.problem.noise_models[name],
            self.summary["experiments"][name]["rank"],
        )
        residuals = noise_model.residuals(*noise_model.at_typical(self.draws_of(name)), rank)
        return residuals if np.ndim(noise_model.record.y) == 2 else residuals[0]
