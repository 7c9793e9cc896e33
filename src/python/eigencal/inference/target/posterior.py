"""A problem's posterior density, bound to the workspaces of one thread."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from eigencal.core.checks import Array
from eigencal.inference.problem import Problem
from eigencal.inference.space import THETA
from eigencal.inference.target.arrays import EXPERIMENT, UNKNOWN, Chain, Event, Point, Target
from eigencal.inference.target.density import evaluate_each
from eigencal.native import cpp
from eigencal.native.status import raise_for


class Posterior:
    """Binds the models, and one likelihood for each experiment.

    Its points are positions if `unbounded`, and coordinates otherwise. Optimisers leave out the
    order of interchangeable parameters, since the density is smooth without it.
    """

    def __init__(
        self,
        problem: Problem,
        likelihoods: Sequence[Any],
        *,
        unbounded: bool = True,
        ordered: bool = True,
    ) -> None:
        self.problem, self.space, self.likelihoods = problem, problem.space, likelihoods
        noise_models = problem.noise_models.values()
        self._inputs = [each.record.x for each in noise_models]
        self.models = [n.model.bind(n.record.x, list(problem.priors), n.rows) for n in noise_models]
        self._offsets = np.cumsum([0, *(each.rows * len(each.record) for each in noise_models)])
        unknowns = self.space.unknowns
        slots = [(unknowns[i].slot, unknowns[j].slot) for i, j in self.space.ordered if ordered]
        priors = [
            (u.slot, u.prior.scale, u.prior.low, u.prior.high, u.prior.mean, u.prior.sd)
            for u in unknowns
        ]
        self.target = Target(
            np.array(priors, UNKNOWN),
            np.array([self._describe(index) for index in range(len(self.models))], EXPERIMENT),
            np.array([block.start for block in self.space.blocks] + [self.space.size], np.int64),
            np.array(slots, np.int64).reshape(-1, 2),
            unbounded,
        )
        self.chain = Chain(
            self._empty_point(),
            self._empty_point(),
            apart(np.zeros(len(Event), np.int64)),
            apart(np.ones(len(self.space.blocks))),
            apart(np.zeros(self.space.size)),
            apart(np.zeros(self.space.size)),
        )

    def _describe(self, index: int) -> tuple[int, ...]:
        model, t = self.models[index], self._inputs[index]
        likelihood = self.likelihoods[index].address
        addresses = (model.function, model.context, t.ctypes.data, cpp.LOG_LIKELIHOOD, likelihood)
        alpha = self.space.value_blocks[1 + index]
        return (*addresses, len(t), *self._offsets[index : index + 2], alpha.start)

    def _empty_point(self) -> Point:
        arrays = (
            np.zeros(self.space.size),
            self.space.values(np.zeros(0)),
            np.zeros(self._offsets[-1]),
            np.zeros(len(self.space.blocks)),
            np.zeros(len(self.models)),
        )
        return Point(*map(apart, arrays))

    def log_densities(self, points: Array, block: int = THETA) -> Array:
        """For each row. With an experiment's block, the others must match the current point."""
        log_densities = np.empty(len(points))
        evaluate_each(self.target, self.chain, block, np.ascontiguousarray(points), log_densities)
        self.raise_any_failure()
        return log_densities

    def move_to(self, point: Array) -> float:
        """Make this the current point, and return its log density."""
        log_density = float(self.log_densities(point[None])[0])
        for current, trial in zip(self.chain.current, self.chain.trial, strict=True):
            current[:] = trial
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
        name, names = list(self.problem.experiments)[index], list(self.problem.priors)
        self.models[index].fail(status, name, names, self.chain.trial.values)


def apart(array: Any) -> Any:
    """A copy that shares no cache line with what another chain writes."""
    margin = np.zeros(16, array.dtype)
    return np.concatenate([margin, array.ravel(), margin])[16:-16].reshape(array.shape)
