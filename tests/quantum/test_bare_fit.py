"""Fits with no priors, of simulated records, and the mistakes that fitting tools make on them."""

import numpy as np
import pytest
from scipy.optimize import curve_fit
from simulated import assert_recovers

import eigencal as ec
from eigencal.core.record import Record
from eigencal.quantum.analyses.ramsey import RamseyAnalysis

T = np.linspace(0, 20, 161)


def noise(size=0.02, seed=0, points=161):
    return size * np.random.default_rng(seed).standard_normal(points)


def fringe(t, detuning=0.7, lifetime=9.0, phase=1.0, scale=0.4, offset=0.5):
    return offset + scale * np.exp(-t / lifetime) * np.cos(2 * np.pi * detuning * t + phase)


def fit(x, y, protocol="ramsey", **options):
    return ec.fit(x, y, protocol, seed=1, **options)


def warnings(result):
    return " ".join(result.summary()["warnings"])


@pytest.fixture(scope="module")
def plain():
    return fit(T, fringe(T) + noise(), drive=5000)


def test_a_plain_fringe_is_as_least_squares_finds_it(plain):
    assert_recovers(plain, {"detuning": 0.7, "t2star_1": 9})
    assert "charge_dispersion" not in plain.draws
    covariance = curve_fit(fringe, T, fringe(T) + noise(), [0.7, 9, 1, 0.4, 0.5])[1]
    for name, sd in zip(["detuning", "t2star_1"], np.sqrt(covariance.diagonal()), strict=False):
        assert 0.9 < plain.draws[name].std() / sd < 1.6
    assert plain.summary()["priors"]["detuning"] == {
        "distribution": "Uniform",
        "low": 0,
        "high": 4,
    }


def test_both_candidate_frequencies_are_reported(plain):
    assert_recovers(plain, {"f01_if_below": 4999.3, "f01_if_above": 5000.7})
    (warning,) = plain.summary()["warnings"]
    assert "not its sign" in warning and "4999." in warning and "5000." in warning


@pytest.mark.parametrize(("scale", "shift", "stretch"), [(1e-9, 0, 1), (-3e4, 1e7, 1), (1, 0, 1e3)])
def test_the_answer_does_not_depend_on_scales(plain, scale, shift, stretch):
    scaled = fit(stretch * T, shift + scale * (fringe(T) + noise())).extend(750)
    plain = plain.extend(750)
    for name, power in (("detuning", 1), ("t2star_1", -1)):
        ours, theirs = plain.draws[name], scaled.draws[name] * stretch**power
        assert theirs.mean() == pytest.approx(ours.mean(), abs=0.15 * ours.std())
        assert theirs.std() == pytest.approx(ours.std(), rel=0.2)


@pytest.mark.parametrize("dispersion", [0.02, 0.11, 0.4])
def test_beating_is_found_on_an_uneven_grid(dispersion):
    t = np.sort(np.random.default_rng(1).uniform(0, 20, 161))
    y = (fringe(t, 0.7 - dispersion, 20) + fringe(t, 0.7 + dispersion, 20)) / 2 + noise(0.01)
    truth = {"detuning": 0.7, "charge_dispersion": dispersion, "t2star_2": 20}
    assert_recovers(fit(t, y, transition=1), truth)


@pytest.mark.parametrize("seed", range(3))
def test_neither_drift_nor_a_gaussian_decay_is_taken_for_beating(seed):
    drift = np.cumsum(noise(0.001, seed + 10))
    for y in (
        fringe(T, 0.7 + drift),
        0.5 + (fringe(T, lifetime=50) - 0.5) * np.exp(-((T / 8) ** 2)),
    ):
        problem = RamseyAnalysis(Record(T, y + noise(seed=seed))).problem()
        assert "detuning" in problem.priors


@pytest.mark.parametrize(("protocol", "name"), [("t1", "t1_1"), ("echo", "t2echo_1")])
def test_a_decay_in_i_and_q_with_calibration_points(protocol, name, tmp_path):
    x, population = np.r_[T, 21, 22], np.r_[0.5 + 0.5 * np.exp(-T / 5), 0, 1]
    y = 3 - 2j + np.exp(2j) * population + noise(points=163) + 1j * noise(seed=1, points=163)
    result = fit(x, y, protocol, calibration_points=2)
    assert_recovers(result, {name: 5})
    assert warnings(result) == ""
    left_in = fit(x, y, protocol)
    assert_recovers(left_in, {name: 5})
    assert "rows 162, 163" in warnings(left_in) and "calibration points" in warnings(left_in)
    result.save(tmp_path / "fit.nc")
    assert ec.load(tmp_path / "fit.nc").predict(T[:5]).mean == pytest.approx(
        result.predict(T[:5]).mean
    )


def test_rabi():
    amplitudes = np.linspace(-1, 1, 41)
    y = np.sin(np.pi * amplitudes / (2 * 0.37)) ** 2 + noise(points=41)
    assert_recovers(fit(amplitudes, y, "rabi"), {"pi_amplitude": 0.37})


def test_a_fringe_past_the_sampling_limit_warns_of_aliases():
    assert "alias" in warnings(fit(T, fringe(T, 5.0) + noise()))


def test_less_than_one_period():
    result = fit(T[::4], (fringe(T, 0.015, 40) + noise())[::4])
    assert "less than one period" in warnings(result)
    assert result.draws["detuning"].std() > 0.001


@pytest.mark.parametrize("seed", range(2))
def test_no_fringe(seed):
    result = fit(T[:60], noise(seed=seed, points=60))
    assert "No fringe" in warnings(result)
    assert result.draws["detuning"].std() > 0.5


def test_a_decay_much_longer_than_the_record_gives_a_bound():
    result = fit(T, np.exp(-T / 500) + noise(0.005), "t1")
    assert "much longer than the record" in warnings(result)
    low, high = np.quantile(result.draws["t1_1"], [0.025, 0.975])
    assert low < 500 < high and high > 10 * low


def test_neither_a_tiny_stated_error_nor_an_overflow_takes_over():
    y, errors = np.exp(-T / 5) + noise(), np.full(161, 0.02)
    clean = fit(T, y, "t1", errors=errors).draws["t1_1"]
    y[40] += 0.06
    y[90], y[91], errors[40] = 9.9e37, np.nan, 1e-9
    result = fit(T, y, "t1", errors=errors)
    assert result.draws["t1_1"].mean() == pytest.approx(clean.mean(), abs=clean.std())
    assert "outliers in row" in warnings(result) and "Left out row 92" in warnings(result)


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        ((T, T[:-1], "t1"), {}, "one length"),
        ((T, T, "cpmg"), {}, "protocol"),
        ((-T, T, "t1"), {}, "negative"),
        ((T, 0 * T, "t1"), {}, "constant"),
        ((T, T + np.inf, "t1"), {}, "finite"),
        ((T, T, "t1"), {"calibration_points": 158}, "fewer than"),
        ((T, T, "t1"), {"shots": 100}, "population"),
        ((T, T, "t1"), {"drive": 5000}, "Ramsey"),
    ],
)
def test_bad_input(arguments, options, cause):
    with pytest.raises(ec.InputError, match=cause):
        ec.fit(*arguments, **options)
