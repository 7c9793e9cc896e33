"""Rabi oscillations, against the pulse's amplitude or its length."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.errors import InputError
from eigencal.core.notices import Notice
from eigencal.core.priors import LogUniform, Normal, Uniform
from eigencal.core.stored import stored
from eigencal.models.base import Quantity
from eigencal.problem.problem import Problem
from eigencal.quantum import checks
from eigencal.quantum.analyses.signal import SIGNAL_FIELDS, Signal, envelope
from eigencal.quantum.analyses.spectrum import strongest_lines
from eigencal.quantum.analyses.trials import ANY_STRETCH, REACH, BuiltIn, Trial
from eigencal.quantum.frequencies import (
    of_alias,
    sampling_limit,
)
from eigencal.quantum.quantities import QUANTITIES

_CLEAR, _CLOSE = 6.0, 5.0  # Nats by which a feature must win, and within which trials compete.
_PAST = 1.1  # Times the sweep's reach.
_NARROW = 0.3  # A sweep that starts at this share of its reach cannot count the peaks before it.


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
) -> Array:
    """A cosine of the drive, which first turns at `peak` and reads `level` there.

    The sweep ends at `reach`. Unless `floor` is negative, the signal is the magnitude of that and
    of this other quadrature. If it `is_anchored`, `level` is the reading at `reach` instead, and
    `amplitude` is half the rise up to it.
    """

    def drive(share: Any) -> tuple[Any, Any]:
        """What an amplifier makes of a share of the reach, and its slope. Past 1 it is straight."""
        inside = np.clip(share, -1, 1)
        slope = 1 + 3 * cubic * inside**2 + 5 * quintic * inside**4
        slope = np.where(inside == share, slope, np.maximum(slope, 0.1))
        return inside + cubic * inside**3 + quintic * inside**5 + slope * (share - inside), slope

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
        return super().quantities() | {"pi_amplitude": in_unit}

    def checks_itself(self, name: str) -> bool:
        return name in self.terms("lifetime")  # A swing that does not shrink is no fault.

    def notices(self, draws: Mapping[str, Array], t: Array) -> list[Notice]:
        peaks, sizes = self.value("peak", draws), np.abs(t)
        if np.quantile(peaks, 0.975) > sizes.max():
            text = "the first peak may lie past the sweep, so this is a guess. Sweep further."
            return [Notice("short-record", text)]
        notices = of_alias(0.5 / float(np.median(peaks)), t, self.swept == "amplitude")
        if sizes.min() > _NARROW * sizes.max() and np.ptp(t) < 2 * np.median(peaks):
            text = (
                "the sweep is too narrow to count turns by, so its own was taken to be the first."
            )
            notices.append(Notice("first-peak", text))
        return notices

    def shapes(self, draws: Mapping[str, Array]) -> dict[str, dict[str, Any]]:
        decays = np.median(self.value("lifetime", draws)) < 20 * np.median(
            self.value("peak", draws)
        )
        return (super().shapes(draws) if decays else {}) | {
            "readout": {"magnitude" if self.terms("floor") else "linear": True}
        }


class RabiAnalysis(BuiltIn):
    name, axis, signal = "rabi", "amplitude", Rabi

    def problem(self) -> Problem:
        reach, step = self.x[np.abs(self.x).argmax()], 0.5 / sampling_limit(self.x)
        self.constants = {"reach": abs(reach) if self.x.max() > -0.5 * reach else reach}
        self.sizes = self.x * np.sign(self.constants["reach"])
        self.priors = {
            "peak": LogUniform(step, 25 * abs(reach)),
            "level": self.level,
            "amplitude": Uniform(-REACH * self.range, REACH * self.range),
            "phase": Normal(0, 0.4),  # Leakage turns the qubit with no drive.
            "lifetime": LogUniform(step, 100 * abs(reach)),
            "floor": Uniform(0, self.level.high if self.level.high > 0 else 1.0),
        }
        self.priors |= self.own_priors()
        # A slow discrepancy would mimic the few periods that there are.
        self.noise = {"tau": LogUniform(step / 2, 2 * step)}
        trials = self._trials()
        if self.set_aside_spikes(self.residuals(trials[0])):
            trials = self._trials()
        if (
            self.sizes.min() > _NARROW * self.sizes.max()
            and self.span < 1.5 * trials[0].values["peak"]
            or self._is_one_turn()
        ):
            trials = [self._about_the_peak()]
        else:
            trials = self._with_features(trials)
        self.require_signal(self.residuals(trials[0]), 4 * len(self.x), checks.NO_FRINGE)
        has_no_peak = trials[0].values["peak"] > _PAST * abs(reach) and "phase" in trials[0].values
        if has_no_peak and "floor" not in trials[0].values:
            trials = [self._anchored(trials[0])]
        rivals = [each for each in trials if each.misfit < trials[0].misfit + _CLOSE]
        return self.problem_from(self.starts(rivals), trials[0].values)

    def _anchored(self, trial: Trial) -> Trial:
        """With no peak in the sweep, the data fix its two ends, and hardly the peak's height."""
        first, last = (self.y - self.residuals(trial))[
            [np.abs(self.x).argmin(), self.sizes.argmax()]
        ]
        self.constants["is_anchored"] = 1.0
        return self.trial(trial.values | {"level": last, "amplitude": (last - first) / 2})

    def own_priors(self) -> dict[str, Any]:
        if self.stretch is not None:
            raise InputError("shape: a sweep of the amplitude has no decay to give a shape to.")
        self.results["peak"], self.fields = "pi_amplitude", {"input_unit": self.record.x_unit}
        return {"cubic": Normal(0, 0.2), "quintic": Normal(0, 0.1)}

    def refinements(self) -> dict[str, float]:
        """What is set free once the fringe is found."""
        return {"cubic": 0.0, "quintic": 0.0}

    def starts(self, trials: list[Trial]) -> list[Trial]:
        return trials

    def _trials(self) -> list[Trial]:
        """From the spectrum's lines, and from periods too long to show in it. Best first."""
        centred, band = (self.y - self.mean) * self.weights, (0.0, sampling_limit(self.x))
        lines = strongest_lines(self.sizes, centred, band, self.span * np.array([0.3, 1e9]), 3)
        frequencies = [each.frequency for each in lines if each.power > 0.5 * lines[0].power]
        low, high = self.support("peak")
        if self.results["peak"] in self.stated:
            frequencies += list(0.5 / np.linspace(max(low, 1e-3 * high), high, 5))
        if min(frequencies, default=0.0) * self.span < 1.5:
            frequencies += [0.3 / self.span, 0.6 / self.span]
        trials = [self._from_frequency(each) for each in frequencies if each > 0]
        return sorted(trials, key=lambda each: each.misfit)

    def _from_frequency(self, frequency: float, **more: float) -> Trial:
        turn = np.exp(2j * np.pi * frequency * self.sizes)
        design = (
            np.column_stack([turn.real, -turn.imag, np.ones(len(turn))]) * self.weights[:, None]
        )
        cosine, sine, _ = np.linalg.lstsq(design, self.y * self.weights, rcond=1e-6)[0]
        phase = math.atan(sine / (cosine or 1e-300)) if frequency * self.span > 0.9 else 0.0
        start = {"peak": (math.pi - phase) / (2 * math.pi * frequency), "phase": phase}
        found = self.trial(start | {"level": self.mean, "amplitude": 0.0})
        return self.trial(found.values | self.refinements())

    def _with_features(self, trials: list[Trial]) -> list[Trial]:
        """A swing that shrinks, as leakage makes it, and a magnitude that bends or folds."""
        best = trials[0]
        if "lifetime" not in best.values:
            damped = self.trial(best.values | {"lifetime": 5 * self.span})
            if damped.misfit < best.misfit - _CLEAR:
                trials = [damped]
        if self.record.is_population or np.iscomplexobj(self.given.y) or self.y.min() <= 0:
            return trials
        # A magnitude that passes its least between the two states turns twice as often as they do.
        floor, first = 0.8 * self.y.min(), self.y[np.abs(self.x).argmin()]
        bent = self.trial(best.values | {"floor": floor / 2})
        start = (
            best.values
            | dict.fromkeys(best.values.keys() & {"cubic", "quintic"}, 0.0)
            | {"phase": 0.0, "floor": floor}
        )
        folds = []
        for peak in (best.values["peak"] * k for k in (1, 2, 1.5)):
            there = np.interp(
                peak, *(each[np.argsort(self.sizes)] for each in (self.sizes, self.y))
            )
            ends = np.sqrt(np.maximum(np.array([first, there]) ** 2 - floor**2, 0))
            folds.append(
                self.trial(start | {"peak": peak, "level": ends[1], "amplitude": ends.sum() / 2})
            )
        magnitude = min(folds) if min(folds).misfit < bent.misfit - _CLEAR else bent
        return [magnitude] if magnitude.misfit < trials[0].misfit - _CLEAR else trials

    def _is_one_turn(self) -> bool:
        """Whether a narrow sweep is a parabola, as far as its noise can tell."""
        if self.sizes.min() <= _NARROW * self.sizes.max():
            return False
        squares = [
            np.polyfit(self.sizes - self.sizes.mean(), self.y, degree, w=self.weights, full=True)[
                1
            ].sum()
            for degree in (2, 6)
        ]
        return bool(squares[0] < 1.5 * squares[1])

    def _about_the_peak(self) -> Trial:
        """Only its place, its height and its curvature show."""
        low, high = self.sizes.min(), self.sizes.max()
        swing = self.range / (1 - math.cos(math.pi * min(self.span / (high + low), 0.5)))
        self.priors["amplitude"] = Uniform(-REACH * swing, REACH * swing)
        # A peak at half the place would make this turn the second one.
        least = max(0.7 * low, min(0.56 * high, 0.9 * low))
        self.priors |= {"peak": LogUniform(least, 3 * high), "cubic": Normal(0, 0.05)}
        start = {"level": self.mean, "amplitude": 0.0} | (
            {"cubic": 0.0} if self.axis != "time" else {}
        )
        return min(self.trial({"peak": peak} | start) for peak in np.linspace(low, high, 3))


class RabiTimeAnalysis(RabiAnalysis):
    name, axis = "rabi-time", "time"
    finest_step = 2e-5

    def own_priors(self) -> dict[str, Any]:
        self.results = {"peak": "pi_time"}
        self.fields = {"swept": "pulse length", "input_unit": "us"}
        return {"stretch": self.stretch or ANY_STRETCH}

    def refinements(self) -> dict[str, float]:
        return {"lifetime": 2 * self.span, "stretch": 1.0}

    def starts(self, trials: list[Trial]) -> list[Trial]:
        return self.envelopes(trials[0]) + trials[1:] if "stretch" in trials[0].values else trials
