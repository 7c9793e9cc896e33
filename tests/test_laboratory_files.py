"""`eigencal fit DATA`, on simulated files and on other laboratories' own."""

import json

import numpy as np
import pytest
from click.testing import CliRunner

import eigencal as ec
from eigencal.cli import main


def fit(path, out, *options):
    arguments = ["fit", str(path), "--out", str(out), "--no-report", *options]
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


def summary(path, out, *options):
    result = fit(path, out, *options)
    assert result.exit_code == 0, result.output
    return json.loads((out / "summary.json").read_text())


# With the laboratory's value, and the standard deviation that least squares gives on its model.
@pytest.mark.parametrize(
    ("file", "options", "expected"),
    [
        ("quantify/t1_iq.hdf5", ("t1",), {"t1_1": (7.716, 0.094)}),
        ("quantify/echo_iq.hdf5", ("echo",), {"t2echo_1": (13.61, 0.55)}),
        (
            "quantify/ramsey_iq.hdf5",
            ("ramsey",),
            {"detuning": (0.166557, 0.00053), "t2star_1": (10.43, 0.32)},
        ),
        ("quantify/rabi_magnitude_phase.hdf5", ("rabi",), {"pi_amplitude": (0.4988, 0.0019)}),
        (
            "qibocal/ramsey.npz",
            ("ramsey",),
            {"detuning": (1.25863, 0.0048), "t2star_1": (2.63, 0.22)},
        ),
        (
            "ibm/ramsey_parity.csv",
            ("ramsey",),
            {
                "detuning": (0.043364, 2e-05),
                "charge_dispersion": (0.003568, 1.5e-05),
                "t2star_1": (225.7, 6.1),
            },
        ),
    ],
)
def test_laboratories(shared, tmp_path, file, options, expected):
    found = summary(shared / "data" / file, tmp_path, "--protocol", *options)["parameters"]
    assert ("charge_dispersion" in found) == ("charge_dispersion" in expected)
    for name, (value, sd) in expected.items():
        assert abs(found[name]["mean"] - value) < 3 * found[name]["sd"]
        assert 0.7 < found[name]["sd"] / sd < 4


@pytest.mark.parametrize(
    ("file", "protocol", "expected", "precision"),
    [
        ("simulated/gaussian_echo.csv", "echo", {"t2echo_1": 22.564}, 0.05),
        ("simulated/stretched_ramsey.csv", "ramsey", {"t2star_1": 30.356}, 0.05),
        ("simulated/two_rate_t1.csv", "t1", {"t1_1": 41.9}, 0.1),
        ("simulated/relaxing_baseline.csv", "ramsey", {"detuning": 0.3449}, 0.01),
        ("simulated/leaky_rabi.csv", "rabi", {"pi_amplitude": 0.3004}, 0.01),
        ("simulated/compressed_rabi.csv", "rabi", {"pi_amplitude": 0.2049}, 0.01),
        ("simulated/folded_rabi.csv", "rabi", {"pi_amplitude": 0.42}, 0.01),
        (
            "simulated/unequal_lines.csv",
            "ramsey",
            {"detuning": 0.1743, "charge_dispersion": 0.0259, "t2star_1": 25},
            0.05,
        ),
        ("simulated/three_lines.csv", "ramsey", {"detuning": 0.1472, "t2star_1": 25}, 0.05),
        ("simulated/detuned_echo.csv", "echo", {"t2echo_1": 37.558}, 0.05),
        ("simulated/far_point_t1.csv", "t1", {"t1_1": 20}, 0.05),
        ("simulated/single_shot_t1.csv", "t1", {"t1_1": 21}, 0.2),
        ("simulated/poor_readout_t1.csv", "t1", {"t1_1": 60}, 0.7),
        ("simulated/narrow_rabi.csv", "rabi", {"pi_amplitude": 0.5}, 0.01),
        ("simulated/resonant_ramsey.csv", "ramsey", {"t2star_1": 9, "detuning": 0.01}, 0.4),
        ("qtt/ramsey_gaussian.csv", "ramsey", {"t2star_1": 0.621, "detuning": 3.81}, 0.05),
        # A damped cosine, by least squares, turns at 0.284 or 0.293 us, depending on its envelope.
        ("qudi/rabi_in_time.dat", "rabi-time", {"pi_time": 0.289}, 0.03),
    ],
)
def test_records_that_are_not_plain(shared, tmp_path, file, protocol, expected, precision):
    found = summary(shared / "data" / file, tmp_path, "--protocol", protocol)["parameters"]
    for name, value in expected.items():
        assert abs(found[name]["median"] - value) < 3 * found[name]["sd"] < 3 * precision * value


# The values of least squares. Its own error counts only for the T2* that it fits as an exponential,
# where the record is stretched.
@pytest.mark.parametrize(
    ("file", "protocol", "qubit", "expected"),
    [
        (
            "tergite/dataset_T2_1.hdf5",
            "ramsey",
            "q23",
            {"detuning": (0.059, 0), "t2star_1": (13.4, 0.9)},
        ),
        ("tergite/dataset_rabi_oscillations_0.hdf5", "rabi", "q18", {"pi_amplitude": (0.526, 0)}),
        ("tergite/dataset_T1_0.hdf5", "t1", "q17", {"t1_1": (76, 0)}),
        ("pycqed/210448_T1_QR.hdf5", "t1", "QR", {"t1_1": (19.1, 0)}),
        (
            "pycqed/211144_Ramsey_QR.hdf5",
            "ramsey",
            "QR",
            {"detuning": (0.061, 0), "t2star_1": (9, 0)},
        ),
        ("pycqed/211203_Rabi-n1_QR.hdf5", "rabi", "QR", {"pi_amplitude": (0.1927, 0)}),
        ("qualibrate/ds_raw.h5", "rabi", "qC3", {"pi_amplitude": (0.43, 0)}),
        ("qualibrate/ds_raw.h5", "rabi", "qC4", {"pi_amplitude": (1.40, 0)}),
        ("qualibrate/ds_raw.h5", "rabi", "qD1", {"pi_amplitude": (1.01, 0)}),
        ("qibocal/rabi_compressed.npz", "rabi", "D1", {"pi_amplitude": (0.0996, 0)}),
    ],
)
def test_files_as_saved(shared, tmp_path, file, protocol, qubit, expected):
    found = summary(shared / "data" / file, tmp_path, "--protocol", protocol, "--qubit", qubit)
    for name, (value, error) in expected.items():
        median, sd = (found["parameters"][name][key] for key in ("median", "sd"))
        assert abs(median - value) < 3 * np.hypot(sd, error) and sd < 0.12 * value


def test_t1_over_five_repeats(shared, tmp_path):
    """It moves between them by more than its error."""
    qubit, near = "q23", 30
    files = sorted((shared / "data/tergite").glob("dataset_T1_*"))
    fits = [summary(each, tmp_path, "--protocol", "t1", "--qubit", qubit) for each in files]
    values = [each["parameters"]["t1_1"]["median"] for each in fits]
    assert len(values) == 5
    assert abs(np.mean(values) - near) < 3 * np.std(values, ddof=1) / np.sqrt(5) < 0.3 * near


@pytest.mark.parametrize(("qubit", "value", "error"), [("q18", 52, 2), ("q19", 43, 1)])
def test_an_echo_under_a_slow_fringe(shared, tmp_path, qubit, value, error):
    file = shared / "data/tergite/dataset_T2_echo1.hdf5"
    summary(file, tmp_path, "--protocol", "echo", "--qubit", qubit)
    # The true sd of q18 is within 1% of its limit, and a default fit gives an sd to only 4%.
    found = ec.load(tmp_path / "posterior.nc").extend(100_000).summary()["parameters"]
    median, sd = (found["t2echo_1"][key] for key in ("median", "sd"))
    assert abs(median - value) < 3 * np.hypot(sd, error) < 0.35 * value


def test_a_rabi_with_no_peak_in_its_sweep_is_not_good(shared, tmp_path):
    file = shared / "data/qualibrate/ds_raw.h5"
    assert summary(file, tmp_path, "--protocol", "rabi", "--qubit", "qC2")["verdict"] != "good"


@pytest.mark.parametrize(
    ("file", "options", "name", "value", "sd"),
    [
        (
            "tergite/dataset_ramsey_correction_0.hdf5",
            ("ramsey", "--qubit", "q16"),
            "resonant_detuning",
            -0.1118,
            0.0008,
        ),
        (
            "tergite/dataset_ramsey_correction_0.hdf5",
            ("ramsey", "--qubit", "q20"),
            "resonant_detuning",
            0.1913,
            0.0009,
        ),
        (
            "tergite/dataset_ramsey_correction_0.hdf5",
            ("ramsey", "--qubit", "q21"),
            "resonant_detuning",
            -0.2285,
            0.0008,
        ),
        ("tergite/dataset_zz_coupling.hdf5", ("zz",), "zz", -0.013, 0.0019),
        ("tergite/dataset_zz_coupling.hdf5", ("zz",), "resonant_detuning", 0.0151, 0.0014),
        ("qibocal/ramsey_zz.npz", ("zz",), "zz", -0.3, 0.012),
        ("qibocal/jazz.npz", ("zz",), "zz", -0.3048, 0.0006),
    ],
)
def test_second_sweeps(shared, tmp_path, file, options, name, value, sd):
    found = summary(shared / "data" / file, tmp_path, "--protocol", *options)["parameters"][name]
    assert abs(found["median"] - value) < 3 * found["sd"] < 12 * sd


@pytest.mark.parametrize(
    ("file", "options", "name", "value"),
    [
        ("layouts/quantify_channels.hdf5", ("t1", "--qubit", "q1"), "t1_1", 50),
        ("layouts/quantify_v2.hdf5", ("t1",), "t1_1", 50),
        ("layouts/qudi_echo.dat", ("echo",), "t2echo_1", 100),
        ("layouts/qudi_core_t1.dat", ("t1",), "t1_1", 100),
        ("layouts/qibocal_length_frequency.npz", ("rabi-time",), "pi_time", 0.04),
        ("layouts/qiskit_table.csv", ("t1",), "t1_1", 40.4),
        ("qibocal/ramsey_signal/data.npz", ("ramsey",), "f01", 6793.3678),
    ],
)
def test_layouts(shared, tmp_path, file, options, name, value):
    found = summary(shared / "data" / file, tmp_path, "--protocol", *options)["parameters"][name]
    assert abs(found["median"] - value) < 3 * found["sd"] < 0.1 * value
    assert found["verdict"] == "good"


@pytest.mark.parametrize(
    ("file", "detuning", "zz"),
    [("qualibrate_jazz.h5", "1 MHz", 0.05), ("qibocal_zz_negative.npz", "-1 MHz", -0.3)],
)
def test_zz_needs_the_artificial_detuning(shared, tmp_path, file, detuning, zz):
    file, options = shared / "data/layouts" / file, ("--protocol", "zz")
    assert summary(file, tmp_path, *options)["parameters"]["zz"]["verdict"] == "check"
    found = summary(file, tmp_path, *options, "--artificial-detuning", detuning)["parameters"]["zz"]
    assert abs(found["median"] - zz) < 3 * found["sd"] < 0.05


def test_the_aliased_record_warns(shared, tmp_path):
    found = summary(shared / "data/qibocal/ramsey_aliased.npz", tmp_path, "--protocol", "ramsey")
    assert any("alias" in each for each in found["warnings"])


def test_six_bad_rows_are_named(shared, tmp_path):
    found = summary(shared / "data/qudit/t1_01.csv", tmp_path, "--protocol", "t1")
    assert found["experiments"]["t1"]["bad_rows"][:6] == [1, 2, 3, 4, 5, 6]
    assert found["parameters"]["t1_1"]["low"] < 199 < found["parameters"]["t1_1"]["high"]


@pytest.fixture
def table(tmp_path):
    t = 200.0 * np.arange(100)
    y = np.exp(-t / 5000) + 0.01 * np.random.default_rng(0).standard_normal(100)
    np.savetxt(tmp_path / "t1.csv", np.column_stack([t, y]), delimiter=",", header="delay,signal")
    return tmp_path / "t1.csv"


def test_the_time_unit_is_the_users(table, tmp_path):
    found = summary(table, tmp_path, "--protocol", "T1", "--time-unit", "ns", "--columns", "1,2")
    assert found["parameters"]["t1_1"]["mean"] == pytest.approx(5, abs=0.3)


@pytest.mark.parametrize(
    ("options", "cause"), [((), "--protocol"), (("--protocol", "t1"), "--time-unit")]
)
def test_what_is_missing_is_named(table, tmp_path, options, cause):
    result = fit(table, tmp_path / "out", *options)
    assert result.exit_code == 2 and cause in result.stderr


def test_a_table_with_no_header_gives_the_same_result(table, tmp_path):
    rows = table.read_text().splitlines()[1:]
    table.write_text("\n".join(["Delay [ns],signal", *rows]))
    headed = summary(table, tmp_path, "--protocol", "t1")
    table.write_text("\n".join(rows).replace(",", ";").replace(".", ","), encoding="utf-16")
    bare = summary(table, tmp_path, "--protocol", "t1", "--time-unit", "ns")
    assert bare["parameters"] == headed["parameters"]


def test_shots_that_cannot_be_used_are_named(table, tmp_path):
    found = summary(table, tmp_path, "--protocol", "t1", "--time-unit", "ns", "--shots", "1000")
    assert any("shots are not used" in each for each in found["warnings"])
