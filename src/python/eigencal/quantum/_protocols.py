"""Protocols, each a table of constant pulses with one dark time swept."""

import math
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from eigencal._checks import Array, as_array, as_count, as_number, as_positive
from eigencal._errors import InputError
from eigencal._native import core
from eigencal.quantum._transmon import PARAMETERS, Transmon

_values_of = attrgetter(*PARAMETERS)


class Segment(NamedTuple):
    """Constant controls I and Q (rad/µs) for a duration (µs), in the frame of a drive (MHz)."""

    duration: float
    in_phase: float
    quadrature: float
    drive: float


class SegmentTable(NamedTuple):
    """Segments played on the ground state. The one at `swept` lasts for each dark time in turn."""

    segments: tuple[Segment, ...]
    swept: int


def as_dark_times(t: ArrayLike) -> Array:
    times = as_array(t, "t")
    if times.min() < 0:
        first = np.argmax(times < 0)
        raise InputError(f"t[{first}] is {times[first]:g}. A dark time cannot be negative.")
    return times


def _is_vector_of_doubles(t: ArrayLike) -> bool:
    return type(t) is np.ndarray and t.dtype == np.float64 and t.ndim == 1 and t.size > 0


@dataclass(frozen=True)
class Ramsey:
    """A π/2 pulse, a dark time and a π/2 pulse. On 1↔2, a π pulse on 0↔1 comes first.

    Attributes:
        transition: 0 for 0↔1, or 1 for 1↔2.
        drive: The frequency of the π/2 pulses, in MHz.
        pi_time: The length of a π pulse, in µs. A π/2 pulse is as strong and half as long.
        prepare_drive: The frequency of the preparing π pulse, in MHz. For transition 1 only.
    """

    transition: int
    drive: float
    pi_time: float
    prepare_drive: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "transition", as_count(self.transition, "transition", 0, 1))
        object.__setattr__(self, "drive", as_number(self.drive, "drive"))
        object.__setattr__(self, "pi_time", as_positive(self.pi_time, "pi_time"))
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
            frequency = as_number(self.prepare_drive, "prepare_drive")
            object.__setattr__(self, "prepare_drive", frequency)

    def populations(self, device: Transmon, t: ArrayLike) -> Array:
        """The four levels' populations, (4, n), averaged over charge parity.

        The dark times `t`, (n,) in µs, may be uneven, unsorted or repeated.
        """
        if not isinstance(device, Transmon):
            raise InputError(f"device: expected a Transmon, got {device!r}.")
        # The kernel checks the values too, far faster, so ours only run to say what is wrong.
        times = t if _is_vector_of_doubles(t) else as_dark_times(t)
        try:
            return core.all_populations(
                *self._plain_table, device.dephasing, _values_of(device), times
            )
        except InputError:
            as_dark_times(t)
            raise InputError(
                f"{self} on {device}: a pulse or a dark time spans too many cycles or lifetimes "
                "to simulate. Check that frequencies are in MHz and times in µs."
            ) from None

    @cached_property
    def _plain_table(self) -> tuple[tuple[tuple[float, ...], ...], int]:
        """Building the table, and reading named tuples, would add a fifth to a simulation."""
        segments, swept = self._table()
        return tuple(map(tuple, segments)), swept

    def _table(self) -> SegmentTable:
        strength = math.pi / (2 * self.pi_time)
        half = Segment(self.pi_time / 2, strength / math.sqrt(self.transition + 1), 0.0, self.drive)
        dark = Segment(0.0, 0.0, 0.0, self.drive)
        if self.prepare_drive is None:
            return SegmentTable((half, dark, half), swept=1)
        prepare = Segment(self.pi_time, strength, 0.0, self.prepare_drive)
        return SegmentTable((prepare, half, dark, half), swept=2)

    def _name(self) -> str:
        return f"ramsey{self.transition}{self.transition + 1}"

    def _levels(self) -> tuple[int, ...]:
        """Those whose populations carry the signal."""
        return (self.transition, self.transition + 1)

    def _phase_times(self, t: Array) -> Array | None:
        # Each π/2 pulse, of length pi_time/2, gathers phase for 2/π of its length.
        return t + 2 * self.pi_time / math.pi

    def _fringe_frequencies(self) -> tuple[str, ...]:
        """The parameters whose detuning from the drive shows as a fringe."""
        return ("f01",) if self.transition == 0 else ("f12_minus", "f12_plus")
