"""Decays: T1 and echo."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from eigencal.core.arrays import median, robust_sd
from eigencal.core.checks import Array
from eigencal.core.notices import Notice
from eigencal.core.priors import LogUniform, Prior, Tabulated, TruncatedNormal
from eigencal.core.stored import stored
from eigencal.models.base import Outcome
from eigencal.problem.problem import Problem
from eigencal.quantum import checks
from eigencal.quantum.analyses import fringe
from eigencal.quantum.analyses.signal import SIGNAL_FIELDS, Signal, envelope
from eigencal.quantum.analyses.trials import ANY_STRETCH, BuiltIn, Trial

# A fluctuating rate stretches a T1, and nothing makes it much steeper.
_T1_STRETCH = Tabulated.of(
    [0.5, 0.7, 1, 1, 1.4, 2, 2, 3], [0.03, 0.17, 0.65, 0.08, 0.04, 0.02, 0.01]
)
_FAST_SHARE = Tabulated.of([0, 0, 0.1, 0.7], [0.85, 0.01, 0.14])
# Where a population ends. Readout is mostly good, but a floor can lie anywhere.
_EMPTY = ([-0.3, -0.03, 0.15, 0.6, 1.5], [0.003, 0.55, 0.43, 0.017])
_HALF_FULL = ([-0.5, 0.2, 0.42, 0.58, 0.8, 1.5], [0.01, 0.17, 0.64, 0.17, 0.01])
_IN_PHASE, _NO_FRINGE = [0.02, 0.08, 0.8, 0.08, 0.02], [0.8, 0.2]
_WORTH_A_START, _OVERSHOOT, _CLEAR_FRINGE = 3.0, 1.5, 12.0  # Nats.
_CREEP = 0.015  # Of the signal's range. It leaves room for a second, slower rate.
_MOST_TO_SCAN = 2000  # Points.


def decay(
    t: Array,
    lifetime: Any = math.inf,
    stretch: Any = 1.0,
    fast_share: Any = 0.0,
    fast_ratio: Any = 5.0,
    origin: Any = 0.0,
    span: Any = math.inf,
    start: Any = 0.0,
    end: Any = 0.0,
) -> Array:
    """From `start` at the origin to `end`, which it reaches after `span`."""
    shape = (origin, lifetime, stretch, fast_share, fast_ratio)
    fallen = (1 - envelope(t, *shape)) / (1 - envelope(origin + span, *shape))
    return start + (end - start) * fallen


@stored("ideal-decay", SIGNAL_FIELDS)
@dataclass(frozen=True, kw_only=True)
class Decay(Signal):
    formula: ClassVar[Any] = decay
    kernel = 0

    def notices(self, draws: Mapping[str, Array], t: Array) -> list[Notice]:
        (lifetime,) = self.terms("lifetime")
        return checks.of_lifetime(lifetime, draws[lifetime], t)

    def doubts(self, outcome: Outcome) -> list[Notice]:
        (name,), draws = self.terms("lifetime"), outcome.draws
        stretches = self.value("stretch", draws)
        is_assumed = outcome.priors.get("stretch") == _T1_STRETCH
        if is_assumed and (steep := checks.of_steep_relaxation(stretches)):
            return steep
        slows = (stretches < 1) | (self.value("fast_share", draws) > 0)
        return checks.of_tail(name, draws[name], outcome) if np.mean(slows) > 0.9 else []


class EchoAnalysis(BuiltIn):
    name, result = "echo", "t2echo"

    def problem(self) -> Problem:
        starts, decaying = self.decays(ANY_STRETCH), (self.priors, self.constants, self.weights)
        # An artificial detuning puts a fringe under the decay.
        self.weights = 1.0 - np.asarray(self.record.suspects)
        plain = self.trial(starts[0].values)
        self.signal, self.constants = fringe.Fringe, {"origin": self.origin}
        self.priors = self.priors | fringe.fringe_priors(self)
        best = fringe.one_line_trials(self)[0]
        if best.misfit < plain.misfit - _CLEAR_FRINGE and fringe.periods_seen(self, best) > 1:
            self.set_aside_spikes(self.residuals(best))
            return self.problem_from(self.envelopes(self.trial(best.values)), fringe.ONE_LINE)
        may_overshoot = plain.values["stretch"] > 1 and best.misfit < plain.misfit - _OVERSHOOT
        if may_overshoot and (slow := self._slow_fringe(plain)):
            return self.problem_from(slow, fringe.ONE_LINE)
        self.signal, (self.priors, self.constants, self.weights) = Decay, decaying
        return self.decay_problem(starts)

    def _slow_fringe(self, plain: Trial) -> list[Trial]:
        """One that shows only as an overshoot. Far out of phase, it could imitate any decay."""
        sizes = self.range * np.array([0.3, 0.1])
        self.priors["sine"] = Tabulated.of([*-sizes, 0, 0, *sizes[::-1]], _IN_PHASE)
        lifetime = min(plain.values["lifetime"], self.span)
        best = fringe.one_line(self, 0.15 / lifetime, 1.5 * lifetime, sine=0.0)
        # Under an exponential, it has no more numbers than the stretched decay that it must beat.
        exponential = self.trial(best.values, sine=0.0, stretch=1.0)
        if min(exponential.misfit, best.misfit + _WORTH_A_START) > plain.misfit - _OVERSHOOT:
            return []
        self.set_aside_spikes(self.residuals(best))
        starts = [exponential, *self.envelopes(self.trial(best.values))]
        if best.misfit < plain.misfit - _CLEAR_FRINGE:
            return starts
        # A stretched decay may still be the truth, and its time is much shorter. Weigh both.
        still = self.trial(best.values | {"lifetime": lifetime}, frequency=0.0, sine=0.0)
        self.priors["frequency"] = Tabulated.of([0, 0, 3 * best.values["frequency"]], _NO_FRINGE)
        text = (
            "the echo overshoots slightly. Under a slow fringe its time is near "
            f"{best.values['lifetime']:.3g} us, and as a stretched decay near "
            f"{still.values['lifetime']:.3g} us. Add longer delays, or detune on purpose by "
            "several turns, to tell which."
        )
        self.notices.append(Notice("unknown-shape", text, (self.name_of("lifetime"),)))
        return [still, self.trial(still.values, frequency=0.0, sine=0.0, stretch=2.0), *starts]

    def limit(self, rises: bool) -> Prior:
        return Tabulated.of(*_HALF_FULL)

    def decays(self, any_stretch: Prior) -> list[Trial]:
        """Sets the priors, and returns a start for each likely envelope."""
        self.signal, self.results["lifetime"] = Decay, f"{self.result}_{self.transition + 1}"
        # The last level is well determined whatever the lifetime. The limit need not be.
        self.priors = {"lifetime": self.lifetime, "stretch": self.stretch or any_stretch}
        self.priors |= {"start": self.level, "end": self.level}
        self.constants = {"origin": self.origin, "span": self.span}
        lifetime, bad = self._robust_lifetime()
        start = {"lifetime": lifetime, "stretch": 1.0, "start": self.mean, "end": self.mean}
        everything, self.weights = self.weights, self.weights * ~bad
        plain = self.trial(start, stretch=1.0)
        free = self.trial(plain.values)
        self.is_short = free.values["lifetime"] > self.span / 2
        if self.record.is_population or not self.is_short or f"{self.name}.offset" in self.stated:
            if self.is_short or f"{self.name}.offset" in self.stated:
                self.results["end"] = f"{self.name}.offset"
            self.constants["span"] = math.inf
            self.priors["end"] = self._limit_prior(free)
            plain = self.trial(plain.values, stretch=1.0)
        starts = self.envelopes(self.trial(plain.values))
        if bad.any():  # They may be the mark of a shape. The noise model will decide.
            self.weights = everything
            starts += self.envelopes(self.trial(plain.values))
            self.weights = everything * ~bad
        return starts

    def _limit_prior(self, free: Trial) -> Prior:
        """A decay that has nearly ended is taken to end there, and not to creep on for ever."""
        start, last = free.values["start"], free.values["end"]
        if self.is_short:
            return self.limit(last > start) if self.record.is_population else self.level
        left = math.exp(-((self.span / free.values["lifetime"]) ** free.values["stretch"]))
        beyond = (last - start) * left / (1 - left)
        limit, sd = last + beyond, _CREEP * self.range + abs(beyond)
        if self.record.is_population:
            return TruncatedNormal(limit, sd, min(last, 0) - 0.03, max(last, 1) + 0.03)
        return TruncatedNormal(limit, sd, *self.level.support)

    def decay_problem(self, starts: list[Trial]) -> Problem:
        # Where most counts have died out, the whole decay passes for outliers.
        if np.mean(self.y == median(self.y)) > 0.5:
            self.weights = 1.0 - np.asarray(self.record.suspects)
        self.require_signal(
            self.residuals(starts[-1 if self.weights.all() else 0]), 10, checks.NO_DECAY
        )
        return self.problem_from(starts, self.priors)

    def _robust_lifetime(self) -> tuple[float, Any]:
        """And its outliers: a few bad rows at the start would otherwise pass for a fast decay."""
        some = np.flatnonzero(self.weights)[:: -(-len(self.x) // _MOST_TO_SCAN)]
        low, high = self.lifetime.support
        lifetimes = low * (high / low) ** np.linspace(0, 1, round(2.5 * math.log(high / low)))
        shapes, y = np.exp((self.origin - self.x[some]) / lifetimes[:, None]), self.y[some]
        weights = np.ones(shapes.shape)
        for _ in range(5 if self.record.is_gaussian else 1):
            weights /= weights.sum(axis=1, keepdims=True)
            centred = shapes - (weights * shapes).sum(axis=1, keepdims=True)
            slopes = (weights * centred) @ y / ((weights * centred**2).sum(axis=1) + 1e-300)
            residuals = y - (weights @ y)[:, None] - slopes[:, None] * centred
            sd = robust_sd(residuals)[:, None] + 1e-7 * self.range
            weights = 1 / (1 + (residuals / (2.5 * sd)) ** 2)
        if not self.record.is_gaussian:
            return lifetimes[(residuals**2).sum(axis=1).argmin()], np.zeros(len(self.x), bool)
        densities = 0.4 / sd * np.exp(-0.5 * (residuals / sd) ** 2) + 0.01 / self.range
        best = np.log(densities).sum(axis=1).argmax()
        shape = np.exp((self.origin - self.x) / lifetimes[best])
        missed = self.y - slopes[best] * shape - median(y - slopes[best] * shapes[best])
        return lifetimes[best], np.abs(missed) > 6 * sd[best]


class T1Analysis(EchoAnalysis):
    name = result = "t1"

    def problem(self) -> Problem:
        starts = self.decays(_T1_STRETCH)
        asked = self.stated.keys() & {"t1.fast_share", "t1.fast_ratio"}
        if self.stretch is not None and not asked:
            return self.decay_problem(starts)
        one_rate, robust = self.priors, self.weights
        self.priors = one_rate | {"fast_share": _FAST_SHARE, "fast_ratio": LogUniform(2.5, 25)}
        self.weights = 1.0 - np.asarray(self.record.suspects)
        one = self.trial(starts[0].values, stretch=1.0)
        two = self.trial(one.values | {"fast_share": 0.3, "fast_ratio": 6.0}, stretch=1.0)
        self.weights = robust
        if two.misfit < one.misfit - _WORTH_A_START:
            starts.append(two)
        elif self.is_short and not asked:  # The open limit already makes the interval wider.
            self.priors = one_rate
        return self.decay_problem(starts)

    def limit(self, rises: bool) -> Prior:
        values, masses = _EMPTY
        return (
            Tabulated.of([1 - each for each in values[::-1]], masses[::-1])
            if rises
            else Tabulated.of(*_EMPTY)
        )
