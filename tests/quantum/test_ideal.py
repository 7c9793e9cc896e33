"""The formulas of ideal pulses, in Python and in C++, against each other and what they mean."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from eigencal.models.draws import Simulator
from eigencal.quantum.analyses.decay import Decay
from eigencal.quantum.analyses.fringe import Fringe
from eigencal.quantum.analyses.rabi import Rabi
from eigencal.quantum.analyses.ramsey import Ramsey

T = np.linspace(0, 12, 61)  # No register's width divides it.
between = st.floats
STRETCHES = st.sampled_from([1.0, 2.0]) | between(0.5, 3)
ENVELOPES = st.fixed_dictionaries(
    {
        "lifetime": between(2, 50),
        "stretch": STRETCHES,
        "fast_share": st.just(0.0) | between(0.01, 0.7),
        "fast_ratio": between(2.5, 25),
    }
)


def signal(kind, t, rows=1, **numbers):
    """The kernel's, which the formula must match, alone and for many sets at once."""
    arguments, found = {each: {each: 1.0} for each in numbers}, []
    for each in (kind, type("InPython", (kind,), {"kernel": None})):
        model = each(name="x", arguments=arguments)
        simulator = Simulator(model, np.array(t, float), list(numbers), rows, "x")
        thetas = np.array([list(numbers.values())] * 4, float)
        found.append(simulator(thetas)[-1].reshape(rows, -1).squeeze())
    assert simulator.broadcasts(thetas)
    np.testing.assert_allclose(*found, atol=1e-7)
    return found[0]


def envelope(t, lifetime, stretch=1.0, fast_share=0.0, fast_ratio=5.0):
    def two_rates(u):
        return (1 - fast_share) * np.exp(-u) + fast_share * np.exp(-fast_ratio * u)

    scale = brentq(lambda u: two_rates(u) - np.exp(-1), 0, 2, xtol=1e-14)
    return two_rates(scale * (np.abs(t) / lifetime) ** stretch)


@given(ENVELOPES)
def test_every_envelope_falls_to_1_over_e_at_its_lifetime(shape):
    found = signal(Decay, [0, shape["lifetime"]], start=1, end=0, **shape)
    assert found == pytest.approx([1, np.exp(-1)], abs=1e-9)


@given(ENVELOPES, between(0, 2))
def test_a_decay_runs_from_its_start_to_its_limit(shape, origin):
    left = envelope(origin + T, **shape) / envelope(origin, **shape)
    found = signal(Decay, origin + T, origin=origin, start=0.9, end=0.2, **shape)
    assert found == pytest.approx(0.2 + 0.7 * left, abs=1e-9)


@given(ENVELOPES, between(0, 2))
def test_a_decay_with_a_span_reaches_its_end_there(shape, origin):
    left = envelope(origin + T, **shape)
    found = signal(Decay, origin + T, origin=origin, span=12, start=-3, end=5, **shape)
    assert found == pytest.approx(5 - 8 * (left - left[-1]) / (left[0] - left[-1]), abs=1e-8)


@pytest.mark.parametrize("count", range(1, 18))
def test_any_number_of_points_is_written_whole(count):
    found = signal(Decay, T[:count], lifetime=3, stretch=1.5, start=1, end=0)
    assert np.atleast_1d(found) == pytest.approx(envelope(T[:count], 3, 1.5), abs=1e-12)


def test_a_number_can_be_fixed_or_a_weighted_sum_of_two_parameters():
    arguments = {"lifetime": {"a": 0.5, "b": -2.0}, "start": 2.0}
    simulator = Simulator(Decay(name="x", arguments=arguments), T, ["b", "other", "a"], 1, "x")
    assert simulator(np.array([[1.0, np.nan, 10.0]]))[0] == pytest.approx(2 * np.exp(-T / 3))


@given(ENVELOPES, between(0, 2), between(0, 3))
def test_a_fringe_and_the_rows_that_the_filter_turns(shape, origin, frequency):
    size = envelope(origin + T, **shape) / envelope(origin, **shape)
    cos, sin = np.cos(2 * np.pi * frequency * T), np.sin(2 * np.pi * frequency * T)
    wave, quarter_turn_on = size * (0.3 * cos - 0.2 * sin), size * (-0.3 * sin - 0.2 * cos)
    numbers = {"origin": origin, "frequency": frequency, "cosine": 0.3, "sine": -0.2, "offset": 0.5}
    found = signal(Fringe, origin + T, rows=3, **numbers, **shape)
    assert found == pytest.approx(np.array([0.5 + wave, wave, quarter_turn_on]), abs=1e-9)


@given(ENVELOPES, between(0, 0.1), between(0, 0.3), between(-1, 1))
def test_a_fringe_with_a_span_runs_between_its_two_readings(shape, frequency, stray, sine):
    numbers = {"frequency": frequency, "sine": sine, "stray_share": stray, "stray_line": 0.7}
    found = signal(Fringe, T, rows=3, span=12, start=0.9, end=0.4, **numbers, **shape)[0]
    assert found[[0, -1]] == pytest.approx([0.9, 0.4])


@given(between(13, 40), between(-0.5, 0.5), between(20, 200))
def test_an_anchored_rabi_runs_between_its_two_readings(peak, phase, lifetime):
    numbers = {"peak": peak, "phase": phase, "lifetime": lifetime, "cubic": -0.1}
    found = signal(Rabi, T, reach=12, level=0.7, amplitude=0.3, is_anchored=1, **numbers)
    assert found[[0, -1]] == pytest.approx([0.1, 0.7])


def lines(shares, lag):
    """Each by its distance from 0.8 MHz. All are in phase a time `lag` before the first delay."""
    phases = {gap: 2 * np.pi * (0.8 * T + gap * (T + lag)) for gap in shares}
    return sum(shares[gap] * (0.3 * np.cos(p) + 0.1 * np.sin(p)) for gap, p in phases.items())


@given(between(0.01, 0.7), between(0.05, 0.95), between(-0.2, 0.2))
def test_two_lines_beat(gap, weight, lag):
    numbers = {"dispersion": gap, "weight": weight, "lag": lag}
    found = signal(Fringe, T, frequency=0.8, cosine=0.3, sine=0.1, **numbers)
    assert found == pytest.approx(lines({-gap: weight, gap: 1 - weight}, lag), abs=1e-9)


@given(between(0.01, 0.7), between(0.05, 0.95), between(0.1, 0.7), between(-0.2, 0.2))
def test_three_lines_beat(gap, weight, middle, lag):
    numbers = {"splitting": gap, "weight": weight, "middle": middle, "lag": lag}
    found = signal(Fringe, T, frequency=0.8, cosine=0.3, sine=0.1, **numbers)
    shares = {-gap: (1 - middle) * weight, 0: middle, gap: (1 - middle) * (1 - weight)}
    assert found == pytest.approx(lines(shares, lag), abs=1e-9)


@given(between(-1, 1), between(0.4, 36))
def test_the_baseline_relaxes_and_is_no_part_of_the_fringe(baseline, time):
    numbers = {"origin": 1, "frequency": 0.8, "cosine": 0.3, "lifetime": 5}
    flat = signal(Fringe, 1 + T, rows=3, **numbers)
    change = signal(Fringe, 1 + T, rows=3, baseline=baseline, baseline_time=time, **numbers) - flat
    assert change[0] == pytest.approx(baseline * (1 - np.exp(-T / time)), abs=1e-12)
    assert not change[1:].any()


@given(between(1, 30), between(-0.8, 0.8), between(-0.2, 0.2), between(-0.05, 0.05))
def test_a_rabi_is_a_cosine_of_the_compressed_drive(peak, phase, cubic, quintic):
    reach = max(12, peak)

    def drive(x):
        return x / reach + cubic * (x / reach) ** 3 + quintic * (x / reach) ** 5

    x, numbers = T - 3, {"peak": peak, "phase": phase, "cubic": cubic, "quintic": quintic}
    angle = phase + (np.pi - phase) * drive(x) / drive(peak)
    found = signal(Rabi, x, reach=reach, level=0.9, amplitude=0.4, **numbers)
    assert found == pytest.approx(0.9 - 0.4 * (1 + np.cos(angle)), abs=1e-9)


@given(
    peak=between(0.2, 1.3),  # Past 1 it lies outside the sweep.
    phase=between(-0.6, 0.6),
    cubic=between(-0.15, 0.15),
    quintic=between(-0.03, 0.03),
    lifetimes=st.just(np.inf) | between(1.5, 20),
    stretch=STRETCHES,
    floor=st.just(-1.0) | between(0, 0.5),
    sign=st.sampled_from([1, -1]),
)
def test_a_rabis_first_peak_lies_at_peak(
    peak, phase, cubic, quintic, lifetimes, stretch, floor, sign
):
    x = peak * np.linspace(0.5, 1.5, 1001)
    shape = {"phase": phase, "cubic": cubic, "quintic": quintic, "floor": floor}
    shape |= {"lifetime": lifetimes * peak, "stretch": stretch}
    found = signal(Rabi, sign * x, reach=sign, peak=peak, level=0.9, amplitude=0.4, **shape)
    assert found.argmax() == 500
    assert found[500] == pytest.approx(np.hypot(0.9, max(floor, 0)), abs=1e-9)


@given(between(-0.7, 0.6), between(0, 3), st.just(np.inf) | between(1.5, 20), STRETCHES)
def test_a_rabi_waits_for_its_onset_and_saturates(onset, saturation, lifetime, stretch):
    x, numbers = np.linspace(-2, 2, 401), {"reach": 2, "level": 0.9, "amplitude": 0.4, "peak": 0.8}
    numbers |= {"onset": onset, "saturation": saturation}
    drive = np.sin(np.arctan(saturation * np.maximum(np.abs(x) - onset, 0) / (2 - onset)))
    if saturation > 1e-3:
        ideal = 0.5 - 0.4 * np.cos(np.pi * drive / drive[280])
        assert signal(Rabi, x, **numbers) == pytest.approx(ideal, abs=1e-9)
    damped = signal(Rabi, x, lifetime=lifetime, stretch=stretch, **numbers)
    assert damped[200:300].argmax() == 80 and damped[280] == pytest.approx(0.9)


def test_a_rabis_swing_decays_with_the_envelope():
    numbers = {"reach": 12, "peak": 1.1, "level": 1, "amplitude": 0.5}
    t = np.linspace(0, 12, 24001)
    found = signal(Rabi, t, lifetime=6, stretch=2, **numbers)
    middle = found[0] + 0.5
    swing = np.abs(found - middle) / (0.5 * envelope(t, 6, 2))
    assert [each.max() for each in np.array_split(swing, 8)] == pytest.approx([1] * 8, abs=1e-5)


@given(between(0, 0.5))
def test_a_magnitude_folds_where_the_signal_changes_sign(floor):
    numbers = {"reach": 12, "peak": 4, "level": 0.5, "amplitude": 0.4}
    linear = 0.1 - 0.4 * np.cos(np.pi * T / 4)
    assert signal(Rabi, T, floor=floor, **numbers) == pytest.approx(np.hypot(linear, floor))


@pytest.mark.parametrize("first", [0.0, 0.37])
def test_a_long_even_grid_gives_what_its_points_give_in_any_order(first):
    """On an even grid each point follows from an earlier one, and rounding must not add up."""
    t, order = np.linspace(first, 900, 20_001), np.random.default_rng(0).permutation(20_001)
    arguments = {"lifetime": 300.0, "frequency": 1.3, "cosine": 0.4, "sine": 0.1, "origin": first}
    arguments |= {
        "dispersion": 0.02,
        "weight": 0.3,
        "lag": 0.1,
        "stray_share": 0.1,
        "stray_line": 3.0,
    }
    model = Ramsey(name="x", arguments=arguments)
    even, shuffled = (Simulator(model, x, ["a"], 3, "x")(np.zeros((1, 1))) for x in (t, t[order]))
    np.testing.assert_allclose(even.reshape(3, -1)[:, order], shuffled.reshape(3, -1), atol=1e-11)
