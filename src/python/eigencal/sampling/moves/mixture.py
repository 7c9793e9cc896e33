"""The mixtures that jumps and walks share: one for each mode, fitted to warm-up draws."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eigencal.core.arrays import inner
from eigencal.core.checks import Array
from eigencal.native import cpp
from eigencal.sampling.moves.jump import Jump
from eigencal.sampling.moves.table import Modes

_MOST_COMPONENTS, _MOST_POINTS, _STEPS = 10, 2000, 8
# These were tuned on Ramsey and T1 records, real and simulated, for the fewest iterations.
_DRAWS_EACH = 8  # Independent draws for each entry of a component.
_FAR, _POWER = 3, 0.6  # Far points seed components, and small components get more than their share.
_CHANCE = 1.5  # The variance of a correlation, times the number of independent draws.
_MOST_TRUST = 0.99  # Keeps a covariance from few draws positive.
_FEW_ENTRIES = 9  # Breadths were tuned up to this size. A Gaussian's shell then thins as its root.


class Breadth(NamedTuple):
    """A Student's t is wider than the Gaussian with its factor, so a core under 1 matches it.

    One more component, wider than all the draws, reaches what warm-up did not.
    """

    core_variance: float = 0.9
    wide_weight: float = 0.07
    wide_variance: float = 3.0


# With several tries a miss costs little, and a corner that is not covered holds a chain for long.
GENEROUS = Breadth(1.15, 0.18, 2.5)


class Mixture(NamedTuple):
    """Over some entries of one mode. Its components are whitened by `centre` and `factor`."""

    weight: float
    centre: Array
    factor: Array
    shares: Array  # (components,)
    offsets: Array  # (components, entries)
    covariances: Array  # (components, entries, entries)


def single(weight: float, centre: Array, factor: Array) -> Mixture:
    """One Gaussian. Its `factor` is lower triangular."""
    size = len(centre)
    return Mixture(weight, centre, factor, np.ones(1), np.zeros((1, size)), np.eye(size)[None])


def over(peak: Mixture, part: slice) -> Mixture:
    return single(peak.weight, peak.centre[part], peak.factor[part, part])


def fit_peak(
    old: Mixture,
    part: slice,
    positions: Array,
    independent: float,
    simple: bool,
    generator: np.random.Generator,
) -> Mixture:
    """`independent` is about how many of the draws are. A `simple` fit has one component."""
    fitted, size = over(old, part), part.stop - part.start
    if not size or independent < 2:
        return fitted
    # Work where the old Gaussian is isotropic, and lean on it while draws are few.
    centre, lean = positions[:, part].mean(axis=0), size / (size + independent + 1)
    offsets = inner(np.linalg.inv(fitted.factor), positions[:, part] - centre)
    scatter = (1 - lean) * inner(offsets, offsets) / len(positions)
    scatter += 0.3 * lean * np.eye(size)
    # Of the new correlations, drop the share that chance explains (Ledoit and Wolf).
    diagonal = np.diag(scatter.diagonal())
    squares = np.sum((scatter - diagonal) ** 2 / np.outer(*[scatter.diagonal()] * 2))
    chance = min(1.0, _CHANCE * size * (size - 1) / independent / (squares + 1e-300))
    change = np.linalg.cholesky(scatter + chance * (diagonal - scatter))
    fitted = fitted._replace(centre=centre, factor=fitted.factor @ change)
    components = int(
        min(independent / (max(_DRAWS_EACH, 1.5 * size) * (size + 1)), _MOST_COMPONENTS)
    )
    if components < 2 or simple:
        return fitted
    points = inner(np.linalg.inv(change), offsets.T[:: -(-len(positions) // _MOST_POINTS)])
    reach = (points**2).sum(axis=0) ** _FAR  # Seeds far out give the tails components of their own.
    seeds = points.T[generator.choice(len(reach), components, replace=False, p=reach / reach.sum())]
    totals, centres, covariances = cpp.fit_mixture(points, seeds, _STEPS)
    # Small components cover the tails, where a chain sticks if jumps come too seldom.
    shares = (totals / totals.sum()) ** _POWER + 0.2 / components
    return fitted._replace(shares=shares / shares.sum(), offsets=centres, covariances=covariances)


def corrected(old: Mixture, positions: Array) -> Mixture:
    """A good Gaussian, changed only as far as the two halves of the draws agree on the change.

    The halves are different chains. In many dimensions most of what either shows is chance.
    """
    size, count = len(old.centre), len(positions) // 2
    if count < 2:
        return old
    offsets = inner(np.linalg.inv(old.factor), positions - old.centre)
    halves = offsets[:, :count], offsets[:, -count:]
    shift = _agreed(*(each.mean(axis=1) for each in halves))
    first, second = (inner(k, k) / count for k in (each - shift[:, None] for each in halves))
    variances = first.diagonal(), second.diagonal()
    if not (scale := np.mean(variances)) > 0:
        return old
    widths = np.sqrt(scale + _agreed(*(each - scale for each in variances)))
    sds = np.sqrt(np.mean(variances, axis=0)) + 1e-300
    links = _agreed(*((k - np.diag(k.diagonal())) / np.outer(sds, sds) for k in (first, second)))
    change = widths[:, None] * np.linalg.cholesky(np.eye(size) + links)
    return single(old.weight, old.centre + inner(old.factor, shift), inner(old.factor, change.T))


def _agreed(first: Array, second: Array) -> Array:
    """The mean of two independent estimates, less the share that is noise (James and Stein)."""
    mean = (first + second) / 2
    return mean * np.clip(np.sum(first * second) / (np.sum(mean**2) + 1e-300), 0.0, _MOST_TRUST)


def as_jump(
    blocks: Sequence[Sequence[Mixture]], parts: Sequence[slice], breadths: Sequence[Breadth]
) -> Jump:
    count, size = max(sum(len(m.shares) + 1 for m in each) for each in blocks), parts[-1].stop
    jump = Jump(
        np.zeros((count, len(blocks))),
        np.zeros((count, size)),
        np.zeros((count, size, size)),
        np.full((count, len(blocks)), -np.inf),
        np.array([len(each) == len(each[0].shares) == 1 for each in blocks], np.int64),
        np.zeros((size, size)),
    )
    for block, (mixtures, part) in enumerate(zip(blocks, parts, strict=True)):
        total, first = sum(each.weight for each in mixtures), 0
        core_variance, wide_weight, wide_variance = breadths[block]
        thinning = (_FEW_ENTRIES / max(part.stop - part.start, _FEW_ENTRIES)) ** 0.5
        core_variance, wide_variance = core_variance**thinning, wide_variance**thinning
        jump.spread[part, part] = mixtures[0].factor
        for weight, centre, factor, shares, offsets, covariances in mixtures:
            rows = slice(first, first := first + len(shares) + 1)
            wide = wide_variance * np.eye(len(centre))
            factors = factor @ np.linalg.cholesky([*(core_variance * covariances), wide])
            weights = weight / total * np.append(shares * (1 - wide_weight), wide_weight)
            jump.weights[rows, block], jump.factors[rows, part, part] = weights, factors
            jump.centres[rows, part] = centre + np.vstack([offsets @ factor.T, 0 * centre])
            jump.log_heights[rows, block] = _log_heights(weights, factors)
    return jump


def as_modes(peaks: Sequence[Mixture], theta_size: int) -> Modes:
    weights, centres, factors = map(np.array, zip(*(each[:3] for each in peaks), strict=True))
    log_heights = _log_heights(weights, factors[:, :theta_size, :theta_size])
    return Modes(weights, centres, factors, log_heights[:, None])


def _log_heights(weights: Array, factors: Array) -> Array:
    return np.log(weights) - np.log(factors.diagonal(axis1=1, axis2=2)).sum(axis=1)
