"""The moves that a block can make. Jitted.

Each move changes the trial's position and returns the logarithm of its Hastings ratio.
"""

import math

from numpy.random import Generator

from eigencal.core.checks import Array
from eigencal.inference.jitted.state import Chain, Proposal, StepKind
from eigencal.native.jit import jitted

# Of the jumps' Student's t. Tails heavier than the posterior's keep a chain from sticking there.
DEGREES_OF_FREEDOM = 6


@jitted
def fixed_step(proposal: Proposal, chain: Chain, start: int, stop: int, rng: Generator) -> float:
    position, log_ratio = chain.trial.position, 0.0
    for index in range(start, stop):
        kind, size = proposal.step_kind[index], proposal.step_size[index]
        step = size * (rng.random() - 0.5 if kind == StepKind.UNIFORM else rng.standard_normal())
        if kind == StepKind.LOG_NORMAL:
            position[index] *= math.exp(step)
            log_ratio += step
        else:
            position[index] += step
    return log_ratio


@jitted
def add_gaussian(
    factor: Array, scale: float, position: Array, start: int, stop: int, rng: Generator
) -> None:
    for column in range(start, stop):
        normal = scale * rng.standard_normal()
        for row in range(column, stop):
            position[row] += factor[row, column] * normal


@jitted
def walk(
    proposal: Proposal, chain: Chain, block: int, start: int, stop: int, rng: Generator
) -> float:
    # Lengths vary, since the best one differs between the neck and the mouth of a funnel.
    scale = chain.walk_scale[block] * math.exp(0.5 * rng.standard_normal())
    add_gaussian(proposal.walk_factor, scale, chain.trial.position, start, stop, rng)
    return 0.0


@jitted
def jump_density(
    proposal: Proposal, position: Array, block: int, start: int, stop: int, whitened: Array
) -> float:
    """Up to a constant factor."""
    density, power = 0.0, -0.5 * (DEGREES_OF_FREEDOM + stop - start)
    for component in range(len(proposal.weights)):
        if proposal.weights[component, block] == 0.0:
            break
        factor, distance = proposal.factors[component], 0.0
        for row in range(start, stop):
            offset = position[row] - proposal.centres[component, row]
            for column in range(start, row):
                offset -= factor[row, column] * whitened[column]
            whitened[row] = offset / factor[row, row]
            distance += whitened[row] * whitened[row]
        log_shape = power * math.log(1.0 + distance / DEGREES_OF_FREEDOM)
        density += math.exp(proposal.log_heights[component, block] + log_shape)
    return density


@jitted
def mirror_away(proposal: Proposal, chain: Chain, start: int, stop: int) -> None:
    """Put the trial on the far side of the centre, so that the errors of successive draws cancel.

    Being on opposite sides is mutual, so the Hastings ratio does not change.
    """
    centre, factor, solved = proposal.centres[0], proposal.walk_factor, chain.scratch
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
def jump(
    proposal: Proposal, chain: Chain, block: int, start: int, stop: int, rng: Generator
) -> float:
    component, remaining = 0, rng.random() - proposal.weights[0, block]
    while remaining > 0.0 and component + 1 < len(proposal.weights):
        component += 1
        remaining -= proposal.weights[component, block]
    uniforms = 1.0
    for _ in range(DEGREES_OF_FREEDOM // 2):
        uniforms *= rng.random()
    chi_squared = -2.0 * math.log(uniforms)

    here, there = chain.origin, chain.trial.position
    for index in range(start, stop):
        here[index] = there[index]
        there[index] = proposal.centres[component, index]
    scale = math.sqrt(DEGREES_OF_FREEDOM / chi_squared)
    add_gaussian(proposal.factors[component], scale, there, start, stop, rng)
    if proposal.symmetric[block]:
        mirror_away(proposal, chain, start, stop)
    back = jump_density(proposal, here, block, start, stop, chain.scratch)
    forth = jump_density(proposal, there, block, start, stop, chain.scratch)
    return math.log(back / forth) if forth > 0.0 else -math.inf
