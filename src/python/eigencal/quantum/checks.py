"""What a qubit's record cannot tell: a signal in noise, long times, a wrong unit."""

import math

import numpy as np

from eigencal.core.arrays import median, robust_sd
from eigencal.core.checks import Array
from eigencal.core.notices import Notice
from eigencal.core.record import Record
from eigencal.models.base import Outcome
from eigencal.quantum.device.shots import FEWEST_TO_LEARN_NOISE, known_noise, may_be_population

# Times an interval's end, for a power law that bends strongly and for one that is nearly an
# exponential. Most real T1s that are slightly stretched come within these.
_BEYOND, _STRONG_BEND = (0.95, 1.05), 2.1
_EMPTY = 0.09  # A usual readout's error leaves less than this of a population.
_STEEP = 1.15  # The prior gives more than this 6%, so the data must favour it by 15 to one.


NO_FRINGE = Notice(
    "no-signal",
    "No fringe stands out of the noise, so neither its frequency nor its decay is measured, "
    "whatever the intervals say.",
)
NO_DECAY = Notice("no-signal", "No decay stands out of the noise, so its time is not measured.")


def stands_out(y: Array, squares: float, trials: float) -> bool:
    """Whether a fit gains more over a constant than the best of so many trials would on noise."""
    gain = 0.5 * (len(y) - 4) * math.log(max(len(y) * y.var(), 1e-300) / max(squares, 1e-300))
    return gain > math.log(trials) + 6


def curve_stands_out(y: Array, curve: Array, trials: float) -> bool:
    """The curve may be scaled to fit, since a drifting fringe matches it only in part."""
    curve = curve - curve.mean()
    explained = max(curve @ y, 0.0) ** 2 / (curve @ curve + 1e-300)
    return stands_out(y, len(y) * y.var() - explained, trials)


def has_signal(record: Record, residuals: Array, trials: float) -> bool:
    """Few points cannot show their own noise. It is then the stated one, or else left open."""
    if len(record) >= FEWEST_TO_LEARN_NOISE:
        return stands_out(record.y, np.sum(residuals**2), trials)
    if not record.states_noise:
        return True
    per_shot, errors = known_noise(record)
    weights = 1 / (errors**2 + per_shot / 4)
    level = np.average(record.y, weights=weights)
    return bool(0.5 * weights @ ((record.y - level) ** 2 - residuals**2) > math.log(trials) + 6)


def of_few_points(record: Record) -> list[Notice]:
    if len(record) >= FEWEST_TO_LEARN_NOISE or record.states_noise:
        return []
    text = (
        f"{len(record)} points are too few to show their own noise, so the intervals rest on its "
        "prior. State the shots or the errors, or add points."
    )
    return [Notice("short-record", text)]


def of_lifetime(name: str, lifetimes: Array, t: Array, unless_within: float = 0.0) -> list[Notice]:
    if (
        median(lifetimes.ravel()) < 3 * np.ptp(t)
        or lifetimes.std() < unless_within * lifetimes.mean()
    ):
        return []
    text = (
        f"{name} is much longer than the record of {np.ptp(t):.3g} us, so it rests on the priors "
        "and on the decay being exponential. Take it as a bound, and measure for longer."
    )
    return [Notice("short-record", text, (name,))]


def of_tail(name: str, lifetimes: Array, outcome: Outcome) -> list[Notice]:
    """A decay that slows may slow further, as a power law does. Its limit then lies lower."""
    some = slice(None, None, -(-len(outcome.record) // 500))
    t, y, fitted = outcome.record.x[some], outcome.record.y[some], outcome.fitted[0, some]
    first, last = fitted[t.argmin()], fitted[t.argmax()]
    is_unfinished = may_be_population(y) and _EMPTY < (last if last < first else 1 - last) < 0.4
    tame = np.abs(y - fitted) < 4.7 * robust_sd(y - fitted)
    t, y, squares = t[tame], y[tame] - y[tame].mean(), np.sum((y - fitted)[tame] ** 2)
    times, powers = np.median(lifetimes) * np.geomspace(0.8, 3, 60), np.geomspace(0.5, 12, 24)
    shapes = (1 + np.expm1(1 / powers) * t[:, None, None] / times[:, None]) ** -powers
    shapes -= shapes.mean(axis=0)
    left = y @ y - np.einsum("i,ijk", y, shapes) ** 2 / (shapes**2).sum(axis=0)
    time = times[left.min(axis=1).argmin()]
    limit = _BEYOND[int(powers[left.min(axis=0).argmin()] > _STRONG_BEND)]
    gain = 0.5 * len(y) * math.log(squares / max(left.min(), 1e-300) + 1e-300)
    # Most stretched decays fit a power law about as well, so something more must speak for it.
    if gain < (-2 if is_unfinished else 4) or time < limit * np.quantile(lifetimes, 0.975):
        return []
    text = (
        f"the decay is still slowing where the record ends, at {last:.2g}. A power law fits it "
        f"{'better' if gain > 2 else 'as well'}, and gives {name} = {time:.3g} us, which the "
        "interval hardly allows. Add a much longer delay."
    )
    return [Notice("unknown-shape", text)]


def of_steep_relaxation(stretches: Array) -> list[Notice]:
    """Every mixture of rates slows down. Nothing in a qubit makes a T1 speed up."""
    if (stretch := median(np.ravel(stretches))) < _STEEP:
        return []
    text = (
        f"the decay speeds up after its first rows, with a stretch of {stretch:.2g}, "
        "and relaxation does not. Look for a readout that saturates or drifts, short delays that "
        "were not played as asked, or a T1 that changed during the sweep. If this is an echo, fit "
        "it as one."
    )
    return [Notice("unknown-shape", text)]


def of_time_unit(t: Array, finest_step: float = 5e-4) -> list[Notice]:
    if not 0 < t.max() < 0.02 or np.ptp(t) > finest_step * len(t):
        return []
    text = (
        f"The longest delay is {t.max():.3g} us, which looks like seconds. If it is, "
        "every time and frequency here is out by a factor of a million: give the unit, as in "
        'unit="s" or --time-unit s.'
    )
    return [Notice("time-unit", text)]
