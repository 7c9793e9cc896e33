"""Moves through a funnel: directions of θ whose width depends on α. Jitted.

A process that wanders slowly hides the level that it wanders about, so that level's width changes
tenfold over the posterior of the process's size and length. A chain that moved α with θ held
would crawl. So θ is measured in units of that width, and is carried along when α moves.
"""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from eigencal.core.arrays import inner
from eigencal.core.checks import Array
from eigencal.core.stored import stored
from eigencal.native.jit import jitted
from eigencal.problem.chain import Chain
from eigencal.problem.problem import Problem
from eigencal.problem.space import THETA
from eigencal.sampling import calls
from eigencal.sampling.calls import EVERY_EXPERIMENT, copy
from eigencal.sampling.moves.base import Move, Propose, accept, reset_trials

_WORTHWHILE = 0.2  # The least spread of the width's logarithm: carrying θ costs a simulation.
_FLOORS = np.logspace(-3, 2, 16)  # Times the mean variance of the process's level.
# Against the acceptance of joint jumps: how often each block still gets an update of its own. It
# was tuned on real Ramsey records.
_BLOCK_SHARE = ([0.15, 0.35, 0.6], [1.0, 0.3, 0.1])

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
    def step(states: Any, chain: Chain, block: int, tries: int, rng: Generator) -> bool:
        copy(chain.positions[0], chain.origin)
        narrowing = rescale(states.funnels, chain, 0, -1.0)
        reset_trials(chain, tries)
        propose(states, chain, block, tries, rng)
        copy(chain.origin, chain.positions[0])
        for row in range(1, 1 + tries if len(states.funnels.centres) else 0):
            calls.transform(chain, row)
            chain.log_ratios[row] += math.log(narrowing * rescale(states.funnels, chain, row, 1.0))
        # Where one experiment's α carries θ along, the other experiments hardly notice.
        is_alpha = THETA < block < len(chain.spans) - 1
        return accept(chain, tries, block - 1 if is_alpha else EVERY_EXPERIMENT, rng)

    return Move("funnels", Funnels, step, takes_tries=True)


@jitted
def rescale(funnels: Funnels, chain: Chain, row: int, power: float) -> float:
    """A power of −1 takes a row's θ to where its width no longer depends on α, and 1 takes it back.

    Returns the Jacobian.
    """
    position, values, jacobian = chain.positions[row], chain.values[row], 1.0
    for index in range(len(funnels.centres)):
        precision = 0.0
        for number in range(len(funnels.terms)):
            term = funnels.terms[number]
            if term.funnel == index:
                variance = values[term.size] * values[term.size]
                precision += term.unit / (
                    term.floor + variance / (1.0 + term.extent / values[term.length])
                )
        factor = math.sqrt(precision) if power < 0.0 else 1.0 / math.sqrt(precision)
        along = -funnels.centres[index]
        for entry in range(funnels.directions.shape[1]):
            along += funnels.readings[index, entry] * position[entry]
        for entry in range(funnels.directions.shape[1]):
            position[entry] += (factor - 1.0) * along * funnels.directions[index, entry]
        jacobian *= factor
    return jacobian


def block_share(joint_acceptance: float) -> float:
    return float(np.interp(joint_acceptance, *_BLOCK_SHARE))


def fit_funnels(problem: Problem, positions: Array) -> tuple[Funnels, Array]:
    """To warm-up draws, (draws, size). Also returns those with θ in units of the widths."""
    space, theta = problem.space, problem.space.blocks[THETA]
    groups = _terms_by_direction(problem)
    if not groups:
        return Funnels(), positions
    values, points = space.values(space.coordinates(positions)), positions[:, theta]
    names = [unknown.name for unknown in space.unknowns[theta]]
    directions = np.array([np.isin(names, list(group)) for group in groups], float)
    directions /= space.slopes(np.median(points, axis=0)) * points.std(axis=0) + 1e-300
    # What a point's place along each direction is, by generalised least squares.
    with np.errstate(invalid="ignore"):
        correlation = np.nan_to_num(np.atleast_2d(np.corrcoef(points.T)))
    weighted = directions @ np.linalg.inv(correlation + 1e-6 * np.eye(len(names)))
    readings = np.linalg.pinv(weighted @ directions.T, 1e-30) @ weighted
    if not np.allclose(readings @ directions.T, np.eye(len(groups)), atol=1e-9):
        return Funnels(), positions
    directions, readings = directions * points.std(axis=0), readings / points.std(axis=0)

    kept: list[int] = []
    centres, terms, narrowed = [], [], positions.copy()
    for index, group in enumerate(groups.values()):
        variances = np.array(
            [
                values[:, size] ** 2 / (1 + extent / values[:, length])
                for _, size, length, extent in group
            ]
        )
        along = inner(points, readings[index])
        floor, centre, widths = _best_floor(along, variances)
        if np.log(widths).std() > _WORTHWHILE:
            unit = np.exp(np.log(widths).mean())
            terms += [(len(kept), *term, floor, unit**2) for term in group]
            kept.append(index)
            centres.append(centre)
            narrowed[:, theta] += np.outer(
                (unit / widths - 1) * (along - centre), directions[index]
            )
    funnels = Funnels(directions[kept], readings[kept], np.array(centres), np.array(terms, TERM))
    return funnels, narrowed


def _terms_by_direction(
    problem: Problem,
) -> dict[tuple[str, ...], list[tuple[int, int, int, float]]]:
    space, groups = problem.space, defaultdict(list)
    for block, (name, noise_model) in enumerate(problem.noise_models.items(), 1):
        for level in noise_model.wandering_levels():
            size, length = (f"{name}.{key}" for key in (level.size, level.length))
            if size not in space.fixed and not space.fixed.keys() & level.parameters:
                slots = (space.names.index(size), space.names.index(length))
                groups[level.parameters].append((block, *slots, level.extent))
    return groups


def _best_floor(along: Array, variances: Array) -> tuple[float, float, Array]:
    """The likeliest variance to add to each term, with the centre and the widths that it gives."""
    floors = _FLOORS * variances.mean()
    precisions = (1 / (floors[:, None, None] + variances)).sum(axis=1)
    centres = inner(precisions, along) / precisions.sum(axis=1)
    scatter = (precisions * (along - centres[:, None]) ** 2).mean(axis=1)
    best = np.argmin(np.log(scatter) - np.log(precisions).mean(axis=1))
    return floors[best], centres[best], precisions[best] ** -0.5
