"""A problem's posterior density, bound to the workspaces of one thread."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from eigencal.core.checks import Array
from eigencal.native import cpp
from eigencal.native.status import raise_for
from eigencal.problem.chain import BATCH, Calls, Chain, Event
from eigencal.problem.problem import Problem

# Observations. A batch then takes some 50 ms, for which Ctrl-C must wait, and a chain 35 MB.
_MOST_POINTS_IN_BATCHES = 250_000
_MOST_WITH_EIGENPAIRS = 20_000  # Each trial may need its own.
_MOST_BATCHES, _VALUES_IN_CACHE = 8, 2**14  # Of one call of a Python model.


def fits_in_batches(problem: Problem) -> bool:
    """Whether a whole batch of trials can be held and scored at once."""
    truncates = any(each.may_truncate for each in problem.noise_models.values())
    most = _MOST_WITH_EIGENPAIRS if truncates else _MOST_POINTS_IN_BATCHES
    return bool(problem.offsets[-1] <= most)


class Posterior:
    """Binds the models, and one likelihood for each experiment.

    Its points are positions if `unbounded`, and coordinates otherwise. Optimisers leave out the
    order of interchangeable parameters, since the density is smooth without it. Models may
    be made faster `near` some values.
    """

    def __init__(
        self,
        problem: Problem,
        likelihoods: Sequence[Any],
        *,
        unbounded: bool = True,
        ordered: bool = True,
        near: Array | None = None,
    ) -> None:
        self.problem, self.likelihoods, self.unbounded = problem, likelihoods, unbounded
        self.space = space = problem.space
        self.simulators = [problem.simulator(k, n.rows) for k, n in problem.noise_models.items()]
        if near is not None:
            for each in self.simulators:
                each.focus(near)
        parts = zip(self.simulators, likelihoods, space.value_blocks[1:], strict=True)
        experiments = [(each.for_kernels, bound, alpha.start) for each, bound, alpha in parts]
        slots = [space.unknowns[index].slot for pair in space.ordered for index in pair if ordered]
        self.trials = trials = _trials(problem)
        self.kernel = cpp.Posterior(space.for_kernels, experiments, slots, unbounded, trials)
        spans = [(part.start, part.stop) for part in space.blocks] + [(0, space.size)]
        addresses = (self.kernel.address, Calls(**cpp.SAMPLER_CALLS))
        of_trials = (apart(1 + trials), apart(2, np.int64))
        own = map(apart, (len(spans), space.size, space.size, 2))
        shared = (np.array(spans, np.int64), *self.kernel.arrays())
        self.chain = Chain._make([*addresses, *shared, *of_trials, *own])

    def log_densities(self, points: Array) -> Array:
        """For each row. What a row shares with the current point is not computed again."""
        log_densities = self.kernel.log_densities(points)
        self.raise_any_failure()
        return log_densities

    def move_to(self, point: Array) -> float:
        """Make this the current point, and return its log density."""
        log_density = float(self.log_densities(point[None])[0])
        self.kernel.keep_first_trial()
        self.chain.batch[:] = 0
        return log_density

    def raise_any_failure(self) -> None:
        events = self.chain.events
        status, index = int(events[Event.FAILURE_STATUS]), int(events[Event.FAILED_EXPERIMENT])
        if not status:
            return
        events[Event.FAILURE_STATUS] = 0
        if index < 0:
            self.likelihoods[-1 - index].raise_any_failure()  # Of a user's kernel.
            raise_for(status)
        self.simulators[index].fail(status, self.chain.values[1])


def _trials(problem: Problem) -> int:
    """How many points are scored at once."""
    points, noise_models = int(problem.offsets[-1]), problem.noise_models.items()
    if not fits_in_batches(problem):
        return max(each.sets_at_once for _, each in noise_models)
    # A call into Python costs as much as twenty sets of a short record.
    if any(each.model.runs_in_python and problem.takes_many_sets(k) for k, each in noise_models):
        batches = min(_MOST_BATCHES, _VALUES_IN_CACHE // (BATCH * points))
        return BATCH * (batches if batches > 2 else 1)
    return BATCH


def apart(size: int, dtype: Any = float) -> Any:
    """Zeros that share no cache line with what another chain writes."""
    return np.zeros(size + 32, dtype)[16:-16]
