"""What release 0.2.0 stored opens whole, predicts and goes on."""

import json
import runpy
import shutil
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

import eigencal as ec
from eigencal.api.fit import result_of

FOLDER = Path(__file__).with_name("format2")


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.nc")), ids=lambda path: path.stem)
def test_a_fit_opens_whole(path, tmp_path):
    fit = ec.load(path)
    with h5py.File(path) as file:
        stored = json.loads(np.ravel(file.attrs["summary"])[0])
        np.testing.assert_equal(fit.draws, {k: file["posterior"][k][()] for k in fit.draws})
    assert {key: fit.summary()[key] for key in stored} == stored
    fit.save(tmp_path / "again.nc", pointwise=False)  # This needs every part to be rebuilt.
    if path.stem != "function":  # A file holds no code.
        for name in stored["experiments"]:
            assert np.isfinite(fit.predict([0.5, 2.0], name, draws=10).draws).all()
        assert fit.extend(5).summary()["sampler"]["draws"] == 35


def test_a_checkpoint_gives_up_its_draws(tmp_path):
    made, path = (
        runpy.run_path(str(FOLDER / "make.py")),
        shutil.copy(FOLDER / "transmon.npz", tmp_path),
    )
    saved, (experiment, priors) = ec.load(FOLDER / "transmon.nc"), made["problems"]()["transmon"]
    # The record as it was saved: simulated anew, it may round otherwise.
    (stored,) = result_of(saved, "fit").problem.experiments.values()
    fit = ec.calibrate(
        replace(experiment, y=stored.y), priors, sampler=made["SHORT"], checkpoint=path
    )
    np.testing.assert_allclose(fit.draws["f01"], saved.draws["f01"], 1e-12)


@pytest.mark.parametrize("field", ["parts", "centre", "log_heavy"])
def test_damaged_batches_are_refused(field):
    fit = ec.load(FOLDER / "batches.nc")
    end = result_of(fit, "fit").ending()
    scan = end.stage.scan
    assert len(scan.approximations) == 2
    states = scan.states._replace(batch=scan.states.batch._replace(**{field: np.zeros(0, int)}))
    end = end._replace(stage=replace(end.stage, scan=scan._replace(states=states)))
    with pytest.raises(ec.InputError, match="cannot go on"):
        replace(fit, _result=replace(fit._result, end=end)).extend(5)


def test_a_checkpoint_of_an_earlier_search_goes_on_under_an_orthogonal_kernel(tmp_path):
    """Its fingerprint had the directions to the last bit, and cannot be made again."""
    t, path = np.linspace(0, 1, 30), tmp_path / "run.npz"
    y = 2 * t + 0.1 * np.random.default_rng(0).standard_normal(30)

    def fit(y):
        experiment = ec.Experiment(lambda t, a: a * t, t, y, ec.kernels.Exponential().orthogonal())
        brief = ec.samplers.Adaptive(min_draws=50, max_draws=50)
        return ec.calibrate(
            experiment, {"a": ec.Uniform(0, 5)}, sampler=brief, seed=1, checkpoint=path
        )

    first = fit(y)
    with np.load(path) as file:
        header, positions = json.loads(file["header"].tobytes()), file["positions"]
    header = json.dumps(header | {"search": None, "fingerprint": "another"}).encode()
    np.savez(path, header=np.frombuffer(header, np.uint8), positions=positions)
    with pytest.raises(ec.InputError, match="other data or settings"):
        fit(y + (t > 0.5))
    assert np.array_equal(fit(y).draws["a"], first.draws["a"])
