"""Ramseys whose delays are nearly even, or crowded, or outlast the fringe. All simulated."""

import h5py
import numpy as np
import pytest
from ramsey_mishaps import MISHAPS
from simulated import assert_recovers

import eigencal as ec
from eigencal.quantum.analyses.spectrum import best_fitting_lines, near_rates

EVEN = 0.2 * np.arange(120)
SHORT_LAST = np.r_[EVEN, EVEN[-1] + 0.07]


def signal(t, frequency):
    wave = np.exp(-t / 8) * np.cos(2 * np.pi * frequency * t)
    return 0.5 + 0.45 * wave + np.random.default_rng(0).normal(0, 0.015, len(t))


def warnings(fit):
    return {e["code"]: e for e in fit.summary()["notices"] if e["level"] == "warning"}


@pytest.mark.parametrize("name", [each for each in MISHAPS if "chirp" not in each])
def test_the_truth_is_found(name):
    record = MISHAPS[name](np.random.default_rng(2))
    fit = record.fit()
    assert_recovers(fit, record.truth)
    assert not warnings(fit).keys() & {"alias", "several-modes", "rival-mode"}


def test_a_coarse_fringe_on_a_nearly_even_grid_doubts_only_the_frequencies():
    fit = ec.fit(SHORT_LAST, signal(SHORT_LAST, 1.7), "ramsey", drive=5000.0, seed=1)
    assert_recovers(fit, {"detuning": 1.7, "t2star_1": 8})
    (notice,) = warnings(fit).values()
    assert "steps of 0.2 us" in notice["text"]
    assert {"detuning", "f01_if_below"} <= set(notice["quantities"])
    assert fit.summary()["parameters"]["t2star_1"]["verdict"] == "good"


def test_one_row_does_not_choose_an_alias():
    t = np.r_[0.07, EVEN[1:]]
    fit = ec.fit(t, signal(t, 5.4), "ramsey", seed=1)
    assert_recovers(fit, {"detuning": 0.4})
    assert "at 5.4" in warnings(fit)["alias"]["text"]


def test_an_artificial_detuning_chooses_among_near_aliases():
    fit = ec.fit(SHORT_LAST, signal(SHORT_LAST, 4.2), "ramsey", detunings=4.0, seed=1)
    assert_recovers(fit, {"resonant_detuning": -0.2})


def test_random_delays_have_no_sampling_limit():
    t = np.sort(np.random.default_rng(1).uniform(0, 24, 120))
    fit = ec.fit(t, signal(t, 4.6), "ramsey", seed=1)
    assert_recovers(fit, {"detuning": 4.6})
    assert not warnings(fit) and not near_rates(t, 8.0, 15.0)


def test_several_detunings_on_a_nearly_even_grid():
    t, detunings = np.tile(SHORT_LAST, 2), np.repeat([-1.0, 1.0], len(SHORT_LAST))
    fit = ec.fit(t, signal(t, detunings - 0.3), "ramsey", detunings=detunings, seed=1)
    assert_recovers(fit, {"resonant_detuning": 0.3})
    assert not warnings(fit)


def test_the_best_fitting_line_gains_what_least_squares_does():
    t = np.repeat(np.random.default_rng(1).uniform(0, 10, 15), np.arange(1, 16) ** 2 // 4 + 1)
    y = signal(t, 0.43)
    (line,) = best_fitting_lines(t, y, (0.0, 3.0), np.array([8.0]), 1)
    wave = np.exp((2j * np.pi * line.frequency - 1 / 8) * t)
    left = np.linalg.lstsq(np.column_stack([wave.real, wave.imag, t**0]), y, rcond=None)[1][0]
    assert line.frequency == pytest.approx(0.43, abs=0.02)
    assert line.power == pytest.approx(len(y) * y.var() - left, rel=0.01)


def test_slow_lines_do_not_stand_in_for_the_baseline_of_a_short_fringe():
    t = 0.2 * np.arange(400)
    y = np.exp(-t / 1.5) * np.cos(2 * np.pi * 0.25 * t - 0.4) - 0.2 * np.exp(-t / 5)
    fit = ec.fit(t, y + np.random.default_rng(0).normal(0, 0.05, 400), "ramsey", seed=1)
    assert fit.summary()["converged"] and fit.summary()["shapes"]["lines"] == {"one": 1.0}


@pytest.mark.parametrize(
    ("file", "detuning"),
    [
        ("mishaps/short_last_step_ramsey.csv", 0.48),
        ("mishaps/clustered_ramsey.csv", 0.4338),
        ("labber/short_fringe.csv", 0.237),
    ],
)
def test_shared_tables(shared, file, detuning):
    t, y, *more = np.loadtxt(shared / "data" / file, delimiter=",", skiprows=1).T
    fit = ec.fit(t, y + 1j * more[0] if "labber" in file else y, "ramsey", seed=1)
    assert_recovers(fit, {"detuning": detuning}, sds=2)
    assert fit.summary()["shapes"]["lines"] == {"one": 1.0}


def test_labbers_short_last_step(shared):
    with h5py.File(shared / "data/labber/ramsey_repeats.hdf5") as file:
        t, _, i, q = file["Data/Data"][:, :4, 0].T
    assert_recovers(ec.fit(t, i + 1j * q, "ramsey", unit="s", seed=1), {"detuning": 4.856}, sds=2)
