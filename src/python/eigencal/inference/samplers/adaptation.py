"""Tunes the default sampler's moves, from the mode and then from warm-up draws."""

import math
from typing import Any

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.inner import inner
from eigencal.inference.samplers.mixture import Mixture, fit_mixture
from eigencal.inference.samplers.moves.funnel import Funnels
from eigencal.inference.samplers.moves.jump import Jump
from eigencal.inference.samplers.moves.table import INDEX, Scan, make_scan
from eigencal.inference.samplers.moves.walk import Walk
from eigencal.inference.search.modes import Mode
from eigencal.inference.space import THETA, Space
from eigencal.inference.target.arrays import Chain, Integers
from eigencal.native.jit import jitted

_BEST_WALK_ACCEPTANCE = 0.3  # Between the optima in one dimension, 0.44, and in many, 0.23.
_WALKS, _JUMPS = ((INDEX[kind], INDEX[f"funnel-{kind}"]) for kind in ("walk", "jump"))
_MOST_COMPONENTS = 6
_MOST_POINTS = 2000
# One more component, wider than all the draws, reaches what warm-up did not.
_WIDE_WEIGHT, _WIDE_VARIANCE = 0.07, 3.0
# A Student's t is wider than the Gaussian with the same factor, so this matches their bulk.
_CORE_VARIANCE = 0.9
_JUMP_PROBABILITY = ([0.0, 0.1, 0.3, 0.7], [0.2, 0.6, 0.85, 0.96])  # Against their acceptance.


@jitted
def tune_walk(chain: Chain, tally: Integers, block: int, move: int, accepted: bool) -> None:
    if move in _WALKS:
        gain = 1.0 / math.sqrt(3.0 + tally[block, _WALKS[0], 0] + tally[block, _WALKS[1], 0])
        chain.walk_scale[block] *= math.exp(gain * (accepted - _BEST_WALK_ACCEPTANCE))


def adaptive_scan(blocks: list[int], jump: Jump, chances: Array, funnels: Funnels) -> Scan:
    """Over these blocks, with the chance of a jump in each. The rest of the moves are walks."""
    updates = []
    for block in blocks:
        plain = {"jump": chances[block], "walk": 1 - chances[block]}
        in_funnel = len(funnels.centres) if block == THETA else block in funnels.terms["block"]
        if in_funnel:
            updates.append((block, {f"funnel-{name}": share for name, share in plain.items()}))
        # In a funnel α moves twice: once carrying θ along, and once cheaply without.
        if not (in_funnel and block == THETA):
            updates.append((block, plain))
    return make_scan(updates, walk=Walk(jump.spread), jump=jump, funnels=funnels)


def scan_at_mode(space: Space, mode: Mode) -> Scan:
    jump = _blank_jump(space)
    for block in space.scan_order:
        part = space.blocks[block]
        factor = _triangular(mode.factor[part, part])
        _set_block(jump, block, part, mode.position[part], factor, _one_gaussian(len(factor)))
    return adaptive_scan(space.scan_order, jump, np.full(len(space.blocks), 0.5), Funnels())


def retune(
    space: Space,
    previous: Jump,
    positions: Array,
    tally: Integers,
    funnels: Funnels,
    generator: np.random.Generator,
) -> Scan:
    """From the chains' pooled `positions`, (draws, size), and their summed tally."""
    jump, chances = _blank_jump(space), np.zeros(len(space.blocks))
    for block in sorted(space.scan_order):
        part = space.blocks[block]
        size, walks_accepted = part.stop - part.start, tally[block, _WALKS, 1].sum()
        jumps, jumps_accepted = tally[block, _JUMPS].sum(axis=0)
        acceptance = jumps_accepted / max(jumps, 1)
        independent = jumps_accepted + walks_accepted / size

        # Work where the previous walk is isotropic, and lean on it while draws are few.
        centre, old_factor = positions[:, part].mean(axis=0), previous.spread[part, part]
        offsets = inner(positions[:, part] - centre, np.linalg.inv(old_factor))
        lean = size / (size + independent + 1)
        scatter = (1 - lean) * inner(offsets.T, offsets.T) / len(offsets)
        change = np.linalg.cholesky(scatter + 0.3 * lean * np.eye(size))

        components = int(min(independent / (5 * (size + 1) * (size + 2)), _MOST_COMPONENTS))
        gaussian_serves = acceptance > 0.6 and np.count_nonzero(previous.weights[:, block]) == 2
        if components < 2 or gaussian_serves:
            mixture = _one_gaussian(size)
        else:
            thinned = offsets[:: -(-len(offsets) // _MOST_POINTS)]
            mixture = fit_mixture(inner(thinned, np.linalg.inv(change)), components, generator)
        _set_block(jump, block, part, centre, old_factor @ change, mixture)
        chances[block] = np.interp(acceptance, *_JUMP_PROBABILITY)
    return adaptive_scan(space.scan_order, jump, chances, funnels)


def _blank_jump(space: Space) -> Jump:
    count, size, blocks = _MOST_COMPONENTS + 1, space.size, len(space.blocks)
    shapes = [(count, blocks), (count, size), (count, size, size), (count, blocks)]
    mixture: Any = map(np.zeros, shapes)
    return Jump._make([*mixture, np.zeros(blocks, np.int64), np.zeros((size, size))])


def _one_gaussian(size: int) -> Mixture:
    return Mixture(np.ones(1), np.zeros((1, size)), np.eye(size)[None])


def _triangular(factor: Array) -> Array:
    """The lower Cholesky factor of factor @ factor.T, without squaring its condition number."""
    lower = np.linalg.qr(factor.T).R.T
    return lower * np.sign(lower.diagonal())


def _set_block(
    jump: Jump, block: int, part: slice, centre: Array, factor: Array, mixture: Mixture
) -> None:
    """`mixture` is in the whitened coordinates that `centre` and `factor` define."""
    size, count = len(centre), len(mixture.weights) + 1
    weights = np.append(mixture.weights * (1 - _WIDE_WEIGHT), _WIDE_WEIGHT)
    centres = np.vstack([mixture.centres, np.zeros(size)])
    covariances = [*(_CORE_VARIANCE * mixture.covariances), _WIDE_VARIANCE * np.eye(size)]
    factors = np.linalg.cholesky(covariances)
    jump.spread[part, part] = factor
    jump.symmetric[block] = not centres.any()
    jump.weights[:count, block] = weights
    jump.centres[:count, part] = centre + centres @ factor.T
    jump.factors[:count, part, part] = factor @ factors
    log_volumes = np.log(factors.diagonal(axis1=1, axis2=2)).sum(axis=1)
    jump.log_heights[:count, block] = np.log(weights) - log_volumes
