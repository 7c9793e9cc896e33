"""The transmon as a compiled model, for the sampler."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from eigencal._checks import Array, as_choice, as_count
from eigencal._errors import InputError
from eigencal._native import core
from eigencal.inference._model import BoundModel, Model
from eigencal.quantum._protocols import Ramsey, as_dark_times
from eigencal.quantum._transmon import DECAY_TIMES, DEPHASINGS, FREQUENCIES, LEVELS, PARAMETERS


@dataclass(frozen=True)
class TransmonModel(Model):
    """The populations of `levels`, a row for each, against the protocol's dark time."""

    protocol: Ramsey
    levels: tuple[int, ...]
    dephasing: str

    input_unit = "us"

    def __post_init__(self) -> None:
        if not isinstance(self.protocol, Ramsey):
            raise InputError(f"protocol: expected a Ramsey, got {self.protocol!r}.")
        levels = tuple(as_count(level, "levels", 0, LEVELS - 1) for level in self.levels)
        if not levels or len(set(levels)) < len(levels):
            raise InputError(f"levels: expected one or more, each once, got {levels}.")
        object.__setattr__(self, "levels", levels)
        as_choice(self.dephasing, "dephasing", DEPHASINGS)

    def bind(self, t: Array, names: Sequence[str], series: int) -> BoundModel:
        if series != len(self.levels):
            raise InputError(
                f"y: expected a series for each of levels {self.levels}, got {series}."
            )
        model = self.native(t, names)
        return BoundModel(core.SEQUENCE_MODEL, model.address, model)

    def native(
        self, t: Array, names: Sequence[str], signal: tuple[int, int, bool] | None = None
    ) -> Any:
        """`signal` is the Signal of lindblad.hpp."""
        as_dark_times(t)
        _require_parameters(names)
        positions = [names.index(name) for name in PARAMETERS]
        table = self.protocol._table()
        return core.SequenceModel(*table, self.levels, self.dephasing, positions, signal)

    def check(self, supports: Mapping[str, tuple[float, float]]) -> None:
        _require_parameters(supports)
        for name in DECAY_TIMES:
            low, high = supports[name]
            # A normal prior has no lower end to get wrong: its draws under zero are rejected.
            if high <= 0 or -math.inf < low < 0:
                given = f"{low:g}" if low == high else f"{low:g} to {high:g}"
                raise InputError(f"{name}: expected a positive time, got {given} us.")

    def units(self) -> dict[str, str]:
        return dict.fromkeys(FREQUENCIES, "MHz") | dict.fromkeys(DECAY_TIMES, "us")

    def interchangeable(self) -> list[tuple[str, str]]:
        return [("f12_minus", "f12_plus")]

    def resolution(self, name: str, t: Array) -> float | None:
        if name not in self.protocol._fringe_frequencies():
            return math.inf
        # The phase also runs during the pulses, so even t = 0 resolves something.
        return 1 / (4 * (float(t.max()) + self.protocol.pi_time))


def _require_parameters(names: Collection[str]) -> None:
    if missing := [name for name in PARAMETERS if name not in names]:
        raise InputError(f"The transmon needs {', '.join(missing)}. Give each a value or a prior.")
