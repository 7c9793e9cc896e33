import inspect
import json
from contextlib import suppress
from pathlib import Path

import arviz
import h5py
import numpy as np
import pytest
from simulated import decay, decay_record, write_run

import eigencal as ec
from eigencal.core import stored


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    path = write_run(tmp_path_factory.mktemp("run"), noise='model = "gp"\nrank = 30')
    return ec.run(path, seed=1)


@pytest.fixture
def path(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    return tmp_path / "fit.nc"


def test_a_loaded_fit_is_the_same_and_predicts(fit, path):
    loaded = ec.load(path)
    assert loaded.summary() == fit.summary()
    np.testing.assert_equal(loaded.draws, fit.draws)
    predictions = [each.predict([0.5, 7.0], "ramsey12").draws for each in (fit, loaded)]
    np.testing.assert_array_equal(*predictions)


def test_arviz_opens_it(fit, path):
    data = arviz.from_netcdf(path)
    np.testing.assert_array_equal(data.posterior["f01"], fit.draws["f01"])
    assert data.observed_data["ramsey01.y"].shape == (2, 200)


def test_any_names_survive_and_code_does_not(tmp_path):
    priors = {"a/b %2F": ec.Uniform(0, 2), "draw": ec.Uniform(1, 20)}
    fit = ec.calibrate(ec.Experiment(decay, *decay_record(), name="../µ"), priors, seed=1)
    fit.save(tmp_path / "fit.nc")
    loaded = ec.load(tmp_path / "fit.nc")
    np.testing.assert_equal(loaded.draws, fit.draws)
    with pytest.raises(ec.InputError, match='code of "decay"'):
        loaded.predict([1.0])


def test_a_damaged_file_is_refused(fit, path):
    content = path.read_bytes()
    inside_draws = content.index(fit.draws["f01"][0, :4].tobytes())
    flipped = bytearray(content)
    flipped[inside_draws] ^= 1
    for damaged in (b"", b"text", content[: len(content) // 2], flipped):
        path.write_bytes(damaged)
        with pytest.raises(ec.InputError, match="damaged"):
            ec.load(path)


def test_a_newer_format_is_refused(path):
    with h5py.File(path, "r+") as file:
        file.attrs["format"] = "99"
    with pytest.raises(ec.InputError, match="format 99.*Upgrade"):
        ec.load(path)


FORMAT_1 = Path(__file__).with_name("format1")


@pytest.mark.parametrize("name", ["transmon", "bare"])
def test_fits_of_format_1_open_whole(name):
    """These small fits of simulated records are never to be made again."""
    fit, means = ec.load(FORMAT_1 / f"{name}.nc"), json.loads((FORMAT_1 / "means.json").read_text())
    assert {key: draws.mean() for key, draws in fit.draws.items()} == pytest.approx(means[name])
    for experiment in fit.summary()["experiments"]:
        assert 0.5 < fit.residuals(experiment).std() < 1.5
        assert np.isfinite(fit.predict([0.5, 2.0], experiment, draws=10).draws).all()
    assert fit.plot_data().axes


def test_damage_anywhere_is_refused_or_harmless(tmp_path):
    content, rng = (FORMAT_1 / "bare.nc").read_bytes(), np.random.default_rng(0)
    expected, path = ec.load(FORMAT_1 / "bare.nc"), tmp_path / "fit.nc"
    for place in rng.integers(len(content), size=100):
        path.write_bytes(content[:place] + bytes([content[place] ^ 255]) + content[place + 1 :])
        with suppress(ec.InputError):
            fit = ec.load(path)
            assert fit.summary() == expected.summary()
            np.testing.assert_equal(fit.draws, expected.draws)


def test_draws_and_summary_open_where_the_model_cannot_be_rebuilt(fit, path, monkeypatch):
    monkeypatch.delitem(stored.BY_TAG, "transmon-model")
    loaded = ec.load(path)
    assert loaded.summary() == fit.summary() and "f01" in str(loaded)
    np.testing.assert_equal(loaded.draws, fit.draws)
    assert loaded.plot_densities().axes
    with pytest.raises(ec.InputError, match="cannot rebuild"):
        loaded.predict([1.0], "ramsey01")


def test_every_field_of_a_stored_class_is_stored(fit):
    # These serve only to make a problem.
    passing = {
        "Record": {
            "levels",
            "calibration",
            "notices",
            "settings",
            "transition",
            "measured_at",
            "protocol",
            "drive",
            "level",
            "claims",
            "carried_unit",
        }
    }
    for kind, entry in stored.BY_CLASS.items():
        if entry.build is kind:
            fields = set(inspect.signature(kind).parameters) - passing.get(kind.__name__, set())
            assert set(entry.attributes.values()) == fields, kind
    assert len(stored.BY_TAG) == len(stored.BY_CLASS) > 30
