"""Covariance functions for the discrepancy between a simulator and the truth."""

from eigencal.gp._kernels import (
    DampedCosine,
    Exponential,
    Kernel,
    Matern32,
    Matern52,
    SquaredExponential,
)

__all__ = ["DampedCosine", "Exponential", "Kernel", "Matern32", "Matern52", "SquaredExponential"]
