"""The samplers that `eigencal.calibrate` takes."""

from eigencal.inference._sampling.settings import Adaptive, Published

__all__ = ["Adaptive", "Published"]
