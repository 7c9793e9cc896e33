"""The approximation that batches are drawn from, its fit, and the sampler that learns it."""

import numpy as np
import pytest
import shapes
from scipy import stats

import eigencal as ec
from eigencal.api.fit import result_of
from eigencal.native import cpp
from eigencal.problem.posterior import Posterior
from eigencal.problem.problem import Problem
from eigencal.quantum.analyses.decay import Decay as WithChecks
from eigencal.quantum.analyses.signal import Signal
from eigencal.sampling.importance import batch_scan, learner
from eigencal.sampling.importance.features import Layout
from eigencal.sampling.importance.scouts import scouted
from eigencal.search.least_squares import LeastSquares

T = np.linspace(0, 5, 30)
PRIORS = {"a": ec.Uniform(-9, 9), "b": ec.Normal(0, 3), "c": ec.LogUniform(0.1, 9)}


class Decay(Signal):
    formula, kernel = WithChecks.formula, WithChecks.kernel


def decay(name, **arguments):
    return Decay(name=name, arguments={k: {v: 1.0} for k, v in arguments.items()})


@pytest.fixture(scope="module")
def posterior():
    experiment = ec.Experiment(decay("x", start="a", end="b", lifetime="c"), T, 0 * T, noise=1.0)
    problem = Problem(experiment, PRIORS)
    (noise_model,) = problem.noise_models.values()
    return Posterior(problem, [noise_model.likelihood("full", np.ones(1))])


def funnel(count):
    """Positions in which one sets the width of another, and bends a third."""
    first, second, third = np.random.default_rng(0).standard_normal((3, count))
    width, bend = 0.1 * np.exp(0.6 * first), 0.3 * np.tanh(first)
    return np.column_stack([0.8 * first, width * second, bend + 0.05 * third])


def log_funnel(points):
    first = points[:, 0] / 0.8
    means, sds = [0, 0, 0.3 * np.tanh(first)], [0.8, 0.1 * np.exp(0.6 * first), 0.05]
    return sum(map(stats.norm.logpdf, points.T, means, sds))


def fitted(posterior, points, weights):
    layout = Layout(posterior.problem, range(3)).at(points.std(axis=0))
    empty = layout._replace(weights=weights.sum(axis=1) / weights.sum())
    made = empty.fitted(posterior.kernel, points, weights, len(points))
    cpp.set_proposals(posterior.kernel, [made])
    return made


@pytest.mark.parametrize("components", [1, 3])
def test_the_density_is_that_of_the_draws(posterior, components):
    """Weighted by a known density over their own, they must add up to one, and have its moments."""
    points = funnel(3000)
    fitted(
        posterior,
        points,
        np.eye(components)[np.argsort(points[:, 0]).argsort() * components // 3000].T,
    )
    drawn, log_densities = cpp.draw_proposals(posterior.kernel, 1, 200_001)
    np.testing.assert_array_equal(cpp.weigh_proposals(posterior.kernel, drawn)[0], log_densities)
    weights = np.exp(log_funnel(drawn) - log_densities)
    for values, exact in ((1.0, 1.0), (drawn[:, 0] ** 2, 0.64), (drawn[:, 2] > 0, 0.5)):
        terms = weights * values
        assert abs(terms.mean() - exact) < 4 * terms.std() / np.sqrt(len(terms)) < 0.02 * exact


def test_a_funnel_and_a_bend_are_learnt(posterior):
    points = funnel(13_000)
    log_densities = log_funnel(points)
    fitted(posterior, points[:3000], np.ones((1, 3000)))
    lack = log_densities[3000:] - cpp.weigh_proposals(posterior.kernel, points[3000:])[0]
    gaussian = stats.multivariate_normal(points.mean(axis=0), np.cov(points.T)).logpdf(points)
    assert 0 < lack.mean() < 0.25 * np.mean(log_densities - gaussian)
    assert lack.max() < np.log(10)


@pytest.mark.parametrize("count", [1, 2, 17])
def test_few_or_equal_points_still_give_a_density(posterior, count):
    for points in (funnel(count), np.ones((count, 3))):
        fitted(posterior, points, np.ones((1, count)))
        assert np.isfinite(np.column_stack(cpp.draw_proposals(posterior.kernel, 0, 99))).all()


@pytest.mark.parametrize(
    ("field", "place"), [("order", 0), ("features", (0, 1)), ("terms", (0, 3))]
)
def test_a_damaged_approximation_is_refused(posterior, field, place):
    made = fitted(posterior, funnel(99), np.ones((1, 99)))
    getattr(made, field)[place] = 1e6
    with pytest.raises(ec.InputError, match="does not suit"):
        cpp.set_proposals(posterior.kernel, [made])


def two_lines():
    """Two records that share nothing, each linear in its own two levels, and the exact answer."""
    generator, experiments, exact = np.random.default_rng(0), [], {}
    design = np.column_stack([np.exp(-T), 1 - np.exp(-T)])
    for name, noise in (("x", 0.1), ("y", 0.5)):
        names = [f"{name}.start", f"{name}.end"]
        arguments = {"lifetime": 1.0, "start": {names[0]: 1.0}, "end": {names[1]: 1.0}}
        model = Decay(name=name, arguments=arguments, priors=dict.fromkeys(names, ec.Normal(0, 1)))
        y = design @ [1.0, 0.2] + generator.normal(0, noise, len(T))
        covariance = np.linalg.inv(design.T @ design / noise**2 + np.eye(2))
        moments = zip(
            covariance @ design.T @ y / noise**2, covariance.diagonal() ** 0.5, strict=True
        )
        exact |= dict(zip(names, moments, strict=True))
        experiments.append(ec.Experiment(model, T, y, noise=noise, name=name))
    return experiments, exact


@pytest.mark.parametrize("suffices", [True, False], ids=["alone", "beside the other moves"])
def test_independent_parts_are_each_sampled_exactly(monkeypatch, suffices):
    monkeypatch.setattr(learner, "_USELESS", 0.02 if suffices else 2.0)
    experiments, exact = two_lines()
    fit = ec.calibrate(experiments, {"x.start": ec.Normal(0, 1)}, seed=0)
    scan = result_of(fit, "fit").ending().stage.scan
    assert len(scan.approximations) == 2 and (len(scan.blocks) == 1) == suffices
    for name, moments in exact.items():
        assert stats.kstest(fit.draws[name].ravel(), stats.norm(*moments).cdf).statistic < 0.03
    assert abs(np.corrcoef(fit.draws["x.end"].ravel(), fit.draws["y.end"].ravel())[0, 1]) < 0.06


def test_chains_that_stick_lead_to_more_learning(monkeypatch):
    """The first approximation is made far too narrow, behind the learner's back."""
    learn, failures = batch_scan.learn, []

    def narrowed(*arguments):
        learnt = learn(*arguments)
        failures.append(arguments[-1])
        if len(failures) == 1:
            learnt.scan.approximations[0].shapes[:] *= 0.1
        return learnt

    monkeypatch.setattr("eigencal.sampling.adaptive.learn", narrowed)
    (experiment, _), exact = two_lines()
    fit = ec.calibrate(experiment, {"x.start": ec.Normal(0, 1)}, seed=0)
    assert failures[0] is None and failures[1] is not None and fit.summary()["converged"]
    assert (
        stats.kstest(fit.draws["x.end"].ravel(), stats.norm(*exact["x.end"]).cdf).statistic < 0.04
    )


def test_both_ends_of_a_long_ridge_are_found():
    """A short T1 leaves its floor open, and the prior makes two heaps along that ridge."""
    record = shapes.SHAPES["high floor, short record"](np.random.default_rng(0))
    long_shares = [np.mean(record.fit(seed).draws["t1_1"] > 22) for seed in range(6)]
    assert min(long_shares) > 0.35 and np.ptp(long_shares) < 0.15


def test_threads_change_no_draw():
    record = shapes.SHAPES["T1 with two rates"](np.random.default_rng(0))
    np.testing.assert_equal(record.fit(threads=1).draws, record.fit(threads=3).draws)


def test_scouts_of_a_linear_model_follow_its_posterior():
    (experiment, _), exact = two_lines()
    problem = Problem(experiment, {"x.start": ec.Normal(0, 1)})
    starts = np.tile([exact["x.start"][0], exact["x.end"][0]], (2000, 1))
    points = scouted(problem, starts, np.random.default_rng(0))[1::2]  # The others are pushed.
    scatter = LeastSquares.of(problem).residuals(starts[:1]).std() / 0.1
    for name, drawn in zip(("x.start", "x.end"), points.T, strict=True):
        mean, sd = exact[name]
        assert stats.kstest(drawn, stats.norm(mean, sd * scatter).cdf).statistic < 0.05


def test_a_mode_that_the_first_round_lost_gets_its_share(monkeypatch):
    """The two signs fit alike, so the prior's densities at 2 and at −2 share the mass out."""
    begin = learner.Learner.begin
    monkeypatch.setattr(learner.Learner, "begin", lambda self, modes, _: begin(self, modes[:1]))
    experiment = ec.Experiment(lambda t, a: a**2 * t, T, 4 * T, noise=0.05)
    fit = ec.calibrate(experiment, {"a": ec.Normal(1, 2)}, seed=0)
    assert len(result_of(fit, "fit").ending().stage.scan.blocks) == 1
    assert np.mean(fit.draws["a"] < 0) == pytest.approx(1 / (1 + np.e), abs=0.04)
