"""Assembling K, and finding its leading eigenpairs from nothing."""

import timeit

import numpy as np
import pytest
from records import uneven_grid
from scipy.linalg import eigh
from scipy.sparse.linalg import eigsh

import eigencal as ec

SIGMA, TAU, N, RANK = 0.0331, 4.389, 500, 50


def numpy_matrix(t, gamma, tau=TAU):
    """In place, since temporary arrays would cost NumPy more than the arithmetic."""
    matrix = np.subtract.outer(t, t)
    np.abs(matrix, out=matrix)
    if gamma != 1:
        matrix **= gamma
    matrix *= -0.5 / tau**gamma
    np.exp(matrix, out=matrix)
    matrix *= SIGMA**2
    return matrix


@pytest.mark.parametrize(
    ("gamma", "order"), [(1, "ascending"), (1.5, "ascending"), (1.3, "ascending"), (1, "shuffled")]
)
def test_matrix(gamma, order, speedup):
    t, kernel = uneven_grid(N), ec.kernels.Exponential(SIGMA, TAU, gamma)
    if order == "shuffled":
        np.random.default_rng(0).shuffle(t)
    np.testing.assert_allclose(kernel.matrix(t), numpy_matrix(t, gamma), rtol=1e-14)
    speedup(
        f"kernel.matrix, gamma = {gamma}, uneven, {order} / NumPy",
        lambda: kernel.matrix(t),
        lambda: numpy_matrix(t, gamma),
        at_least=5,
        calls=20,
        peer_calls=5,
    )


GRIDS = {
    "uniform": lambda n: 0.02 * np.arange(1, n + 1),
    "uneven": uneven_grid,
    "geometric": lambda n: np.geomspace(0.02, 10, n),
}


@pytest.mark.parametrize(
    ("gamma", "grid", "n", "tau", "target"),
    [
        (1.5, "uneven", N, TAU, 4),
        (1.5, "uneven", N, 0.5, 4),
        (1.5, "geometric", N, TAU, 4),
        (1.5, "uneven", 300, TAU, 4),
        (1.5, "uneven", 2000, TAU, 4),
        (1, "uniform", N, TAU, 100),
    ],
)
def test_eigenpairs(gamma, grid, n, tau, target, speedup):
    t, kernel = GRIDS[grid](n), ec.kernels.Exponential(SIGMA, tau, gamma)
    peers = {
        "eigh": lambda: eigh(
            numpy_matrix(t, gamma, tau).T,
            subset_by_index=(n - RANK, n - 1),
            overwrite_a=True,
            check_finite=False,
        ),
        "eigsh": lambda: eigsh(numpy_matrix(t, gamma, tau), RANK, which="LA", tol=1e-7),
    }
    values, vectors = ec.eigenpairs(kernel, t, RANK)
    for peer in peers.values():
        their_values, their_vectors = peer()
        np.testing.assert_allclose(values, their_values[::-1], rtol=1e-8)
        np.testing.assert_allclose(np.abs(np.sum(vectors * their_vectors[:, ::-1], 0)), 1)
    faster = min(peers, key=lambda name: min(timeit.repeat(peers[name], number=1)))
    speedup(
        f"50 eigenpairs, gamma = {gamma}, {grid}, n = {n}, tau = {tau} / {faster}",
        lambda: ec.eigenpairs(kernel, t, RANK),
        peers[faster],
        at_least=target,
        calls=2 * target,
        peer_calls=2,
    )
