"""The priors and starts of a Rabi, and the features that its record asks for."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from eigencal.core.errors import InputError
from eigencal.core.priors import LogUniform, Normal, Uniform
from eigencal.problem.problem import Problem
from eigencal.quantum import checks
from eigencal.quantum.analyses.rabi.first_turn import LEAST_TURN, first_turn
from eigencal.quantum.analyses.rabi.signal import NARROW, Rabi
from eigencal.quantum.analyses.spectrum import strongest_lines
from eigencal.quantum.analyses.trials import ANY_STRETCH, REACH, BuiltIn, Trial

_CLEAR, _CLOSE = 6.0, 5.0  # Nats by which a feature must win, and within which trials compete.
_PAST = 1.1  # Times the sweep's reach.
_USUAL_PHASES = (-0.3, 0.8)  # Within these, a starting phase does as well as an onset.
_STRONG_COMPRESSION = 0.25  # The loss at the sweep's end, beyond which two powers do not suffice.
_NEARLY_ALL = 0.9  # Of what a fit to the wrong turn explains. The right one must explain this.


class RabiAnalysis(BuiltIn):
    name, axis, signal = "rabi", "amplitude", Rabi

    def problem(self) -> Problem:
        reach, step = self.x[np.abs(self.x).argmax()], 0.5 / self.sampling_limit
        self.constants = {"reach": abs(reach) if self.x.max() > -0.5 * reach else reach}
        self.sizes = self.x * np.sign(self.constants["reach"])
        self.priors = {
            "peak": LogUniform(step, 25 * abs(reach)),
            "level": self.level,
            "amplitude": Uniform(-REACH * self.range, REACH * self.range),
            "phase": Normal(0, 0.4),  # Leakage turns the qubit with no drive.
            "onset": Uniform(-2 * abs(reach), abs(reach)),
            "lifetime": LogUniform(step, 100 * abs(reach)),
            "floor": Uniform(0, self.level.high if self.level.high > 0 else 1.0),
        }
        self.priors |= self.own_priors()
        # A slow discrepancy would mimic the few periods that there are.
        self.noise = {"tau": LogUniform(step / 2, 2 * step)}
        trials, weights = self._trials(), self.weights
        if self.set_aside_spikes(self.residuals(trials[0])):
            trials = self._trials()
        if (
            self.sizes.min() > NARROW * self.sizes.max()
            and self.span < 1.5 * trials[0].values["peak"]
            or self._is_one_turn()
        ):
            trials = [self._about_the_peak()]
        else:
            trials = self._with_features(trials)
            if (found := self._at_first_turn(trials[0])) is not trials[0]:
                self.weights = weights  # What was set aside may only have missed the wrong curve.
                self.set_aside_spikes(self.residuals(found))
                trials = [self.trial(found.values)]
            trials = self._saturated(trials)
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
        return {"cubic": Normal(0, 0.2), "quintic": Normal(0, 0.1), "saturation": Uniform(0, 6)}

    def refinements(self) -> dict[str, float]:
        """What is set free once the fringe is found."""
        return {"cubic": 0.0, "quintic": 0.0}

    def starts(self, trials: list[Trial]) -> list[Trial]:
        return trials

    def _frequencies(self) -> list[float]:
        centred, band = (self.y - self.mean) * self.weights, (0.0, self.sampling_limit)
        lines = strongest_lines(self.sizes, centred, band, self.span * np.array([0.3, 1e9]), 3)
        return [each.frequency for each in lines if each.power > 0.5 * lines[0].power]

    def _trials(self) -> list[Trial]:
        """From the spectrum's lines, and from periods too long to show in it. Best first."""
        frequencies = self._frequencies()
        low, high = self.support("peak")
        if self.results["peak"] in self.stated:
            frequencies += list(0.5 / np.linspace(max(low, 1e-3 * high), high, 5))
        if min(frequencies, default=0.0) * self.span < 1.5:
            frequencies += [0.3 / self.span, 0.6 / self.span]
        trials = [self._from_frequency(each) for each in frequencies if each > 0]
        return sorted(trials, key=lambda each: each.misfit)

    def _from_frequency(self, frequency: float) -> Trial:
        turn = np.exp(2j * np.pi * frequency * self.sizes)
        design = (
            np.column_stack([turn.real, -turn.imag, np.ones(len(turn))]) * self.weights[:, None]
        )
        cosine, sine, _ = np.linalg.lstsq(design, self.y * self.weights, rcond=1e-6)[0]
        phase = math.atan(sine / (cosine or 1e-300)) if frequency * self.span > 0.9 else 0.0
        start = {"peak": (math.pi - phase) / (2 * math.pi * frequency), "phase": phase}
        found = self._from_place(**start)
        if abs(phase) < _USUAL_PHASES[1] or abs(found.values["phase"] - phase) < LEAST_TURN:
            return found
        # From a swing of zero, the prior can pull a large phase away before the data hold it.
        size = -math.copysign(math.hypot(cosine, sine), cosine)
        held = self._from_place(size, **start)
        return held if held.misfit < found.misfit - _CLEAR else found

    def _from_place(self, amplitude: float = 0.0, **start: float) -> Trial:
        level = self.mean + amplitude
        found = self.trial(start | {"level": level, "amplitude": amplitude})
        return self.trial(found.values | self.refinements())

    def _damped(self, trial: Trial) -> Trial:
        if "lifetime" in trial.values:
            return trial
        damped = self.trial(trial.values | {"lifetime": 5 * self.span})
        return damped if damped.misfit < trial.misfit - _CLEAR else trial

    def _at_first_turn(self, best: Trial) -> Trial:
        """The formula has a solution for every turn, and a plain start may find the wrong one."""
        tame, left = self.weights > 0, self.residuals(best)
        peak, phase = best.values["peak"], best.values["phase"]
        turn = first_turn(self.sizes[tame], self.y[tame], (self.y - left)[tame])
        if turn and not self._may_be_pi(turn.place, turn.width, turn.is_peak):
            turn = None
        is_wrong = turn and turn.rules_out(peak) and "floor" not in best.values
        left = left[tame][np.argsort(self.sizes[tame])]
        is_white = left[1:] @ left[:-1] < 2 * (left @ left) / math.sqrt(len(left))
        if is_white and not is_wrong and _USUAL_PHASES[0] < phase < _USUAL_PHASES[1]:
            return best
        width = peak * math.pi / (2 * (math.pi - phase))
        place, seen_width = (turn.place, turn.width) if turn else (peak, width)
        shifted = self._with_onset(place, seen_width) or best
        if is_wrong and place < peak:
            with self._confined(place, seen_width):
                plain = self._damped(self._from_place(peak=place, phase=0.0))
            found = (
                shifted if shifted is not best and shifted.misfit < plain.misfit - _CLEAR else plain
            )
            return found if self._explained(found) > _NEARLY_ALL * self._explained(best) else best
        # The fitted curve may itself turn before its peak, by too little for smoothing to show.
        earlier = peak - 2 * width
        is_swept = earlier - self.sizes[self.sizes >= 0].min() > 2 * width * LEAST_TURN / math.pi
        if is_swept and self._may_be_pi(earlier, width, best.values["amplitude"] < 0):
            early = self._with_onset(earlier, width) or shifted
            if early.misfit < min(shifted.misfit - _CLEAR / 2, best.misfit + _CLEAR):
                return early
        # An onset before the sweep's start is no reason to count the turns afresh.
        is_seen = abs(place - peak) < width or shifted.values.get("onset", 0) > self.sizes.min()
        return shifted if is_seen and shifted.misfit < best.misfit - _CLEAR else best

    def _explained(self, trial: Trial) -> float:
        return float(self.weights @ ((self.y - self.mean) ** 2 - self.residuals(trial) ** 2))

    def _may_be_pi(self, place: float, width: float, is_peak: bool) -> bool:
        """A turn soon after zero may instead be the qubit at rest, with its leakage cancelled."""
        may_rest = not is_peak if self.record.is_population else self.axis == "amplitude"
        low, high = self.support("peak")
        return low < place < high and not (may_rest and place < 1.2 * width)

    def _with_onset(self, place: float, width: float) -> Trial | None:
        """In place of a phase, so not if the user has stated one."""
        if self.name_of("phase") in self.stated or place > self.sizes.max():
            return None
        halves = [2 * width, *(0.5 / each for each in self._frequencies()[:1] if each)]
        with self._confined(place, width):
            return self._damped(
                min(self._from_place(peak=place, onset=place - each) for each in halves)
            )

    @contextmanager
    def _confined(self, place: float, width: float) -> Iterator[None]:
        """Keeps trials to this one turn."""
        usual = self.priors["peak"]
        self.priors["peak"] = LogUniform(max(place - width, place / 4), place + width)
        yield
        self.priors["peak"] = usual

    def _saturated(self, trials: list[Trial]) -> list[Trial]:
        best = trials[0].values
        if best.get("cubic", 0.0) + best.get("quintic", 0.0) > -_STRONG_COMPRESSION:
            return trials
        start = best | self.refinements()
        found = min(self.trial(start | {"saturation": each}) for each in (1.0, 2.0))
        return [found] if found.misfit < trials[0].misfit - 2 else trials

    def _with_features(self, trials: list[Trial]) -> list[Trial]:
        """A swing that shrinks, as leakage makes it, and a magnitude that bends or folds."""
        if (damped := self._damped(best := trials[0])) is not best:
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
        if self.sizes.min() <= NARROW * self.sizes.max():
            return False
        if len(np.unique(self.x)) < 8:  # Too few to show more than that.
            return True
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
