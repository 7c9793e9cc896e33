"""The interface of a move, and the Metropolis-Hastings rule that most of them share. Jitted."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from numpy.random import Generator

from eigencal.inference.space import THETA
from eigencal.inference.target.arrays import Chain, Target
from eigencal.inference.target.density import copy, copy_point, evaluate_trial, log_density
from eigencal.native.jit import jitted

# (states, chain, block, start, stop, rng): changes the trial's position between start and stop,
# and returns the logarithm of the Hastings ratio.
Propose = Callable[[Any, Chain, int, int, int, Generator], float]


class Move(NamedTuple):
    """`step(states, target, chain, block, rng)` says whether the chain moved.

    It finds the trial equal to the current point, and must leave the posterior invariant. `state`
    is a stored NamedTuple of arrays whose defaults are empty. The step reads it from `states`,
    under its class's name in lower case, and never changes it.
    """

    state: type
    step: Callable[[Any, Target, Chain, int, Generator], bool]


def metropolis(propose: Propose) -> Any:
    @jitted
    def step(states: Any, target: Target, chain: Chain, block: int, rng: Generator) -> bool:
        start, stop = target.block_starts[block], target.block_starts[block + 1]
        return accept(target, chain, block, propose(states, chain, block, start, stop, rng), rng)

    return step


@jitted
def accept(target: Target, chain: Chain, block: int, log_ratio: float, rng: Generator) -> bool:
    """Of a trial that has moved in one block."""
    # Reject, never redraw: a redraw is asymmetric at the bounds.
    accepted = evaluate_trial(target, chain, block) and math.log(rng.random()) < (
        log_ratio + log_density(chain.trial) - log_density(chain.current)
    )
    if accepted:
        keep_trial(chain, block == THETA)
    return accepted


@jitted
def keep_trial(chain: Chain, theta_moved: bool) -> None:
    copy_point(chain.trial, chain.current)
    if theta_moved:
        copy(chain.trial.prediction, chain.current.prediction)
