"""Close minima in a row, which a fringe has if its times have a gap: each fits one more cycle in.

They can be far closer than a sweep's steps, which are limited by the number of points. But at any
one of them, the predictions show how fast they turn, and whether they soon come back.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eigencal.core.arrays import conditional_sds
from eigencal.core.checks import Array
from eigencal.search.least_squares import LeastSquares, Minimum
from eigencal.search.room import Room

_TURN_OF_STEP, _REACH = 0.75, 12  # In radians, and in steps: about a cycle and a half.
# Shares of the greatest squared distance so far. An even record's side lobe comes back to 0.7, and
# matters only if the sweeps were coarse.
_RETURN, _ANY_RETURN = 0.5, 0.99
_FIRST_STEP = 0.05  # In sds. Teeth can be closer than one, if a far point sits on a crest.
_COARSE = 3.0  # Times the fine step. A sweep with longer steps than that can pass over a minimum.
_FEWEST_STEPS, _MOST_STEPS, _MOST_VALUES = 2**7, 2**15, 2**26  # To each side, in a long sweep.


class Comb(NamedTuple):
    parameter: int
    step: float  # Fine enough to show every tooth.

    def sweep(self, fits: LeastSquares, point: Array, is_long: bool) -> tuple[Array, Array]:
        """Points as far as the next teeth, or over the prior if work allows, and their misfits."""
        index, reach = self.parameter, _REACH
        if is_long:
            most = np.clip(_MOST_VALUES // fits.observations, _FEWEST_STEPS, _MOST_STEPS)
            reach = max(reach, int(min(most, 4 * fits.spread[index] / self.step)))
        values = point[index] + self.step * np.arange(-reach, reach + 1)
        values = np.unique(values.clip(fits.low[index], fits.high[index]))
        points = point[None].repeat(len(values), axis=0)
        points[:, index] = values
        return points, fits.misfits(points)


def narrowed(minimum: Minimum, combs: list[Comb]) -> Minimum:
    """To one tooth at most. Its curvature comes from slopes, and so misses a point on a crest."""
    curvature = minimum.curvature.copy()
    for index, step in combs:
        curvature[index, index] = max(curvature[index, index], step**-2)
    return replace(minimum, curvature=curvature)


def combs_at(minimum: Minimum, fits: LeastSquares, room: Room) -> list[Comb]:
    point, combs = minimum.coordinates, []
    above, below, widths = fits.high - point, point - fits.low, np.sqrt(12) * fits.spread
    inwards = np.diag(np.where(above > below, 1.0, -1.0))
    longest = np.minimum(np.maximum(above, below), widths) / _REACH
    steps = np.fmin(_FIRST_STEP * conditional_sds(minimum.curvature), longest)
    left, sweep_steps = [k for k in range(fits.size) if k not in room.linear], room.steps
    # A few short steps measure the turn. A whole reach checks it, since rounding can spoil that.
    for count in (3, _REACH, _REACH, _REACH):
        if not left:
            break
        moves = np.arange(1, count + 1)[:, None] * (steps * inwards)[left, None]
        points = np.vstack([point, *(point + moves)]).clip(fits.low, fits.high)
        found = fits.residuals(points)
        paths = (found[1:] - found[0]).reshape(len(left), count, -1)
        for index, path in zip(list(left), paths, strict=True):
            step = steps[index] * _TURN_OF_STEP / _turn(path)
            if count == _REACH and 0.6 < steps[index] / np.fmin(step, longest[index]) < 1.6:
                left.remove(index)
                distances = np.square(path).sum(axis=1)
                nearest = np.fmin.reduce(distances / np.maximum.accumulate(distances))
                is_coarse = widths[index] > _COARSE * steps[index] * sweep_steps[index]
                if nearest < (_ANY_RETURN if is_coarse else _RETURN):
                    combs.append(Comb(index, float(steps[index])))
            elif not 0 < step < 2 * longest[index]:  # The prior has no room for a cycle.
                left.remove(index)
            steps[index] = np.fmin(step, longest[index])
    return combs


def _turn(path: Array) -> float:
    """In each step from zero. Third differences over first give a wave's, whatever its phase."""
    first = np.diff(path, axis=0, prepend=0.0)
    return np.sqrt(np.linalg.norm(np.diff(first, 2, axis=0)) / np.linalg.norm(first[1:-1]))
