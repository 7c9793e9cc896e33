"""Moves α with θ integrated out, and then draws θ to suit it. Jitted.

Given α, θ is nearly Gaussian, but its centre and its widths depend strongly on α. With the models
taken as linear, both follow from the likelihoods alone, and so does α's marginal density. Each α
takes a step under that density, which needs no simulation. θ is then proposed in standard scores
of its Gaussian, and one true evaluation corrects for all that was approximate.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from eigencal.core.arrays import conditional_sds, inner, point_scatter
from eigencal.core.checks import Array
from eigencal.core.stored import stored
from eigencal.native.jit import jitted
from eigencal.problem.chain import Chain
from eigencal.problem.posterior import Posterior
from eigencal.problem.problem import Problem
from eigencal.sampling import calls
from eigencal.sampling.calls import EVERY_EXPERIMENT, copy
from eigencal.sampling.moves import jump, walk
from eigencal.sampling.moves.base import Move, Propose, accept, reset_trials
from eigencal.sampling.tuning.linear_peak import prior_quadratic

_ALPHA_JUMP_SHARE = 0.85  # Of the steps of α.
_MOST_DIRECTIONS = 7  # With the centre, they fill the sets that a likelihood takes at once.
_LEAST_EFFECT = 0.25  # Of a direction, over one sd of θ, in sds of the noise.
# Against the acceptance of θ's jumps: how often each α also takes an exact step. It was tuned on
# joint fits of real records.
_EXACT_SHARE = ([0.1, 0.4], [1.0, 0.7])
_MOST_SCORES = 700  # Each costs a pass of every likelihood.


@stored("linearised", "centre prior maps predictions sweep_share")
class Linearised(NamedTuple):
    """The arguments of `Conditional` in inference.hpp. Each experiment's rows end with zeros."""

    centre: Array = np.zeros(0)  # (θ's size,)
    prior: Array = np.zeros((0, 0))  # (θ's size + 1, θ's size): the precision, and the slope.
    maps: Array = np.zeros((0, 0, 0))  # (experiments, directions, θ's size)
    predictions: Array = np.zeros((0, 0, 0))  # (experiments, 1 + directions, values)
    sweep_share: Array = np.zeros(0)  # (1,): how often α moves too.


def prepare(scan: Any, posteriors: Sequence[Any]) -> None:
    state = scan.states.collapsed
    for posterior in posteriors if len(state.centre) else []:
        posterior.kernel.linearise(*state[:4])


def around(propose: Propose) -> Move:
    """The move that makes this proposal for θ's scores."""

    @jitted
    def step(states: Any, chain: Chain, block: int, tries: int, rng: Generator) -> bool:
        copy(chain.positions[0], chain.origin)
        marginal, peak = calls.standardise(chain, 0)
        if rng.random() < states.collapsed.sweep_share[0]:
            sweep(states, chain, marginal, tries, rng)
        reset_trials(chain, tries)
        propose(states, chain, block, tries, rng)
        copy(chain.origin, chain.positions[0])
        chain.log_ratios[1] += peak - calls.place(chain, 1)
        return peak > -math.inf and accept(chain, tries, EVERY_EXPERIMENT, rng)

    return Move("collapsed", Linearised, step, prepare=prepare)


@jitted
def sweep(states: Any, chain: Chain, marginal: float, tries: int, rng: Generator) -> None:
    """Forwards or backwards, so that it is reversible."""
    count, forwards = len(chain.spans) - 2, rng.random() < 0.5
    for index in range(count):
        block = 1 + index if forwards else count - index
        if chain.spans[block, 0] == chain.spans[block, 1]:
            continue
        reset_trials(chain, tries)
        if rng.random() < _ALPHA_JUMP_SHARE:
            jump.propose(states, chain, block, tries, rng)
        else:
            walk.propose(states, chain, block, tries, rng)
        proposed = calls.weigh_alpha(chain, 1)
        if math.log(rng.random()) < proposed - marginal + chain.log_ratios[1]:
            marginal = proposed
            copy(chain.positions[1], chain.positions[0])
        else:  # Keep the chain's own α the latest that is remembered.
            calls.weigh_alpha(chain, 0)


def exact_share(acceptance: float) -> float:
    return float(np.interp(acceptance, *_EXACT_SHARE))


def refitted(old: Linearised, posterior: Posterior, positions: Array) -> tuple[Linearised, Array]:
    """To warm-up draws, (draws, size). Also returns those with θ in standard scores."""
    theta = positions[:, : len(old.centre)]
    steps = conditional_sds(np.linalg.inv(np.atleast_2d(np.cov(theta.T))))
    new = linearised(posterior.problem, np.median(theta, axis=0), steps, theta.std(axis=0)) or old
    posterior.kernel.linearise(*new[:4])
    scores = posterior.kernel.standardised(positions[:: -(-len(positions) // _MOST_SCORES)])
    scores = np.resize(scores[:, : theta.shape[1]], theta.shape)
    return new, np.hstack([scores, positions[:, theta.shape[1] :]])


def linearised(problem: Problem, centre: Array, steps: Array, spreads: Array) -> Linearised | None:
    """About θ's position `centre`, by differences over `steps`. `spreads` are θ's sds."""
    space, size = problem.space, len(centre)
    points = centre + np.vstack([np.zeros(size), np.diag(steps), -np.diag(steps)])
    coordinates, parts = space.coordinates(points), []
    for name, each in problem.noise_models.items():
        simulated = problem.simulator(name, each.rows)(space.values(coordinates))
        if not np.isfinite(simulated).all():
            return None
        y, (forward, backward) = each.record.y.ravel(), np.split(simulated[1:], 2)
        noise = point_scatter(np.append(0, y - simulated[0, : y.size])) + 1e-9 * np.ptp(y)
        effects = (forward - backward) * (spreads / (2 * steps))[:, None]
        squares, axes = np.linalg.eigh(inner(effects[:, : y.size], effects[:, : y.size]))
        kept = np.flatnonzero(squares > (_LEAST_EFFECT * noise) ** 2)[-_MOST_DIRECTIONS:]
        # Each change is about as large as the noise at one point, so the likelihood stays linear.
        lengths, axes = noise / np.sqrt(squares[kept, None]), axes.T[kept]
        changes = np.vstack([0 * effects[0], inner(lengths * axes, effects.T)])
        parts.append((axes / lengths / spreads, simulated[0] + changes))
    maps = np.zeros((len(parts), max(len(each) for each, _ in parts), size))
    predictions = np.zeros((len(parts), 1 + maps.shape[1], max(p.shape[1] for _, p in parts)))
    for index, (own, predicted) in enumerate(parts):
        maps[index, : len(own)] = own
        predictions[index, : len(predicted), : predicted.shape[1]] = predicted

    curvatures, slopes = prior_quadratic(space, centre, steps, spreads)
    prior = np.vstack([np.diag(curvatures), slopes])
    return Linearised(centre.copy(), prior, maps, predictions, np.ones(1))
