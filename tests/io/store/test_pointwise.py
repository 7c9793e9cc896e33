import time

import arviz as az
import families
import h5netcdf
import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

import eigencal as ec
from eigencal.core.record import Record
from eigencal.models.recognition import as_model
from eigencal.quantum.device.noise import Device

T = np.sort(np.random.default_rng(0).uniform(0, 10, 30))
Y = 0.5 * T + 0.1 * np.random.default_rng(1).standard_normal((2, 30))
PRIORS = {"slope": ec.Uniform(-5, 5)}
IS_ARVIZ_0 = az.__version__.startswith("0.")


def line(t, theta):
    return theta[0] * t


def loo(data, part, **options):
    score = az.loo(data, **options)
    return getattr(score, f"{part}_loo" if IS_ARVIZ_0 else part)


def loo_pit(data, name):
    return np.asarray(az.loo_pit(data, y=name) if IS_ARVIZ_0 else az.loo_pit(data)[name])


def panels_of_replicas(data):
    plt.close("all")
    az.plot_ppc(data, num_pp_samples=3) if IS_ARVIZ_0 else az.plot_ppc_dist(data, num_samples=3)
    return sum(axes.has_data() for axes in plt.gcf().axes)


def given_the_others(residual, covariance):
    found = []
    for i in range(len(residual)):
        rest = np.arange(len(residual)) != i
        weights = np.linalg.solve(covariance[np.ix_(rest, rest)], covariance[rest, i])
        sd = np.sqrt(covariance[i, i] - weights @ covariance[rest, i])
        found.append(stats.norm.logpdf(residual[i], weights @ residual[rest], sd))
    return np.array(found)


@pytest.mark.parametrize("gamma", [None, 1.0, 2.0])
def test_gaussian_noise_matches_dense_algebra(gamma):
    generator = np.random.default_rng(2)
    t, errors = generator.permutation(T), generator.uniform(0.05, 0.2, Y.shape)
    kernel = gamma and ec.kernels.Exponential(0.3, 1.0, gamma)
    noise = ec.Experiment(line, t, Y, kernel, errors=errors, noise=0.1).noise_model
    alpha = np.array([each.setting for each in noise.hyperparameters()])
    shared = 0.09 * np.exp(-(np.abs(t - t[:, None]) ** gamma) / 2) if gamma else 0
    expected = [
        given_the_others(y - 0.48 * T, shared + np.diag(0.01 + own**2))
        for y, own in zip(Y, errors, strict=True)
    ]
    np.testing.assert_allclose(noise.pointwise(alpha, np.tile(0.48 * T, (2, 1))), expected, 1e-7)


def test_the_device_filter_matches_dense_algebra_while_it_is_linear():
    class Fringe(type(as_model(line))):
        def phase_times(self, t):
            return t

    noise, sigma, tau, drift, length = alpha = np.array([3e-4, 2e-4, 1.0, 1e-5, 5.0])
    cosine, sine, rows = 0.4 * np.cos(3 * T), -0.4 * np.sin(3 * T), np.arange(30)
    lever = 2 * np.pi * T * sine * drift
    covariance = np.outer(lever, lever) * np.exp(-np.abs(rows - rows[:, None]) / length)
    covariance += sigma**2 * np.exp(-np.abs(T - T[:, None]) / (2 * tau)) + noise**2 * np.eye(30)
    residual = 2e-4 * np.random.default_rng(3).standard_normal(30)
    device = Device(Fringe(line), Record(T, 0.5 + cosine + residual))
    found = device.pointwise(alpha, np.array([0.5 + cosine, cosine, sine]))
    expected = np.log(0.99 * np.exp(given_the_others(residual, covariance)) + 0.01)
    np.testing.assert_allclose(found[0], expected, atol=2e-3)


@pytest.mark.filterwarnings("ignore")
def test_arviz_scores_and_plots_a_saved_fit(tmp_path):
    errors = np.geomspace(0.1, 1, 30)
    fit = ec.calibrate(ec.Experiment(line, T, Y[0], errors=errors, noise=0), PRIORS, seed=1)
    fit.save(tmp_path / "fit.nc")
    data = az.from_netcdf(tmp_path / "fit.nc")
    exact = given_the_others(Y[0], np.diag(errors**2) + 100 * np.outer(T, T))
    assert loo(data, "elpd") == pytest.approx(exact.sum(), abs=0.1)
    replicas = data.posterior_predictive["experiment1.y"]
    np.testing.assert_allclose(replicas.std(("chain", "draw")), errors, rtol=0.1)
    assert panels_of_replicas(data) == 1
    ec.load(tmp_path / "fit.nc").save(tmp_path / "again.nc")
    with pytest.raises(ec.InputError, match="code"):
        ec.load(tmp_path / "fit.nc").save(tmp_path / "again.nc", pointwise=True)


@pytest.mark.filterwarnings("ignore")
def test_several_experiments_are_scored_together(tmp_path):
    both = [
        ec.Experiment(lambda t, p: np.tile(line(t, p), (2, 1)), T, Y),
        ec.Experiment(line, T, Y[0], ec.kernels.Exponential(0.1, 1.0)),
    ]
    ec.calibrate(both, PRIORS, seed=1).save(tmp_path / "fit.nc", pointwise=True)
    data = az.from_netcdf(tmp_path / "fit.nc")
    assert az.loo(data).n_data_points == 90
    assert panels_of_replicas(data) == 2


@pytest.mark.filterwarnings("ignore")
def test_each_of_several_experiments_is_checked_and_fits_are_compared(tmp_path):
    def saved(noise, names):
        both = [
            ec.Experiment(line, T[:size], y[:size], noise=noise, name=name)
            for y, size, name in zip(Y, (30, 20), names, strict=True)
        ]
        ec.calibrate(both, PRIORS, seed=1).save(path := tmp_path / f"{noise}.nc", pointwise=True)
        return az.from_netcdf(path)

    right, wide = saved(0.1, ["a", "b"]), saved(0.5, ["a", "with a space"])
    t, y = np.r_[T, T[:20]], np.r_[Y[0], Y[1, :20]]
    others = t @ t - t**2  # Without a point, the slope is the least-squares one of the others.
    exact = stats.norm(t * (t @ y - t * y) / others, 0.1 * np.sqrt(1 + t**2 / others))
    found = np.r_[loo_pit(right, "a.y"), loo_pit(right, "b.y")]
    np.testing.assert_allclose(found, exact.cdf(y), atol=0.05)
    assert loo(right, "elpd") == pytest.approx(exact.logpdf(y).sum(), abs=0.1)
    own = loo(right, "elpd", var_name="b.y")
    assert own == pytest.approx(exact.logpdf(y)[30:].sum(), abs=0.1)
    assert list(az.compare({"wide": wide, "right": right}).index) == ["right", "wide"]


@pytest.mark.filterwarnings("ignore")
def test_a_qubits_record_is_scored(tmp_path):
    t = np.linspace(0, 10, 80)
    y = 0.5 + 0.4 * np.exp(-t / 6) * np.cos(4 * t) + np.random.default_rng(0).normal(0, 0.02, 80)
    ec.fit(t, y, "ramsey", seed=1).save(tmp_path / "fit.nc")
    data = az.from_netcdf(tmp_path / "fit.nc")
    assert loo(data, "elpd") / 80 == pytest.approx(stats.norm(0, 0.02).entropy() * -1, abs=0.2)
    (replicas,) = data.posterior_predictive.data_vars.values()
    assert np.abs(replicas.mean(("chain", "draw")) - y).max() < 0.08


def test_a_slow_model_does_not_hold_up_a_save(tmp_path):
    calls = None

    def slow(t, theta):
        if calls is not None:
            calls.append(time.sleep(0.01))
        return line(t, theta)

    fit, calls = ec.calibrate(ec.Experiment(slow, T, Y[0]), PRIORS, seed=1), []
    fit.save(tmp_path / "fit.nc")
    with h5netcdf.File(tmp_path / "fit.nc") as file:
        assert "log_likelihood" not in file.groups
    assert len(calls) < 15


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("family", families.FAMILIES)
def test_every_family_is_scored_and_replicated(tmp_path, family):
    fit = ec.calibrate(families.simulate(family, 0)[0], families.PRIORS[family], seed=1)
    fit.save(tmp_path / "fit.nc", pointwise=True)
    data = az.from_netcdf(tmp_path / "fit.nc")
    assert 0 < loo(data, "p") < 6
    ((name, replicas),) = data.posterior_predictive.data_vars.items()
    low, high = replicas.quantile([0.02, 0.98], ("chain", "draw")).values
    observed = data.observed_data[name].values
    assert np.mean((low <= observed) & (observed <= high)) > 0.85


def test_two_levels_are_replicated_as_the_one_series_that_was_fitted(tmp_path):
    t = np.linspace(0, 60, 40)
    upper = np.random.default_rng(0).binomial(1000, np.exp(-t / 20)) / 1000
    experiment = ec.quantum.experiment(
        ec.quantum.T1(0, 5000.0, 0.02), t, [1 - upper, upper], shots=1000
    )
    priors = {"f01": 5000.0, "f12_minus": 4800.0, "f12_plus": 4800.1, "t1_1": ec.Uniform(5, 50)}
    priors |= dict.fromkeys(["t1_2", "t2_1", "t2_2"], 30.0)
    ec.calibrate(experiment, priors, seed=1).save(tmp_path / "fit.nc", pointwise=True)
    with h5netcdf.File(tmp_path / "fit.nc") as file:
        (name,) = (each for each in file["posterior_predictive"].variables if each.endswith(".y"))
        replicas, observed = file["posterior_predictive"][name][:], file["observed_data"][name][:]
    np.testing.assert_allclose(replicas.mean(axis=(0, 1)), observed, atol=0.05)
