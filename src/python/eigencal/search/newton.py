"""Climbs a log density by Newton's method, with derivatives from batches of differences.

Every difference runs along an axis of the latest Gaussian, and is sized by it, so no offset or unit
matters.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from eigencal.core.checks import Array

_LONGEST_STEP = 10.0  # In standard deviations.
_FLATTEST = 0.25  # One step can at most double the width of the Gaussian.
_MOST_ROUNDS = 6

# A new factor, the step to the peak along its columns, and whether the factor has changed little.
Survey = tuple[Array, Array, bool]


@dataclass
class Newton:
    """Climbs one block of a position. A subclass may survey the curvature in another way."""

    log_densities: Callable[[Array], Array]  # Of rows of whole positions.
    block: slice
    difference: float = 0.5  # In standard deviations. Long ones see past a model's roughness.
    tolerance: float = 0.05  # In nats, of a gain that counts as none.
    patience: float = math.inf  # After this many steps in a row with no gain, it gives up.
    cheap_steps: int = 0  # After each survey, by the gradient alone. They spare further surveys.

    step_lengths, most_steps = np.array([2.0, 1.0, 0.5, 0.2, 0.05, 0.01]), 20
    is_settled = True  # Whether the latest climb ended at a peak.

    def climb(self, position: Array, whole_factor: Array) -> None:
        """Improves, in place, a guess of the peak and of the factor of its covariance."""
        factor = whole_factor[self.block, self.block]
        if not len(factor):
            return
        height, idle, self.is_settled = float(self.log_densities(position[None])[0]), 0, False
        for _ in range(self.most_steps if np.isfinite(height) else 0):
            if (survey := self.survey(position, height, factor)) is None:
                factor = factor / 3
                continue
            factor, step, is_steady = survey
            step *= min(1.0, _LONGEST_STEP / (math.sqrt(step @ step) + 1e-300))
            trials = self.trials(position, factor, step)
            heights = self.log_densities(trials)
            gain = heights.max() - height
            if (best := self.choose(heights, gain)) is not None:
                position[:], height = trials[best], float(heights[best])
            self.is_settled = self.settles(position, factor, gain, is_steady)
            idle = idle + 1 if gain < self.tolerance else 0
            if self.is_settled or idle == self.patience:
                break
            height = self._follow_gradient(position, height, factor)
        whole_factor[self.block, self.block] = factor

    def _follow_gradient(self, position: Array, height: float, factor: Array) -> float:
        for _ in range(self.cheap_steps):
            steps = self.difference * np.vstack([factor.T, -factor.T])
            forward, backward = self.log_densities(self.moved(position, steps)).reshape(2, -1)
            step = (forward - backward) / (2 * self.difference)
            if not self.tolerance / 10 < step @ step < _LONGEST_STEP**2:
                break
            trials = self.trials(position, factor, step)
            if not (heights := self.log_densities(trials)).max() > height:
                break
            position[:], height = trials[heights.argmax()], float(heights.max())
        return height

    def survey(self, position: Array, height: float, factor: Array) -> Survey | None:
        """By second differences. None if the density ends nearby."""
        steps, size = self.difference * factor.T, len(factor)
        rows, columns = _pairs(size)
        moves = np.concatenate([steps, steps[rows] + steps[columns]])
        rises = self.log_densities(self.moved(position, np.concatenate([moves, -moves]))) - height
        if not np.isfinite(rises).all():
            return None
        forward, backward = rises.reshape(2, -1)
        gradient, second = (forward - backward)[:size] / 2, forward + backward
        hessian = np.diag(second[:size])
        hessian[rows, columns] = hessian[columns, rows] = (
            second[size:] - second[rows] - second[columns]
        ) / 2
        curvatures, axes = np.linalg.eigh(-hessian / self.difference**2)
        change = axes / np.sqrt(np.maximum(np.abs(curvatures), _FLATTEST))
        is_steady = curvatures.min() > 0.4 and curvatures.max() < 2.5
        return factor @ change, change.T @ gradient / self.difference, is_steady

    def trials(self, position: Array, factor: Array, step: Array) -> Array:
        return self.moved(position, self.step_lengths[:, None] * (factor @ step))

    def choose(self, heights: Array, gain: float) -> int | None:
        return int(heights.argmax()) if gain > 0 else None

    def settles(self, position: Array, factor: Array, gain: float, is_steady: bool) -> bool:
        return bool(is_steady and gain < self.tolerance)

    def moved(self, position: Array, moves: Array) -> Array:
        """A row for each move of the block."""
        positions = position[None].repeat(len(moves), axis=0)
        positions[:, self.block] += moves
        return positions


def climb_in_turn(
    position: Array,
    factor: Array,
    turns: tuple[Sequence[Newton], Sequence[Newton]],
    move_to: Callable[[Array], float],
    least_gain: float,
) -> float:
    """Climbs two groups of blocks in place, and returns the log density that it reaches.

    `move_to` gives a position's log density, and spares later trials what they share with it.
    """
    height = move_to(position)
    for _ in range(_MOST_ROUNDS):
        for group in turns:
            before = height
            for each in group:
                each.climb(position, factor)
                height = move_to(position)
        # While the second group gains little, the first has no reason to move again.
        if not height - before > least_gain:
            break
    return height


@lru_cache(8)
def _pairs(size: int) -> Any:
    return np.triu_indices(size, 1)
