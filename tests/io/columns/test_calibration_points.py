"""Unmarked calibration points are found, and real points are not taken for them."""

import numpy as np
import pytest

from eigencal.io.columns.calibration_points import find_calibration_points
from eigencal.io.reading import read_record

KINDS = ["t1", "echo", "ramsey", "rabi"]
STATES = [[0, 1], [1, 0], [0, 1, 2], [0, 0, 1, 1], [0, 0, 1, 1, 2, 2], [0, 0, 0, 1, 1, 1]]


def simulate(rng, kind, states, noise, is_even=True):
    """I and Q of a random device, and the swept values."""
    n = rng.integers(30, 120)
    x = np.linspace(0, 1, n) if is_even else np.geomspace(0.003, 1, n)
    decay, turns = np.exp(-x * rng.uniform(1.5, 6)), rng.uniform(1, 0.4 * n)
    population = {
        "t1": decay,
        "echo": (1 - decay) / 2,
        "ramsey": (1 + decay * np.cos(2 * np.pi * turns * x)) / 2,
        "rabi": (1 - np.cos(2 * np.pi * turns / 3 * x)) / 2,
    }[kind]
    y = np.append(population, np.array([0, 1, 1.3 + 0.7j])[np.array(states, int)])
    y = y + noise * (rng.standard_normal((len(y), 2)) @ [1, 1j])
    return x, 3 + y * np.exp(2j * np.pi * rng.random())


def continued(x, count):
    return np.append(x, 1 + x[1] * np.arange(1, count + 1))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("states", STATES, ids=str)
@pytest.mark.parametrize("filler", [None, 1, 0, -1, np.nan])
def test_they_are_found(kind, states, filler):
    x, y = simulate(np.random.default_rng(len(states)), kind, states, 0.02)
    x = continued(x, len(states)) if filler is None else np.append(x, [filler] * len(states))
    assert find_calibration_points(x, y, None)[0] == len(states)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("usual", [None, 2, 4])
def test_real_points_are_kept(kind, usual):
    rng = np.random.default_rng(1)
    for trial in range(60):
        x, y = simulate(rng, kind, [], rng.choice([0, 0.01, 0.05, 0.2]), is_even=trial % 3 > 0)
        assert not find_calibration_points(x, y, usual)[0]


@pytest.mark.parametrize(
    ("ending", "values"), [([1, 0], [0, 1]), ([50, 100], [0, 0]), ([1.1, 1.2], [0, 1e9])]
)
def test_checks_for_drift_far_points_and_overflows_are_kept(ending, values):
    x = np.linspace(0, 1, 40)
    y = np.append(np.exp(-5 * x), values) + 0.01 * np.random.default_rng(0).standard_normal(42)
    assert not find_calibration_points(np.append(x, ending), y, 2)[0]


def test_every_pass_may_have_them_and_the_user_has_the_last_word(tmp_path):
    x, y = simulate(np.random.default_rng(0), "ramsey", [0, 1], 0.02)
    rows = [np.column_stack([continued(x, 2), y.real, y.imag, 0 * y.real + k]) for k in (1, 2)]
    path = tmp_path / "ramsey.csv"
    np.savetxt(path, np.vstack(rows), delimiter=",", header="t (us),I,Q,detuning (MHz)")
    record = read_record(path)
    assert record.x.tolist() == [*x, *x] and record.calibration.tolist() == [*y[-2:]]
    assert [each.code for each in record.notices] == ["calibration-points"]
    for count in (0, 1):
        assert len(read_record(path, calibration_points=count)) == 2 * len(y) - count
