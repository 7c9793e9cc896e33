"""A problem's posterior density, bound to the workspaces of one thread."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from eigencal.core.checks import Array
from eigencal.inference.jitted.batches import evaluate_each, predict_each
from eigencal.inference.jitted.state import EXPERIMENT, UNKNOWN, Chain, Event, Point, Target
from eigencal.inference.problem import Problem
from eigencal.inference.space import THETA
from eigencal.native import cpp
from eigencal.native.status import raise_for


class Posterior:
    """Binds the models, and one likelihood for each experiment; `predict` needs none.

    Its points are positions if `stretched`, and coordinates otherwise. Optimisers leave out the
    order of interchangeable parameters, since the density is smooth without it.
    """

    def __init__(
        self,
        problem: Problem,
        likelihoods: Sequence[Any] = (),
        *,
        stretched: bool = True,
        ordered: bool = True,
    ) -> None:
        self.problem, self.space, self.likelihoods = problem, problem.space, likelihoods
        shapes = [
            (each._prediction_rows if likelihoods else len(each._series), each.t)
            for each in problem.experiments.values()
        ]
        self.models = [
            model.bind(t, list(problem.priors), rows)
            for model, (rows, t) in zip(problem.models, shapes, strict=True)
        ]
        self._offsets = np.cumsum([0, *(rows * len(t) for rows, t in shapes)])
        unknowns = self.space.unknowns
        slots = [(unknowns[i].slot, unknowns[j].slot) for i, j in self.space.ordered if ordered]
        laws = [
            (u.slot, u.law.scale, u.law.low, u.law.high, u.law.mean, u.law.sd) for u in unknowns
        ]
        self.target = Target(
            np.array(laws, UNKNOWN),
            np.array([self._describe(index) for index in range(len(self.models))], EXPERIMENT),
            np.array([block.start for block in self.space.blocks] + [self.space.size], np.int64),
            np.array(slots, np.int64).reshape(-1, 2),
            stretched,
        )
        blocks = len(self.space.blocks)
        self.chain = Chain(
            self._empty_point(),
            self._empty_point(),
            _apart(np.zeros(len(Event), np.int64)),
            _apart(np.zeros((blocks, 2, 2), np.int64)),
            _apart(np.ones(blocks)),
            _apart(np.zeros(self.space.size)),
            _apart(np.zeros(self.space.size)),
        )

    def _describe(self, index: int) -> tuple[int, ...]:
        model, t = self.models[index], list(self.problem.experiments.values())[index].t
        likelihood = self.likelihoods[index].address if self.likelihoods else 0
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
        return Point(*map(_apart, arrays))

    def predict(self, values: Array) -> Array:
        """The joined predictions for each row of `values`."""
        predictions = np.empty((len(values), self._offsets[-1]))
        predict_each(self.target, self.chain, values, predictions)
        self.raise_any_failure()
        return predictions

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
        theta = self.chain.trial.values[: len(self.problem.priors)].copy()
        error = self.models[index].explain_failure(theta)
        if error is None:
            error = RuntimeError(f"The model returned the status {status}.")
        if isinstance(error, Exception):
            named = dict(zip(self.problem.priors, theta.tolist(), strict=True))
            name = list(self.problem.experiments)[index]
            error.add_note(f'In the model of "{name}", at theta = {named}')
        raise error


def _apart(array: Any) -> Any:
    """A copy that shares no cache line with what another chain writes."""
    margin = np.zeros(16, array.dtype)
    return np.concatenate([margin, array.ravel(), margin])[16:-16].reshape(array.shape)
