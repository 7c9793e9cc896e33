"""Student's, Poisson's and binomial noise, and a known covariance: against SciPy, and in fits."""

from dataclasses import replace

import numpy as np
import pytest
from families import FAMILIES, PRIORS, T, decay, simulate
from scipy import stats
from simulated import assert_recovers

import eigencal as ec

MEAN = decay(T, 0.7, 3.0)


@pytest.mark.parametrize("points", [1, 7, len(T)])
@pytest.mark.parametrize("family", [*FAMILIES, "student with errors"])
def test_the_likelihood_is_scipys(family, points):
    experiment, mean = simulate(family.split()[0], 0)[0], MEAN[:points]
    if "errors" in family:
        experiment = replace(experiment, errors=np.linspace(0.01, 0.05, len(T)))
    noise_model, y = experiment.noise_model.take(slice(points)), experiment.y[:points]
    alpha = np.array([0.03, 2.5] if "student" in family else [])
    errors = 0 if experiment.errors is None else experiment.errors[:points]
    if family == "covariance":
        covariance = experiment.covariance[:points, :points]
        whole = stats.multivariate_normal.logpdf(y, mean, covariance)
        rest = (
            stats.multivariate_normal.logpdf(y[1:], mean[1:], covariance[1:, 1:])
            if points > 1
            else 0
        )
        first = whole - rest
    else:
        each = {
            "poisson": lambda: stats.poisson.logpmf(y, mean),
            "binomial": lambda: stats.binom.logpmf(y, experiment.trials[:points], mean),
        }.get(family, lambda: stats.t.logpdf(y, 2.5, mean, np.hypot(0.03, errors)))()
        whole, first = each.sum(), each[0]
    assert noise_model.likelihood("full", alpha).evaluate(alpha, mean) == pytest.approx(
        whole, 1e-10
    )
    assert noise_model.pointwise(alpha, mean[None])[0, 0] == pytest.approx(first, 1e-8)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_fit_finds_the_truth_and_is_saved(family, tmp_path):
    experiment, truth = simulate(family, 1)
    fit = ec.calibrate(experiment, PRIORS[family], seed=1)
    assert_recovers(fit, truth)
    assert fit.summary()["verdict"] == "good" and 0.7 < fit.residuals().std() < 1.3
    low, high = fit.predict(T, noise=True).band(0.99)
    observed = experiment.noise_model.record.y
    assert np.mean((low <= observed) & (observed <= high)) > 0.9
    fit.save(tmp_path / "fit.nc")
    assert ec.load(tmp_path / "fit.nc").summary() == fit.summary()
    fit.save_report(tmp_path / "report.html")
    assert "could not be drawn" not in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_gaussian_fit_names_outliers_and_student_ignores_them():
    y = MEAN + np.random.default_rng(0).normal(0, 0.01, len(T))
    clean = ec.calibrate(ec.Experiment(decay, T, y), PRIORS["student"], seed=1)
    assert clean.summary()["notices"] == []
    y[[4, 30]] += [0.5, -0.3]
    summary = ec.calibrate(ec.Experiment(decay, T, y), PRIORS["student"], seed=1).summary()
    (text,) = [each["text"] for each in summary["notices"] if each["code"] == "gaussian-outliers"]
    assert "rows 5, 31" in text and "student" in text
    y[50] = 1e6
    robust = ec.calibrate(ec.Experiment(decay, T, y, family="student"), PRIORS["student"], seed=1)
    assert_recovers(robust, {"size": 0.7, "lifetime": 3})
    assert robust.draws["lifetime"].std() < 1.5 * clean.draws["lifetime"].std()


@pytest.mark.parametrize(
    ("y", "options", "cause"),
    [
        (MEAN, {"family": "poisson"}, "whole numbers"),
        (MEAN, {"family": "binomial", "trials": 10}, "whole numbers"),
        (0 * T + 3, {"family": "binomial"}, "trials"),
        (0 * T + 3, {"family": "binomial", "trials": 2}, "exceed"),
        (0 * T, {"family": "poisson", "noise": 1}, "noise: cannot"),
        (MEAN, {"trials": 5}, "trials: cannot"),
        (MEAN, {"family": "studnet"}, "student"),
        (MEAN, {"family": "student", "discrepancy": ec.kernels.Matern32()}, "discrepancy: cannot"),
        (MEAN, {"covariance": np.eye(3)}, "shape"),
        (MEAN, {"covariance": np.ones((len(T),) * 2)}, "positive definite"),
        (MEAN, {"covariance": np.tri(len(T))}, "symmetric"),
    ],
)
def test_bad_input(y, options, cause):
    with pytest.raises(ec.InputError, match=cause):
        ec.Experiment(decay, T, y, **options)
