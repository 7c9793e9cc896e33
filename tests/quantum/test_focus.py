"""The transmon's pulses as a quadratic about one device, beside their exact exponentials."""

import numpy as np
import pytest

import eigencal as ec
from eigencal.models.draws import Simulator
from eigencal.quantum.model import TransmonModel, TransmonSignal

T = np.linspace(0, 8, 41)
CENTRE = {"f01": 5000.0, "f12_minus": 4749.9, "f12_plus": 4750.1, "t1_1": 40.0, "t1_2": 25.0}
CENTRE |= {"t2_1": 9.0, "t2_2": 3.0, "e.contrast": 0.9, "e.offset": 0.02}
PROTOCOLS = [
    ec.quantum.Ramsey(0, 4999.0, pi_time=0.02),
    ec.quantum.Ramsey(1, 4749.0, pi_time=0.4, prepare_drive=5000.0),
    ec.quantum.T1(1, 4750.0, pi_time=0.15, prepare_drive=5000.0),
]


@pytest.mark.parametrize("dephasing", ["pure", "inverse-rate"])
@pytest.mark.parametrize("is_signal", [False, True])
@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_the_error_is_within_the_tolerance_at_any_distance(protocol, is_signal, dephasing):
    levels = (protocol.transition, protocol.transition + 1)
    model = (TransmonSignal if is_signal else TransmonModel)(protocol, levels, dephasing, "e")
    rows = 2 if not is_signal else 1 if protocol.phase_times(T) is None else 3
    exact, focused = (Simulator(model, T, list(CENTRE), rows, "e") for _ in range(2))
    centre, generator = np.array(list(CENTRE.values())), np.random.default_rng(0)
    focused.focus(centre)
    steps = np.geomspace(1e-3, 30, 3000)[:, None] * generator.standard_normal((3000, 9))
    steps *= generator.random(steps.shape) < 0.6
    thetas = np.hstack(
        [centre[:3] + 0.01 * steps[:, :3], centre[3:] * np.exp(0.05 * steps[:, 3:].clip(-9, 9))]
    )
    errors = np.abs(focused(thetas) - exact(thetas)).max(axis=1)
    assert errors.max() < 2e-6
    assert np.median(errors[:1000]) < 1e-7
    assert np.mean(errors[:1000] > 0) > 0.9  # The quadratic is in use.
