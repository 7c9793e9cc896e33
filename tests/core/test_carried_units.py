"""Units that arrays and numbers carry are converted, or refused, and never just dropped."""

import pickle
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas
import pint
import pytest
import xarray

import eigencal as ec
from eigencal.api import bare_fit
from eigencal.problem.problem import Problem

UNITS = pint.UnitRegistry()
UNITS.formatter.default_format = "L"  # What a user has it print must not matter.
T = np.arange(0.0, 61, 2)
Y = np.round(0.1 + 0.8 * np.exp(-T / 14) + np.random.default_rng(0).normal(0, 0.01, len(T)), 4)


def with_astropy(values, unit):
    return pytest.importorskip("astropy.units").Quantity(values, unit)


class LikeAstropy:
    """The two attributes by which its quantities are known, for where it is not installed."""

    def __init__(self, value, unit):
        self.value, self.unit = value, unit


def labelled(values, unit):
    return xarray.DataArray(values, attrs={"units": unit})


def listed(values, unit):
    return [UNITS.Quantity(each, unit) for each in values]


def in_xarray(values, unit):
    return xarray.DataArray(UNITS.Quantity(np.asarray(values), unit))


SCALARS = [UNITS.Quantity, with_astropy, LikeAstropy, labelled, in_xarray]
ARRAYS = [*SCALARS, listed]


@pytest.fixture
def builder(monkeypatch):
    """Stops `ec.fit` before it fits, and gives what would build its problem."""
    monkeypatch.setattr(bare_fit, "fit_problem", lambda problem, *_: problem.args[0])
    return ec.fit


@pytest.mark.parametrize("quantity", ARRAYS)
def test_a_records_arrays(builder, quantity):
    x, y, errors = quantity(T * 1000, "ns"), quantity(Y, "V"), quantity(0 * T + 10, "mV")
    detunings = quantity(0 * T + 500, "kHz")
    for given in (
        builder(x, y, "ramsey", errors=errors, detunings=detunings).given,
        builder(ec.Record(x, y, errors, unit="ns"), "ramsey", detunings=detunings).given,
    ):
        found = [given.x, given.y, given.errors, given.settings["detuning"]]
        np.testing.assert_array_equal(found, [T, Y, 0 * T + 0.01, 0 * T + 0.5])
    assert builder(T, quantity(100 * Y, "%"), "t1", shots=900).given.y == pytest.approx(Y)
    for arguments, options, message in [
        ((x, Y, "t1"), {"unit": "us"}, "unit: x carries"),
        ((quantity(T, "V"), Y, "t1"), {}, "a unit of time"),
        ((x, Y, "rabi"), {}, "that of an amplitude"),
        ((T, y, "t1"), {"errors": x}, "errors: expected V"),
        ((T, Y, "ramsey"), {"detunings": quantity(T, "rad/s")}, "detunings: expected MHz"),
    ]:
        with pytest.raises(ec.InputError, match=message):
            builder(*arguments, **options)


@pytest.mark.parametrize(
    "x",
    [
        (T * 1000).astype("m8[ns]"),
        T.astype("m8[us]"),
        [timedelta(microseconds=each) for each in T],
        pandas.Series(pandas.to_timedelta(T, "us")),
        list(pandas.to_timedelta(T, "us")),
        xarray.DataArray(T.astype("m8[us]")),
        [0, UNITS.Quantity(T[1], "us"), *listed(T[2:] * 1000, "ns")],
        labelled(T / 0.004, "4 ns"),
        labelled(T, "NA"),
        xarray.DataArray(T * 1000, attrs={"Units": "ns"}),
    ],
)
def test_durations_and_mixed_lists(builder, x):
    assert builder(x, Y, "t1").given.x == pytest.approx(T, 1e-15)


@pytest.mark.parametrize("array", [pandas.Series, xarray.DataArray])
def test_a_unit_in_the_name_is_only_doubted(builder, array):
    given = builder(array(T, name="delay (ns)"), Y, "t1").given
    assert given.x.tolist() == T.tolist()
    assert [each.code for each in given.notices] == ["doubtful-reading"]
    assert not builder(array(T, name="delay (ns)"), Y, "t1", unit="us").given.notices
    for name in ("delay_us", "delay", 0):
        assert not builder(array(T, name=name), Y, "t1").given.notices


def test_what_cannot_be_compared_is_said(builder):
    with pytest.raises(ec.InputError, match="some have no unit"):
        builder([*T[:-1], UNITS.Quantity(60, "us")], Y, "t1")
    (notice,) = builder(T, Y, "t1", errors=UNITS.Quantity(0 * T + 10, "mV")).given.notices
    assert notice.code == "doubtful-reading"
    (notice,) = builder(labelled(T, "us"), Y, "t1").given.notices
    assert "attributes" in notice.text


@pytest.mark.parametrize("quantity", SCALARS)
def test_single_numbers(builder, quantity):
    ghz, ns = (lambda value, unit=unit: quantity(value, unit) for unit in ("GHz", "ns"))
    given = builder(T, Y, "ramsey", detunings=quantity(500, "kHz"), drive=ghz(4.9)).given
    assert (given.drive, set(given.settings["detuning"])) == (4900, {0.5})
    device = ec.quantum.Transmon(*map(ghz, (5, 4.8, 4.8)), *map(ns, (9e4, 5e4, 2e4, 1e4)))
    assert device == ec.quantum.Transmon(5000, 4800, 4800, 90, 50, 20, 10)
    ramsey = ec.quantum.Ramsey(1, ghz(4.7999), ns(40), ghz(5))
    assert ramsey == ec.quantum.Ramsey(1, 4799.9, 0.04, 5000)
    np.testing.assert_equal(ramsey.populations(device, ns(T * 1000)), ramsey.populations(device, T))
    assert ec.quantum.experiment(ramsey, ns(T * 1000), Y).t.tolist() == T.tolist()
    assert ec.quantum.Pulse(ns(20), ghz(5)) == ec.quantum.Pulse(0.02, 5000)
    assert ec.quantum.Delay(ghz(5)) == ec.quantum.Delay(5000)
    with pytest.raises(ec.InputError, match="pi_time: expected us"):
        ec.quantum.T1(0, 5000, ghz(1))
    with pytest.raises(ec.InputError, match="mu: expected numbers with no unit"):
        ec.LogNormal(ns(1), 1)


def test_priors_and_predictions():
    q = UNITS.Quantity
    prior = pickle.loads(pickle.dumps(ec.LogUniform(q(5000, "ns"), q(0.05, "ms"))))
    fit = ec.fit(q(T * 1000, "ns"), Y, "t1", priors={"t1_1": prior}, seed=1)
    bare = ec.fit(T, Y, "t1", priors={"t1_1": ec.LogUniform(5, 50)}, seed=1)
    np.testing.assert_equal(fit.draws, bare.draws)
    predicted = fit.predict(q([1000, 9000], "ns"), draws=9)
    np.testing.assert_equal(predicted.draws, bare.predict([1, 9], draws=9).draws)
    with pytest.raises(ec.InputError, match="t: expected us"):
        fit.predict(q([1.0], "V"))
    with pytest.raises(ec.InputError, match="has no unit, but"):
        ec.Uniform(5, q(50, "us"))


def test_a_prior_takes_the_unit_of_its_result(builder):
    q = UNITS.Quantity
    decay = ec.Analysis(
        "decay",
        lambda x, tau, a: a * np.exp(-x / tau),
        {"tau": ec.Uniform(0, q(0.1, "ms")), "a": q(800, "mV")},
        sweep="ns",
        results={"tau": "ns", "a": "V"},
    )
    assert builder(q(T, "us"), Y, decay).problem().priors == {"tau": ec.Uniform(0, 1e5), "a": 0.8}
    priors = {"pi_amplitude": ec.Uniform(q(10, "mV"), q(0.03, "V"))}
    assert builder(q(T, "V"), Y, "rabi", priors=priors).stated["pi_amplitude"].high == 0.03
    with pytest.raises(ec.InputError, match=r"t1_1.*expected us"):
        builder(T, Y, "t1", priors={"t1_1": ec.Uniform(q(1, "MHz"), q(90, "MHz"))}).problem()


def test_a_model_of_your_own_gets_bare_numbers_and_says_so():
    def decay(t, tau):
        return 0.1 + 0.8 * np.exp(-t / tau)

    q, priors = UNITS.Quantity, {"tau": ec.Uniform(1e3, 1e5)}
    first = ec.Experiment(decay, q(T * 1000, "ns"), q(Y, "V"), errors=q(0 * T + 10, "mV"))
    assert first.errors == pytest.approx(0.01)
    assert replace(first, t=q(T, "us")).t.tolist() == first.t.tolist() == (T * 1000).tolist()
    assert ec.Experiment(decay, (q(T, "ns"), q(T, "us")), Y).t.tolist() == [T.tolist()] * 2
    known = ec.Experiment(decay, T, q(Y, "V"), covariance=q(100 * np.eye(len(T)), "mV**2"))
    assert known.covariance[0, 0] == pytest.approx(1e-4)
    fit = ec.calibrate(first, priors, seed=1)
    assert any("t is in ns" in text for text in fit.summary()["warnings"])
    assert fit.predict(q([14.0], "us")).mean == pytest.approx(decay(1, 1), abs=0.02)
    both = Problem([first, ec.Experiment(decay, q(T, "us"), Y)], priors)
    assert "doubtful-reading" in [each.code for each in both.notices]
    with pytest.raises(ec.InputError, match="nothing says which one the model expects"):
        ec.calibrate(first, {"tau": ec.Uniform(q(1, "us"), q(99, "us"))})
    with pytest.warns(UserWarning, match="radians per ns"):
        ec.quantum.evolve(np.eye(2), [], [1, 0], q(T, "ns"))
