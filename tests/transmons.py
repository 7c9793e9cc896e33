"""Devices that strain the kernels, and their Liouvillian by QuTiP."""

from dataclasses import replace
from math import inf

import numpy as np
import pytest

from eigencal.quantum import Transmon

qutip = pytest.importorskip("qutip")

TYPICAL = Transmon(3448.646, 3240.1, 3240.399, 258.39, 100.79, 20.7, 18.9)
HARMONIC = Transmon(3448.646, 3448.646, 3448.646, 3.0, 4.5, inf, inf)
DEVICES = {
    "typical": TYPICAL,
    "inverse rate": replace(TYPICAL, t2_1=10.36, t2_2=2.47, dephasing="inverse-rate"),
    "one parity": replace(TYPICAL, f12_plus=3240.1),
    "short lived": replace(TYPICAL, t1_1=0.05, t1_2=0.02, t2_1=0.1, t2_2=0.01),
    "no decay": replace(TYPICAL, t1_1=inf, t1_2=inf, t2_1=inf, t2_2=inf),
    "only level 1 decays": replace(TYPICAL, t1_2=inf),
    "only level 2 decays": replace(TYPICAL, t1_1=inf),
    "vast times": replace(TYPICAL, t1_1=1e12, t1_2=1e12, t2_1=1e300, t2_2=1e160),
    "level 1 as the guard": replace(TYPICAL, t1_1=4.0, t1_2=6.0),
    "harmonic": HARMONIC,
    "harmonic, three equal coherence rates": replace(HARMONIC, t2_1=9.0),
    "harmonic, only level 1 decays": replace(HARMONIC, t1_2=inf),
    **{
        f"lifetimes {gap:g} apart": replace(TYPICAL, t1_1=5.0, t1_2=5.0 * (1 + gap))
        for gap in (0, 1e-15, 1e-11, 1e-7, 1e-4, 1.9e-3, 2.1e-3, 0.02)
    },
}
UNEVEN = np.array([7.3, 0.0, 0.013, 7.3, 41.0, 1.9, 0.4, 12.25, 3.0])


def liouvillian(device, f12, in_phase, quadrature, drive):
    f23 = device.f12_minus + device.f12_plus - device.f01
    energies = 2 * np.pi * np.cumsum([0, device.f01 - drive, f12 - drive, f23 - drive])
    a = qutip.destroy(4)
    hamiltonian = qutip.qdiags(energies, 0) + in_phase * (a + a.dag())
    hamiltonian += 1j * quadrature * (a.dag() - a)
    if device.dephasing == "pure":
        g = np.cumsum(np.sqrt([0, 2 / device.t2_1, 2 / device.t2_2, 2 / device.t2_2]))
    else:
        g1, g2 = device.t2_1**-0.5, device.t2_2**-0.5
        g = [0, g1, g2, 2 * g2 - g1]
    decay = np.diag(np.sqrt([1 / device.t1_1, 1 / device.t1_2, 1.5 / device.t1_2]), 1)
    jumps = [qutip.Qobj(decay), qutip.Qobj(np.diag(g))]
    return qutip.liouvillian(hamiltonian, jumps).to("dense")


def assert_close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-9)
