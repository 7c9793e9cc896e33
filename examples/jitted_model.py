"""Calibrate a driven, decaying qubit with a compiled model, so no Python runs in the loop."""

import numba
import numpy as np

import eigencal as ec

FLIP = np.array([[0.0, 1.0], [1.0, 0.0]])
LOWER = np.array([[0.0, 1.0], [0.0, 0.0]])
GROUND = np.array([[1.0, 0.0], [0.0, 0.0]])


@numba.njit
def excited_population(t, theta):
    """t and t1 are in µs, and the Rabi frequency in MHz."""
    rabi, t1 = theta
    states = ec.jit.evolve(np.pi * rabi * FLIP, (LOWER / np.sqrt(t1),), GROUND, t)
    return states[:, 1, 1].real


# The simulated record drifts, which the model knows nothing of. The discrepancy takes that up.
t = np.linspace(0, 10, 200)
drift = 0.02 * np.sin(0.5 * t)
y = excited_population(t, np.array([1.25, 6.0])) + drift
y += np.random.default_rng(0).normal(0, 0.02, len(t))

fit = ec.calibrate(
    ec.Experiment(excited_population, t, y, discrepancy=ec.kernels.Exponential(), name="record"),
    priors={"rabi": ec.Uniform(1, 1.5), "t1": ec.LogUniform(1, 50)},
    seed=1,
)
print("Simulated with rabi 1.25 and t1 6.")
print(fit)
