"""Sequences of constant pulses, with their delays or their amplitude swept."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from eigencal.core.checks import Array, as_array, as_count, as_number, as_positive
from eigencal.core.errors import InputError
from eigencal.core.limits import POINTS
from eigencal.core.stored import stored
from eigencal.native import cpp
from eigencal.quantum.transmon import PARAMETERS, SLOW_TIMES, Transmon

_values_of = attrgetter(*PARAMETERS, *SLOW_TIMES)


@stored("pulse", "duration drive in_phase quadrature swept")
@dataclass(frozen=True)
class Pulse:
    """Constant controls. With neither of them, it is a wait of fixed length.

    Attributes:
        duration: In µs.
        drive: The frequency of the controls, in MHz.
        in_phase, quadrature: I and Q, in rad/µs. They turn 0↔1 at twice their size.
        swept: Whether the swept amplitude multiplies I and Q. A fit first divides it by
            `pi_amplitude`, if the priors name that.
    """

    duration: float
    drive: float
    in_phase: float = 0.0
    quadrature: float = 0.0
    swept: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "duration", as_positive(self.duration, "duration", unit="us"))
        object.__setattr__(self, "drive", as_number(self.drive, "drive", unit="MHz"))
        for name in ("in_phase", "quadrature"):
            object.__setattr__(self, name, as_number(getattr(self, name), name))
        if not isinstance(self.swept, bool):
            raise InputError(f"swept: expected True or False, got {self.swept!r}.")
        if self.swept and not _drives(self):
            raise InputError(
                "A swept pulse needs in_phase or quadrature. To sweep a wait, use Delay."
            )


@stored("delay", "drive share")
@dataclass(frozen=True)
class Delay:
    """A wait for this `share` of the swept time, while the phase of `drive` (MHz) runs on."""

    drive: float
    share: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "drive", as_number(self.drive, "drive", unit="MHz"))
        object.__setattr__(self, "share", as_positive(self.share, "share"))


Step = Pulse | Delay


class SegmentTable(NamedTuple):
    """As the kernels take a sequence."""

    segments: tuple[tuple[float, float, float, float], ...]  # Duration, I, Q and drive.
    swept: int | tuple[float, ...]  # The index of a sole delay, or each segment's share.


class Protocol(ABC):
    """Steps that are played on the ground state, and the transition that is then read."""

    transition: int

    @abstractmethod
    def played(self) -> Sequence[Step]: ...

    def populations(self, device: Transmon, t: ArrayLike) -> Array:
        """The four levels' populations, (4, n), averaged over charge parity and slow noise.

        `t`, (n,), is the whole swept dark time in µs, or the factor on the swept pulses. It may be
        uneven, unsorted or repeated.
        """
        if not isinstance(device, Transmon):
            raise InputError(f"device: expected a Transmon, got {device!r}.")
        # The kernel checks the values too, far faster, so ours only run to say what is wrong.
        inputs = t if _is_vector_of_doubles(t) else self._as_factors_or_times(t)
        try:
            return cpp.all_populations(
                *self.segment_table, device.dephasing, _values_of(device), inputs
            )
        except InputError:
            self.as_sweep(t)
            raise InputError(
                f"{self} on {device}: a pulse or a dark time spans too many cycles or lifetimes "
                "to simulate. Check that frequencies are in MHz and times in µs."
            ) from None

    @cached_property
    def segment_table(self) -> tuple[object, ...]:
        """Building the table would take longer than a simulation."""
        return tuple(self._table())

    def _table(self) -> SegmentTable:
        steps = self.played()
        segments = tuple(
            (0.0, 0.0, 0.0, step.drive)
            if isinstance(step, Delay)
            else (step.duration, step.in_phase, step.quadrature, step.drive)
            for step in steps
        )
        if len(self._delays) == 1:
            return SegmentTable(segments, self._delays[0])
        shares = (min(s.share, 1.0) if isinstance(s, Delay) else float(s.swept) for s in steps)
        return SegmentTable(segments, tuple(shares))

    @cached_property
    def _delays(self) -> list[int]:
        return [index for index, step in enumerate(self.played()) if isinstance(step, Delay)]

    @property
    def sweeps_amplitude(self) -> bool:
        return not self._delays

    @cached_property
    def relaxes(self) -> bool:
        """Whether no pulse follows the delays, so that the upper level just empties."""
        return bool(self._delays) and not any(map(_drives, self.played()[self._delays[0] :]))

    @cached_property
    def refocuses(self) -> bool:
        """Whether pulses stand between the delays and on both sides of them, as in an echo."""
        pulses = [index for index, step in enumerate(self.played()) if _drives(step)]
        inner = [index for index in self._delays if pulses and pulses[0] < index < pulses[-1]]
        return bool(inner) and any(inner[0] < index < inner[-1] for index in pulses)

    @cached_property
    def _phase_lead(self) -> float | None:
        """How long the pulses about a sole delay gather phase, or None if there is no fringe."""
        if len(self._delays) != 1:
            return None
        steps, index, lead = self.played(), self._delays[0], 0.0
        for side in (steps[:index][::-1], steps[index + 1 :]):
            for pulse in side:
                assert isinstance(pulse, Pulse)
                if _drives(pulse):
                    lead += pulse.duration * 2 / math.pi  # As a π/2 pulse does.
                    break
                lead += pulse.duration
            else:
                return None
        return lead

    def phase_times(self, t: Array) -> Array | None:
        return None if self._phase_lead is None else t + self._phase_lead

    def fringe_drive(self) -> float | None:
        return None if self._phase_lead is None else self.played()[self._delays[0]].drive

    def coherent_time(self, t: Array) -> float:
        """The longest that a frequency error can act for."""
        pulses = sum(step.duration for step in self.played() if isinstance(step, Pulse))
        return pulses + (0.0 if self.sweeps_amplitude or self.relaxes else float(t.max()))

    def as_sweep(self, t: ArrayLike) -> Array:
        return as_array(t, "t") if self.sweeps_amplitude else as_dark_times(t)

    def _as_factors_or_times(self, t: ArrayLike) -> Array:
        return as_array(t, "t", unit="") if self.sweeps_amplitude else as_dark_times(t)

    def default_name(self) -> str:
        kind = type(self).__name__.lower().removeprefix("pulse")
        return f"{kind}{'_' * kind[-1].isdigit()}{self.transition}{self.transition + 1}"

    def levels(self) -> tuple[int, ...]:
        """Those whose populations carry the signal."""
        return (self.transition, self.transition + 1)[self.relaxes :]

    def frequencies(self) -> tuple[str, ...]:
        """Of the transition that is read."""
        return ("f01",) if self.transition == 0 else ("f12_minus", "f12_plus")


@stored("sequence", "steps transition")
@dataclass(frozen=True)
class PulseSequence(Protocol):
    """A protocol of your own.

    The drive's phase is continuous where its frequency changes. One delay between two pulses is a
    fringe, and is treated as a Ramsey is.

    Attributes:
        steps: Each `Pulse` and `Delay` in turn. It sweeps either the time, which the delays share
            out, or the amplitude of the pulses that are marked `swept`. The shares sum to 1.
        transition: Whose levels a fit reads: 0 for 0↔1, or 1 for 1↔2. If no pulse follows the
            delays, it reads the upper level alone.
    """

    steps: Sequence[Step]
    transition: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "transition", as_count(self.transition, "transition", 0, 1))
        steps = self.steps
        if not isinstance(steps, list | tuple) or not all(isinstance(s, Step) for s in steps):
            raise InputError(f"steps: expected a list of Pulse and Delay, got {steps!r}.")
        object.__setattr__(self, "steps", tuple(steps))
        shares = [step.share for step in steps if isinstance(step, Delay)]
        if bool(shares) == any(isinstance(step, Pulse) and step.swept for step in steps):
            raise InputError("steps: expected either a Delay or a Pulse with swept=True, not both.")
        if shares and not math.isclose(sum(shares), 1.0):
            raise InputError(f"steps: the delays' shares must sum to 1, got {sum(shares):.12g}.")

    def played(self) -> Sequence[Step]:
        return self.steps


def as_dark_times(t: ArrayLike) -> Array:
    times = as_array(t, "t", unit="us")
    if times.min() < 0:
        first = np.argmax(times < 0)
        raise InputError(f"t[{first}] is {times[first]:g}. A dark time cannot be negative.")
    return times


def as_protocol(protocol: object) -> Protocol:
    if not isinstance(protocol, Protocol):
        raise InputError(f"protocol: expected one such as ec.quantum.Ramsey, got {protocol!r}.")
    return protocol


def _drives(step: Step) -> bool:
    return isinstance(step, Pulse) and bool(step.in_phase or step.quadrature)


def _is_vector_of_doubles(t: ArrayLike) -> bool:
    return (
        type(t) is np.ndarray
        and t.dtype == np.float64
        and t.ndim == 1
        and 0 < t.size <= POINTS.most
    )
