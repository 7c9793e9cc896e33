"""Ramsey fringes: one line, two or three, on a baseline that may relax."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.notices import Notice
from eigencal.core.priors import LogUniform, Tabulated, Uniform
from eigencal.core.record import Record
from eigencal.core.stored import stored
from eigencal.models.base import Quantity
from eigencal.problem.problem import Problem
from eigencal.quantum import checks
from eigencal.quantum.analyses import fringe
from eigencal.quantum.analyses.base import NO_OPTIONS, Options
from eigencal.quantum.analyses.fringe import CLOSE, without_aliases
from eigencal.quantum.analyses.signal import SIGNAL_FIELDS
from eigencal.quantum.analyses.trials import ANY_STRETCH, REACH, BuiltIn, Trial
from eigencal.quantum.frequencies import (
    common_step,
    is_side_in_doubt,
    of_fringe,
    of_harmonic,
    of_side,
    of_sign,
)
from eigencal.quantum.quantities import frequency_name, under_artificial_detuning
from eigencal.search.start import find_start

RESONANT = "resonant_detuning"
# What a fringe may have beyond one line: the argument that is zero without it, and those that
# come with it.
_FEATURES = {
    "dispersion": ("weight", "lag"),
    "splitting": ("weight", "middle", "lag"),
    "baseline": ("baseline_time",),
    "stray_share": ("stray_line",),
}
# About what each must gain, in nats, to make up for its prior and its further numbers.
_COSTS = {"dispersion": 6.0, "splitting": 7.0, "baseline": 4.0, "stray_share": 10.0}
_NODES = {"dispersion": 1 / 4, "splitting": 1 / 3}  # Where a beat first vanishes, in its periods.
_ANCHORS = {"cosine": "start", "offset": "end"}
_CHANCE = 0.1  # Of each, before the data are seen.
_FEWEST_FOR_FEATURES = 20  # Points.
_OWN_FRINGE = 15.0  # Nats. The best of a hundred lines in noise gains 5 to 10.
_UNLIKELY = 0.1  # A feature with less probability is dropped, and so is its absence.
_SLOW = 0.75  # Periods. With fewer to be seen, the data hardly fix the phase.


@stored("ideal-ramsey", f"{SIGNAL_FIELDS} transition drive")
@dataclass(frozen=True, kw_only=True)
class Ramsey(fringe.Fringe):
    transition: int = 0
    drive: float | None = None

    @property
    def artificial(self) -> float:
        """The artificial detuning. It is no field, so that a record without one resumes."""
        stated = self.arguments.get("artificial", 0.0)
        return 0.0 if isinstance(stated, dict) else stated

    def quantities(self) -> dict[str, Quantity]:
        if not self.artificial:
            return super().quantities()
        return super().quantities() | under_artificial_detuning(self.transition)

    def phase_times(self, t: Array) -> Array:
        return t

    def drifting_parameters(self) -> tuple[str, ...]:
        return tuple(self.terms("frequency"))

    def interchangeable(self) -> list[tuple[str, str]]:
        lines = self.drifting_parameters()
        return [(lines[0], lines[1])] if len(lines) == 2 else []

    def checks_itself(self, name: str) -> bool:
        # Zero is no bound that could be widened, and aliases have their own notice.
        is_slow = isinstance(self.priors.get(f"{self.name}.sine"), Tabulated)
        return (name == "detuning" and is_slow) or super().checks_itself(name)

    def derive(self, draws: Mapping[str, Array]) -> dict[str, Array]:
        derived = {"detuning": self.value("frequency", draws)}
        if self.interchangeable():
            derived["charge_dispersion"] = np.abs(self.value("dispersion", draws))
        return derived | self._qubit_frequencies(derived["detuning"])

    def _qubit_frequencies(self, detuning: Array) -> dict[str, Array]:
        """An artificial detuning acts like a drive that is so much higher."""
        name, found = frequency_name(self.transition), {}
        if self.artificial:
            found[RESONANT] = self.artificial - np.sign(self.artificial) * detuning
        if self.drive is not None:
            found |= {name: self.drive + found[RESONANT]} if self.artificial else {}
            found[f"{name}_if_below"] = self.drive + self.artificial - detuning
            found[f"{name}_if_above"] = self.drive + self.artificial + detuning
        return found

    def notices(self, draws: Mapping[str, Array], t: Array) -> list[Notice]:
        detuning = self.value("frequency", draws)
        found = self._qubit_frequencies(detuning)
        frequencies = (*self.terms("frequency"), *found)
        sign = of_sign(detuning, self.drive).about(*frequencies)
        if self.artificial:
            name = RESONANT if self.drive is None else frequency_name(self.transition)
            further = self._qubit_frequencies(-detuning)[name]
            is_in_doubt = is_side_in_doubt(float(np.median(detuning)), self.artificial)
            sign = of_side(name, found[name], further, is_in_doubt).about(*sorted({name, RESONANT}))
        return [
            *(each.about(*frequencies) for each in of_fringe(detuning, t)),
            *super().notices(draws, t),
            *of_harmonic(detuning, self.value("dispersion", draws)),
            sign,
        ]


class RamseyAnalysis(BuiltIn):
    name, signal, takes_drive = "ramsey", Ramsey, True

    def __init__(self, record: Record, options: Options = NO_OPTIONS) -> None:
        super().__init__(record, options)
        if self.drive is None and self.takes_drive:
            self.drive = record.drive
        # Each row's artificial detuning. Beside a sweep of its sign, a constant one is its size.
        self.detunings = self.record.settings.get("detuning", 0 * self.x)
        if not np.ptp(self.detunings):
            self.detunings = self.detunings * self.record.settings.get("detuning_signs", 1.0)

    def problem(self) -> Problem:
        self._set_priors()
        trials, doubts = without_aliases(self, fringe.one_line_trials(self), abs(self.detunings[0]))
        self.notices += [each.of(self.name).about(*self.frequencies()) for each in doubts]
        if self.set_aside_spikes(self.residuals(trials[0])):
            trials = fringe.one_line_trials(self)
        if is_slow := fringe.periods_seen(self, trials[0]) < _SLOW:
            trials = self._near_resonance(trials[0])
        plain = [each for each in trials if each.misfit < trials[0].misfit + CLOSE]
        stated = {each for each in _FEATURES if self.name_of(each) in self.stated}
        stated |= {"dispersion"} if "line_weight" in self.stated and not stated else set()
        richer = (
            list(self._richer(plain[0], stated))
            if len(self.x) >= _FEWEST_FOR_FEATURES or stated
            else []
        )
        best = min(plain + richer, key=_score)
        has_signal = self.require_signal(self.residuals(best), 4 * len(self.x), checks.NO_FRINGE)
        richer = sorted((each for each in richer if _features(each) >= stated), key=_score)
        richer = [
            each for each in richer if stated or (has_signal and _score(each) < plain[0].misfit)
        ]
        is_anchored = is_slow and not any(self.name_of(each) in self.stated for each in _ANCHORS)
        if is_anchored and not stated and _score(best) > plain[0].misfit - _OWN_FRINGE:
            return self._slow_problem([each for trial in plain for each in self.envelopes(trial)])
        # Three lines, or a stray one, can imitate a pair, so they must do clearly better.
        pair = min((each.misfit for each in richer if "dispersion" in each.values), default=np.inf)
        imitators = {"splitting", "stray_share"}
        richer = [e for e in richer if not _features(e) & imitators or e.misfit < pair - CLOSE / 2]
        richer = [each for each in _distinct(richer) if _score(each) < _score(richer[0]) + CLOSE]
        starts = [
            each for trial in plain * (not stated) + richer[:3] for each in self.envelopes(trial)
        ]
        return self._problem(self._likely(starts) if richer and not stated else starts)

    def frequencies(self) -> tuple[str, ...]:
        """The results that a wrong frequency of the fringe would spoil."""
        name = frequency_name(self.transition)
        return ("detuning", RESONANT, name, f"{name}_if_below", f"{name}_if_above")

    def _set_priors(self) -> None:
        self.results |= {"frequency": "detuning", "lifetime": f"t2star_{self.transition + 1}"}
        self.results |= {"dispersion": "charge_dispersion", "splitting": "splitting"}
        self.results["weight"], self.constants = "line_weight", {"origin": self.origin}
        self.fields = {"transition": self.transition, "drive": self.drive}
        self.priors = fringe.fringe_priors(self)
        if artificial := float(self.detunings[0]):
            self.constants["artificial"] = artificial
            # Past the sampling limit, the fringe is the alias that lies near it.
            if zone := abs(artificial) // (limit := self.sampling_limit):
                low, high = (zone, zone + 1) if common_step(self.x) else (0, 2 * zone + 2)
                self.priors["frequency"] = Uniform(low * limit, high * limit)
        widest = max(self.support("frequency")[1], 1 / self.span)
        self.priors |= {
            "lifetime": self.lifetime,
            "stretch": self.stretch or ANY_STRETCH,
            "dispersion": LogUniform(0.2 / self.span, widest),
            "splitting": LogUniform(0.25 / self.span, widest),
            "weight": Tabulated.of([0.05, 0.5, 0.5, 0.95], [0.3, 0.4, 0.3]),
            "middle": Uniform(0.1, 0.7),
            "stray_share": LogUniform(0.01, 0.4),
            "stray_line": self.priors["frequency"],
            "lag": Uniform(
                -0.02 * self.span, 0.02 * self.span
            ),  # Lines beat during the pulses too.
            "baseline": Uniform(-REACH * self.range, REACH * self.range),
            "baseline_time": LogUniform(self.span / 30, 3 * self.span),
        }
        self.constants["baseline_time"] = self.span / 3
        # A slower drift counts as part of today's detuning.
        self.noise = {"drift_length": LogUniform(1, len(self.x) / 2)}

    def _near_resonance(self, free: Trial) -> list[Trial]:
        """With no turn of the fringe to go by, it counts that pulses are mostly in phase."""
        sizes = self.range * np.array([REACH, 1.2, 0.1])
        masses = [0.02, 0.18, 0.6, 0.18, 0.02]
        self.priors["sine"] = Tabulated.of([*-sizes, *sizes[::-1]], masses)
        lifetime = min(free.values["lifetime"], self.span)
        trials = [
            fringe.one_line(self, turns / lifetime, lifetime, sine=0.0) for turns in (0.02, 0.2)
        ]
        best = min(trials)
        return [best] if best.misfit < free.misfit + CLOSE / 2 else [free, best]

    def _slow_problem(self, starts: list[Trial]) -> Problem:
        """The data fix the first and the last reading, but hardly the fringe's size and middle."""
        ends = [self.x.argmin(), self.x.argmax()]
        for each in starts:
            first, last = (self.y - self.residuals(each))[ends]
            each.values.update(start=first, end=last)
        self.priors |= {"start": self.level, "end": self.level}
        self.constants["span"] = self.span
        return self.problem_from(starts, [_ANCHORS.get(each, each) for each in fringe.ONE_LINE])

    def _richer(self, plain: Trial, stated: set[str]) -> Iterator[Trial]:
        """A trial of each feature that the residuals hint at."""
        start = plain.values | {"stretch": 1.0}
        relaxing = self.trial(plain.values | {"baseline": 0.0, "baseline_time": self.span / 3})
        is_slow = fringe.periods_seen(self, plain) < 2  # The baseline may have hidden a faster one.
        for fastest in fringe.lines_in(self, self.residuals(plain), 1) if is_slow else []:
            moved = {
                "frequency": fastest.frequency,
                "lifetime": fastest.lifetime,
                "cosine": 0.0,
                "sine": 0.0,
            }
            relaxing = min(
                relaxing,
                self.trial(start | moved | {"baseline": 0.0, "baseline_time": self.span / 3}),
            )

        @cache
        def has_fringe() -> bool:
            """On resonance the decay could pass for a baseline, under a fringe made of noise."""
            return "baseline" in stated or (
                fringe.periods_seen(self, relaxing) > 1
                and self.trial(relaxing.values, cosine=0.0, sine=0.0).misfit
                > relaxing.misfit + _OWN_FRINGE
            )

        base = relaxing if _score(relaxing) < plain.misfit and has_fringe() else plain
        if base is relaxing or "baseline" in stated:
            yield relaxing
        residuals, centre = self.residuals(base) * self.weights, base.values["frequency"]
        hints = fringe.lines_in(self, residuals, 3)
        noise = (
            np.var(residuals) * 2 * (np.log(len(self.x)) + 1)
        )  # Noise passes it one time in two.
        if not (
            stated - {"baseline"}
            or (hints and hints[0].power > noise)
            or base.values["stretch"] > 1.6
        ):
            return
        for hint in hints[:1] if hints and abs(hints[0].frequency - centre) > 0.6 * centre else []:
            yield self.trial(base.values | {"stray_share": 0.1, "stray_line": hint.frequency})
        lifetime = min(base.values["lifetime"], self.span)
        start = base.values | {
            "stretch": 1.0,
            "cosine": 0.0,
            "sine": 0.0,
            "weight": 0.5,
            "lag": 0.0,
        }
        start["lifetime"] = 2 * lifetime
        # A second line may stand apart, or be so close that the two only shape the envelope.
        gaps = [each.frequency - centre for each in hints]
        pairs = [(centre + gap / 2, abs(gap) / 2) for gap in gaps] + [(centre, 0.2 / lifetime)]
        triples = [
            (centre + k * gaps[0], abs(gaps[0]) * j)
            for k, j in ((0, 1), (1, 1), (0.5, 0.5))
            if gaps
        ]
        for feature, guesses in (
            ("dispersion", pairs),
            ("splitting", [*triples, (centre, 0.2 / lifetime)]),
        ):
            given = start | ({"middle": 1 / 3} if feature == "splitting" else {})
            held = {"stretch": 1.0, "lag": 0.0} | (
                {"weight": 0.5} if feature == "splitting" else {}
            )
            trials = [
                self.trial(given | {"frequency": f, feature: gap}, **held) for f, gap in guesses
            ]
            lowest = min(
                trials,
                key=lambda each: (
                    each.misfit + 1e9 * (each.values[feature] > each.values["frequency"])
                ),
            )
            free = self.trial(lowest.values)
            # Under a fringe that hardly turns, a slow line may only be imitating a baseline.
            imitates = _score(free) > _score(relaxing) - CLOSE and not has_fringe()
            if feature not in stated and (imitates or not self._is_split(free, feature)):
                continue
            yield free
            if "baseline" in free.values:
                yield self.trial(
                    {k: each for k, each in free.values.items() if "baseline" not in k}
                )

    def _is_split(self, trial: Trial, feature: str) -> bool:
        """Whether its lines are those of one transition, and beat where a fringe still shows.

        Closer lines only shape the envelope. A weak one far from the strong one is another signal.
        """
        gap = trial.values[feature]
        if gap > 0.5 * trial.values["frequency"] and abs(trial.values["weight"] - 0.5) > 0.15:
            return False
        node = _NODES[feature] / gap
        residuals = self.residuals(trial)
        flat = self.residuals(Trial(0.0, trial.values | {"cosine": 0.0, "sine": 0.0}))
        gain = np.sum((flat**2 - residuals**2)[self.x > node] * self.weights[self.x > node])
        return bool(gain > 2 * _OWN_FRINGE * np.mean(self.weights * residuals**2))

    def _likely(self, starts: list[Trial]) -> list[Trial]:
        """Those whose features the noise model asks for: a drifting line has sidebands too."""
        problem = self._problem(starts)
        with np.errstate(all="ignore"):
            modes = find_start(problem, np.random.default_rng(0)).weighed_modes()
        space, masses = problem.space, dict[frozenset[str], float]()
        for mode, mass in modes:
            values = dict(
                zip(space.names, space.values(space.coordinates(mode.position)), strict=True)
            )
            features = frozenset(k for k in _FEATURES if values.get(self.name_of(k), 0) != 0)
            masses[features] = masses.get(features, 0.0) + mass
        return [each for each in starts if masses.get(_features(each), 0.0) > _UNLIKELY] or starts

    def _problem(self, starts: Sequence[Trial]) -> Problem:
        arguments, slabs = dict.fromkeys(fringe.ONE_LINE), dict(self.priors)
        for feature, companions in _FEATURES.items():
            having = [feature in each.values for each in starts]
            arguments |= dict.fromkeys([feature, *companions] if any(having) else [])
            if any(having) and not all(having):
                low, high = self.support(feature)
                if low > 0:
                    self.priors[feature] = Tabulated.of(
                        [0, 0, *np.geomspace(low, high, 12)],
                        [1 - _CHANCE, 1e-6, *[_CHANCE / 11] * 11],
                    )
                else:
                    self.priors[feature] = Tabulated.of(
                        [low, 0, 0, high], [_CHANCE / 2, 1 - _CHANCE, _CHANCE / 2]
                    )
        self.results["weight"] = "line_weight" if "dispersion" in arguments else "ramsey.weight"
        problem, self.priors = self.problem_from(starts, arguments), slabs
        return problem


def _features(trial: Trial) -> frozenset[str]:
    return frozenset(_FEATURES.keys() & trial.values.keys())


def _score(trial: Trial) -> float:
    return trial.misfit + sum(_COSTS[each] for each in _features(trial))


def _distinct(trials: list[Trial]) -> list[Trial]:
    """The first with each set of features."""
    return list({_features(each): each for each in reversed(trials)}.values())[::-1]
