"""Simulated problems with awkward posteriors: flat priors in a box, and known white noise."""

from collections.abc import Callable
from typing import NamedTuple

import numba
import numpy as np

import eigencal as ec


def formulas(xp):
    """For NumPy, JAX or Numba. Each `p[k]` is a number, or a column with one for each walker."""
    exp, cos = xp.exp, xp.cos

    def square(t, p):
        return p[0] ** 2 * t + p[1]

    def peaks(t, p):
        return p[0] * exp(-2 * (t - p[1]) ** 2) + p[2] * exp(-2 * (t - p[3]) ** 2)

    def fringe(t, p):
        return p[0] * exp(-t * p[1]) * cos(2 * np.pi * p[2] * t)

    def exponentials(t, p):
        return p[0] * exp(-p[1] * t) + p[2] * exp(-p[3] * t) + p[4] * exp(-p[5] * t)

    def lorentzians(t, p):
        total = p[0] / (1 + ((t - p[1]) / p[2]) ** 2)
        for k in range(3, 60, 3):
            total = total + p[k] / (1 + ((t - p[k + 1]) / p[k + 2]) ** 2)
        return total

    return {each.__name__: each for each in (square, peaks, fringe, exponentials, lorentzians)}


class Hard(NamedTuple):
    name: str
    t: np.ndarray
    y: np.ndarray
    noise: float
    low: np.ndarray
    high: np.ndarray

    def calibration(self) -> Callable:
        model = numba.njit(formulas(np)[self.name])
        experiment = ec.Experiment(model, self.t, self.y, noise=self.noise)
        bounds = enumerate(zip(self.low, self.high, strict=True))
        priors = {f"p{k}": ec.Uniform(*each) for k, each in bounds}
        return lambda **settings: ec.calibrate(experiment, priors, seed=1, threads=1, **settings)

    def log_likelihood(self, xp) -> Callable:
        """Of one set of values, or of rows of them."""
        model = formulas(xp)[self.name]
        constant = len(self.t) * np.log(self.noise * np.sqrt(2 * np.pi))

        def of(values):
            residuals = self.y - model(self.t, values.T[..., None] if values.ndim > 1 else values)
            return -0.5 * (residuals**2).sum(axis=-1) / self.noise**2 - constant

        return of


def simulated(name, t, truth, noise, box):
    y = formulas(np)[name](t, truth) + np.random.default_rng(0).normal(0, noise, len(t))
    return Hard(name, t, y, noise, *np.array(box, float).T)


LINES = np.array([(1 + 0.3 * np.sin(k), k + 0.5, 0.12) for k in range(20)]).ravel()
LINE_BOXES = [each for k in range(20) for each in [(0, 3), (k, k + 1), (0.02, 0.5)]]
PROBLEMS = [
    simulated("square", np.linspace(0, 1, 50), [1.2, 0.3], 0.1, [(-3, 3), (-3, 3)]),
    simulated("peaks", np.linspace(0, 10, 100), [1, 3, 0.6, 7], 0.05, [(0, 3), (0, 10)] * 2),
    simulated("fringe", 0.25 * np.arange(60), [1, 0.1, 1.1], 0.05, [(0, 2), (0, 1), (0, 6)]),
    # The function and the grid of NIST's Lanczos problems.
    simulated(
        "exponentials",
        0.05 * np.arange(24),
        [0.0951, 1, 0.8607, 3, 1.5576, 5],
        3e-5,
        [(0, 10), (0, 2), (0, 10), (2, 4), (0, 10), (4, 20)],
    ),
    simulated("lorentzians", np.linspace(0, 20, 600), LINES, 0.03, LINE_BOXES),
]
