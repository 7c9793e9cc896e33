"""Models of the one series that the `device` noise model reads."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.priors import Normal, Prior, Uniform
from eigencal.models.base import BoundModel, Model, Remarks
from eigencal.native import cpp
from eigencal.quantum.model import TransmonModel

# The signal, its oscillating part, and that part a quarter turn on.
FRINGE_ROWS = 3
READOUT_ERROR = 0.1  # Rarely more than this.


class SignalModel(Model):
    """Bound with FRINGE_ROWS series, it writes the fringe's two rows under the signal."""

    @abstractmethod
    def phase_times(self, t: Array) -> Array | None:
        """How long a frequency error adds to the phase at each t, or None if it does not."""

    def level_parameters(self) -> tuple[str, ...]:
        """Those that raise the whole signal."""
        return tuple(name for name in self.own_priors() if name.endswith(".offset"))

    def cautions(self, values: Mapping[str, Array], t: Array) -> list[str]:
        """What a record at these inputs cannot tell, given draws of θ."""
        return []

    @abstractmethod
    def drifting_parameters(self) -> tuple[str, ...]:
        """The frequencies that a drift shifts."""

    def as_measured(self, signal: Array, simulate: Callable[[Model, int], Array]) -> Array:
        """Draws of the signal, (draws, n), in the form in which the data came."""
        return signal


@dataclass(frozen=True)
class TransmonSignal(SignalModel):
    """One level's population, or (1 + upper − lower)/2 of two, read with an error.

    The reading is ½ + offset + contrast · (that − ½). Where the level just empties, it is offset +
    contrast · that. `name` prefixes those two parameters.
    """

    populations: TransmonModel
    name: str

    @property
    def input_unit(self) -> str:  # type: ignore[override]
        return self.populations.input_unit

    def bind(self, t: Array, names: Sequence[str], series: int) -> BoundModel:
        contrast, offset = (names.index(name) for name in self.own_priors())
        pivot = 0.0 if self.populations.protocol.relaxes else 0.5
        model = self.populations.native(t, names, (contrast, offset, series == FRINGE_ROWS, pivot))
        return BoundModel(cpp.SEQUENCE_MODEL, model.address, model)

    def own_priors(self) -> dict[str, Prior]:
        # A fringe shows its own mid level. A short decay does not show where it will end.
        fringe = self.populations.protocol.fringe_drive() is not None
        # Populations that were corrected for readout can overshoot.
        return {
            f"{self.name}.contrast": Uniform(0, 1.5),
            f"{self.name}.offset": Uniform(-0.5, 0.5) if fringe else Normal(0, READOUT_ERROR),
        }

    def phase_times(self, t: Array) -> Array | None:
        return self.populations.protocol._phase_times(t)

    def drifting_parameters(self) -> tuple[str, ...]:
        return self.populations.protocol._frequencies()

    def as_measured(self, signal: Array, simulate: Callable[[Model, int], Array]) -> Array:
        if len(self.populations.levels) == 1:
            return signal.clip(0.0, 1.0)
        # The margin keeps rounding from lifting the sum over one.
        total = simulate(self.populations, 2).sum(axis=1).clip(0.0, 1.0 - 1e-15)
        upper = (signal - (1 - total) / 2).clip(0.0, total)
        return np.stack([total - upper, upper], axis=1)

    def check(self, supports: Mapping[str, tuple[float, float]]) -> None:
        self.populations.check(supports)

    def units(self) -> dict[str, str]:
        return self.populations.units()

    def interchangeable(self) -> list[tuple[str, str]]:
        return self.populations.interchangeable()

    def resolution(self, name: str, t: Array) -> float | None:
        return self.populations.resolution(name, t)

    def derive(self, draws: Mapping[str, Array]) -> dict[str, Array]:
        return self.populations.derive(draws)

    def remarks(
        self,
        t: Array,
        models: Sequence[Model],
        draws: Mapping[str, Array],
        ranges: Mapping[str, tuple[float, float]],
    ) -> Remarks:
        return self.populations.remarks(t, models, draws, ranges)
