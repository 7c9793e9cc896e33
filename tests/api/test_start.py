"""Fits from a start, beside those from the priors alone. All data are simulated."""

import numpy as np
import pytest

import eigencal as ec

T = np.linspace(0, 40, 101)
TRUTH = {"size": 0.5, "lifetime": 20.0, "f": 0.31}
PRIORS = {"size": ec.Uniform(0, 2), "lifetime": ec.LogUniform(1, 100), "f": ec.Uniform(0, 1.2)}
ALIASED = PRIORS | {"f": ec.Uniform(0, 2.5)}
LASTING = PRIORS | {"lifetime": ec.Uniform(15, 30)}  # A brief fringe could slide to any frequency.
NOISE = 0.02 * np.random.default_rng(0).standard_normal(len(T))
DRIFT = 0.05 * np.sin(T / 5)


def fringe(t, size, lifetime, f):
    return size * np.exp(-t / lifetime) * np.cos(2 * np.pi * f * t)


def experiment(kernel=None, extra=0.0, model=fringe, **options):
    return ec.Experiment(model, T, fringe(T, **TRUTH) + NOISE + extra, kernel, **options)


def codes(fit):
    return [each["code"] for each in fit.summary()["notices"]]


def is_poor(result):
    return any("start is poor" in each for each in result.warnings)


@pytest.fixture(scope="module")
def searched():
    return ec.laplace(experiment(), PRIORS)


@pytest.mark.parametrize(
    "start",
    [{"size": 0.6, "lifetime": 15, "f": 0.305}, {"f": 0.31}, {"size": 1, "lifetime": 100}],
    ids=["whole", "the frequency", "the rest"],
)
def test_a_start_gives_the_searchs_answer(start, searched):
    quick = ec.laplace(experiment(), PRIORS, start=start)
    assert np.abs((quick.mode - searched.mode) / searched.sd).max() < 0.01
    np.testing.assert_allclose(quick.sd, searched.sd, rtol=0.01)
    assert len(quick.warnings) == 1 and "other modes were not sought" in quick.warnings[0]


def test_a_start_chooses_its_alias_and_a_saved_fit_passes_it_on(tmp_path, searched):
    start = TRUTH | {"f": 2.19, "experiment1.noise": 9, "rate": 9}
    derived = {"rate": lambda lifetime: 1 / lifetime}
    fit = ec.calibrate(experiment(), ALIASED, derived=derived, start=start, seed=1)
    assert (fit.verdict, codes(fit)) == ("good", ["from-start"])
    assert fit.draws["f"].mean() == pytest.approx(2.5 - searched.mode[2], abs=0.2 * searched.sd[2])
    fit.save(tmp_path / "fit.nc")
    again = ec.laplace(experiment(), ALIASED, start=ec.load(tmp_path / "fit.nc"))
    assert ec.laplace(experiment(), ALIASED, start=again).mode[2] == pytest.approx(2.19, abs=0.01)
    # Its frequency is now outside the prior, and so is searched for.
    assert ec.laplace(experiment(), PRIORS, start=fit).mode[2] == pytest.approx(0.31, abs=0.01)


def test_a_fit_with_two_modes_gives_a_start_in_one():
    both = ec.calibrate(experiment(), ALIASED, seed=1)
    assert "several-modes" in codes(both)
    found = ec.laplace(experiment(), ALIASED, start=both).mode[2]
    assert min(abs(found - 0.31), abs(found - 2.19)) < 0.01


@pytest.mark.parametrize("kernel", [None, ec.kernels.Exponential()], ids=["white", "gp"])
@pytest.mark.parametrize("f", [0.05, 0.45, 0.9])
def test_a_start_in_a_wrong_mode_is_left_with_a_warning(kernel, f):
    quick = ec.laplace(experiment(kernel), LASTING, start=TRUTH | {"f": f})
    assert is_poor(quick) and quick.mode[2] == pytest.approx(TRUTH["f"], abs=0.002)


def test_a_missed_wave_that_looks_white_is_found():
    rng = np.random.default_rng(0)
    t = np.sort(rng.uniform(0, 10, 60))
    y = np.sin(2 * np.pi * 8.3 * t) + 0.4 * rng.standard_normal(len(t))
    wave = ec.Experiment(lambda t, a, f: a * np.sin(2 * np.pi * f * t), t, y)
    quick = ec.laplace(
        wave, {"a": ec.Uniform(0, 5), "f": ec.Uniform(0, 20)}, start={"a": 1, "f": 5}
    )
    assert is_poor(quick) and quick.mode[1] == pytest.approx(8.3, abs=0.02)


def test_a_right_start_is_not_blamed_for_a_misfit():
    fit = ec.calibrate(experiment(extra=DRIFT), ALIASED, start=TRUTH | {"f": 2.19}, seed=1)
    assert "poor-start" not in codes(fit) and fit.verdict != "good"
    assert np.abs(fit.draws["f"] - 2.19).max() < 0.01


def test_a_discrepancy_does_not_hide_a_small_part_that_is_misplaced():
    def model(t, size, lifetime, f, height, centre):
        return fringe(t, size, lifetime, f) + height * np.exp(-((t - centre) ** 2) / 2)

    drifting = experiment(ec.kernels.Exponential(), DRIFT + model(T, 0, 1, 0, 0.3, 30), model)
    priors = PRIORS | {"height": ec.Uniform(0, 2), "centre": ec.Uniform(0, 40)}
    for centre in (8, 20, 30):
        quick = ec.laplace(drifting, priors, start=TRUTH | {"height": 0.3, "centre": centre})
        assert is_poor(quick) == (centre != 30)


def test_a_poor_start_spoils_the_verdict():
    fit = ec.calibrate(experiment(noise=0.02), LASTING, start=TRUTH | {"f": 1}, seed=1)
    assert (fit.verdict, codes(fit)) == ("check", ["poor-start"])
    assert np.abs(fit.draws["f"] - TRUTH["f"]).max() < 0.005


@pytest.mark.parametrize(
    ("start", "message"),
    [
        ({"lifetme": 3}, 'Did you mean "lifetime"'),
        ({"f": 310e3}, r'start\["f"\]: 310000 lies outside its prior'),
        ({"f": np.nan}, r'start\["f"\]'),
        ({"f": "high"}, r'start\["f"\]'),
        ({"lifetime": np.timedelta64(20, "us")}, "has a unit"),
        ([0.5, 20, 0.31], "expected a dict"),
    ],
)
def test_a_bad_start_is_refused(start, message):
    with pytest.raises(ec.InputError, match=message):
        ec.calibrate(experiment(), PRIORS, start=start)


def test_a_start_that_cannot_serve_is_refused(searched):
    with pytest.raises(ec.InputError, match="none of a"):
        ec.laplace(experiment(model=lambda t, a: a * t), {"a": ec.Uniform(0, 1)}, start=searched)
    with pytest.raises(ec.InputError, match="NaN or infinity there"):
        rooted = experiment(model=lambda t, a: np.sqrt(a) * t)
        ec.laplace(rooted, {"a": ec.Uniform(-1, 1)}, start={"a": -0.5})


def test_a_checkpoint_knows_its_start(tmp_path):
    def fit(start):
        return ec.calibrate(
            experiment(), ALIASED, start=start, seed=1, checkpoint=tmp_path / "run.npz"
        )

    first, again = fit(TRUTH), fit(TRUTH)
    assert np.array_equal(first.draws["f"], again.draws["f"]) and "from-start" in codes(again)
    for other in (None, TRUTH | {"f": 2.19}):
        with pytest.raises(ec.InputError, match="other data or settings"):
            fit(other)


def test_an_emulator_begins_at_the_start(tmp_path, searched):
    def simulator(t, size, lifetime, f):
        runs.append([size, lifetime, f])
        return fringe(t, size, lifetime, f)

    runs, start = [], {"size": 0.45, "lifetime": 25, "f": 0.308}
    emulated = experiment(model=ec.Emulator(simulator, 60, store=tmp_path))
    fit = ec.calibrate(emulated, PRIORS, start=start, seed=1)
    np.testing.assert_allclose(runs[0], list(start.values()))
    assert (fit.verdict, codes(fit)) == ("good", ["from-start"])
    assert fit.draws["f"].mean() == pytest.approx(searched.mode[2], abs=0.2 * searched.sd[2])
    with pytest.raises(ec.InputError, match="start"):
        ec.calibrate(emulated, PRIORS)
