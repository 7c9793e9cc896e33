"""The protocol that a file names. A wrong one would give a wrong answer, and none costs a flag."""

import numpy as np
import pytest
import xarray

from eigencal.io.reading import read_all, read_record

X = np.arange(1.0, 13.0)
Y = np.random.default_rng(0).uniform(0, 1, len(X))


def protocol(path, **options):
    (found,) = {record.protocol for record in read_all(path, **options)}
    return found


@pytest.mark.parametrize(
    ("attributes", "sweep", "expected"),
    [
        ({"name": "T1 experiment q0"}, "delay (ns)", "t1"),
        ({"experiment": "T2*"}, "delay (ns)", "ramsey"),
        ({"title": "Ramsey oscillation q0 at 4.9969 GHz"}, "delay", "ramsey"),
        ({"measurement_name": "Hahn-echo"}, "tau (us)", "echo"),
        ({"name": "Rabi"}, "amplitude", "rabi"),
        ({"name": "Rabi"}, "duration (ns)", "rabi-time"),
        ({"protocol": "rabi-time", "name": "Tuesday"}, "duration (ns)", "rabi-time"),
        ({"name": "Rabi ef", "transition": "12"}, "amplitude", "rabi"),
        ({"name": "Rabi ef"}, "amplitude", ""),
        ({"name": "Rabi-n3"}, "amplitude", ""),
        ({"name": "Rabi"}, "frequency (GHz)", ""),
        ({"name": "Rabi"}, "x", ""),
        ({"name": "T1"}, "flux", ""),
        ({"name": "T2"}, "delay (ns)", ""),
        ({"name": "T1 rho"}, "delay (ns)", ""),
        ({"name": "Ramsey vs flux"}, "delay (ns)", ""),
        ({"name": "T1", "experiment": "Ramsey"}, "delay (ns)", ""),
        ({"comment": "T1"}, "delay (ns)", ""),
        ({}, "delay (ns)", ""),
    ],
)
@pytest.mark.parametrize("suffix", ["csv", "npz", "nc"])
def test_attributes(tmp_path, attributes, sweep, expected, suffix):
    path = tmp_path / f"t1.{suffix}"  # A name that the user chose says nothing.
    if suffix == "nc":
        xarray.Dataset({sweep: ("n", X), "signal": ("n", Y)}, attrs=attributes).to_netcdf(
            path, engine="h5netcdf"
        )
    elif suffix == "npz":
        np.savez(path, **{sweep: X, "signal": Y}, **attributes)
    else:
        header = "".join(f"# {key}: {value}\n" for key, value in attributes.items())
        np.savetxt(path, np.c_[X, Y], "%g", ",", header=f"{header}{sweep},signal", comments="")
    # Only attributes state a transition.
    assert protocol(path) == (expected if suffix == "nc" or "transition" not in attributes else "")


@pytest.mark.parametrize(
    ("place", "sweep", "expected"),
    [
        ("t1_signal-0/data.npz", "wait", "t1"),
        ("t2/data.npz", "wait", "ramsey"),
        ("rabi_amplitude-1/data.npz", "amp", "rabi"),
        ("rabi_length/data.npz", "length", "rabi-time"),
        ("spin_echo-0/data.npz", "wait", "echo"),
        ("spin_echo_signal-12/data.npz", "wait", "echo"),
        ("cpmg/data.npz", "wait", ""),
        ("t1/other.npz", "wait", ""),
    ],
)
def test_qibocals_folders(tmp_path, place, sweep, expected):
    path = tmp_path / place
    path.parent.mkdir()
    np.savez(path, **{'"B4"': np.rec.fromarrays([X, Y], names=[sweep, "signal"])})
    assert protocol(path) == expected


@pytest.mark.parametrize(
    ("folder", "sweeps", "expected"),
    [
        ("#41_05_T1_093015", ["idle_time"], "t1"),
        ("#42_06b_echo_093015", ["idle_time"], "echo"),
        ("t1", ["idle_time"], ""),
        ("copied", ["detuning_signs", "idle_time"], "ramsey"),
        ("#43_09_ramsey_vs_flux_calibration_093015", ["flux_bias", "idle_time"], ""),
        ("#44_04b_power_rabi_093015", ["nb_of_pulses", "amp_prefactor"], "rabi"),
        ("#45_12b_power_rabi_ef_093015", ["nb_of_pulses", "amp_prefactor"], "rabi"),
    ],
)
def test_qualibrates_nodes(tmp_path, folder, sweeps, expected):
    path = tmp_path / folder / "ds_raw.h5"
    path.parent.mkdir()
    axes = {"qubit": ["q1", "q2"]} | {name: [1, 3] for name in sweeps} | {sweeps[-1]: X}
    state = np.broadcast_to(Y, [len(each) for each in axes.values()])
    xarray.Dataset({"state": (list(axes), state)}, axes).to_netcdf(path)
    assert protocol(path) == expected


@pytest.mark.parametrize(
    ("tag", "expected"), [("rabi", "rabi-time"), ("hahn_echo", "echo"), ("xy8", "")]
)
def test_qudis_names(tmp_path, tag, expected):
    path = tmp_path / f"20230201-0405-06_{tag}_pulsed_measurement.dat"
    saved = "Saved Data from the class pulsed_measurement_logic on 01.02.2023 at 04h05m06s."
    np.savetxt(path, np.c_[X, Y], delimiter="\t", header=f"{saved}\nTau(s)\tSignal", comments="#")
    assert protocol(path) == read_record(path).protocol == expected


def test_qudi_cores_method(shared):
    assert protocol(shared / "data/layouts/qudi_core_t1.dat", columns=[1, 2], unit="s") == "t1"


LABORATORIES = {
    "t1": ["quantify/t1*", "pycqed/*_T1_*", "tergite/*_T1_0*"],
    "echo": ["quantify/echo*", "tergite/*echo_0*", "layouts/qudi_echo.dat"],
    "ramsey": ["quantify/ramsey*", "pycqed/*Ramsey*", "tergite/*T2_0*", "tergite/*ramsey*"]
    + ["qibocal/ramsey_signal/data.npz"],
    "rabi": ["quantify/rabi*", "pycqed/*Rabi*", "tergite/dataset_rabi*", "qualibrate/*"],
    "zz": ["tergite/*zz*", "qibocal/ramsey_zz.npz", "*/*jazz*"],
    "": ["*/*resonator*", "*/*spectroscopy*", "*/*[Mm]otzoi*", "*/*n_rabi*", "*/*Flipping*"]
    + ["*/*_RB_*", "*/*benchmarking_0*", "*/drag*"],
}


@pytest.mark.parametrize("expected", LABORATORIES)
def test_laboratories(shared, expected):
    for pattern in LABORATORIES[expected]:
        assert {protocol(path) for path in (shared / "data").glob(pattern)} == {expected}, pattern
