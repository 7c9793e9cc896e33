"""What a qubit's record cannot tell: a signal in noise, long times, a wrong unit."""

import math

import numpy as np

from eigencal.core.arrays import median, point_scatter, robust_sd
from eigencal.core.checks import Array
from eigencal.core.notices import Notice
from eigencal.models.base import Outcome

# Times an interval's end, for a power law that bends strongly and for one that is nearly an
# exponential. Most real T1s that are slightly stretched come within these.
_BEYOND, _STRONG_BEND = (0.95, 1.05), 2.1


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


def of_shape(sizes: Array, lengths: Array, t: Array, residuals: Array) -> list[Notice]:
    """A discrepancy of these sizes and lengths hides a wrong shape from the residuals' tests."""
    step = np.median(np.diff(np.unique(t)))
    if np.quantile(sizes, 0.025) < 0.8 * point_scatter(residuals) or np.median(lengths) < step:
        return []
    text = (
        "the signal departs smoothly from every shape that is built in. The intervals allow for "
        "that only roughly, so look at the plot of the data."
    )
    return [Notice("unknown-shape", text)]


def of_tail(name: str, lifetimes: Array, outcome: Outcome) -> list[Notice]:
    """A decay that slows may slow further, as a power law does. Its limit then lies lower."""
    some = slice(None, None, -(-len(outcome.record) // 500))
    t, y, fitted = outcome.record.x[some], outcome.record.y[some], outcome.fitted[0, some]
    tame = np.abs(y - fitted) < 4.7 * robust_sd(y - fitted)
    t, y, squares = t[tame], y[tame] - y[tame].mean(), np.sum((y - fitted)[tame] ** 2)
    times, powers = np.median(lifetimes) * np.geomspace(0.8, 3, 60), np.geomspace(0.5, 12, 24)
    shapes = (1 + np.expm1(1 / powers) * t[:, None, None] / times[:, None]) ** -powers
    shapes -= shapes.mean(axis=0)
    left = y @ y - np.einsum("i,ijk", y, shapes) ** 2 / (shapes**2).sum(axis=0)
    time = times[left.min(axis=1).argmin()]
    limit = _BEYOND[int(powers[left.min(axis=0).argmin()] > _STRONG_BEND)]
    if left.min() > squares * (1 + 4 / len(y)) or time < limit * np.quantile(lifetimes, 0.975):
        return []
    text = (
        f"the decay is still slowing where the record ends. A power law fits it as well, and gives "
        f"{name} = {time:.3g} us, which the interval hardly allows. Add a much longer delay."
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
