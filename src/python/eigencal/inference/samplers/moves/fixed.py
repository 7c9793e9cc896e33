"""The paper's move: a step of fixed width in each coordinate. Jitted."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from eigencal.core.checks import Array
from eigencal.core.stored import stored
from eigencal.inference.samplers.moves.base import Move, metropolis
from eigencal.inference.target.arrays import Chain, Integers
from eigencal.native.jit import jitted

UNIFORM, GAUSSIAN, LOG_NORMAL = range(3)


@stored("fixed-steps", "kinds sizes")
class Fixed(NamedTuple):
    kinds: Integers = np.zeros(0, np.int64)  # (size,)
    sizes: Array = np.zeros(0)  # (size,)


@jitted
def propose(states: Any, chain: Chain, block: int, start: int, stop: int, rng: Generator) -> float:
    position, log_ratio = chain.trial.position, 0.0
    for index in range(start, stop):
        kind, size = states.fixed.kinds[index], states.fixed.sizes[index]
        step = size * (rng.random() - 0.5 if kind == UNIFORM else rng.standard_normal())
        if kind == LOG_NORMAL:
            position[index] *= math.exp(step)
            log_ratio += step
        else:
            position[index] += step
    return log_ratio


MOVE = Move(Fixed, metropolis(propose))
