"""No call from Python crashes the C++. CI also runs this under the sanitizers, so no Numba."""

from contextlib import suppress

import numpy as np
import pytest

import eigencal as ec
from eigencal.gp.eigenpairs import SOLVERS
from eigencal.native import cpp

pytestmark = pytest.mark.filterwarnings("error")

K, Q = ec.kernels, ec.quantum
DEVICE = Q.Transmon(5000.0, 4749.8, 4750.1, 150, 80, 12, 9)
PROTOCOLS = [kind(0, 4999.0, 0.1) for kind in (Q.Ramsey, Q.T1, Q.Echo, Q.Rabi)]
H, JUMP = np.array([[0.0, 1.0], [1.0, 2.0]]), np.array([[0.0, 1.0], [0.0, 0.0]])
SIZES = [5e-324, 1e-300, 1e-160, 1e-20, 1e-3, 1e20, 1e154, 1e300, 1.7e308]
WILD = [0.0, -1.0, np.nan, np.inf, -np.inf, -1.7e308, *SIZES]
DARK, PULSE = (0.0, 0.0, 0.0, 5000.0), (0.05, 15.0, 0.0, 5000.0)

ENTRIES = {
    "matrix": lambda t: K.Matern32(1, 3).matrix(t),
    "eigenpairs": lambda t: ec.eigenpairs(K.Exponential(1, 3), t, 3)[1],
    "likelihood": lambda t: ec.log_likelihood(t, t, K.Matern52(1, 3), 0.5),
    "populations": lambda t: PROTOCOLS[0].populations(DEVICE, t),
    "amplitudes": lambda t: PROTOCOLS[3].populations(DEVICE, t),
    "evolve": lambda t: Q.evolve(H, [JUMP], [1, 0], t),
}


def misaligned(array):
    return np.frombuffer(b"\0" + array.tobytes(), array.dtype, offset=1).reshape(array.shape)


def layouts(array):
    yield from (array.astype(kind) for kind in (">f8", "f2", "f4", "g", "u1", "i8", "O"))
    yield np.repeat(array, 3, axis=-1)[..., ::3]
    yield array[::-1].copy()[::-1]
    yield np.asfortranarray(array)
    yield misaligned(array)
    yield array.tolist()


def spoiled(rng, values, wild=WILD):
    """With none, one or all of the entries replaced by extreme ones."""
    array = np.array(values, float)
    if array.size and (kind := rng.integers(6)) < 3:
        count = array.size if kind == 0 else 1
        array.flat[rng.permutation(array.size)[:count]] = rng.choice(wild, count)
    return array


def points(rng, most=150):
    n = int(rng.choice([1, 2, 3, 7, 16, 33, 70, most]))
    t = [np.linspace(0, 1, n), rng.random(n), rng.integers(2, size=n), rng.random((n, 2))]
    return t[rng.integers(4)] * rng.choice([1, 1, 1, rng.choice(SIZES)])


@pytest.mark.parametrize("entry", ENTRIES)
def test_every_layout_gives_the_same_answer(entry):
    t = np.arange(37.0)
    for other in layouts(t):
        np.testing.assert_array_equal(ENTRIES[entry](other), ENTRIES[entry](t))


def test_operators_in_every_layout():
    expected = Q.propagator(H, [JUMP], 0.7)
    for other in [*layouts(H), misaligned(H.astype(complex))]:
        if np.asarray(other).dtype != object:
            np.testing.assert_array_equal(Q.propagator(other, [JUMP], 0.7), expected)


@pytest.mark.parametrize("entry", ENTRIES)
def test_what_is_not_a_list_of_numbers_is_refused(entry):
    endless = []
    endless.append(endless)
    for t in (
        *([1.0, 2.0, 3.0, each] for each in (np.nan, np.inf, None, "4", 1j, 10**400, [4.0])),
        *(np.zeros(shape) for shape in (0, (0, 3), (3, 0), (), (3, 3, 3))),
        np.full(4, np.longdouble("inf")),
        np.zeros(4, "M8[s]"),
        np.ma.masked_equal([1.0, 2.0, 3.0, 4.0], 2.0),
        None,
        "1234",
        endless,
    ):
        with pytest.raises(ec.InputError):
            ENTRIES[entry](t)


@pytest.mark.parametrize("rank", [0, -1, 6, 2**31, 2**63, 10**30, 2.0, np.nan, None, True])
def test_bad_ranks(rank):
    t = np.arange(5.0)
    with pytest.raises(ec.InputError, match="rank"):
        ec.eigenpairs(K.Matern32(1, 1), t, rank)
    with pytest.raises(ec.InputError, match="rank"):
        ec.log_likelihood(t, t, K.Matern32(1, 1), 0.1, rank)


@pytest.mark.parametrize("seed", range(4))
def test_extreme_kernels_give_numbers_or_are_refused(seed):
    rng, answered = np.random.default_rng(seed), 0
    families = [K.Exponential, K.SquaredExponential, K.Matern32, K.Matern52, K.DampedCosine]

    def term():
        family = families[rng.integers(5)]
        values = spoiled(rng, [1.0, 0.3, 2.0], SIZES)
        third = {K.Exponential: [rng.choice([1, 1, 1e-300, 1.5])], K.DampedCosine: values[2:]}
        return family(*values[:2], *third.get(family, ()))

    for _ in range(150):
        kernel, t = sum(term() for _ in range(rng.choice([1, 1, 2]))), points(rng)
        rank, solver = int(rng.integers(1, min(len(t), 12) + 1)), rng.choice(SOLVERS)
        residual, noise = spoiled(rng, rng.normal(size=len(t)), SIZES), spoiled(rng, 0.1, SIZES)
        case = (kernel, t, rank, solver, noise)
        with suppress(ec.InputError):
            assert np.isfinite(kernel.matrix(t)).all(), case
        with suppress(ec.InputError):
            values, vectors = ec.eigenpairs(kernel, t, rank, solver)
            assert np.isfinite(values).all() and np.isfinite(vectors).all(), case
            answered += 1
        for kept in (rank, "full"):
            with suppress(ec.InputError):
                assert ec.log_likelihood(residual, t, kernel, noise, kept, solver) < np.inf, case
    assert answered > 30


@pytest.mark.parametrize("seed", range(2))
def test_extreme_devices_give_populations_or_are_refused(seed):
    rng, answered = np.random.default_rng(seed), 0
    for _ in range(400):
        numbers = spoiled(rng, [5000.0, 4749.8, 4750.1, 150, 80, 12, 9], [*SIZES, np.inf])
        drive, pi_time = spoiled(rng, [4999.0, 0.1], SIZES)
        t = spoiled(rng, points(rng, 40).ravel())
        with suppress(ec.InputError):
            protocol = type(PROTOCOLS[rng.integers(4)])(0, drive, pi_time)
            populations = protocol.populations(Q.Transmon(*numbers), t)
            case = f"{protocol} {numbers} {t}"
            np.testing.assert_allclose(populations.sum(axis=0), 1, atol=1e-5, err_msg=case)
            answered += 1
    assert answered > 50


def test_overflows_that_are_rarely_drawn():
    with pytest.raises(ec.InputError, match="overflows"):
        (K.Matern32(1e154, 1) + K.Matern52(1e154, 1)).matrix([0, 1])
    with pytest.raises(ec.InputError, match="lifetimes"):
        Q.T1(0, 1.0, 1e-160).populations(Q.Transmon(5000, 4750, 4750, 150, 1e-160, 12, 9), [0.5])


def test_extreme_open_systems_give_numbers_or_are_refused():
    rng, answered = np.random.default_rng(0), 0
    for _ in range(200):
        levels = rng.choice([1, 2, 4, 5])
        hamiltonian = np.diag(spoiled(rng, rng.normal(size=levels)))
        jumps = spoiled(rng, rng.normal(size=(rng.integers(3), levels, levels)))
        times = spoiled(rng, rng.random(5))
        with suppress(ec.InputError):
            assert np.isfinite(Q.propagator(hamiltonian, jumps, times[0])).all()
        with suppress(ec.InputError):
            assert np.isfinite(Q.evolve(hamiltonian, jumps, np.eye(levels)[0], times)).all()
            answered += 1
    assert answered > 20


def test_the_likelihoods_survive_whatever_a_sampler_proposes():
    rng, answered = np.random.default_rng(0), 0
    for _ in range(300):
        family, t = int(rng.integers(6)), points(rng, 90)
        values = [1.0, 0.3] + [1.0] * (family in (0, 1, 5))
        n, errors = len(t), spoiled(rng, np.full((rng.integers(3), len(t)), 0.1))
        rank, solver = rng.choice([n, rng.integers(1, min(n, 9) + 1)]), rng.integers(5)
        data = (t, spoiled(rng, rng.normal(size=(2, n))), errors)
        with suppress(ec.InputError):
            likelihood = cpp.make_likelihood(
                (family,), spoiled(rng, values), *data, rank, solver, rng.random() < 0.3
            )
            for method in (likelihood.evaluate, likelihood.whiten) * 2:
                with suppress(ec.InputError):
                    method(spoiled(rng, [0.1, *values]), spoiled(rng, np.zeros(2 * n)))
                    answered += 1
    assert answered > 100


def test_the_device_filter_survives_whatever_a_sampler_proposes():
    rng, answered = np.random.default_rng(0), 0
    for _ in range(300):
        n, rows = rng.choice([1, 2, 5, 33]), rng.choice([5, 6])
        likelihood = cpp.DeviceLikelihood(spoiled(rng, np.sort(rng.random((rows, n)))), 1.0)
        for count in range(1, 8):  # All but one are the wrong size.
            alpha = spoiled(rng, np.full(count, 0.1))
            prediction = spoiled(rng, rng.random(n * rng.choice([1, 3])))
            with suppress(ec.InputError):
                likelihood.evaluate(alpha, prediction)
                answered += 1
                likelihood.whiten(alpha, prediction)
                likelihood.smooth(alpha, prediction, spoiled(rng, np.zeros(2 * n)))
    assert answered > 20


def test_prediction_kernels_on_extreme_values():
    rng, answered = np.random.default_rng(0), 0
    for _ in range(300):
        families, t = (3, 4), np.sort(spoiled(rng, points(rng).ravel()))
        process, rows = (families, spoiled(rng, [1, 0.3, 1, 2]), t), rng.integers(3)
        with suppress(ec.InputError):
            normals = spoiled(rng, rng.normal(size=(rows, len(t), cpp.state_size(families))))
            draws = cpp.draw_chain(*process, normals)
            means = cpp.smooth_chain(*process, spoiled(rng, np.ones(len(t))), draws)
            assert means.shape == draws.shape == (rows, len(t))
            assert len(cpp.covariance_diagonal(*process)) == len(t)
            assert len(cpp.covariance_column(*process, len(t) - 1)) == len(t)
            answered += 1
    assert answered > 50


def sequence(positions=range(7), swept=1, levels=(0,), **options):
    return cpp.SequenceModel([PULSE, DARK, PULSE], swept, levels, "pure", positions, **options)


T, THETA = np.arange(4.0), np.full(7, 5000.0)
MISUSES = {
    "negative position": lambda: sequence([-1] * 7),
    "far position": lambda: sequence([2**62] * 7).populations(T, THETA),
    "far signal": lambda: sequence(signal=(7, 0, True, 0.5)).populations(T, THETA),
    "far dispersion": lambda: sequence(dispersion_01=2**40).populations(T, THETA),
    "far delay": lambda: sequence(swept=2**62),
    "no shares": lambda: sequence(swept=[0.0, np.nan, 0.0]),
    "no levels": lambda: sequence(levels=[]),
    "fifth level": lambda: sequence(levels=[4]),
    "a formula's slot": lambda: cpp.Ideal(0, [[0, -1, 0, 1, 0]] * 8, np.ones(3), False),
    "a formula's number": lambda: cpp.Ideal(7, [[0, 0, 0, 1, 0]] * 8, np.ones(3), False),
    "null model": lambda: cpp.GuardedModel(0, 0, 1, 1, 1),
    "no terms": lambda: cpp.covariance_matrix((), [], T),
    "endless terms": lambda: cpp.state_size((4,) * 20_000),
    "unknown family": lambda: cpp.covariance_matrix((6,), [1, 1], T),
    "countless values": lambda: cpp.covariance_matrix(((len, 2**62),) * 4, [], T),
    "custom block": lambda: cpp.covariance_matrix(((lambda *_: np.ones(3), 0),), [], T),
    "few values": lambda: cpp.covariance_matrix((0,), [1, 1], T),
    "unknown solver": lambda: cpp.eigenpairs((3,), [1, 1], T, 2, 5),
    "far rank": lambda: cpp.eigenpairs((3,), [1, 1], T, 2**62, 0),
    "far column": lambda: cpp.covariance_column((3,), [1, 1], T, 4),
    "unsorted chain": lambda: cpp.smooth_chain((3,), [1, 1], -T, T, T[None]),
    "no device points": lambda: cpp.DeviceLikelihood(np.zeros((5, 0)), 1.0),
    "small exponential": lambda: cpp.exponential16(np.eye(4)),
    "countless empty jumps": lambda: cpp.propagator(np.eye(16), np.zeros((2**56, 0, 1)), 1.0),
    "many levels": lambda: cpp.propagator(np.eye(200), np.zeros((0, 200, 200)), 1.0),
    "small state": lambda: cpp.evolve(H, [JUMP], [1.0], T),
}


@pytest.mark.parametrize("misuse", MISUSES)
def test_the_bindings_check_sizes_and_indices(misuse):
    with pytest.raises(ec.InputError):
        MISUSES[misuse]()
