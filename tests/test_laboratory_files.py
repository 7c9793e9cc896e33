"""`eigencal fit DATA`, on simulated files and on other laboratories' own."""

import json

import numpy as np
import pytest
from click.testing import CliRunner

from eigencal.cli import main

CALIBRATED = ("--calibration-points", "2")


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
        ("quantify/t1_iq.hdf5", ("t1", *CALIBRATED), {"t1_1": (7.716, 0.094)}),
        ("quantify/echo_iq.hdf5", ("echo", *CALIBRATED), {"t2echo_1": (13.61, 0.55)}),
        (
            "quantify/ramsey_iq.hdf5",
            ("ramsey", *CALIBRATED),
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
    table.write_text("\n".join(["Delay [ns],P1", *rows]))
    headed = summary(table, tmp_path, "--protocol", "t1")
    table.write_text("\n".join(rows).replace(",", ";").replace(".", ","), encoding="utf-16")
    bare = summary(table, tmp_path, "--protocol", "t1", "--time-unit", "ns")
    assert bare["parameters"] == headed["parameters"]


def test_shots_that_cannot_be_used_are_named(table, tmp_path):
    found = summary(table, tmp_path, "--protocol", "t1", "--time-unit", "ns", "--shots", "1000")
    assert any("shots are not used" in each for each in found["warnings"])
