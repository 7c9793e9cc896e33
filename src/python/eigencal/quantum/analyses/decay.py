"""Decays without a fringe: T1 and echo."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.priors import Normal, Prior
from eigencal.core.stored import stored
from eigencal.inference.problem import Problem
from eigencal.models.base import BoundModel, Outcome, Remarks
from eigencal.native import cpp
from eigencal.quantum import checks
from eigencal.quantum.analyses import guesses
from eigencal.quantum.analyses.base import IDEAL_FIELDS, Analysis, Ideal
from eigencal.quantum.model import READOUT_ERROR


@stored("ideal-decay", f"{IDEAL_FIELDS} lifetime span")
@dataclass(frozen=True, kw_only=True)
class IdealDecay(Ideal):
    """From one level at the first delay to another after `span`, which may be infinite."""

    lifetime: str
    span: float

    def bind(self, t: Array, names: Sequence[str], rows: int) -> BoundModel:
        decay = cpp.Decay(*map(names.index, (self.lifetime, *self.priors)), self.origin, self.span)
        return BoundModel(cpp.IDEAL_DECAY, decay.address, decay)

    def resolution(self, name: str, t: Array) -> float:
        return math.inf

    def level_parameters(self) -> tuple[str, ...]:
        return tuple(self.priors)

    def remarks(self, outcome: Outcome) -> Remarks:
        found = checks.of_lifetime(self.lifetime, outcome.draws[self.lifetime], outcome.record.x)
        return Remarks([each.of(self.name) for each in found])


class T1Analysis(Analysis):
    name = result = "t1"

    def limit(self, rises: bool) -> float:
        """The population at which the decay ends."""
        return float(rises)

    def problem(self) -> Problem:
        record, name, lifetime = self.record, self.name, f"{self.result}_{self.transition + 1}"
        guess = guesses.fit_decay(self.x, self.y, *self.lifetime.support)
        good = np.abs(guess.residuals) < 5 * guesses.robust_sd(guess.residuals, self.y)
        if not checks.stands_out(self.y[good], np.sum(guess.residuals[good] ** 2), trials=10):
            self.notices.append(checks.NO_DECAY)
        self.tame[self.tame] = good

        # The last level is well determined whatever the lifetime. The limit need not be.
        span = record.span
        priors: dict[str, Prior] = {f"{name}.start": self.level, f"{name}.end": self.level}
        if record.is_population and guess.lifetime > record.span:
            span, limit = math.inf, Normal(self.limit(guess.limit > guess.start), READOUT_ERROR)
            priors = {f"{name}.start": self.level, f"{name}.offset": limit}
        end = guess.limit + (guess.start - guess.limit) * math.exp(-span / guess.lifetime)
        start = dict(zip([lifetime, *priors], (guess.lifetime, guess.start, end), strict=True))
        model = IdealDecay(**self.fields(priors, [start]), lifetime=lifetime, span=span)
        return self.problem_of(model, {lifetime: self.lifetime})


class EchoAnalysis(T1Analysis):
    name, result = "echo", "t2echo"

    def limit(self, rises: bool) -> float:
        return 0.5
