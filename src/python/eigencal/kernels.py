"""Covariance functions for the discrepancy between a simulator and the truth."""

from eigencal.gp.custom import Custom
from eigencal.gp.kernels import Kernel, Sum
from eigencal.gp.stationary import DampedCosine, Exponential, Matern32, Matern52, SquaredExponential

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
