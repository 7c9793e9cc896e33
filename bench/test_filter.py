"""The full likelihood of a long uneven record, from the arrays to the number."""

import celerite2
import numpy as np
import pytest
from records import uneven_grid

import eigencal as ec

SIGMA, TAU, NOISE, N = 0.0331, 4.389, 0.0504, 100_000


def test_full_likelihood(speedup):
    t, residual = uneven_grid(N, span=2000), np.random.default_rng(0).normal(0, NOISE, N)

    def ours():
        return ec.log_likelihood(residual, t, ec.kernels.Exponential(SIGMA, TAU), NOISE)

    def peer():
        process = celerite2.GaussianProcess(celerite2.terms.RealTerm(a=SIGMA**2, c=0.5 / TAU))
        process.compute(t, diag=NOISE**2, check_sorted=False)
        return process.log_likelihood(residual)

    assert ours() == pytest.approx(peer(), abs=1e-6)
    speedup("Full likelihood, n = 100,000 / celerite2", ours, peer, 5, calls=10, peer_calls=3)
