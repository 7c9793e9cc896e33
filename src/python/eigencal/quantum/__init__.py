"""The transmon and its protocols. Frequencies are in MHz and times in µs."""

from eigencal.quantum._experiments import experiment
from eigencal.quantum._lindblad import evolve, propagator
from eigencal.quantum._protocols import Ramsey
from eigencal.quantum._transmon import Transmon

__all__ = ["Ramsey", "Transmon", "evolve", "experiment", "propagator"]
