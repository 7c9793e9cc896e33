"""Bayesian calibration of a simulator that is known to be imperfect."""

from eigencal._errors import InputError

__all__ = ["InputError"]
