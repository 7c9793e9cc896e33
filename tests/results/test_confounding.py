"""A line through simulated data that bend (Brynjarsdóttir and O'Hagan, 2014), and its like."""

import numpy as np
import pytest

import eigencal as ec
from eigencal.api.fit import result_of
from eigencal.kernels import Exponential, Matern32, Matern52, SquaredExponential

X = np.linspace(0.2, 4, 31)
NOISE = 0.01 * np.random.default_rng(1).standard_normal(len(X))
TRUTH = 0.65 * X / (1 + X / 20)
PRIORS = {"a": ec.Uniform(0, 2)}
QUICK = ec.samplers.Adaptive(chains=2, max_draws=600)
PINNED = SquaredExponential().pinned(0.0, slope=True)


def line(x, theta):
    return theta[0] * x


def fit_of(kernel, y=TRUTH + NOISE, x=X, model=line, priors=PRIORS, **settings):
    experiment = ec.Experiment(model, x, y, discrepancy=kernel, **settings)
    return ec.calibrate(experiment, priors, seed=1, sampler=QUICK)


def is_warned(fit):
    return any(each["code"] == "confounded" for each in fit.summary()["notices"])


def interval(fit, name="a"):
    return np.array([fit.summary()["parameters"][name][end] for end in ("low", "high")])


@pytest.mark.parametrize(
    "kernel", [Exponential(), Matern32(), SquaredExponential(), Matern52().pinned(0.0)], ids=repr
)
def test_a_trade_off_is_warned_of(kernel):
    assert is_warned(fit_of(kernel))


def test_stated_errors_are_no_escape():
    assert is_warned(fit_of(Exponential(), noise=0, errors=np.full(len(X), 0.01)))


def test_quiet_where_the_model_is_right():
    assert not is_warned(fit_of(Exponential(), 0.65 * X + NOISE))


def test_quiet_where_the_discrepancy_is_short_correlated_noise():
    x, generator = np.linspace(0, 4, 400), np.random.default_rng(0)
    covariance = Exponential(0.05, 0.03).matrix(x) + 1e-4 * np.eye(len(x))
    y = 0.65 * x + np.linalg.cholesky(covariance) @ generator.standard_normal(len(x))
    assert not is_warned(fit_of(Exponential(), y, x, rank="full"))


def test_quiet_where_another_experiment_fixes_the_parameter():
    experiments = [
        ec.Experiment(line, X, TRUTH + NOISE, discrepancy=Matern32()),
        ec.Experiment(line, X, 0.65 * X + NOISE[::-1]),
    ]
    assert not is_warned(ec.calibrate(experiments, PRIORS, seed=1, sampler=QUICK))


def test_pinning_finds_the_physical_value():
    fit = fit_of(PINNED)
    low, high = interval(fit)
    assert 0.6 < low < 0.65 < high < 0.7
    assert not is_warned(fit)
    for conditioned in (True, False):
        at_zero = fit.predict([0.0, 1.0], conditioned=conditioned, noise=False).draws[:, 0]
        assert np.abs(at_zero).max() < 1e-4


@pytest.mark.parametrize("errors", [None, 0.003 + 0.005 * X])
def test_orthogonality_gives_the_interval_of_least_squares(errors):
    settings = {"noise": 0.01} if errors is None else {"noise": 0, "errors": errors}
    fit = fit_of(SquaredExponential().orthogonal(), **settings)
    weighted = X / (0.01 if errors is None else errors) ** 2
    best, sd = weighted @ (TRUTH + NOISE) / (weighted @ X), (weighted @ X) ** -0.5
    np.testing.assert_allclose(interval(fit), best + np.array([-1.96, 1.96]) * sd, atol=sd / 2)
    assert not is_warned(fit)


def test_conditioned_fits_are_saved_reported_and_compared(tmp_path):
    fits = {"pinned": fit_of(PINNED), "orthogonal": fit_of(Matern52().orthogonal())}
    for label, fit in fits.items():
        fit.save(tmp_path / f"{label}.nc")
        ours, loaded = (
            result_of(each, "fit").problem.noise_models["experiment1"].discrepancy
            for each in (fit, ec.load(tmp_path / f"{label}.nc"))
        )
        assert loaded == ours
        np.testing.assert_allclose(fit.predict(X, noise=False, seed=0).mean, TRUTH, atol=0.015)
        fit.save_report(tmp_path / f"{label}.html")
        assert "tau" in (tmp_path / f"{label}.html").read_text(encoding="utf-8")
    assert ec.compare(fits | {"white": fit_of(None)}, folds=3).order[-1] == "white"


def test_lengths_do_not_depend_on_the_unit_or_offset_of_an_input():
    generator = np.random.default_rng(0)
    x = generator.uniform(0, 1, (40, 2))
    y = x[:, 0] + 0.1 * np.sin(9 * x[:, 1]) + 0.01 * generator.standard_normal(len(x))
    fits = [
        fit_of(Matern52(tau=[None, None]), y, inputs, lambda x, theta: theta[0] * x[:, 0])
        for inputs in (x, x * [1, 1e6] + [0, 1e9])
    ]
    priors = [fit.summary()["priors"]["experiment1.tau2"] for fit in fits]
    assert priors[1]["low"] == pytest.approx(1e6 * priors[0]["low"])
    np.testing.assert_allclose(interval(fits[0]), interval(fits[1]), atol=0.03)
    first, second = (interval(fits[0], f"experiment1.tau{k}") for k in (1, 2))
    assert second[1] < first[0]
    np.testing.assert_allclose(interval(fits[1], "experiment1.tau2") / 1e6, second, rtol=0.3)


def doubted_by(code, fit):
    return [
        k for each in fit.summary()["notices"] if each["code"] == code for k in each["quantities"]
    ]


def test_a_pinned_interval_that_misses_is_warned_of():
    fit = fit_of(PINNED, 0.65 * X - 0.06 * X**1.5 + NOISE)
    assert interval(fit)[1] < 0.65
    assert "a" in doubted_by("pinned-prior", fit)
    assert not doubted_by("pinned-prior", fit_of(PINNED, 0.65 * X + NOISE))


def test_only_the_confounded_parameter_is_in_doubt():
    def model(x, a, b):
        return a * x + b * np.cos(20 * x)

    fit = fit_of(Matern52(), TRUTH + NOISE + np.cos(20 * X), X, model, PRIORS | {"b": PRIORS["a"]})
    assert {"a", "b"} & set(doubted_by("confounded", fit)) == {"a"}
