"""Algorithm 1 and every move, each alone, as a sampler of a known distribution.

The proposals are set off centre and too wide on purpose, so that a wrong Hastings ratio shows.
"""

import numpy as np
import pytest
from scipy import stats

import eigencal as ec
from eigencal.core.record import Record
from eigencal.models.recognition import as_model
from eigencal.native import cpp
from eigencal.noise.white import White
from eigencal.problem.experiment import experiment_of
from eigencal.problem.posterior import Posterior
from eigencal.problem.problem import Problem
from eigencal.problem.threads import Threads
from eigencal.quantum.analyses.decay import Decay
from eigencal.quantum.analyses.ramsey import Ramsey
from eigencal.quantum.device.noise import Device
from eigencal.sampling.algorithm1 import GAUSSIAN, UNIFORM, PublishedSchedule
from eigencal.sampling.chains import Chains
from eigencal.sampling.gibbs import loop_for
from eigencal.sampling.importance.features import Layout
from eigencal.sampling.moves.batch import Batches
from eigencal.sampling.moves.collapsed import linearised
from eigencal.sampling.moves.funnel import TERM, Funnels
from eigencal.sampling.moves.mixture import Breadth, as_jump, over, single
from eigencal.sampling.moves.ridge import Ridge
from eigencal.sampling.moves.table import MOVES, Fixed, Update, make_scan

MOST_TRIES, BATCHES = 4, 50
LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])


class WhiteWithTries(White):
    sets_at_once = MOST_TRIES


def experiment(name, model, t, y, noise):
    return experiment_of(
        WhiteWithTries(model, Record(np.array(t, float), np.array(y, float)), noise=noise), name
    )


def posterior_of(problem):
    likelihoods = [
        each.likelihood("full", np.ones(len(each.hyperparameters())))
        for each in problem.noise_models.values()
    ]
    return Posterior(problem, likelihoods)


def sample(problem, updates, peaks, iterations, approximations=(), **states):
    """Values, (iterations, names), from one chain whose proposals are made of `peaks`."""
    space, posterior = problem.space, posterior_of(problem)
    scan = make_scan(
        updates,
        jump=as_jump(
            [[over(each, part) for each in peaks] for part in space.blocks],
            space.blocks,
            [Breadth()] * 3,
        ),
        joint=as_jump(
            [[over(each, slice(0, space.size)) for each in peaks]],
            [slice(0, space.size)],
            [Breadth()],
        ),
        **states,
    )._replace(approximations=approximations)
    posterior.move_to(peaks[0].centre)
    posterior.chain.walk_scale[:] = 0.6
    loops = PublishedSchedule.loop_for if "fixed" in updates[0].shares else loop_for
    chains = Chains([posterior], [np.random.default_rng(0)], Threads(), loops)
    stage = chains.new_stage("Sampling", scan, iterations)
    chains.run(stage, [chains.state(0)])
    return space.values(space.coordinates(stage.positions[0]))


def approximation_of(problem, peaks):
    """Fitted to the peaks, and with so low a limit that many steps are short ones."""
    normals = np.random.default_rng(0).standard_normal((500, problem.space.size))
    points = np.vstack([each.centre + normals @ each.factor.T for each in peaks])
    posterior, weights = posterior_of(problem), np.repeat(np.eye(len(peaks)), 500, axis=1)
    empty = (
        Layout(problem, range(problem.space.size))
        .at(points.std(axis=0))
        ._replace(weights=np.full(len(peaks), 1 / len(peaks)))
    )
    fitted = empty.fitted(posterior.kernel, points, weights, 500)
    cpp.set_proposals(posterior.kernel, [fitted])
    log_weights = posterior.log_densities(points) - cpp.weigh_proposals(posterior.kernel, points)[0]
    state = Batches(np.zeros(len(points.T), np.int64), points[0], np.quantile(log_weights, [0.8]))
    return {"batch": state, "approximations": (fitted,)}


def assert_shares(happened, expected):
    """Of (iterations, events), to four standard errors, which batches of iterations give."""
    means = happened.reshape(BATCHES, -1, happened.shape[1]).mean(axis=1)
    errors = means.std(axis=0, ddof=1) / np.sqrt(BATCHES)
    assert errors.max() < 0.01
    assert np.abs((means.mean(axis=0) - expected) / errors).max() < 4


@pytest.fixture(scope="module")
def funnel():
    """Two levels, seen with unknown noise and with known noise, and each unknown's exact CDF.

    Given the unknown noise, the levels are Gaussian. So one sum over that noise is all it takes.
    """
    model = Decay(name="x", arguments={"lifetime": 1.0, "start": {"a": 1.0}, "end": {"b": 1.0}})
    t, y = np.array([0, 0.3, 1, 2, 4, 0.1]), np.array([0.9, 0.3, 0.5, -0.4, -0.1, -0.2])
    experiments = [
        experiment("unknown", model, t[:5], y[:5], ec.LogUniform(0.1, 3)),
        experiment("known", model, t[5:], y[5:], 0.4),
    ]
    problem = Problem(experiments, {"a": ec.Normal(0, 1), "b": ec.Normal(0, 1)})

    design, edges = np.column_stack([np.exp(-t), 1 - np.exp(-t)]), np.geomspace(0.1, 3, 401)
    weights, means, sds = [], [], []
    for noise in np.sqrt(edges[1:] * edges[:-1]):
        total = np.diag([noise**2] * 5 + [0.16]) + design @ design.T
        gain = design.T @ np.linalg.inv(total)
        weights.append(stats.multivariate_normal.pdf(y, cov=total))
        means.append(gain @ y)
        sds.append(np.sqrt(np.diag(np.eye(2) - gain @ design)))
    weights, means, sds = np.array(weights) / sum(weights), np.array(means), np.array(sds)
    grid = np.linspace(-3, 3, 601)
    quantiles = [
        np.interp(LEVELS, stats.norm.cdf(grid[:, None], means[:, k], sds[:, k]) @ weights, grid)
        for k in range(2)
    ]
    return problem, [*quantiles, np.interp(LEVELS, weights.cumsum(), edges[1:])]


FACTOR = np.array([[0.6, 0, 0], [-0.2, 0.5, 0], [0, 0, 1.2]])
PEAKS = [
    single(0.7, np.array([0.6, 0.1, 0.0]), FACTOR),
    single(0.3, np.array([0, -0.3, -1.0]), FACTOR / 2),
]
STEPS = np.full(2, 1e-5)
CASES = [("fixed", 1, False)] + [
    (name, tries, whole)
    for name, move in MOVES.items()
    for whole in ([False, True] if "funnel" in name else [name == "batch"])
    for tries in ([1, MOST_TRIES] if move.takes_tries else [1])
]


@pytest.mark.parametrize("peaks", [1, 2], ids=["one peak", "two peaks"])
@pytest.mark.parametrize(("move", "tries", "whole"), CASES)
def test_each_move_samples_the_posterior(funnel, move, tries, whole, peaks):
    problem, quantiles = funnel
    # The width of the level `a` is taken to follow the unknown noise, which is value 2.
    along, term = np.array([[1.0, 0.0]]), np.array([(0, 1, 2, 2, 0.0, 0.05, 0.3)], TERM)
    blocks = [len(problem.space.blocks)] if whole else problem.space.scan_order
    blocks = [0] if "collapsed" in move else blocks  # It moves the hyperparameters itself.
    values = sample(
        problem,
        [Update(k, {"jump" if k and move == "ridge" else move: 1.0}, tries) for k in blocks],
        [
            each._replace(factor=each.factor * [2, 2, 1]) if "collapsed" in move else each
            for each in PEAKS[:peaks]
        ],
        300_000 // tries,
        # Off the posterior's centre, and with its prior taken too wide.
        collapsed=(
            linear := linearised(problem, np.array([0.7, -0.3]), np.ones(2), np.ones(2))
        )._replace(prior=0.5 * linear.prior),
        funnels=Funnels(along, along.copy(), np.array([0.2]), term),
        ridge=Ridge(np.array([each.centre[:2] for each in PEAKS[:peaks]]), np.full(2, 2.0), STEPS),
        **approximation_of(problem, PEAKS[:peaks]),
        fixed=Fixed(np.array([UNIFORM, GAUSSIAN, GAUSSIAN]), np.array([1.5, 0.4, 1.5])),
    )
    for index, exact in enumerate(quantiles):
        assert_shares(values[:, [index]] < exact, LEVELS)


@pytest.mark.parametrize("noise", [0.02, 0.4], ids=["thin", "folded"])
def test_the_ridge_move_weighs_two_curved_branches(noise):
    """The data fix a² b, so the branches differ in the sign of a, and end at bounds."""

    def product(t, theta):
        return theta[0] ** 2 * theta[1] + 0.3 * theta[1] * noise * t

    t, y = np.array([-1.0, 0.0, 1.0]), np.ones(3)
    priors = {"a": ec.Uniform(-1.2, 2), "b": ec.Uniform(0, 4)}
    problem = Problem(experiment("x", as_model(product), t, y, noise), priors)
    a, b = np.meshgrid(np.arange(-1.199, 2, 0.002), np.arange(0.001, 4, 0.002))
    density = np.exp(-0.5 * sum((product(each, (a, b)) - 1) ** 2 for each in t) / noise**2)

    anchors = problem.space.positions(np.array([[1.0, 1.0], [-0.8, 1.5]]))
    ridge = Ridge(anchors, np.full(2, 1.8), STEPS)
    peaks = [single(1.0, anchors[0], np.eye(2))]
    values = sample(problem, [Update(0, {"ridge": 1.0})], peaks, 25_000, ridge=ridge)

    def events(a, b):
        return np.stack([a < 0, a < -0.8, a > 1.3, b < 1, b > 2.5], axis=-1)

    exact = density.ravel() @ events(a.ravel(), b.ravel()) / density.sum()
    assert_shares(events(*values.T[:2]), exact)


@pytest.mark.parametrize("tries", [1, MOST_TRIES])
def test_a_joint_jump_weighs_modes_that_differ_in_both_blocks(tries):
    """One mode fits closely and the other loosely, so neither block can cross on its own."""
    pattern, noises = np.tile([1.0, -1.0], 6), np.geomspace(0.02, 3, 2001)

    def two_fits(t, theta):
        return abs(theta[0]) + (0.0 if theta[0] > 0 else 0.9) * pattern

    # The prior favours the loose fit by a little more than the data favour the close one.
    y, prior = 3 - 0.1 * pattern, stats.norm(-4.4, 1)
    problem = Problem(
        experiment("x", as_model(two_fits), np.arange(12), y, ec.LogUniform(0.02, 3)),
        {"a": ec.Normal(-4.4, 1)},
    )
    grid = np.linspace(-6, 6, 2400)
    squares = np.array([np.sum((y - two_fits(None, [each])) ** 2) for each in grid])
    density = prior.pdf(grid) * (np.exp(-0.5 * squares[:, None] / noises**2) @ noises**-12.0)
    exact = density[grid > 0].sum() / density.sum()
    assert 0.05 < exact < 0.4

    peaks = [
        single(0.5, np.array([3.0, -0.7]), np.diag([0.04, 0.25])),
        single(0.5, np.array([-3.1, 1.3]), np.diag([0.35, 0.35])),
    ]
    values = sample(problem, [Update(2, {"funnel-jump": 1.0}, tries)], peaks, 10_000)
    assert_shares(values[:, [0]] > 0, exact)


@pytest.mark.parametrize("shots", [None, 200.0])
@pytest.mark.parametrize("kind", [Decay, Ramsey], ids=["decay", "drifting fringe"])
def test_sets_in_lanes_have_the_likelihoods_that_they_have_alone(kind, shots):
    generator, t = np.random.default_rng(0), np.linspace(0, 10, 53)
    arguments = {"lifetime": {"lifetime": 1.0}}
    if kind is Decay:
        model, y = Decay(name="x", arguments=arguments | {"start": 1.0}), np.exp(-t / 4)
    else:
        arguments |= {"frequency": 0.5, "cosine": 0.5, "offset": 0.5}
        model, y = (
            Ramsey(name="x", arguments=arguments),
            (1 + np.exp(-t / 4) * np.cos(np.pi * t)) / 2,
        )
    y = generator.binomial(200, y) / 200
    y[20] = 0.99  # A bad point.
    noise = Device.from_keys(model, Record(t, y, shots=shots and np.full(53, shots)))
    problem = Problem(experiment_of(noise, "x"), {"lifetime": ec.LogUniform(1, 20)})
    assert noise.sets_at_once > 1
    posterior = posterior_of(problem)
    points = generator.normal(0, 2, (16, problem.space.size))
    alone = [posterior.log_densities(each[None])[0] for each in points]
    assert np.isfinite(alone).all()
    assert posterior.log_densities(points[:2]).tolist() == alone[:2]
    # Several registers round otherwise than one, but alike in any lane and any company.
    together = posterior.log_densities(points)
    np.testing.assert_allclose(together, alone, rtol=1e-12)
    for count in range(5, 17):
        some = generator.permutation(16)[:count]
        assert posterior.log_densities(points[some]).tolist() == together[some].tolist()
