import re

import numpy as np
import pytest
from scipy import optimize, stats

import eigencal as ec
from eigencal.problem.problem import Problem
from eigencal.search.least_squares import LeastSquares

pytestmark = pytest.mark.filterwarnings("error")

T = np.linspace(0, 20, 60)
NOISE = np.random.default_rng(3).standard_normal(60)
Y = np.exp(-T / 8) + 0.1 + 0.02 * NOISE
PRIORS = {"a": ec.Uniform(0, 3), "lifetime": ec.Uniform(1, 50), "c": ec.Uniform(-1, 1)}


def decay(t, theta):
    return theta[0] * np.exp(-t / theta[1]) + theta[2]


def jittered(t, theta):
    generator = np.random.default_rng(np.frombuffer(theta.tobytes(), np.uint32))
    return decay(t, theta) + 1e-4 * generator.standard_normal(len(t))


ROUGH = {
    "4 digits": lambda t, theta: np.array([float(f"{x:.4g}") for x in decay(t, theta)]),
    "3 decimals": lambda t, theta: decay(t, theta).round(3),
    "6 decimals": lambda t, theta: decay(t, theta).round(6),
    "float32": lambda t, theta: decay(t.astype("f4"), theta.astype("f4")),
    "noisy": jittered,
}


@pytest.mark.parametrize("name", ROUGH)
def test_a_rough_model_gives_the_smooth_ones_answer(name):
    smooth = ec.laplace(ec.Experiment(decay, T, Y), PRIORS)
    rough = ec.laplace(ec.Experiment(ROUGH[name], T, Y), PRIORS)
    assert np.abs((rough.mode - smooth.mode) / smooth.sd).max() < 0.2
    np.testing.assert_allclose(rough.sd, smooth.sd, rtol=0.05)
    assert rough.warnings == []


def test_calibrate_finds_the_mode_of_a_rounded_model():
    smooth = ec.laplace(ec.Experiment(decay, T, Y), PRIORS)
    fit = ec.calibrate(ec.Experiment(ROUGH["3 decimals"], T, Y), PRIORS, seed=1)
    assert fit.summary()["verdict"] == "good"
    assert fit.draws["lifetime"].mean() == pytest.approx(smooth.mode[1], abs=0.3 * smooth.sd[1])


@pytest.mark.parametrize("combine", [np.add, np.multiply, np.divide])
@pytest.mark.parametrize("prior", [ec.Uniform(0.1, 3), ec.LogUniform(0.1, 9), ec.Normal(0.8, 0.4)])
@pytest.mark.parametrize("decimals", [4, 15])
def test_a_sum_or_product_is_named_and_gets_wide_error_bars(combine, prior, decimals):
    def model(t, theta):
        return decay(t, [combine(*theta[:2]), theta[2], 0.1]).round(decimals)

    priors = {"a": prior, "b": prior, "lifetime": PRIORS["lifetime"]}
    quick = ec.laplace(ec.Experiment(model, T, Y), priors)
    assert "combination of a and b," in quick.warnings[0]
    assert (quick.sd[:2] > 0.25 * np.abs(quick.mode[:2]).min()).all()
    known = ec.laplace(ec.Experiment(decay, T, Y), PRIORS | {"c": 0.1})
    assert quick.sd[2] == pytest.approx(known.sd[1], rel=0.1 if decimals == 4 else 0.02)


@pytest.mark.parametrize(("offset", "unit"), [(0, 1), (1.7e9, 1), (1e6, 1e-9), (1e3, 1e12)])
@pytest.mark.parametrize("normal", [False, True])
def test_a_line_is_the_same_in_any_offset_and_unit(offset, unit, normal):
    y = 2 + 0.02 * T + 0.05 * NOISE
    (slope, _), covariance = np.polyfit(T, y, 1, w=np.full(60, 20.0), cov="unscaled")
    sizes = {"intercept": 10 + offset, "slope": 1 / unit}
    priors = {k: ec.Normal(0, x) if normal else ec.Uniform(-x, x) for k, x in sizes.items()}
    line = ec.Experiment(lambda t, p: p[0] + p[1] * t, (T + offset) * unit, y, noise=0.05)
    quick, sd = ec.laplace(line, priors), np.sqrt(covariance[0, 0])
    assert quick.mode[1] * unit == pytest.approx(slope, abs=0.01 * sd)
    assert quick.sd[1] * unit == pytest.approx(sd, rel=0.01)
    assert quick.warnings == []


def test_a_line_against_unix_time(shared):
    t, y = np.loadtxt(shared / "data/simulated/epoch_line.csv", delimiter=",", skiprows=1).T
    priors = {"intercept": ec.Uniform(-1e9, 1e9), "slope": ec.Uniform(-1, 1)}
    quick = ec.laplace(ec.Experiment(lambda t, p: p[0] + p[1] * t, t, y), priors)
    (slope, _), covariance = np.polyfit(t - t[0], y, 1, cov=True)
    assert quick.mode[1] == pytest.approx(slope, rel=1e-4)
    assert quick.sd[1] == pytest.approx(np.sqrt(covariance[0, 0]), rel=0.02)
    assert quick.warnings == []


def test_a_parameter_far_from_zero():
    def peak(t, theta):
        return theta[0] / (1 + ((t - theta[1]) / 2) ** 2)

    y, found = peak(T, [1, 9]) + 0.02 * NOISE, []
    for offset in (0, 5e9):
        priors = {"height": ec.Uniform(0, 5), "centre": ec.Uniform(offset, offset + 20)}
        found.append(ec.laplace(ec.Experiment(peak, T + offset, y), priors))
    np.testing.assert_allclose(found[1].mode - [0, 5e9, 0], found[0].mode, atol=1e-4)
    np.testing.assert_allclose(found[1].sd, found[0].sd, rtol=0.01)


@pytest.mark.parametrize("most", [3.0, 0.6])
def test_the_mode_of_counts_is_their_likelihoods_peak_within_the_bounds(most):
    counts = np.random.default_rng(0).poisson(8 * decay(T, [1, 8, 0.1]))
    priors = PRIORS | {"a": ec.Uniform(0, most), "c": ec.Uniform(0, 1)}
    experiment = ec.Experiment(lambda t, theta: 8 * decay(t, theta), T, counts, family="poisson")
    quick = ec.laplace(experiment, priors)
    best = optimize.minimize(
        lambda theta: -stats.poisson.logpmf(counts, 8 * decay(T, theta)).sum(),
        [0.5, 8, 0.1],
        bounds=[each.support for each in priors.values()],
        tol=1e-12,
    )
    assert np.abs((quick.mode - best.x) / quick.sd).max() < 0.01


def test_an_idle_parameter_with_a_vast_prior_leaks_no_warning():
    priors = PRIORS | {"idle": ec.LogNormal(0, 300), "too": ec.TruncatedNormal(0, 1e100, 0)}
    quick = ec.laplace(ec.Experiment(decay, T, Y), priors)
    assert quick.mode[1] == pytest.approx(8, abs=1)


@pytest.mark.parametrize("decimals", [3, 5])
def test_a_descent_sees_past_rounding(decimals):
    def descended(model):
        fits = LeastSquares.of(Problem(ec.Experiment(model, T, Y), PRIORS))
        return fits.descend(np.array([2.5, 40.0, -0.7]))

    smooth, rough = descended(decay), descended(lambda t, theta: decay(t, theta).round(decimals))
    offset = rough.coordinates - smooth.coordinates
    assert offset @ smooth.curvature @ offset < 0.3
    np.testing.assert_allclose(rough.curvature, smooth.curvature, rtol=0.15)


@pytest.mark.parametrize("is_slow", [True, False])
def test_error_bars_that_a_discrepancy_would_widen_are_warned_of(is_slow):
    """Against a quadrature over the kernel's size and length, with the linear parameter exact."""
    shape = T / 20 if is_slow else np.cos(3 * T)
    y, kind = 0.5 * shape + 0.02 * NOISE, ec.kernels.Matern32
    kernel = kind(ec.Uniform(1e-4, 1), ec.LogUniform(0.3, 40))
    experiment = ec.Experiment(lambda t, a: a * shape, T, y, kernel, noise=0.02)
    quick, rows = ec.laplace(experiment, {"a": ec.Uniform(-9, 9)}), []
    for sigma in np.geomspace(1e-4, 1, 25):
        for tau in np.geomspace(0.3, 40, 12):
            covariance = kind(sigma, tau).matrix(T) + 0.02**2 * np.eye(60)
            weighted = np.linalg.solve(covariance, shape)
            mean = weighted @ y / (precision := weighted @ shape)
            density = stats.multivariate_normal.logpdf(y, mean * shape, covariance)
            rows.append(
                [
                    density + np.log(sigma**2 / precision) / 2,
                    1 / precision + (mean - quick.mode[0]) ** 2,
                ]
            )
    log_masses, moments = np.transpose(rows)
    ratio = np.average(moments, weights=np.exp(log_masses - log_masses.max())) ** 0.5 / quick.sd[0]
    if is_slow:
        stated = float(
            re.search(r"that of a by a factor of roughly (\d+\.?\d*)", quick.warnings[0])[1]
        )
        assert ratio > 1.5 and stated == pytest.approx(ratio, rel=0.3)
    else:
        assert ratio < 1.1 and quick.warnings == []
