"""The misfit of θ under white noise of the best size, and the descent to its nearest minimum.

The search uses it because it needs neither hyperparameters nor a rank.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.errors import InputError
from eigencal.models.draws import Simulator
from eigencal.native import cpp
from eigencal.problem.problem import Problem
from eigencal.problem.space import THETA, Space
from eigencal.problem.threads import Rows, Threads

# A model, its observations, their weights, and the least and the most that those can scatter.
Part = tuple[Simulator, Array, Array, float, float]


@dataclass(frozen=True)
class Minimum:
    coordinates: Array  # Of θ.
    misfit: float  # Minus the log posterior, in nats, up to a constant.
    curvature: Array  # Gauss-Newton, made definite by the priors' spread.

    def is_close(self, other: "Minimum", of_both: Any = min) -> bool:
        """Within two sds, of either by default."""
        offset = self.coordinates - other.coordinates
        return of_both(float(offset @ each.curvature @ offset) for each in (self, other)) < 4.0


class LeastSquares:
    def __init__(
        self,
        space: Space,
        parts: Sequence[Part],
        jacobians: Sequence[Simulator | None] = (),
        *,
        may_be_rough: bool = False,
    ) -> None:
        self._space, self._parts = space, parts
        theta, self._simulators = space.blocks[THETA], [part[0] for part in parts]
        self.size, self.observations = theta.stop, sum(part[1].size for part in parts)
        bounds = np.array([space.inner_low, space.inner_high, space.spread])[:, theta]
        self.low, self.high, self.spread = bounds
        given = list(jacobians) or [None] * len(parts)
        self._jacobians = given
        self._described = described = [
            (f.for_kernels, y, w, least**2, most**2, jacobian and jacobian.for_kernels)
            for (f, y, w, least, most), jacobian in zip(parts, given, strict=True)
        ]
        self._kernel = cpp.LeastSquares(space.for_kernels, described, bounds)
        self._kernel.may_be_rough = may_be_rough and not all(given)
        self._fail = partial(_fail, [*self._simulators, *given])
        kernel, fail = self._kernel, self._fail
        self._misfits: Callable[[Array], Array] = lambda points: kernel.misfits(points, fail)

    @classmethod
    def of(cls, problem: Problem, threads: Threads | None = None) -> "LeastSquares":
        parts = [
            (
                problem.simulator(name, len(each.record.series)),
                each.record.y,
                *each.search_weights(),
            )
            for name, each in problem.noise_models.items()
        ]
        jacobians = list(map(problem.jacobian, problem.experiments))
        made = cls(
            problem.space,
            parts,
            jacobians,
            may_be_rough=not all(each.is_smooth for each in problem.models),
        )
        # Python is open to Ctrl-C anyway, and takes the largest batches that it is given.
        if threads and not any(each.runs_in_python for each in problem.models):
            first = made._misfits
            of_thread = cache(lambda k: cls.of(problem)._misfits if k else first)
            made._misfits = Rows(threads, of_thread)
        return made

    def check_jacobians(self, point: Array) -> None:
        """A wrong one would stop every descent short of the minimum."""
        if not any(self._jacobians):
            return
        given = self.model_jacobian(point)
        differences = LeastSquares(self._space, self._parts, may_be_rough=True).model_jacobian(
            point
        )
        sizes = np.linalg.norm(differences, axis=1)
        # Differences of a parameter with next to no effect are mostly rounding.
        floor = 1e-4 * (sizes * self.spread).max() / self.spread
        wrong = np.linalg.norm(given - differences, axis=1) > 0.1 * sizes + floor
        if wrong.any():
            raise InputError(
                f'jacobian: the row for "{self._space.unknowns[wrong.argmax()].name}" disagrees '
                "with differences of the model. Correct it, or leave the Jacobian out."
            )

    def point_at(self, values: Mapping[str, float], rest: Array | None = None) -> Array:
        """Coordinates inside the bounds. `rest` has any that are left out."""
        point = [
            rest[index]
            if rest is not None and u.name not in values
            else u.prior.coordinate(np.array(values[u.name]))
            for index, u in enumerate(self._space.unknowns[: self.size])
        ]
        return np.clip(point, self.low, self.high)

    def misfits(self, coordinates: Array) -> Array:
        """For each row; infinite where a prediction is not finite."""
        return self._misfits(coordinates)

    def residuals(self, coordinates: Array) -> Array:
        """Weighted, (rows, observations)."""
        values = self._space.values(coordinates)
        return np.hstack([(f(values) - y.ravel()) * w.ravel() for f, y, w, *_ in self._parts])

    def model_jacobian(self, point: Array) -> Array:
        """(θ, observations)"""
        return self._kernel.jacobian(point, self._fail)

    def descend(self, start: Array, give_up_above: float = math.inf) -> Minimum:
        """It stops early once it plainly cannot get below `give_up_above`."""
        return _minima(self._kernel.descend(start[None], give_up_above, False, self._fail))[0]

    def descend_abreast(self, starts: Array, give_up_above: float = math.inf) -> list[Minimum]:
        """From each row. A model that takes many sets is called for all the descents at once."""
        return _minima(self._kernel.descend(starts, give_up_above, True, self._fail))

    def descend_holding(self, start: Array, index: int) -> Minimum:
        """With this parameter where it starts."""
        bounds = np.array([self.low, self.high, self.spread])
        bounds[:2, index] = np.clip(start[index], self.low[index], self.high[index])
        kernel = cpp.LeastSquares(self._space.for_kernels, self._described, bounds)
        return _minima(kernel.descend(start[None], math.inf, False, self._fail))[0]


def _minima(ends: tuple[Array, Array, Array]) -> list[Minimum]:
    return list(map(Minimum, ends[0], ends[1].tolist(), ends[2]))


def _fail(simulators: Sequence[Simulator | None], status: int, index: int, values: Array) -> None:
    failed = simulators[index]
    assert failed is not None
    failed.fail(status, values)
