"""Finds the modes by least squares, in as few runs and rounds as it can.

The search's own descent calls a model one point at a time, and keeps no output. Here each round's
runs are made together, and every one of them later trains the emulator.
"""

from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np

from eigencal.core.arrays import conditional_sds
from eigencal.core.checks import Array
from eigencal.emulation.runs import Runs

_SHARE = 0.62  # Of the budget. The rest is for the posterior.
_DEEP = 15.0  # Nats within which a minimum may hold some of it.
_DAMPINGS = np.array([0.1, 10.0])  # Tried together, as multiples of the latest good one.
_PROBES = np.array([0.01, 0.35, 0.65, 0.99])  # Quantiles of each prior, to look for a fold at.
_ALIGNED = 0.7  # The cosine from which two changes of the output count as the same shape.
_OWN = 0.05  # With less of an effect of its own, curvature passed for folds in NIST's problems.
_FINE, _COARSE = 1e-3, 0.1  # Steps for slopes, in the priors' spreads. Coarse is for a noisy one.


class Basin(NamedTuple):
    """The run at which a descent ended, with the slopes that make the first stand-in there."""

    point: Array
    misfit: float
    output: Array
    slopes: Array  # (size, outputs)
    precision: Array
    is_settled: bool

    def holds(self, point: Array) -> bool:
        return bool((point - self.point) @ self.precision @ (point - self.point) < 25.0)


class Descent:
    def __init__(self, runs: Runs) -> None:
        self.runs, self.inputs, noise_models = runs, runs.inputs, runs.problem.noise_models.values()
        self.y = np.concatenate([each.record.y.ravel() for each in noise_models])
        self.parts = [each.search_weights() for each in noise_models]
        self.weights = np.concatenate([weights.ravel() for weights, *_ in self.parts])
        self.allowed = int(_SHARE * runs.first_budget)
        self.basins: list[Basin] = []
        self.agreeing = 0  # Further starts that have led to the deepest.
        self.has_loose_end = False  # Whether a sign of another mode could not be followed up.
        self._is_noisy: bool | None = None

    def _scatter(self, outputs: Array) -> tuple[Array, Array]:
        """The misfits in nats, under white noise of the best size, and the inverse of that size."""
        offsets, residuals = self.runs.problem.offsets, (outputs - self.y) * self.weights
        counts = np.diff(offsets)
        squares = np.add.reduceat(residuals**2, offsets[:-1], axis=-1)
        least, most = np.array([part[1:] for part in self.parts]).T
        variances = np.clip(squares / counts, least**2, most**2)
        misfits = 0.5 * np.sum(counts * np.log(variances) + squares / variances, axis=-1)
        return np.nan_to_num(misfits, nan=np.inf), self.weights / np.repeat(
            variances**0.5, counts, -1
        )

    def noise(self, output: Array) -> Array:
        """At each point, from the residuals of this output. A misfit would overstate it."""
        scales = self._scatter(output)[1]
        scales = np.where(scales > 0, scales, np.median(scales[scales > 0]))
        rough = np.median(np.abs(np.diff((output - self.y) * scales))) if len(output) > 4 else 1.0
        return np.clip(rough, 0.01, 1.0) / scales

    def misfits(self, indices: Any) -> Array:
        """With a weak pull to the priors' middle, which holds what the data do not."""
        pulls = (self.runs.points[indices] - self.inputs.middle) / self.inputs.spread
        return self._scatter(self.runs.outputs[indices])[0] + 0.5 * np.sum(pulls**2, axis=-1)

    def find(self, generator: np.random.Generator) -> list[Basin]:
        """The deep ones, deepest first. From a whole start, only the nearest."""
        size, runs = self.inputs.size, self.runs
        spread = runs.round(self._first_points(generator))
        starts = [each for each in spread[np.argsort(self.misfits(spread))] if runs.worked[each]]
        while starts and (not self.basins or (self.agreeing < 1 and self._can_afford(4))):
            deepest = min((each.misfit for each in self.basins), default=np.inf)
            self._descend(starts.pop(0), slack=0 if self.basins else 2)
            if self.basins and self.basins[0].misfit < deepest - 1:
                self.agreeing = 0
                if not runs.problem.start:
                    self._try_images(self.basins[0])
                    self._try_folds(self.basins[0])
            if self.basins:  # The next start is a good one that lies far from the best so far.
                gaps = (runs.points[starts[:4]] - self.basins[0].point) / self.inputs.spread
                starts[:4] = [starts[k] for k in np.argsort(-np.sum(gaps**2, axis=1))]
            if self._planned_left <= size:
                break
        return [each for each in self.basins if each.misfit < self.basins[0].misfit + _DEEP]

    def _first_points(self, generator: np.random.Generator) -> Array:
        """Spread over the priors of whatever has no start."""
        from scipy.stats import qmc

        inputs, start, budget = self.inputs, self.runs.problem.start, self.runs.first_budget
        size = inputs.size - len(start)
        count = max(min(4 * size + 6, budget // 6), min(budget // 10, 20 * size), 2) if size else 1
        cube = qmc.LatinHypercube(inputs.size, seed=int(generator.integers(2**31))).random(count)
        points = inputs.quantiles(cube)
        for name, value in start.items():
            index = inputs.names.index(name)
            points[:, index] = np.log(value) if inputs.logs[index] else value
        return points

    @property
    def _planned_left(self) -> int:
        """By the first budget, so that a raised one retraces the same search."""
        return max(self.runs.first_budget - len(self.runs.points), 0)

    def _can_afford(self, jacobians: float) -> bool:
        return len(self.runs.points) + jacobians * (self.inputs.size + 2) <= self.allowed

    def _try_images(self, basin: Basin) -> None:
        """The usual twins of a mode: a parameter's other sign, and two that are exchanged."""
        size = self.inputs.size
        images = [np.where(np.arange(size) == k, -basin.point, basin.point) for k in range(size)]
        images = [each for each, log in zip(images, self.inputs.logs, strict=True) if not log]
        alike = [
            (j, k)
            for j, k in combinations(range(size), 2)
            if (self.inputs.low[j], self.inputs.high[j])
            == (self.inputs.low[k], self.inputs.high[k])
        ]
        swaps = [[pair] for pair in alike]
        for gap in {k - j for j, k in alike}:  # Whole groups too, such as two peaks' parameters.
            swaps.insert(0, [(j, k) for j, k in alike if k - j == gap and j // gap % 2 == 0])
        for pairs in swaps:
            images.append(image := basin.point.copy())
            for j, k in pairs:
                image[[j, k]] = image[[k, j]]
        inside = [
            each
            for each in images
            if (self.inputs.low < each).all()
            and (each < self.inputs.high).all()
            and not basin.holds(each)
        ]
        distinct = list({each.tobytes(): each for each in inside}.values())[
            : self.runs.first_budget // 15
        ]
        tried = self.runs.round(np.reshape(distinct, (-1, size))) if distinct else np.zeros(0, int)
        for index in tried[self.misfits(tried) < basin.misfit + _DEEP]:
            self._descend(index)

    def _try_folds(self, basin: Basin) -> None:
        """Moves each parameter alone. An output that goes the wrong way has passed a twin."""
        runs, size = self.runs, self.inputs.size
        places = self.inputs.quantiles(np.outer(_PROBES, np.ones(size)))
        order = np.argsort(-np.abs(places - basin.point), axis=0)
        far = np.take_along_axis(places, order, axis=0)[:-1, None]
        probes = np.where(np.eye(size, dtype=bool), far, basin.point).reshape(-1, size)
        count = min(max(self.allowed - len(runs.points), size), runs.first_budget // 10)
        tried = runs.round(probes[: min(count, self._planned_left // 4)])
        tried = tried[runs.worked[tried]]
        moves = (runs.points[tried] - basin.point) / self.inputs.spread
        axes = np.abs(moves).argmax(axis=1)
        for axis, sign in product(range(size), (-1, 1)):
            own = (axes == axis) & (sign * moves[:, axis] > 0)
            start = self._past_a_fold(basin, axis, tried[own][np.argsort(sign * moves[own, axis])])
            is_known = any(
                each.misfit < basin.misfit + _DEEP and sign * (each.point - basin.point)[axis] > 0
                for each in self.basins
            )
            if start is None or is_known or (self._can_afford(-1) and self._descend(start, 2)):
                continue
            # A curved ridge can pass for a fold, unless the output as a whole has turned back.
            change = (runs.outputs[start] - basin.output) * self.weights**2
            self.has_loose_end |= bool(sign * basin.slopes[axis] @ change < 0)

    def _past_a_fold(self, basin: Basin, axis: int, outwards: Any) -> int | None:
        """The first run whose output has turned back, in a way that no other parameter can undo."""
        scales, furthest = self._scatter(basin.output)[1], 0.0
        others = np.linalg.qr((np.delete(basin.slopes, axis, axis=0) * scales).T)[0]
        for index in outwards:
            point, output = self.runs.points[index], self.runs.outputs[index]
            both = np.array([(point - basin.point) @ basin.slopes, output - basin.output]) * scales
            expected, found = both - both @ others @ others.T
            if np.linalg.norm(expected) < _OWN * np.linalg.norm(both[0]):
                expected, found = both
            if np.linalg.norm(expected) < 5.0:  # Still within the mode.
                continue
            along = expected @ found / np.linalg.norm(expected)
            if abs(along) < _ALIGNED * np.linalg.norm(found):  # A new shape: a peak has moved.
                continue
            if along < 0.5 * furthest:
                return int(index)
            furthest = max(furthest, along)
        return None

    def _first_slopes(self, index: int) -> Array | None:
        """One run the other way shows whether a solver's noise or rounding swamps a fine step."""
        runs, spread = self.runs, self.inputs.spread
        slopes = self._slopes(index, (_COARSE if self._is_noisy else _FINE) * spread)
        if slopes is None or self._is_noisy is not None:
            return slopes
        self._is_noisy = False
        for back in runs.round(runs.points[[index]] - _FINE * spread)[:1]:
            expected = (runs.points[back] - runs.points[index]) @ slopes * self.weights
            found = (runs.outputs[back] - runs.outputs[index]) * self.weights
            self._is_noisy = bool(np.linalg.norm(found - expected) >= 0.5 * np.linalg.norm(found))
        return self._first_slopes(index) if self._is_noisy else slopes

    def _slopes(self, index: int, steps: Array) -> Array | None:
        """Forward differences, or backward ones at a bound and where a run fails."""
        runs, point = self.runs, self.runs.points[index]
        steps = np.diag(np.where(point + steps < self.inputs.high, steps, -steps))
        tried = runs.round(point + steps)
        if len(tried) == len(point) and (failed := ~runs.worked[tried]).any():
            again = runs.round(point - steps[failed])
            tried[np.flatnonzero(failed)[: len(again)]] = again[: failed.sum()]
        if len(tried) != len(point) or not runs.worked[tried].all():
            return None
        gaps = (runs.points[tried] - point) / self.inputs.spread
        changes = runs.outputs[tried] - runs.outputs[index]
        return np.linalg.lstsq(gaps, changes, rcond=None)[0] / self.inputs.spread[:, None]

    def _normal_equations(self, index: int, slopes: Array) -> tuple[Array, Array]:
        """The curvature and gradient, in the priors' spreads. A bound holds what presses it."""
        inputs, point, output = self.inputs, self.runs.points[index], self.runs.outputs[index]
        scales = self._scatter(output)[1]
        scaled = slopes * scales * inputs.spread[:, None]
        gradient = scaled @ ((output - self.y) * scales) + (point - inputs.middle) / inputs.spread
        free = ~np.where(gradient > 0, point <= inputs.low, point >= inputs.high)
        return scaled @ scaled.T * np.outer(free, free) + np.eye(inputs.size), gradient * free

    def _step(self, index: int, curvature: Array, gradient: Array, damping: float) -> Any:
        """Runs one for each damping. It is even, so that a weak parameter does not run off."""
        inputs, point = self.inputs, self.runs.points[index]
        push = damping * np.trace(curvature) / inputs.size * np.eye(inputs.size)
        moves = np.array([np.linalg.solve(curvature + k * push, -gradient) for k in _DAMPINGS])
        # A bound is approached and never jumped at: models are often singular there.
        bounds = np.array([inputs.low, inputs.high])
        is_near = np.abs(bounds - point) < 1e-3 * inputs.spread
        limits = np.where(is_near, bounds, point + 0.9 * (bounds - point))
        return self.runs.round(np.clip(point + inputs.spread * moves, *limits))

    def _descend(self, index: int, slack: int = 0) -> bool:
        """Levenberg-Marquardt. Each step's own run corrects the slopes, by Broyden's rule.

        It may overdraw by `slack` sets of slopes. Returns whether it came to an end.
        """
        runs, spread = self.runs, self.inputs.spread
        if (slopes := self._first_slopes(index)) is None:
            return False
        damping, is_fresh, is_settled, is_known = 1e-2, True, False, False
        while not is_settled and self._can_afford(-slack):
            curvature, gradient = self._normal_equations(index, slopes)
            misfit, gain = float(self.misfits(index)), 0.0
            if is_flat := bool(gradient @ np.linalg.solve(curvature, gradient) < 1.0):
                is_settled = is_fresh
            elif not len(tried := self._step(index, curvature, gradient, damping)):
                break
            elif (gain := misfit - float(self.misfits(tried).min())) > 0:
                best = int(self.misfits(tried).argmin())
                moved = runs.points[tried[best]] - runs.points[index]
                missed = runs.outputs[tried[best]] - runs.outputs[index] - moved @ slopes
                slopes = slopes + np.outer(moved / spread**2, missed) / np.sum(
                    (moved / spread) ** 2
                )
                index, damping = tried[best], max(damping * (0.03, 3.0)[best], 1e-13)
                is_settled, is_fresh = is_fresh and gain < 0.2, False
            elif is_fresh:
                is_settled = (damping := 300 * damping) > 1e3
            if any(each.holds(runs.points[index]) and each.misfit < misfit for each in self.basins):
                is_known = True
                break
            if not (is_fresh or is_settled) and (is_flat or gain < 0.02 * len(self.y)):
                steps = spread * np.clip(0.3 * conditional_sds(curvature), 1e-5, 1e-2)
                steps = _COARSE * spread if self._is_noisy else steps
                found = self._slopes(index, steps) if self._can_afford(1 - slack) else None
                if found is None:
                    break
                slopes, is_fresh = found, True
        self._keep(index, slopes, is_settled)
        return is_settled or is_known

    def _keep(self, index: int, slopes: Array, is_settled: bool) -> None:
        point, output = self.runs.points[index], self.runs.outputs[index]
        scaled = slopes * self._scatter(output)[1]
        precision = scaled @ scaled.T + np.diag(self.inputs.spread**-2.0)
        new = Basin(point, float(self.misfits(index)), output, slopes, precision, is_settled)
        self.agreeing += bool(self.basins) and self.basins[0].holds(point)
        twins = [each for each in self.basins if each.holds(point) or new.holds(each.point)]
        if all(new.misfit < each.misfit for each in twins):
            others = [each for each in self.basins if not any(each is twin for twin in twins)]
            self.basins = sorted([*others, new], key=lambda each: each.misfit)
