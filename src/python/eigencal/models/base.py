"""The one door through which every simulator reaches the sampler."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from eigencal.core.checks import Array
from eigencal.core.priors import Prior


@dataclass
class BoundModel:
    """A ModelFunction (doors.hpp) with its context, ready for one thread to call."""

    function: int
    context: int
    owner: object  # Keeps both addresses alive.

    def explain_failure(self, theta: Array) -> BaseException | None:
        """The exception behind the latest non-zero status, if there was one."""
        return None


class Remarks(NamedTuple):
    warnings: list[str]
    candidates: dict[str, list[float]]  # Values of a parameter that the data cannot tell apart.


class Model(ABC):
    """A simulator f(t; θ), and what it can tell the fit about its parameters."""

    # Chains of a model that holds the GIL gain nothing from threads.
    runs_in_python = False
    input_unit = ""

    @abstractmethod
    def bind(self, t: Array, names: Sequence[str], series: int) -> BoundModel:
        """Prepare to write (series, len(t)) predictions from a θ whose entries are `names`."""

    def own_priors(self) -> dict[str, Prior]:
        """Parameters that the model adds to the end of θ, unless the user names them."""
        return {}

    def check(self, supports: Mapping[str, tuple[float, float]]) -> None:
        """Raise InputError unless these parameters, with these ranges, suit the model."""
        return

    def units(self) -> dict[str, str]:
        """Of the parameters and of the derived quantities."""
        return {}

    def interchangeable(self) -> list[tuple[str, str]]:
        """Pairs of parameters that can be swapped with no effect. Fits keep each in order."""
        return []

    def resolution(self, name: str, t: Array) -> float | None:
        """A step in this parameter that cannot miss a mode: inf if it has one, None if unknown."""
        return None

    def starting_points(self) -> Sequence[Mapping[str, float]]:
        """Good guesses of all of θ, if the model has a way to make them."""
        return ()

    def derive(self, draws: Mapping[str, Array]) -> dict[str, Array]:
        """Quantities to report beside the parameters. Fixed parameters come as 0-D arrays."""
        return {}

    def remarks(
        self,
        t: Array,
        models: Sequence["Model"],
        draws: Mapping[str, Array],
        ranges: Mapping[str, tuple[float, float]],
    ) -> Remarks:
        """What the posterior hides, given all the fit's `models` and the priors' `ranges`."""
        return Remarks([], {})
