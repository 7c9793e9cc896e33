import re
from pathlib import Path

import numpy as np
import pytest
from simulated import DECAY_PRIORS, decay, decay_record

import eigencal as ec
from eigencal.core.notices import CODES
from eigencal.results.checks.sampling import chain_notices
from eigencal.sampling.diagnostics import Diagnostics
from eigencal.sampling.sample import Sample

T = np.linspace(0, 20, 101)
NOISE = np.random.default_rng(0).normal(0, 0.02, len(T))
KNOWN = {"f12_minus": 4749.8, "f12_plus": 4750.1, "t1_1": 150, "t1_2": 80, "t2_2": 9.0}


def codes(fit):
    return [each["code"] for each in fit.summary()["notices"]]


def test_a_clean_ramsey_is_good_and_its_open_sign_a_note():
    summary = ec.fit(T, np.exp(-T / 9) * np.cos(3 * T) + NOISE, "ramsey", seed=1).summary()
    (notice,) = summary["notices"]
    assert (summary["verdict"], notice["code"], notice["level"]) == (
        "good",
        "detuning-sign",
        "note",
    )
    assert summary["warnings"] == [notice["text"]]
    for entry in summary["parameters"].values():
        assert entry["ess_tail"] > 400 and entry["low"] <= entry["median"] <= entry["high"]


@pytest.mark.parametrize("protocol", ["ramsey", "t1", "echo", "rabi"])
def test_a_bare_record_of_noise_fails(protocol):
    fit = ec.fit(T, NOISE, protocol, seed=1)
    assert fit.summary()["verdict"] == "failed" and "no-signal" in codes(fit)


@pytest.mark.parametrize("noise_model", ["device", "white"])
def test_a_transmon_with_no_signal_fails(noise_model):
    ramsey = ec.quantum.Ramsey(0, 4999.5, 0.1)
    experiment = ec.quantum.experiment(ramsey, T + 1, 0.5 + NOISE, noise_model=noise_model)
    priors = KNOWN | {"f01": ec.Uniform(4999.6, 5000.4), "t2_1": ec.LogUniform(0.05, 60)}
    fit = ec.calibrate(experiment, priors, seed=1, sampler=ec.samplers.Adaptive(max_draws=200))
    assert "no-signal" in codes(fit)


def test_thin_tails_warn_but_have_converged():
    sample = Sample({}, {"a": Diagnostics(ess=900, tail_ess=350, r_hat=1.001)}, np.zeros((1, 0)))
    assert not sample.unconverged()
    assert [(each.code, each.level) for each in chain_notices(sample)] == [
        ("low-tail-ess", "warning")
    ]


def test_the_sampler_runs_on_for_the_tails():
    experiment, sampler = ec.Experiment(decay, *decay_record()), ec.samplers.Adaptive(min_draws=100)
    summary = ec.calibrate(experiment, DECAY_PRIORS, seed=1, sampler=sampler).summary()
    assert min(each["ess_tail"] for each in summary["parameters"].values()) > 400
    assert summary["sampler"]["draws"] < 1000


def test_the_source_and_the_manual_know_the_same_codes():
    sources = "".join(each.read_text("utf-8") for each in Path(ec.__file__).parent.rglob("*.py"))
    assert set(re.findall(r'(?:Notice|\.note)\(\s*"([\w-]+)"', sources)) <= set(CODES)
    manual = (Path(__file__).parents[2] / "docs/reference/warnings.md").read_text("utf-8")
    assert [code for code in CODES if f"`{code}`" not in manual] == []
