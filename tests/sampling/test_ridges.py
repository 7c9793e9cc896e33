"""Whole fits whose posteriors are thin, curved ridges."""

import numba
import numpy as np
import pytest
from ridges import CASES, left_out

import eigencal as ec
from eigencal.sampling.chains import Chains
from eigencal.sampling.moves.table import INDEX
from eigencal.search.least_squares import Minimum
from eigencal.search.profile import _log_mass

TIMES = 1.7e9 + np.linspace(0, 100, 60)
LEVELS = 2 + 0.02 * (TIMES - TIMES[0]) + np.random.default_rng(0).normal(0, 0.1, 60)


@numba.njit
def line(t, theta):
    return theta[0] + theta[1] * t


def fit_line(**settings):
    priors = {"offset": ec.Uniform(-1e9, 1e9), "slope": ec.Uniform(-1, 1)}
    return ec.calibrate(ec.Experiment(line, TIMES, LEVELS, noise=0.1), priors, seed=1, **settings)


@pytest.mark.parametrize("name", CASES)
def test_the_intervals_reach_the_far_end_of_a_ridge(name):
    assert max(left_out(name, seed) for seed in range(6)) < 0.07


def test_a_line_against_unix_time_matches_least_squares():
    fit, centred = fit_line(), TIMES - TIMES.mean()
    slope, sd = centred @ LEVELS / (centred @ centred), 0.1 / np.linalg.norm(centred)
    assert "not-converged" not in {each["code"] for each in fit.summary()["notices"]}
    assert fit.draws["slope"].mean() == pytest.approx(slope, abs=0.1 * sd)
    assert fit.draws["slope"].std() == pytest.approx(sd, rel=0.07)


def test_a_curvature_that_rounds_to_zero_has_a_finite_mass():
    assert np.isfinite(_log_mass(Minimum(np.zeros(2), 1.0, np.ones((2, 2)))))


def test_draws_on_a_ridge_do_not_depend_on_the_threads():
    assert np.array_equal(fit_line(threads=1).draws["slope"], fit_line(threads=2).draws["slope"])


def test_a_run_stopped_on_a_ridge_resumes_exactly(tmp_path, monkeypatch):
    run_chunk = Chains._run_chunk

    def stopping(self, stage, index):
        self._chunk = 300
        run_chunk(self, stage, index)
        if self.tallies[index][0, INDEX["ridge"], 1] and self.done[index] > 300:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Chains, "_run_chunk", stopping)
        with pytest.raises(ec.Interrupted):
            fit_line(checkpoint=tmp_path / "checkpoint")
    np.testing.assert_equal(fit_line(checkpoint=tmp_path / "checkpoint").draws, fit_line().draws)
