"""Covariance functions for the discrepancy between a simulator and the truth."""

from eigencal.gp.custom import Custom
from eigencal.gp.kernels import (
    DampedCosine,
    Exponential,
    Kernel,
    Matern32,
    Matern52,
    SquaredExponential,
    Sum,
)

__all__ = [
    "Custom",
    "DampedCosine",
    "Exponential",
    "Kernel",
    "Matern32",
    "Matern52",
    "SquaredExponential",
    "Sum",
]
