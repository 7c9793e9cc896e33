"""A fringe in time: what a Ramsey and an echo under an artificial detuning share."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from eigencal.core.arrays import median
from eigencal.core.checks import Array
from eigencal.core.notices import Notice
from eigencal.core.priors import Uniform
from eigencal.core.stored import stored
from eigencal.quantum import checks
from eigencal.quantum.analyses.base import REACH, Analysis, Trial
from eigencal.quantum.analyses.signal import SIGNAL_FIELDS, Signal
from eigencal.quantum.analyses.spectrum import Line, strongest_lines

ONE_LINE = ("frequency", "lifetime", "stretch", "cosine", "sine", "offset")
_RIVAL_POWER = 0.6  # Of the strongest line's.


@stored("ideal-fringe", SIGNAL_FIELDS)
@dataclass(frozen=True, kw_only=True)
class Fringe(Signal):
    form = "fringe"

    def notices(self, draws: Mapping[str, Array], t: Array) -> list[Notice]:
        (lifetime,) = self.terms("lifetime")
        return checks.of_lifetime(lifetime, draws[lifetime], t, unless_within=0.2)

    def shapes(self, draws: Mapping[str, Array]) -> dict[str, dict[str, Any]]:
        two, three, stray, relaxes = (
            self.value(k, draws) != 0
            for k in ("dispersion", "splitting", "stray_share", "baseline")
        )
        return super().shapes(draws) | {
            "lines": {
                "one": np.logical_not(two | three | stray),
                "a stray one": stray & ~np.array(two | three),
                "two": two & ~np.array(three),
                "three": three,
            },
            "baseline": {"flat": np.logical_not(relaxes), "relaxing": relaxes},
        }


def fringe_priors(analysis: Analysis) -> dict[str, Any]:
    size = Uniform(-REACH * analysis.range, REACH * analysis.range)
    frequency = Uniform(0.0, analysis.sampling_limit)
    return {"frequency": frequency, "cosine": size, "sine": size, "offset": analysis.level}


def lines_in(analysis: Analysis, y: Array, count: int) -> list[Line]:
    span, band = analysis.span, analysis.support("frequency")
    lifetimes = (
        2
        * span
        * min(1.5 / analysis.sampling_limit / span, 1 / 8) ** np.array([1, 2 / 3, 1 / 3, 0])
    )
    return strongest_lines(
        analysis.x, y * analysis.weights, (band[0], max(band[1], 1 / span)), lifetimes, count
    )


def one_line(analysis: Analysis, frequency: float, lifetime: float, **held: float) -> Trial:
    start = {"frequency": frequency, "lifetime": lifetime, "stretch": 1.0, "offset": analysis.mean}
    exponential = analysis.trial(start | {"cosine": 0.0, "sine": 0.0}, stretch=1.0, **held)
    return analysis.trial(exponential.values, **held)


def one_line_trials(analysis: Analysis) -> list[Trial]:
    """From each strong line of the spectrum, best first."""
    # The signal's level is where it ends up, which is not its mean if it hardly swings.
    late = analysis.y[(analysis.x >= median(analysis.x)) & (analysis.weights > 0)]
    lines = lines_in(analysis, analysis.y - late.mean(), 4)
    lines = [each for each in lines if each.power >= _RIVAL_POWER * lines[0].power]
    least = 0.3 / analysis.span  # At zero, nothing tells a descent which way to go.
    starts = [(max(each.frequency, least), each.lifetime) for each in lines] or [
        (least, analysis.span)
    ]
    return sorted((one_line(analysis, *each) for each in starts), key=lambda each: each.misfit)


def periods_seen(analysis: Analysis, trial: Trial) -> float:
    """Before the fringe has died away or the record ends."""
    lasts = trial.values["lifetime"] * 2.5 ** (1 / max(trial.values["stretch"], 1))
    return trial.values["frequency"] * min(analysis.span, lasts)
