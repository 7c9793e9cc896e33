"""The signal of a Rabi oscillation, in terms of where it first turns, and what to say of a fit."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from eigencal.core.arrays import median
from eigencal.core.checks import Array
from eigencal.core.notices import Notice
from eigencal.core.stored import stored
from eigencal.core.text import name_numbers
from eigencal.models.base import Outcome, Quantity
from eigencal.quantum.analyses.rabi.first_turn import first_turn
from eigencal.quantum.analyses.signal import SIGNAL_FIELDS, Signal, envelope
from eigencal.quantum.frequencies import of_alias
from eigencal.quantum.quantities import QUANTITIES

NARROW = 0.3  # A sweep that starts at this share of its reach cannot count the peaks before it.
_MOST_LEAKAGE = 0.45  # In radians. Up to 0.4 is common.
_APART = 3.5  # Standard deviations, between the fit's turn and the smoothed signal's.


def rabi(
    t: Array,
    lifetime: Any = math.inf,
    stretch: Any = 1.0,
    fast_share: Any = 0.0,
    fast_ratio: Any = 5.0,
    reach: Any = 1.0,
    peak: Any = 1.0,
    phase: Any = 0.0,
    cubic: Any = 0.0,
    quintic: Any = 0.0,
    level: Any = 0.0,
    amplitude: Any = 0.0,
    floor: Any = -1.0,
    is_anchored: Any = 0.0,
    onset: Any = 0.0,
    saturation: Any = 0.0,
) -> Array:
    """A cosine of the drive, which first turns at `peak` and reads `level` there.

    The sweep ends at `reach`. Unless `floor` is negative, the signal is the magnitude of that and
    of this other quadrature. If it `is_anchored`, `level` is the reading at `reach` instead, and
    `amplitude` is half the rise up to it. The drive acts from `onset` on, which is positive after a
    dead time and negative after an early start.
    """
    t, reach = (np.where(x < 0, -1, 1) * np.maximum(np.abs(x) - onset, 0) for x in (t, reach))
    peak = np.maximum(peak - onset, 1e-6 * peak)

    def drive(share: Any) -> tuple[Any, Any]:
        """What an amplifier makes of a share of the reach, and its slope. Past 1 it is straight."""
        bend = 1 + (saturation * share) ** 2
        gain = np.sqrt((1 + saturation**2) / bend)
        share = gain * share
        inside = np.clip(share, -1, 1)
        slope = 1 + 3 * cubic * inside**2 + 5 * quintic * inside**4
        slope = np.where(inside == share, slope, np.maximum(slope, 0.1))
        curve = inside + cubic * inside**3 + quintic * inside**5
        return curve + slope * (share - inside), slope * gain / bend

    def size(t: Any) -> Any:
        return envelope(t, 0.0, lifetime, stretch, fast_share, fast_ratio)

    # A swing that shrinks turns before its phase reaches π.
    place, loss, early = peak / np.abs(reach), -stretch * np.log(size(peak)), 0.0
    at_peak, slope = drive(place)
    for _ in range(8):
        early = np.arctan2(loss, (np.pi - early - phase) * slope * place / at_peak) * (loss > 0)

    def swing(t: Any) -> Any:
        return size(t) * np.cos(phase + (np.pi - early - phase) * drive(t / reach)[0] / at_peak)

    top = -swing(reach) if np.all(is_anchored) else size(peak) * np.cos(early)
    gain = 2 / (np.cos(phase) + top) if np.all(is_anchored) else 1.0
    signal = level - amplitude * gain * (swing(t) + top)
    return np.where(floor < 0, signal, np.hypot(signal, floor))


@stored("ideal-rabi", f"{SIGNAL_FIELDS} swept input_unit")
@dataclass(frozen=True, kw_only=True)
class Rabi(Signal):
    formula: ClassVar[Any] = rabi
    kernel = 2

    swept: str = "amplitude"
    input_unit: str = ""

    def sweep(self) -> Quantity:
        return Quantity(self.input_unit, self.swept)

    def quantities(self) -> dict[str, Quantity]:
        in_unit = QUANTITIES["pi_amplitude"]._replace(unit=self.input_unit)
        return super().quantities() | {
            "pi_amplitude": in_unit,
            f"{self.name}.onset": Quantity(self.input_unit, "from which the drive turns the qubit"),
            f"{self.name}.saturation": Quantity("", "how soon the amplifier's output levels off"),
        }

    @property
    def result(self) -> str:
        return "pi_amplitude" if self.swept == "amplitude" else "pi_time"

    def checks_itself(self, name: str) -> bool:
        return name in self.terms("lifetime")  # A swing that does not shrink is no fault.

    def notices(self, draws: Mapping[str, Array], t: Array) -> list[Notice]:
        peaks, sizes = self.value("peak", draws), np.abs(t)
        if np.quantile(peaks, 0.975) > sizes.max():
            text = "the first peak may lie past the sweep, so this is a guess. Sweep further."
            return [Notice("short-record", text).about(self.result)]
        onset = self.value("onset", draws) if self.terms("onset") else 0.0
        notices = of_alias(0.5 / float(np.median(peaks - onset)), t, self.swept == "amplitude")
        if sizes.min() > NARROW * sizes.max() and np.ptp(t) < 2 * np.median(peaks):
            text = (
                "the sweep is too narrow to count turns by, so its own was taken to be the first."
            )
            notices.append(Notice("first-peak", text))
        return [each.about(self.result) for each in notices]

    def doubts(self, outcome: Outcome) -> list[Notice]:
        x = outcome.record.x
        sizes = -x if self.arguments.get("reach") == -np.abs(x).max() else x
        text = self._second_opinion(outcome, sizes) or self._earlier_turn(outcome, sizes)
        return [Notice("doubtful-turn", text).about(self.result)] if text else []

    def _second_opinion(self, outcome: Outcome, sizes: Array) -> str:
        """What the smoothed signal has against the fit's first turn, if anything."""
        record, peaks = outcome.record, self.value("peak", outcome.draws)
        tame = slice(None) if record.suspects is None else record.suspects == 0
        if not (turn := first_turn(sizes[tame], record.y[tame], outcome.fitted[0, tame])):
            return ""
        peak, shift = float(median(np.ravel(peaks))), turn.place - turn.fitted_place
        # A magnitude may turn on its way between the two states.
        if turn.rules_out(peak) and not self.terms("floor") and self._allows(outcome, turn.place):
            against = (
                f"But the fit puts the pi pulse at {self._shown(peak)}. Look at the plot, and give "
                f"{self.result} a prior about the right turn."
            )
        elif abs(shift) > _APART * turn.sd and abs(shift) > 2 * np.std(peaks):
            against = (
                f"That is {self._shown(abs(shift))} {'after' if shift > 0 else 'before'} the "
                "fitted curve, so the formula does not hold throughout. Fit the first period alone."
            )
        else:
            return ""
        rows = name_numbers("row", record.rows[np.abs(sizes - turn.place) <= turn.width])
        return (
            f"the smoothed signal first turns near {self._shown(turn.place)}, in {rows}. {against}"
        )

    def _earlier_turn(self, outcome: Outcome, sizes: Array) -> str:
        """Under a negative phase the curve turns before its peak, which was taken for rest."""
        if not self.terms("phase") or np.mean(self.value("phase", outcome.draws)) > -_MOST_LEAKAGE:
            return ""
        peak, phase, rise = (
            float(np.median(self.value(each, outcome.draws)))
            for each in ("peak", "phase", "amplitude")
        )
        place, is_excited = (
            -phase * peak / (math.pi - phase),
            outcome.record.is_population and rise > 0,
        )
        if is_excited or place < sizes.min() or not self._allows(outcome, place):
            return ""
        rows = name_numbers("row", outcome.record.rows[np.abs(sizes - place) <= place])
        return (
            f"the fitted curve also turns near {self._shown(place)}, in {rows}, where the qubit "
            f"was taken to be at rest. Look at the plot, and give {self.result} a prior about the "
            "right turn."
        )

    def _allows(self, outcome: Outcome, place: float) -> bool:
        """A prior that leaves a turn out has settled that it is not the pi pulse."""
        low, high = outcome.range_of(self.result)
        return low <= place <= high

    def _shown(self, place: float) -> str:
        return f"{place:.3g} {self.input_unit}".rstrip()

    def shapes(self, draws: Mapping[str, Array]) -> dict[str, dict[str, Any]]:
        decays = np.median(self.value("lifetime", draws)) < 20 * np.median(
            self.value("peak", draws)
        )
        return (super().shapes(draws) if decays else {}) | {
            "readout": {"magnitude" if self.terms("floor") else "linear": True}
        }
