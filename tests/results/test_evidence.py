"""The evidence, against closed forms and quadrature."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from scipy.special import betaln, gammaln, logsumexp

import eigencal as ec
from eigencal.core.priors import Tabulated
from eigencal.core.record import Record
from eigencal.models.recognition import as_model
from eigencal.noise.binomial import Binomial
from eigencal.problem.experiment import experiment_of
from eigencal.quantum.device.noise import Device
from eigencal.results.bridge import log_integral

T = np.linspace(0, 1, 20)
Y = 0.8 * T + np.random.default_rng(0).normal(0, 0.3, 20)
LEVELS = (np.arange(4000) + 0.5) / 4000
KERNEL = ec.kernels.Exponential(0.2, 0.3)


def line(t, theta):
    return theta[0] * t


def fit_line(prior=None, model=line, sampler=None, **settings):
    experiment = ec.Experiment(model, T, Y, **{"noise": 0.3} | settings)
    return ec.calibrate(experiment, {"a": prior or ec.Normal(0, 1)}, seed=1, sampler=sampler)


def averaged(slopes, noise=0.3):
    """The log of the mean likelihood, over equally probable values."""
    terms = stats.norm.logpdf(Y, np.multiply.outer(slopes, T), noise).sum(axis=-1)
    return logsumexp(terms) - np.log(terms.size)


def check(fit, exact):
    found = fit.evidence()
    assert found.error < 0.05
    assert found.log == pytest.approx(exact, abs=4 * found.error + 0.003)


@pytest.mark.parametrize(
    ("prior", "values"),
    [
        (ec.Uniform(-3, 4), stats.uniform(-3, 7).ppf(LEVELS)),
        (ec.LogUniform(0.01, 9), stats.loguniform(0.01, 9).ppf(LEVELS)),
        (ec.UniformPrecision(0.5, 9), stats.uniform(0.5, 8.5).ppf(LEVELS) ** -0.5),
        (ec.Normal(0, 2), stats.norm(0, 2).ppf(LEVELS)),
        (ec.LogNormal(0, 0.5), stats.lognorm(0.5).ppf(LEVELS)),
        (ec.TruncatedNormal(0, 2, 0.6, 3), stats.truncnorm(0.3, 1.5, 0, 2).ppf(LEVELS)),
        (ec.TruncatedNormal(-40, 4, 0), stats.truncnorm(10, np.inf, -40, 4).ppf(LEVELS)),
        (ec.TruncatedNormal(1, 2, high=0.8), stats.truncnorm(-np.inf, -0.1, 1, 2).ppf(LEVELS)),
        (
            Tabulated.of([0, 0.7, 0.7, 3], [1, 2, 1]),
            np.interp(LEVELS, [0, 0.25, 0.75, 1], [0, 0.7, 0.7, 3]),
        ),
    ],
)
def test_every_prior_is_normalised(prior, values):
    check(fit_line(prior), averaged(values))


def test_a_noise_prior_is_cut_to_positive_values():
    slopes, noises = stats.norm.ppf(LEVELS[5::10]), stats.halfnorm.ppf(LEVELS[5::10])
    check(fit_line(noise=ec.Normal(0, 1)), averaged(slopes, noises[:, None, None]))


def test_an_ordered_pair_is_normalised_where_it_is_in_order():
    known = {"f01": 5000.0, "t1_1": 150, "t1_2": 80, "t2_1": 15, "t2_2": 12}
    ramsey = ec.quantum.Ramsey(transition=1, drive=4749.0, pi_time=0.1, prepare_drive=5000.0)
    t, y = np.linspace(0, 1, 10), np.full(10, 0.5)
    # With so much noise the likelihood is constant, and the evidence is that constant.
    model = ec.quantum.experiment(ramsey, t, y, noise_model="white").model
    priors = dict(f12_minus=ec.Uniform(4749.5, 4750.5), f12_plus=ec.Normal(4749.9, 0.2), **known)
    fit = ec.calibrate(ec.Experiment(model, t, y[None], noise=1e3), priors, seed=1)
    check(fit, 10 * stats.norm.logpdf(0, 0, 1e3))


def test_modes_of_unequal_mass_add_up():
    fit = fit_line(ec.Normal(0.4, 1), lambda t, theta: theta[0] ** 2 * t)
    assert len(fit.summary()["modes"]) == 2
    check(fit, averaged(stats.norm(0.4, 1).ppf(LEVELS) ** 2))


@pytest.mark.parametrize("rank", ["full", 6])
def test_a_discrepancy_has_its_closed_form(rank):
    covariance = 0.04 * np.exp(-np.abs(T - T[:, None]) / 0.6) + 0.09 * np.eye(20)
    kept = np.linalg.eigh(covariance)[1][:, 0 if rank == "full" else -rank :]
    exact = stats.multivariate_normal(cov=kept.T @ (covariance + np.outer(T, T)) @ kept)
    fit = fit_line(discrepancy=KERNEL, rank=rank)
    check(fit, exact.logpdf(Y @ kept))
    assert len(fit.evidence().warnings) == (rank != "full")


def test_counts_have_the_beta_binomial_evidence_and_compare_only_with_counts():
    hits, level = np.random.default_rng(0).binomial(9, 0.3, 20), lambda t, theta: theta[0] + 0 * t
    noise = Binomial(as_model(level), Record(T, hits / 9, shots=np.full(20, 9.0)))
    fits = [
        ec.calibrate(each, {"p": ec.Uniform(0, 1)}, seed=1)
        for each in (experiment_of(noise, None), ec.Experiment(level, T, hits / 9))
    ]
    ways = (gammaln(10) - gammaln(hits + 1) - gammaln(10 - hits)).sum()
    check(fits[0], ways + betaln(1 + hits.sum(), 181 - hits.sum()))
    with pytest.raises(ec.InputError, match="different forms"):
        ec.compare(fits, by="evidence")


def test_the_device_model_keeps_its_constants():
    noise = Device(as_model(line), Record(T, Y), noise=0.3, sigma=0.0, signal_range=4.0)
    fit = ec.calibrate(experiment_of(noise, None), {"a": ec.Uniform(0, 2)}, seed=1)
    densities = 0.99 * stats.norm.pdf(Y, np.outer(2 * LEVELS, T), 0.3) + 0.01 / 4
    check(fit, np.log(densities.prod(axis=1).mean()))


def test_published_and_extended_fits_agree():
    fit = fit_line(sampler=ec.samplers.Published({"a": 1.0}, iterations=8000))
    for each in (fit, fit.extend(2000)):
        check(each, averaged(stats.norm.ppf(LEVELS)))


def test_a_loaded_fit_gives_the_same_numbers(tmp_path):
    t = np.linspace(0, 50, 60)
    fit = ec.fit(t, np.exp(-t / 12) + np.random.default_rng(0).normal(0, 0.02, 60), "t1", seed=1)
    fit.save(tmp_path / "fit.nc")
    assert ec.load(tmp_path / "fit.nc").evidence() == fit.evidence()


def test_a_fit_of_the_first_format_has_an_evidence():
    fit = ec.load(Path(__file__).parents[1] / "io/store/format1/bare_t1.nc")
    first, second = fit.extend(2000).evidence(), fit.extend(5000).evidence()
    assert first.log == pytest.approx(second.log, abs=0.1)


def test_one_labelling_of_many_is_warned_of():
    def peaks(t, theta):
        return np.exp(-8 * (t[:, None] - theta) ** 2).sum(axis=1)

    t = np.linspace(0, 10, 100)
    y = peaks(t, np.arange(1, 10, 2)) + np.random.default_rng(0).normal(0, 0.02, 100)
    boxes = [
        {f"c{k}": ec.Uniform(2 * k * own, 10 - (8 - 2 * k) * own) for k in range(5)}
        for own in (0, 1)
    ]
    shared, apart = (
        ec.calibrate(ec.Experiment(peaks, t, y, noise=0.02), each, seed=1).evidence()
        for each in boxes
    )
    assert "ln k!" in repr(shared)
    assert shared.log == pytest.approx(apart.log - 5 * np.log(5), abs=0.05)


def test_short_chains_are_refused_or_warned_of():
    short = fit_line(sampler=ec.samplers.Adaptive(max_draws=10))
    with pytest.raises(ec.InputError, match=r"fits\[1\]: .*far from converged"):
        ec.compare([fit_line(), short], by="evidence")
    longer = fit_line(sampler=ec.samplers.Published({"a": 1.0}, iterations=2000))
    assert "did not converge" in repr(longer.evidence())


def test_compare_ranks_by_evidence_at_equal_ranks_only():
    fits = {"wide": fit_line(ec.Uniform(-50, 50)), "narrow": fit_line(ec.Uniform(-5, 5))}
    ranked = ec.compare(fits, by="evidence")
    assert ranked.order == ["narrow", "wide"]
    assert ranked.difference["wide"] == pytest.approx(-np.log(10), abs=0.02)
    six, eight = (fit_line(discrepancy=KERNEL, rank=rank) for rank in (6, 8))
    for other in (eight, fits["wide"]):
        with pytest.raises(ec.InputError, match="the ranks are"):
            ec.compare([six, other], by="evidence")
    with pytest.raises(ec.InputError, match="by"):
        ec.compare(fits, by="luck")


def test_the_error_is_honest_for_correlated_draws_of_a_skewed_density():
    scores = []
    for generator in np.random.default_rng(0).spawn(30):
        normals = generator.standard_normal((4, 500, 3))
        for step in range(1, 500):
            normals[:, step] = 0.8 * normals[:, step - 1] + 0.6 * normals[:, step]
        draws = -np.log(-stats.norm.logcdf(normals))  # Gumbel's, whose integral is 1.
        log, error = log_integral(
            lambda x: -(x + np.exp(-x)).sum(axis=1), draws, np.zeros((4, 500)), 220, generator
        )
        scores.append(log / error)
    assert 0.5 < np.sqrt(np.mean(np.square(scores))) < 1.3
