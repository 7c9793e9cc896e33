"""Recognising the shots behind a record, and merging the rows of one delay."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eigencal.core.record import Record
from eigencal.quantum.device.shots import with_rows_merged, with_shots_recognised

T = np.linspace(0, 10, 200)
CHANCE = 0.05 + 0.9 * np.exp(-T / 4)


def shares(shots):
    return np.random.default_rng(0).binomial(shots, CHANCE) / shots


@pytest.mark.parametrize("digits", [3, 17])
@pytest.mark.parametrize("shots", [1, 2, 3, 7, 12, 16])
def test_shares_of_a_few_shots_are_recognised_even_if_rounded(shots, digits):
    found = with_shots_recognised(Record(T, shares(shots).round(digits)))
    assert found.is_population
    assert found.shots.tolist() == [shots] * len(T)


@pytest.mark.parametrize("shots", [10, 20])
def test_tenths_are_shots_only_in_a_population(shots):
    assert with_shots_recognised(Record(T, shares(shots))).shots is None
    assert with_shots_recognised(Record(T, shares(shots), is_population=True)).shots[0] == shots


@pytest.mark.parametrize(
    "record",
    [
        Record(T, CHANCE),
        Record(T, shares(1000)),
        Record(T, 2 * shares(1) - 1),
        Record(T, 4 * shares(4)),
        Record(T, shares(4), errors=np.full(len(T), 0.2)),
        Record(T, shares(4), shots=np.full(len(T), 8.0)),
    ],
    ids=["smooth", "many shots", "signs", "counts", "stated errors", "stated shots"],
)
def test_other_records_are_left_alone(record):
    assert with_shots_recognised(record) is record


@given(st.integers(0, 1000), st.integers(1, 20))
def test_merging_keeps_every_shot_and_the_order_of_first_measurement(seed, most):
    generator = np.random.default_rng(seed)
    x, shots = generator.choice(T[:15], 100), generator.integers(1, most + 1, 100)
    hits, totals = generator.binomial(shots, 0.4), {}
    for delay, *counts in zip(x, hits, shots, strict=True):
        totals[delay] = totals.get(delay, 0) + np.array(counts)
    merged = with_rows_merged(Record(x, hits / shots, shots=1.0 * shots, is_population=True))
    assert merged.x.tolist() == list(totals)
    found = np.column_stack([merged.y * merged.shots, merged.shots])
    assert found == pytest.approx(np.array(list(totals.values())))
    assert merged.rows.tolist() == list(range(1, len(totals) + 1))
    assert with_rows_merged(merged) is merged


def test_single_shots_of_a_voltage_are_averaged():
    generator = np.random.default_rng(0)
    volts = 3.0 * generator.binomial(1, CHANCE, (50, len(T))) + generator.normal(0, 0.4, (50, 200))
    merged = with_rows_merged(Record(np.tile(T, 50), volts.ravel()))
    assert merged.shots is None
    assert merged.y == pytest.approx(volts.mean(axis=0))


@pytest.mark.parametrize(
    ("sweeps", "scatter", "stated"),
    [(1, 0.5, {"shots": 1.0}), (20, 0.02, {}), (3, 0.5, {}), (20, 0.5, {"errors": 0.5})]
    + [(20, 0.02, {"shots": 500.0})],
    ids=["one sweep", "clean sweeps", "few sweeps", "stated errors", "many shots"],
)
def test_rows_that_stand_alone_keep_their_order(sweeps, scatter, stated):
    y = np.random.default_rng(0).normal(np.tile(CHANCE, sweeps), scatter)
    record = Record(np.tile(T, sweeps), y, **{k: np.full(len(y), v) for k, v in stated.items()})
    assert with_rows_merged(record) is record
