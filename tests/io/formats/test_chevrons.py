"""Simulated Rabi chevrons, by Rabi's formula. On resonance a half turn takes 40 ns."""

import numpy as np
import pytest

from eigencal.io.reading import read_all, read_record

RABI, DRIVES = 12.5, 4980.0 + 2 * np.arange(21)  # MHz


def chevron(path, resonance, swept="len", drives=DRIVES, seed=0, readout=None):
    x = 4.0 + 4 * np.arange(49) if swept == "len" else np.linspace(0.02, 2.5, 49)
    x, drive = (each.ravel() for each in np.meshgrid(x, drives, indexing="ij"))
    rabi, length = (RABI, x / 1000) if swept == "len" else (RABI * x, 0.04)
    rate = np.hypot(rabi, drive - resonance)
    p = (rabi / rate * np.sin(np.pi * rate * length)) ** 2
    p = np.random.default_rng(seed).binomial(1000, 0.05 + 0.9 * p) / 1000
    y = {"prob": p} if readout is None else {"i": 3 + readout.real * p, "q": readout.imag * p}
    table = np.rec.fromarrays([x, drive * 1e6, *y.values()], names=[swept, "freq", *y])
    np.savez(path, **{"0": table})
    return path, drive


@pytest.mark.parametrize("readout", [None, -0.1j])
@pytest.mark.parametrize("swept", ["len", "amp"])
@pytest.mark.parametrize("resonance", [4994.0, 5000.2, 5006.0])
def test_the_trace_on_resonance(tmp_path, resonance, swept, readout):
    path, drive = chevron(tmp_path / "data.npz", resonance, swept, readout=readout)
    (record,) = read_all(path)
    assert set(drive[record.rows.astype(int) - 1]) == {round(resonance)}
    assert (len(record), record.settings) == (49, {})
    assert record.protocol == {"len": "rabi-time", "amp": "rabi"}[swept]
    assert [each.code for each in record.notices] == ["left-out"]


@pytest.mark.parametrize(
    ("resonance", "drives", "cause"),
    [
        (5028.0, DRIVES, "does not locate"),
        (5400.0, DRIVES, "does not locate"),
        (5000.0, DRIVES[[3, 9]], "does not locate"),
        (5004.0, DRIVES[::4] - 4, "resonance is near 5.00"),
    ],
)
def test_a_trace_off_resonance_warns(tmp_path, resonance, drives, cause):
    (notice,) = read_record(chevron(tmp_path / "data.npz", resonance, drives=drives)[0]).notices
    assert notice.code == "several-sweeps" and cause in notice.text


@pytest.mark.parametrize(("heading", "points"), [("pulse length", 49), ("delay", 49 * 21)])
def test_a_table_is_a_chevron_only_if_it_sweeps_a_pulse(tmp_path, heading, points):
    with np.load(chevron(tmp_path / "data.npz", 5000.0)[0]) as file:
        header = f"{heading} (ns),drive frequency (Hz),p1"
        np.savetxt(tmp_path / "data.csv", file["0"], delimiter=",", header=header)
    assert len(read_record(tmp_path / "data.csv")) == points
