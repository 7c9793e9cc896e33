"""Every kernel beside its textbook formula, in plain NumPy."""

import numpy as np

from eigencal import kernels


def distances(t):
    points = np.reshape(t, (len(t), -1))
    return np.linalg.norm(points[:, None] - points, axis=-1)


def covariance(kernel, t):
    if isinstance(kernel, kernels.Sum):
        return sum(covariance(term, t) for term in kernel.terms)
    if isinstance(kernel, kernels.Custom):
        return kernel.function(t[:, None], t[None], **kernel.hyperparameters)
    x = distances(t) / kernel.tau
    match kernel:
        case kernels.Exponential():
            correlation = np.exp(-(x**kernel.gamma) / 2)
        case kernels.SquaredExponential():
            correlation = np.exp(-(x**2) / 2)
        case kernels.Matern32():
            correlation = (1 + 3**0.5 * x) * np.exp(-(3**0.5) * x)
        case kernels.Matern52():
            correlation = (1 + 5**0.5 * x + 5 * x**2 / 3) * np.exp(-(5**0.5) * x)
        case kernels.DampedCosine():
            correlation = np.exp(-x / 2) * np.cos(2 * np.pi * kernel.frequency * distances(t))
    return kernel.sigma**2 * correlation


def brownian(t1, t2, sigma):
    return sigma**2 * np.minimum(t1, t2)


EXPONENTIAL = kernels.Exponential(0.6, 1.5)
MATERN_32 = kernels.Matern32(0.7, 2.0)
MATERN_52 = kernels.Matern52(1.2, 0.8)
COSINE = kernels.DampedCosine(0.5, 3.0, 0.7)
SQUARED = kernels.SquaredExponential(0.9, 1.1)
BROWNIAN = kernels.Custom(brownian, sigma=0.4)
STATE_SPACE = [
    EXPONENTIAL,
    MATERN_32,
    MATERN_52,
    COSINE,
    EXPONENTIAL + EXPONENTIAL,
    COSINE + EXPONENTIAL,
    MATERN_32 + COSINE,
    COSINE + MATERN_52,
    EXPONENTIAL + MATERN_52 + COSINE + MATERN_32,
]
OTHERS = [SQUARED, kernels.Exponential(1, 2, 1.3), SQUARED + COSINE, BROWNIAN, BROWNIAN + MATERN_32]
