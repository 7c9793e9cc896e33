"""A fringe in time: what a Ramsey and an echo under an artificial detuning share."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from eigencal.core.arrays import distinct, median
from eigencal.core.checks import Array
from eigencal.core.notices import Notice
from eigencal.core.priors import Uniform
from eigencal.core.stored import stored
from eigencal.core.text import name_numbers
from eigencal.quantum import checks
from eigencal.quantum.analyses.signal import SIGNAL_FIELDS, Signal, envelope
from eigencal.quantum.analyses.spectrum import Line, best_fitting_lines, near_rates, strongest_lines
from eigencal.quantum.analyses.trials import REACH, BuiltIn, Trial
from eigencal.quantum.frequencies import is_even, of_step

ONE_LINE = ("frequency", "lifetime", "stretch", "cosine", "sine", "offset")
CLOSE = 6.0  # Nats within which trials compete.
_FEW_ROWS = 2  # So few may just be bad, and cannot speak for an alias.
_RIVAL_POWER = 0.6  # Of the strongest line's.


def fringe(
    t: Array,
    lifetime: Any = math.inf,
    stretch: Any = 1.0,
    fast_share: Any = 0.0,
    fast_ratio: Any = 5.0,
    origin: Any = 0.0,
    frequency: Any = 0.0,
    cosine: Any = 0.0,
    sine: Any = 0.0,
    offset: Any = 0.0,
    dispersion: Any = 0.0,
    weight: Any = 0.5,
    splitting: Any = 0.0,
    middle: Any = 1 / 3,
    lag: Any = 0.0,
    baseline: Any = 0.0,
    baseline_time: Any = 1.0,
    stray_share: Any = 0.0,
    stray_line: Any = 0.0,
    span: Any = math.inf,
    start: Any = 0.0,
    end: Any = 0.0,
    *,
    turn: float = 0.0,
) -> Array:
    """offset + envelope · (cosine · cos 2πft + sine · sin 2πft), of one line or of a few that beat.

    Two lines lie `dispersion` either side of the frequency, and the lower has `weight`. Three lie
    `splitting` apart, and the middle one has the share `middle`. With a finite `span`, the readings
    `start` and `end` set `cosine` and `offset`. `turn` advances the phase, as a drift does.
    """

    def swing(t: Any) -> Any:
        def lines(gap: Any, middle: Any) -> Any:
            upper = np.exp(2j * np.pi * gap * (t + lag))
            return middle + (1 - middle) * (weight * upper.conj() + (1 - weight) * upper)

        stray = 1 - stray_share + stray_share * np.exp(2j * np.pi * (stray_line - frequency) * t)
        size = envelope(t, origin, lifetime, stretch, fast_share, fast_ratio)
        line = np.exp(2j * np.pi * frequency * (t - origin))
        return size * line * lines(dispersion, 0.0) * lines(splitting, middle) * stray

    if np.all(np.isfinite(span)):
        last = swing(origin + span)
        cosine = (start - end + sine * last.imag) / (1 - last.real)
        offset = start - cosine
    level = offset + baseline * (1 - np.exp((origin - t) / baseline_time))
    return level + (swing(t) * (cosine - 1j * sine) * np.exp(2j * np.pi * turn)).real


@stored("ideal-fringe", SIGNAL_FIELDS)
@dataclass(frozen=True, kw_only=True)
class Fringe(Signal):
    formula: ClassVar[Any] = fringe
    kernel = 1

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


def fringe_priors(analysis: BuiltIn) -> dict[str, Any]:
    size = Uniform(-REACH * analysis.range, REACH * analysis.range)
    frequency = Uniform(0.0, analysis.sampling_limit)
    return {"frequency": frequency, "cosine": size, "sine": size, "offset": analysis.level}


def lines_in(analysis: BuiltIn, y: Array, count: int) -> list[Line]:
    span, band = analysis.span, analysis.support("frequency")
    lifetimes = (
        2
        * span
        * min(1.5 / analysis.sampling_limit / span, 1 / 8) ** np.array([1, 2 / 3, 1 / 3, 0])
    )
    return strongest_lines(
        analysis.x, y * analysis.weights, (band[0], max(band[1], 1 / span)), lifetimes, count
    )


def one_line(analysis: BuiltIn, frequency: float, lifetime: float, **held: float) -> Trial:
    start = {"frequency": frequency, "lifetime": lifetime, "stretch": 1.0, "offset": analysis.mean}
    exponential = analysis.trial(start | {"cosine": 0.0, "sine": 0.0}, stretch=1.0, **held)
    return analysis.trial(exponential.values, **held)


def one_line_trials(analysis: BuiltIn) -> list[Trial]:
    """From each strong line of the spectrum, best first."""
    # The signal's level is where it ends up, which is not its mean if it hardly swings.
    late = analysis.y[(analysis.x >= median(analysis.x)) & (analysis.weights > 0)]
    lines = lines_in(analysis, analysis.y - late.mean(), 4)
    lines = [each for each in lines if each.power >= _RIVAL_POWER * lines[0].power]
    least = 0.3 / analysis.span  # At zero, nothing tells a descent which way to go.
    starts = [(max(each.frequency, least), each.lifetime) for each in lines] or [
        (least, analysis.span)
    ]
    trials = sorted(one_line(analysis, *each) for each in starts)
    return sorted(trials + _overlooked(analysis, trials))


def _overlooked(analysis: BuiltIn, trials: list[Trial]) -> list[Trial]:
    """Lines that compete with these, and that crowded delays hide from the spectrum."""
    if is_even(analysis.x):
        return []
    span, (low, high), tame = analysis.span, analysis.support("frequency"), analysis.weights > 0
    x, y = analysis.x[tame], analysis.y[tame]
    high = min(high, 1.5 * len(distinct(x)) / span)  # Three times what as many even delays allow.
    if low >= high:
        return []
    # The spectrum's few lifetimes cost a line some of its fit, for which a fifth is allowed.
    needed = len(y) * y.var() - 1.2 * np.sum(analysis.residuals(trials[0])[tame] ** 2)
    found = list(trials)
    for line in best_fitting_lines(x, y, (low, high), span * np.geomspace(0.1, 3, 6), 4):
        if line.power > needed and _is_new(line.frequency, line.lifetime, found, span):
            trial = one_line(analysis, max(line.frequency, 0.3 / span), line.lifetime)
            if _is_new(trial.values["frequency"], trial.values["lifetime"], found, span):
                found.append(trial)
    return [each for each in found[len(trials) :] if each.misfit < trials[0].misfit + CLOSE]


def _is_new(frequency: float, lifetime: float, trials: list[Trial], span: float) -> bool:
    """Whether it falls a quarter turn out of step with each of them while it lasts."""
    gap = min(abs(frequency - each.values["frequency"]) for each in trials)
    return gap * min(lifetime, span) > 0.25


def periods_seen(analysis: BuiltIn, trial: Trial) -> float:
    """Before the fringe has died away or the record ends."""
    lasts = trial.values["lifetime"] * 2.5 ** (1 / max(trial.values["stretch"], 1))
    return trial.values["frequency"] * min(analysis.span, lasts)


def without_aliases(
    analysis: BuiltIn, trials: list[Trial], expected: float
) -> tuple[list[Trial], list[Notice]]:
    """Gives a nearly even sweep the sampling limit of the even one, if the data allow it.

    The frequency's prior then keeps to the aliases that are nearest the `expected` one.
    """
    best, wide = trials[0], analysis.priors["frequency"]
    if is_even(analysis.x) or analysis.name_of("frequency") in analysis.stated:
        return trials, []
    rivals = [each.values["frequency"] for each in trials if each.misfit < best.misfit + CLOSE]
    for rate in near_rates(analysis.x, best.values["lifetime"], 2 * max(*rivals, expected)):
        zone = expected // (rate / 2)
        if all(each // (rate / 2) == zone for each in rivals):
            break
        if rivals[0] // (rate / 2) == zone:  # The chains need only not start at its aliases.
            within = [each for each in trials if each.values["frequency"] // (rate / 2) == zone]
            return within, of_step(rivals[0], float(f"{1 / rate:.3g}"))
        analysis.priors["frequency"] = Uniform(zone * rate / 2, (zone + 1) * rate / 2)
        within = one_line_trials(analysis)
        if within[0].misfit < best.misfit + CLOSE:
            return within, of_step(within[0].values["frequency"], float(f"{1 / rate:.3g}"))
        if (rows := _deciding_rows(analysis, best, within[0])).size:
            text = (
                f"the delays are nearly even, and an alias at {best.values['frequency']:.4g} MHz "
                f"fits better, but only in {name_numbers('row', rows)}, which may just be bad. "
                "Measure with a finer step to settle it."
            )
            return within, [Notice("alias", text)]
        analysis.priors["frequency"] = wide
    return trials, []


def _deciding_rows(analysis: BuiltIn, better: Trial, worse: Trial) -> Array:
    """The few without which the two fit alike, if there are such."""
    weights, least = analysis.weights, analysis.residuals(better) ** 2
    gains = weights * (analysis.residuals(worse) ** 2 - least)
    is_deciding = gains >= np.sort(gains)[-_FEW_ROWS]
    analysis.weights = rest = weights * ~is_deciding
    squares = rest @ analysis.residuals(analysis.trial(worse.values)) ** 2
    analysis.weights = weights
    are_alike = squares < np.exp(2 * CLOSE / rest.sum()) * (rest @ least)
    return analysis.record.rows[is_deciding & are_alike]
