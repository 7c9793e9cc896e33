"""Bayesian calibration of a simulator that is known to be imperfect."""

from eigencal import kernels, quantum
from eigencal._errors import InputError
from eigencal.gp._eigenpairs import eigenpairs
from eigencal.gp._likelihood import log_likelihood

__all__ = ["InputError", "eigenpairs", "kernels", "log_likelihood", "quantum"]
