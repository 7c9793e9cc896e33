"""A Gaussian random walk, shaped like the posterior. Jitted."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from eigencal.core.checks import Array
from eigencal.core.stored import stored
from eigencal.inference.samplers.moves.base import Move, metropolis
from eigencal.inference.target.arrays import Chain
from eigencal.native.jit import jitted


@stored("walk", "factor")
class Walk(NamedTuple):
    factor: Array = np.zeros((0, 0))  # (size, size): lower Cholesky, block-diagonal.


@jitted
def add_gaussian(
    factor: Array, scale: float, position: Array, start: int, stop: int, rng: Generator
) -> None:
    for column in range(start, stop):
        normal = scale * rng.standard_normal()
        for row in range(column, stop):
            position[row] += factor[row, column] * normal


@jitted
def propose(states: Any, chain: Chain, block: int, start: int, stop: int, rng: Generator) -> float:
    # Lengths vary, since the best one differs between the neck and the mouth of a funnel.
    scale = chain.walk_scale[block] * math.exp(0.5 * rng.standard_normal())
    add_gaussian(states.walk.factor, scale, chain.trial.position, start, stop, rng)
    return 0.0


MOVE = Move(Walk, metropolis(propose))
