"""Simulation-based calibration: a truth from the prior has a uniform rank in its posterior."""

import numba
import numpy as np
from scipy import stats

import eigencal as ec
from eigencal.core.record import Record
from eigencal.models.recognition import as_model
from eigencal.noise.binomial import Binomial
from eigencal.problem.experiment import experiment_of
from eigencal.quantum.device.noise import Device

T = np.linspace(0.1, 6, 60)
DECAY = {"height": ec.Uniform(0.5, 0.95), "rate": ec.LogUniform(0.1, 2)}
NOISE = {"noise": ec.LogUniform(0.01, 0.1)}
KERNEL = {"sigma": ec.LogUniform(0.005, 0.05), "tau": ec.LogUniform(0.1, 2)}
DRIFT = {"drift": ec.LogUniform(3e-4, 3e-3), "drift_length": ec.LogUniform(3, 60)}
RAMSEY = ec.quantum.Ramsey(transition=0, drive=4999.0, pi_time=0.1)
KNOWN = {"f12_minus": 4749.9, "f12_plus": 4750.1, "t1_1": 150, "t1_2": 80, "t2_2": 12}
QUBIT = {"f01": ec.Uniform(4999.9, 5000.1), "t2_1": ec.LogUniform(3, 20)}


@numba.njit
def decay(t, theta):
    return theta[0] * np.exp(-theta[1] * t)


def wander(x, size, length, generator):
    covariance = np.exp(-np.abs(x - x[:, None]) / length)
    return size * np.linalg.cholesky(covariance) @ generator.standard_normal(len(x))


def scatter(truth, generator):
    noise = generator.normal(0, truth["noise"], len(T))
    return noise + (wander(T, truth["sigma"], 2 * truth["tau"], generator) if "tau" in truth else 0)


def gaussian(truth, generator):
    y = decay(T, (truth["height"], truth["rate"])) + scatter(truth, generator)
    kernel = ec.kernels.Exponential(**KERNEL) if "tau" in truth else None
    return ec.Experiment(decay, T, y, kernel, "full", name="x", **NOISE), DECAY


def binomial(truth, generator):
    hits = generator.binomial(5, decay(T, (truth["height"], truth["rate"])))
    record = Record(T, hits / 5, shots=np.full(len(T), 5.0))
    return experiment_of(Binomial(as_model(decay), record), "x"), DECAY


def device(truth, generator):
    """Each row is a Lindblad simulation at its own frequency, and one in a hundred is bad."""
    drift = wander(np.arange(len(T)), truth["drift"], truth["drift_length"], generator)
    qubits = [ec.quantum.Transmon(f01=truth["f01"] + d, t2_1=truth["t2_1"], **KNOWN) for d in drift]
    y = np.array([RAMSEY.populations(q, [t])[1, 0] for q, t in zip(qubits, T, strict=True)])
    y += scatter(truth, generator)
    y = np.where(generator.random(len(T)) < 0.01, generator.random(len(T)), y)
    model = ec.quantum.experiment(RAMSEY, T, y.clip(0, 1), name="x").model
    noise = Device(model, Record(T, y), **NOISE, **KERNEL, **DRIFT)
    return experiment_of(noise, "x"), QUBIT | KNOWN | {"x.contrast": 1.0, "x.offset": 0.0}


CASES = {
    "white": (gaussian, DECAY | NOISE),
    "gp": (gaussian, DECAY | NOISE | KERNEL),
    "device": (device, QUBIT | NOISE | KERNEL | DRIFT),
    "binomial": (binomial, DECAY),
}


def errors(case, seed):
    """By name, how far each draw lies above the truth."""
    (simulate, priors), generator = CASES[case], np.random.default_rng(seed)
    truth = {
        name: generator.uniform(prior.low, prior.high)
        if isinstance(prior, ec.Uniform)
        else np.exp(generator.uniform(np.log(prior.low), np.log(prior.high)))
        for name, prior in priors.items()
    }
    sampler = ec.samplers.Adaptive(max_draws=500)
    draws = ec.calibrate(*simulate(truth, generator), seed=seed, sampler=sampler, threads=1).draws
    return {k: draws[k if k in draws else f"x.{k}"].ravel() - truth[k] for k in truth}


def rank(error):
    """The share of the draws that lie below the truth, kept half a draw from 0 and from 1."""
    return (np.sum(error < 0, axis=-1) + 0.5) / (error.shape[-1] + 1)


def ranks(case, seed):
    return {name: rank(error) for name, error in errors(case, seed).items()}


def uniformity(found):
    """The p of one quantity's ranks, which lie along the last axis.

    Their normal scores are standard normal. The mean of those is the sharpest test for a shift,
    and their size for a wrong width. Kolmogorov's test is for any other fault. The ranks of one
    fit depend on each other, so quantities are not pooled.
    """
    scores, count = stats.norm.ppf(found), np.shape(found)[-1]
    squares, steps = np.sum(scores**2, axis=-1), (np.arange(count) + 0.5) / count
    distance = np.abs(np.sort(found) - steps).max(axis=-1) + 0.5 / count
    tests = [
        2 * stats.norm.sf(np.abs(scores.mean(axis=-1)) * np.sqrt(count)),
        2 * np.minimum(stats.chi2.cdf(squares, count), stats.chi2.sf(squares, count)),
        stats.kstwobign.sf(distance * np.sqrt(count)),
    ]
    return np.minimum(len(tests) * np.min(tests, axis=0), 1)  # Bonferroni's correction.
