"""From a fringe, a drive and an artificial detuning to the qubit's frequency. All simulated."""

import numpy as np
import pytest
from simulated import assert_recovers

import eigencal as ec
from eigencal.api.running import fit_problem
from eigencal.core.record import Record
from eigencal.quantum.analyses.base import Options
from eigencal.quantum.analyses.table import PROTOCOLS
from eigencal.sampling.settings import FOR_ONE_RECORD

DRIVE, T = 5000.0, np.linspace(0, 8, 161)
SIGNS = np.repeat([-1.0, 1.0], len(T))


def signal(t, frequency, phase=0.0):
    wave = np.exp(-t / 6) * np.cos(2 * np.pi * frequency * t + phase)
    return 0.5 + 0.45 * wave + np.random.default_rng(0).normal(0, 0.015, len(t))


def fit(t, y, protocol="ramsey", drive=None, options=None, **settings):
    settings = {name: each + 0 * t for name, each in settings.items()}
    record = Record(t, y, settings=settings, drive=drive)
    analysis = PROTOCOLS[protocol].builder(record, options or Options())
    return fit_problem(analysis.problem, FOR_ONE_RECORD, 1, 1, False)


def warnings(result):
    return {e["code"]: e["text"] for e in result.summary()["notices"] if e["level"] == "warning"}


@pytest.mark.parametrize(("artificial", "shift"), [(1.0, -0.24), (-1.0, -0.24), (1.0, 0.3)])
def test_the_candidate_nearer_the_drive_is_the_frequency(artificial, shift, tmp_path):
    result = fit(T, signal(T, artificial - shift), drive=DRIVE, detuning=artificial)
    below, above = sorted([DRIVE + shift, DRIVE + 2 * artificial - shift])
    truth = {"f01": DRIVE + shift, "f01_if_below": below, "f01_if_above": above}
    assert_recovers(result, truth | {"resonant_detuning": shift})
    assert not warnings(result)
    result.save(tmp_path / "fit.nc")
    assert_recovers(ec.load(tmp_path / "fit.nc"), truth)


def test_a_stated_drive_wins_over_the_files_and_the_transition_names_the_frequency():
    result = fit(T, signal(T, 1.2), drive=DRIVE, options=Options(1, 4800.0), detuning=1.0)
    assert_recovers(result, {"f12": 4799.8})


def test_without_a_drive_there_is_still_the_correction():
    result = fit(T, signal(T, 1.2), detuning=1.0)
    assert_recovers(result, {"resonant_detuning": -0.2})
    assert "f01" not in result.draws


@pytest.mark.parametrize("shift", [1.4, 3.5])
def test_a_qubit_that_may_lie_beyond_the_detuned_drive_is_warned_of(shift):
    result = fit(T, signal(T, 1 - shift), drive=DRIVE, detuning=1.0)
    assert_recovers(result, {"f01_if_above": DRIVE + shift})
    assert list(warnings(result)) == ["mirror-frequency"]


def test_an_artificial_detuning_past_the_sampling_limit_picks_the_alias():
    result = fit(T, signal(T, 15.2), drive=DRIVE, detuning=15.0)
    assert_recovers(result, {"f01": DRIVE - 0.2})
    assert list(warnings(result)) == ["alias"]


@pytest.mark.parametrize(
    "settings", [{"detuning": SIGNS}, {"detuning": 1.0, "detuning_signs": SIGNS}]
)
def test_both_signs_find_a_qubit_that_is_far_off(settings, tmp_path):
    t = np.tile(T, 2)
    result = fit(t, signal(t, SIGNS - 1.6), drive=DRIVE, **settings)
    result.save(tmp_path / "fit.nc")
    assert_recovers(ec.load(tmp_path / "fit.nc"), {"f01": DRIVE + 1.6, "resonant_detuning": 1.6})
    assert not warnings(result)


@pytest.mark.parametrize(("shift", "doubted"), [(-1.6, True), (6.0, True), (0.05, False)])
def test_signs_without_a_size_are_ambiguous_unless_the_qubit_is_close(shift, doubted):
    t = np.tile(T, 2)
    found = warnings(fit(t, signal(t, SIGNS - shift), detuning_signs=SIGNS))
    assert list(found) == ["mirror-frequency"] * doubted
    assert not doubted or f"resonant_detuning is {shift:g}" in found["mirror-frequency"]


@pytest.mark.parametrize("artificial", [1.0, -1.0])
def test_jazz_less_its_artificial_detuning(artificial):
    result = fit(T, signal(T, artificial + 0.05), "zz", detuning=artificial)
    assert_recovers(result, {"zz": 0.05})
    assert not warnings(result)


def test_jazz_that_gives_no_sign_asks_for_its_artificial_detuning():
    assert "State it" in warnings(fit(T, signal(T, 1.05), "zz"))["mirror-frequency"]


@pytest.mark.parametrize(("artificial", "shift"), [(-1.0, 0.0), (1.0, 0.0), (1.0, 3.5)])
def test_the_sign_of_zz_follows_the_artificial_detuning(artificial, shift):
    t, neighbour = np.tile(T, 2), (SIGNS + 1) / 2
    y = signal(t, artificial - shift + 0.3 * neighbour)
    result = fit(t, y, "zz", DRIVE, detuning=artificial, neighbour=neighbour)
    assert list(warnings(result)) == ["mirror-frequency"] * bool(shift)
    assert_recovers(result, {"zz": 0.3 if shift else -0.3})
