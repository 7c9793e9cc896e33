import functools
import re
import shutil

import numpy as np
import pytest
from scipy.linalg import eigh
from scipy.optimize import curve_fit
from simulated import assert_recovers, edit

import eigencal as ec
from eigencal.gp.eigenpairs import usable_rank

T = np.linspace(0, 40, 400)
KERNEL = ec.kernels.Exponential(sigma=0.03, tau=2.0)
TRUTH = {"frequency": 1.3, "lifetime": 20.0}
PRIORS = {"frequency": ec.Uniform(0.5, 2.5), "lifetime": ec.Uniform(2, 60)}
QUICK = ec.samplers.Adaptive(max_draws=50)


def fringe(t, theta):
    return np.cos(2 * np.pi * theta[0] * t) * np.exp(-t / theta[1])


def sample_gp(kernel, t, noise, seed=0):
    values, vectors = np.linalg.eigh(kernel.matrix(t))
    normals = np.random.default_rng(seed).standard_normal(len(t))
    return vectors @ (np.sqrt(values.clip(0) + noise**2) * normals)


Y = fringe(T, [1.3, 20]) + sample_gp(KERNEL, T, 0.02)


@functools.cache
def whitened_jacobian():
    covariance = KERNEL.matrix(T) + 0.02**2 * np.eye(len(T))
    (frequency, lifetime), _ = curve_fit(lambda t, *a: fringe(t, a), T, Y, [1.3, 20], covariance)
    phase, envelope = 2 * np.pi * frequency * T, np.exp(-T / lifetime)
    jacobian = np.array([T * np.sin(phase), T * np.cos(phase)]) * envelope
    values, vectors = np.linalg.eigh(covariance)
    return (jacobian @ vectors / np.sqrt(values))[:, ::-1]


def information_kept(rank):
    whitened = whitened_jacobian()
    return eigh(whitened[:, :rank] @ whitened[:, :rank].T, whitened @ whitened.T)[0][0]


def summary(**options):
    experiment = ec.Experiment(fringe, T, Y, KERNEL, noise=0.02, name="e", **options)
    return ec.calibrate(experiment, PRIORS, sampler=QUICK, seed=1).summary()


@pytest.mark.parametrize("rank", [50, 104, 110, 200, 400])
def test_information_kept_is_the_generalised_eigenvalue(rank):
    result, expected = summary(rank=rank), information_kept(rank)
    assert result["experiments"]["e"]["information_kept"] == pytest.approx(expected, rel=0.03)
    assert any(f"rank {rank} keeps" in each for each in result["warnings"]) == (expected < 0.9)


def test_auto_is_a_little_over_the_rank_that_keeps_99_percent():
    needed = next(rank for rank in range(100, 400) if information_kept(rank) >= 0.99)
    assert needed < summary()["experiments"]["e"]["rank"] < 1.25 * needed


def test_auto_keeps_at_least_50():
    y = 2 + sample_gp(KERNEL, T, 0.02)
    experiment = ec.Experiment(lambda t, theta: theta + 0 * t, T, y, KERNEL, noise=0.02, name="e")
    fit = ec.calibrate(experiment, {"level": ec.Uniform(0, 5)}, sampler=QUICK, seed=1)
    assert fit.summary()["experiments"]["e"]["rank"] == 50


def test_a_threshold_counts_eigenvalues():
    values = np.linalg.eigvalsh(KERNEL.matrix(T))
    expected = np.sum(values >= 1e-3 * values.max())
    assert summary(threshold=1e-3)["experiments"]["e"]["rank"] == expected


@pytest.mark.parametrize("rank", ["auto", 60])
def test_an_oscillating_kernel_cannot_turn_away_from_the_residual(rank):
    t = T[:120]
    y = 0.5 * t + sample_gp(ec.kernels.DampedCosine(0.3, 4.0, 0.6), t, 0.05)
    experiment = ec.Experiment(lambda t, a: a * t, t, y, ec.kernels.DampedCosine(), rank, name="e")
    fit = ec.calibrate(experiment, {"slope": ec.Uniform(0, 1)}, seed=1)
    assert_recovers(fit, {"slope": 0.5, "e.frequency": 0.6})


@pytest.fixture(scope="module")
def noiseless():
    """5,000 points of a draw from a squared exponential, as a sum of many slow waves."""
    rng, t = np.random.default_rng(0), np.linspace(0, 10, 5000)
    waves = np.cos(np.outer(t, rng.normal(0, 1, 2000)) + rng.uniform(0, 2 * np.pi, 2000))
    return t, 0.8 * np.sin(3 * t) + 0.1 * waves.sum(axis=1) / np.sqrt(1000)


def calibrate_noiseless(noiseless, **options):
    kernel = ec.kernels.SquaredExponential()
    experiment = ec.Experiment(
        lambda t, theta: theta[0] * np.sin(3 * t), *noiseless, kernel, noise=0, name="e", **options
    )
    return ec.calibrate(experiment, {"amplitude": ec.Uniform(0, 2)}, seed=1)


def test_a_smooth_kernel_with_no_noise_calibrates_where_cholesky_fails(noiseless):
    with pytest.raises(np.linalg.LinAlgError):
        np.linalg.cholesky(ec.kernels.SquaredExponential(0.1, 1.0).matrix(noiseless[0][::10]))
    fit = calibrate_noiseless(noiseless)
    assert_recovers(fit, {"amplitude": 0.8})
    assert fit.summary()["warnings"] == []
    np.testing.assert_allclose(
        fit.predict(noiseless[0][::50], draws=20).mean, noiseless[1][::50], atol=1e-4
    )


def test_a_rank_past_the_numerical_rank_is_refused(noiseless):
    with pytest.raises(ec.InputError, match=r"largest usable rank is \d\d\b"):
        calibrate_noiseless(noiseless, rank=300)


def test_the_long_real_record(shared, tmp_path):
    summary = ec.run(shared / "runs" / "qudit_long_gp.toml", seed=1).summary()
    assert summary["converged"]
    assert 160 <= summary["experiments"]["ramsey01"]["rank"] <= 400
    assert summary["parameters"]["f01"]["mean"] == pytest.approx(3445.4983, abs=0.002)

    path = tmp_path / "run.toml"
    shutil.copyfile(shared / "runs" / "qudit_long_gp.toml", path)
    edit(edit(path, "../data", str(shared / "data")), 'rank = "auto"', "rank = 50")
    edit(path, "[device]", "[sampler]\nmax_draws = 50\n[device]")
    assert any("rank 50 keeps" in warning for warning in ec.run(path, seed=1).summary()["warnings"])


@pytest.mark.parametrize("kind", [ec.kernels.Exponential, ec.kernels.Matern32])
def test_auto_finds_the_noise_under_a_short_discrepancy(kind):
    t = T / 10
    y = 0.65 * t + sample_gp(kind(0.05, 0.03), t, 0.01)
    experiment = ec.Experiment(lambda t, a: a * t, t, y, kind(), name="e")
    fit = ec.calibrate(experiment, {"slope": ec.Uniform(0, 2)}, sampler=QUICK, seed=1)
    assert np.median(fit.draws["e.noise"]) < 0.02
    assert "misfit" not in [each["code"] for each in fit.summary()["notices"]]


def test_auto_still_truncates_where_the_noise_shows():
    experiment = ec.Experiment(fringe, T, fringe(T, [1.3, 20]) + sample_gp(KERNEL, T, 0.1), KERNEL)
    fit = ec.calibrate(experiment, PRIORS, sampler=QUICK, seed=1)
    assert fit.summary()["experiments"]["experiment1"]["rank"] < 200
    assert np.median(fit.draws["experiment1.noise"]) == pytest.approx(0.1, rel=0.2)


def test_singular_proposals_are_a_share_of_those_that_were_made():
    """The published sampler makes one for α and one for θ in each iteration."""
    t, kernel = T[:100], ec.kernels.SquaredExponential(0.1, ec.Uniform(0.5, 30))
    y = 0.5 * t + sample_gp(kernel.with_values([0.1, 1.0]), t, 0.01)
    experiment = ec.Experiment(lambda t, a: a * t, t, y, kernel, rank=20, noise=0.01)
    sampler = ec.samplers.Published(
        widths={"slope": 0.01, "tau": 6.0}, iterations=1000, burn_in=500, chains=1, start="mode"
    )
    fit = ec.calibrate(experiment, {"slope": ec.Uniform(0, 1)}, sampler=sampler, seed=1)
    (text,) = [each for each in fit.summary()["warnings"] if "singular" in each]
    singular, made = map(int, re.findall(r"\d+", text))
    assert 2000 < made < 2010
    edge = max(
        tau
        for tau in np.arange(0.5, 4, 0.02)
        if usable_rank(kernel.with_values([0.1, tau]), t, 20) == 20
    )
    expected = 1000 * (fit.draws["experiment1.tau"].mean() + 3.0 - edge) / 6.0
    assert singular == pytest.approx(expected, rel=0.15)
