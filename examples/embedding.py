"""Use eigencal's parts inside other code: SciPy's optimiser, emcee, and a jitted loop."""

import emcee
import numba
import numpy as np
from scipy.optimize import minimize

import eigencal as ec


def decay(t, theta):
    return theta[0] * np.exp(-t / theta[1])


generator = np.random.default_rng(0)
t = np.linspace(0, 30, 100)
kernel = ec.kernels.Matern32(sigma=0.01, tau=2.0)
discrepancy = np.linalg.cholesky(kernel.matrix(t)) @ generator.normal(size=len(t))
y = decay(t, [1.0, 8.0]) + discrepancy + generator.normal(0, 0.02, len(t))
print("Simulated with lifetime 8.")

experiment = ec.Experiment(decay, t, y, discrepancy=kernel, rank="full", noise=0.02)
priors = {"amplitude": ec.Uniform(0, 2), "lifetime": ec.Uniform(1, 20)}

# The quick answer.
quick = ec.laplace(experiment, priors)
print(f"laplace  {quick.mode[1]:.3f} +- {quick.sd[1]:.3f}")

# The posterior as a plain function.
log_posterior = ec.LogPosterior(experiment, priors)
best = minimize(lambda x: -log_posterior(x), [1.0, 10.0], method="Nelder-Mead")
print(f"scipy    {best.x[1]:.3f}")

walkers = generator.multivariate_normal(quick.mode, quick.covariance, size=16)
sampler = emcee.EnsembleSampler(*walkers.shape, log_posterior, vectorize=True)
sampler.run_mcmc(emcee.State(walkers, random_state=np.random.RandomState(1).get_state()), 1000)
lifetimes = sampler.get_chain(discard=100, flat=True)[:, 1]
print(f"emcee    {lifetimes.mean():.3f} +- {lifetimes.std():.3f}")


# The likelihood alone, in a compiled loop.
@numba.njit(nogil=True)
def profile(t, y, amplitude, lifetimes):
    values = np.empty(len(lifetimes))
    for index, lifetime in enumerate(lifetimes):
        residual = y - amplitude * np.exp(-t / lifetime)
        values[index] = ec.jit.log_likelihood(residual, t, "Matern32", (0.01, 2.0), 0.02)
    return values


grid = np.linspace(6, 10, 2001)
print(f"jit      {grid[profile(t, y, quick.mode[0], grid).argmax()]:.3f}")
