"""Simulators that stand for slow ones, with simulated records and wide priors."""

from typing import Any, NamedTuple

import numba
import numpy as np

import eigencal as ec


class Case(NamedTuple):
    simulator: Any
    t: np.ndarray
    truth: list
    ranges: list
    noise: float

    @property
    def priors(self):
        return {f"p{k}": ec.Uniform(*each) for k, each in enumerate(self.ranges)}

    def observed(self, seed=0):
        y = self.simulator(self.t, np.array(self.truth, float))
        return y + np.random.default_rng(seed).normal(0, self.noise, y.shape)

    def experiment(self, model=None, seed=0, **options):
        return ec.Experiment(model or self.simulator, self.t, self.observed(seed), **options)

    def table(self, runs, seed=0):
        from scipy.stats import qmc

        cube = qmc.LatinHypercube(len(self.truth), seed=seed).random(runs)
        thetas = qmc.scale(cube, *np.transpose(self.ranges))
        return thetas, np.array([self.simulator(self.t, each) for each in thetas])


def misses(fit, exact):
    """For each parameter, the mean's error and the sd, both in exact sds."""
    names = [name for name in exact.draws if "." not in name]
    sds = np.array([exact.draws[name].std() for name in names])
    errors = [fit.draws[name].mean() - exact.draws[name].mean() for name in names]
    return np.abs(errors) / sds, [fit.draws[name].std() for name in names] / sds


def rat43(t, p):
    return p[0] / (1 + np.exp(p[1] - p[2] * t)) ** (1 / p[3])


def two_decays(t, p):
    return p[0] * np.exp(-p[1] * t) + p[2] * np.exp(-p[3] * t)


def oscillator(t, p):
    return p[0] * np.exp(-p[1] * t) * np.cos(p[2] * t) + p[3]


def gauss1(t, p):
    peaks = p[2] * np.exp(-(((t - p[3]) / p[4]) ** 2)) + p[5] * np.exp(-(((t - p[6]) / p[7]) ** 2))
    return p[0] * np.exp(-p[1] * t) + peaks


@numba.njit
def _integrate(t, p, state, kind):
    """By the midpoint rule, with five steps between outputs."""
    found = np.empty((2, len(t)))
    for i in range(len(t)):
        found[:, i] = state[:2] if kind == 0 else state[1:3]
        for _ in range(5):
            step = (t[1] - t[0]) / 5
            state = state + step * _rates(state + step / 2 * _rates(state, p, kind), p, kind)
    return found


@numba.njit
def _rates(x, p, kind):
    if kind == 0:
        return np.array([x[0] * (p[0] - p[1] * x[1]), x[1] * (p[2] * x[0] - p[3]), 0.0])
    first, second = p[0] * x[0], p[1] * x[1] - p[2] * x[2]
    return np.array([-first, first - second - p[3] * x[1], second - p[4] * x[2] * x[2]])


def predators(t, p):
    return _integrate(t, p, np.array([2.0, 1.0, 0.0]), 0)


def reactions(t, p):
    return _integrate(t, p, np.array([4.0, p[5], p[6]]), 1) + p[7]


FOUR = {
    "two decays": Case(
        two_decays,
        np.linspace(0, 10, 60),
        [3, 2.5, 1.5, 0.3],
        [(0, 10), (1, 10), (0, 10), (0, 1)],
        0.02,
    ),
    "oscillator": Case(
        oscillator,
        np.linspace(0, 6, 60),
        [2, 0.4, 2.1, 0.5],
        [(0, 5), (0, 2), (0.5, 4), (-2, 2)],
        0.05,
    ),
    "Rat43": Case(
        rat43,
        np.linspace(1, 15, 40),
        [700, 5.3, 0.76, 1.3],
        [(300, 1500), (1, 15), (0.2, 2), (0.3, 4)],
        5.0,
    ),
    "predators": Case(
        predators,
        np.linspace(0, 7, 30),
        [1.1, 0.7, 0.5, 0.9],
        [(0.3, 2), (0.2, 2), (0.1, 1.5), (0.3, 2)],
        0.05,
    ),
}
EIGHT = {
    "Gauss1": Case(
        gauss1,
        np.linspace(1, 250, 120),
        [98.8, 0.0105, 100.5, 67.5, 23.1, 72, 179, 18.4],
        [(20, 200), (0, 0.04), (20, 200), (30, 110), (8, 50), (20, 200), (140, 220), (8, 50)],
        2.3,
    ),
    "reactions": Case(
        reactions,
        np.linspace(0, 12, 50),
        [1.2, 0.6, 0.2, 0.15, 0.1, 0.5, 0.3, 0.1],
        [(0.3, 4), (0.1, 2), (0, 1), (0, 0.6), (0.01, 0.5), (0, 2), (0, 2), (-1, 1)],
        0.005,
    ),
}
ROUGH = {
    "two modes": Case(
        lambda t, p: p[1] * np.exp(-(p[0] ** 2) * t) + p[2],
        np.linspace(0, 5, 40),
        [0.9, 2, 0.3],
        [(-2, 3), (0, 5), (-1, 1)],
        0.03,
    ),
    "a kink": Case(
        lambda t, p: p[1] * np.abs(t - p[0]) + p[2],
        np.linspace(0, 5, 21),
        [2.0, 1, 0.3],
        [(0, 5), (0, 3), (-1, 1)],
        0.1,
    ),
}
