"""Fits a small Gaussian mixture to warm-up draws, by expectation-maximisation."""

from typing import NamedTuple

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.inner import inner

_STEPS = 8


class Mixture(NamedTuple):
    weights: Array  # (components,)
    centres: Array  # (components, size)
    covariances: Array  # (components, size, size)


def fit_mixture(points: Array, components: int, generator: np.random.Generator) -> Mixture:
    """`points` is (count, size), with zero mean and about unit covariance."""
    count, size = points.shape
    seeds = points[generator.choice(count, components, replace=False)]
    log_shares = inner(seeds, points) - 0.5 * (seeds * seeds).sum(axis=1)[:, None]
    # With the products of pairs as features, each step is two matrix products.
    products = (points[:, :, None] * points[:, None, :]).reshape(count, size * size)
    features = np.column_stack([np.ones(count), points, products])
    # Imaginary points with the overall covariance keep a thin component from collapsing.
    imaginary = 2.0 + size
    for _ in range(_STEPS):
        shares = np.exp(log_shares - log_shares.max(axis=0))
        moments = inner(shares / shares.sum(axis=0), features.T)
        totals = moments[:, 0] + 1e-9
        centres = moments[:, 1 : 1 + size] / totals[:, None]
        scatter = moments[:, 1 + size :].reshape(components, size, size)
        scatter -= totals[:, None, None] * centres[:, :, None] * centres[:, None, :]
        covariances = (scatter + imaginary * np.eye(size)) / (totals + imaginary)[:, None, None]

        precisions = np.linalg.inv(covariances)
        linear = np.einsum("kij,kj->ki", precisions, centres)
        constant = np.log(totals) - 0.5 * np.linalg.slogdet(covariances)[1]
        constant -= 0.5 * (linear * centres).sum(axis=1)
        quadratic = -0.5 * precisions.reshape(components, -1)
        log_shares = inner(np.column_stack([constant, linear, quadratic]), features)
    # Small components cover the tails, where a chain sticks if jumps come too seldom.
    weights = totals / count + 0.2 / components
    return Mixture(weights / weights.sum(), centres, covariances)
