"""Each shape and sweep on one simulated record. The benchmark counts coverage over 200."""

import numpy as np
import pytest
from shapes import FOREIGN, SHAPES

import eigencal as ec

T = np.linspace(0, 60, 80)
DECAY = 0.1 + 0.8 * np.exp(-T / 15) + np.random.default_rng(0).normal(0, 0.01, 80)


def codes(summary):
    return [each["code"] for each in summary["notices"] if each["level"] == "warning"]


def misses(record, summary):
    found = summary["parameters"]
    return [k for k, v in record.truth.items() if abs(found[k]["mean"] - v) > 3.5 * found[k]["sd"]]


@pytest.mark.parametrize("name", SHAPES)
def test_the_truth_is_found(name):
    record = SHAPES[name](np.random.default_rng(1))
    summary = record.fit().summary()
    assert summary["converged"] and not misses(record, summary)


@pytest.mark.parametrize("name", ["power-law T1", "clipping Rabi"])
def test_a_shape_that_is_not_built_in_is_warned_of(name):
    assert "unknown-shape" in codes(FOREIGN[name](np.random.default_rng(4)).fit().summary())


@pytest.mark.parametrize(
    ("name", "part", "shape"),
    [
        ("exponential T1", "envelope", "exponential"),
        ("three lines", "lines", "three"),
        ("relaxing baseline", "baseline", "relaxing"),
        ("folded Rabi", "readout", "magnitude"),
    ],
)
def test_the_true_shape_is_favoured(name, part, shape):
    assert SHAPES[name](np.random.default_rng(1)).fit().summary()["shapes"][part][shape] > 0.8


def test_a_stated_shape_is_the_only_one():
    summary = ec.fit(T, DECAY, "t1", shape="gaussian", seed=1).summary()
    assert summary["shapes"] == {"envelope": {"gaussian": 1.0}}


def test_seconds_need_their_unit():
    stated, unstated = (
        ec.fit(T * 1e-6, DECAY, "t1", unit=u, seed=1).summary() for u in ("s", None)
    )
    assert stated["parameters"]["t1_1"]["median"] == pytest.approx(15, rel=0.05)
    assert (codes(stated), codes(unstated)) == ([], ["time-unit"])


def test_a_stated_prior_replaces_the_one_from_the_data():
    fit = ec.fit(T, DECAY, "t1", priors={"t1_1": ec.Normal(15.3, 0.01)}, seed=1)
    assert fit.draws["t1_1"].std() == pytest.approx(0.01, rel=0.1)
    with pytest.raises(ec.InputError, match="t1_1"):
        ec.fit(T, DECAY, "t1", priors={"t1": ec.Normal(15, 1)})


@pytest.mark.parametrize("peak", [1.3, 2.5])
def test_a_sweep_that_ends_before_the_peak_gives_a_bound(peak):
    x = np.linspace(0, 1, 80)
    y = np.sin(np.pi * x / (2 * peak)) ** 2 + np.random.default_rng(0).normal(0, 0.01, 80)
    summary = ec.fit(x, y, "rabi", seed=1).summary()
    found = summary["parameters"]["pi_amplitude"]
    assert summary["converged"] and "short-record" in codes(summary)
    assert 1 < found["low"] < peak < found["high"]


def test_a_short_pulse_that_does_not_decay_raises_no_alarm():
    t = np.linspace(0, 16, 80)
    y = np.sin(np.pi * t / 10) ** 2 + np.random.default_rng(0).normal(0, 0.01, 80)
    summary = ec.fit(t, y, "rabi-time", unit="ns", seed=1).summary()
    assert summary["parameters"]["pi_time"]["median"] == pytest.approx(0.005, rel=0.01)
    assert codes(summary) == []


def test_a_long_clean_ramsey_with_no_shots_stated_raises_no_alarm():
    t = np.linspace(0, 40, 3000)
    population = 0.5 + 0.49 * np.exp(-t / 30) * np.cos(2 * np.pi * 0.3 * t)
    summary = ec.fit(
        t, np.random.default_rng(0).binomial(200, population) / 200, "ramsey", seed=1
    ).summary()
    assert codes(summary) == []
    assert summary["parameters"]["ramsey.shot_share"]["low"] > 0.7
