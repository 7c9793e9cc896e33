"""Densities from draws: histograms, smoothed by a Gaussian that is reflected at the edges."""

from typing import NamedTuple

import numpy as np

from eigencal.core.checks import Array


class Span(NamedTuple):
    """The range that a quantity is drawn over, in logarithms if it covers decades."""

    low: float
    high: float
    log: bool

    @classmethod
    def of(cls, draws: Array, log: bool | None = None) -> "Span":
        finite = draws[np.isfinite(draws)]
        low, high = np.quantile(finite, [0.001, 0.999]) if finite.size else (0.0, 0.0)
        if log is None:
            # A flat density that reaches zero covers decades too, but is not heaped in the first.
            log = bool(low > 0 and high > 50 * low and np.median(finite) < 0.15 * high)
        return cls(np.log(low), np.log(high), True) if log else cls(low, high, False)

    @property
    def is_point(self) -> bool:
        return self.high - self.low <= 1e-13 * abs(self.high)

    def fractions(self, draws: Array) -> Array:
        with np.errstate(invalid="ignore", divide="ignore"):
            return ((np.log(draws) if self.log else draws) - self.low) / (self.high - self.low)

    def values(self, fractions: Array) -> Array:
        places = self.low + fractions * (self.high - self.low)
        return np.exp(places) if self.log else places


def curve(draws: Array, span: Span, bins: int = 160) -> tuple[Array, Array]:
    """Values, and the density at them: per unit of the logarithm if the span is logarithmic."""
    fractions = span.fractions(draws)
    counts = np.histogram(fractions, bins, (0, 1))[0]
    density = _smoother(fractions, bins, 1 / 5) @ counts * bins / len(draws)
    return span.values(_centres(bins)), density / (span.high - span.low)


def surface(x: Array, y: Array, across: Span, up: Span, bins: int = 40) -> tuple[Array, ...]:
    """A grid, and at each node the probability of the nodes that are less dense."""
    first, second = across.fractions(x), up.fractions(y)
    counts = np.histogram2d(second, first, bins, ((0, 1), (0, 1)))[0]
    # Round smoothing would fatten a thin ridge.
    inside = np.isfinite(first + second)
    thinness = max(1 - np.corrcoef(first[inside], second[inside])[0, 1] ** 2, 0.0) ** 0.5
    rows, columns = (_smoother(each, bins, 1 / 6, thinness) for each in (second, first))
    density = rows @ counts @ columns.T
    ascending = np.sort(density, axis=None)
    below = np.interp(density, ascending, ascending.cumsum() / ascending.sum())
    return across.values(_centres(bins)), up.values(_centres(bins)), below


def _centres(bins: int) -> Array:
    return (np.arange(bins) + 0.5) / bins


def _smoother(fractions: Array, bins: int, power: float, factor: float = 1.0) -> Array:
    """Silverman's width, from the narrowest half of the draws so that two modes stay sharp."""
    ordered = np.sort(fractions[np.isfinite(fractions)])
    half = len(ordered) // 2
    spread = np.min(ordered[half:] - ordered[: len(ordered) - half]) / 1.35
    width = max(1.2 * factor * spread * len(ordered) ** -power, 0.6 / bins)
    x = _centres(bins)
    weights = np.exp(-0.5 * ((x[:, None] - np.array([[x], [-x], [2 - x]])) / width) ** 2).sum(
        axis=0
    )
    return weights / weights.sum(axis=0)
