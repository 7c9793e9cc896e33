"""Follows a thin, curved ridge by proposing the fitted data, and solving for θ. Jitted.

However a ridge bends in θ, the predictions along it stay within the noise of the data, where the
posterior is nearly a unit Gaussian. This is randomise-then-optimise (Bardsley et al. 2014), from
the current point or from a mode. `Ridge` in inference.hpp does the work.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from eigencal.core.checks import Array
from eigencal.core.stored import stored
from eigencal.native.jit import jitted
from eigencal.problem.chain import Chain
from eigencal.problem.space import THETA, Space
from eigencal.sampling import calls
from eigencal.sampling.calls import CURRENT_POINT, EVERY_EXPERIMENT
from eigencal.sampling.moves.base import Move, accept, reset_trials
from eigencal.search.modes import Mode

_ANCHOR_SHARE = 0.4  # Of the proposals. The others start from the current point.
_LOGISTIC_SD = 1.8  # Of the position under a flat prior.
YIELD = 0.5  # Effective draws of a step, on the ridges that suit it best.


@stored("ridge", "anchors reaches steps")
class Ridge(NamedTuple):
    """All are in θ's positions."""

    anchors: Array = np.zeros((0, 0))  # (modes, θ's size)
    reaches: Array = np.zeros(0)  # The priors' widths.
    steps: Array = np.zeros(0)  # For differences.


def prepare(scan: Any, posteriors: Sequence[Any]) -> None:
    state = scan.states.ridge
    for posterior in posteriors if len(state.anchors) else []:
        posterior.kernel.set_ridge(*state)


@jitted
def step(states: Any, chain: Chain, block: int, tries: int, rng: Generator) -> bool:
    reset_trials(chain, 1)
    for index in range(len(states.ridge.steps)):
        chain.positions[1, index] = rng.standard_normal()
    anchor, length = CURRENT_POINT, min(1.0, math.exp(0.5 - 2.5 * rng.random()))
    if rng.random() < _ANCHOR_SHARE:
        anchor, length = int(rng.random() * len(states.ridge.anchors)), 1.0
    chain.log_ratios[1] = calls.follow_ridge(chain, anchor, length)
    return chain.log_ratios[1] > -math.inf and accept(chain, 1, EVERY_EXPERIMENT, rng)


def cost(space: Space) -> float:
    """Calls of the model in a step. On NIST's problems it took the slopes five to seven times."""
    return 7.0 * (2 * space.blocks[THETA].stop + 1)


def anchored(space: Space, modes: Sequence[Mode]) -> Ridge:
    theta, bounded = space.blocks[THETA], np.isfinite(space.low) | np.isfinite(space.high)
    reaches = np.where(bounded, _LOGISTIC_SD, space.spread)[theta]
    sds = np.linalg.norm(modes[0].factor[theta], axis=1)
    anchors = np.array([mode.position[theta] for mode in modes])
    return Ridge(anchors, reaches, np.minimum(1e-3 * sds, 1e-5 * reaches))


MOVE = Move("ridge", Ridge, step, prepare=prepare)
