"""Several modes, a curved ridge and many parameters, beside emcee, NUTS and dynesty.

emcee and NUTS start from eigencal's own draws, in every mode, and so pay for no search.
"""

import time
from functools import cache

import dynesty
import emcee
import numba
import numpy as np
import pytest
from arviz_stats.base import array_stats
from hard_problems import PROBLEMS, formulas
from peer_nuts import hmc, jax, jnp
from scipy.special import expit, logit

import eigencal as ec

SECONDS, DYNESTY_SECONDS = 4, 12  # Of the processor, after which a peer stops.
LARGEST_R_HAT = 1.05  # Looser than eigencal's own 1.01.
BY_NAME = {each.name: each for each in PROBLEMS}


def timed(work):
    started = time.process_time()
    return work(), time.process_time() - started


@cache
def ours(name):
    calibrate = BY_NAME[name].calibration()
    calibrate(sampler=ec.samplers.Adaptive(max_draws=8))  # Nobody pays for compiling.
    fit, seconds = timed(calibrate)
    return fit, np.stack(list(fit.draws.values()), axis=-1), seconds


def efficiency(draws, seconds):
    """Effective draws a second of the slowest parameter, and the largest R-hat."""
    columns = np.moveaxis(draws, -1, 0)
    bulk = array_stats.ess(columns, method="bulk")
    tail = array_stats.ess(columns, method="tail", prob=(0.05, 0.95))
    return np.minimum(bulk, tail).min() / seconds, array_stats.rhat(columns).max()


def in_logits(problem, xp):
    likelihood = problem.log_likelihood(xp)

    def log_density(logits):
        shares = 1 / (1 + xp.exp(-logits))
        values = problem.low + (problem.high - problem.low) * shares
        return likelihood(values) + xp.log(shares * (1 - shares)).sum(axis=-1)

    return log_density


def with_emcee(problem, starts):
    size, moves = starts.shape[1], emcee.moves
    walkers = max(32, 3 * size)
    # A step of the whole difference between two walkers carries a third between their modes.
    mixed = [
        (moves.DEMove(), 0.7),
        (moves.DEMove(gamma0=0.1), 0.15),
        (moves.DEMove(gamma0=1), 0.15),
    ]
    sampler = emcee.EnsembleSampler(
        walkers, size, in_logits(problem, np), moves=mixed, vectorize=True
    )
    state = emcee.State(starts[:walkers], random_state=np.random.RandomState(0).get_state())
    started = time.process_time()
    while time.process_time() - started < SECONDS:
        state = sampler.run_mcmc(state, 100, skip_initial_state_check=True)
    seconds = time.process_time() - started
    return sampler.get_chain(discard=sampler.iteration // 10).swapaxes(0, 1), seconds


def with_nuts(problem, starts):
    """Four chains in turn, each given the covariance of its mode as a first mass matrix."""
    density, warm_up = in_logits(problem, jnp), 200
    begin, advance = hmc(lambda logits: -density(logits), algo="NUTS")
    states = []
    for seed, start in enumerate(starts[:4]):
        nearest = starts[np.argsort(np.linalg.norm(starts - start, axis=1))[: len(starts) // 4]]
        settings = {"inverse_mass_matrix": np.cov(nearest.T), "rng_key": jax.random.key(seed)}
        states.append(begin(start, warm_up, dense_mass=True, adapt_mass_matrix=False, **settings))

    def block(state):
        return jax.lax.scan(lambda each, _: (advance(each), each.z), state, length=100)

    compiled, blocks = jax.jit(block).lower(states[0]).compile(), []
    started = time.process_time()
    while time.process_time() - started < SECONDS or len(blocks) < 4:
        states, draws = zip(*map(compiled, states), strict=True)
        blocks.append(np.array(draws))
    return np.concatenate(blocks, axis=1)[:, warm_up:], time.process_time() - started


@pytest.mark.parametrize("peer", [with_emcee, with_nuts])
@pytest.mark.parametrize("name", BY_NAME)
def test_effective_draws(name, peer, report):
    problem, (fit, draws, seconds) = BY_NAME[name], ours(name)
    shares = (draws - problem.low) / (problem.high - problem.low)
    starts = np.random.default_rng(0).permutation(logit(shares).reshape(-1, draws.shape[-1]))
    logits, peer_seconds = peer(problem, starts)
    (rate, _), (peer_rate, r_hat) = efficiency(draws, seconds), efficiency(logits, peer_seconds)
    what, converged = f"{name}: effective draws, {peer.__name__}", fit.summary()["converged"]
    detail = f"{rate:,.0f}/s in {seconds:.2f} s" + ("" if converged else " (not converged)")
    if r_hat > LARGEST_R_HAT:
        report(f"{what}: its R-hat", r_hat, unit="", detail=detail)
        return
    report(what, rate / peer_rate, at_least=20, detail=f"{detail}, {peer_rate:,.0f}/s")
    gaps = (expit(logits).mean(axis=(0, 1)) - shares.mean(axis=(0, 1))) / shares.std(axis=(0, 1))
    assert not converged or np.abs(gaps).max() < 0.5


@pytest.mark.parametrize("name", BY_NAME)
def test_evidence(name, report):
    """dynesty's error is the larger, so its time at an equal one would be longer still."""
    problem, (fit, _, fitting) = BY_NAME[name], ours(name)
    if not fit.summary()["converged"]:
        report(f"{name}: fits that converged and give an evidence", 0, at_least=1, unit="")
        return
    found, bridging = timed(fit.evidence)
    model, width = numba.njit(formulas(np)[name]), problem.high - problem.low
    t, y, noise = problem.t, problem.y, problem.noise

    @numba.njit
    def likelihood(values):
        squares = np.sum((y - model(t, values)) ** 2) / noise**2
        return -0.5 * (squares + len(t) * np.log(2 * np.pi * noise**2))

    assert likelihood(problem.high) == pytest.approx(problem.log_likelihood(np)(problem.high))
    started, generator = time.process_time(), np.random.default_rng(0)
    sampler = dynesty.NestedSampler(
        likelihood, lambda u: problem.low + width * u, len(width), rstate=generator
    )
    detail = f"{found.log:.3f} ± {found.error:.3f} in {fitting:.2f} + {bridging:.2f} s"
    for _ in sampler.sample(dlogz=0.5):
        if time.process_time() - started > DYNESTY_SECONDS:
            report(
                f"{name}: evidence, dynesty unfinished", DYNESTY_SECONDS, unit="s", detail=detail
            )
            return
    sampler.add_final_live(print_progress=False)
    seconds, results = time.process_time() - started, sampler.results
    log, error = results.logz[-1], results.logzerr[-1]
    detail += f", {log:.2f} ± {error:.2f} in {seconds:.1f} s"
    ratio = seconds / (fitting + bridging)
    report(f"{name}: evidence, beside dynesty", ratio, at_least=10, detail=detail)
    assert found.log == pytest.approx(log, abs=4 * np.hypot(error, found.error))
