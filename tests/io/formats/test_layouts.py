"""Simulated files in each control stack's layout. Every value says where it belongs."""

import itertools

import h5py
import numpy as np
import pytest
import xarray

from eigencal import InputError
from eigencal.io.reading import read_record, read_records

NS = 16.0 + 2000 * np.arange(30)
DECAY = np.exp(-NS / 15_000) + 0.01 * np.random.default_rng(0).standard_normal(len(NS))
ENGINES = ["scipy", "h5netcdf"]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "saved.txt"  # The suffix says nothing.


def tergite(path, sweeps, engine="scipy", name="ramsey_correction", qubits=("q1", "q11")):
    """A reading is the qubit's number plus i times the sum of the sweeps' scaled values."""
    data = xarray.Dataset(attrs={"name": name, "tuid": "20250102-030405-678-abcdef"})
    for qubit in qubits:
        axes = [key + (f"{qubit}_q7" if "spectator" in key else qubit) for key in sweeps]
        for axis, values in zip(axes, sweeps.values(), strict=True):
            data.coords[axis] = (axis, values, {"qubit": qubit, "units": "NA"})
        total = sum(
            np.meshgrid(*(v / max(v) for v in map(np.array, sweeps.values())), indexing="ij")
        )
        parts = np.stack([0 * total + int(qubit[1:]), total], axis=-1)
        data[f"y{qubit}"] = ((*axes, "ReIm"), parts, {"qubit": qubit, "units": "NA"})
    data.to_netcdf(path, engine=engine)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("order", list(itertools.permutations(range(3)))[::2])
def test_tergite(path, engine, order):
    sweeps = [
        ("ramsey_delays", NS * 1e-9),
        ("artificial_detunings", [-2e6, 5e5, 1e6]),
        ("spectator_states", [0, 1]),
    ]
    tergite(path, dict(sweeps[k] for k in order), engine)
    records = read_records(path)
    assert list(records) == ["q1", "q11"]
    for name, record in records.items():
        detuning, neighbour = record.settings["detuning"], record.settings["neighbour"]
        expected = int(name[1:]) + 1j * (record.x / (NS[-1] / 1000) + detuning + neighbour)
        np.testing.assert_allclose(record.y, expected, atol=1e-12)
        assert (len(record), record.qubit, record.transition) == (180, name, 0)
        assert (record.measured_at, record.notices) == ("2025-01-02T03:04:05", ())
        assert np.ptp([record.x, detuning, neighbour][order[0]][:2])  # The first runs fastest.
    with pytest.raises(InputError, match='"q1", "q11".*--qubit'):
        read_record(path)
    with pytest.raises(InputError, match="asks for 'q7'"):
        read_record(path, qubit="q7")


def test_tergites_upper_transition(path):
    tergite(path, {"mw_amplitudes": NS / 1e5}, name="rabi_oscillations_12", qubits=["q12"])
    record = read_record(path, axis="amplitude")
    assert (record.transition, record.x_unit, record.x.tolist()) == (1, "", [*NS / 1e5])
    with pytest.raises(InputError, match="no column of delays"):
        read_record(path)


def test_tergites_repeats_are_one_record(path):
    tergite(path, {"delays": NS * 1e-9, "repeat": [1, 2, 3]}, name="T1")
    record = read_record(path, qubit=11)
    assert (len(record), record.settings, set(record.y.real)) == (90, {}, {11})


@pytest.mark.parametrize("engine", ENGINES)
def test_qualibrates_rabi(path, engine):
    factor, pulses = np.linspace(0.1, 1.9, 12), np.array([1, 3])
    state = np.array([0.1, 0.2])[:, None, None] * pulses[:, None] * factor / 2
    volts = (("qubit", "amp_prefactor"), np.outer([0.5, 0.3], factor))
    coordinates = {"full_amp": (*volts, {"long_name": "pulse amplitude", "units": "V"})}
    coordinates |= {"qubit": ["qA1", "qB1"], "nb_of_pulses": pulses, "amp_prefactor": factor}
    variables = {"state": (("qubit", "nb_of_pulses", "amp_prefactor"), state)}
    xarray.Dataset(variables, coordinates).to_netcdf(path, engine=engine)
    record = read_record(path, axis="amplitude", qubit="qB1")
    assert record.is_population and list(record.settings) == ["pulses"] and not record.notices
    np.testing.assert_allclose(record.y, 0.1 * record.settings["pulses"] * record.x)
    in_volts = read_record(path, axis="amplitude", qubit="qB1", columns=["full_amp", "state"])
    np.testing.assert_allclose(in_volts.x, 0.3 * record.x)
    assert list(in_volts.settings) == ["pulses"]


def test_qualibrates_ramsey(path):
    axes = ("qubit", "idle_time", "detuning_signs")
    i = np.array([1, 2])[:, None, None] * NS[:, None] * [-1, 1]
    coordinates = {"qubit": ["q1", "q2"], "idle_time": ("idle_time", NS, {"units": "ns"})}
    variables = {"Q": (axes, 0 * i + 7), "I": (axes, i), "IQ_abs": (axes, np.hypot(i, 7))}
    xarray.Dataset(variables, coordinates | {"detuning_signs": [-1, 1]}).to_netcdf(path)
    record = read_record(path, qubit="q2")
    np.testing.assert_allclose(record.y, 2000 * record.x * record.settings["detuning_signs"] + 7j)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("order", list(itertools.permutations(["qubit", "wait", "detuning"]))[::2])
def test_a_plain_dataset_in_any_order(path, engine, order):
    data = xarray.Dataset(
        coords={
            "qubit": ["left", "right"],
            "wait": ("wait", NS, {"units": "ns"}),
            "detuning": ("detuning", [-300, 200], {"units": "kHz"}),
        },
        attrs={"shots": 500, "timestamp": "2025-03-04 05:06:07", "transition": "1-2"},
    )
    share = xarray.DataArray([1, 0.5], dims="qubit")
    data["population"] = (share * (data.wait / 1e5 + data.detuning / 1e4)).transpose(*order)
    data.to_netcdf(path, engine=engine)
    record = read_record(path, qubit="right")
    np.testing.assert_allclose(record.y, (record.x / 100 + record.settings["detuning"] / 10) / 2)
    assert (record.measured_at, record.transition) == ("2025-03-04T05:06:07", 1)
    assert set(record.shots) == {500} and set(read_records(path, shots=9)["left"].shots) == {9}


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("parts", [["I", "Q"], ["imag", "real"]])
def test_quadratures_along_a_dimension(path, engine, parts):
    values = np.array([[DECAY, 2 * DECAY]])[:, :: 1 if parts[0] == "I" else -1]
    coordinates = {"qubit": [3], "channel": parts, "pause": ("pause", NS, {"units": "ns"})}
    coordinates["time"] = np.datetime64("2025-03-04T05:06:07", "ns")
    data = xarray.Dataset({"s": (("qubit", "channel", "pause"), values)}, coordinates)
    data.to_netcdf(path, engine=engine)
    record = read_record(path, qubit="q3")
    np.testing.assert_allclose(record.y, DECAY * (1 + 2j))
    assert record.measured_at == "2025-03-04T05:06:07"


def test_a_mean_beside_its_repeats_is_not_repeated(path):
    raw = (("t_ns", "repeat"), np.outer(DECAY, [1, 2, 3]))
    data = xarray.Dataset({"raw": raw, "signal": ("t_ns", 2 * DECAY)}, {"t_ns": NS})
    data.to_netcdf(path)
    for columns in (None, ["t", "signal"], ["t", "raw[1]"]):
        assert read_record(path, columns=columns).y.tolist() == [*2 * DECAY]
    assert len(read_record(path, columns=["t", "raw"])) == 3 * len(NS)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("axis", ["q", "qubit_pair"])
def test_qubits_along_a_dimension_of_another_name(path, engine, axis):
    values = np.multiply.outer(np.outer([1, 2], [1, 1, 1]), DECAY)
    data = xarray.Dataset(
        {"y": ((axis, "shots", "t_ns"), values)}, {"t_ns": NS, axis: ["q1", "q2"]}
    )
    data.to_netcdf(path, engine=engine)
    record = read_record(path, qubit="q2")
    assert (record.y.tolist(), record.settings) == ([*2 * DECAY] * 3, {})


def pycqed(path, channels, title="T1_QL", x=NS * 1e-9):
    with h5py.File(path, "w") as file:
        group = file.create_group("Experimental Data")
        group["Data"] = np.column_stack([x, *channels.values()])
        group.attrs["sweep_parameter_names"], group.attrs["sweep_parameter_units"] = [b"t"], [b"s"]
        group.attrs["value_names"] = np.array(list(channels), "S")
        group.attrs["value_units"] = np.array(["V"] * len(channels), "S")
        file["MC settings/begintime"] = np.array([[2019, 8, 7, 6, 5, 4, 2, 219, 1]], "f4").T
        file["MC settings"].attrs["measurement_name"] = title
        file["Analysis/Corrected data"] = x
        for name in ("QL", "QR"):
            file.create_group(f"Instrument settings/{name}").attrs["freq_qubit"] = "5e9"


@pytest.mark.parametrize("names", [["lin_trans w1"], ["raw w0", "raw w1"], ["I", "Q"]])
@pytest.mark.parametrize("known", [[], [0.01, -0.01, 1.0, 0.99]])
def test_pycqed(path, names, known):
    y, x = np.append(DECAY, known), 16e-9 + 2e-6 * np.arange(len(NS) + len(known))
    pycqed(path, dict(zip(names, (y, -y), strict=False)), x=x)
    record = read_record(path, qubit="QL")
    np.testing.assert_allclose(record.y, DECAY * (1 if len(names) == 1 else 1 - 1j))
    assert (record.qubit, record.measured_at) == ("QL", "2019-08-07T06:05:04")
    assert (record.calibration is None) == (not known)
    assert len(read_record(path, calibration_points=0)) == len(y)
    with pytest.raises(InputError, match='holds "QL"'):
        read_record(path, qubit="QR")


def test_pycqeds_channels_of_two_qubits_are_not_mixed(path):
    pycqed(path, {"w0 QL": DECAY, "w1 QR": -DECAY}, "T1_QL_QR")
    assert read_record(path, qubit="QR").y.tolist() == [*-DECAY]
    pycqed(path, {"w0": DECAY, "w1": -DECAY}, "T1_QL_QR")
    with pytest.raises(InputError, match='"w0", "w1" could be the signal'):
        read_record(path)


def test_quantify(path):
    y = np.append(DECAY[:-2], [0, 1])
    data = xarray.Dataset(attrs={"tuid": '"20210827-174946-357-70a986"', "name": '"T1 ef q4"'})
    data["x0"] = ("dim_0", NS * 1e-9, {"units": '"s"'})
    data["y0"], data["y1"] = (("dim_0", y, {"name": name}) for name in "IQ")
    data.to_netcdf(path, engine="h5netcdf")
    record = read_record(path, qubit="q4")
    assert (len(record), record.calibration.tolist(), record.transition) == (28, [0, 1 + 1j], 1)
    assert (record.qubit, record.measured_at) == ("q4", "2021-08-27T17:49:46")


def quantify_channels(path, title, channels, parts=("Voltage I", "Voltage Q")):
    """The first part of a reading is its channel's number, and the second is 0."""
    data = xarray.Dataset(attrs={"tuid": "20210827-174946-357-70a986", "name": title})
    data["x0"] = ("dim_0", NS * 1e-9, {"units": "s"})
    for index, (channel, part) in enumerate(itertools.product(channels, parts)):
        values = 0 * NS + channel * (part == parts[0])
        data[f"y{index}"] = ("dim_0", values, {"long_name": f"{part}{channel}"})
    data.to_netcdf(path, engine="h5netcdf")


@pytest.mark.parametrize("parts", [("Voltage I", "Voltage Q"), ("Magnitude", "Phase")])
@pytest.mark.parametrize(
    ("title", "expected", "warns"),
    [
        ("T1 q1 q2", {"q1": 0, "q2": 1}, False),
        ("T1 q9 q10", {"q9": 0, "q10": 1}, False),
        ("T1 q2 q1", {"q2": 0, "q1": 1}, True),
        ("T1 q1", {"q1": 3}, False),
        ("T1", {"0": 0, "1": 1}, False),
        ("T1 q1", {"0": 0, "1": 1}, False),
    ],
)
def test_quantifys_channels_are_not_qubits(path, parts, title, expected, warns):
    quantify_channels(path, title, expected.values(), parts)
    records = read_records(path)
    assert {name: each.y[0] for name, each in records.items()} == expected
    for record in records.values():
        assert any(each.level == "warning" for each in record.notices) == warns


def test_a_channel_that_is_asked_for_as_a_qubit(path):
    quantify_channels(path, "T1", [0, 1])
    assert read_record(path, columns=["x0", "y2", "y3"]).y[0] == 1
    for _ in ("Quantify", "PycQED"):
        record = read_record(path, qubit="q1", calibration_points=0)
        assert record.y[0] == 1 and "q1 to be channel 1" in record.notices[-1].text
        pycqed(path, {"I0": 0 * NS, "Q0": 0 * NS, "I1": 0 * NS + 1, "Q1": 0 * NS}, "T1")


@pytest.mark.parametrize("kept", [["av"], ["shots"], ["av", "shots"]])
def test_quantifys_second_specification(path, kept):
    main, other = {"is_main_var": "true", "unit": '"V"'}, {"is_main_var": "false"}
    data = xarray.Dataset(attrs={"dataset_name": '"Echo"', "tuid": "null"})
    data.coords["t2_time"] = (
        "main_dim",
        NS / 1000,
        {"unit": r'"\u00b5s"', "is_main_coord": "true"},
    )
    for k in (1, 2):
        y = k * DECAY * (1 + 1j)
        readings = {"av": ("main_dim", y), "shots": (("repetitions", "main_dim"), [y, y])}
        data = data.assign({f"q{k}_iq_{key}": (*readings[key], main) for key in kept})
        data[f"q{k}_iq_av_cal"] = ("cal_dim", 0 * y, other)
    data.to_netcdf(path, engine="h5netcdf", invalid_netcdf=True)
    record, passes = read_record(path, qubit="q2"), 1 if "av" in kept else 2
    np.testing.assert_allclose([record.x, record.y], np.tile([NS / 1000, y], passes))
    assert (record.protocol, record.y_unit) == ("echo", "V")


def test_qibocals_pairs(path):
    def trace(level):
        fields = "delay,targ_prob,targ_error,spect_prob,spect_error"
        return np.rec.fromarrays(
            [NS, *(0 * NS + k for k in (level, 0.01, 0.9, 0.02))], names=fields
        )

    keys = ['[0, 1, "X"]', '[0, 1, "I"]', "[1, 2]", "[1, 3]"]
    with path.open("wb") as file:
        np.savez(file, **{key: trace(0.1 * k) for k, key in enumerate(keys)})
    records = read_records(path)
    assert list(records) == ["0", "1-2", "1-3"] and set(records["1-2"].y) == {0.2}
    first = records["0"]
    np.testing.assert_allclose(first.y, 0.1 * (1 - first.settings["neighbour"]))
    assert first.is_population and set(first.errors) == {0.01} and first.x[0] == 0.016
    for qubit in (1, 2, 12):
        with pytest.raises(InputError, match='"0", "1-2", "1-3"'):
            read_record(path, qubit=qubit)


def test_qudi(path):
    path.write_text(
        "#Saved Data from the class pulsed_measurement_logic on 01.02.2023 at 04h05m06s.\n#\n"
        "#Data:\n#=====\n#Controlled variable(s)\tSignal\tError\n1e-8\t1.1\t0.01\n6e-8\t1.0\t0.02\n"
    )
    record = read_record(path)
    assert (record.x.tolist(), record.errors.tolist()) == ([0.01, 0.06], [0.01, 0.02])
    assert record.measured_at == "2023-02-01T04:05:06"
