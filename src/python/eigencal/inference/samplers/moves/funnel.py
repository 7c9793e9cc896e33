"""Moves through a funnel: directions of θ whose width depends on α. Jitted.

A process that wanders slowly hides the level that it wanders about, so that level's width changes
tenfold over the posterior of the process's size and length. A chain that moved α with θ held
would crawl. So θ is measured in units of that width, and is carried along when α moves.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from eigencal.core.checks import Array
from eigencal.core.stored import stored
from eigencal.inference.samplers.moves.base import Move, Propose, accept, keep_trial
from eigencal.inference.space import THETA
from eigencal.inference.target.arrays import Chain, Target
from eigencal.inference.target.density import evaluate_experiment, log_density, set_values
from eigencal.native.jit import jitted

# One process's part in a funnel. `size` and `length` are slots. The funnel's 1/width² is the
# sum of unit / (floor + size² / (1 + extent / length)).
TERM = np.dtype(
    [(name, "i8") for name in ("funnel", "block", "size", "length")]
    + [(name, "f8") for name in ("extent", "floor", "unit")]
)


@stored("funnels", "directions readings centres terms")
class Funnels(NamedTuple):
    directions: Array = np.zeros((0, 0))  # (funnels, θ's size)
    readings: Array = np.zeros((0, 0))  # Each reads off its own direction, and none of the others.
    centres: Array = np.zeros(0)  # (funnels,)
    terms: Any = np.zeros(0, TERM)


def around(propose: Propose) -> Move:
    """The move that makes this proposal where the funnels have one width throughout."""

    @jitted
    def step(states: Any, target: Target, chain: Chain, block: int, rng: Generator) -> bool:
        start, stop = target.block_starts[block], target.block_starts[block + 1]
        if block == THETA:
            rescale_all(states.funnels, chain.trial.values, -1.0, chain.trial.position)
        log_ratio = propose(states, chain, block, start, stop, rng)
        if block != THETA:
            return accept_with_theta(states.funnels, target, chain, block, log_ratio, rng)
        rescale_all(states.funnels, chain.trial.values, 1.0, chain.trial.position)
        return accept(target, chain, block, log_ratio, rng)

    return Move(Funnels, step)


@jitted
def accept_with_theta(
    funnels: Funnels, target: Target, chain: Chain, block: int, log_ratio: float, rng: Generator
) -> bool:
    """Carry θ along with a move of α. The other experiments hardly notice, so they are only
    simulated once the move has passed on its own (delayed acceptance)."""
    trial, jacobian = chain.trial, 1.0
    if not set_values(target, trial, block):
        return False
    for index in range(len(funnels.centres)):
        factor = width(funnels, index, trial.values) / width(funnels, index, chain.current.values)
        rescale(funnels, index, factor, trial.position)
        jacobian *= factor
    if not (set_values(target, trial, THETA) and evaluate_experiment(target, chain, block - 1)):
        return False
    passed, log_ratio = log_density(trial), log_ratio + math.log(jacobian)
    if not math.log(rng.random()) < log_ratio + passed - log_density(chain.current):
        return False
    for index in range(len(target.experiments)):
        if index != block - 1 and not evaluate_experiment(target, chain, index):
            return False
    accepted = math.log(rng.random()) < log_density(trial) - passed
    if accepted:
        keep_trial(chain, True)
    return accepted


@jitted
def width(funnels: Funnels, index: int, values: Array) -> float:
    precision = 0.0
    for number in range(len(funnels.terms)):
        term = funnels.terms[number]
        if term.funnel == index:
            variance = values[term.size] ** 2 / (1.0 + term.extent / values[term.length])
            precision += term.unit / (term.floor + variance)
    return 1.0 / math.sqrt(precision)


@jitted
def rescale(funnels: Funnels, index: int, factor: float, position: Array) -> None:
    along = -funnels.centres[index]
    for entry in range(funnels.directions.shape[1]):
        along += funnels.readings[index, entry] * position[entry]
    for entry in range(funnels.directions.shape[1]):
        position[entry] += (factor - 1.0) * along * funnels.directions[index, entry]


@jitted
def rescale_all(funnels: Funnels, values: Array, power: float, position: Array) -> None:
    """A power of −1 takes θ to where its width no longer depends on α, and 1 takes it back."""
    for index in range(len(funnels.centres)):
        rescale(funnels, index, width(funnels, index, values) ** power, position)
