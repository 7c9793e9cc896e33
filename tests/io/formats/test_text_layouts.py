"""Simulated tables as qudi and qiskit-experiments write them."""

import numpy as np
import pytest

from eigencal import InputError
from eigencal.io.reading import read_record

US = np.arange(1.0, 13.0)
A, B = np.random.default_rng(0).uniform(0.1, 0.9, (2, len(US))).round(3)
SAVED = "#Saved Data from the class pulsed_measurement_logic on 01.02.2023 at 04h05m06s.\n#Data:\n"


def rows(*columns, separator="\t"):
    return "".join(
        separator.join(f"{value:g}" for value in row) + "\n" for row in zip(*columns, strict=True)
    )


def warnings(record):
    return [each.code for each in record.notices if each.level == "warning"]


def qudi_core(method, alternates, has_errors, separator="\t"):
    headings = ["Tau<sub>pulse spacing</sub> (s)", *["Signal ()"] * (1 + has_errors)]
    header = [
        "[General]",
        "timestamp=2024-03-16T14:34:53",
        f"column_headers='{';;'.join(headings)}'",
        "[Metadata]",
        f"alternating={alternates}",
        "analysis parameters={'signal_start': 0.0, 'signal_end': 2e-07, 'method': 'mean'}",
        f"generation method parameters={{'name': '{method}', 'tau_start': 1e-06}}",
        "---- END HEADER ----",
    ]
    errors = [0 * US + 0.03, 0 * US + 0.04][: (1 + alternates) * has_errors]
    body = rows(US * 1e-6, *[A, B][: 1 + alternates], *errors, separator=separator)
    return "".join(f"# {line}\n" for line in header) + body


@pytest.mark.parametrize("has_errors", [False, True])
@pytest.mark.parametrize("alternates", [False, True])
@pytest.mark.parametrize(("encoding", "separator"), [("utf-8", "\t"), ("utf-16", ",")])
def test_qudi_cores_columns(tmp_path, alternates, has_errors, encoding, separator):
    path = tmp_path / "saved.dat"
    path.write_text(qudi_core("t1", alternates, has_errors, separator), encoding)
    record = read_record(path)
    np.testing.assert_allclose([record.x, record.y], [US, A - B * alternates])
    assert (record.protocol, record.lines[0], warnings(record)) == ("t1", 9, [])
    assert (record.errors is not None) == has_errors
    if has_errors:
        np.testing.assert_allclose(record.errors, 0.05 if alternates else 0.03)
    assert read_record(path, columns=[1, 2]).y.tolist() == [*A]


@pytest.mark.parametrize(
    ("name", "method", "factor", "is_in_doubt"),
    [
        ("20230201-0405-06_hahn_echo_pulsed_measurement", None, 2, False),
        ("nv3 Echo", None, 2, False),
        ("nv3", "hahnecho_exp", 2, False),
        ("before echo", "rabi", 1, False),
        ("nv3_ramsey", None, 1, False),
        ("nv3", None, 1, True),
        ("t1 and echo", None, 1, True),
        ("echo", "xy8_tau", 1, True),
    ],
)
def test_qudis_echo_has_two_waits(tmp_path, name, method, factor, is_in_doubt):
    path, old = tmp_path / f"{name}.dat", f"{SAVED}#Tau(s)\tSignal\tSignal2\n"
    path.write_text(qudi_core(method, True, False) if method else old + rows(US * 1e-6, A, B))
    for record, y in ((read_record(path), A - B), (read_record(path, columns=[1, 3]), B)):
        np.testing.assert_allclose([record.x, record.y], [factor * US, y])
        assert (record.protocol == "echo") == (factor == 2)
        assert any("t2echo_1" in each.quantities for each in record.notices) == is_in_doubt


def test_qudis_delay_need_not_come_first(tmp_path):
    (tmp_path / "echo.dat").write_text(f"{SAVED}#Signal\tTau(s)\n{rows(A, US * 1e-6)}")
    record = read_record(tmp_path / "echo.dat")
    np.testing.assert_allclose([record.x, record.y], [2 * US, A])


def qiskit(path, analysis="T1Analysis", categories=("raw", "formatted", "fitted"), series=(0,)):
    lines = [
        f"{t * 1e-6:g},{y + 10 * level + k:g},0.01,line {k},{k},{category},1000,{analysis}"
        for level, category in enumerate(categories)
        for k in series
        for t, y in zip(US, A, strict=True)
    ]
    header = ",xval,yval,yerr,series_name,series_id,category,shots,analysis\n"
    path.write_text(header + "".join(f"{index},{line}\n" for index, line in enumerate(lines)))
    return path


@pytest.mark.parametrize("categories", [("raw", "formatted", "fitted"), ("formatted", "fitted")])
@pytest.mark.parametrize(
    ("analysis", "protocol", "expected"),
    [
        ("T1Analysis", "t1", []),
        ("T2HahnAnalysis", "echo", []),
        ("T2RamseyAnalysis", "ramsey", ["unstated-detuning"]),
    ],
)
def test_qiskits_points_count_once(tmp_path, categories, analysis, protocol, expected):
    path = qiskit(tmp_path / "table.csv", analysis, categories)
    for options in ({}, {"columns": ["xval", "yval", "yerr"], "time_unit": "s"}):
        record = read_record(path, **options)
        np.testing.assert_allclose([record.x, record.y, record.errors], [US, A, 0 * US + 0.01])
        assert (record.protocol, warnings(record)) == (protocol, expected)


def test_qiskits_series_are_not_mixed(tmp_path):
    record = read_record(qiskit(tmp_path / "table.csv", "RamseyXYAnalysis", series=(0, 1)))
    np.testing.assert_allclose(record.y - record.settings["series_id"], [*A, *A])


def test_qiskits_other_tables(tmp_path):
    path = qiskit(tmp_path / "table.csv", "OscillationAnalysis")
    assert read_record(path, axis="amplitude").y.tolist() == [*A]
    with pytest.raises(InputError, match="no unit"):
        read_record(path)
    with pytest.raises(InputError, match='no rows of the category "raw"'):
        read_record(qiskit(path, categories=["fitted"]))
