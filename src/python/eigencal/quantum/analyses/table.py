"""From a protocol's name to its analysis and its pulses, for commands, run files and batches."""

from typing import NamedTuple

from eigencal.quantum.analyses import decay, detunings, rabi, zz
from eigencal.quantum.analyses.base import Analysis
from eigencal.quantum.protocols import T1, Echo, Rabi, Ramsey, StandardProtocol


class Kind(NamedTuple):
    analysis: type[Analysis]
    sequence: type[StandardProtocol] | None = None  # A run file needs one.


PROTOCOLS = {
    "ramsey": Kind(detunings.DetunedRamseyAnalysis, Ramsey),
    "t1": Kind(decay.T1Analysis, T1),
    "echo": Kind(decay.EchoAnalysis, Echo),
    "rabi": Kind(rabi.RabiAnalysis, Rabi),
    "rabi-time": Kind(rabi.RabiTimeAnalysis),
    "zz": Kind(zz.ZZAnalysis),
}
