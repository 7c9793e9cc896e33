"""An independent jump, drawn from a mixture of Student's t distributions. Jitted."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from eigencal.core.checks import Array
from eigencal.core.stored import stored
from eigencal.native.jit import call, jitted
from eigencal.problem.chain import Chain, Integers
from eigencal.sampling.moves.base import Move, metropolis

# Tails heavier than the posterior's keep a chain from sticking there.
DEGREES_OF_FREEDOM = 6


@stored("jump", "weights centres factors log_heights symmetric spread")
class Jump(NamedTuple):
    """The matrices are lower Cholesky factors, block-diagonal over the blocks."""

    weights: Array = np.zeros((0, 0))  # (components, blocks)
    centres: Array = np.zeros((0, 0))  # (components, size)
    factors: Array = np.zeros((0, 0, 0))  # (components, size, size)
    log_heights: Array = np.zeros((0, 0))  # (components, blocks): log(weight / det(factor)), or −∞
    symmetric: Integers = np.zeros(0, np.int64)  # (blocks,): whether all have one centre.
    spread: Array = np.zeros((0, 0))  # (size, size): of the whole mixture.


@jitted
def row_times(matrix: Array, row: int, vector: Array, start: int, stop: int) -> float:
    """Four sums side by side, so that no addition waits for the one before."""
    a = b = c = d = 0.0
    rest = stop - (stop - start) % 4
    for k in range(start, rest, 4):
        a += matrix[row, k] * vector[k]
        b += matrix[row, k + 1] * vector[k + 1]
        c += matrix[row, k + 2] * vector[k + 2]
        d += matrix[row, k + 3] * vector[k + 3]
    for k in range(rest, stop):
        a += matrix[row, k] * vector[k]
    return a + b + c + d


@jitted
def mirror_away(jump: Jump, chain: Chain, start: int, stop: int) -> None:
    """Put the trial on the far side of the centre, so that the errors of successive draws cancel.

    Being on opposite sides is mutual, so the Hastings ratio does not change.
    """
    centre, factor, solved = jump.centres[0], jump.spread, chain.scratch
    for row in range(start, stop):
        offset = chain.positions[0, row] - centre[row]
        solved[row] = (offset - row_times(factor, row, solved, start, row)) / factor[row, row]
    alignment = 0.0
    for row in range(stop - 1, start - 1, -1):
        along = solved[row] / factor[row, row]
        for column in range(start, row):
            solved[column] -= factor[row, column] * along
        alignment += along * (chain.positions[1, row] - centre[row])
    for row in range(start, stop if alignment > 0.0 else start):
        chain.positions[1, row] = 2.0 * centre[row] - chain.positions[1, row]


@jitted
def mixture_for(states: Any, chain: Chain, block: int) -> tuple[Jump, int]:
    """And its column. θ and the hyperparameters together have one, which leads between modes."""
    is_whole = block == len(chain.spans) - 1
    return states.joint if is_whole else states.jump, 0 if is_whole else block


@jitted
def freedom_in(chain: Chain, block: int) -> int:
    """More in many dimensions, where a random scale would mostly miss the posterior's shell."""
    size = chain.spans[block, 1] - chain.spans[block, 0]
    return DEGREES_OF_FREEDOM if size <= 9 else 2 * size - 12


@jitted
def chi_squared(degrees: int, rng: Generator) -> float:
    total = rng.standard_normal() ** 2 if degrees % 2 else 0.0
    for _ in range(degrees // 2):
        total -= 2.0 * math.log(rng.random())
    return total


@jitted
def add_gaussian(
    factor: Array, scale: float, position: Array, start: int, stop: int, rng: Generator
) -> None:
    for column in range(start, stop):
        normal = scale * rng.standard_normal()
        for row in range(column, stop):
            position[row] += factor[row, column] * normal


@jitted
def weigh_rows(
    jump: Jump, column: int, first: int, count: int, chain: Chain, block: int, rows: int
) -> None:
    """Sets `log_ratios` to the log density of these components at the first rows."""
    columns, size = jump.log_heights.shape[1], jump.centres.shape[1]
    arguments = (
        jump.log_heights.ctypes.data + 8 * (first * columns + column),
        columns,
        count,
        jump.centres.ctypes.data + 8 * first * size,
        jump.factors.ctypes.data + 8 * first * size * size,
        size,
        chain.spans[block, 0],
        chain.spans[block, 1],
        chain.positions.ctypes.data,
        rows,
        freedom_in(chain, block),
        chain.log_ratios.ctypes.data,
        0,
    )
    call(chain.calls.mixture_density, arguments)


@jitted
def set_ratios(jump: Jump, column: int, chain: Chain, block: int, tries: int) -> None:
    """Hastings', for a proposal that would leave the mixture invariant."""
    weigh_rows(jump, column, 0, len(jump.weights), chain, block, 1 + tries)
    for row in range(1, 1 + tries):
        chain.log_ratios[row] = chain.log_ratios[0] - chain.log_ratios[row]


@jitted
def propose(states: Any, chain: Chain, block: int, tries: int, rng: Generator) -> None:
    jump, column = mixture_for(states, chain, block)
    start, stop = chain.spans[block, 0], chain.spans[block, 1]
    for row in range(1, 1 + tries):
        component, remaining = 0, rng.random() - jump.weights[0, column]
        while remaining > 0.0 and component + 1 < len(jump.weights):
            component += 1
            remaining -= jump.weights[component, column]
        scale = math.sqrt(freedom_in(chain, block) / chi_squared(freedom_in(chain, block), rng))
        for index in range(start, stop):
            chain.positions[row, index] = jump.centres[component, index]
        add_gaussian(jump.factors[component], scale, chain.positions[row], start, stop, rng)
    if jump.symmetric[column] and tries == 1:
        mirror_away(jump, chain, start, stop)
    set_ratios(jump, column, chain, block, tries)


MOVE = Move("jump", Jump, metropolis(propose), takes_tries=True)
