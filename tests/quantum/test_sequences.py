"""T1, echo, Rabi and users' sequences against QuTiP."""

from dataclasses import astuple, replace
from functools import partial

import numpy as np
import pytest
from scipy.linalg import expm
from transmons import DEVICES, TYPICAL, UNEVEN, assert_close, liouvillian

from eigencal import InputError
from eigencal.quantum import T1, Delay, Echo, Pulse, PulseSequence, Rabi, Ramsey
from eigencal.quantum.derived import derive
from eigencal.quantum.model import TransmonModel
from eigencal.quantum.transmon import PARAMETERS


def reference(device, segments_at, inputs, lines=None):
    """`segments_at(x)` lists each segment's duration, I, Q and drive."""
    total, generators = np.zeros((4, len(inputs))), {}
    lines = lines or (device.f12_minus, device.f12_plus)
    for f12 in lines:
        for column, x in enumerate(inputs):
            state = np.eye(16)[0]
            for duration, *controls in segments_at(x):
                if (key := (f12, *controls)) not in generators:
                    generators[key] = liouvillian(device, *key).full()
                state = expm(generators[key] * duration) @ state
            total[:, column] += state[::5].real / len(lines)
    return total


def segments(steps, x):
    for step in steps:
        if isinstance(step, Delay):
            yield step.share * x, 0, 0, step.drive
        else:
            scale = x if step.swept else 1
            yield step.duration, scale * step.in_phase, scale * step.quadrature, step.drive


@pytest.mark.parametrize("name", DEVICES)
@pytest.mark.parametrize("transition", [0, 1])
def test_the_standard_protocols_match_qutip(name, transition):
    device, t = DEVICES[name], UNEVEN[:5]
    drive = (device.f01, device.f12_minus)[transition] - 0.4
    settings = (transition, drive, 0.1, device.f01 if transition else None)
    prepare = [(0.1, 5 * np.pi, 0, device.f01)] * transition
    strength = 5 * np.pi / np.sqrt(transition + 1)
    half, whole = (0.05, strength, 0, drive), (0.1, strength, 0, drive)

    def echo(x):
        return [*prepare, half, (x / 2, 0, 0, drive), whole, (x / 2, 0, 0, drive), half]

    assert_close(Echo(*settings).populations(device, t), reference(device, echo, t))
    expected = reference(device, lambda x: [*prepare, whole, (x, 0, 0, drive)], t)
    assert_close(T1(*settings).populations(device, t), expected)
    amplitudes, some = np.linspace(-1, 3, 101), [0, 58]
    expected = reference(
        device, lambda x: [*prepare, (0.1, x * strength, 0, drive)], amplitudes[some]
    )
    assert_close(Rabi(*settings).populations(device, amplitudes)[:, some], expected)


@pytest.mark.parametrize("largest", [0, 1e-3, 1, 8, 30])
@pytest.mark.parametrize("pi_time", [0.004, 0.2])
def test_interpolated_amplitudes_equal_single_ones(largest, pi_time):
    rabi, x = Rabi(0, 3448.0, pi_time), np.linspace(0, largest, 300)
    single = np.hstack([rabi.populations(TYPICAL, [each]) for each in x[::13]])
    assert_close(rabi.populations(TYPICAL, x)[:, ::13], single)


@pytest.mark.parametrize("sweeps_time", [True, False])
def test_a_users_sequence_matches_qutip(sweeps_time):
    first, second = (0.03, 9.0, -14.0, 3448.0), (0.05, 3.0, 11.0, 3240.0)
    pulses = [Pulse(duration, drive, i, q) for duration, i, q, drive in (first, second)]
    if sweeps_time:
        delays = [Delay(3449.0, 0.2), Delay(3240.0, 0.5), Delay(3449.0, 0.3)]
        steps = [pulses[0], delays[0], *pulses, delays[1], pulses[0], delays[2], *pulses[::-1]]
        x = UNEVEN
    else:
        swept = [replace(each, swept=True) for each in pulses]
        steps, x = (
            [swept[0], Pulse(0.4, 3447.0), pulses[0], swept[1], pulses[0]],
            np.linspace(-2, 2, 81),
        )

    some = slice(None, None, 1 if sweeps_time else 27)
    expected = reference(TYPICAL, partial(segments, steps), x[some])
    assert_close(PulseSequence(steps).populations(TYPICAL, x)[:, some], expected)


@pytest.mark.parametrize("kind", [Ramsey, Echo, Rabi])
def test_parity_can_split_the_lower_transition(kind):
    protocol, expected = kind(0, 3448.0, 0.1), 0
    for shift, f12 in ((0.1, TYPICAL.f12_minus), (-0.1, TYPICAL.f12_plus)):
        # Moving f12_plus too keeps the guard level where it was.
        device = replace(TYPICAL, f01=TYPICAL.f01 + shift, f12_plus=TYPICAL.f12_plus + shift)
        expected += reference(device, partial(segments, protocol.played()), UNEVEN, [f12]) / 2
    names = [*PARAMETERS, "charge_dispersion_01"]
    model = TransmonModel(protocol, (0, 1), "pure").bind(UNEVEN, names, 2).owner
    assert_close(model.populations(UNEVEN, [*astuple(TYPICAL)[:7], 0.1]), expected[:2])


@pytest.mark.parametrize("name", ["typical", "inverse rate"])
@pytest.mark.parametrize("transition", [0, 1])
def test_t2star_is_the_lifetime_of_the_coherence(name, transition):
    device = DEVICES[name]
    ramsey = Ramsey(transition, 3000.0, 0.1, device.f01 if transition else None)
    values = dict(zip(PARAMETERS, np.array(astuple(device)[:7]), strict=True))
    entry = 5 * transition + 1
    rate = -liouvillian(device, device.f12_minus, 0, 0, 3000.0).full()[entry, entry].real
    assert derive(ramsey, device.dephasing, values)[f"t2star_{transition + 1}"] == pytest.approx(
        1 / rate
    )


PULSE = Pulse(0.1, 3448.0, 5.0)
BAD_INPUT = [
    ("either a Delay", lambda: PulseSequence([PULSE])),
    ("not both", lambda: PulseSequence([replace(PULSE, swept=True), Delay(1.0)])),
    ("sum to 1", lambda: PulseSequence([PULSE, Delay(1.0), Delay(1.0)])),
    ("list of Pulse", lambda: PulseSequence([(1, 2)])),
    ("duration", lambda: Pulse(-1, 1.0)),
    ("use Delay", lambda: Pulse(1, 1.0, swept=True)),
    ("negative", lambda: Echo(0, 3448.0, 0.1).populations(TYPICAL, np.array([1.0, -1.0]))),
    ("NaN", lambda: Rabi(0, 3448.0, 0.1).populations(TYPICAL, np.array([1.0, np.nan]))),
]


@pytest.mark.parametrize(("message", "call"), BAD_INPUT, ids=[case[0] for case in BAD_INPUT])
def test_bad_input_is_named(message, call):
    with pytest.raises(InputError, match=message):
        call()
