import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import eigh, eigh_tridiagonal

import eigencal as ec
from eigencal.gp.eigenpairs import SOLVERS, usable_rank
from eigencal.kernels import DampedCosine, Exponential, Matern32, Matern52, SquaredExponential

GRIDS = {
    "uniform": lambda n, rng: np.arange(n) / n,
    "shuffled": lambda n, rng: rng.permutation(n) / n,
    "uneven": lambda n, rng: rng.random(n),
    "repeated": lambda n, rng: rng.integers(0, n // 3 + 1, n) / n,
    "nearly repeated": lambda n, rng: (rng.integers(0, n // 2 + 1, n) + 1e-11 * rng.random(n)) / n,
    "gaps": lambda n, rng: rng.permutation(n + n // 5)[:n] / n,
    "square": lambda n, rng: np.indices((round(n**0.5),) * 2).reshape(2, -1).T / n**0.5,
    # Far-apart copies of one group repeat each eigenvalue n / 8 times.
    "copies": lambda n, rng: np.arange(n) // 8 * 1024 + np.arange(n) % 8 / 8,
}


def check_against_lapack(kernel, t, rank, solver, tolerance=1e-6):
    matrix = kernel.matrix(t)
    expected = eigh(matrix, eigvals_only=True, driver="evd")[::-1][:rank]
    rounding = 1e-13 * expected[0]
    rank = usable_rank(kernel, t, rank, solver)
    assert (expected[rank:] < 1e-12 * expected[0]).all()
    expected = expected[:rank]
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
    rank = max(1, round(fraction * len(t)))
    check_against_lapack(Exponential(1.3, 10**log_tau, gamma), t, rank, solver)


@pytest.mark.parametrize("tau", [1e-5, 1e-4, 1e-3, 0.1, 1e4])
@pytest.mark.parametrize("grid", ["uneven", "repeated", "nearly repeated", "gaps", "copies"])
@pytest.mark.parametrize("rank", [37, 400])
def test_the_exponential_on_any_line(grid, tau, rank):
    t = GRIDS[grid](400, np.random.default_rng(0))
    check_against_lapack(Exponential(0.7, tau), t, rank, "auto", 1e-9)


# No two halves of it are far apart for their size, so no block of K has a low rank.
def crowded_round_zero(n, rng):
    return np.outer([-1, 1], 0.5 ** np.arange(n // 2)).ravel()


@pytest.mark.parametrize("grid", ["uneven", "repeated", "nearly repeated", "copies", "crowded"])
@pytest.mark.parametrize(
    "kernel",
    [
        Exponential(1.3, 0.4, 1.5),
        Exponential(1e-9, 0.004, 1.5),
        Exponential(1e9, 1e-3, 0.05),
        Matern52(1, 0.05) + Exponential(1e-3, 30, 0.7),
    ],
)
def test_a_line_that_is_stored_as_products_loses_only_rounding(kernel, grid):
    t = (GRIDS | {"crowded": crowded_round_zero})[grid](403, np.random.default_rng(0))
    check_against_lapack(kernel, t, 30, "block-krylov", 1e-7)
    expected = eigh(kernel.matrix(t), eigvals_only=True)[::-1][:30]
    values, _ = ec.eigenpairs(kernel, t, 30)
    np.testing.assert_allclose(values, expected, rtol=0, atol=2e-14 * expected[0])


@pytest.mark.parametrize("tau", [0.3, 3, 30, 300])
@pytest.mark.parametrize(
    "family",
    [
        lambda tau: Matern32(1.3, tau),
        lambda tau: Matern52(1.3, tau),
        lambda tau: Exponential(1.3, tau, 0.6),
        lambda tau: SquaredExponential(1.3, tau),
        lambda tau: DampedCosine(1.3, tau, 0.11),
    ],
)
def test_flat_and_steep_spectra_on_a_uniform_grid(family, tau):
    check_against_lapack(family(tau), np.arange(601.0), 25, "auto")


@pytest.mark.parametrize(
    "kernel",
    [
        Matern32(1, 0.5),
        Matern52(1, 200),
        Exponential(1, 30, 0.4),
        SquaredExponential(1, 9),
        SquaredExponential(3, 400) + Exponential(0.1, 1),
    ],
)
@pytest.mark.parametrize("rank", [1, 11])
def test_a_grid_long_enough_for_panels(kernel, rank):
    check_against_lapack(kernel, np.arange(901.0), rank, "auto")


@pytest.mark.parametrize("uniform", [True, False])
def test_a_long_line_needs_no_matrix(uniform):
    n, rng = 60_000, np.random.default_rng(0)
    t = np.arange(n) if uniform else n * rng.random(n)
    kernel = Matern32(1, 20) if uniform else Exponential(1, 20)
    values, vectors = ec.eigenpairs(kernel, t, 6)
    np.testing.assert_allclose(vectors.T @ vectors, np.eye(6), atol=1e-11)
    for point in [0, 5, *np.abs(vectors).argmax(axis=0)]:
        near = np.flatnonzero(np.abs(t - t[point]) < 1000)
        row = kernel.matrix(t[near])[near == point][0]
        np.testing.assert_allclose(row @ vectors[near], values * vectors[point], atol=1e-9)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("function", [np.minimum, lambda a, b: 1 + a * b])
def test_a_users_function(function, solver):
    check_against_lapack(ec.kernels.Custom(function), np.arange(200) / 50, 12, solver)


def test_eigenvalues_that_crowd_round_one():
    t = np.arange(20_000) + 1e-4 * np.random.default_rng(0).random(20_000)
    values, vectors = ec.eigenpairs(Exponential(1, 0.03), t, 5)
    # Only neighbours correlate.
    neighbours = np.exp(-np.diff(t) / 0.06)
    expected = eigh_tridiagonal(0 * t, neighbours, select="i", select_range=(19_995, 19_999))
    np.testing.assert_allclose(values - 1, expected[0][::-1], rtol=1e-7)
    np.testing.assert_allclose(np.abs(vectors), np.abs(expected[1][:, ::-1]), atol=1e-6)


def test_a_solver_that_cannot_converge_says_so():
    with pytest.raises(ec.InputError, match="did not reach its tolerance"):
        ec.eigenpairs(Matern32(1, 1), np.arange(30_000), 1, "power")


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
