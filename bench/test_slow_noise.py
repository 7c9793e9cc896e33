"""How often a joint fit of a simulated Ramsey and echo holds the truth, under slow noise."""

import numpy as np
from slow_noise import joint_fit

import eigencal as ec

RANGES = {"f01": (4999.9, 5000.1), "t2_1": (20, 80), "t2_slow_1": (4, 16)}
SAMPLER = ec.samplers.Adaptive(max_draws=400)


def outcomes(seed):
    """For each quantity: the error, the sd, and whether the 95% interval holds the truth."""
    rng = np.random.default_rng([seed, 1])
    truth = {name: rng.uniform(*ends) for name, ends in RANGES.items()}
    draws = joint_fit(truth, seed, sampler=SAMPLER, threads=1).draws
    found = {}
    for name, value in truth.items():
        low, high = np.quantile(draws[name], [0.025, 0.975])
        found[name] = (draws[name].mean() - value, draws[name].std(), low < value < high)
    return found


def coverage(records=200):
    """For each quantity: the share that is covered, and the sd over the real error."""
    results, figures = [outcomes(seed) for seed in range(records)], {}
    for name in RANGES:
        errors, sds, hits = np.transpose([each[name] for each in results])
        figures[name] = hits.mean(), np.sqrt(np.mean(sds**2) / np.mean(errors**2))
    return figures


def test_a_joint_fit_covers_the_truth(report):
    for name, (covered, width) in coverage().items():
        report(f"Ramsey and echo, {name}: covered", 100 * covered, at_least=90, unit="%")
        report(f"Ramsey and echo, {name}: sd over the real error", width, at_most=2)
