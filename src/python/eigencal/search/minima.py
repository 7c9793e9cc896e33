"""Finds the deep minima of the least-squares misfit, from the priors alone.

An oscillating model has a narrow basin in each frequency, which random starts rarely hit. So the
search sweeps each parameter across its whole prior, and descends from what the sweeps find.
"""

import itertools
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eigencal.core.arrays import conditional_sds
from eigencal.core.checks import Array
from eigencal.core.errors import InputError
from eigencal.core.notices import Notice
from eigencal.problem.problem import Problem
from eigencal.problem.threads import Threads
from eigencal.search.least_squares import LeastSquares, Minimum
from eigencal.search.structure import (
    exchangeable_parts,
    linear_parameters,
    rearranged,
    solve_linear,
)

_FEWEST_CLIMBS, _MOST_CLIMBS = 3, 16
_MOST_SWEEPS = 8
_DIPS_TRIED = 3  # For each parameter, and more while they keep proving deep.
_MOST_EXPLORED = 6
_MOST_MINIMA = 48
_HEAVY = 10.0  # Nats above the deepest, within which minima are kept though not explored.
_AGREE = 1.0  # Nats between two ends that count as the same depth.
_MOST_LABELLINGS = 24  # Those of four like parts.
_FEWEST_RESEATS = 6
_LINEAR_SWEEP = 12
_COARSE_SWEEP = 32
MANY_PARAMETERS = 12  # Beyond this, work that grows as their square is left out.
# Of the starts spread over magnitudes, from NIST's problems in boxes up to 300 times too wide.
_SCATTERED_EACH, _MOST_SCATTERED, _ENOUGH_AGREEING, _DECADES = 3, 400, 10, 4.0
_BETWEEN = (0.13, 0.38, 0.53, 0.79)  # Uneven, so as not to land on the aliases of a frequency.
_LOW_BARRIER = 2.0  # Nats that a chain crosses with ease.


_UNSURE = Notice(
    "search-unsure",
    "No two starts of the search agreed on the best fit, so a better one may lie elsewhere. "
    "Narrow the priors, and see whether another seed gives the same answer.",
)
_ONE_LABELLING = Notice(
    "one-labelling",
    "The model has like parts, such as peaks, that can be exchanged in too many ways to list. "
    "The fit describes one labelling of them. To choose it, give each part its own priors.",
)


class Found(NamedTuple):
    minima: list[Minimum]  # Those that might hold a share of the posterior, deepest first.
    notices: list[Notice]


def find_minima(
    problem: Problem, generator: np.random.Generator, threads: Threads | None = None
) -> Found:
    search = _Search(problem, generator, threads)
    return Found(search.run(), search.notices)


class _Search:
    def __init__(
        self, problem: Problem, generator: np.random.Generator, threads: Threads | None
    ) -> None:
        self.problem, self.space, self.generator = problem, problem.space, generator
        self.least_squares = LeastSquares.of(problem, threads)
        self.minima: list[Minimum] = []
        self.explored: list[Minimum] = []
        self.notices: list[Notice] = []
        self.ends: list[float] = []  # The misfit that each independent start led to.
        self.linear: list[int] = []
        self.families: list[Array] = []
        # Correlated noise makes white noise overstate differences, so the window is generous.
        self.window = 25.0 + 0.02 * problem.offsets[-1]

    def run(self) -> list[Minimum]:
        if not self.least_squares.size:
            return [Minimum(np.zeros(0), 0.0, np.zeros((0, 0)))]
        if guesses := [each for model in self.problem.models for each in model.starting_points()]:
            return list(map(self._as_minimum, guesses))
        fits, starts = self.least_squares, self._starts()
        # A model that states its resolution is covered by the sweeps. Any other is probed.
        is_unknown = any(
            each.model.resolution(unknown.name, each.record.x) is None
            for each in self.problem.noise_models.values()
            for unknown in self.space.unknowns[: fits.size]
        )
        if is_unknown:
            self.linear = linear_parameters(fits, starts[0], starts[-1])
        self.sweep_sizes = [self._sweep_size(index) for index in range(fits.size)]
        is_large = is_unknown and fits.size > MANY_PARAMETERS
        self.is_large = is_large
        if is_large:
            self.families = exchangeable_parts(self.space, fits, starts[0])
        for start in starts:
            end = self._climb(start)
            if is_unknown and not self.families and not self.space.ordered:
                self.families = exchangeable_parts(self.space, fits, end.coordinates)
            self.ends.append(self._reseat(end).misfit)
            while not is_large and self._explore_next():
                pass
            if len(self.ends) >= (2 if is_large else _FEWEST_CLIMBS) and self._agreeing(3.0) >= 2:
                break
        if not is_unknown:
            return self._deep_minima()
        fits.check_jacobians(self.minima[0].coordinates)
        if not is_large:
            self._scatter()
            self._reseat(self.minima[0])
        if self._agreeing(3.0) < 2:
            self.notices.append(_UNSURE)
        if math.prod(math.factorial(len(each)) for each in self.families) > _MOST_LABELLINGS:
            self.notices.append(_ONE_LABELLING)
            return self.minima[:1]
        while not is_large and self._explore_next():
            pass
        self._add_images()
        heavy = sum(each.misfit < self.minima[0].misfit + _HEAVY for each in self.minima)
        return self.minima[: min(max(heavy, len(self._deep_minima())), _MOST_MINIMA)]

    def _agreeing(self, within: float) -> int:
        return sum(end < self.minima[0].misfit + within for end in self.ends)

    def _scatter(self) -> None:
        """Descend from starts of every magnitude, since a box may be far too wide for sweeps."""
        fits, judged, is_doubtful = self.least_squares, math.inf, False
        for count in range(_MOST_SCATTERED):
            best = self.minima[0]
            if best.misfit < judged - _AGREE:
                judged = best.misfit
                is_doubtful = fits.leaves_pattern(best.coordinates) or self._is_loose(best)
            wanted = _ENOUGH_AGREEING * fits.size if is_doubtful else 2
            if count >= _SCATTERED_EACH * fits.size and self._agreeing(_AGREE) >= wanted:
                break
            points = self.space.prior_draws(4, self.generator)[:, : fits.size]
            origin = np.where((fits.low < 0) & (fits.high > 0), 0.0, fits.low)
            origin = np.where(np.isfinite(origin) & (fits.high > 0), origin, fits.high)
            decades = _DECADES * self.generator.uniform(0, 1, points.shape)
            points = origin + (points - origin) * 10.0**-decades
            points = np.array([solve_linear(fits, each, self.linear) for each in points])
            misfits = fits.misfits(points)
            if np.isfinite(misfits.min()):
                self.ends.append(self._descend(points[misfits.argmin()]).misfit)

    def _is_loose(self, minimum: Minimum) -> bool:
        """On a bound or a plateau, where starts agree without having found the best fit."""
        fits, point = self.least_squares, minimum.coordinates
        relative = minimum.curvature * np.outer(fits.spread, fits.spread)
        if not np.isfinite(relative).all() or np.linalg.eigvalsh(relative)[0] < 4.0:
            return True
        return bool(((point <= fits.low) | (point >= fits.high)).any())

    def _reseat(self, best: Minimum) -> Minimum:
        """Give the least useful of some like parts the shape of a useful one, and a new place."""
        fits = self.least_squares
        for family in self.families:
            failures = 0
            while failures < max(len(family), _FEWEST_RESEATS) and fits.leaves_pattern(
                best.coordinates
            ):
                scale = conditional_sds(best.curvature)
                unit = best.curvature * np.outer(scale, scale) + 1e-12 * np.eye(fits.size)
                looseness = np.linalg.inv(unit).diagonal() * (scale / fits.spread) ** 2
                order = np.argsort(looseness[family].prod(axis=1))
                spare = family[order[-1 - failures % min(4, len(order))]]
                useful = family[order[self.generator.integers(len(order) - 1)]]
                point = rearranged(self.space, best.coordinates, spare, useful)
                point = np.clip(point, fits.low, fits.high)
                sweeps = [self._sweep(point, index) for index in spare if index not in self.linear]
                # The parameter with the most dips is the one that places the part.
                if failures % 3 == 2:  # One part may be covering for two, so split it.
                    point[spare] += 3 * scale[useful] * self.generator.standard_normal(len(spare))
                    point = np.clip(point, fits.low, fits.high)
                elif sweeps:
                    points, misfits = max(sweeps, key=lambda each: len(_dips(each[1])))
                    point = points[misfits.argmin()]
                trial = self._descend(solve_linear(fits, point, self.linear), best.misfit)
                best, failures = (
                    (trial, 0) if trial.misfit < best.misfit - _AGREE else (best, failures + 1)
                )
        return best

    def _add_images(self) -> None:
        """Follow changes of sign and exchanges of like parts from every heavy minimum."""
        fits, done = self.least_squares, list[Minimum]()
        signed = np.flatnonzero((fits.low < 0) & (fits.high > 0))
        flips = [list(each) for n in (1, 2) for each in itertools.combinations(signed, n)]
        while len(done) < _MOST_MINIMA:
            limit = self.minima[0].misfit + _HEAVY
            fresh = (m for m in self.minima if m.misfit < limit and not any(map(m.is_close, done)))
            if (minimum := next(fresh, None)) is None:
                return
            done.append(minimum)
            point = minimum.coordinates
            images = [np.where(np.isin(np.arange(fits.size), f), -point, point) for f in flips]
            for family in self.families:
                pairs = (family[list(p)] for p in itertools.combinations(range(len(family)), 2))
                images += [rearranged(self.space, point, pair, pair[::-1]) for pair in pairs]
            if images:
                inside = np.clip(images, fits.low, fits.high)
                for image in inside[fits.misfits(inside) < limit + self.window]:
                    if not any(replace(minimum, coordinates=image).is_close(m) for m in done):
                        self._descend(image)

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
        if index in self.linear:
            return _LINEAR_SWEEP
        unknown = self.space.unknowns[index]
        width = np.ptp(unknown.prior.value(unknown.prior.quantile(np.array([1e-3, 1 - 1e-3]))))
        sizes = [12]
        for each in self.problem.noise_models.values():
            step = each.model.resolution(unknown.name, each.record.x)
            if step is None:  # Enough for a frequency whose prior reaches the sampling limit.
                sizes.append(min(max(2 * len(each.record), 64), 4096))
            else:
                sizes.append(math.ceil(min(width / step, 2**16)))
        return max(sizes)

    def _sweep(self, point: Array, index: int) -> tuple[Array, Array]:
        """Points across one parameter's prior, the others held, and their misfits."""
        if self.is_large and self.sweep_sizes[index] > _COARSE_SWEEP:
            points, misfits = self._sweep_in(_COARSE_SWEEP, point, index)
            if len(_dips(misfits)) <= 2:
                return points, misfits
        return self._sweep_in(self.sweep_sizes[index], point, index)

    def _sweep_in(self, size: int, point: Array, index: int) -> tuple[Array, Array]:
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
            is_settled = self.is_large and (
                self.families or not self.least_squares.leaves_pattern(minimum.coordinates)
            )
            if is_settled or self._is_explored(minimum):
                break
            point, misfit = minimum.coordinates, minimum.misfit
        assert minimum is not None
        return minimum

    def _explore_next(self) -> bool:
        """Descend from the other dips in the sweeps through one deep minimum, if any is left."""
        fresh = [each for each in self._deep_minima() if not self._is_explored(each)]
        if not fresh or (len(self.explored) >= _MOST_EXPLORED and fresh[0] is not self.minima[0]):
            return False
        minimum = fresh[0]
        self.explored.append(minimum)
        for index in range(self.least_squares.size):
            points, misfits = self._sweep(minimum.coordinates, index)
            own = np.abs(points[:, index] - minimum.coordinates[index]).argmin()
            shallow = 0
            for dip in [dip for dip in _dips(misfits) if abs(dip - own) > 1][:_MOST_MINIMA]:
                limit = self.minima[0].misfit + self.window
                shallow += self._descend(points[dip], limit).misfit > limit
                if shallow == _DIPS_TRIED:
                    break
        return len(self.explored) < 10 * _MOST_EXPLORED

    def _descend(self, start: Array, give_up_above: float = math.inf) -> Minimum:
        minimum = self.least_squares.descend(start, give_up_above)
        in_order = self.space.in_order(minimum.coordinates)
        if not np.allclose(in_order, minimum.coordinates, rtol=1e-14, atol=0):
            minimum = self.least_squares.descend(in_order, give_up_above)
        if self.minima and minimum.misfit > self.minima[0].misfit + self.window:
            return minimum
        twins = [other for other in self.minima if self._share_basin(minimum, other)]
        if all(minimum.misfit < twin.misfit for twin in twins):
            others = [other for other in self.minima if not any(other is twin for twin in twins)]
            self.minima = sorted([*others, minimum], key=lambda each: each.misfit)[
                : 2 * _MOST_MINIMA
            ]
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
        return [minimum for minimum in self.minima if minimum.misfit <= limit][:_MOST_EXPLORED]


def _dips(misfits: Array) -> list[int]:
    """Where a sweep has local minima, lowest first."""
    walled = np.concatenate([[np.inf], misfits, [np.inf]])
    dips = np.flatnonzero((misfits < walled[:-2]) & (misfits <= walled[2:]))
    return dips[np.argsort(misfits[dips])].tolist()
