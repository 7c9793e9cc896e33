"""Builds the default sampler's proposals, from the mode and then from warm-up draws."""

import numpy as np

from eigencal.core.checks import Array
from eigencal.inference.inner import inner
from eigencal.inference.jitted.state import Integers, Proposal, empty_proposal
from eigencal.inference.samplers.mixture import Mixture, fit_mixture
from eigencal.inference.search.modes import Mode
from eigencal.inference.space import Space

_MOST_COMPONENTS = 6
_MOST_POINTS = 2000
# One more component, wider than all the draws, reaches what warm-up did not.
_WIDE_WEIGHT, _WIDE_VARIANCE = 0.07, 3.0
# A Student's t is wider than the Gaussian with the same factor, so this matches their bulk.
_CORE_VARIANCE = 0.9
_JUMP_PROBABILITY = ([0.0, 0.1, 0.3, 0.7], [0.2, 0.6, 0.85, 0.96])  # Against their acceptance.


def proposal_at_mode(space: Space, mode: Mode) -> Proposal:
    proposal = empty_proposal(space.size, len(space.blocks), _MOST_COMPONENTS + 1, fixed=False)
    for block, part in enumerate(space.blocks):
        size = part.stop - part.start
        if size:
            factor = _triangular(mode.factor[part, part])
            _set_block(proposal, block, part, mode.position[part], factor, _one_gaussian(size))
    proposal.jump_probability[:] = 0.5
    return proposal


def retune(
    space: Space,
    previous: Proposal,
    positions: Array,
    moves: Integers,
    generator: np.random.Generator,
) -> Proposal:
    """From the chains' pooled `positions`, (draws, size), and their summed counts of moves."""
    proposal = empty_proposal(space.size, len(space.blocks), _MOST_COMPONENTS + 1, fixed=False)
    for block, part in enumerate(space.blocks):
        size = part.stop - part.start
        if not size:
            continue
        (_, walks_accepted), (jumps, jumps_accepted) = moves[block]
        acceptance = jumps_accepted / max(jumps, 1)
        independent = jumps_accepted + walks_accepted / size

        # Work where the previous walk is isotropic, and lean on it while draws are few.
        centre, old_factor = positions[:, part].mean(axis=0), previous.walk_factor[part, part]
        offsets = inner(positions[:, part] - centre, np.linalg.inv(old_factor))
        lean = size / (size + independent + 1)
        covariance = (1 - lean) * inner(offsets.T, offsets.T) / len(offsets) + 0.3 * lean * np.eye(
            size
        )
        change = np.linalg.cholesky(covariance)

        components = int(min(independent / (5 * (size + 1) * (size + 2)), _MOST_COMPONENTS))
        gaussian_serves = acceptance > 0.6 and np.count_nonzero(previous.weights[:, block]) == 2
        if components < 2 or gaussian_serves:
            mixture = _one_gaussian(size)
        else:
            thinned = offsets[:: -(-len(offsets) // _MOST_POINTS)]
            mixture = fit_mixture(inner(thinned, np.linalg.inv(change)), components, generator)
        _set_block(proposal, block, part, centre, old_factor @ change, mixture)
        proposal.jump_probability[block] = np.interp(acceptance, *_JUMP_PROBABILITY)
    return proposal


def _one_gaussian(size: int) -> Mixture:
    return Mixture(np.ones(1), np.zeros((1, size)), np.eye(size)[None])


def _triangular(factor: Array) -> Array:
    """The lower Cholesky factor of factor @ factor.T, without squaring its condition number."""
    lower = np.linalg.qr(factor.T).R.T
    return lower * np.sign(lower.diagonal())


def _set_block(
    proposal: Proposal, block: int, part: slice, centre: Array, factor: Array, mixture: Mixture
) -> None:
    """`mixture` is in the whitened coordinates that `centre` and `factor` define."""
    size, count = len(centre), len(mixture.weights) + 1
    weights = np.append(mixture.weights * (1 - _WIDE_WEIGHT), _WIDE_WEIGHT)
    centres = np.vstack([mixture.centres, np.zeros(size)])
    covariances = [*(_CORE_VARIANCE * mixture.covariances), _WIDE_VARIANCE * np.eye(size)]
    factors = np.linalg.cholesky(covariances)
    proposal.walk_factor[part, part] = factor
    proposal.symmetric[block] = not centres.any()
    proposal.weights[:count, block] = weights
    proposal.centres[:count, part] = centre + centres @ factor.T
    proposal.factors[:count, part, part] = factor @ factors
    log_volumes = np.log(factors.diagonal(axis1=1, axis2=2)).sum(axis=1)
    proposal.log_heights[:count, block] = np.log(weights) - log_volumes
