"""An independent jump, drawn from a mixture of Student's t distributions. Jitted."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from eigencal.core.checks import Array
from eigencal.core.stored import stored
from eigencal.inference.samplers.moves.base import Move, metropolis
from eigencal.inference.samplers.moves.walk import add_gaussian
from eigencal.inference.target.arrays import Chain, Integers
from eigencal.native.jit import jitted

# Tails heavier than the posterior's keep a chain from sticking there.
DEGREES_OF_FREEDOM = 6


@stored("jump", "weights centres factors log_heights symmetric spread")
class Jump(NamedTuple):
    """The matrices are lower Cholesky factors, block-diagonal over the blocks."""

    weights: Array = np.zeros((0, 0))  # (components, blocks)
    centres: Array = np.zeros((0, 0))  # (components, size)
    factors: Array = np.zeros((0, 0, 0))  # (components, size, size)
    log_heights: Array = np.zeros((0, 0))  # (components, blocks): log(weight / det(factor))
    symmetric: Integers = np.zeros(0, np.int64)  # (blocks,): whether all have one centre.
    spread: Array = np.zeros((0, 0))  # (size, size): of the whole mixture.


@jitted
def jump_density(
    jump: Jump, position: Array, block: int, start: int, stop: int, whitened: Array
) -> float:
    """Up to a constant factor."""
    density, power = 0.0, -0.5 * (DEGREES_OF_FREEDOM + stop - start)
    for component in range(len(jump.weights)):
        if jump.weights[component, block] == 0.0:
            break
        factor, distance = jump.factors[component], 0.0
        for row in range(start, stop):
            offset = position[row] - jump.centres[component, row]
            for column in range(start, row):
                offset -= factor[row, column] * whitened[column]
            whitened[row] = offset / factor[row, row]
            distance += whitened[row] * whitened[row]
        log_shape = power * math.log(1.0 + distance / DEGREES_OF_FREEDOM)
        density += math.exp(jump.log_heights[component, block] + log_shape)
    return density


@jitted
def mirror_away(jump: Jump, chain: Chain, start: int, stop: int) -> None:
    """Put the trial on the far side of the centre, so that the errors of successive draws cancel.

    Being on opposite sides is mutual, so the Hastings ratio does not change.
    """
    centre, factor, solved = jump.centres[0], jump.spread, chain.scratch
    for row in range(start, stop):
        solved[row] = chain.origin[row] - centre[row]
        for column in range(start, row):
            solved[row] -= factor[row, column] * solved[column]
        solved[row] /= factor[row, row]
    alignment = 0.0
    for column in range(stop - 1, start - 1, -1):
        for row in range(column + 1, stop):
            solved[column] -= factor[row, column] * solved[row]
        solved[column] /= factor[column, column]
        alignment += solved[column] * (chain.trial.position[column] - centre[column])
    for row in range(start, stop if alignment > 0.0 else start):
        chain.trial.position[row] = 2.0 * centre[row] - chain.trial.position[row]


@jitted
def propose(states: Any, chain: Chain, block: int, start: int, stop: int, rng: Generator) -> float:
    jump = states.jump
    component, remaining = 0, rng.random() - jump.weights[0, block]
    while remaining > 0.0 and component + 1 < len(jump.weights):
        component += 1
        remaining -= jump.weights[component, block]
    uniforms = 1.0
    for _ in range(DEGREES_OF_FREEDOM // 2):
        uniforms *= rng.random()
    chi_squared = -2.0 * math.log(uniforms)

    here, there = chain.origin, chain.trial.position
    for index in range(start, stop):
        here[index] = there[index]
        there[index] = jump.centres[component, index]
    scale = math.sqrt(DEGREES_OF_FREEDOM / chi_squared)
    add_gaussian(jump.factors[component], scale, there, start, stop, rng)
    if jump.symmetric[block]:
        mirror_away(jump, chain, start, stop)
    back = jump_density(jump, here, block, start, stop, chain.scratch)
    forth = jump_density(jump, there, block, start, stop, chain.scratch)
    return math.log(back / forth) if forth > 0.0 else -math.inf


MOVE = Move(Jump, metropolis(propose))
