import json

import numpy as np
import pytest
from scipy import linalg, stats
from simulated import DECAY_PRIORS, decay, decay_record

import eigencal as ec
from eigencal.problem.problem import Problem
from eigencal.results.checks.priors import prior_notices
from eigencal.results.checks.residuals import _FALSE_ALARMS, judge
from eigencal.sampling.sample import Sample

T, Y = decay_record()
QUICK = ec.samplers.Adaptive(chains=2, min_draws=300, max_draws=300)


def verdict(residuals, t=None, bad=()):
    residuals = np.atleast_2d(residuals)
    rows = np.arange(residuals.shape[1])
    found = judge(residuals, rows if t is None else t, np.isin(rows, bad), _FALSE_ALARMS)
    json.dumps(found.details, allow_nan=False)
    return " ".join(each.text for each in found.notices)


def fit_decay(y=Y, kernel=None, sampler=QUICK, **options):
    experiment = ec.Experiment(decay, T, y, kernel, **options)
    return ec.calibrate(experiment, DECAY_PRIORS, seed=1, sampler=sampler)


@pytest.mark.parametrize("shape", [(1, 1), (2, 3), (2, 60), (1, 500)])
def test_false_alarms_are_rare(shape):
    rng = np.random.default_rng(0)
    t = rng.permutation(shape[1])
    assert sum(bool(verdict(rng.standard_normal(shape), t)) for _ in range(2000)) < 20


def test_each_misfit_is_named():
    rng = np.random.default_rng(1)
    white, rows, t = rng.standard_normal(400), np.arange(400), rng.permutation(400)
    smooth = (white + np.roll(white, 1)) / 2**0.5
    assert "times the expected size" in verdict(1.4 * white)
    assert "too wide" in verdict(0 * white)
    assert "correlated in row order" in verdict(smooth, t)
    assert "correlated in order of t" in verdict(smooth[t], t)
    assert "repeat every 7.02 points" in verdict(
        0.9 * white + 0.6 * np.sin(2 * np.pi * rows / 7.02)
    )
    assert "-1.00 between series" in verdict([white, -white])
    white[[5, 6]] = 40
    assert verdict(white)
    assert not verdict(white, bad=[5, 6])


def test_a_clean_fit_does_not_warn():
    assert fit_decay(sampler=None).summary()["warnings"] == []


def test_residuals_are_whitened_at_full_rank():
    kernel = ec.kernels.Exponential(sigma=0.02, tau=3.0)
    fit = fit_decay(kernel=kernel, noise=0.03, rank=20)
    factor = linalg.cholesky(kernel.matrix(T) + 0.03**2 * np.eye(len(T)), lower=True)
    thetas = np.column_stack([each.ravel() for each in fit.draws.values()])
    curve = Y - factor @ fit.residuals()
    misses = [np.abs(decay(T, each) - curve).max() for each in thetas]
    assert min(misses) < 1e-10


def test_without_noise_residuals_are_the_kept_components():
    fit = fit_decay(kernel=ec.kernels.Exponential(tau=3.0), noise=0, rank=20)
    assert fit.residuals().shape == (20,)
    with pytest.raises(ec.InputError, match="full-rank"):
        ec.compare([fit, fit])


@pytest.mark.parametrize(
    ("prior", "posterior", "expected"),
    [
        (ec.Uniform(0, 10), stats.norm(5, 1), ""),
        (ec.Uniform(0, 1000), stats.lognorm(0.7, scale=10), ""),
        (ec.Normal(10, 3), stats.norm(19, 0.2), ""),
        (ec.Normal(10, 3), stats.norm(11, 1.5), ""),
        (ec.Uniform(0, 10), stats.truncnorm(0, 9, 0, 0.1), "lower bound"),
        (ec.Uniform(1, 1000), stats.uniform(40, 960), "only a lower limit"),
        (ec.LogNormal(0, 1), stats.truncpareto(3, 1e3, scale=1), ""),
        (ec.Normal(0, 1), stats.truncnorm(1, 30), "from above"),
        (ec.UniformPrecision(1, 100), stats.truncnorm(-9, 0, 1, 0.01), "upper bound"),
        (ec.Uniform(0, 10), stats.uniform(0, 10), "did not inform"),
        (ec.LogUniform(1, 1e4), stats.loguniform(1, 1e4), "did not inform"),
        (ec.LogNormal(0, 2), stats.lognorm(2), "did not inform"),
    ],
)
def test_what_the_prior_decides(prior, posterior, expected):
    problem = Problem(ec.Experiment(decay, T, Y, noise=0.03), {"a": 1.0, "b": prior})
    warnings = prior_notices(problem, Sample.of({"b": posterior.rvs((4, 1000), random_state=0)}))
    assert [expected in each.text for each in warnings] == [True] * bool(expected)


def test_only_too_much_noise_warns():
    def warnings(low, high):
        return " ".join(fit_decay(noise=ec.Uniform(low, high)).summary()["warnings"])

    assert "noise presses against the upper bound" in warnings(0.001, 0.02)
    assert "bound" not in warnings(0.035, 1)


def test_compare_prefers_the_true_noise_model():
    rng = np.random.default_rng(2)
    kernel = ec.kernels.Exponential(sigma=0.2, tau=2.0)
    wandering = Y + rng.multivariate_normal(0 * T, kernel.matrix(T), method="cholesky")

    def compare(y):
        return ec.compare({"white": fit_decay(y), "gp": fit_decay(y, ec.kernels.Exponential())})

    ranked = compare(wandering)
    assert ranked.order == ["gp", "white"]
    assert ranked.difference["white"] < -2 * ranked.standard_error["white"]
    assert str(ranked).splitlines()[1].startswith("gp ")
    assert compare(Y).difference["white"] > -2


def test_the_score_is_the_analytic_predictive_density():
    def level(t, theta):
        return np.full(len(t), theta[0])

    kernel = ec.kernels.Exponential(sigma=0.2, tau=2.0)
    experiment = ec.Experiment(level, T, Y, kernel, noise=0.05)
    fit = ec.calibrate(experiment, {"level": ec.Normal(0, 1)}, seed=1, sampler=QUICK)
    covariance = 1 + kernel.matrix(T) + 0.05**2 * np.eye(len(T))

    def density(rows):
        return stats.multivariate_normal(cov=covariance[np.ix_(rows, rows)]).logpdf(Y[rows])

    rows = np.arange(len(T))
    exact = sum(density(rows) - density(np.delete(rows, each)) for each in np.split(rows, 5))
    assert ec.compare([fit, fit]).log_density[0] == pytest.approx(exact, abs=0.5)


def test_compare_refuses_what_does_not_compare():
    fit = fit_decay()
    for fits, cause in [
        ([fit, fit_decay(Y + 1e-3)], "different observations"),
        ([fit], "two or more"),
        (fit, "two or more"),
        ([fit, "fit.nc"], "expected a Fit"),
    ]:
        with pytest.raises(ec.InputError, match=cause):
            ec.compare(fits)
    with pytest.raises(ec.InputError, match="fewer folds"):
        ec.compare([fit, fit], folds=50)
