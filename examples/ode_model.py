"""Calibrate an ODE that SciPy solves: logistic growth, seen through simulated counts."""

import numpy as np
from scipy.integrate import solve_ivp

import eigencal as ec


def population(t, theta):
    rate, capacity = theta
    # solve_ivp wants increasing times, but an experiment's may come in any order.
    times, positions = np.unique(t, return_inverse=True)
    solution = solve_ivp(
        lambda _, size: rate * size[0] * (1 - size[0] / capacity),
        (0, times[-1]),
        [1.0],
        method="LSODA",
        t_eval=times,
        rtol=1e-5,  # Far below the noise, so that the posterior is smooth.
    )
    # NaN rejects this θ and lets the fit go on.
    return solution.y[0, positions] if solution.success else np.full(len(t), np.nan)


t = np.linspace(0.5, 10, 30)
y = population(t, [0.8, 10.0]) + np.random.default_rng(0).normal(0, 0.2, len(t))

fit = ec.calibrate(
    ec.Experiment(population, t, y, name="counts"),
    priors={"rate": ec.Uniform(0.1, 2), "capacity": ec.Uniform(2, 30)},
    sampler=ec.samplers.Adaptive(min_draws=300),  # Stop sooner, since each solve is slow.
    seed=1,
)
print("Simulated with rate 0.8 and capacity 10.")
print(fit)
