"""Batches of data files: every qubit of each, and one page for the chip."""

import csv
import json
import os
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

import eigencal as ec
from eigencal._batch import folders
from eigencal.cli import main

DELAYS = np.linspace(1, 200, 40)


def write_night(path, lifetimes, seed=0, heading="delay (us)"):
    """A simulated T1 record of each qubit. One whose lifetime is None has no readings."""
    rng = np.random.default_rng(seed)
    path.parent.mkdir(exist_ok=True)
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["qubit", heading, "p1"])
        for qubit, t1 in lifetimes.items():
            excited = rng.binomial(1000, 0.05 + 0.9 * np.exp(-DELAYS / (t1 or 1))) / 1000
            writer.writerows(
                [qubit, t, p if t1 else "nan"] for t, p in zip(DELAYS, excited, strict=True)
            )
    return path


def batch(paths, out, **options):
    with ThreadPoolExecutor(1) as thread:
        return ec.batch(paths, out, thread, **{"protocol": "t1"} | options)


def links(out):
    page = (out / "report.html").read_text(encoding="utf-8")
    found = set(re.findall(r'href="([^"]*)"', page))
    assert all(f'id="{each[1:]}"' in page for each in found if each[0] == "#")
    files = {unquote(each) for each in found if each[0] != "#"}
    assert all((out / each).is_file() for each in files)
    return files


def test_the_command_fits_every_qubit_of_a_folder_as_fit_does(tmp_path):
    night, out = tmp_path / "night", tmp_path / "out"
    write_night(night / "run10.csv", {"q0": 30, "q1": None}, heading="delay")
    first = write_night(night / "run2.csv", {"q0": 30, "q1": 55}, 1, heading="delay")
    (night / "run11.h5").write_bytes(b"\x89HDF\r\n\x1a\n damaged")
    (night / "plot.png").write_bytes(b"not data")
    options = ["--protocol", "t1", "--time-unit", "us", "--shots", "1000", "--seed", "3"]
    arguments = ["batch", str(night), "--out", str(out), "--workers", "1", *options]
    assert CliRunner().invoke(main, arguments, catch_exceptions=False).exit_code == 2
    with (out / "summary.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [(row["name"], row["qubit"], row["status"]) for row in rows] == [
        ("run2/q0", "q0", "converged"),
        ("run2/q1", "q1", "converged"),
        ("run10/q0", "q0", "converged"),
        ("run10/q1", "q1", "failed"),
        ("run11", "", "failed"),
    ]
    for row, truth in zip(rows, [30, 55, 30], strict=False):
        low, median, high = (float(row[f"t1_1 {k} (us)"]) for k in ("low", "median", "high"))
        assert low < median < high
        assert abs(median - truth) < 4 * float(row["t1_1 sd (us)"]) < 0.4 * truth
    assert links(out) == {f"{row['name']}/report.html" for row in rows[:3]}
    assert 'class="band"' in (out / "run2/q1/report.html").read_text(encoding="utf-8")
    alone = ["fit", str(first), "--qubit", "q1", "--out", str(tmp_path), "--no-report", *options]
    CliRunner().invoke(main, alone, catch_exceptions=False)
    assert (tmp_path / "summary.json").read_text() == (out / "run2/q1/summary.json").read_text()


def test_only_a_whole_fit_of_the_same_record_and_options_is_skipped(tmp_path, monkeypatch):
    path, out = write_night(tmp_path / "a.csv", {"q0": 30, "q1": 50}), tmp_path / "out"

    def skipped(**options):
        rows = batch(path, out, **options)
        assert not any(row["error"] for row in rows)
        return [row["skipped"] for row in rows]

    assert skipped(report=False) == [False, False]
    assert links(out) == {"a/q0/summary.json", "a/q1/summary.json"}
    assert skipped(qubit="q1") == [False]
    assert skipped() == [False, True]
    write_night(path, {"q0": 30, "q1": 51})
    assert skipped(report=False) == [True, False]
    for name in ("posterior.nc", "summary.json", "report.html", ".batch.json"):
        (out / "a/q0" / name).write_text("{}")
        assert [skipped(qubit="q0"), skipped(qubit="q0")] == [[False], [True]]
    monkeypatch.setattr("eigencal.report.page.page", lambda _: "the full page")
    options = {"qubit": "q0"}
    for change in [{"report": "full"}, {"seed": 1}, {"shape": "exponential"}, {"shots": 1000}]:
        options |= change
        assert [skipped(**options), skipped(**options)] == [[False], [True]]
    assert (out / "a/q0/report.html").read_text() == "the full page"


def test_equal_stems_and_odd_qubits_get_folders_of_their_own(tmp_path):
    odd = "../<b>#1 %41"
    paths = [
        write_night(tmp_path / k / "data.csv", {odd: t1}) for k, t1 in [("mon", 20), ("tue", 60)]
    ]
    rows = batch(paths, out := tmp_path / "out")
    assert [(row["name"].split("/")[0], row["qubit"]) for row in rows] == [
        ("mon-data", odd),
        ("tue-data", odd),
    ]
    assert len(links(out)) == len(list(out.glob("*/*/summary.json"))) == 2
    for row in rows:
        saved = json.loads((out / row["name"] / "summary.json").read_text())
        assert saved["parameters"]["t1_1"] == row["parameters"]["t1_1"]
    assert not any("<b>" in each.read_text(encoding="utf-8") for each in out.rglob("*.html"))


@given(st.lists(st.text() | st.sampled_from(["q", "Q", "q.", "q_", "..", "nul"]), unique=True))
def test_any_names_become_distinct_plain_folders(qubits):
    named = folders.of_qubits(qubits)
    assert list(named.values()) == qubits
    assert len({each.casefold() for each in named}) == len(qubits)
    assert named == folders.of_qubits(qubits[::-1])
    for name in named:
        assert re.fullmatch(r'(?!\.|nul$)[^<>:"/\\|?*\0]+(?<![. ])', name)
        assert len(os.fsencode(name)) < 255


def test_files_that_differ_only_in_their_suffix_or_case_do_not_share_a_folder():
    paths = [Path(each) for each in ("a/x.csv", "a/x.h5", "a/X.csv", "b/x.csv", "b-x.csv", "y.csv")]
    named = folders.of_data_files(paths)
    assert (len({each.casefold() for each in named}), named["y"]) == (6, paths[-1])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"protocol": "t3"}, "protocol"),
        ({"protocol": None}, "need --protocol"),
        ({"protocol": None, "shots": 5}, "take shots"),
        ({"shape": "round"}, "shape"),
        ({"shot": 5}, "shot"),
    ],
)
def test_bad_options_are_refused_before_any_fit(options, cause, tmp_path):
    with pytest.raises(ec.InputError, match=cause):
        batch(["a.csv"], tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_an_empty_folder_gets_a_row_that_says_so(tmp_path):
    (row,) = batch(tmp_path, tmp_path / "out")
    assert (row["status"], "holds no data file" in row["error"]) == ("failed", True)


def test_a_joint_fit_of_real_files_lists_its_answers_alone(shared, tmp_path):
    (row,) = batch(shared / "data/tergite/dataset_zz_coupling.hdf5", tmp_path, protocol="zz")
    assert list(row["parameters"]) == ["zz", "resonant_detuning"]
    assert (row["qubit"], row["measured_at"][:2]) == ("q12", "20")
