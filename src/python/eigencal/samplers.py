"""The samplers that `eigencal.calibrate` takes."""

from eigencal.inference.samplers.settings import Adaptive, GaussianStep, LogNormalStep, Published

__all__ = ["Adaptive", "GaussianStep", "LogNormalStep", "Published"]
