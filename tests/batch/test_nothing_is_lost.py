"""No command destroys an input, a file of the user's, or the results of another source."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from chip import write_qubit
from click.testing import CliRunner
from simulated import edit

import eigencal as ec
from eigencal.cli import main


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("eigencal.report.page._plot", lambda *_: "")


def write_t1(name, *lifetimes):
    """Simulated, with a qubit for each lifetime."""
    t, generator = np.linspace(1, 200, 30), np.random.default_rng(0)
    rows = [
        f"q{qubit},{x},{np.exp(-x / t1) + generator.normal(0, 0.01)}\n"
        for qubit, t1 in enumerate(lifetimes)
        for x in t
    ]
    (path := Path(name)).parent.mkdir(exist_ok=True)
    path.write_text("qubit,delay (us),p1\n" + "".join(rows))
    return path


def batch(paths, out="out", protocol="t1"):
    with ThreadPoolExecutor(1) as thread:
        return ec.batch(paths, out, thread, protocol=protocol, report=False)


def fit(path, *options):
    arguments = ["fit", str(path), "--protocol", "t1", "--out", "out", *options]
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


def files(folder="out"):
    return {path: path.read_bytes() for path in Path(folder).rglob("[!.]*") if path.is_file()}


def t1_in(folder):
    return json.loads(Path(folder, "summary.json").read_text())["parameters"]["t1_1"]["median"]


@pytest.mark.parametrize("given", ["out", "out/summary.csv", "out/../out/summary.csv"])
def test_an_input_with_the_tables_name_is_refused(given):
    write_t1("out/summary.csv", 30), write_t1("out/other.csv", 30)
    before = files()
    with pytest.raises(ec.InputError, match="summary.csv is an input"):
        batch([given, "out/other.csv"])
    assert files() == before


def test_so_is_a_record_that_a_run_file_names(tmp_path):
    run_file = edit(write_qubit(tmp_path, 0), "record0.csv", "summary.csv")
    Path("record0.csv").rename("summary.csv")
    with pytest.raises(ec.InputError, match="summary.csv is an input"):
        batch([run_file], ".", None)


@pytest.mark.parametrize("name", ["summary.json", "posterior.nc", "checkpoint.npz"])
def test_fit_spares_its_input_behind_a_link(name):
    Path("link.csv").symlink_to(write_t1(f"out/{name}", 30))
    before, result = files(), fit("link.csv")
    assert (result.exit_code, "is an input" in result.stderr, files()) == (2, True, before)


def test_results_among_the_data_are_not_fitted_and_are_updated():
    write_t1("out/a.csv", 30)
    batch("out")
    with Path("out/summary.csv").open("a") as table:
        table.write("my remark\n")
    edited = Path("out/summary.csv").read_bytes()
    write_t1("out/a.csv", 60)
    (row,) = batch("out")
    assert [each["code"] for each in row["notices"]] == ["kept-file"]
    assert t1_in("out/a/q0") == pytest.approx(60, rel=0.1)
    assert {k.name: v for k, v in files().items() if "kept" in k.name} == {
        "summary.kept-1.csv": edited
    }
    assert [(each["skipped"], each["notices"]) for each in batch("out")] == [(True, [])]


def test_a_page_that_was_set_aside_is_not_taken_for_data():
    data = write_t1("a.csv", 20)
    batch([data], ".")
    kept = Path("report.html").rename("report.kept-1.html")
    assert [row["name"] for row in batch([data, kept], ".")] == ["a/q0"]


def test_a_later_batch_leaves_the_results_of_the_same_stem():
    batch(write_t1("mon/data.csv", 20))
    monday, table = files("out/data"), Path("out/summary.csv").read_bytes()
    assert [row["name"] for row in batch(write_t1("tue/data.csv", 60))] == ["tue-data/q0"]
    assert Path("out/summary.kept-1.csv").read_bytes() == table
    assert [row["name"] for row in batch(write_t1("tue/data.csv", 40))] == ["tue-data/q0"]
    assert t1_in("out/tue-data/q0") == pytest.approx(40, rel=0.1)
    Path("mon").rename("monday")
    assert [(row["name"], row["skipped"]) for row in batch("monday")] == [("data/q0", True)]
    assert files("out/data") == monday


def test_equal_run_files_with_other_records_are_other_sources(tmp_path):
    for day in ("mon", "tue"):
        Path(day).mkdir()
        write_qubit(tmp_path / day, 0, sampler="max_draws = 20")
    edit(Path("tue/record0.csv"), "0.100000,", "0.100001,")
    assert [batch(day, protocol=None)[0]["name"] for day in ("mon", "tue")] == ["q0", "tue-q0"]


def test_a_tree_that_is_moved_whole_updates_its_own_results():
    batch(write_t1("lab/a.csv", 20), "lab/out")
    shutil.move("lab", "archive")
    (row,) = batch(write_t1("archive/a.csv", 50), "archive/out")
    assert (row["name"], row["skipped"], row["notices"]) == ("a/q0", False, [])


@pytest.mark.parametrize("options", [[], ["--no-report"]])
def test_fit_keeps_the_users_files(options):
    Path("out").mkdir()
    for name in ("summary.json", "posterior.nc", "report.html", "checkpoint.npz"):
        Path("out", name).write_text(f"my own {name}")
    before, result = files(), fit(write_t1("a.csv", 30), *options)
    assert (result.exit_code, "summary.kept-1.json" in result.stderr) == (0, True)
    assert set(before.values()) < set(files().values())
    assert Path("out/report.kept-1.html").read_text().startswith("my own")
    names, again = set(files()), fit(write_t1("a.csv", 50), *options)
    assert (again.stderr, set(files())) == ("", names)
    assert t1_in("out") == pytest.approx(50, rel=0.1)


def test_fit_replaces_the_fit_in_the_folder_that_it_is_given():
    fit(write_t1("a.csv", 20))
    assert fit(write_t1("b.csv", 60), "--no-report").stderr == ""
    assert {each.name for each in Path("out").iterdir()} == {"posterior.nc", "summary.json"}
    assert t1_in("out") == pytest.approx(60, rel=0.1)


def test_the_demo_keeps_a_run_file_that_was_edited():
    Path("out").mkdir()
    Path("out/simulated.toml").write_text("# Mine")
    assert CliRunner().invoke(main, ["demo", "--out", "out", "--no-report"]).exit_code == 0
    assert Path("out/simulated.kept-1.toml").read_text() == "# Mine"


@pytest.mark.parametrize("damage", ["", "[1]", '{"summary.json": {"sources": 1}}'])
def test_a_damaged_ledger_vouches_for_nothing(damage):
    batch([write_t1("a.csv", 20)])
    before = Path("out/a/q0/posterior.nc").read_bytes()
    Path("out/a/q0/.eigencal.json").write_text(damage)
    batch([write_t1("a.csv", 40)])
    assert before in files().values()


def test_a_store_that_is_cleared_spares_the_users_files():
    Path("store").mkdir()
    np.savez("store/run-best.npz", x=1)

    def calibrate():
        emulator = ec.Emulator(lambda t, a: 1 / 0, store="store")
        ec.calibrate(ec.Experiment(emulator, [1, 2, 3], [1, 2, 3]), {"a": ec.Uniform(0, 2)})

    with pytest.raises(ec.InputError, match="runs failed"):
        calibrate()
    assert sorted(path.name for path in files("store")) == ["run-best.npz", "store.json"]
    Path("store/store.json").write_text('{"mine": 1}')
    with pytest.raises(ec.InputError, match="Choose another store"):
        calibrate()
    assert Path("store/store.json").read_text() == '{"mine": 1}'
