import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eigencal as ec
from eigencal.kernels import Exponential

SOLVERS = ["auto", "dense", "block-krylov"]
GRIDS = {
    "uniform": lambda n, rng: np.arange(n) / n,
    "shuffled": lambda n, rng: rng.permutation(n) / n,
    "uneven": lambda n, rng: rng.random(n),
    "repeated": lambda n, rng: rng.integers(0, n // 3 + 1, n) / n,
    # Far-apart copies of one group repeat each eigenvalue n / 8 times.
    "copies": lambda n, rng: np.arange(n) // 8 * 1024 + np.arange(n) % 8 / 8,
}


def check_against_lapack(kernel, t, rank, solver, tolerance=1e-6):
    matrix = kernel.matrix(t)
    expected = np.linalg.eigvalsh(matrix)[::-1][:rank]
    rounding = 1e-13 * expected[0]
    values, vectors = ec.eigenpairs(kernel, t, rank, solver)
    assert vectors.shape == (len(t), rank)
    assert (np.diff(values) <= 0).all()
    np.testing.assert_allclose(values, expected, rtol=tolerance, atol=rounding)
    np.testing.assert_allclose(vectors.T @ vectors, np.eye(rank), atol=1e-11)
    residuals = np.abs(matrix @ vectors - vectors * values)
    assert (residuals <= tolerance * values + rounding).all()


@pytest.mark.parametrize("tau", [1e-300, 1e-3, 0.02, 0.3, 4.389, 1e4, 1e12, 1e300])
@pytest.mark.parametrize(("n", "rank"), [(1, 1), (2, 2), (3, 3), (64, 64), (65, 65), (300, 50)])
def test_closed_form(n, rank, tau):
    check_against_lapack(Exponential(0.3, tau), 0.02 * np.arange(n), rank, "auto", 1e-11)


def test_closed_form_takes_a_long_grid_that_is_uniform_only_to_rounding():
    n = 200_000  # A dense matrix would take 320 GB.
    values, vectors = ec.eigenpairs(Exponential(1, 50), (7 + np.arange(n) / 3).round(7), 3)
    np.testing.assert_allclose(vectors.T @ vectors, np.eye(3), atol=1e-11)
    row = np.exp(-np.abs(np.arange(n) - 1234) / 300)
    np.testing.assert_allclose(row @ vectors, values * vectors[1234], rtol=1e-9)


def test_a_slightly_uneven_grid_is_not_taken_for_uniform():
    t = np.arange(40.0)
    t[17] += 1e-3
    check_against_lapack(Exponential(1, 5), t, 40, "auto", 1e-10)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("grid", GRIDS)
@given(
    n=st.integers(1, 140),
    fraction=st.floats(0, 0.15) | st.floats(0, 1),
    gamma=st.sampled_from([0.3, 1, 1.5, 2]),
    log_tau=st.floats(-4, 3),
)
def test_every_solver_on_every_kind_of_grid(solver, grid, n, fraction, gamma, log_tau):
    t = GRIDS[grid](n, np.random.default_rng(n))
    rank = max(1, round(fraction * n))
    check_against_lapack(Exponential(1.3, 10**log_tau, gamma), t, rank, solver)


@pytest.mark.parametrize("solver", SOLVERS)
def test_an_eigenvalue_repeated_more_often_than_a_block_is_wide(solver):
    copies = GRIDS["copies"](160, None)
    t = np.r_[copies, -1000 - 0.5 * np.arange(200)]
    check_against_lapack(Exponential(1, 0.3, 1.5), t, 24, solver)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"rank": 0}, "rank"),
        ({"rank": 4}, "rank: expected 1 to 3"),
        ({"rank": 1.5}, "rank"),
        ({"solver": "dens"}, 'Did you mean "dense"'),
        ({"t": [0, np.inf, 1]}, "infinite"),
        ({"kernel": Exponential}, "kernel"),
        ({"kernel": Exponential()}, "sigma"),
    ],
)
def test_bad_input(change, cause):
    with pytest.raises(ec.InputError, match=cause):
        ec.eigenpairs(**{"kernel": Exponential(1, 1), "t": [0, 1, 2], "rank": 2} | change)
