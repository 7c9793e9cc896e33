"""The runs that have been made, and the making of more, a round at a time."""

import hashlib
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from typing import Any

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.errors import InputError
from eigencal.core.priors import Scale
from eigencal.core.terminal import Report
from eigencal.emulation.running import Job, as_they_end
from eigencal.emulation.store import Store
from eigencal.io.store.codec import encode
from eigencal.models.emulator import Emulator
from eigencal.problem.problem import Problem
from eigencal.problem.space import THETA

_TAIL = 30.0  # In the priors' spreads.


class Inputs:
    """The sampled part of θ as points, in which a prior on a logarithm has that logarithm."""

    def __init__(self, problem: Problem) -> None:
        self.space, self.unknowns = (
            problem.space,
            problem.space.unknowns[problem.space.blocks[THETA]],
        )
        if not self.unknowns:
            raise InputError("priors: an Emulator needs a parameter that is not fixed.")
        self.names, self.size = [each.name for each in self.unknowns], len(self.unknowns)
        self.logs = [each.prior.scale == Scale.LOG for each in self.unknowns]
        self.slots = [each.slot for each in self.unknowns]
        low, self.middle, high = self.quantiles(np.outer([0.16, 0.5, 0.84], np.ones(self.size)))
        self.spread = np.abs(high - low) / 2
        self.low, self.high = np.sort(
            self.quantiles(np.outer([1e-7, 1 - 1e-7], np.ones(self.size))), 0
        )
        # Data can pull a parameter far into the tail of a prior that has no end.
        with np.errstate(all="ignore"):
            ends = np.array([each.prior.support for each in self.unknowns], float).T
            ends = np.where(self.logs, np.log(ends), ends)
        room = _TAIL * self.spread
        self.low = np.where(ends[0] < self.low - 2 * room, self.low - room, self.low)
        self.high = np.where(ends[1] > self.high + 2 * room, self.high + room, self.high)

    def quantiles(self, probabilities: Array) -> Array:
        return self.points(self.space.values(self.space.quantiles(probabilities)))

    def points(self, thetas: Array) -> Array:
        points = thetas[..., self.slots].copy()
        points[..., self.logs] = np.log(points[..., self.logs])
        return points

    def thetas(self, points: Array) -> Array:
        thetas = self.space.values(np.zeros((len(points), 0)))[:, self.space.value_blocks[THETA]]
        thetas[:, self.slots] = np.where(self.logs, np.exp(points * self.logs), points)
        return thetas


def emulated(problem: Problem) -> dict[str, Emulator]:
    models = {name: each.model for name, each in problem.noise_models.items()}
    return {name: each for name, each in models.items() if isinstance(each, Emulator)}


def identity(problem: Problem) -> dict[str, Any]:
    """What a store must have in common with the calibration that uses it."""

    def digest(arrays: Any) -> str:
        joined = b"".join(np.asarray(each, "<f8").tobytes() for each in arrays)
        return hashlib.sha256(joined).hexdigest()

    records = [each.record for each in problem.noise_models.values()]
    simulators = [each.simulator for each in emulated(problem).values()]
    return {
        "simulators": [getattr(each, "__name__", type(each).__name__) for each in simulators],
        "priors": [[name, encode(each)] for name, each in problem.priors.items()],
        "start": problem.start or None,
        "inputs t": digest(each.x for each in records),
        "observations": digest(each.y for each in records),
    }


class Runs:
    """One run is one θ, at which each emulated experiment's simulator is called."""

    def __init__(self, problem: Problem, store: Store, progress: Report) -> None:
        self.problem, self.inputs, self._store = problem, Inputs(problem), store
        self._emulators, self._progress, self._rounds = emulated(problem), progress, 0
        uses = Counter(self._emulators.values())
        self.budget = min(each.budget // count for each, count in uses.items())
        self.first_budget = store.first_budget // max(uses.values())
        self.points = np.zeros((0, self.inputs.size))
        self.outputs = np.zeros((0, problem.offsets[-1]))  # Of all experiments. NaN if one failed.
        self.failures: list[str] = []

    @property
    def left(self) -> int:
        return self.budget - len(self.points)

    @property
    def worked(self) -> Any:
        return np.isfinite(self.outputs).all(axis=1)

    def have_next_round(self) -> bool:
        return self._store.plan(self._rounds + 1) is not None

    def _made(self, tasks: dict[Any, Any], first: int) -> Iterator[tuple[Any, Array | str]]:
        """Those that were under way when an executor broke run alone, to find which breaks it."""
        names = {(row, part): f"{first + row:05}-{part}" for row, part in tasks}
        suspects = [key for key in tasks if self._store.is_suspect(names[key])]
        groups = [[key] for key in suspects] + [[key for key in tasks if key not in suspects]]
        for group in groups:
            left = {key: tasks[key] for key in group}
            try:
                for key, outcome in as_they_end(dict(left)):
                    self._store.keep_run(names[key], left.pop(key)[2], outcome)
                    yield key, outcome
            except (BrokenExecutor, CancelledError) as error:
                for key, (*_, theta) in left.items() if isinstance(error, BrokenExecutor) else ():
                    if key in suspects:
                        self._store.keep_run(names[key], theta, "a crash of its worker, twice")
                    self._store.keep_suspect(names[key])
                raise InputError(
                    f"The executor broke or was shut down ({error!r}). With a store, a new one "
                    "goes on from here, and a run that crashes its worker twice is left out."
                ) from None

    def round(self, points: Array) -> Any:
        """Runs them, or else the stored plan, as far as the budget goes. Returns the indices."""
        self._rounds += 1
        if (thetas := self._store.plan(self._rounds)) is None:
            inside = np.clip(points, self.inputs.low, self.inputs.high)[: max(self.left, 0)]
            # An empty plan is kept too, or a raised budget would fill it and displace later runs.
            thetas = self.inputs.thetas(inside) if len(inside) else inside
            self._store.keep_plan(self._rounds, thetas)
        thetas, first = thetas[: max(self.left, 0)], len(self.points)
        if not len(thetas):
            return np.zeros(0, int)
        outputs, tasks, outcomes = np.zeros((len(thetas), self.outputs.shape[1])), {}, {}
        offsets, names = self.problem.offsets, list(self.problem.priors)
        for part, (name, each) in enumerate(self.problem.noise_models.items()):
            rows = len(each.record.series)
            if (emulator := self._emulators.get(name)) is None:
                outputs[:, offsets[part] : offsets[part + 1]] = self.problem.simulator(name, rows)(
                    thetas
                )
                continue
            job = Job.of(emulator, names, each.record.x, rows)
            for row, theta in enumerate(thetas):
                outcomes[row, part] = self._store.run(f"{first + row:05}-{part}", theta)
                if outcomes[row, part] is None:
                    tasks[row, part] = (emulator.executor, job, theta)
        activity, done = f"Running the simulator, round {self._rounds}", len(outcomes) - len(tasks)
        self._progress(activity, first, self.budget)
        for done, ((row, part), outcome) in enumerate(self._made(tasks, first), done + 1):  # noqa: B020
            outcomes[row, part] = outcome
            self._progress(activity, first + done // len(self._emulators), self.budget)
        for (row, part), found in outcomes.items():
            failed = isinstance(found, str)
            self.failures += [str(found)] * failed
            outputs[row, offsets[part] : offsets[part + 1]] = np.nan if failed else found
        self.points = np.vstack([self.points, self.inputs.points(thetas)])
        self.outputs = np.vstack([self.outputs, outputs])
        if not self.worked.any():
            self._store.forget()
            cause = self.failures[0] if self.failures else "NaN or infinity"
            raise InputError(
                f"All of the simulator's first {len(thetas)} runs failed, with {cause}"
            )
        return np.arange(first, len(self.points))
