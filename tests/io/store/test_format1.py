"""What release 0.1.0 stored opens whole, predicts, reports and goes on."""

import json
import runpy
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from click.testing import CliRunner

import eigencal as ec
from eigencal.cli import main

FOLDER = Path(__file__).with_name("format1")
PROBLEMS = runpy.run_path(str(FOLDER / "make.py"))["problems"]()


def holds(whole, part):
    if not isinstance(part, dict):
        return whole == part
    return all(holds(whole[key], each) for key, each in part.items())


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.nc")), ids=lambda path: path.stem)
def test_a_fit_opens_whole(path, tmp_path):
    fit = ec.load(path)
    with h5py.File(path) as file:
        stored = json.loads(np.ravel(file.attrs["summary"])[0])
        np.testing.assert_equal(fit.draws, {k: file["posterior"][k][()] for k in fit.draws})
    summary = fit.summary()
    assert holds(summary, stored) and list(fit.draws) == list(stored["parameters"])
    assert summary["verdict"] == "failed"  # They are too short to have converged.
    assert [each["text"] for each in summary["notices"]] == stored["warnings"]
    assert "doubtful-reading" not in {each["code"] for each in summary["notices"]}
    for name, entry in summary["parameters"].items():
        assert entry["median"] == pytest.approx(np.median(fit.draws[name]))
    fit.save(tmp_path / "again.nc")
    again = ec.load(tmp_path / "again.nc")
    assert again.summary() == summary
    if path.stem == "function":  # A file holds no code.
        return
    for name in summary["experiments"]:
        assert np.isfinite(fit.predict([0.5, 2.0], name, draws=10).draws).all()
    longer = fit.extend(5)
    np.testing.assert_equal(longer.draws, again.extend(5).draws)
    for name, draws in fit.draws.items():
        np.testing.assert_array_equal(longer.draws[name][:, :-5], draws)


@pytest.mark.parametrize("name", ["published", "bare_beating"])
def test_a_fit_reports(name, tmp_path):
    ec.load(FOLDER / f"{name}.nc").save_report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.count("<img") > 5 and "could not be drawn" not in page


@pytest.mark.parametrize("name", ["drifting", "published", "function"])
def test_a_checkpoint_gives_up_its_draws(name, tmp_path):
    experiments, priors, sampler = PROBLEMS[name]
    path = shutil.copy(FOLDER / f"{name}.npz", tmp_path)
    for _ in range(2):  # The second time, from the checkpoint that the first one wrote.
        fit = ec.calibrate(experiments, priors, sampler=sampler, checkpoint=path)
        for key, draws in ec.load(FOLDER / f"{name}.nc").draws.items():
            np.testing.assert_allclose(fit.draws[key], draws, rtol=1e-10)


def test_the_checkpoint_of_another_problem_is_refused_and_kept(tmp_path):
    experiments, priors, sampler = PROBLEMS["drifting"]
    path = Path(shutil.copy(FOLDER / "drifting.npz", tmp_path))
    for other in (PROBLEMS["published"], (experiments, priors | {"t1_1": 5.0}, sampler)):
        with pytest.raises(ec.InputError, match="other (data|results)"):
            ec.calibrate(*other[:2], sampler=other[2], checkpoint=path)
    assert path.read_bytes() == (FOLDER / "drifting.npz").read_bytes()


def test_the_command_resumes_a_bare_fit(tmp_path):
    shutil.copy(FOLDER / "bare_ramsey.npz", tmp_path / "checkpoint.npz")
    command = ["fit", FOLDER / "ramsey.csv", "--protocol", "ramsey", "--out", tmp_path]
    result = CliRunner().invoke(main, [*map(str, command), "--resume", "--no-report"])
    assert result.exit_code == 0, result.output
    draws = ec.load(tmp_path / "posterior.nc").draws["detuning"]
    assert draws.mean() == pytest.approx(0.9, abs=0.003)
    # A position is an increasing function of the value.
    stored = np.load(FOLDER / "bare_ramsey.npz")["positions"][:, :10, 0]  # All chains got this far.
    assert np.corrcoef(stored.ravel(), draws[:, :10].ravel())[0, 1] > 0.9999
