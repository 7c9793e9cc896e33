"""The noise of a few shots a row, against SciPy's binomial distribution."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import eigencal as ec
from eigencal.core.record import Record
from eigencal.models.draws import Draws
from eigencal.noise.binomial import Binomial
from eigencal.problem.experiment import experiment_of
from eigencal.quantum.analyses.decay import Decay

MODEL = Decay(name="x", arguments={"lifetime": {"lifetime": 1.0}, "start": 0.95, "end": 0.02})
NO_ALPHA = np.zeros(0)


def chance(t, lifetime=3.0):
    return 0.02 + 0.93 * np.exp(-t / lifetime)


def counted(shots, points):
    t, shots = np.linspace(0, 10, points), np.broadcast_to(shots, points)
    hits = np.random.default_rng(1).binomial(shots, chance(t))
    return Binomial(MODEL, Record(t, hits / shots, shots=1.0 * shots, is_population=True)), hits


def draws_at(lifetime, count=1):
    return Draws("x", ["lifetime"], np.full((count, 1), lifetime), np.zeros((count, 0)))


@given(st.lists(st.integers(1, 29), min_size=1, max_size=40), st.floats(0.5, 30))
def test_the_likelihood_is_the_binomial_one(shots, lifetime):
    noise, hits = counted(np.array(shots), len(shots))
    p = chance(noise.record.x, lifetime)
    found = noise.likelihood("full", NO_ALPHA).evaluate(NO_ALPHA, p)
    assert found == pytest.approx(stats.binom.logpmf(hits, shots, p).sum(), abs=1e-9)


def test_a_prediction_that_is_no_probability_is_unlikely_but_possible():
    noise, _ = counted(5, 20)
    likelihood = noise.likelihood("full", NO_ALPHA)
    for outside in (-0.3, 0.0, 1.0, 1.3):
        assert -np.inf < likelihood.evaluate(NO_ALPHA, np.full(20, outside)) < -100


@pytest.mark.parametrize("shots", [1, 3, 25])
def test_the_residuals_are_standard_normal_only_at_the_truth(shots):
    noise, _ = counted(shots, 4000)

    def residuals(lifetime):
        return noise.residuals(*noise.at_typical(draws_at(lifetime)), 4000)

    assert stats.kstest(residuals(3.0).ravel(), "norm").pvalue > 0.001
    # Too short a lifetime predicts too few successes.
    assert residuals(2.0).mean() > 0.15


def test_predictions_are_counts_and_the_band_is_their_spread():
    (noise, _), t, draws = counted(5, 20), np.array([0.0, 2.0, 9.0]), draws_at(3.0, 4000)
    exact = stats.binom(5, chance(t))
    shares = noise.predict(draws, t, np.random.default_rng(0), True, True)
    assert 5 * shares == pytest.approx(np.rint(5 * shares))
    assert shares.mean(axis=0) == pytest.approx(chance(t), abs=0.015)
    assert shares.std(axis=0) == pytest.approx(exact.std() / 5, rel=0.08)
    mean, variance = noise.band(draws, t)
    assert mean[0] == pytest.approx(chance(t))
    assert variance[0] == pytest.approx(exact.var() / 25)


def test_a_fit_of_single_shots_has_the_posterior_that_quadrature_gives():
    noise, hits = counted(1, 150)
    fit = ec.calibrate(experiment_of(noise, "x"), {"lifetime": ec.Uniform(0.5, 10)}, seed=1)
    grid = np.linspace(0.5, 10, 2000)
    density = stats.binom.pmf(hits, 1, chance(noise.record.x, grid[:, None])).prod(axis=1)
    below = np.interp(fit.draws["lifetime"].ravel(), grid, density.cumsum() / density.sum())
    ess = fit.summary()["parameters"]["lifetime"]["ess_bulk"]
    assert stats.kstest(below, "uniform").statistic < 1.95 / np.sqrt(min(ess, len(below)))
