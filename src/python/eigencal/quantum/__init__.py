"""The transmon and its protocols. Frequencies are in MHz and times in µs."""

from eigencal.quantum._experiments import experiment
from eigencal.quantum._lindblad import evolve, propagator
from eigencal.quantum._protocols import T1, Echo, Rabi, Ramsey
from eigencal.quantum._sequence import Delay, Pulse, PulseSequence
from eigencal.quantum._transmon import Transmon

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
