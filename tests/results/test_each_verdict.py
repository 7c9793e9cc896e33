import re

import numpy as np
import pytest

import eigencal as ec

T = np.linspace(0, 5, 101)
NOISE = np.random.default_rng(0).normal(0, 0.02, 101)


def verdicts(fit):
    entries = fit.summary()["parameters"].items()
    return {name: each["verdict"] for name, each in entries if each["role"] != "nuisance"}


@pytest.fixture(scope="module")
def long_lived():
    y = 0.5 + 0.4 * np.exp(-T / 300) * np.cos(2 * np.pi * 1.3 * T) + NOISE
    return ec.fit(T, y, "ramsey", drive=4000.0, detunings=1.0, seed=1)


def test_a_time_beyond_the_record_spoils_no_frequency(long_lived):
    found = verdicts(long_lived)
    assert (long_lived.verdict, found["t2star_1"]) == ("check", "check")
    assert found["detuning"] == found["f01"] == "good"
    assert "The warnings do not concern detuning" in " ".join(str(long_lived).split())
    for notice in long_lived.summary()["notices"]:
        assert ("t2star_1" in notice["quantities"]) == (notice["level"] == "warning")


def test_a_limit_keeps_its_digits():
    y = 0.5 + 0.4 * np.cos(2 * np.pi * 1.3 * T) + NOISE
    fit = ec.fit(T, y, "ramsey", priors={"t2star_1": ec.LogUniform(1, 1e7)}, seed=1)
    limit = re.search(r"lower limit: ([\d.]+) us", " ".join(fit.summary()["warnings"]))
    assert float(limit[1]) == pytest.approx(np.quantile(fit.draws["t2star_1"], 0.05), rel=0.06)


def line(x, slope, level, unseen=0.0):
    return slope * (x - 2.5) + level


def fit_line(slope, priors, **options):
    experiment = ec.Experiment(line, T, line(T, slope, 1.0) + NOISE)
    return ec.calibrate(experiment, {"level": ec.Uniform(0, 2)} | priors, seed=1, **options)


def test_a_doubt_passes_to_what_is_derived_even_without_a_correlation():
    derived = {"twice": lambda level: 2 * level, "sum": lambda level, unseen: level + 1e-6 * unseen}
    fit = fit_line(1, {"slope": ec.Uniform(0, 2), "unseen": ec.Uniform(1, 2)}, derived=derived)
    assert [name for name, each in verdicts(fit).items() if each != "good"] == ["unseen", "sum"]


@pytest.mark.parametrize(("middle", "verdict"), [(2.5, "good"), (0, "check")])
def test_a_parameter_at_its_bound_spoils_those_that_it_drags(middle, verdict):
    experiment = ec.Experiment(lambda x, slope, level: slope * (x - middle) + level, T, T + NOISE)
    priors = {"level": ec.Uniform(-5, 5), "slope": ec.Uniform(0, 0.996)}
    assert verdicts(ec.calibrate(experiment, priors, seed=1)) == {
        "level": verdict,
        "slope": "check",
    }


def test_an_interval_that_spans_a_large_factor_is_not_good():
    slope = 0.004 - np.polyfit(T, NOISE, 1)[0]  # Three standard deviations.
    fit = fit_line(slope, {"slope": ec.Uniform(0, 1)})
    assert [each["code"] for each in fit.summary()["notices"]] == ["wide-interval"]
    assert verdicts(fit) == {"level": "good", "slope": "check"}
    assert fit_line(slope, {"slope": ec.Uniform(-1, 1)}).verdict == "good"
