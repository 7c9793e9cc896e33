"""How much room the priors leave a search, which sets all of its effort.

As one parameter crosses its prior, the predictions trace a curve. While that turns by less than a
radian, the misfit along it has one minimum. So room is counted in radians: none for an amplitude,
however wide its prior, next to none under a narrow prior, and hundreds for a frequency.
"""

import math

import numpy as np

from eigencal.core.checks import Array
from eigencal.problem.problem import Problem
from eigencal.search.least_squares import LeastSquares

_TURN_OF_STEP = 0.9  # In radians: that of a fringe, swept in quarters of its line's width.
_FEWEST_STEPS, _FEWEST_STATED = 8, 12


class Room:
    """It grows with every point at which it is measured. A model may state it instead."""

    def __init__(self, problem: Problem, fits: LeastSquares) -> None:
        self._fits, self._priors, self.is_stated = fits, problem.space.priors, True
        self._finest = np.array([self._most_steps(problem, index) for index in range(fits.size)])
        self.turns = np.zeros(fits.size) if not self.is_stated else _TURN_OF_STEP * self._finest
        self.linear: list[int] = []

    @property
    def steps(self) -> list[int]:
        """Of a sweep across each prior. A descent finds a linear parameter with none."""
        steps = np.clip(np.ceil(self.turns / _TURN_OF_STEP), _FEWEST_STEPS, self._finest)
        steps[self.linear] = 0
        return (self._finest if self.is_stated else steps.astype(int)).tolist()

    @property
    def bits(self) -> float:
        """Two to this power is about the number of places in which a minimum can hide."""
        return float(np.log2(1 + self.turns).sum())

    @property
    def rates(self) -> Array:
        """The turn for a unit of each coordinate."""
        return self.turns / (math.sqrt(12) * self._fits.spread)

    def sweep(
        self, point: Array, index: int, steps: int, generator: np.random.Generator
    ) -> tuple[Array, Array]:
        """Points across one parameter's prior, the others held, and their misfits."""
        points = point[None].repeat(steps, axis=0)
        probabilities = (np.arange(steps) + generator.uniform(0.1, 0.9)) / steps
        points[:, index] = self._priors[index].quantile(probabilities)
        return points, self._fits.misfits(points)

    def measure(self, point: Array) -> None:
        """By the second difference of the predictions over the first, at the finest step."""
        fits = self._fits
        curved = [index for index in range(fits.size) if index not in self.linear]
        if self.is_stated or not curved:
            return
        step = math.sqrt(12) * fits.spread / self._finest
        steps = np.diag(np.where(point - fits.low > fits.high - point, -step, step))[curved]
        found = fits.residuals(np.vstack([point, point + steps, point + 2 * steps]))
        near, far = found[1:].reshape(2, len(curved), -1)
        first, second = near - found[0], far - near
        turns = np.sqrt(np.square(second - first).sum(axis=1) / np.square(first).sum(axis=1))
        # A parameter that has no effect here, or no finite one, may have any elsewhere.
        turns = np.fmin(turns, _TURN_OF_STEP) * self._finest[curved]
        self.turns[curved] = np.maximum(self.turns[curved], turns)

    def _most_steps(self, problem: Problem, index: int) -> int:
        unknown, counts = problem.space.unknowns[index], [_FEWEST_STATED]
        for each in problem.noise_models.values():
            step = each.model.resolution(unknown.name, each.record.x)
            if step is None:  # Enough for a frequency whose prior reaches the sampling limit.
                counts.append(min(max(2 * len(each.record), 64), 4096))
                self.is_stated = False
            else:
                ends = unknown.prior.value(unknown.prior.quantile(np.array([1e-3, 1 - 1e-3])))
                counts.append(math.ceil(min(np.ptp(ends) / step, 2**16)))
        return max(counts)
