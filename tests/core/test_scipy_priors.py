import subprocess
import sys

import numpy as np
import pytest
from scipy import integrate, stats

import eigencal as ec
from eigencal.core.distributions.scipy_priors import from_scipy

T = np.arange(8.0)
NOISE = np.random.default_rng(0).standard_normal(8)


def level(t, theta):
    return np.full(len(t), theta[0])


class Parabola(stats.rv_continuous):
    def _pdf(self, x):
        return 0.75 * (1 - x**2)


HISTOGRAM = stats.rv_histogram(([1.0, 0.0, 3.0], [0.0, 1.0, 2.0, 3.0]), density=True)
FAMILIES = {
    "gamma": (stats.gamma(2, scale=3), [1e-30, 0.1, 5, 3000]),
    "narrow gamma": (stats.gamma(1e4, scale=1e-13), [5e-10, 1.001e-9, 2e-9]),
    "vague gamma": (stats.gamma(0.001, scale=1000), [1e-200, 1, 1e5]),
    "beta": (stats.beta(0.5, 3, loc=2, scale=5), [2 + 1e-9, 3, 7 - 1e-6]),
    "t": (stats.t(3, 1.7e9, 10), [0, 1.7e9 + 3, 1e40]),
    "cauchy": (stats.cauchy(), [-1e60, 0, 0.3, 1e5]),
    "halfnorm": (stats.halfnorm(scale=2), [1e-40, 1, 200]),
    "expon": (stats.expon(1, 2), [1 + 1e-10, 2, 4000]),
    "invgamma": (stats.invgamma(3), [1e-3, 1, 1e50]),
    "triang": (stats.triang(0.3), [1e-9, 0.2999, 0.3001, 0.99999]),
    "laplace": (stats.laplace(1), [-500, 0.9999, 1.0001]),
    "upper bound": (stats.weibull_max(2), [-30, -1, -1e-8]),
    "shifted lognorm": (stats.lognorm(0.5, 1, 2), [1.001, 3, 1e4]),
    "vonmises": (stats.vonmises(4, loc=1), [-2, 1, 4]),
    "own": (Parabola(a=-1, b=1), [-0.9999, 0, 0.5]),
    "histogram": (HISTOGRAM, [0.5, 0.99999, 2.00001]),
}
if hasattr(stats, "make_distribution"):
    FAMILIES["newer"] = (2 * stats.make_distribution(stats.gamma)(a=3.0) + 1, [1.01, 5, 300])
    FAMILIES["mixture"] = (stats.Mixture([stats.Normal(), stats.Normal(mu=9)]), [-20, 0, 4.5, 9])


@pytest.mark.parametrize("name", FAMILIES)
def test_compiled_density_is_scipys_far_into_the_tails(name):
    distribution, values = FAMILIES[name]
    silent = ec.Experiment(lambda t, theta: 0 * t, T, NOISE, noise=1.0)
    found = ec.LogPosterior(silent, {"a": distribution})(np.array(values, float)[:, None])
    constant = stats.norm.logpdf(NOISE).sum()
    np.testing.assert_allclose(found - constant, distribution.logpdf(values), rtol=1e-6, atol=1e-5)


@pytest.mark.parametrize(
    ("given", "exact"),
    [
        (stats.norm(1, scale=2), ec.Normal(1, 2)),
        (stats.uniform(1, 2), ec.Uniform(1, 3)),
        (stats.loguniform(1, 5, scale=2), ec.LogUniform(2, 10)),
        (stats.lognorm(s=0.5), ec.LogNormal(0, 0.5)),
        (stats.truncnorm(-1, np.inf, 3, 2), ec.TruncatedNormal(3, 2, 1)),
        *([(stats.Normal(mu=1, sigma=2), ec.Normal(1, 2))] if hasattr(stats, "Normal") else []),
    ],
)
def test_built_in_priors_stand_for_their_own_families(given, exact):
    assert from_scipy(given, "a") == exact


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (stats.poisson(3), "discrete"),
        (stats.poisson, "discrete"),
        (stats.norm, "not frozen"),
        (stats.gamma, "not frozen"),
        (stats.norm([0, 1], 1), "arrays"),
        (stats.gamma(-1), "range"),
        (stats.multivariate_normal([0, 0]), "multivariate"),
        (stats.dirichlet([1, 2]), "multivariate"),
    ],
)
def test_what_cannot_be_a_prior_is_refused(given, cause):
    with pytest.raises(ec.InputError, match=f"rate: .*{cause}"):
        ec.laplace(ec.Experiment(level, T, NOISE), {"rate": given})


@pytest.mark.parametrize(
    ("prior", "truth", "noise"),
    [
        (stats.gamma(2, scale=3), 1.0, 4.0),
        (stats.gamma(2, scale=3), 400.0, 1e-3),
        (stats.gamma(0.001, scale=1000), 5.0, 0.1),
        (stats.beta(0.5, 0.5), 0.7, 0.1),
        (stats.cauchy(), -300.0, 0.01),
    ],
)
def test_posterior_and_evidence_match_quadrature(prior, truth, noise):
    y = truth + noise * NOISE
    grid = np.linspace(*np.clip(y.mean() + noise * np.array([-3, 3]), *prior.support()), 20001)
    logs = prior.logpdf(grid) + stats.norm.logpdf(y, grid[:, None], noise).sum(axis=1)
    weights = np.exp(logs - logs[np.isfinite(logs)].max()).clip(0, 1) * np.isfinite(logs)
    mean = np.average(grid, weights=weights)
    sd = np.sqrt(np.average((grid - mean) ** 2, weights=weights))
    fit = ec.calibrate(ec.Experiment(level, T, y, noise=noise), {"a": prior}, seed=1)
    assert fit.draws["a"].mean() == pytest.approx(mean, abs=0.1 * sd)
    assert fit.draws["a"].std() == pytest.approx(sd, rel=0.08)
    evidence = np.log(integrate.trapezoid(weights, grid)) + logs[np.isfinite(logs)].max()
    assert fit.evidence().log == pytest.approx(evidence, abs=0.05)


def test_laplace_finds_the_peak_of_the_density_of_the_value():
    silent = ec.Experiment(lambda t, theta: 0 * t, T, NOISE, noise=1.0)
    quick = ec.laplace(silent, {"a": stats.gamma(26, scale=2)})
    np.testing.assert_allclose([quick.mode[0], quick.sd[0]], [50, 10], rtol=1e-3)


def test_a_prior_of_the_noise_is_cut_at_zero_and_normalised():
    cut = from_scipy(stats.t(3, 1), "noise").in_coordinates().within(0, np.inf)
    assert cut.log_mass() == pytest.approx(stats.t(3, 1).logsf(0), abs=1e-5)
    median = stats.t(3, 1).isf(stats.t(3, 1).sf(0) / 2)
    assert cut.quantile(np.array(0.5)) == pytest.approx(median, abs=1e-4)


def test_every_place_takes_one_and_a_file_keeps_it(tmp_path):
    kernel = ec.kernels.Exponential(sigma=stats.halfnorm(), tau=stats.invgamma(3, scale=4))
    experiment = ec.Experiment(level, T, NOISE, kernel, noise=stats.expon())
    assert ec.calibrate(experiment, {"a": stats.t(4)}, seed=1).summary()["converged"]

    t = np.linspace(0, 100, 40)
    y = np.exp(-t / 25) + 0.02 * np.random.default_rng(0).standard_normal(40)
    fit = ec.fit(t, y, "t1", priors={"t1_1": stats.gamma(4, scale=8)}, seed=1)
    assert np.median(fit.draws["t1_1"]) == pytest.approx(25, abs=3)
    assert fit.summary()["priors"]["t1_1"] == {"distribution": "SciPy", "name": "gamma(4, scale=8)"}
    fit.save(tmp_path / "fit.nc")
    again = ec.load(tmp_path / "fit.nc").extend(50)
    np.testing.assert_array_equal(again.draws["t1_1"], fit.extend(50).draws["t1_1"])


def test_importing_eigencal_leaves_scipy_alone():
    code = "import sys, eigencal; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
