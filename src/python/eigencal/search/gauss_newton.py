"""Newton's climb of θ, with the curvature that first derivatives give: Fisher's information.

Unlike second differences of the density, it is not fooled by a ridge that curves, and it bears a
model whose output is rounded. Least squares cannot stand in for it: its differences move one
parameter at a time, and the rounding in them makes a combination that the data leave open seem
measured.
"""

from collections.abc import Callable

import numpy as np

from eigencal.core.checks import Array
from eigencal.problem.space import THETA, Space
from eigencal.search.newton import Newton, Survey

_MOST_GROWTH = 30.0  # Of a width in one step.
_SIXTH_DIFFERENCE = np.sqrt(924.0)  # Of independent errors of unit size.


class GaussNewton(Newton):
    """It works in θ's coordinates, within their bounds. A flat prior counts with its spread."""

    step_lengths, most_steps = np.array([1.0, 0.5, 0.2, 0.05, 0.01]), 40
    least_gain = 0.01  # The tolerance for a smooth model, in nats.

    def __init__(
        self,
        log_densities: Callable[[Array], Array],
        whitened_residuals: Callable[[Array], Array],
        space: Space,
    ) -> None:
        theta = space.blocks[THETA]
        # The differences are long until the model is known to be smooth.
        super().__init__(log_densities, theta, difference=1.0)
        self._residuals, self._knows_roughness = whitened_residuals, False
        self._low, self._high = space.low[theta], space.high[theta]
        self._spread = space.spread[theta]
        self.roughness = 0.0  # Of the log density, from the model's rounding or noise.
        self.slopes = np.zeros((0, 0))  # Of the residuals, a row for each column of the factor.

    def survey(self, position: Array, height: float, factor: Array) -> Survey | None:
        steps = self.difference * np.vstack([factor.T, -factor.T])
        shares = self._room(position, steps)
        positions = self.moved(position, shares[:, None] * steps)
        if not np.isfinite(heights := self.log_densities(positions)).all():
            return None
        forward, backward = np.split(np.column_stack([heights, self._residuals(positions)]), 2)
        slopes = (forward - backward) / (self.difference * shares.reshape(2, -1).sum(0))[:, None]
        if not np.isfinite(slopes).all():
            return None
        whole = np.vstack([slopes[:, 1:].T, factor / self._spread[:, None]])
        _, sizes, axes = np.linalg.svd(whole, full_matrices=False)
        change = axes.T / np.maximum(sizes, 1 / _MOST_GROWTH)
        # A direction that the data leave open gets its own axis, or its curve would spoil all.
        informed = change.T @ slopes[:, 1:]
        change = change @ np.linalg.eigh(informed @ informed.T)[1]
        step, self.slopes = change.T @ slopes[:, 0], change.T @ slopes[:, 1:]
        return factor @ change, step, 0.7 < sizes[-1] <= sizes[0] < 1.4

    def trials(self, position: Array, factor: Array, step: Array) -> Array:
        """What would cross a bound is held on it, with room for a difference to either side."""
        margin = 1e-3 * np.minimum(_given_the_rest(factor), self._spread)
        least, most = np.array([self._low + margin, self._high - margin]) - position[self.block]
        move, held = factor @ step, np.zeros(len(step), bool)
        target, sds = move.copy(), np.linalg.norm(factor, axis=1)
        while (crossing := ~held & ((move < least) | (move > most))).any():
            held |= crossing
            target[crossing] = move.clip(least, most)[crossing]
            missing = (target - factor @ step) / sds
            move = factor @ (step + np.linalg.pinv((factor / sds[:, None])[held]) @ missing[held])
        return self.moved(position, np.outer(self.step_lengths, move).clip(least, most))

    def choose(self, heights: Array, gain: float) -> int | None:
        """Where noise decides which trial is highest, the full step is the better guess."""
        is_tie = heights[0] > heights.max() - min(gain, 0.0) - 3 * self.roughness
        return 0 if is_tie else super().choose(heights, gain)

    def settles(self, position: Array, factor: Array, gain: float, is_steady: bool) -> bool:
        """Near the peak it first measures the roughness, and suits its differences to that."""
        if self._knows_roughness:
            return super().settles(position, factor, gain, is_steady)
        if gain < max(3 * self.roughness, 0.5):
            self.roughness = rough = self._measure_roughness(position, factor)
            self.difference = float(np.clip(30 * np.sqrt(rough), 0.01, max(1.0, 5 * rough)))
            self.tolerance, self._knows_roughness = max(3 * rough, self.least_gain), is_steady
        return False

    def _measure_roughness(self, position: Array, factor: Array) -> float:
        """What sixth differences leave of the residuals (Moré and Wild, 2011)."""
        point, size = position[self.block], len(factor)
        inwards = np.where(self._high - point > point - self._low, 1.0, -1.0)
        line = inwards * _given_the_rest(factor) * np.sqrt(np.linspace(1, 2, size) / size)
        for length in (0.2, 2.0):
            reach = length * line * self._room(position, length * line[None])
            moves = np.outer(np.linspace(0, 1, 8), reach)
            residuals = self._residuals(self.moved(position, moves))
            if np.diff(residuals, axis=0).any(axis=1).all():  # Or else it fell within one rounding.
                break
        left = np.linalg.norm(np.diff(residuals, 6, axis=0), axis=1).mean() / _SIXTH_DIFFERENCE
        return float(left) if np.isfinite(left) else 0.0

    def _room(self, position: Array, steps: Array) -> Array:
        """The share of each row of `steps` that stays well within the bounds."""
        point = position[self.block]
        room = np.where(steps > 0, self._high - point, point - self._low) / np.abs(steps)
        return np.minimum(1.0, 0.9 * np.nanmin(room, axis=1))


def _given_the_rest(factor: Array) -> Array:
    """Each parameter's standard deviation if all the others are held."""
    sds = np.linalg.norm(factor, axis=1)
    return sds / np.linalg.norm(np.linalg.pinv(factor / sds[:, None], 1e-300), axis=0)
