"""Simulated decays under each family of noise, with random truths."""

import numpy as np

import eigencal as ec

T = np.linspace(0, 10, 61)
FAMILIES = ("student", "poisson", "binomial", "covariance")
PRIORS = {
    family: {
        "size": ec.Uniform(0, 50 if family == "poisson" else 1),
        "lifetime": ec.Uniform(0.2, 20),
    }
    for family in FAMILIES
}


def decay(t, size, lifetime):
    return size * np.exp(-t / lifetime)


def simulate(family, seed):
    rng = np.random.default_rng(seed)
    size = rng.uniform(0.4, 0.9) * (10 if family == "poisson" else 1)
    truth = {"size": size, "lifetime": rng.uniform(2, 5)}
    mean, options = decay(T, **truth), {"family": family}
    if family == "student":
        y = mean + 0.02 * rng.standard_t(2, len(T))
    elif family == "poisson":
        y = rng.poisson(mean)
    elif family == "binomial":
        options["trials"] = rng.integers(3, 20, len(T))
        y = rng.binomial(options["trials"], mean)
    else:
        options = {"covariance": 0.03**2 * np.exp(-np.abs(T[:, None] - T))}
        y = rng.multivariate_normal(mean, options["covariance"])
    return ec.Experiment(decay, T, y, **options), truth
