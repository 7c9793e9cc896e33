import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mishaps import MENDED, MISHAPS, missed
from ramsey_mishaps import chirped
from scipy.optimize import curve_fit
from shapes import FOREIGN

import eigencal as ec
from eigencal.core.record import Record
from eigencal.quantum.analyses.quadratures import projected
from eigencal.quantum.device.departures import strongest_departure
from eigencal.quantum.device.repeats import without_repeats

T = np.linspace(0, 60, 61)
NOISE = np.random.default_rng(0).normal(0, 0.01, 61)
DECAY = 0.1 + 0.8 * np.exp(-T / 15)


def warnings_of(summary):
    return {k["code"]: k["text"] for k in summary["notices"] if k["level"] == "warning"}


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("clipped Rabi", "stuck-readings"),
        ("stuck T1", "stuck-readings"),
        ("aborted T1", "stuck-readings"),
        ("stepped T1", "unknown-shape"),
        ("stepped line", "unknown-shape"),
        ("sloping line", "unknown-shape"),
        ("magnitude T1", "unknown-shape"),
        ("late start T1", "unknown-shape"),
        ("turning Ramsey", "off-line"),
        ("counted T1", "uneven-noise"),
    ],
)
def test_a_mishap_is_warned_of(name, code):
    assert code in warnings_of(MISHAPS[name](np.random.default_rng(1)).fit().summary())


@pytest.mark.parametrize("name", MENDED)
def test_common_physics_is_got_right(name):
    record = MENDED[name](np.random.default_rng(2))
    summary = record.fit().summary()
    assert (summary["verdict"], missed(record, summary)) == ("good", [])


def test_a_frequency_that_settles_is_in_doubt():
    entries = (summary := chirped(np.random.default_rng(1)).fit().summary())["parameters"]
    assert list(warnings_of(summary)) == ["slow-drift"]
    assert (entries["detuning"]["verdict"], entries["t2star_1"]["verdict"]) == ("check", "good")


def test_a_step_is_placed_and_sized():
    text = warnings_of(ec.fit(T, DECAY + NOISE + 0.12 * (T >= 40), "t1", seed=1).summary())
    size = re.search(r"rows 41-61 were shifted up by about (\d+)%", text["unknown-shape"])
    assert int(size[1]) == pytest.approx(16, abs=4)


def test_a_run_of_equal_readings_is_left_out():
    summary = ec.fit(T, (DECAY + NOISE) * (T < 45), "t1", seed=1).summary()
    assert "rows 46-61 all hold the same" in warnings_of(summary)["stuck-readings"]
    assert summary["parameters"]["t1_1"]["low"] < 15 < summary["parameters"]["t1_1"]["high"]


def test_noise_that_is_larger_along_one_axis_is_on_the_line():
    generator = np.random.default_rng(0)
    for noise in generator.normal(0, 0.02, (20, 61, 2)) @ [3, 0.5j]:
        assert not projected(Record(T, 2j + DECAY + noise * np.exp(0.8j)), False).notices


def test_a_population_that_is_cut_at_zero_is_not_stuck():
    assert not without_repeats(Record(T, np.maximum(np.exp(-T / 5) + 2 * NOISE, 0)), 4).notices


def test_a_decay_whose_counts_soon_die_out_is_a_signal():
    y = np.random.default_rng(0).binomial(100, np.exp(-T / 4)) / 100
    fit = ec.fit(T, y, "t1", errors=np.sqrt(y * (1 - y) / 100), seed=1)
    assert fit.verdict == "good" and np.median(fit.draws["t1_1"]) == pytest.approx(4, rel=0.12)


def test_a_slight_curve_of_the_phase_is_seen():
    t = np.linspace(0, 60, 121)
    turns = 0.22 * t - 0.1 * np.expm1(-t / 12)
    y = np.exp(-t / 25) * np.cos(2 * np.pi * turns) + np.random.default_rng(0).normal(0, 0.03, 121)
    assert "slow-drift" in warnings_of(ec.fit(t, y, "ramsey", seed=1).summary())


def test_a_slight_overshoot_is_read_both_ways():
    record = FOREIGN["exponential times Gaussian echo"](np.random.default_rng(1047))
    assert "overshoots slightly" in warnings_of(record.fit().summary())["unknown-shape"]


def test_a_transmon_is_warned_of_equal_readings_and_keeps_them():
    experiment = ec.quantum.experiment(ec.quantum.T1(0, 5000, 0.02), T, (DECAY + NOISE) * (T < 45))
    record = experiment.noise_model.record
    assert (len(record), [each.code for each in record.notices]) == (61, ["stuck-readings"])


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from([1, 5, 20, 100, 1000]), st.floats(2, 30))
def test_counts_may_repeat_and_may_die_out(seed, shots, lifetime):
    y = np.random.default_rng(seed).binomial(shots, np.exp(-T / lifetime)) / shots
    assert not without_repeats(Record(T, y), 4).notices


@pytest.mark.parametrize("digits", [2, 3, 6, 17])
@pytest.mark.parametrize("curve", [np.exp(-T / 3), np.exp(-(T**2) / 30), np.cos(np.pi * T / 5)])
def test_a_curve_without_noise_may_repeat(curve, digits):
    assert not without_repeats(Record(T, np.round(0.5 + 0.4 * curve, digits)), 4).notices


def test_a_narrow_line_in_i_and_q_is_no_stray():
    y = 3 + 1j + NOISE + 1j * NOISE[::-1] + 0.25 * np.exp(0.7j) * (np.abs(T - 30.5) < 1)
    found = projected(Record(T, y), False)
    assert not found.notices and np.ptp(found.y) == pytest.approx(0.27, abs=0.04)


def test_white_noise_seldom_departs():
    generator, moves = np.random.default_rng(0), np.array([T / 30, np.ones(61), np.exp(-T / 15)])
    found = [
        strongest_departure(k, moves, 3, np.ones(61), [], 0)
        for k in generator.normal(size=(1500, 61))
    ]
    assert 0.005 < np.mean([each is not None for each in found]) < 0.035


def test_a_departure_is_what_least_squares_gives():
    weights = 1 + T / 60
    moves, step = np.array([np.ones(61), np.exp(-T / 15)]) * weights, (T >= 40) * weights
    residuals = 100 * NOISE + 6 * step
    found = strongest_departure(residuals, moves, 2, weights, [], 0)
    shift = np.linalg.lstsq(np.vstack([moves, step]).T, residuals, rcond=None)[0][-1]
    followed = np.linalg.lstsq(moves.T, shift * step, rcond=None)[0]
    np.testing.assert_allclose([found.shift, *found.followed], [shift, *followed])


def test_rows_with_many_shots_count_for_more():
    shots = np.where(np.arange(61) % 4, 100, 40_000)
    y = np.random.default_rng(0).binomial(shots, DECAY) / shots
    errors = np.sqrt(DECAY * (1 - DECAY) / shots)
    _, covariance = curve_fit(
        lambda t, time, a, b: a + b * np.exp(-t / time), T, y, [15, 0.1, 0.8], errors, True
    )
    for stated in ({"shots": shots}, {"errors": errors}):
        fit = ec.fit(T, y, "t1", shape="exponential", seed=1, **stated).extend(10_000)
        sd = fit.draws["t1_1"].std()
        assert 0.9 < sd / covariance[0, 0] ** 0.5 < 1.5


def test_a_few_points_need_their_errors():
    some = [0, 8, 25, 60]
    fit = ec.fit(T[some], (DECAY + NOISE)[some], "t1", seed=1)
    assert "too few to show their own noise" in str(fit) and fit.verdict != "good"


@pytest.mark.parametrize(("x", "y"), [(1, 1e300), (1, 1e-300), (1e200, 1), (1e-200, 1)])
def test_extreme_scales_are_refused_by_name(x, y):
    with pytest.raises(ec.InputError, match="too (large|small) to compute with"):
        ec.fit(T * x, (DECAY + NOISE) * y, "t1")


@pytest.mark.parametrize(("x", "y"), [(1e120, 1e-120), (1e-120, 1e74)])
def test_lesser_ones_change_nothing(x, y):
    draws = ec.fit(T * x, (DECAY + NOISE) * y, "t1", seed=1).draws["t1_1"]
    assert np.median(draws) / x == pytest.approx(15, rel=0.06)


@pytest.mark.parametrize(
    "name", ["clipped", "stuck", "magnitude", "turning_iq", "stepped", "aborted"]
)
def test_the_shared_mishaps_are_not_good(shared, name):
    fit = ec.fit(*ec.read(shared / "data" / "mishaps" / f"{name}_t1.csv"), "t1", seed=1)
    assert fit.verdict == "check"


@pytest.mark.parametrize(
    ("name", "truth"), [("stray_iq_t1", 20), ("zero_errors_t1", 15), ("slow_fringe_echo", 15.19)]
)
def test_the_shared_mishaps_that_have_an_answer(shared, name, truth):
    (record,) = ec.read(shared / "data" / "mishaps" / f"{name}.csv")
    fit = ec.fit(record, name.split("_")[-1], seed=1)
    draws = next(iter(fit.draws.values()))
    assert fit.verdict == "good" and abs(draws.mean() - truth) < 2.5 * draws.std()
