"""The rank-50 likelihood on long records: its memory, and how its cost grows with n."""

import itertools

import numpy as np
import pytest
from memory import peak_megabytes

from eigencal.gp.likelihood import make_likelihood
from eigencal.kernels import Exponential, Matern32, Matern52

KERNELS = {
    "exponential": Exponential(0.0331, 4.389),
    "Matern 3/2": Matern32(0.0331, 4.389),
    "Matern 5/2": Matern52(0.0331, 4.389),
}
# More points either lengthen the record, which flattens the spectrum, or fill it in.
GRIDS = {
    "same step": lambda n: 0.02 * np.arange(n),
    "same span": lambda n: np.linspace(0, 10, n),
}


def evaluation(kernel, t):
    """A call that evaluates the likelihood at a new τ each time, so that nothing is remembered."""
    y, alpha = np.random.default_rng(0).normal(size=len(t)), np.r_[0.05, kernel.values()]
    likelihood = make_likelihood(kernel, t, y, rank=50, anchor=alpha)
    prediction, calls = np.zeros(len(t)), itertools.count()

    def evaluate():
        alpha[2] = kernel.tau * (1 + 1e-6 * next(calls))
        assert np.isfinite(likelihood.evaluate(alpha, prediction))

    return evaluate


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("name", KERNELS)
def test_ten_times_the_points(name, grid, side_by_side, report):
    long, short = (evaluation(KERNELS[name], GRIDS[grid](n)) for n in (100_000, 10_000))
    calls = 100 if name == "exponential" else 1
    large, small = side_by_side(long, short, rounds=5, calls=calls, peer_calls=5 * calls)
    report(
        f"Rank 50, {name}, {grid}: n = 100,000 over 10,000",
        large / small,
        at_most=15,
        detail=f"{1e3 * large:.3g} ms and {1e3 * small:.3g} ms",
    )


@pytest.mark.parametrize("name", KERNELS)
def test_peak_memory(name, report):
    code = f"""
import numpy as np, eigencal as ec
t = 0.02 * np.arange(100_000)
assert np.isfinite(ec.log_likelihood(np.sin(t), t, ec.kernels.{KERNELS[name]!r}, 0.05, rank=50))
"""
    peak = peak_megabytes(code)
    report(f"Rank 50, {name}, n = 100,000: the process's peak", peak, at_most=1000, unit="MB")
