"""The search on several modes, wide priors and many parameters. All data are simulated."""

import numpy as np
import pytest

import eigencal as ec
from eigencal.problem.problem import Problem
from eigencal.search.least_squares import LeastSquares
from eigencal.search.minima import find_minima


def peaks(t, theta):
    height, centre, width = theta.reshape(-1, 3).T[:, :, None]
    return (height / (1 + ((t - centre) / width) ** 2)).sum(axis=0)


def observed(model, t, truth, noise):
    y = model(t, np.array(truth, float)) + noise * np.random.default_rng(0).standard_normal(len(t))
    return ec.Experiment(model, t, y, noise=noise)


def spectrum(count, windows=False):
    rng, priors = np.random.default_rng(3), {}
    centres = 5 * np.arange(count) + rng.uniform(1.5, 3.5, count)
    truth = np.column_stack([rng.uniform(1, 3, count), centres, rng.uniform(0.3, 0.6, count)])
    for k in range(count):
        centre = ec.Uniform(5 * k, 5 * k + 5) if windows else ec.Uniform(0, 5 * count)
        priors |= {f"h{k}": ec.Uniform(0, 10), f"c{k}": centre, f"w{k}": ec.Uniform(0.05, 3)}
    return observed(peaks, np.linspace(0, 5 * count, 30 * count), truth, 0.05), priors, centres


def masses(fit):
    return [each["mass"] for each in fit.summary()["modes"]]


def test_three_squares_have_eight_modes():
    def model(t, b):
        return b[0] ** 2 + b[1] ** 2 * t + b[2] ** 2 * t**2

    experiment = observed(model, np.linspace(-1, 1, 40), [1, 2, 1.5], 0.05)
    fit = ec.calibrate(experiment, dict.fromkeys("abc", ec.Uniform(-200, 300)), seed=1)
    np.testing.assert_allclose(masses(fit), np.full(8, 1 / 8), atol=0.05)


def test_unequal_aliases_match_quadrature():
    def model(t, b):
        return np.cos(2 * np.pi * b[0] * t)

    experiment = observed(model, np.arange(20.0), [0.3], 0.3)
    fit = ec.calibrate(experiment, {"f": ec.Normal(0.5, 0.7)}, seed=1)
    grid = np.linspace(-3, 4, 70001)
    squares = ((model(experiment.t, [grid[:, None]]) - experiment.y) ** 2).sum(axis=1)
    density = np.exp(-squares / (2 * 0.3**2) - (grid - 0.5) ** 2 / (2 * 0.7**2))
    edges = np.arange(-3, 4.1, 0.5)
    exact = np.histogram(grid, edges, weights=density / density.sum())[0]
    found = np.histogram(fit.draws["f"], edges)[0] / fit.draws["f"].size
    np.testing.assert_allclose(found, exact, atol=0.05)


@pytest.mark.parametrize(("count", "modes"), [(2, 2), (3, 6)])
def test_exchanged_peaks(count, modes):
    fit = ec.calibrate(*spectrum(count)[:2], seed=1)
    np.testing.assert_allclose(masses(fit), np.full(modes, 1 / modes), atol=0.05)


def test_many_peaks_keep_one_labelling():
    experiment, priors, centres = spectrum(6)
    fit = ec.calibrate(experiment, priors, seed=1)
    assert "one-labelling" in {each["code"] for each in fit.summary()["notices"]}
    found = sorted(np.median(fit.draws[f"c{k}"]) for k in range(6))
    np.testing.assert_allclose(found, centres, atol=0.05)


def test_line_against_unix_time():
    experiment = observed(
        lambda t, b: b[0] + b[1] * t, 1.7e9 + np.arange(50.0) * 60, [-1.7e6, 1e-3], 0.1
    )
    fit = ec.calibrate(experiment, {"a": ec.Uniform(-1e8, 1e8), "b": ec.Uniform(-1, 1)}, seed=1)
    t = experiment.t - experiment.t.mean()
    error = 0.1 / np.linalg.norm(t)
    assert fit.draws["b"].mean() == pytest.approx(t @ experiment.y / (t @ t), abs=0.2 * error)
    assert fit.draws["b"].std() == pytest.approx(error, rel=0.15)


@pytest.mark.parametrize("error", [1, -2])
def test_a_jacobian_is_used_and_checked(error):
    def model(t, b):
        return b[0] + b[1] * np.exp(-b[2] * t)

    def jacobian(t, b):
        return [np.ones_like(t), np.exp(-b[2] * t), -error * b[1] * t * np.exp(-b[2] * t)]

    plain = observed(model, np.linspace(0, 5, 50), [1, 2, 0.7], 0.02)
    given = ec.Experiment(model, plain.t, plain.y, noise=0.02, jacobian=jacobian)
    priors = {"level": 1.0, "height": ec.Uniform(0, 50), "rate": ec.LogUniform(0.01, 50)}
    if error == 1:
        expected = ec.laplace(plain, priors).mode
        np.testing.assert_allclose(ec.laplace(given, priors).mode, expected, rtol=1e-3)
    else:
        with pytest.raises(ec.InputError, match="rate"):
            ec.laplace(given, priors)


@pytest.mark.parametrize(
    ("sizes", "frequencies", "expected"),
    [((0, 2), (0, 4), [0.31, 2.19, 2.81]), ((-2, 2), (0, 1.2), [0.31, 0.31])],
    ids=["mirrored alias", "negative size"],
)
@pytest.mark.parametrize("phase", [0.03, 1.2, 1.9, -2.7])
@np.errstate(all="ignore")
def test_modes_that_differ_in_their_phase_too(sizes, frequencies, expected, phase):
    def model(t, b):
        return b[0] * np.exp(-t / b[1]) * np.cos(2 * np.pi * b[2] * t + b[3])

    experiment = observed(model, np.linspace(0, 40, 101), [0.5, 20, 0.31, phase], 0.02)
    bounds = [sizes, (1, 100), frequencies, (-np.pi, np.pi)]
    problem = Problem(experiment, {f"b{k}": ec.Uniform(*each) for k, each in enumerate(bounds)})
    for seed in range(3):
        minima = find_minima(problem, np.random.default_rng(seed)).minima
        found = [each.coordinates[2] for each in minima if each.misfit < minima[0].misfit + 0.1]
        np.testing.assert_allclose(sorted(found), expected, atol=0.002)


@np.errstate(all="ignore")
def test_descents_abreast_end_where_lone_ones_do():
    experiment = observed(lambda t, b: b[0] * np.exp(-t / b[1]), np.arange(40.0), [1, 9], 0.02)
    problem = Problem(experiment, {"size": ec.Uniform(0, 9), "lifetime": ec.Uniform(1, 99)})
    fits, starts = LeastSquares.of(problem), problem.space.prior_draws(9, np.random.default_rng(0))
    for start, end in zip(starts, fits.descend_abreast(starts), strict=True):
        alone = fits.descend(start)
        np.testing.assert_allclose(end.coordinates, alone.coordinates, rtol=1e-6)
        np.testing.assert_allclose(end.curvature, alone.curvature, rtol=1e-4)
