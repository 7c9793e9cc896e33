"""Fringes with a gap in their times, against quadrature. All data are simulated."""

import numpy as np
import pytest

import eigencal as ec
from eigencal.problem.problem import Problem
from eigencal.search.minima import find_minima

BURST, NOISE = np.linspace(0, 1, 20), 0.1
PRIORS = {"a": ec.Normal(0, 1), "f": ec.Uniform(0.5, 3)}
TIMES = {
    "two far points": np.r_[np.linspace(0, 2, 40), 300, 301.3],
    "two bursts": np.r_[BURST, 50 + BURST],
    "three bursts": np.r_[BURST, 37 + BURST, 100 + BURST],
}


def fringe(t, a, f):
    return a * np.cos(2 * np.pi * f * t)


def observed(t, seed):
    rng = np.random.default_rng(seed)
    y = fringe(t, 0.6, rng.uniform(1, 2)) + NOISE * rng.standard_normal(len(t))
    return y, ec.Experiment(fringe, t, y, noise=NOISE)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("name", TIMES)
def test_every_tooth_has_its_share(name, seed):
    t, grid = TIMES[name], np.linspace(0.5, 3, 100_001)
    y, experiment = observed(t, seed)
    shapes = fringe(t, 1, grid[:, None]) / NOISE  # The amplitude integrates out exactly.
    precision, pull = np.square(shapes).sum(axis=1) + 1, shapes @ y / NOISE
    log_density = (pull**2 / precision - np.log(precision)) / 2
    exact = np.cumsum(np.exp(log_density - log_density.max()))
    draws = np.sort(ec.calibrate(experiment, PRIORS, seed=seed, threads=1).draws["f"].ravel())
    found = np.searchsorted(draws, grid + (grid[1] - grid[0]) / 2) / len(draws)
    assert np.abs(found - exact / exact[-1]).max() < 0.08  # Kolmogorov's 1% point for 400 draws.


def test_teeth_are_told_apart_where_the_far_point_is_on_a_crest():
    t = np.r_[np.linspace(0, 2, 40), 200]
    y = fringe(t, 0.6, 1.5) + NOISE * np.random.default_rng(0).standard_normal(len(t))
    y[-1] = 0.7  # Beyond the amplitude, so that every whole number of cycles is a minimum.
    problem = Problem(ec.Experiment(fringe, t, y, noise=NOISE), PRIORS)
    with np.errstate(all="ignore"):
        minima, _ = find_minima(problem, np.random.default_rng(0))
    cycles = np.sort([200 * each.coordinates[1] for each in minima])
    assert len(cycles) > 3
    np.testing.assert_allclose(np.diff(cycles), 1, atol=0.1)


def test_more_teeth_than_can_be_listed_are_warned_of():
    _, experiment = observed(np.r_[BURST, 5000 + BURST], 0)
    assert any(
        "than the search can list" in each for each in ec.laplace(experiment, PRIORS).warnings
    )
