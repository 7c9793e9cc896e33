"""How many points the fit of one simulated record scores. The bounds are twice what is usual."""

import numpy as np
import pytest

import eigencal as ec
from eigencal.api.fit import result_of
from eigencal.problem.chain import Event
from eigencal.problem.posterior import Posterior
from eigencal.sampling.chains import Chains

T = np.linspace(0, 40, 101)
SIGNALS = {
    "t1": 0.05 + 0.9 * np.exp(-T / 10),
    "ramsey": 0.5 + 0.45 * np.exp(-T / 20) * np.cos(np.pi * T / 2),
    "rabi": 0.5 - 0.45 * np.cos(T / 4),
}


def noise(seed):
    return np.random.default_rng(seed).normal(0, 0.015, len(T))


@pytest.fixture
def scored(monkeypatch):
    """A list that gains the points of every call, whether of the search, the learner or a chain."""
    counts, log_densities, run = [], Posterior.log_densities, Chains.run

    def proposed(chains):
        return sum(each.chain.events[Event.PROPOSED] for each in chains.posteriors)

    def counted_run(chains, *arguments):
        before = proposed(chains)
        run(chains, *arguments)
        counts.append(proposed(chains) - before)

    monkeypatch.setattr(Chains, "run", counted_run)
    monkeypatch.setattr(
        Posterior, "log_densities", lambda *its: counts.append(len(its[1])) or log_densities(*its)
    )
    return counts


@pytest.mark.parametrize(
    ("protocol", "signal", "most"),
    [
        *((name, each, 24_000) for name, each in SIGNALS.items()),
        ("t1", 0.05 + 0.9 * np.exp(-((T / 10) ** 0.85)), 40_000),
        ("ramsey", 0.5 + 0.45 * np.exp(-T / 25) * np.cos(T / 10), 160_000),
    ],
    ids=[*SIGNALS, "stretched", "near resonance"],
)
def test_sound_records_converge_by_jumps_alone(protocol, signal, most, scored):
    for seed in range(4):
        fit = ec.fit(T, signal + noise(seed), protocol, seed=seed, threads=1)
        assert fit.summary()["converged"]
        assert len(result_of(fit, "fit").ending().stage.scan.blocks) == 1
    assert sum(scored) / 4 < most


@pytest.mark.parametrize("protocol", SIGNALS)
@pytest.mark.parametrize("rows", [0, 3], ids=["noise alone", "stopped after three rows"])
def test_a_record_with_no_signal_gets_one_short_run(protocol, rows, scored):
    y = (SIGNALS[protocol] + noise(0)) * (T[rows] > T) if rows else 0.3 + noise(0)
    fit = ec.fit(T, y, protocol, seed=0, threads=1)
    texts = {each["code"]: each["text"] for each in fit.summary()["notices"]}
    assert fit.verdict == "failed" and "no-signal" in texts
    assert fit.summary()["converged"] or "missing signal" in texts["not-converged"]
    assert fit.summary()["sampler"]["draws"] == 256 and sum(scored) < 50_000


def test_the_zeros_after_a_few_readings_of_a_fringe_are_left_out():
    fit = ec.fit(T, (SIGNALS["ramsey"] + noise(1)) * (T[7] > T), "ramsey", seed=0)
    assert "stuck-readings" in [each["code"] for each in fit.summary()["notices"]]
    assert fit.summary()["experiments"]["ramsey"]["points"] == 7
