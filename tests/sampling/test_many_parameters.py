"""Fits with too many parameters for warm-up draws to give their covariance."""

import numpy as np
import pytest

import eigencal as ec
from eigencal.sampling.moves.mixture import corrected, single

NOISE = 0.1


def fit_linear(design, y, **noise):
    """The draws of θ, (draws, size)."""
    experiment = ec.Experiment(lambda t, theta: design @ theta, np.arange(len(y)), y, **noise)
    priors = {f"p{k}": ec.Normal(0, 3) for k in range(design.shape[1])}
    fit = ec.calibrate(experiment, priors, seed=1, threads=1)
    assert fit.summary()["converged"]
    return np.stack([fit.draws[name].ravel() for name in priors], axis=1)


def simulated(size, covariance):
    generator = np.random.default_rng(0)
    design = generator.standard_normal((len(covariance), size)).cumsum(axis=1) / np.sqrt(size)
    noise = np.linalg.cholesky(covariance) @ generator.standard_normal(len(covariance))
    return design, design @ generator.standard_normal(size) + noise


def gaussian_posterior(design, y, covariance):
    weighted = np.linalg.solve(covariance, design)
    spread = np.linalg.inv(design.T @ weighted + np.eye(design.shape[1]) / 9)
    total = covariance + 9 * design @ design.T
    log_evidence = -(np.linalg.slogdet(total)[1] + y @ np.linalg.solve(total, y)) / 2
    return spread @ weighted.T @ y, spread.diagonal(), log_evidence


def assert_moments(draws, means, variances):
    assert len(draws) <= 12_000
    assert np.abs((draws.mean(axis=0) - means) / np.sqrt(variances)).max() < 0.15
    np.testing.assert_allclose(draws.std(axis=0), np.sqrt(variances), rtol=0.1)
    assert np.mean(draws.var(axis=0) / variances) == pytest.approx(1, abs=0.03)


def test_white_noise_of_unknown_size():
    design, y = simulated(100, NOISE**2 * np.eye(300))
    draws = fit_linear(design, y, noise=ec.LogUniform(0.01, 1))
    sizes = np.geomspace(0.075, 0.13, 15)
    given = [gaussian_posterior(design, y, each**2 * np.eye(300)) for each in sizes]
    means, variances, logs = map(np.array, zip(*given, strict=True))
    weights = np.exp(logs - np.logaddexp.reduce(logs))
    assert_moments(draws, weights @ means, weights @ (variances + (means - weights @ means) ** 2))


def test_a_discrepancy_that_least_squares_knows_nothing_of():
    t = np.arange(200)
    covariance = NOISE**2 * np.eye(200) + np.exp(-np.abs(t - t[:, None]) / 100)
    design, y = simulated(60, covariance)
    kernel = ec.kernels.Exponential(1.0, 50.0)
    draws = fit_linear(design, y, discrepancy=kernel, noise=NOISE, rank="full")
    assert_moments(draws, *gaussian_posterior(design, y, covariance)[:2])


@pytest.mark.parametrize("is_right", [True, False])
def test_draws_change_a_gaussian_only_where_it_is_wrong(is_right):
    size, generator = 40, np.random.default_rng(0)
    truth = np.eye(size) if is_right else np.linalg.cholesky(np.eye(size) + 1)
    centre = np.full(size, 0.0 if is_right else 1.0)
    draws = centre + generator.standard_normal((200 if is_right else 20_000, size)) @ truth.T
    found = corrected(single(1.0, np.zeros(size), np.eye(size)), draws)
    np.testing.assert_allclose(found.centre, centre, atol=0.1)
    np.testing.assert_allclose(found.factor @ found.factor.T, truth @ truth.T, atol=0.1)
