"""Finds the deep minima of the least-squares misfit, from the priors alone.

An oscillating model has a narrow basin in each frequency, which random starts rarely hit. So the
search sweeps each parameter across its whole prior, and descends from what the sweeps find.
It goes in rounds, each from new starts, until enough of them agree. The size of a round follows the
room that the priors leave, and their number follows how doubtful the best fit looks.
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
from eigencal.search.combs import Comb, combs_at, narrowed
from eigencal.search.least_squares import LeastSquares, Minimum
from eigencal.search.patterns import CHANCE, FEWEST_POINTS, pattern_chance
from eigencal.search.room import Room
from eigencal.search.structure import (
    exchangeable_parts,
    linear_parameters,
    rearranged,
    solve_linear,
)

# The room for which a doubtful fit must be reached once more. From NIST's problems, in boxes up to
# 100 times too wide.
_BITS_OF_ROUND, _MOST_ROUNDS = 8.0, 16
_HASTY_ROUNDS = 3  # In which a descent is dropped once it slows down far above the best fit.
_MOST_SWEEPS = 8
_DIPS_TRIED = 3  # For each parameter, and more while they keep proving deep.
_MOST_EXPLORED = 6
_MOST_MINIMA = 48
_HEAVY = 10.0  # Nats above the deepest, within which minima are kept though not explored.
_AGREE = 1.0  # Nats between two ends that count as the same depth.
_NEAR = 3.0  # The same, for a fit to count as found twice.
_SAME = 0.02  # Nats by which two descents into one minimum can differ.
_MOST_LABELLINGS = 24  # Those of four like parts.
_FEWEST_RESEATS = 6
_COARSE_SWEEP = 32
MANY_PARAMETERS = 12  # Beyond this, work that grows as their square is left out.
_MOST_SCATTERED, _PICKED_FROM = 12, 2  # In one round, and the draws of which each is the best.
_DECADES = 4.0  # Over which the magnitudes of scattered starts are spread.
_BETWEEN = (0.13, 0.38, 0.53, 0.79)  # Uneven, so as not to land on the aliases of a frequency.
_TEETH_TRIED = 8  # At once, and more while any of them proves deep.
_SLIGHT = 5.0  # Nats above the deepest, beyond which minima that are left out hardly count.
_LOW_BARRIER = 2.0  # Nats that a chain crosses with ease.


_UNSURE = Notice(
    "search-unsure",
    "Too few starts of the search agreed on the best fit, so a better one may lie elsewhere. "
    "Narrow the priors, and see whether another seed gives the same answer.",
)
_TOO_MANY = Notice(
    "search-unsure",
    "More separate answers fit about equally well than the search can list, so the intervals may "
    "be too narrow. Narrow the priors, or add data, above all in any gap between the points.",
)
_ONE_LABELLING = Notice(
    "one-labelling",
    "The model has like parts, such as peaks, that can be exchanged in too many ways to list. "
    "The fit describes one labelling of them. To choose it, give each part its own priors.",
)


Sweeps = dict[int, tuple[Array, Array]]  # By parameter: the points, and their misfits.


class Found(NamedTuple):
    minima: list[Minimum]  # Those that might hold a share of the posterior, deepest first.
    notices: list[Notice]


def find_minima(
    problem: Problem,
    generator: np.random.Generator,
    threads: Threads | None = None,
    *,
    heeds_start: bool = True,
) -> Found:
    search = _Search(problem, generator, threads)
    return Found(search.run(heeds_start), search.notices)


class _Search:
    def __init__(
        self, problem: Problem, generator: np.random.Generator, threads: Threads | None
    ) -> None:
        self.problem, self.space, self.generator = problem, problem.space, generator
        self.least_squares = LeastSquares.of(problem, threads)
        self.minima: list[Minimum] = []
        self.explored: list[Minimum] = []
        self.notices: list[Notice] = []
        self.led: list[tuple[float, float]] = []  # From an end's misfit to a lower one beside it.
        self.reseated: list[float] = []
        self.swept: list[tuple[Minimum, Sweeps]] = []  # Those that a climb made through its end.
        self.families: list[Array] = []
        self.combs: list[Comb] = []
        # Correlated noise makes white noise overstate differences, so the window is generous.
        self.window = 25.0 + 0.02 * problem.offsets[-1]

    def run(self, heeds_start: bool) -> list[Minimum]:
        if not self.least_squares.size:
            return [Minimum(np.zeros(0), 0.0, np.zeros((0, 0)))]
        if guesses := [each for model in self.problem.models for each in model.starting_points()]:
            return list(map(self._as_minimum, guesses))
        fits = self.least_squares
        self.room = room = Room(self.problem, fits)
        if self.problem.start and heeds_start:
            return self._from_start()
        starts = self._starts()
        # A model that states its resolution is covered by the sweeps. Any other is probed.
        is_probed = not room.is_stated
        if is_probed:
            room.linear = linear_parameters(fits, starts[0], starts[-1])
        self.is_large = is_large = is_probed and fits.size > MANY_PARAMETERS
        if is_large:
            self.families = exchangeable_parts(self.space, fits, starts[0])
        is_sure = self._go_in_rounds(starts)
        if not is_probed:
            return self._deep_minima()
        fits.check_jacobians(self.minima[0].coordinates)
        self._follow_combs()
        if not is_sure:
            self.notices.append(_UNSURE)
        if math.prod(math.factorial(len(each)) for each in self.families) > _MOST_LABELLINGS:
            self.notices.append(_ONE_LABELLING)
            return self.minima[:1]
        self._add_images()
        if any(
            each.misfit < self.minima[0].misfit + _SLIGHT for each in self.minima[_MOST_MINIMA:]
        ):
            self.notices.append(_TOO_MANY)
        heavy = sum(each.misfit < self.minima[0].misfit + _HEAVY for each in self.minima)
        return self.minima[: min(max(heavy, len(self._deep_minima())), _MOST_MINIMA)]

    def _go_in_rounds(self, starts: Array) -> bool:
        """Says whether the deepest minimum is borne out."""
        is_thorough = not self.room.is_stated and not self.is_large
        rounds, judged, wanted, is_sure = list[list[float]](), math.inf, 2, False
        for start in starts:
            ends = [self._follow_up(self._climb(start))]
            if is_thorough:
                ends += self._scatter(
                    len(rounds) >= _HASTY_ROUNDS or self._is_loose(self.minima[0])
                )
                self._follow_up(self.minima[0])
            rounds.append([each.misfit for each in ends])
            best = self.minima[0]
            if is_thorough and best.misfit < judged - _AGREE:
                judged, wanted = best.misfit, self._rounds_wanted(best)
            gaps = [[self._outcome(end) - best.misfit for end in each] for each in rounds]
            # A sound fit that nothing else comes near needs no second start to vouch for it.
            is_alone = not any(_NEAR < k.misfit - best.misfit < self.window for k in self.minima)
            is_sure = sum(gap < _NEAR for each in gaps for gap in each) >= 2
            is_sure |= wanted == 1 and is_alone
            within = _AGREE if is_thorough else _NEAR
            agreeing = sum(min(each) < within for each in gaps)
            if is_sure and agreeing >= wanted:
                return True
        return is_sure and agreeing >= len(starts) / 2

    def _follow_up(self, end: Minimum) -> Minimum:
        """Looks for deeper minima beside this one, and beside all that are deep."""
        is_known = self.room.is_stated or self.families or self.space.ordered or self.is_large
        if not is_known and end is self.minima[0] and not self._is_explored(end):
            self.families = exchangeable_parts(self.space, self.least_squares, end.coordinates)
        if self.families and not any(abs(end.misfit - each) < _SAME for each in self.reseated):
            self.reseated.append(end.misfit)
            self.led.append((end.misfit, self._reseat(end).misfit))
        while not self.is_large and self._explore_next():
            pass
        return end

    def _outcome(self, misfit: float) -> float:
        """Where an end of this depth has led."""
        for origin, end in self.led:
            misfit = min(misfit, end) if abs(misfit - origin) < _SAME else misfit
        return misfit

    def _rounds_wanted(self, best: Minimum) -> int:
        """That must reach it. Even white residuals can hide a better fit, given enough room."""
        share = self.room.bits / _BITS_OF_ROUND
        if self._is_loose(best):
            return 2 + int(2 * share)
        return 2 + int(share) if self._leaves_pattern(best) else 1 + int(share / 3)

    def _leaves_pattern(self, minimum: Minimum) -> bool:
        """Or too few points to show one."""
        if self.least_squares.observations < FEWEST_POINTS:
            return True
        return pattern_chance(self.problem, self.least_squares, minimum.coordinates) < CHANCE

    def _scatter(self, is_patient: bool) -> list[Minimum]:
        """Descend from starts of every magnitude, since a box may be far too wide for sweeps."""
        fits, count = self.least_squares, min(1 + int(self.room.bits), _MOST_SCATTERED)
        points = self.space.prior_draws(_PICKED_FROM * count, self.generator)[:, : fits.size]
        origin = np.where((fits.low < 0) & (fits.high > 0), 0.0, fits.low)
        origin = np.where(np.isfinite(origin) & (fits.high > 0), origin, fits.high)
        shrunk = origin + (points - origin) * 10.0 ** self.generator.uniform(
            -_DECADES, 0, points.shape
        )
        points = np.where(np.isfinite(origin), shrunk, points)
        points = solve_linear(fits, points, self.room.linear)
        misfits = fits.misfits(points).reshape(count, _PICKED_FROM)
        starts = points.reshape(count, _PICKED_FROM, -1)[np.arange(count), misfits.argmin(axis=1)]
        limit = math.inf if is_patient else self.minima[0].misfit + self.window
        return self._descend(starts[np.isfinite(misfits.min(axis=1))], limit)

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
            while failures < max(len(family), _FEWEST_RESEATS) and self._leaves_pattern(best):
                scale = conditional_sds(best.curvature)
                unit = best.curvature * np.outer(scale, scale) + 1e-12 * np.eye(fits.size)
                looseness = np.linalg.inv(unit).diagonal() * (scale / fits.spread) ** 2
                order = np.argsort(looseness[family].prod(axis=1))
                spare = family[order[-1 - failures % min(4, len(order))]]
                useful = family[order[self.generator.integers(len(order) - 1)]]
                point = rearranged(self.space, best.coordinates, spare, useful)
                point = np.clip(point, fits.low, fits.high)
                sweeps = [self._sweep(point, k) for k in spare if k not in self.room.linear]
                # The parameter with the most dips is the one that places the part.
                if failures % 3 == 2:  # One part may be covering for two, so split it.
                    point[spare] += 3 * scale[useful] * self.generator.standard_normal(len(spare))
                    point = np.clip(point, fits.low, fits.high)
                elif sweeps:
                    points, misfits = max(sweeps, key=lambda each: len(_dips(each[1])))
                    point = points[misfits.argmin()]
                start = solve_linear(fits, point[None], self.room.linear)
                (trial,) = self._descend(start, best.misfit)
                best, failures = (
                    (trial, 0) if trial.misfit < best.misfit - _AGREE else (best, failures + 1)
                )
        return best

    def _follow_combs(self) -> None:
        """Sweep finely through the best fit, and then go from each deep tooth to the next."""
        fits, depth = self.least_squares, math.inf
        for _ in range(_MOST_SWEEPS):
            if (best := self.minima[0]).misfit > depth - _AGREE:
                break
            depth, self.combs = best.misfit, combs_at(best, fits, self.room) or self.combs
            self.minima = [narrowed(each, self.combs) for each in self.minima]
            for comb in self.combs:
                teeth = self._teeth(comb, self.minima[0], is_long=True)
                for first in range(0, min(len(teeth), 2 * _MOST_MINIMA), _TEETH_TRIED):
                    limit = self.minima[0].misfit + self.window
                    ends = self._descend(teeth[first : first + _TEETH_TRIED], limit)
                    if min(each.misfit for each in ends) > self.minima[0].misfit + _HEAVY:
                        break
        done = list[Minimum]()
        while self.combs and (minimum := self._next_heavy(done)):
            if len(done) == 4 * _MOST_MINIMA:
                self.notices.append(_UNSURE)
                return
            done.append(minimum)
            teeth = np.vstack([self._teeth(comb, minimum, is_long=False) for comb in self.combs])
            if len(teeth):
                self._descend(teeth, self.minima[0].misfit + self.window)

    def _teeth(self, comb: Comb, minimum: Minimum, is_long: bool) -> Array:
        """The other dips in a fine sweep through it, lowest first."""
        points, misfits = comb.sweep(self.least_squares, minimum.coordinates, is_long)
        teeth = points[_dips(misfits)]
        return teeth[(teeth != minimum.coordinates).any(axis=1)]

    def _next_heavy(self, done: list[Minimum]) -> Minimum | None:
        limit = self.minima[0].misfit + _HEAVY
        fresh = (m for m in self.minima if m.misfit < limit and not any(map(m.is_close, done)))
        return next(fresh, None)

    def _add_images(self) -> None:
        """Follow changes of sign and exchanges of like parts from every heavy minimum."""
        fits, done = self.least_squares, list[Minimum]()
        signed = np.flatnonzero((fits.low < 0) & (fits.high > 0))
        linear = set(self.room.linear)  # With the others held, these have one best fit.
        flips = [k for n in (1, 2) for k in itertools.combinations(signed, n) if set(k) - linear]
        signs = np.ones((len(flips), fits.size), np.int8)
        for row, flip in zip(signs, flips, strict=True):
            row[list(flip)] = -1
        while len(done) < _MOST_MINIMA and (minimum := self._next_heavy(done)):
            limit = self.minima[0].misfit + _HEAVY
            done.append(minimum)
            point = minimum.coordinates
            images = list(signs * point)
            for family in self.families:
                pairs = (family[list(p)] for p in itertools.combinations(range(len(family)), 2))
                images += [rearranged(self.space, point, pair, pair[::-1]) for pair in pairs]
            if images:
                inside = np.clip(images, fits.low, fits.high)
                for image in inside[fits.misfits(inside) < limit + self.window]:
                    if not any(replace(minimum, coordinates=image).is_close(m) for m in done):
                        self._descend(image[None])

    def _as_minimum(self, guess: Mapping[str, float]) -> Minimum:
        inside = self.least_squares.point_at(guess)
        return replace(self.least_squares.descend(inside, -math.inf), coordinates=inside)

    def _from_start(self) -> list[Minimum]:
        """What the start leaves out is searched for first, with the rest held."""
        problem, fits, guesses = self.problem, self.least_squares, [self.problem.start]
        if len(problem.start) < fits.size:
            held = Problem(list(problem.experiments.values()), problem.priors | problem.start)
            minima, self.notices = find_minima(held, self.generator)
            rows = (held.space.values(each.coordinates).tolist() for each in minima)
            guesses = [dict(zip(held.space.names, row, strict=True)) for row in rows]
        points = np.array([fits.point_at(each) for each in guesses])
        if not np.isfinite(fits.misfits(points)).any():
            raise InputError("start: the model gives NaN or infinity there. Choose another.")
        self._descend(points)
        fits.check_jacobians(self.minima[0].coordinates)
        return self._deep_minima()

    def _starts(self) -> Array:
        size = self.least_squares.size
        for count in (16 * size, 1024 * size):
            points = self.space.prior_draws(count, self.generator)[:, :size]
            misfits = self.least_squares.misfits(points)
            best = np.argsort(misfits)[:_MOST_ROUNDS]
            if np.isfinite(misfits[best[0]]):
                return points[best[np.isfinite(misfits[best])]]
        raise InputError(
            f"The model gave NaN or infinity at each of {count:,} draws from the priors. "
            "Check the model and the priors."
        )

    def _sweep(self, point: Array, index: int) -> tuple[Array, Array]:
        if self.is_large and self.steps[index] > _COARSE_SWEEP:
            points, misfits = self.room.sweep(point, index, _COARSE_SWEEP, self.generator)
            if len(_dips(misfits)) <= 2:
                return points, misfits
        return self.room.sweep(point, index, self.steps[index], self.generator)

    def _to_sweep(self, point: Array) -> list[int]:
        """Finest first: a decay time swept at a wrong frequency only hides the fringe."""
        self.room.measure(point)
        self.steps = steps = self.room.steps
        return sorted((k for k, each in enumerate(steps) if each), key=steps.__getitem__)[::-1]

    def _climb(self, start: Array) -> Minimum:
        """Alternate greedy sweeps and descents, until the sweeps find nothing lower."""
        point, misfit = start, self.least_squares.misfits(start[None])[0]
        minimum = None
        for _ in range(_MOST_SWEEPS):
            before, sweeps = misfit, Sweeps()
            for index in self._to_sweep(point):
                points, misfits = sweeps[index] = self._sweep(point, index)
                if misfits.min() < misfit - (0.5 if minimum else 0.0):
                    point, misfit = points[misfits.argmin()], misfits.min()
            if minimum is not None and misfit == before:
                self.swept.append((minimum, sweeps))
                break
            (minimum,) = self._descend(point[None])
            is_settled = self.is_large and (self.families or not self._leaves_pattern(minimum))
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
        point = minimum.coordinates
        made = (sweeps for other, sweeps in self.swept if other.is_close(minimum, max))
        sweeps = next(made, None) or {k: self._sweep(point, k) for k in self._to_sweep(point)}
        queues = []
        for index, (points, misfits) in sweeps.items():
            own = np.abs(points[:, index] - point[index]).argmin()
            dips = [dip for dip in _dips(misfits) if abs(dip - own) > 1]
            queues.append(points[dips[:_MOST_MINIMA]])
        queues.append(self._wrong_twice(point, sweeps))
        allowed = [_DIPS_TRIED] * len(queues)  # The shallow minima that each may still lead to.
        while any(counts := [min(len(each), k) for each, k in zip(queues, allowed, strict=True)]):
            limit = (best := self.minima[0]).misfit + self.window
            starts = np.vstack([each[:k] for each, k in zip(queues, counts, strict=True)])
            found = self._descend(starts, limit)
            self.led.append((minimum.misfit, min(each.misfit for each in found)))
            if self.minima[0].misfit < best.misfit - _HEAVY:
                break  # The sweeps through the new best will show its dips better.
            ends = iter(found)
            for k, count in enumerate(counts):
                allowed[k] -= sum(each.misfit > limit for each in itertools.islice(ends, count))
                queues[k] = queues[k][count:]
        return len(self.explored) < 10 * _MOST_EXPLORED

    def _wrong_twice(self, point: Array, sweeps: Sweeps) -> Array:
        """Points with two parameters at their worst, the best of them first.

        A peak of a sweep can be a mode upside down, which a phase or a change of sign puts right.
        """
        fits = self.least_squares
        # A parameter, its value, and whether that is a true peak and not the end of a slope.
        moves = [
            (k, -point[k], True) for k in self.room.linear if fits.low[k] < -point[k] < fits.high[k]
        ]
        for index, (points, misfits) in sweeps.items():
            for peak in _dips(-misfits)[:_DIPS_TRIED]:
                moves.append((index, points[peak, index], 0 < peak < len(points) - 1))
        pairs = [
            (a[:2], b[:2])
            for a, b in itertools.combinations(moves, 2)
            if a[0] != b[0] and (a[2] or b[2]) and (a[0] in sweeps or b[0] in sweeps)
        ]
        points = point[None].repeat(len(pairs), axis=0)
        for row, ((first, one), (second, other)) in zip(points, pairs, strict=True):
            row[first], row[second] = one, other
        return points[np.argsort(fits.misfits(points))[:_MOST_MINIMA]] if pairs else points

    def _descend(self, starts: Array, give_up_above: float = math.inf) -> list[Minimum]:
        """From each row."""
        ends = self.least_squares.descend_abreast(starts, give_up_above)
        self._wrap_round(ends, give_up_above)
        for index, end in enumerate(ends if self.space.ordered else ()):
            in_order = self.space.in_order(end.coordinates)
            if not np.allclose(in_order, end.coordinates, rtol=1e-14, atol=0):
                ends[index] = self.least_squares.descend(in_order, give_up_above)
        if self.combs:
            ends = [narrowed(each, self.combs) for each in ends]
        for end in sorted(ends, key=lambda each: each.misfit):
            self._keep(end)
        return ends

    def _wrap_round(self, ends: list[Minimum], give_up_above: float) -> None:
        """A descent that a bound has stopped goes on from the other one, if that fits alike."""
        fits, points = self.least_squares, np.array([each.coordinates for each in ends])
        if not ends:
            return
        across = np.where(
            points <= fits.low, fits.high, np.where(points >= fits.high, fits.low, points)
        )
        across[:, self.room.linear] = points[:, self.room.linear]
        rows, columns = np.nonzero((across != points) & np.isfinite(across))
        if not len(rows):
            return
        starts = points[rows]
        starts[np.arange(len(rows)), columns] = across[rows, columns]
        alike = fits.misfits(starts) < np.array([ends[k].misfit for k in rows]) + self.window
        for row, end in zip(
            rows[alike], fits.descend_abreast(starts[alike], give_up_above), strict=True
        ):
            ends[row] = min(ends[row], end, key=lambda each: each.misfit)

    def _keep(self, minimum: Minimum) -> None:
        """Unless it is shallow, or its basin is known to go as deep."""
        if self.minima and minimum.misfit > self.minima[0].misfit + self.window:
            return
        if any(k.misfit < minimum.misfit + _SAME and k.is_close(minimum) for k in self.minima):
            return
        are_twins = self._share_basin(minimum, self.minima)
        if all(minimum.misfit < twin.misfit for twin in itertools.compress(self.minima, are_twins)):
            others = [k for k, is_twin in zip(self.minima, are_twins, strict=True) if not is_twin]
            self.minima = sorted([*others, minimum], key=lambda k: k.misfit)[: 2 * _MOST_MINIMA]

    def _is_explored(self, minimum: Minimum) -> bool:
        return any(each is minimum or each.is_close(minimum) for each in self.explored) or any(
            self._share_basin(minimum, self.explored)
        )

    def _share_basin(self, first: Minimum, others: list[Minimum]) -> list[bool]:
        """Close together, or deep with no barrier between, as along an uninformed parameter."""
        shared = [first.is_close(each) for each in others]
        higher = [max(first.misfit, each.misfit) for each in others]
        limit = self.minima[0].misfit + self.window if others else math.inf
        if apart := [k for k, each in enumerate(higher) if each <= limit and not shared[k]]:
            offsets = np.array([others[k].coordinates for k in apart]) - first.coordinates
            between = first.coordinates + np.multiply.outer(_BETWEEN, offsets)
            misfits = self.least_squares.misfits(between.reshape(-1, offsets.shape[1]))
            for k, barrier in zip(apart, misfits.reshape(-1, len(apart)).max(axis=0), strict=True):
                shared[k] = bool(barrier < higher[k] + _LOW_BARRIER)
        return shared

    def _deep_minima(self) -> list[Minimum]:
        limit = self.minima[0].misfit + self.window
        return [minimum for minimum in self.minima if minimum.misfit <= limit][:_MOST_EXPLORED]


def _dips(misfits: Array) -> list[int]:
    """Where a sweep has local minima, lowest first."""
    walled = np.concatenate([[np.inf], misfits, [np.inf]])
    dips = np.flatnonzero((misfits < walled[:-2]) & (misfits <= walled[2:]))
    return dips[np.argsort(misfits[dips])].tolist()
