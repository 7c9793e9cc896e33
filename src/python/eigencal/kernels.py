"""Covariance functions for the discrepancy between a simulator and the truth."""

from eigencal.gp._kernels import Exponential, Kernel

__all__ = ["Exponential", "Kernel"]
