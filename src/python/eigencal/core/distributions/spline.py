"""Any log density, as polynomial pieces that compiled code can evaluate and a file can hold.

The pieces lie along an axis of *places*, which moves bounds to infinity and draws long tails in. A
power law is a straight line there, so the two outermost pieces are straight, and go on for ever.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.errors import InputError
from eigencal.core.stored import stored

_TERMS = 6  # As in inference.hpp.
_NODES = (1 - np.cos(np.linspace(0, np.pi, _TERMS))) / 2  # Chebyshev's, with the two ends.
_CHECKS = (_NODES[1:] + _NODES[:-1]) / 2
# Tolerances of the log density, in the bulk and far out, and the most pieces. Formulas that lose
# their digits in a tail, and noisy ones, need a later row.
_ATTEMPTS = ((1e-9, 1e-9, 2000), (1e-9, 0.02, 20_000), (1e-6, 0.02, 20_000), (1e-3, 0.02, 20_000))
_FAR_OUT, _MOST_HALVINGS = -25.0, 32
_REACH = 60.0  # In places beyond the bulk, where a tail has long been straight.
_LOWEST = -1e9  # Below this a log density is not followed.
_NEVER = -1e12  # Stands for the logarithm of zero.
_UNDERFLOW = -744.0  # The logarithm of the smallest number.


@stored("spline", "low high centre width edges coefficients")
@dataclass(frozen=True)
class Spline:
    """A place is the logarithm of the distance to each finite bound, with a sign.

    With no bound it is asinh((z − centre) / width), or z itself if the width is zero.
    """

    low: float
    high: float
    centre: float = 0.0
    width: float = 0.0
    edges: tuple[float, ...] = ()
    coefficients: tuple[float, ...] = ()  # Of the place's log density, in the share of each piece.

    def place(self, z: Array) -> Array:
        if self._is_bounded:
            above, below = self._log_distances(z)
            return above - below
        return np.arcsinh((z - self.centre) / self.width) if self.width else z

    def at(self, place: Array) -> Array:
        low, high = self.low, self.high
        if math.isfinite(high - low):
            inside = (high - low) / (1 + np.exp(np.abs(place)))
            return np.where(place < 0, low + inside, high - inside)
        if self._is_bounded:
            return low + np.exp(place) if math.isfinite(low) else high - np.exp(-place)
        return self.centre + self.width * np.sinh(place) if self.width else place

    def log_slope(self, z: Array) -> Array:
        """Of the place against z."""
        if self._is_bounded:
            span, (above, below) = self.high - self.low, self._log_distances(z)
            return (math.log(span) if math.isfinite(span) else 0.0) - above - below
        return -np.log(np.hypot(self.width, z - self.centre)) if self.width else 0 * z

    @property
    def _is_bounded(self) -> bool:
        return math.isfinite(self.low) or math.isfinite(self.high)

    def _log_distances(self, z: Array) -> list[Array]:
        pairs = ((self.low, z - self.low), (self.high, self.high - z))
        return [
            np.log(np.maximum(distance, 0.0)) if math.isfinite(bound) else np.zeros(np.shape(z))
            for bound, distance in pairs
        ]

    @cached_property
    def _masses(self) -> tuple[Array, Array]:
        """Places, and the probability below each."""
        edges, terms = np.array(self.edges), np.reshape(self.coefficients, (-1, _TERMS))
        shares = np.linspace(0, 1, 129)
        logs = terms @ np.vander(shares, _TERMS, increasing=True).T
        rises = np.abs(np.diff(logs)) + 1e-300  # The density is exponential within each step.
        means = np.exp(np.maximum(logs[:, 1:], logs[:, :-1])) * -np.expm1(-rises) / rises
        below = np.cumsum(np.r_[0.0, (means * np.diff(edges)[:, None] / 128).ravel()])
        return np.r_[
            edges[0], (edges[:-1, None] + np.outer(np.diff(edges), shares[1:])).ravel()
        ], below

    @np.errstate(all="ignore")
    def below(self, z: Array) -> Array:
        return np.interp(self.place(z), *self._masses)

    @np.errstate(all="ignore")
    def quantile(self, probability: Array) -> Array:
        places, below = self._masses
        return self.at(np.interp(probability, below, places))

    @np.errstate(all="ignore")
    def fitted(self, log_density: Callable[[Array], Array], bulk: Array) -> "Spline":
        """With pieces that follow `log_density`. `bulk` holds some quantiles, in order."""

        def heights(places: Array) -> tuple[Array, Array]:
            """The places' log densities, and how far rounding alone may have moved them."""
            z = self.at(places)
            raw, slope = log_density(z), self.log_slope(z)
            found = np.where(np.isfinite(raw), np.maximum(raw - slope, _NEVER), _NEVER)
            blur = 4e-16 * np.abs(z) * np.exp(slope)
            steepness = 1 + np.abs(np.gradient(found, axis=-1) / np.gradient(places, axis=-1))
            underflow = np.where(raw > _UNDERFLOW - 2, np.exp(_UNDERFLOW - raw), 0.0)
            return found, blur * np.minimum(steepness, 1 + np.abs(found)) + underflow * underflows

        edges, underflows = self._first_edges(bulk), False
        found = heights(edges)[0]
        underflows = bool((found == _NEVER).any())
        kept = np.flatnonzero(found > _LOWEST)
        if len(kept) < 2:
            raise InputError("its density is zero, or not a number, where its quantiles lie.")
        # A density that ends while it is still high has an edge there, and not a tail.
        first, last = kept[[0, -1]] + np.array([-1, 1]) * (found[kept[[0, -1]]] > -50)
        edges = edges[max(first, 0) : last + 1]
        for attempt in _ATTEMPTS:
            if pieces := _pieces(heights, edges, *attempt):
                edges, terms = _with_tails(*pieces)
                return replace(
                    self, edges=tuple(edges.tolist()), coefficients=tuple(terms.ravel().tolist())
                )
        raise InputError("its density is too rough to follow.")

    def _first_edges(self, bulk: Array) -> Array:
        """Close in the bulk and ever wider beyond, and no nearer to a bound than digits allow."""
        size = np.ptp(bulk)
        low, high = (
            max(min(1e-7 * abs(bound), 1e-4 * size), 1e-13 * abs(bound), 1e-300)
            if math.isfinite(bound)
            else 0.0
            for bound in (self.low, self.high)
        )
        limits = self.place(np.array([self.low + low, self.high - high]))
        limits = np.clip(np.nan_to_num(limits), -690.0, 690.0)
        places = self.place(bulk).clip(*limits)
        step = float(np.clip(np.ptp(places) / 8, 1e-12, 1.0))
        outwards = np.minimum(step * np.sinh(np.arange(0, 35, 0.25)), _REACH)
        edges = np.r_[places[0] - outwards, places, places[-1] + outwards]
        return np.unique(edges.clip(*limits))


def _pieces(
    heights: Callable[[Array], tuple[Array, Array]],
    edges: Array,
    near: float,
    far: float,
    most: int,
) -> tuple[Array, Array] | None:
    """Halves each until it fits, which pins down kinks and jumps too. None if they are too many."""
    shares = np.sort(np.r_[_NODES, _CHECKS])
    starts, widths, done = edges[:-1], np.diff(edges), []
    for halvings in range(_MOST_HALVINGS + 1):
        found, blur = heights(starts[:, None] + np.outer(widths, shares))
        rises = found - found[:, :1]
        terms = np.linalg.solve(np.vander(_NODES, increasing=True), rises[:, ::2].T).T
        errors = np.abs(terms @ np.vander(shares, _TERMS, increasing=True).T - rises)
        tolerance = np.where(found.max(axis=1) < _FAR_OUT, far, near)
        allowed = tolerance * (1 + np.abs(found).min(axis=1)) + 4 * np.nan_to_num(blur).min(axis=1)
        fits = errors.max(axis=1) <= allowed
        terms[:, 0] = found[:, 0]
        if halvings == _MOST_HALVINGS:
            terms[~fits, 1:], fits[:] = 0.0, True
        done.append(np.column_stack([starts, terms])[fits])
        starts, widths = (
            np.r_[starts[~fits], (starts + widths / 2)[~fits]],
            np.tile(widths[~fits] / 2, 2),
        )
        if len(starts) + sum(map(len, done)) > most:
            return None
        if not len(starts):
            break
    rows = np.vstack(done)
    starts, order = np.unique(rows[:, 0], return_index=True)
    return np.r_[starts, edges[-1]], rows[order, 1:]


def _with_tails(edges: Array, terms: Array) -> tuple[Array, Array]:
    """Adds a straight piece at each end, over which the log density falls by 40."""
    ends = np.array([terms[0, 0], terms[-1].sum()])
    falls = np.array([terms[0, 1], -terms[-1] @ np.arange(_TERMS)]) / np.diff(edges)[[0, -1]]
    lengths = 40 / np.clip(falls, 1e-6, 1e12)
    tails = np.zeros((2, _TERMS))
    tails[:, :2] = [[ends[0] - 40, 40], [ends[1], -40]]
    edges = np.r_[edges[0] - lengths[0], edges, edges[-1] + lengths[1]]
    return edges, np.vstack([tails[0], terms, tails[1]])
