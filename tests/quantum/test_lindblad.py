import numpy as np
import pytest
import qutip
from scipy.linalg import expm
from scipy.sparse import csr_array

import eigencal as ec
from eigencal.quantum import evolve, propagator

LOWER = np.array([[0, 1], [0, 0]])
Z = np.diag([1, -1])


def random_system(levels):
    generator = np.random.default_rng(levels)
    h, state, *jumps = generator.normal(size=(4, levels, levels, 2)) @ [1, 1j]
    state = state @ state.conj().T
    return h + h.conj().T, [0.2 * jump for jump in jumps], state / state.trace()


def liouvillian(h, jumps):
    return qutip.liouvillian(qutip.Qobj(h), [qutip.Qobj(jump) for jump in jumps]).full()


@pytest.mark.parametrize("levels", [1, 2, 3, 4, 5, 9])
@pytest.mark.parametrize("duration", [0, 0.01, 7.0])
def test_the_propagator_is_qutips(levels, duration):
    h, jumps, _ = random_system(levels)
    expected = expm(duration * liouvillian(h, jumps)) if levels > 1 else [[1]]
    np.testing.assert_allclose(propagator(h, jumps, duration), expected, atol=1e-12, rtol=0)


@pytest.mark.parametrize("levels", [2, 4, 7])
@pytest.mark.parametrize(
    "times", [np.linspace(0.3, 2, 40), [2, 0, 0.01, 0.02, 0.03, 0.035, 0.045, 0.1, 2, 1e-9, 5]]
)
def test_states_on_any_grid(levels, times):
    h, jumps, state = random_system(levels)
    generator = liouvillian(h, jumps)
    expected = [expm(time * generator) @ state.ravel("F") for time in times]
    states = [each.ravel("F") for each in evolve(h, jumps, state, times)]
    np.testing.assert_allclose(states, expected, atol=1e-12, rtol=0)


def test_a_long_decay_is_analytic():
    times, t1, detuning = np.linspace(0, 50, 20_001), 20.0, 30.0
    states = evolve(-detuning / 2 * Z, LOWER / np.sqrt(t1), np.sqrt([0.5, 0.5]), times)
    np.testing.assert_allclose(states[:, 1, 1], np.exp(-times / t1) / 2, atol=1e-11, rtol=0)
    coherence = np.exp((1j * detuning - 0.5 / t1) * times) / 2
    np.testing.assert_allclose(states[:, 0, 1], coherence, atol=1e-11, rtol=0)


def test_qutip_objects_and_sparse_matrices():
    a = qutip.tensor(qutip.destroy(3), qutip.qeye(2))
    b = qutip.tensor(qutip.qeye(3), qutip.destroy(2))
    h, ket, times = 1j * (a.dag() * b - b.dag() * a), qutip.basis([3, 2], [2, 0]), [0, 0.5, 2]
    options = {"atol": 1e-12, "rtol": 1e-10}
    expected = qutip.mesolve(h, ket, times, [0.3 * a, 0.1 * b], options=options).states
    states = evolve(h, [0.3 * a, csr_array(0.1 * b.full())], ket, times)
    np.testing.assert_allclose(states, [each.full() for each in expected], atol=1e-8)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"H": LOWER}, "H: expected a Hermitian"),
        ({"H": np.ones((2, 3))}, "square"),
        ({"H": np.eye(33)}, "32 levels"),
        ({"H": Z * np.nan}, "finite"),
        ({"H": [qutip.sigmaz(), [qutip.sigmax(), "cos(t)"]]}, "constant"),
        ({"H": qutip.spre(qutip.sigmaz())}, "superoperator"),
        ({"H": 1e12 * Z}, "rotating frame"),
        ({"jumps": [np.eye(3)]}, r"jumps\[0\]"),
        ({"rho0": LOWER}, "rho0: expected a Hermitian"),
        ({"rho0": [1, 0, 0]}, "rho0"),
        ({"times": [-1]}, "times"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(ec.InputError, match=message):
        evolve(**{"H": Z, "jumps": [], "rho0": [1, 0], "times": [1], **change})
