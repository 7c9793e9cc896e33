"""The interface through which every simulator reaches the sampler."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.notices import Notice
from eigencal.core.priors import Prior
from eigencal.core.record import Record
from eigencal.models.inputs import InputForm

# Of an oscillating model: the signal, its oscillating part, and that part a quarter turn on.
FRINGE_ROWS = 3


def fringe_rows(after: Callable[[float], Any]) -> Array:
    """Those rows, from the signal once its phase has been advanced by a share of a turn."""
    signal, quarter, half = after(0.0), after(0.25), after(0.5)
    return np.array([signal, (signal - half) / 2, quarter - (signal + half) / 2])


@dataclass
class BoundModel:
    """A C `ModelFunction` with its context, ready for one thread to call."""

    function: int
    context: int
    owner: object  # Keeps the addresses alive.
    _: KW_ONLY
    batch: int = 0  # A `BatchFunction`, which takes many parameter sets in one call.
    inputs: Array | None = None  # What the functions get for t, if not t itself.

    def has_batched(self) -> bool:
        """Whether its `batch` has given the numbers of a loop so far."""
        return bool(self.batch)

    def focus(self, theta: Array) -> None:
        """Most calls will lie near this θ, where it may trade its last digits for speed."""

    def explain_failure(self, theta: Array) -> BaseException | None:
        """The exception behind the latest non-zero status, if there was one."""
        return None


class Quantity(NamedTuple):
    unit: str = ""
    meaning: str = ""  # In a few plain words.


class Combination(NamedTuple):
    """The one series weights · y + offset."""

    weights: Array
    offset: float


class Outcome(NamedTuple):
    """What a fit shows a model, to ask for its remarks."""

    record: Record
    fitted: Array  # The model at a typical draw, (series, n).
    draws: Mapping[str, Array]  # Fixed parameters come as 0-D arrays.
    range_of: Callable[[str], tuple[float, float]]  # That a parameter's prior allows.
    models: Sequence["Model"]  # Of all the experiments.
    priors: Mapping[str, Prior | float]


class Remarks(NamedTuple):
    notices: Sequence[Notice] = ()
    candidates: Mapping[str, list[float]] = {}  # Values that the data cannot tell apart.
    shapes: Mapping[
        str, Mapping[str, float]
    ] = {}  # For each part of a signal, their probabilities.
    details: Mapping[str, Any] = {}  # Further keys of the summary.


class Model(ABC):
    """A simulator f(t; θ), and what it can tell the fit. Only `bind` is required."""

    # The share of its range by which a sound record may depart from it, in places.
    harmless_error: ClassVar[float] = 0.015

    @abstractmethod
    def bind(self, t: Array, names: Sequence[str], rows: int) -> BoundModel:
        """Prepare to write (rows, len(t)) predictions from a θ whose entries are `names`."""

    @property
    def runs_in_python(self) -> bool:
        """Chains of a model that holds the GIL gain nothing from threads."""
        return False

    @property
    def takes_many_sets(self) -> bool:
        """Whether a batch of parameter sets is simulated in less time than a filter scores it.

        If that rests on its bound `batch`, the problem tries it first.
        """
        return False

    @property
    def is_smooth(self) -> bool:
        """Whether its output is known to be neither rounded nor noisy. If not, the search asks."""
        return False

    @property
    def is_local(self) -> bool:
        """Whether it is good only near the posterior that it was made for."""
        return False

    @property
    def input_form(self) -> InputForm:
        return InputForm()

    def own_errors(self, t: Array) -> Array | None:
        """If its predictions are uncertain: rows like them, E, whose covariance is EᵀE."""
        return None

    def own_priors(self) -> dict[str, Prior]:
        """Nuisance parameters that the model adds to the end of θ, unless the user names them."""
        return {}

    def is_nuisance(self, name: str) -> bool:
        return name in self.own_priors()

    def check(self, supports: Mapping[str, tuple[float, float]]) -> None:
        """Raise InputError unless these parameters, with these ranges, suit the model."""
        return

    def interchangeable(self) -> list[tuple[str, str]]:
        """Pairs of parameters that can be swapped with no effect. Fits keep each in order."""
        return []

    def resolution(self, name: str, t: Array) -> float | None:
        """A step in this parameter that cannot miss a mode: inf if it has one, None if unknown."""
        return None

    def starting_points(self) -> Sequence[Mapping[str, float]]:
        """Every likely mode of θ, if the model can find them. They then replace the search."""
        return ()

    def phase_times(self, t: Array) -> Array | None:
        """How long a frequency error adds to the phase at each t, or None if it does not.

        A model that has them can be bound with FRINGE_ROWS rows.
        """
        return None

    def drifting_parameters(self) -> tuple[str, ...]:
        """The frequencies that a drift shifts."""
        return ()

    def drift_unit(self) -> str:
        return next((self.quantities()[name].unit for name in self.drifting_parameters()), "")

    def level_parameters(self) -> tuple[str, ...]:
        """Those that raise the whole signal."""
        return tuple(name for name in self.own_priors() if name.endswith(".offset"))

    def combination(self) -> Combination | None:
        """If the series are really one measurement, which. Fits are compared on it."""
        return None

    def as_measured(self, signal: Array, simulate: Callable[["Model", int], Array]) -> Array:
        """Draws of one combined series, (draws, n), in the form in which the data came."""
        return signal

    def as_fitted(self, measured: Array) -> Array:
        """Undoes `as_measured`."""
        return measured

    def derive(self, draws: Mapping[str, Array]) -> dict[str, Array]:
        """Quantities to report beside the parameters. Fixed parameters come as 0-D arrays."""
        return {}

    def quantities(self) -> dict[str, Quantity]:
        """Describes the parameters and what is derived from them."""
        return {}

    def sweep(self) -> Quantity:
        return Quantity("", "input")

    def series_names(self, count: int) -> list[str]:
        return [f"y[{index}]" for index in range(count)]

    def checks_itself(self, name: str) -> bool:
        """Whether its own remarks say when the data leave this parameter to its prior."""
        return False

    def remarks(self, outcome: Outcome) -> Remarks:
        """What the posterior hides."""
        return Remarks()


@dataclass(frozen=True)
class FunctionModel(Model):
    """A user's function."""

    function: Any
    form: InputForm = InputForm()

    @property
    def input_form(self) -> InputForm:
        return self.form
