"""The protocols against QuTiP, and the properties that any Lindblad evolution has."""

from dataclasses import astuple, replace
from math import inf

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from transmons import DEVICES, TYPICAL, UNEVEN, assert_close, liouvillian

from eigencal.native import cpp
from eigencal.quantum import Ramsey, Transmon

qutip = pytest.importorskip("qutip")


def qutip_populations(device, segments, t):
    """A segment whose duration is None lasts for each t."""
    total = np.zeros((4, len(t)))
    for f12 in (device.f12_minus, device.f12_plus):
        states = [qutip.operator_to_vector(qutip.fock_dm(4, 0))] * len(t)
        for duration, *controls in segments:
            generator = liouvillian(device, f12, *controls)
            if duration is None:
                states = [(generator * x).expm() @ rho for x, rho in zip(t, states, strict=True)]
            else:
                states = list(map((generator * duration).expm().__matmul__, states))
        total += np.transpose([qutip.vector_to_operator(rho).diag().real for rho in states])
    return total / 2


def qutip_ramsey(device, ramsey, t):
    strength = np.pi / (2 * ramsey.pi_time)
    half = (ramsey.pi_time / 2, strength / np.sqrt(ramsey.transition + 1), 0, ramsey.drive)
    prepare = [(ramsey.pi_time, strength, 0, ramsey.prepare_drive)] * ramsey.transition
    return qutip_populations(device, [*prepare, half, (None, 0, 0, ramsey.drive), half], t)


def detuned_ramsey(device, transition, detuning, pi_time=0.152):
    if transition == 0:
        return Ramsey(0, device.f01 - detuning, pi_time)
    return Ramsey(1, device.f12_minus - detuning, pi_time, prepare_drive=device.f01)


@pytest.mark.parametrize("name", DEVICES)
@pytest.mark.parametrize("transition", [0, 1])
@pytest.mark.parametrize("detuning", [0.0, 0.97])
def test_ramsey_matches_qutip(name, transition, detuning):
    device = DEVICES[name]
    ramsey = detuned_ramsey(device, transition, detuning)
    assert_close(ramsey.populations(device, UNEVEN), qutip_ramsey(device, ramsey, UNEVEN))
    even = np.round(0.02 + 0.08 * np.arange(500), 2)
    some = [0, 37, 250, 499]
    expected = qutip_ramsey(device, ramsey, even[some])
    assert_close(ramsey.populations(device, even)[:, some], expected)


@pytest.mark.parametrize("swept", range(4))
def test_any_table_of_segments_matches_qutip(swept):
    segments = [(0.03, 9.0, -14.0, 3448.0), (0.4, 0, 0, 3447.0), (0.05, 0.0, 11.0, 3240.0)]
    segments.insert(swept, (None, 0, 0, 3449.0))
    table = [(duration or 0.0, *controls) for duration, *controls in segments]
    model = cpp.SequenceModel(table, swept, range(4), "pure", range(7))
    expected = qutip_populations(TYPICAL, segments, UNEVEN)
    assert_close(model.populations(UNEVEN, astuple(TYPICAL)[:7]), expected)


lifetimes = st.floats(0.05, 1e4) | st.sampled_from([2.0, 3.0, inf])
devices = st.builds(
    Transmon,
    st.floats(3440, 3450),
    *[st.floats(3100, 3450)] * 2,
    *[lifetimes] * 4,
    st.sampled_from(["pure", "inverse-rate"]),
)
settings = st.tuples(st.sampled_from([0, 1]), st.floats(-20, 20), st.floats(0.004, 0.5))


@given(devices, settings, st.lists(st.floats(0, 300), min_size=1, max_size=20))
def test_trace_and_positivity(device, setting, t):
    # Through the kernel, because Ramsey.populations clips to [0, 1].
    table = detuned_ramsey(device, *setting)._table()
    model = cpp.SequenceModel(*table, range(4), device.dephasing, range(7))
    populations = model.populations(t, astuple(device)[:7])
    assert_close(populations.sum(axis=0), 1.0)
    assert populations.min() > -1e-10


@given(devices, settings, st.floats(0, 5), st.floats(1e-3, 0.3), st.integers(1, 130))
def test_an_even_grid_agrees_with_its_reverse(device, setting, start, step, n):
    ramsey, t = detuned_ramsey(device, *setting), start + step * np.arange(n)
    assert_close(ramsey.populations(device, t), ramsey.populations(device, t[::-1])[:, ::-1])


@pytest.mark.parametrize("moved", [0, 17, 98, 99])
def test_a_nearly_even_grid_is_not_taken_for_even(moved):
    ramsey, t = detuned_ramsey(TYPICAL, 0, 5.0), 0.02 * np.arange(100)
    t[moved] += 1e-8
    assert_close(ramsey.populations(TYPICAL, t), ramsey.populations(TYPICAL, t[::-1])[:, ::-1])


def test_a_long_even_grid_gathers_no_error():
    ramsey, t = detuned_ramsey(TYPICAL, 1, 0.97), np.linspace(0, 100, 300_000)
    assert_close(ramsey.populations(TYPICAL, t)[:, -2:], qutip_ramsey(TYPICAL, ramsey, t[-2:]))


def test_the_parities_are_interchangeable():
    swapped = replace(TYPICAL, f12_minus=TYPICAL.f12_plus, f12_plus=TYPICAL.f12_minus)
    ramsey = detuned_ramsey(TYPICAL, 1, 0.97)
    assert_close(ramsey.populations(swapped, UNEVEN), ramsey.populations(TYPICAL, UNEVEN))
