"""A Ramsey's drive and artificial detuning, from simulated files and from what lies beside them."""

import json

import h5py
import numpy as np
import pytest
import xarray

import eigencal as ec
from eigencal.io.reading import read_record, read_records

NS = 16.0 + 40 * np.arange(80)
Y = np.random.default_rng(0).uniform(0.1, 0.9, len(NS))
UNSTATED = "unstated-detuning"


def codes(record):
    return [each.code for each in record.notices]


def detuning(record):
    (value,) = set(record.settings.get("detuning", [None]))
    return value


def fringe(frequency):
    noise = 0.01 * np.random.default_rng(1).standard_normal(len(NS))
    return 0.5 + 0.4 * np.cos(2e-3 * np.pi * frequency * NS) * np.exp(-NS / 3000) + noise


def qibocal(path, settings=None, keys=('"B4"',), fields="wait,signal", y=Y):
    path.parent.mkdir(exist_ok=True)
    np.savez(path, **dict.fromkeys(keys, np.rec.fromarrays([NS, y], names=fields)))
    if isinstance(settings, dict):
        settings = json.dumps({json.dumps(key): each for key, each in settings.items()})
    if settings is not None:
        path.with_name("data.json").write_text(settings)
    return path


@pytest.mark.parametrize("artificial", [2.0, -2.0])
def test_qibocals_frequency_to_set(tmp_path, artificial):
    drive, f01 = 5000.0, 5000.3
    settings = {"detuning": artificial * 1e6, "qubit_freqs": {'"B4"': drive * 1e6}}
    path = qibocal(tmp_path / "data.npz", settings, y=fringe(drive + artificial - f01))
    found = ec.fit(ec.read(path)[0], seed=0, threads=1).summary()["parameters"]["f01"]
    assert abs(found["median"] - f01) < 3 * found["sd"] < 0.03 and found["verdict"] == "good"


def test_each_of_qibocals_qubits_has_its_drive(tmp_path):
    settings = {"detuning": None, "qubit_freqs": {"0": 4e9, '"B4"': 5e9}}
    records = read_records(qibocal(tmp_path / "data.npz", settings, ["0", '"B4"', "7"]))
    assert [each.drive for each in records.values()] == [4000, 5000, None]
    assert [detuning(each) for each in records.values()] == [0, 0, None]
    assert [codes(each) for each in records.values()] == [[], [], [UNSTATED]]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (None, "is missing"),
        ('{"\\"detuning\\"": 10', "is damaged"),
        ("", "is damaged"),
        ("[" * 5000, "is damaged"),
        ("[1]", "gives no detuning"),
        ({"n_osc": 4}, "gives no detuning"),
        ({"detuning": "1 MHz"}, "gives no detuning"),
        ({"detuning": True}, "gives no detuning"),
        ({"detuning": np.nan}, "gives no detuning"),
        ({"detuning": 10**400}, "gives no detuning"),
    ],
    ids=range(10),
)
def test_settings_that_cannot_be_used_are_named(tmp_path, settings, cause):
    record = read_record(qibocal(tmp_path / "data.npz", settings))
    assert (codes(record), record.drive, record.settings) == ([UNSTATED], None, {})
    assert f"data.json beside it {cause}" in record.notices[0].text


def test_a_renamed_file_does_not_take_anothers_settings(tmp_path):
    path = qibocal(tmp_path / "mine.npz", {"detuning": 1e6})
    assert detuning(read_record(path)) == 1
    qibocal(tmp_path / "data.npz")
    assert codes(read_record(path)) == [UNSTATED]
    path.with_suffix(".json").write_text('{"detuning": -3e6}')
    assert detuning(read_record(path)) == -3


@pytest.mark.parametrize("folder", ["t1-0", "t2_signal", "spin_echo"])
def test_qibocals_decays_have_no_detuning(tmp_path, folder):
    assert not read_record(qibocal(tmp_path / folder / "data.npz")).notices


@pytest.mark.parametrize(
    ("settings", "expected", "doubts"),
    [
        ({"detuning": -1e6}, -1, []),
        ({"detuning": None}, 0, ["doubtful-reading"]),
        (None, None, [UNSTATED]),
    ],
)
@pytest.mark.parametrize(("pair", "fields"), [("[0, 1]", "delay,targ_prob"), ("0", "wait,prob")])
def test_the_sign_of_qibocals_zz(tmp_path, settings, expected, doubts, pair, fields):
    keys = [f'[{pair}, "{gate}"]' for gate in "IX"]
    record = read_record(qibocal(tmp_path / "data.npz", settings, keys, fields))
    assert (record.protocol, detuning(record)) == ("zz", expected)
    assert [k.code for k in record.notices if "zz" in k.quantities] == doubts


def test_qibocals_half_turn_is_two_pulses(tmp_path):
    path = qibocal(tmp_path / "data.npz", {"rx90": True}, fields="length,prob")
    assert set(read_record(path).settings["pulses"]) == {2}


def node(folder, name, **model):
    content = {"metadata": {"name": name, "run_start": "2025-06-07T08:09:10"}}
    (folder / "node.json").write_text(
        json.dumps(content | {"data": {"parameters": {"model": model}}})
    )


@pytest.mark.parametrize("shift", [-1.6, 0.3])
def test_qualibrates_ramsey_beyond_its_detuning(tmp_path, shift):
    """Its own analysis lowers the drive by half of what the positive sign adds to the fringe."""
    state = np.array([[fringe(sign - shift) for sign in (-1, 1)]])
    axes = {"qubit": ["q1"], "detuning_signs": [-1, 1]}
    axes["idle_time"] = ("idle_time", NS, {"units": "ns"})
    xarray.Dataset({"state": (list(axes), state)}, axes).to_netcdf(tmp_path / "ds_raw.h5")
    node(tmp_path, "06a_ramsey", frequency_detuning_in_mhz=1.0)
    (record,) = ec.read(tmp_path / "ds_raw.h5")
    found = ec.fit(record, seed=0, threads=1).summary()["parameters"]["resonant_detuning"]
    assert abs(found["median"] - shift) < 3 * found["sd"] < 0.03 and found["verdict"] == "good"


@pytest.mark.parametrize("readings", [["state"], ["state_target"], ["I_target", "Q_target"]])
def test_qualibrates_jazz(tmp_path, readings):
    axes = {"qubit_pair": ["q1-q2"], "amp": [0.0]}
    axes["time"] = ("time", NS, {"units": "ns", "long_name": "interaction time"})
    data = xarray.Dataset({key: (list(axes), [[Y]]) for key in readings}, axes)
    data.assign_coords(time_us=("time", NS / 1000)).to_netcdf(path := tmp_path / "ds_raw.h5")
    record = read_record(path)
    assert (record.protocol, codes(record), detuning(record)) == ("zz", [UNSTATED], None)
    assert record.y.tolist() == [*Y * (1 if len(readings) == 1 else 1 + 1j)]
    node(tmp_path, "19_zz_off_jazz", artificial_detuning_in_mhz=5)
    record = read_record(path)
    assert (codes(record), detuning(record), record.measured_at) == ([], 5, "2025-06-07T08:09:10")


@pytest.mark.parametrize(
    ("title", "metadata", "settings", "expected"),
    [
        ("Ramsey_QL", {}, {}, [UNSTATED]),
        ("Ramsey_QL", {"artificial_detuning": -2e5}, {"detuning": {-0.2}}, []),
        ("Rabi-n3_QL", {}, {"pulses": {3}}, []),
        ("T1_QL", {}, {}, []),
    ],
)
def test_pycqeds_settings(tmp_path, title, metadata, settings, expected):
    with h5py.File(path := tmp_path / f"101112_{title}.hdf5", "w") as file:
        file["Experimental Data/Data"] = np.c_[NS * 1e-9, Y]
        names = {"sweep_parameter_names": "t", "sweep_parameter_units": "s", "value_names": "w0"}
        file["Experimental Data"].attrs.update(names)
        file.create_group("Experimental Data/Experimental Metadata").attrs.update(metadata)
    record = read_record(path, calibration_points=0)
    assert ({k: set(v) for k, v in record.settings.items()}, codes(record)) == (settings, expected)


def test_tergites_single_detuning(tmp_path):
    axes = {"ramsey_delaysq1": NS * 1e-9, "artificial_detuningsq1": [-3e5]}
    values = np.c_[Y, Y][:, None]
    data = xarray.Dataset({"yq1": ([*axes, "ReIm"], values, {"qubit": "q1"})}, axes)
    data.to_netcdf(tmp_path / "data.nc")
    assert detuning(read_record(tmp_path / "data.nc")) == -0.3


@pytest.mark.parametrize("form", ["comment", "column", "attribute", "array"])
@pytest.mark.parametrize(
    ("stated", "expected"),
    [
        ({"artificial_detuning_khz": -250, "drive frequency (GHz)": 4.9}, (-0.25, 4900, [])),
        ({"artificial detuning": 250}, (None, None, [UNSTATED])),
        ({"artificial detuning": 0}, (0, None, [])),
        ({"detuning (MHz)": 1, "frequency (GHz)": 7}, (None, None, [UNSTATED])),
        ({"detuning (MHz)": 0}, (None, None, [])),
    ],
)
def test_any_file_may_state_them(tmp_path, form, stated, expected):
    path, arrays = tmp_path / "data.npz", {"delay_ns": NS, "signal": Y}
    if form == "attribute":
        xarray.Dataset({k: ("n", v) for k, v in arrays.items()}, attrs=stated).to_netcdf(
            path, engine="h5netcdf"
        )
    elif form == "array":
        np.savez(path, **arrays, **stated)
    else:
        comments = "".join(f"# {k}: {v}\n" for k, v in stated.items() if form == "comment")
        arrays |= {k: 0 * NS + v for k, v in stated.items() if form == "column"}
        table = np.column_stack([*arrays.values()])
        np.savetxt(path, table, "%g", ",", header=comments + ",".join(arrays), comments="")
    record = read_record(path, calibration_points=0)
    assert (detuning(record), record.drive, codes(record)) == expected


@pytest.mark.parametrize(
    ("above", "expected"),
    [
        ("# artificial detuning -1 MHz\n# drive frequency 4.9 GHz", (-1, 4900, False)),
        ("artificial detuning,1 MHz\ndrive frequency (GHz),4.9", (1, 4900, False)),
        ("# artificial detuning: 1 MHz\n# artificial detuning: 2 MHz", (None, None, True)),
        ("# drive frequency: 4.9 GHz\n# drive frequency: 5 GHz", (None, None, False)),
        ("# detuning: 0.2 MHz\n# artificial detuning: 1 MHz", (1, None, False)),
    ],
)
def test_lines_above_a_table(tmp_path, above, expected):
    path = tmp_path / "data.csv"
    np.savetxt(path, np.c_[NS, Y], "%g", ",", header=f"{above}\ndelay_ns,signal", comments="")
    record = read_record(path, calibration_points=0)
    assert (detuning(record), record.drive, UNSTATED in codes(record)) == expected
