"""Four chains on two threads, beside one. It needs two idle cores."""

import numpy as np
import pytest

import eigencal as ec
from eigencal._running import fit_problem
from eigencal.io._run_file import read_run_file

LONG_RUN = ec.samplers.Adaptive(min_draws=10_000, max_draws=10_000)


def whole(path, threads):
    return ec.run(path, seed=1, threads=threads)


def long(path, threads):
    return fit_problem(read_run_file(path)[0], LONG_RUN, 1, threads, False)


@pytest.mark.parametrize(("fit", "what"), [(whole, "the default fit"), (long, "10,000 draws each")])
def test_two_threads(fit, what, twin, speedup):
    path = twin / "twin_gp.toml"
    np.testing.assert_equal(fit(path, 2).draws, fit(path, 1).draws)
    speedup(
        f"Four chains on two threads / one, {what}",
        lambda: fit(path, 2),
        lambda: fit(path, 1),
        at_least=1.8,
        rounds=5,
    )
