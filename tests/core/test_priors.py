"""Tabulated priors, in which a value can have a probability of its own."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import eigencal as ec
from eigencal.core.priors import Tabulated

# The values 1 and 2 are singled out.
PRIOR = Tabulated.of([0.5, 1, 1, 2, 2, 3], [1, 4, 2, 2, 1])
MASSES = np.array([0.1, 0.4, 0.2, 0.2, 0.1])


def pieces(x):
    return np.array([x < 1, x == 1, (x > 1) & (x < 2), x == 2, x > 2]).mean(axis=1)


def sampled(experiment):
    fit = ec.calibrate(
        experiment, {"x": PRIOR}, sampler=ec.samplers.Adaptive(min_draws=3000), seed=1
    )
    return fit.draws["x"].ravel()


def test_the_quantiles_have_the_masses():
    prior = PRIOR.in_coordinates()
    values = prior.value(prior.quantile((np.arange(1000) + 0.5) / 1000))
    assert pieces(values) == pytest.approx(MASSES)
    assert PRIOR.support == (0.5, 3)


@given(st.sampled_from([0.5, 1.0, 2.0, 3.0]) | st.floats(0.5, 3))
def test_a_value_comes_back_from_its_coordinate(value):
    prior = PRIOR.in_coordinates()
    assert prior.value(prior.coordinate(np.array(value))) == pytest.approx(value, abs=1e-9)


@pytest.mark.parametrize(
    ("prior", "value", "middle"),
    [(PRIOR, 1.0, 0.3), (PRIOR, 2.0, 0.8), (Tabulated.of([0, 0, 1], [3, 1]), 0.0, 0.375)],
)
def test_a_value_that_is_singled_out_takes_the_middle_of_its_range(prior, value, middle):
    assert prior.in_coordinates().coordinate(np.array(value)) == pytest.approx(middle)


def test_the_slope_is_the_density():
    slopes = PRIOR.in_coordinates().slope(np.array([0.7, 1.5, 2.5]))
    assert slopes == pytest.approx([0.2, 0.2, 0.1])


def test_data_that_say_nothing_leave_the_masses_as_they_were():
    draws = sampled(ec.Experiment(lambda t, theta: 0 * t, [0.0], [0.0], noise=1.0))
    assert pieces(draws) == pytest.approx(MASSES, abs=0.025)
    assert draws[(draws > 1) & (draws < 2)].mean() == pytest.approx(1.5, abs=0.03)


def test_data_weigh_each_piece_by_its_evidence():
    draws = sampled(ec.Experiment(lambda t, theta: theta[0] + 0 * t, [0.0], [1.6], noise=0.3))
    seen = stats.norm(1.6, 0.3)
    slabs = np.diff(seen.cdf([0.5, 1, 2, 3])) / [0.5, 1, 1]
    masses = MASSES * [slabs[0], seen.pdf(1), slabs[1], seen.pdf(2), slabs[2]]
    assert pieces(draws) == pytest.approx(masses / masses.sum(), abs=0.025)
