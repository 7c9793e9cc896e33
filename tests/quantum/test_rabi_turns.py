"""A Rabi reports the signal's first turn, and a smoothed curve gives a second opinion of it."""

import numpy as np
import pytest
from rabi_mishaps import MISHAPS, swing

import eigencal as ec
from eigencal.quantum.analyses.rabi.first_turn import first_turn

U = np.linspace(0, 6, 91)
NOISE = np.random.default_rng(0).normal(0, 0.015, len(U))


def doubts(summary):
    return [each["text"] for each in summary["notices"] if each["code"] == "doubtful-turn"]


def assert_found(summary, name, value):
    found = summary["parameters"][name]
    assert abs(found["median"] - value) < 3.5 * found["sd"] < 0.12 * value


@pytest.mark.parametrize(
    "name", ["Rabi through a dead zone", "strongly compressed Rabi", "Rabi of negative amplitudes"]
)
def test_the_first_turn_is_found(name):
    record = MISHAPS[name](np.random.default_rng(1))
    summary = record.fit().summary()
    assert summary["verdict"] == "good"
    assert_found(summary, "pi_amplitude", record.truth["pi_amplitude"])


@pytest.mark.parametrize("onset", [-0.75, -0.5, 0.45, 1.0, 2.0])
@pytest.mark.parametrize("sign", [1, -1])
def test_an_early_start_or_a_dead_time(onset, sign):
    y = sign * swing(np.maximum(U - onset, 0)) + NOISE
    summary = ec.fit(U, y, "rabi-time", seed=1).summary()
    assert summary["verdict"] == "good"
    assert_found(summary, "pi_time", 1 + onset)


def test_a_turn_that_may_be_rest_is_warned_of_and_a_prior_settles_it():
    y = 3 + swing(U + 0.7) + NOISE
    summary = ec.fit(U, y, "rabi", seed=1).summary()
    assert_found(summary, "pi_amplitude", 1.3)
    assert "first turns near 0.3" in doubts(summary)[0] and " in rows 1" in doubts(summary)[0]
    priors = {"pi_amplitude": ec.Uniform(0.1, 0.6)}
    summary = ec.fit(U, y, "rabi", priors=priors, seed=1).summary()
    assert_found(summary, "pi_amplitude", 0.3)
    assert not doubts(summary)


def test_a_population_rests_at_its_least():
    y = np.random.default_rng(0).binomial(1000, 0.03 + 0.9 * swing(U + 0.7)) / 1000
    assert_found(ec.fit(U, y, "rabi", shots=1000, seed=1).summary(), "pi_amplitude", 0.3)


def test_a_fit_that_is_held_off_the_turn_is_warned_of():
    priors = {"pi_time": ec.Uniform(1.04, 1.05)}
    (text,) = doubts(ec.fit(U, swing(U) + NOISE, "rabi-time", priors=priors, seed=1).summary())
    assert "before the fitted curve" in text


def test_the_smoothed_turn_has_the_error_that_it_states():
    rng, clean = np.random.default_rng(0), swing(U - 0.03)
    turns = [first_turn(U, clean + rng.normal(0, 0.03, len(U)), clean) for _ in range(300)]
    assert np.mean([each.place for each in turns]) == pytest.approx(1.03, abs=0.005)
    errors = [(each.place - each.fitted_place) / each.sd for each in turns]
    assert np.std(errors) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("shots", [1, 5, 1000])
def test_noise_is_no_turn(shots):
    rng, u = np.random.default_rng(0), np.linspace(0, 3, 400)
    for _ in range(30):
        assert not first_turn(u, rng.binomial(shots, u / 3) / shots, u / 3)
        turn = first_turn(u, rng.binomial(shots, swing(u)) / shots, swing(u))
        assert turn.is_peak and turn.place == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize(
    ("file", "protocol", "name", "value"),
    [
        ("mishaps/early_rabi.csv", "rabi-time", "pi_time", 0.0182),
        ("mishaps/late_rabi.csv", "rabi-time", "pi_time", 4.63),
        ("tergite/rabi_q12.csv", "rabi", "pi_amplitude", 0.39),
    ],
)
def test_files(shared, file, protocol, name, value):
    summary = ec.fit(ec.read(shared / "data" / file)[0], protocol, seed=1).summary()
    assert_found(summary, name, value)
    assert not doubts(summary)


@pytest.mark.parametrize(("protocol", "name"), [("rabi", "pi_amplitude"), ("rabi-time", "pi_time")])
@pytest.mark.parametrize("sweep", [np.linspace(0, 1.6, 5), np.linspace(0.7, 1.3, 4)])
def test_a_few_distinct_points_suffice(protocol, name, sweep):
    y = np.random.default_rng(0).binomial(1000, 0.03 + 0.9 * swing(sweep)) / 1000
    assert_found(ec.fit(sweep, y, protocol, shots=1000, seed=1).summary(), name, 1.0)
