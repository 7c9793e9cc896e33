import numpy as np
import pytest
from drifting import DEVICE, PROTOCOLS, Case, T, simulate
from simulated import TRUTH, assert_recovers, edit, write_run

import eigencal as ec

QUICK = ec.samplers.Adaptive(max_draws=250)


@pytest.fixture(scope="module")
def drifting():
    record = simulate(Case(drift=0.005, length=50, readout_error=0.03, outliers=0.01), seed=3)
    return record, record.fit()


def test_it_finds_the_device_its_readout_and_its_drift(drifting):
    record, fit = drifting
    truth = {name: record.truth[name] for name in record.case.unknowns}
    truth |= {"ramsey.contrast": 0.94, "ramsey.drift": 0.005, "ramsey.drift_length": 50}
    assert_recovers(fit, truth, sds=3)
    track = fit.summary()["experiments"]["ramsey"]["drift_track"]
    frequency = fit.draws["f01"].mean() + np.array(track["mean"])
    errors = (frequency - record.truth["f01"] - record.track)[100:]
    assert errors.std() < 0.5 * record.track[100:].std()


def test_bad_points_are_listed_and_do_not_move_the_answer():
    record = simulate(Case(), seed=1)
    clean = record.fit()
    assert clean.summary()["warnings"] == []
    for row in (7, 200, 499):
        record.populations[:2, row] = [0, 1] if record.populations[1, row] < 0.5 else [1, 0]
    fit = record.fit()
    assert fit.summary()["experiments"]["ramsey"]["bad_rows"] == [8, 201, 500]
    assert "rows 8, 201, 500" in fit.summary()["warnings"][0]
    for name in record.case.unknowns:
        before, after = clean.draws[name], fit.draws[name]
        assert after.mean() == pytest.approx(before.mean(), abs=0.3 * before.std())
        assert after.std() == pytest.approx(before.std(), rel=0.2)


def test_a_second_population_of_the_same_shots_adds_nothing():
    record = simulate(Case(), seed=2)
    priors = DEVICE | {"f01": ec.Uniform(4999, 5001), "t2_1": ec.Uniform(2, 60)}
    one, both = (
        ec.calibrate(ec.quantum.experiment(PROTOCOLS[0], T, p, shots=1000), priors, seed=1)
        for p in (record.populations[1], record.populations)
    )
    assert both.draws["t2_1"].std() == pytest.approx(one.draws["t2_1"].std(), rel=0.1)


def test_rows_are_taken_in_the_order_of_measurement():
    order, rng = np.random.default_rng(0).permutation(200), np.random.default_rng(1)
    track = np.where(np.arange(200) < 100, 0.01, -0.01)
    devices = [ec.quantum.Transmon(**DEVICE | {"f01": 5000 + d}) for d in track]
    t = 2.5 * T[order]
    exact = [PROTOCOLS[0].populations(d, [x])[1, 0] for d, x in zip(devices, t, strict=True)]
    experiment = ec.quantum.experiment(PROTOCOLS[0], t, rng.binomial(1000, exact) / 1000, name="e")
    fit = ec.calibrate(experiment, DEVICE | {"f01": ec.Uniform(4999, 5001)}, sampler=QUICK, seed=1)
    found = np.array(fit.summary()["experiments"]["e"]["drift_track"]["mean"])
    assert found[10:90].mean() - found[110:].mean() == pytest.approx(0.02, abs=0.002)


@pytest.mark.parametrize("conditioned", [True, False])
def test_predictions_are_populations(drifting, conditioned):
    record, fit = drifting
    prediction = fit.predict(np.append(T, [0, 500]), conditioned=conditioned, noise=True, draws=300)
    assert prediction.draws.shape == (300, 2, len(T) + 2)
    assert prediction.draws.min() >= 0 and prediction.draws.sum(axis=1).max() <= 1
    low, high = prediction.band()
    inside = (low[:, :-2] <= record.populations[:2]) & (record.populations[:2] <= high[:, :-2])
    assert inside.mean() > 0.9


def test_a_saved_fit_predicts_the_same(drifting, tmp_path):
    drifting[1].save(tmp_path / "fit.nc")
    fits = (drifting[1], ec.load(tmp_path / "fit.nc"))
    np.testing.assert_array_equal(*(fit.predict(T[:9], draws=20).draws for fit in fits))


@pytest.mark.parametrize(
    "case", [Case(drift=0.003, length=50), Case(1, 0.004, 40, jumps=True)], ids=["wander", "jump"]
)
def test_intervals_hold_where_white_noise_fails(case):
    hits = {"device": [], "white": []}
    for seed in range(12):
        record = simulate(case, seed)
        for model, outcomes in hits.items():
            found = record.fit(model, sampler=QUICK, threads=1).summary()["parameters"]
            outcomes += [
                found[k]["low"] < record.truth[k] < found[k]["high"] for k in case.unknowns
            ]
    assert np.mean(hits["device"]) >= 0.83
    assert np.mean(hits["white"]) < 0.6


def test_it_is_the_default_of_a_run_file_and_can_be_held_still(tmp_path):
    path = write_run(tmp_path, noise='drift = "0 kHz"')
    fit = ec.run(path, seed=1)
    assert_recovers(fit, TRUTH | {"ramsey12.contrast": 1})
    assert "ramsey01.drift" not in fit.draws
    with pytest.raises(ec.InputError, match='"rank" has no meaning with model = "device"'):
        ec.run(edit(path, "drift =", "rank = 5\ndrift ="))


def test_the_two_real_records_agree(shared):
    short, long = (
        ec.run(shared / "runs" / name, seed=1).summary()
        for name in ("qudit.toml", "qudit_long.toml")
    )
    assert short["converged"] and long["converged"]
    for name in ("f01", "t2_1"):
        a, b = short["parameters"][name], long["parameters"][name]
        assert abs(a["mean"] - b["mean"]) < 4 * np.hypot(a["sd"], b["sd"])
    assert max(each["parameters"]["f01"]["sd"] for each in (short, long)) < 0.01


@pytest.mark.parametrize(("drift", "warns"), [(0.003, False), (0.012, True)])
def test_a_drift_too_fast_to_follow_is_named(drift, warns):
    fit = simulate(Case(drift=drift, length=5), seed=0).fit(sampler=QUICK)
    assert any("too far between rows" in each for each in fit.summary()["warnings"]) == warns
