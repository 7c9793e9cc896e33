"""Rabi oscillations, against the pulse's amplitude or its length."""

from eigencal.quantum.analyses.rabi.analysis import RabiAnalysis, RabiTimeAnalysis
from eigencal.quantum.analyses.rabi.signal import Rabi

__all__ = ["Rabi", "RabiAnalysis", "RabiTimeAnalysis"]
