"""The unknowns of a calibration, and the three ways in which they are written.

*Values* are in the user's units, fixed entries included: θ, then each experiment's α. The sampled
entries also have *coordinates*, in which their priors are flat or normal, and *positions*, which
spread bounded coordinates over the whole line. Block 0 of these is θ; block 1 + e is the α of
experiment e.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.priors import CoordinatePrior, Scale

THETA = 0


class Unknown(NamedTuple):
    name: str
    prior: CoordinatePrior
    slot: int  # Its place among the values.
    block: int


class Space:
    def __init__(
        self,
        blocks: Sequence[dict[str, CoordinatePrior | float]],
        ordered: Sequence[tuple[str, str]],
    ) -> None:
        self.names: list[str] = []
        self.fixed, self.unknowns = dict[str, float](), list[Unknown]()
        for index, block in enumerate(blocks):
            for name, setting in block.items():
                if isinstance(setting, CoordinatePrior):
                    self.unknowns.append(Unknown(name, setting, len(self.names), index))
                else:
                    self.fixed[name] = setting
                self.names.append(name)
        owners = [unknown.block for unknown in self.unknowns]
        self.value_blocks = _slices(map(len, blocks))
        self.blocks = _slices(map(owners.count, range(len(blocks))))
        # Of the blocks in which something is sampled: each experiment's α, and then θ.
        self.scan_order = sorted(set(owners), reverse=True)
        sampled = [unknown.name for unknown in self.unknowns]
        self.ordered = [
            (sampled.index(first), sampled.index(second))
            for first, second in ordered
            if first in sampled and second in sampled
        ]
        self.priors = [unknown.prior for unknown in self.unknowns]
        self.low = np.array([prior.low for prior in self.priors])
        self.high = np.array([prior.high for prior in self.priors])
        self.spread = np.array([prior.spread for prior in self.priors])
        self._template = np.array([self.fixed.get(name, math.nan) for name in self.names])
        self._slots = np.array([unknown.slot for unknown in self.unknowns], int)
        # Models often divide by a parameter whose prior starts at zero: stay off the bounds.
        margin = 1e-12 * self.spread
        self.inner_low = np.nextafter(self.low + margin, np.inf)
        self.inner_high = np.nextafter(self.high - margin, -np.inf)
        described = [(each.slot, *each.prior) for each in self.unknowns]
        self.for_kernels = (described, self._template)

    @property
    def size(self) -> int:
        return len(self.unknowns)

    def values(self, coordinates: Array) -> Array:
        """(..., size) to (..., len(names)). Given only θ's coordinates, α is left as NaN."""
        values = np.empty((*coordinates.shape[:-1], len(self.names)))
        values[...] = self._template
        values[..., self._slots[: coordinates.shape[-1]]] = coordinates
        for index, unknown in enumerate(self.unknowns[: coordinates.shape[-1]]):
            if unknown.prior.scale != Scale.LINEAR:
                values[..., unknown.slot] = unknown.prior.value(_column(coordinates, index))
        return values

    def values_of(self, draws: Mapping[str, Array]) -> Array:
        """Every draw of all chains as a row of values."""
        values = self.values(np.zeros((draws[self.unknowns[0].name].size, 0)))
        for unknown in self.unknowns:
            values[:, unknown.slot] = draws[unknown.name].ravel()
        return values

    def coordinates(self, positions: Array) -> Array:
        low, high = self.low[: positions.shape[-1]], self.high[: positions.shape[-1]]
        if np.isfinite(high - low).all():
            return low + (high - low) / (1 + np.exp(-positions))
        with np.errstate(all="ignore"):
            falling = np.exp(-positions)
            ways = [
                positions,
                low + np.exp(positions),
                high - falling,
                low + (high - low) / (1 + falling),
            ]
        return np.choose(np.isfinite(low) + 2 * np.isfinite(high), ways)

    def positions(self, coordinates: Array) -> Array:
        size = coordinates.shape[-1]
        inside = np.clip(coordinates, self.inner_low[:size], self.inner_high[:size])
        low, high = self.low[:size], self.high[:size]
        unbounded = np.log(np.where(np.isfinite(low), inside - low, 1.0))
        unbounded -= np.log(np.where(np.isfinite(high), high - inside, 1.0))
        return np.where(np.isfinite(low) | np.isfinite(high), unbounded, inside)

    def slopes(self, positions: Array) -> Array:
        """Of the coordinates against the positions."""
        low, high = self.low[: positions.shape[-1]], self.high[: positions.shape[-1]]
        between = (high - low) / (2 + 2 * np.cosh(positions))
        one_sided = np.exp(np.where(np.isfinite(low), positions, -positions))
        bounds = np.isfinite(low).astype(int) + np.isfinite(high)
        return np.choose(bounds, [np.ones_like(positions), one_sided, between])

    def plausible_range(self, name: str) -> tuple[float, float]:
        """The values that the prior allows. Any at all, if there is no such entry."""
        if name in self.fixed:
            return self.fixed[name], self.fixed[name]
        found = (each.prior.plausible_range() for each in self.unknowns if each.name == name)
        return next(found, (-math.inf, math.inf))

    def quantiles(self, probabilities: Array) -> Array:
        """The coordinates at these probabilities of the priors, (..., size) or θ's part."""
        coordinates = np.empty_like(probabilities)
        for index in range(probabilities.shape[-1]):
            coordinates[..., index] = self.priors[index].quantile(_column(probabilities, index))
        return coordinates

    def prior_draws(self, count: int, generator: np.random.Generator) -> Array:
        """Coordinates of a Latin hypercube over the priors, (count, size)."""
        strata = generator.permuted(np.tile(np.arange(count), (self.size, 1)), axis=1).T
        return self.in_order(self.quantiles((strata + generator.random(strata.shape)) / count))

    def in_order(self, coordinates: Array) -> Array:
        """With the members of each interchangeable pair swapped where the first is larger."""
        coordinates = coordinates.copy()
        for pair in self.ordered:
            values = np.sort([self.priors[i].value(_column(coordinates, i)) for i in pair], axis=0)
            for index, value in zip(pair, values, strict=True):
                coordinates[..., index] = self.priors[index].coordinate(value)
        return coordinates


def _column(array: Array, index: int) -> Array:
    """A copy. NumPy 1.26 rounds exp and log of a strided view by where it lies in memory."""
    return array[..., index].copy()


def _slices(sizes: Iterable[int]) -> list[slice]:
    return [slice(*ends) for ends in pairwise(accumulate(sizes, initial=0))]
