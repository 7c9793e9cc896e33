import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import multivariate_normal, norm

import eigencal as ec

GENERATOR = np.random.default_rng(0)
T = GENERATOR.uniform(0, 10, 30)
RESIDUAL = GENERATOR.normal(size=(2, 30))
LOWER, H = np.array([[0.0, 0.3], [0, 0]]), np.array([[1, 2j], [-2j, 0]])
K = ec.kernels


@pytest.mark.parametrize("n", [1, 3, 16, 17, 40])
def test_expm_of_strided_real_and_complex_matrices(n):
    real, imaginary = np.random.default_rng(n).normal(size=(2, 2 * n, n))
    for matrix in (real[::2].T, real[:n] + 1j * imaginary[:n]):
        expected = expm(matrix)
        np.testing.assert_allclose(ec.jit.expm(matrix), expected, atol=1e-13 * abs(expected).max())


def test_the_lindblad_kernels_match_pythons():
    state, jumps = np.array([[0, 0], [0, 1]]), (LOWER, 0.1 * H)
    expected = ec.quantum.evolve(H, jumps, state, T)
    np.testing.assert_array_equal(ec.jit.evolve(H, jumps, state, T), expected)
    for form in (None, LOWER):
        expected = ec.quantum.propagator(H, form, 2)
        np.testing.assert_array_equal(ec.jit.propagator(H, form, 2), expected)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("Exponential", [1.5, 2, 1]),
        ("Exponential", [1.5, 2, 1.3]),
        ("SquaredExponential", [1.5, 2]),
        ("Matern32", [1.5, 2]),
        ("Matern52", [1.5, 2]),
        ("DampedCosine", [1.5, 2, 0.3]),
    ],
)
def test_every_kernel(name, values):
    kernel, values = getattr(K, name)(*values), np.array(values, float)
    matrix = ec.jit.covariance(name, values, T)
    np.testing.assert_array_equal(matrix, kernel.matrix(T))
    eigenvalues, vectors = ec.jit.eigenpairs(name, values, T, 4)
    np.testing.assert_allclose(eigenvalues, np.linalg.eigvalsh(matrix)[:-5:-1], rtol=1e-6)
    np.testing.assert_allclose(np.diag(vectors.T @ matrix @ vectors), eigenvalues, rtol=1e-6)
    full = multivariate_normal(cov=matrix + 0.25 * np.eye(30)).logpdf(RESIDUAL).sum()
    assert ec.jit.log_likelihood(RESIDUAL, T, name, values, 0.5) == pytest.approx(full)
    truncated = ec.log_likelihood(RESIDUAL, T, kernel, 0.5, 4)
    assert ec.jit.log_likelihood(RESIDUAL, T, name, values, 0.5, 4) == pytest.approx(truncated)


def test_a_sum_in_a_plane_and_white_noise_from_jitted_code():
    @numba.njit
    def both(points, residual):
        matrix = ec.jit.covariance("Matern32 + Exponential", (1, 2.0, 3, 4, 1.5), points)
        return matrix, ec.jit.log_likelihood(residual, points, None, (), 2)

    points = np.arange(60, dtype=np.int32).reshape(30, 2)
    matrix, white = both(points, RESIDUAL[0])
    expected = K.Matern32(1, 2).matrix(points) + K.Exponential(3, 4, 1.5).matrix(points)
    np.testing.assert_allclose(matrix, expected, atol=1e-13)
    assert white == pytest.approx(norm(0, 2).logpdf(RESIDUAL[0]).sum())


def test_numbers_out_of_range_give_nan():
    values = np.array([1.0, 2.0])
    assert np.isnan(ec.jit.expm(H * np.nan)).all()
    assert np.isnan(ec.jit.expm(H * 1e4)).all()
    assert np.isnan(ec.jit.propagator(H, LOWER, -1)).all()
    assert np.isnan(ec.jit.covariance("Matern32", -values, T)).all()
    assert np.isnan(ec.jit.eigenpairs("Matern32", values, T * np.nan, 2)[0]).all()
    assert np.isnan(ec.jit.log_likelihood(RESIDUAL, T, "Matern32", values, np.inf))


def test_misuse_is_refused():
    values, many = np.array([1.0, 2.0]), np.arange(2e6)
    for message, function, *arguments in [
        ("square", ec.jit.expm, np.ones((2, 3), complex)),
        ("Hermitian", ec.jit.propagator, 1j * H, LOWER, 1),
        ("shape of H", ec.jit.propagator, H, np.eye(3), 1),
        ("levels", ec.jit.propagator, np.eye(33, dtype=complex), LOWER, 1),
        ("kernel", ec.jit.covariance, "Matern32+", values, T),
        ("kernel", ec.jit.covariance, "", values[:0], T),
        ("values", ec.jit.covariance, "Exponential", values, T),
        ("empty", ec.jit.covariance, "Matern32", values, T[:0]),
        ("rank", ec.jit.eigenpairs, "Matern32", values, T, 31),
        ("memory", ec.jit.log_likelihood, many[None], many, "SquaredExponential", values, 0.5),
        ("residual", ec.jit.log_likelihood, RESIDUAL, T[1:], "Matern32", values, 0.5),
    ]:
        with pytest.raises(ec.InputError, match=message):
            function(*arguments)
    with pytest.raises(numba.TypingError, match="real numbers"):
        ec.jit.covariance("Matern32", values, T + 1j)


def test_cached_code_runs_in_a_process_that_never_imports_the_module(tmp_path):
    script = tmp_path / "user.py"
    script.write_text("""
import sys, numba, numpy as np, eigencal as ec

@numba.njit(cache=True, nogil=True)
def grow(rate):
    return ec.jit.expm(np.full((1, 1), rate))[0, 0]

print(round(grow(1.0), 6), len(grow.stats.cache_hits), "eigencal.jit" in sys.modules)
""")
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    outputs = [
        subprocess.check_output([sys.executable, script], text=True, env=environment).split()
        for _ in range(2)
    ]
    assert outputs[0] == ["2.718282", "0", "True"]
    assert outputs[1][:2] == ["2.718282", "1"]
