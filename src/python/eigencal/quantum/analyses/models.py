"""What ideal pulses on one transition give, with free phase, scale and offset."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from eigencal.core.checks import Array
from eigencal.models.base import BoundModel
from eigencal.native import cpp
from eigencal.quantum.analyses import cautions
from eigencal.quantum.signal import FRINGE_ROWS, SignalModel

# A sweep for rival frequencies costs n². A longer record leaves them to the guesses.
_MOST_POINTS_TO_SWEEP = 1000


@dataclass(frozen=True, kw_only=True)
class _Ideal(SignalModel):
    name: str
    origin: float
    priors: Mapping[str, Any]  # Of the parameters that describe the signal and not the qubit.
    signal_unit: str
    guesses: tuple[Mapping[str, float], ...] = ()

    def own_priors(self) -> dict[str, Any]:
        return dict(self.priors)

    def units(self) -> dict[str, str]:
        return dict.fromkeys(self.priors, self.signal_unit)

    def starting_points(self) -> Sequence[Mapping[str, float]]:
        return self.guesses

    def phase_times(self, t: Array) -> Array | None:
        return None

    def drifting_parameters(self) -> tuple[str, ...]:
        return ()

    def _places(self, names: Sequence[str]) -> list[int]:
        return [names.index(name) for name in self.priors]


@dataclass(frozen=True, kw_only=True)
class IdealDecay(_Ideal):
    """From one level at the first delay to another after `span`, which may be infinite."""

    lifetime: str
    span: float

    input_unit = "us"

    def bind(self, t: Array, names: Sequence[str], series: int) -> BoundModel:
        decay = cpp.Decay(names.index(self.lifetime), *self._places(names), self.origin, self.span)
        return BoundModel(cpp.IDEAL_DECAY, decay.address, decay)

    def units(self) -> dict[str, str]:
        return super().units() | {self.lifetime: "us"}

    def resolution(self, name: str, t: Array) -> float:
        return math.inf

    def level_parameters(self) -> tuple[str, ...]:
        return tuple(self.priors)

    def cautions(self, values: Mapping[str, Array], t: Array) -> list[str]:
        return cautions.of_lifetime(self.lifetime, values[self.lifetime], t)


@dataclass(frozen=True, kw_only=True)
class _IdealFringe(_Ideal):
    lines: tuple[str, ...]  # One frequency, or the two that beat.
    lifetime: str | None = None

    def bind(self, t: Array, names: Sequence[str], series: int) -> BoundModel:
        lines = (names.index(self.lines[0]), names.index(self.lines[-1]))
        lifetime = -1 if self.lifetime is None else names.index(self.lifetime)
        own = self._places(names)
        places = (*lines, *own[:3], lifetime, own[-1])
        fringe = cpp.Fringe(*places, self.origin, series == FRINGE_ROWS)
        return BoundModel(cpp.IDEAL_FRINGE, fringe.address, fringe)

    def resolution(self, name: str, t: Array) -> float:
        swept = name in self.lines and len(t) <= _MOST_POINTS_TO_SWEEP
        return 1 / (4 * float(np.ptp(t))) if swept else math.inf


@dataclass(frozen=True, kw_only=True)
class IdealRamsey(_IdealFringe):
    transition: int
    drive: float | None = None

    input_unit = "us"

    def phase_times(self, t: Array) -> Array:
        return t

    def drifting_parameters(self) -> tuple[str, ...]:
        return self.lines

    def interchangeable(self) -> list[tuple[str, str]]:
        return [(self.lines[0], self.lines[1])] if len(self.lines) == 2 else []

    def units(self) -> dict[str, str]:
        frequencies = (*self.lines, "detuning", "charge_dispersion", *self._candidates)
        times = (str(self.lifetime), f"{self.name}.lag")
        return super().units() | dict.fromkeys(frequencies, "MHz") | dict.fromkeys(times, "us")

    @property
    def _candidates(self) -> tuple[str, str]:
        stem = f"f{self.transition}{self.transition + 1}"
        return f"{stem}_if_below", f"{stem}_if_above"

    def derive(self, draws: Mapping[str, Array]) -> dict[str, Array]:
        low, high = draws[self.lines[0]], draws[self.lines[-1]]
        derived = {"detuning": (low + high) / 2}
        if len(self.lines) == 2:
            derived["charge_dispersion"] = np.abs(high - low) / 2
        if self.drive is not None:
            for name, sign in zip(self._candidates, (-1, 1), strict=True):
                derived[name] = self.drive + sign * derived["detuning"]
        return derived

    def cautions(self, values: Mapping[str, Array], t: Array) -> list[str]:
        detuning, lifetime = self.derive(values)["detuning"], str(self.lifetime)
        return [
            *cautions.of_fringe(detuning, t),
            *cautions.of_lifetime(lifetime, values[lifetime], t, unless_within=0.2),
            cautions.of_sign(detuning, self.drive),
        ]


@dataclass(frozen=True, kw_only=True)
class IdealRabi(_IdealFringe):
    """Its one line is in cycles per unit of amplitude."""

    input_unit: str = ""

    def units(self) -> dict[str, str]:
        per = f"1/{self.input_unit}" if self.input_unit else ""
        return super().units() | {self.lines[0]: per, "pi_amplitude": self.input_unit}

    def derive(self, draws: Mapping[str, Array]) -> dict[str, Array]:
        return {"pi_amplitude": 0.5 / draws[self.lines[0]]}

    def cautions(self, values: Mapping[str, Array], t: Array) -> list[str]:
        return cautions.of_fringe(values[self.lines[0]], t, of_amplitude=True)
