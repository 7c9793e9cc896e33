from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import eigencal as ec
from eigencal.problem.problem import Problem
from eigencal.results.checks.priors import prior_notices
from eigencal.results.held_out import _log_likelihoods, observable
from eigencal.sampling.sample import Sample

KNOWN = {"f12_minus": 4749.8, "f12_plus": 4750.1, "t1_1": 150, "t1_2": 80, "t2_2": 9.0}
DEVICE = ec.quantum.Transmon(f01=5000.0, t2_1=20.0, **KNOWN)
PRIORS = {"f01": ec.Uniform(4999.9, 5000.1), "t2_1": ec.Uniform(2, 100), **KNOWN}
RAMSEY = ec.quantum.Ramsey(0, 4999.5, pi_time=0.1)
T = np.arange(1, 121) / 8
QUICK = ec.samplers.Adaptive(chains=2, min_draws=300, max_draws=300)


def record(drift):
    rng, shift, counts = np.random.default_rng(0), 0.0, []
    for delay in T:
        shift = 0.9 * shift + drift * np.sqrt(1 - 0.9**2) * rng.standard_normal()
        p1 = RAMSEY.populations(replace(DEVICE, f01=5000 + shift), [delay])[1, 0]
        counts.append(rng.binomial(1000, p1))
    return np.array([1000 - np.array(counts), counts]) / 1000


def fit(populations, noise_model):
    experiment = ec.quantum.experiment(RAMSEY, T, populations, shots=1000, noise_model=noise_model)
    return ec.calibrate(experiment, PRIORS, seed=1, sampler=QUICK)


def test_a_drifting_record_prefers_the_device_model():
    fits = {name: fit(record(0.008), name) for name in ("white", "device")}
    assert "counted twice" in " ".join(fits["white"].summary()["warnings"])
    assert "does not fit" not in " ".join(fits["device"].summary()["warnings"])
    ranked = ec.compare(fits, folds=3)
    assert ranked.order == ["device", "white"]
    assert ranked.difference["white"] < -2 * ranked.standard_error["white"]


def test_bad_points_are_the_only_complaint_and_residuals_survive_saving(tmp_path):
    populations = record(0)
    populations[:, 16] = populations[::-1, 16]
    original = fit(populations, "device")
    warnings = [each for each in original.summary()["warnings"] if "converge" not in each]
    assert ["outliers in row 17" in each for each in warnings] == [True]
    original.save(tmp_path / "fit.nc")
    assert np.array_equal(ec.load(tmp_path / "fit.nc").residuals(), original.residuals())


def test_two_series_are_scored_as_one_with_half_the_variance():
    experiment = ec.quantum.experiment(RAMSEY, T, record(0), noise_model="white")
    values = np.array([[5000.0, 20.0, *KNOWN.values(), 0.02]])
    draws = Problem(experiment, PRIORS).draws_of("ramsey01", values)
    noise_model = experiment.noise_model
    p0, p1 = RAMSEY.populations(DEVICE, T)[:2]
    exact = stats.norm((1 + p1 - p0) / 2, 0.02 / 2**0.5).logpdf(observable(noise_model)).sum()
    assert _log_likelihoods(noise_model, draws, [np.arange(len(T))]).item() == pytest.approx(exact)


def test_where_the_ordered_pair_meets_is_no_bound():
    experiment = replace(ec.quantum.experiment(RAMSEY, T, T / 20, noise_model="white"), noise=0.1)
    rng, wide = np.random.default_rng(0), ec.Uniform(4749, 4751)

    def warnings(**draws):
        priors = KNOWN | {"f01": 5000, "t2_1": 20} | dict.fromkeys(draws, wide)
        sample = Sample.of({name: each.reshape(4, -1) for name, each in draws.items()})
        return [each.code for each in prior_notices(Problem(experiment, priors), sample)]

    low, high = np.sort(rng.normal(4750, 0.01, (2, 4000)), axis=0)
    assert warnings(f12_minus=low, f12_plus=high) == []
    assert warnings(f12_minus=4750.1 - (high - low)) == []
    low, high = np.sort(rng.uniform(4749, 4751, (2, 4000)), axis=0)
    assert warnings(f12_minus=low, f12_plus=high) == ["uninformed"] * 2
