"""The transmon and its protocols. Frequencies are in MHz and times in µs."""

from eigencal.quantum.experiments import experiment
from eigencal.quantum.lindblad import evolve, propagator
from eigencal.quantum.protocols import T1, Echo, Rabi, Ramsey
from eigencal.quantum.sequence import Delay, Pulse, PulseSequence
from eigencal.quantum.transmon import Transmon

__all__ = [
    "T1",
    "Delay",
    "Echo",
    "Pulse",
    "PulseSequence",
    "Rabi",
    "Ramsey",
    "Transmon",
    "evolve",
    "experiment",
    "propagator",
]
