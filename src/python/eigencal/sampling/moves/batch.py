"""Independent jumps, drawn from an approximation of the posterior. Jitted.

They do not depend on where the chain is, so a batch of them is scored at once, one in each vector
lane. The chain then takes them in turn. What a step leaves of a batch goes to the next one.
Parts of a problem that share no unknown have an approximation each, and jump one after another.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from eigencal.core.checks import Array
from eigencal.core.errors import InputError
from eigencal.core.stored import stored
from eigencal.native import cpp
from eigencal.native.jit import jitted
from eigencal.problem.chain import BATCH, Chain, Integers
from eigencal.sampling import calls
from eigencal.sampling.calls import EVERY_EXPERIMENT
from eigencal.sampling.moves.base import Move, choose

_NEXT, _SEED = range(2)  # Of `Chain.batch`.


@stored("approximation", "order prior_shares features weights terms shapes")
class Approximation(NamedTuple):
    """As in approximation.hpp."""

    order: Array = np.zeros(0)  # (size,)
    prior_shares: Array = np.zeros(0)  # (size,)
    features: Array = np.zeros((0, 9))
    weights: Array = np.zeros(0)  # (components,)
    terms: Array = np.zeros((0, 5))
    shapes: Array = np.zeros((0, 0, 0))  # (components, size, knots)

    def fitted(self, kernel: Any, points: Array, weights: Array, ess: float) -> "Approximation":
        """`weights` is (components, points), and `ess` is their effective sample size."""
        features, terms, shapes = cpp.fit_approximation(kernel, self, points, weights, ess)
        return self._replace(features=features, terms=terms, shapes=shapes)


@stored("batches", "parts centre log_heavy")
class Batches(NamedTuple):
    """The approximations themselves are the scan's, since only the kernels read them."""

    parts: Integers = np.zeros(0, np.int64)  # (size,): each unknown's, counted from 0.
    centre: Array = np.zeros(0)  # (size,)
    log_heavy: Array = np.zeros(0)  # (1,): the log weight from which a point counts as uncovered.


def prepare(scan: Any, posteriors: Sequence[Any]) -> None:
    """Scores anew what a chain has left of a batch, since only its seed is kept."""
    for posterior in posteriors if scan.approximations else []:
        chain, state = posterior.chain, scan.states.batch
        # Jitted code checks no index, and these may come from a file.
        if not (
            chain.positions.shape[1] == len(state.parts)
            and (len(state.centre), len(state.log_heavy)) == (len(state.parts), 1)
            and set(state.parts.tolist()) == set(range(len(scan.approximations)))
            and 0 <= chain.batch[_NEXT] <= posterior.trials >= BATCH
        ):
            raise InputError("The saved chains do not suit this problem, so they cannot go on.")
        cpp.set_proposals(posterior.kernel, scan.approximations)
        if row := chain.batch[_NEXT]:
            events = chain.events.copy()
            rows = (1 + BATCH, posterior.trials) if row > BATCH else (1, BATCH)
            cpp.score_draws(posterior.kernel, int(chain.batch[_SEED]), *rows)
            posterior.raise_any_failure()
            chain.events[:] = events
        chain.log_proposals[:1] = cpp.weigh_proposals(posterior.kernel, chain.positions[:1])[0]


@jitted
def step(states: Any, chain: Chain, block: int, tries: int, rng: Generator) -> bool:
    """Other moves and other parts use the same trials. With any, `tries` must be whole batches."""
    log_densities, log_proposals, moved = chain.log_densities, chain.log_proposals, False
    if tries % BATCH == 0:
        calls.weigh_proposals(chain, 1)
    parts = 0
    for index in range(len(states.batch.parts)):
        parts = max(parts, 1 + states.batch.parts[index])
    first, last = 1, BATCH
    if tries % BATCH and len(log_densities) > 1 + BATCH:  # Further trials outlast a walk.
        first, last = 1 + BATCH, len(log_densities) - 1
    for part in range(parts):
        for _ in range(tries):
            if chain.batch[_NEXT] < first:
                chain.batch[_NEXT], chain.batch[_SEED] = last, new_seed(rng)
                calls.score_draws(chain, part, chain.batch[_SEED], first, last)
            row = chain.batch[_NEXT]
            chain.batch[_NEXT] -= 1
            gain = log_densities[row] - log_densities[0] + log_proposals[0] - log_proposals[row]
            if math.log(rng.random()) < gain:
                keep(chain, row)
                moved = True
        if math.log(rng.random()) < log_chance_of_walk(states.batch, chain, 0):
            walk(states.batch, chain, part, rng)
    return moved


@jitted
def new_seed(rng: Generator) -> int:
    return int(rng.random() * 2.0**53)


@jitted
def keep(chain: Chain, row: int) -> None:
    calls.keep(chain, row)
    chain.log_proposals[0] = chain.log_proposals[row]


@jitted
def log_chance_of_walk(state: Batches, chain: Chain, row: int) -> float:
    log_weight = chain.log_densities[row] - chain.log_proposals[row]
    return min(0.0, 2.0 * (log_weight - state.log_heavy[0]))


@jitted
def walk(state: Batches, chain: Chain, part: int, rng: Generator) -> None:
    """Where the approximation is too thin, jumps away are refused, so a chain takes short steps.

    They are drawn from it too, and shrunk. The last leads to a point from which the others start,
    so that no trial differs in kind from the current point.
    """
    calls.draw_trials(chain, part, new_seed(rng))
    if chain.batch[_NEXT] <= BATCH:
        chain.batch[_NEXT] = 0
    positions, length = chain.positions, math.exp(-0.5 - 2.5 * rng.random())
    for row in range(BATCH, 0, -1):
        signed = length if rng.random() < 0.5 else -length
        for index in range(len(state.centre)):
            if state.parts[index] != part:
                continue
            origin = positions[0 if row == BATCH else BATCH, index]
            positions[row, index] = origin + signed * (positions[row, index] - state.centre[index])
    calls.evaluate(chain, BATCH - 1, EVERY_EXPERIMENT)
    calls.weigh_proposals(chain, BATCH)
    for row in range(1, BATCH):
        chain.log_ratios[row] = log_chance_of_walk(state, chain, row) - log_chance_of_walk(
            state, chain, 0
        )
    row = choose(chain, BATCH - 1, rng)
    if row:
        keep(chain, row)


MOVE = Move("batch", Batches, step, takes_tries=True, prepare=prepare)
