"""The transmon as a compiled model, for the sampler."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from eigencal.core.checks import Array, as_choice, as_count
from eigencal.core.errors import InputError
from eigencal.core.notices import Notice
from eigencal.core.priors import Normal, Prior, Uniform
from eigencal.core.stored import stored
from eigencal.models.base import (
    FRINGE_ROWS,
    BoundModel,
    Combination,
    Model,
    Outcome,
    Quantity,
    Remarks,
)
from eigencal.native import cpp
from eigencal.quantum import checks
from eigencal.quantum.derived import derive
from eigencal.quantum.frequencies import (
    mirror_remarks,
    of_alias,
)
from eigencal.quantum.protocols import Rabi
from eigencal.quantum.quantities import DELAY, described
from eigencal.quantum.sequence import Protocol, as_protocol
from eigencal.quantum.transmon import (
    DECAY_TIMES,
    DEPHASINGS,
    DISPERSION_01,
    LEVELS,
    PARAMETERS,
    SLOW_TIMES,
)

READOUT_ERROR = 0.1  # Rarely more than this.
_FEWEST_TO_JUDGE = 12  # Points. Among fewer, even a plain signal may not stand out.


class _BoundSequence(BoundModel):
    owner: "cpp.SequenceModel"

    def focus(self, theta: Array) -> None:
        self.owner.focus(theta)


@stored("transmon-model", "protocol levels dephasing name")
@dataclass(frozen=True)
class TransmonModel(Model):
    """The populations of `levels`, a row for each, against what the protocol sweeps."""

    protocol: Protocol
    levels: tuple[int, ...]
    dephasing: str
    name: str = ""  # The experiment's.

    def __post_init__(self) -> None:
        as_protocol(self.protocol)
        levels = tuple(as_count(level, "levels", 0, LEVELS - 1) for level in self.levels)
        if not levels or len(set(levels)) < len(levels):
            raise InputError(f"levels: expected one or more, each once, got {levels}.")
        object.__setattr__(self, "levels", levels)
        as_choice(self.dephasing, "dephasing", DEPHASINGS)

    @property
    def is_smooth(self) -> bool:
        return True

    def bind(self, t: Array, names: Sequence[str], rows: int) -> BoundModel:
        if rows != len(self.levels):
            raise InputError(f"y: expected a series for each of levels {self.levels}, got {rows}.")
        return self._bind(t, names)

    def _bind(
        self, t: Array, names: Sequence[str], signal: tuple[int, int, bool, float] | None = None
    ) -> BoundModel:
        """`signal` is the Signal of lindblad.hpp."""
        self.protocol.as_sweep(t)
        _require_parameters(names)
        positions = [names.index(name) for name in PARAMETERS]
        dispersion, unit, *slow = [
            names.index(name) if name in names else None
            for name in (DISPERSION_01, self._amplitude_unit(names), *SLOW_TIMES)
        ]
        table = self.protocol.segment_table
        model = cpp.SequenceModel(
            *table, self.levels, self.dephasing, positions, signal, dispersion, unit, slow
        )
        return _BoundSequence(cpp.SEQUENCE_MODEL, model.address, model)

    def _amplitude_unit(self, names: Collection[str]) -> str:
        """The parameter that divides a swept amplitude, if `names` has it."""
        own = f"{self.name}.pi_amplitude"
        return own if own in names else "pi_amplitude"

    def check(self, supports: Mapping[str, tuple[float, float]]) -> None:
        _require_parameters(supports)
        for name in (*DECAY_TIMES, *(each for each in SLOW_TIMES if each in supports)):
            low, high = supports[name]
            if not _is_positive(low, high):
                given = f"{low:g}" if low == high else f"{low:g} to {high:g}"
                raise InputError(f"{name}: expected a positive time, got {given} us.")
        if DISPERSION_01 in supports and -math.inf < supports[DISPERSION_01][0] < 0:
            raise InputError(f"{DISPERSION_01}: expected 0 or more, as it is half a splitting.")
        if (unit := self._amplitude_unit(supports)) in supports:
            low, high = supports[unit]
            if not _is_positive(low, high):
                raise InputError(f"{unit}: expected positive values, got {low:g} to {high:g}.")
        elif isinstance(self.protocol, Rabi):
            raise InputError(
                "Rabi needs pi_amplitude, the amplitude of a π pulse. Give it a value or a prior."
            )

    def quantities(self) -> dict[str, Quantity]:
        return described(self.name)

    def sweep(self) -> Quantity:
        return Quantity("", "amplitude") if self.protocol.sweeps_amplitude else DELAY

    def series_names(self, count: int) -> list[str]:
        return [f"p{level}" for level in self.levels]

    def combination(self) -> Combination | None:
        """Two levels share their shots."""
        return Combination(np.array([-0.5, 0.5]), 0.5) if len(self.levels) == 2 else None

    def interchangeable(self) -> list[tuple[str, str]]:
        return [("f12_minus", "f12_plus")]

    def resolution(self, name: str, t: Array) -> float | None:
        protocol = self.protocol
        if name.endswith("pi_amplitude") and protocol.sweeps_amplitude:
            return None
        if name in protocol.frequencies() or (name == DISPERSION_01 and protocol.transition == 0):
            return 1 / (4 * (protocol.coherent_time(t) or 1.0))
        return math.inf

    def derive(self, draws: Mapping[str, Array]) -> dict[str, Array]:
        return derive(self.protocol, self.dephasing, draws)

    def remarks(self, outcome: Outcome) -> Remarks:
        record, draws, drive = outcome.record, outcome.draws, self.protocol.fringe_drive()
        y, fitted = record.series[-1], outcome.fitted[-1]
        trials = 1 if drive is None else len(y)
        if len(y) >= _FEWEST_TO_JUDGE and not checks.curve_stands_out(y, fitted, trials):
            oscillates = drive is not None or self.protocol.sweeps_amplitude
            return Remarks([(checks.NO_FRINGE if oscillates else checks.NO_DECAY).of(self.name)])
        if drive is None:
            return Remarks()
        names = self.protocol.frequencies()
        fastest = max(np.median(np.abs(draws[name] - drive)) for name in names)
        if self.protocol.transition == 0 and DISPERSION_01 in draws:
            fastest += np.median(np.abs(draws[DISPERSION_01]))
        aliased = (*names, "detuning", f"{self.name}.detuning")
        notices = [e.of(self.name).about(*aliased) for e in of_alias(float(fastest), record.x)]
        protocols = [each.protocol for each in outcome.models if isinstance(each, TransmonModel)]
        notices += _slow_noise_notices(self.protocol.transition, protocols, draws)
        drives = {each.fringe_drive() for each in protocols if each.frequencies() == names}
        if drives - {drive, None}:
            return Remarks(notices)
        mirror = mirror_remarks(names, drive, draws, list(map(outcome.range_of, names)))
        return Remarks([*mirror.notices, *notices], mirror.candidates)


@stored("transmon-signal", "protocol levels dephasing name")
class TransmonSignal(TransmonModel):
    """One level's population, or (1 + upper − lower)/2 of two, read with an error.

    The reading is ½ + offset + contrast · (that − ½). Where the level just empties, it is offset +
    contrast · that. `name` prefixes those two parameters.
    """

    # Its pulses and T1s are held at their stated values. The paper's device departs by up to 3%.
    harmless_error = 0.05

    def bind(self, t: Array, names: Sequence[str], rows: int) -> BoundModel:
        contrast, offset = (names.index(name) for name in self.own_priors())
        pivot = 0.0 if self.protocol.relaxes else 0.5
        return self._bind(t, names, (contrast, offset, rows == FRINGE_ROWS, pivot))

    def own_priors(self) -> dict[str, Prior]:
        # A fringe shows its own mid level. A short decay does not show where it will end.
        fringe = self.protocol.fringe_drive() is not None
        # Populations that were corrected for readout can overshoot.
        return {
            f"{self.name}.contrast": Uniform(0, 1.5),
            f"{self.name}.offset": Uniform(-0.5, 0.5) if fringe else Normal(0, READOUT_ERROR),
        }

    def phase_times(self, t: Array) -> Array | None:
        return self.protocol.phase_times(t)

    def drifting_parameters(self) -> tuple[str, ...]:
        return self.protocol.frequencies()

    def combination(self) -> None:
        return None

    def as_measured(self, signal: Array, simulate: Callable[[Model, int], Array]) -> Array:
        if len(self.levels) == 1:
            return signal.clip(0.0, 1.0)
        # The margin keeps rounding from lifting the sum over one.
        total = simulate(TransmonModel(**vars(self)), 2).sum(axis=1).clip(0.0, 1.0 - 1e-15)
        upper = (signal - (1 - total) / 2).clip(0.0, total)
        return np.stack([total - upper, upper], axis=1)

    def as_fitted(self, measured: Array) -> Array:
        return measured if len(self.levels) == 1 else (1 + measured[:, 1] - measured[:, 0]) / 2


def _slow_noise_notices(
    transition: int, protocols: Sequence[Protocol], names: Collection[str]
) -> list[Notice]:
    """For a fringe on this transition, if an echo must share its decay."""
    slow, upper = SLOW_TIMES[transition], transition + 1
    if slow in names or not any(p.refocuses and p.transition == transition for p in protocols):
        return []
    text = (
        f"A Ramsey fringe and an echo on {transition}-{upper} are fitted with one dephasing time, "
        f"t2_{upper}. On most qubits slow noise shortens the fringe and not the echo, so that "
        f"time may suit neither. Give {slow} a prior. If there is no slow noise, fix it at a "
        "very long time."
    )
    return [Notice("no-slow-noise", text).about(*(f"t2{k}_{upper}" for k in ("", "star", "echo")))]


def _is_positive(low: float, high: float) -> bool:
    # A normal prior has no lower end to get wrong: its draws under zero are rejected.
    return not (high <= 0 or -math.inf < low < 0)


def _require_parameters(names: Collection[str]) -> None:
    if missing := [name for name in PARAMETERS if name not in names]:
        raise InputError(f"The transmon needs {', '.join(missing)}. Give each a value or a prior.")
