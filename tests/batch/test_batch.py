import csv
import sys
from concurrent.futures import Executor, Future, ThreadPoolExecutor

import pytest
from chip import frequency, results, write_chip, write_qubit
from click.testing import CliRunner
from simulated import edit

import eigencal as ec
from eigencal._batch import outcome, task
from eigencal._batch.table import as_csv, as_text
from eigencal.cli import main
from eigencal.io.store.results_folder import claimed


class Inline(Executor):
    def submit(self, function, *arguments):
        future = Future()
        try:
            future.set_result(function(*arguments))
        except Exception as error:
            future.set_exception(error)
        return future


def batch(paths, out, report=False, **options):
    return ec.batch(paths, out, Inline(), report=report, **options)


def eigencal(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def table(out):
    with (out / "summary.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_the_command_writes_what_fit_does_and_goes_past_a_bad_file(tmp_path):
    good, bad = write_chip(tmp_path, 2)
    short = write_qubit(tmp_path, 2, sampler="max_draws = 20")
    edit(bad, "150 us", "150 kg")
    out, options = tmp_path / "out", ["--seed", 5, "--no-report"]
    result = eigencal("batch", bad, good, short, "--out", out, "--workers", 1, *options)
    assert result.exit_code == 2
    assert "kg" in result.stdout
    rows = table(out)
    assert [row["status"] for row in rows] == ["failed", "converged", "not converged"]
    assert abs(float(rows[1]["f01 (MHz)"]) - frequency(0)) < 4 * float(rows[1]["f01 sd (MHz)"])
    assert not (out / "q1").exists()
    eigencal("fit", good, "--out", tmp_path / "alone", *options)
    assert results(out / "q0") == results(tmp_path / "alone")
    assert eigencal("batch", good, short, "--out", out, *options).exit_code == 3
    again = eigencal("batch", good, "--out", out, *options)
    assert (again.exit_code, "Skipped 1" in again.stdout) == (0, True)


def test_threads_give_the_same_files_and_nothing_is_printed(tmp_path, capfd):
    paths = write_chip(tmp_path, 2)
    with ThreadPoolExecutor(2) as threads:
        devices = ec.batch(paths, tmp_path / "threads", threads, report=False)
    assert devices == batch(paths, tmp_path / "inline")
    assert results(tmp_path / "threads" / "q1") == results(tmp_path / "inline" / "q1")
    assert capfd.readouterr() == ("", "")


def test_only_a_whole_fit_of_the_same_input_is_skipped(tmp_path):
    path, folder = write_qubit(tmp_path, 0, sampler="max_draws = 20"), tmp_path / "out" / "q0"

    def skipped(**options):
        (device,) = batch([path], folder.parent, **options)
        assert device["error"] is None
        return device["skipped"]

    def halve(file):
        file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])

    assert [skipped(), skipped(), skipped(seed=1), skipped()] == [False, True, False, False]
    for change in [
        lambda: edit(path, "150 us", "151 us"),
        lambda: edit(path, "max_draws = 20", "max_draws = 24"),
        lambda: edit(path, "[noise]", 'title = "New"\n[noise]'),
        lambda: edit(path, "white", "device"),
        lambda: edit(tmp_path / "record0.csv", "0.100000,", "0.100001,"),
        lambda: halve(folder / "posterior.nc"),
        lambda: halve(folder / "summary.json"),
        lambda: (folder / "summary.json").write_text("{}"),
    ]:
        change()
        assert [skipped(), skipped()] == [False, True]
    edit(path, "[noise]", "# A comment changes no result.\n[noise]")
    assert skipped()


def test_the_working_directory_does_not_decide_what_is_skipped(tmp_path, monkeypatch):
    path = write_qubit(tmp_path, 0, sampler="max_draws = 20")
    edit(tmp_path / "record0.csv", "p1\n", "p1\n0.05,nan\n")
    assert str(tmp_path) in str(batch([path], tmp_path / "out")[0]["warnings"])
    monkeypatch.chdir(tmp_path)
    assert batch([path.name], "out")[0]["skipped"]


def test_a_report_is_among_the_outputs_once_it_is_wanted(tmp_path, monkeypatch):
    monkeypatch.setattr("eigencal.report.page._plot", lambda *_: "")
    path, out = write_qubit(tmp_path, 0, sampler="max_draws = 20"), tmp_path / "out"
    skipped = [batch([path], out, report)[0]["skipped"] for report in (False, True, True)]
    assert skipped == [False, False, True]
    batch([path], out, seed=1)
    assert not (out / "q0" / "report.html").exists()


def test_a_failed_refit_is_listed_and_leaves_the_old_results(tmp_path, monkeypatch):
    paths, out = write_chip(tmp_path, 2, sampler="max_draws = 20"), tmp_path / "out"
    batch(paths, out)
    before = contents(out / "q0")
    edit(paths[0], "150 us", "151 us")
    monkeypatch.setattr(task, "fit_problem", lambda *_, **__: 1 / 0)
    first, second = batch(paths, out)
    assert (first["status"], first["parameters"], second["skipped"]) == ("failed", {}, True)
    assert "ZeroDivisionError" in table(out)[0]["error"]
    assert contents(out / "q0") == before


def test_a_folder_in_use_fails_only_its_own_device(tmp_path):
    paths, out = write_chip(tmp_path, 2, sampler="max_draws = 20"), tmp_path / "out"
    with claimed(out / "q0"):
        assert [each["status"] for each in batch(paths, out)] == ["failed", "not converged"]
    with claimed(out), pytest.raises(ec.InputError):
        batch(paths, out)


def test_no_more_fits_are_in_flight_than_asked_for(tmp_path):
    class Counting(ThreadPoolExecutor):
        waiting = ()

        def submit(self, *task):
            written = len(list(tmp_path.glob("out/*/summary.json")))
            self.waiting += (len(self.waiting) + 1 - written,)
            return super().submit(*task)

    paths = write_chip(tmp_path, 5, sampler="max_draws = 20")
    with Counting(1) as executor:
        ec.batch(paths, tmp_path / "out", executor, workers=2, report=False)
    assert (len(executor.waiting), max(executor.waiting) <= 2) == (5, True)


@pytest.mark.parametrize("pair", [("a/q.toml", "b/q.toml"), ("q.toml", "Q.toml"), ("é", "e\u0301")])
def test_run_files_that_would_share_a_folder_are_refused(pair, tmp_path):
    with pytest.raises(ec.InputError, match="share the folder"):
        batch(pair, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_odd_stems_stay_inside_the_folder(tmp_path):
    names = ["..", ".", "summary.csv"]
    paths = [write_qubit(tmp_path, 0, name, sampler="max_draws = 20") for name in names]
    batch([*paths, paths[0]], tmp_path / "out")
    found = {path.parent for path in tmp_path.rglob("summary.json")}
    assert found == {tmp_path / "out" / f"_{name}" for name in names}
    assert len(table(tmp_path / "out")) == 3


def test_names_and_messages_stay_text():
    risky = ["=1+1", "+1", "-1", "@A1", "007", "1e5", "3-4", " =1", "TRUE", "Mar1", "\t=1"]
    plain = ["q1", "量子", 'a,"b"', "marble"]
    devices = [
        outcome.unfinished(name, "run.toml") | {"error": "=a;=b\x1b[2J\n"} for name in risky + plain
    ]
    content = as_csv(devices)
    assert content.startswith(b"\xef\xbb\xbf")
    rows = list(csv.DictReader(content.decode("utf-8-sig").splitlines()))
    expected = ["'" + name.replace("\t", "\\t") for name in risky] + plain
    assert [row["name"] for row in rows] == expected
    assert rows[0]["error"] == "'=a;'=b\\x1b[2J\\n"
    assert as_text(devices).replace("\n", "").isprintable()


@pytest.mark.parametrize(
    "bad", [{"paths": []}, {"paths": [1]}, {"seed": -1}, {"workers": 0}, {"executor": "dask"}]
)
def test_bad_arguments_are_named(bad, tmp_path):
    with pytest.raises(ec.InputError, match=f"{next(iter(bad))}|no run file"):
        ec.batch(**{"paths": ["q.toml"], "out": tmp_path} | bad)


def test_a_scheduler_needs_dask(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    result = eigencal("batch", "q.toml", "--out", tmp_path, "--scheduler", "")
    assert (result.exit_code, "[cluster]" in result.stderr) == (2, True)
