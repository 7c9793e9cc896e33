"""Finds the deep minima of the least-squares misfit, from the priors alone.

An oscillating model has a narrow basin in each frequency, which random starts rarely hit. So the
search sweeps each parameter across its whole prior, and descends from what the sweeps find.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.errors import InputError
from eigencal.inference.problem import Problem
from eigencal.inference.search.least_squares import LeastSquares, Minimum

_FEWEST_CLIMBS, _MOST_CLIMBS = 3, 16
_MOST_SWEEPS = 8
_DIPS_TRIED = 3  # For each parameter, and more while they keep proving deep.
_MOST_MINIMA = 6
_BETWEEN = (0.13, 0.38, 0.53, 0.79)  # Uneven, so as not to land on the aliases of a frequency.
_LOW_BARRIER = 2.0  # Nats that a chain crosses with ease.


def find_minima(problem: Problem, generator: np.random.Generator) -> list[Minimum]:
    """The minima that might hold a share of the posterior, deepest first."""
    return _Search(problem, generator).run()


class _Search:
    def __init__(self, problem: Problem, generator: np.random.Generator) -> None:
        self.problem, self.space, self.generator = problem, problem.space, generator
        self.least_squares = LeastSquares.of(problem)
        self.minima: list[Minimum] = []
        self.explored: list[Minimum] = []
        # Correlated noise makes white noise overstate differences, so the window is generous.
        self.window = 25.0 + 0.02 * problem.offsets[-1]

    def run(self) -> list[Minimum]:
        if not self.least_squares.size:
            return [Minimum(np.zeros(0), 0.0, np.zeros((0, 0)))]
        if guesses := [each for model in self.problem.models for each in model.starting_points()]:
            return list(map(self._as_minimum, guesses))
        self.sweep_sizes = [self._sweep_size(index) for index in range(self.least_squares.size)]
        ends: list[float] = []
        for start in self._starts():
            ends.append(self._climb(start).misfit)
            while self._explore_next():
                pass
            agreeing = sum(end < self.minima[0].misfit + 3.0 for end in ends)
            if len(ends) >= _FEWEST_CLIMBS and agreeing >= 2:
                break
        return self._deep_minima()

    def _as_minimum(self, guess: Mapping[str, float]) -> Minimum:
        fits = self.least_squares
        point = [
            u.prior.coordinate(np.array(guess[u.name])) for u in self.space.unknowns[: fits.size]
        ]
        inside = np.clip(point, fits.low, fits.high)
        return replace(fits.descend(inside, -math.inf), coordinates=inside)

    def _starts(self) -> Array:
        size = self.least_squares.size
        for count in (32 * size, 1024 * size):
            points = self.space.prior_draws(count, self.generator)[:, :size]
            misfits = self.least_squares.misfits(points)
            best = np.argsort(misfits)[:_MOST_CLIMBS]
            if np.isfinite(misfits[best[0]]):
                return points[best[np.isfinite(misfits[best])]]
        raise InputError(
            f"The model gave NaN or infinity at each of {count:,} draws from the priors. "
            "Check the model and the priors."
        )

    def _sweep_size(self, index: int) -> int:
        unknown, experiments = self.space.unknowns[index], self.problem.experiments.values()
        width = np.ptp(unknown.prior.value(unknown.prior.quantile(np.array([1e-3, 1 - 1e-3]))))
        sizes = [12]
        for model, experiment in zip(self.problem.models, experiments, strict=True):
            step = model.resolution(unknown.name, experiment.t)
            if step is None:  # Enough for a frequency whose prior reaches the sampling limit.
                sizes.append(min(max(2 * len(experiment.t), 64), 4096))
            else:
                sizes.append(math.ceil(min(width / step, 2**16)))
        return max(sizes)

    def _sweep(self, point: Array, index: int) -> tuple[Array, Array]:
        """Points across one parameter's prior, the others held, and their misfits."""
        size = self.sweep_sizes[index]
        points = np.tile(point, (size, 1))
        probabilities = (np.arange(size) + self.generator.uniform(0.1, 0.9)) / size
        points[:, index] = self.space.priors[index].quantile(probabilities)
        return points, self.least_squares.misfits(points)

    def _climb(self, start: Array) -> Minimum:
        """Alternate greedy sweeps and descents, until the sweeps find nothing lower."""
        point, misfit = start, self.least_squares.misfits(start[None])[0]
        minimum = None
        for _ in range(_MOST_SWEEPS):
            before = misfit
            # Finest first: a decay time swept at a wrong frequency only hides the fringe.
            for index in np.argsort(self.sweep_sizes, kind="stable")[::-1]:
                points, misfits = self._sweep(point, index)
                if misfits.min() < misfit:
                    point, misfit = points[misfits.argmin()], misfits.min()
            if minimum is not None and misfit > before - 0.5:
                break
            minimum = self._descend(point)
            if self._is_explored(minimum):
                break
            point, misfit = minimum.coordinates, minimum.misfit
        assert minimum is not None
        return minimum

    def _explore_next(self) -> bool:
        """Descend from the other dips in the sweeps through one deep minimum, if any is left."""
        fresh = [each for each in self._deep_minima() if not self._is_explored(each)]
        if not fresh or (len(self.explored) >= _MOST_MINIMA and fresh[0] is not self.minima[0]):
            return False
        minimum = fresh[0]
        self.explored.append(minimum)
        for index in range(self.least_squares.size):
            points, misfits = self._sweep(minimum.coordinates, index)
            own = np.abs(points[:, index] - minimum.coordinates[index]).argmin()
            shallow = 0
            for dip in [dip for dip in _dips(misfits) if abs(dip - own) > 1][: 4 * _DIPS_TRIED]:
                limit = self.minima[0].misfit + self.window
                shallow += self._descend(points[dip], limit).misfit > limit
                if shallow == _DIPS_TRIED:
                    break
        return len(self.explored) < 10 * _MOST_MINIMA

    def _descend(self, start: Array, give_up_above: float = math.inf) -> Minimum:
        minimum = self.least_squares.descend(start, give_up_above)
        in_order = self.space.in_order(minimum.coordinates)
        if not np.allclose(in_order, minimum.coordinates, rtol=1e-14, atol=0):
            minimum = self.least_squares.descend(in_order, give_up_above)
        twins = [other for other in self.minima if self._share_basin(minimum, other)]
        if all(minimum.misfit < twin.misfit for twin in twins):
            others = [other for other in self.minima if not any(other is twin for twin in twins)]
            self.minima = sorted([*others, minimum], key=lambda each: each.misfit)
        return minimum

    def _is_explored(self, minimum: Minimum) -> bool:
        return any(self._share_basin(minimum, other) for other in self.explored)

    def _share_basin(self, first: Minimum, second: Minimum) -> bool:
        """Close together, or deep with no barrier between, as along an uninformed parameter."""
        if first.is_close(second):
            return True
        higher = max(first.misfit, second.misfit)
        if higher > self.minima[0].misfit + self.window:
            return False
        between = first.coordinates + np.outer(_BETWEEN, second.coordinates - first.coordinates)
        return bool(self.least_squares.misfits(between).max() < higher + _LOW_BARRIER)

    def _deep_minima(self) -> list[Minimum]:
        limit = self.minima[0].misfit + self.window
        return [minimum for minimum in self.minima if minimum.misfit <= limit][:_MOST_MINIMA]


def _dips(misfits: Array) -> list[int]:
    """Where a sweep has local minima, lowest first."""
    walled = np.concatenate([[np.inf], misfits, [np.inf]])
    dips = np.flatnonzero((misfits < walled[:-2]) & (misfits <= walled[2:]))
    return dips[np.argsort(misfits[dips])].tolist()
