"""The standard protocols."""

import math
from dataclasses import dataclass, replace

from eigencal.core.checks import Array, as_count, as_number, as_positive
from eigencal.core.errors import InputError
from eigencal.core.stored import stored
from eigencal.quantum.sequence import Delay, Protocol, Pulse, Step


@dataclass(frozen=True)
class StandardProtocol(Protocol):
    transition: int
    drive: float
    pi_time: float
    prepare_drive: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "transition", as_count(self.transition, "transition", 0, 1))
        object.__setattr__(self, "drive", as_number(self.drive, "drive", unit="MHz"))
        object.__setattr__(self, "pi_time", as_positive(self.pi_time, "pi_time", unit="us"))
        if self.prepare_drive is None:
            if self.transition == 1:
                raise InputError(
                    "prepare_drive: is missing. Transition 1 starts with a π pulse on 0↔1: "
                    "give that pulse's frequency."
                )
        elif self.transition == 0:
            raise InputError(
                "prepare_drive: transition 0 has no preparing pulse. "
                "Leave it out, or set transition to 1."
            )
        else:
            frequency = as_number(self.prepare_drive, "prepare_drive", unit="MHz")
            object.__setattr__(self, "prepare_drive", frequency)

    def _preparation(self) -> list[Step]:
        if self.prepare_drive is None:
            return []
        return [Pulse(self.pi_time, self.prepare_drive, math.pi / (2 * self.pi_time))]

    def _pulse(self, half_turns: float) -> Pulse:
        strength = math.pi / (2 * self.pi_time) / math.sqrt(self.transition + 1)
        return Pulse(half_turns * self.pi_time, self.drive, strength)


@stored("ramsey", "transition drive pi_time prepare_drive")
@dataclass(frozen=True)
class Ramsey(StandardProtocol):
    """A π/2 pulse, a dark time and a π/2 pulse. On 1↔2, a π pulse on 0↔1 comes first.

    Attributes:
        transition: 0 for 0↔1, or 1 for 1↔2.
        drive: The frequency of the π/2 pulses, in MHz.
        pi_time: The length of a π pulse, in µs. A π/2 pulse is as strong and half as long.
        prepare_drive: The frequency of the preparing π pulse, in MHz. For transition 1 only.
    """

    def played(self) -> list[Step]:
        return [*self._preparation(), self._pulse(0.5), Delay(self.drive), self._pulse(0.5)]

    def coherent_time(self, t: Array) -> float:
        return float(t.max()) + self.pi_time


@stored("t1", "transition drive pi_time prepare_drive")
@dataclass(frozen=True)
class T1(StandardProtocol):
    """A π pulse and a dark time. The attributes are those of `Ramsey`."""

    def played(self) -> list[Step]:
        return [*self._preparation(), self._pulse(1), Delay(self.drive)]


@stored("echo", "transition drive pi_time prepare_drive")
@dataclass(frozen=True)
class Echo(StandardProtocol):
    """`Ramsey`, with a π pulse about the same axis in the middle. t is the whole dark time."""

    def played(self) -> list[Step]:
        half, wait = self._pulse(0.5), Delay(self.drive, 0.5)
        return [*self._preparation(), half, wait, self._pulse(1), wait, half]


@stored("rabi", "transition drive pi_time prepare_drive")
@dataclass(frozen=True)
class Rabi(StandardProtocol):
    """One pulse that lasts `pi_time`, with its amplitude swept. The attributes are as in `Ramsey`.

    `populations` takes amplitudes in which 1 is a π pulse. A fit takes them in any unit, and finds
    `pi_amplitude` in it, which needs a prior or a value. NAME.pi_amplitude gives a record its own.
    """

    def played(self) -> list[Step]:
        return [*self._preparation(), replace(self._pulse(1), swept=True)]
