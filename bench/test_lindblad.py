"""One pulse's exponential, and both Ramsey experiments."""

import batched
import direct
import numpy as np
import pytest
import qutip
from scipy.linalg import expm

from eigencal.cli.demo import DEVICE
from eigencal.native import cpp
from eigencal.quantum import Ramsey
from eigencal.quantum.transmon import PARAMETERS

T = 0.02 * np.arange(1, 501)
STRENGTH = np.pi / (2 * direct.PI_TIME)


def test_exponential(speedup):
    """SciPy has the complex superoperator, as it is usually written, and ours its real form."""
    drive, duration = direct.DRIVES[0], direct.PI_TIME / 2
    values = [getattr(DEVICE, name) for name in PARAMETERS]
    segment = (duration, STRENGTH, 0.0, drive)
    real = cpp.segment_generator(values, DEVICE.dephasing, DEVICE.f12_minus, segment)
    dissipation = direct.dissipator(DEVICE.t2_1, DEVICE.t2_2)
    usual = duration * direct.generator(transitions(DEVICE.f12_minus), drive, STRENGTH, dissipation)
    # Both bases hold the populations at every fifth place.
    np.testing.assert_allclose(cpp.exponential16(real)[::5, ::5], expm(usual)[::5, ::5], atol=1e-11)
    speedup(
        "16x16 Lindblad exponential / expm, complex",
        lambda: cpp.exponential16(real),
        lambda: expm(usual),
        at_least=10,
        calls=1000,
        peer_calls=100,
    )


def test_exponential_of_the_same_real_matrix(speedup):
    values = [getattr(DEVICE, name) for name in PARAMETERS]
    segment = (direct.PI_TIME / 2, STRENGTH, 0.0, direct.DRIVES[0])
    real = cpp.segment_generator(values, DEVICE.dephasing, DEVICE.f12_minus, segment)
    np.testing.assert_allclose(cpp.exponential16(real), expm(real), atol=1e-11)
    speedup(
        "16x16 Lindblad exponential / expm, given our real form",
        lambda: cpp.exponential16(real),
        lambda: expm(real),
        calls=1000,
        peer_calls=100,
    )


def transitions(f12):
    return np.array([DEVICE.f01, f12, DEVICE.f12_minus + DEVICE.f12_plus - DEVICE.f01])


def qutip_populations(transition):
    """One exponential for each pulse and one for the grid's step: no ODE is integrated."""
    g1, g2 = DEVICE.t2_1**-0.5, DEVICE.t2_2**-0.5
    decay = np.sqrt([1 / DEVICE.t1_1, 1 / DEVICE.t1_2, 1.5 / DEVICE.t1_2])
    jumps = [qutip.Qobj(np.diag(decay, 1)), qutip.Qobj(np.diag([0, g1, g2, 2 * g2 - g1]))]
    control, drive = qutip.destroy(4) + qutip.create(4), direct.DRIVES[transition]

    def propagator(f12, frame, strength, duration):
        energies = 2 * np.pi * np.cumsum([0, *(transitions(f12) - frame)])
        hamiltonian = qutip.Qobj(np.diag(energies)) + strength * control
        return (qutip.liouvillian(hamiltonian, jumps) * duration).expm()

    total = np.zeros((4, len(T)))
    for f12 in (DEVICE.f12_minus, DEVICE.f12_plus):
        state = qutip.operator_to_vector(qutip.fock_dm(4, 0, dtype="dense"))
        if transition == 1:
            state = propagator(f12, direct.PREPARE_DRIVE, STRENGTH, direct.PI_TIME) @ state
        half = propagator(f12, drive, STRENGTH / np.sqrt(transition + 1), direct.PI_TIME / 2)
        step, state = propagator(f12, drive, 0.0, T[0]), half @ state
        for i in range(len(T)):
            state = step @ state
            total[:, i] += (half @ state).full()[::5, 0].real
    return total / 2


@pytest.fixture
def ours():
    protocols = [
        Ramsey(0, direct.DRIVES[0], direct.PI_TIME),
        Ramsey(1, direct.DRIVES[1], direct.PI_TIME, direct.PREPARE_DRIVE),
    ]
    return lambda: [protocol.populations(DEVICE, T) for protocol in protocols]


def test_both_ramseys_beside_batched_numpy(ours, side_by_side, report):
    """Most of QuTiP's time is its overhead, which a batch of 32 spreads thin."""
    theta = [DEVICE.f01, DEVICE.f12_minus, DEVICE.f12_plus, DEVICE.t2_1, DEVICE.t2_2]
    batch = np.tile(theta, (32, 1))
    observed = [each[level : level + 2] for level, each in enumerate(ours())]
    np.testing.assert_allclose(observed, batched.populations(np, batch)[0], rtol=0, atol=1e-8)
    own, peer = side_by_side(ours, lambda: batched.populations(np, batch), calls=500, peer_calls=5)
    peer /= len(batch)
    detail = f"{own * 1e6:.1f} us, {peer * 1e6:.1f} us"
    report("Both Ramseys, both parities / batched NumPy, for each set", peer / own, detail=detail)


def test_both_ramseys(ours, speedup):
    def peer():
        return [qutip_populations(transition) for transition in (0, 1)]

    np.testing.assert_allclose(ours(), peer(), rtol=0, atol=1e-9)
    speedup("Both Ramseys, both parities / QuTiP with propagators", ours, peer, 1000, calls=500)
