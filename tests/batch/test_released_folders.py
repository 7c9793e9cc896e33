"""The folders that release 0.2.0's batches wrote open whole, and take the same batch again."""

import csv
import json
import runpy
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
import numpy as np
import pytest
from release.surface import keys

import eigencal as ec

STORED = Path(__file__).with_name("release-0.2.0")
BATCHES = runpy.run_path(str(STORED / "make.py"))["BATCHES"]
FITS = {"chip": ["night/q0", "night/q1"], "runs": ["q2"]}


@pytest.fixture(autouse=True)
def unpacked(tmp_path, monkeypatch):
    shutil.unpack_archive(STORED / "batches.zip", tmp_path)
    monkeypatch.chdir(tmp_path)


def summary_in(*folder):
    return json.loads(Path(*folder, "summary.json").read_bytes())


def table_in(out):
    return list(csv.DictReader(Path(out, "summary.csv").read_text("utf-8-sig").splitlines()))


@pytest.mark.parametrize("folder", [f"{out}/{name}" for out in FITS for name in FITS[out]])
def test_a_fit_opens_whole(folder):
    fit, stored = ec.load(f"{folder}/posterior.nc"), summary_in(folder)
    with h5py.File(f"{folder}/posterior.nc") as file:
        np.testing.assert_equal(fit.draws, {k: file["posterior"][k][()] for k in fit.draws})
    assert {key: fit.summary()[key] for key in stored} == stored
    fit.save("again.nc", pointwise=False)  # This needs every part to be rebuilt.
    assert np.isfinite(fit.predict([0.5, 20.0], draws=10).draws).all()
    assert fit.extend(5).summary()["sampler"]["draws"] == stored["sampler"]["draws"] + 5


@pytest.mark.parametrize("out", BATCHES)
def test_running_a_batch_again_loses_nothing(out):
    def run():
        with ThreadPoolExecutor(1) as executor:
            return ec.batch(out=out, executor=executor, **BATCHES[out])

    files = {path for path in Path(out).rglob("*") if path.suffix != ".lock"}
    table, summaries = table_in(out), [summary_in(out, name) for name in FITS[out]]
    assert [(row["name"], row["status"]) for row in run()] == [(k, "converged") for k in FITS[out]]
    assert files <= set(Path(out).rglob("*"))
    for name, old in zip(FITS[out], summaries, strict=True):
        new = summary_in(out, name)
        assert set(keys(old)) <= set(keys(new))
        was, now = old["parameters"]["t1_1"], new["parameters"]["t1_1"]
        assert now["median"] == pytest.approx(was["median"], abs=0.3 * was["sd"])
    for old, new in zip(table, table_in(out), strict=True):
        assert {k for k in old if old[k]} <= {k for k in new if new[k]}
    assert all(row["skipped"] for row in run())


def test_their_results_outlast_another_file_of_the_same_stem():
    before = {path.read_bytes() for path in Path("chip").rglob("*") if path.is_file()}
    Path("later").mkdir()
    Path("later/night.csv").write_text(
        Path("night.csv").read_text().replace("q0", "q2").replace("q1", "q0")
    )
    with ThreadPoolExecutor(1) as executor:
        ec.batch("later", "chip", executor, protocol="t1", report=False)
    assert before < {path.read_bytes() for path in Path("chip").rglob("*") if path.is_file()}
