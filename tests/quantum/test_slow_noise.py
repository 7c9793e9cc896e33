"""Noise that is constant within a shot, against a quadrature over QuTiP's generators."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm
from simulated import assert_recovers
from slow_noise import PRIORS, joint_fit
from transmons import liouvillian

import eigencal as ec
from eigencal.io.runfile.protocols import device_priors
from eigencal.io.runfile.schema import Device
from eigencal.native import cpp
from eigencal.quantum import T1, Delay, Echo, Pulse, PulseSequence, Rabi, Ramsey, Transmon
from eigencal.quantum.derived import derive

VALUES = (5000.0, 4749.9, 4750.1, 60.0, 35.0, 25.0, 12.0)
QUIET = Transmon(*VALUES, "pure")
NOISY = replace(QUIET, t2_slow_1=3.0, t2_slow_2=2.0)
HALF, FLIP = Pulse(0.05, 4999.8, 5 * np.pi), Pulse(0.1, 4999.8, quadrature=5 * np.pi)
QUARTER = Delay(4999.8, 0.25)
PROTOCOLS = {
    "ramsey": Ramsey(0, 4999.5, 0.1),
    "ramsey12": Ramsey(1, 4749.5, 0.1, 5000.0),
    "echo12": Echo(1, 4750.0, 0.1, 5000.0),
    "t1": T1(0, 5000.0, 0.04),
    "rabi": Rabi(0, 5000.0, 0.5),
    "asymmetric": PulseSequence([HALF, QUARTER, FLIP, Delay(4999.8, 0.75), HALF]),
    "cpmg": PulseSequence([HALF, QUARTER, FLIP, Delay(4999.8, 0.5), FLIP, QUARTER, HALF]),
    "fixed wait": PulseSequence([HALF, Pulse(2.0, 4999.8), FLIP, Delay(4999.8), HALF]),
}
TRUTH = {"f01": 5000.03, "t2_1": 40.0, "t2_slow_1": 8.0}


def shots(count):
    """Each Gauss–Hermite node's weight, and its shifts of f01, f12_minus and f12_plus."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    sds = 1 / (math.sqrt(2) * math.pi * np.array([3.0, 2.0, 2.0]))
    return zip(weights / weights.sum(), nodes[:, None] * sds, strict=True)


@pytest.mark.parametrize("name", PROTOCOLS)
def test_any_sequence_is_the_mean_over_detunings(name):
    protocol, x = PROTOCOLS[name], np.array([2.5, 0.0, 0.9])
    expected = np.zeros((4, len(x)))
    for weight, shifts in shots(20):
        device = Transmon(*(VALUES[:3] + shifts), *VALUES[3:])
        expected += weight * protocol.populations(device, x)
    error = 1e-4 if name in ("echo12", "asymmetric") else 2e-6  # Those go by pathways.
    assert protocol.populations(NOISY, x) == pytest.approx(expected, abs=error)


def test_an_asymmetric_echo_matches_qutip():
    protocol, expected = PROTOCOLS["asymmetric"], np.zeros(4)
    for weight, shifts in shots(10):
        device = Transmon(*(VALUES[:3] + shifts), *VALUES[3:])
        for f12 in (device.f12_minus, device.f12_plus):
            half = expm(liouvillian(device, f12, 5 * np.pi, 0, 4999.8).full() * 0.05)
            flip = expm(liouvillian(device, f12, 0, 5 * np.pi, 4999.8).full() * 0.1)
            wait = expm(liouvillian(device, f12, 0, 0, 4999.8).full() * 0.5)
            state = half @ wait @ wait @ wait @ flip @ wait @ half[:, 0]
            expected += weight / 2 * state[::5].real
    assert protocol.populations(NOISY, [2.0])[:, 0] == pytest.approx(expected, abs=1e-4)


def test_the_fringe_rows_are_averaged_too():
    table, t = PROTOCOLS["ramsey12"].segment_table, np.linspace(0, 3, 1100)
    model = cpp.SequenceModel(
        *table, [1, 2], "pure", range(7), (7, 8, True, 0.5), 9, None, [10, 11]
    )
    rest = [*VALUES[3:], 0.9, 0.01, 0.02]
    expected = sum(
        weight * model.populations(t, [*(VALUES[:3] + shifts), *rest, math.inf, math.inf])
        for weight, shifts in shots(30)
    )
    found = model.populations(t, [*VALUES[:3], *rest, 3.0, 2.0])
    assert found == pytest.approx(expected, abs=2e-6)
    for time in (0.0, -1.0, math.nan, 1e-9):
        with pytest.raises(ec.InputError):
            model.populations(t, [*VALUES[:3], *rest, time, 2.0])


@pytest.mark.parametrize("transition", [0, 1])
def test_a_fringe_turns_gaussian_and_an_echo_is_left_alone(transition):
    quiet = Transmon(5000.0, 3000.0, 3000.0, *VALUES[3:])
    noisy, slow = replace(quiet, t2_slow_1=30.0, t2_slow_2=20.0), (30.0, 20.0)[transition]
    settings = (transition, (5000.0, 3000.0)[transition], 0.04, (None, 5000.0)[transition])
    ramsey, echo, t = Ramsey(*settings), Echo(*settings), np.linspace(0, 400, 201)
    model = cpp.SequenceModel(
        *ramsey.segment_table, ramsey.levels(), "pure", range(7), (7, 8, True, 0.5), slow=[9, 10]
    )

    def envelope(t, *times):
        return np.hypot(*model.populations(t, [5000, 3000, 3000, *VALUES[3:], 1, 0, *times])[1:])

    gaussian = np.exp(-(((t + 0.08 / np.pi) / slow) ** 2))  # The pulses add 4/π of one's length.
    assert envelope(t, 30, 20) == pytest.approx(envelope(t, np.inf, np.inf) * gaussian, abs=5e-5)
    assert echo.populations(noisy, t) == pytest.approx(echo.populations(quiet, t), abs=1e-4)

    draws = {name: np.array(value) for name, value in vars(noisy).items()}
    t2star = derive(ramsey, "pure", draws)[f"t2star_{transition + 1}"]
    start, end = envelope(np.array([0, t2star]), 30, 20)
    assert end / start == pytest.approx(1 / math.e, rel=5e-3)
    assert derive(echo, "pure", draws) == derive(echo, "pure", vars(quiet))


@pytest.mark.parametrize("seed", range(20))
def test_an_echos_pathways_agree_with_the_quadrature(seed):
    rng, transition = np.random.default_rng(seed), seed % 2
    drive, pi_time = (5000, 4750)[transition] + rng.normal(), rng.uniform(0.01, 0.1)
    *start, _, flip, _, half = Echo(transition, drive, pi_time, (None, 5000)[transition]).played()
    share, t = rng.choice([0.5, rng.uniform(0.1, 0.9)]), np.linspace(0, 30, 21)
    early, late = [*start, Delay(drive, share), flip], [Delay(drive, 1 - share), half]
    device = Transmon(*VALUES[:3], *rng.uniform(3, 50, 4), "pure", *rng.uniform(2, 6, 2))
    # A second step between the delays leaves it to the quadrature.
    expected = PulseSequence([*early, Pulse(1e-12, drive), *late]).populations(device, t)
    assert PulseSequence(early + late).populations(device, t) == pytest.approx(expected, abs=1e-4)


def test_only_echoes_refocus():
    found = {name for name, protocol in PROTOCOLS.items() if protocol.refocuses}
    assert found == {"echo12", "asymmetric", "cpmg"}


def test_a_joint_fit_recovers_both_times_and_is_saved(tmp_path):
    fit = joint_fit(TRUTH, seed=1)
    assert_recovers(fit, TRUTH | {"t2echo_1": 30.0, "t2star_1": 7.004})
    assert fit.summary()["verdict"] == "good"
    fit.save(tmp_path / "fit.nc")
    assert ec.load(tmp_path / "fit.nc").summary() == fit.summary()


@pytest.mark.parametrize(("stated", "warns"), [({}, True), ({"t2_slow_1": math.inf}, False)])
def test_a_joint_fit_without_slow_noise_is_warned_of(stated, warns):
    priors = {name: PRIORS[name] for name in ("f01", "t2_1")} | stated
    fit = joint_fit(TRUTH | {"t2_slow_1": math.inf}, 1, priors)
    assert ("no-slow-noise" in [each["code"] for each in fit.summary()["notices"]]) == warns


def test_the_times_must_be_positive():
    with pytest.raises(ec.InputError, match="t2_slow_2"):
        replace(QUIET, t2_slow_2=0)
    with pytest.raises(ec.InputError, match="t2_slow_1: expected a positive"):
        joint_fit(TRUTH, 1, PRIORS | {"t2_slow_1": ec.Uniform(-1, 5)})


def test_a_run_file_may_state_them():
    device = Device(t1_1="60 us", t2_1="25 us", t2_slow_1="8000 ns")
    priors = device_priors(device, [Echo(0, 5000.0, 0.1)], [])
    assert priors["t2_slow_1"] == pytest.approx(8.0)
    assert "t2_slow_2" not in priors
