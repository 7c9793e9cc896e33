"""How often a default `ec.fit` covers the truth, for each shape and sweep, on simulated records.

The whole study takes about 15 core-minutes. RECORDS=50 in the environment shortens it.
"""

import os
import warnings
from functools import partial

import numpy as np
import pytest
from scipy.optimize import curve_fit
from shapes import FOREIGN, PLAIN, SHAPES

RECORDS = int(os.environ.get("RECORDS", "200"))


def least_squares(record):
    """The usual formula, started at the truth: the last of the truths that it has, and its sd."""
    x, y, truth = record.x, record.y, record.truth
    if "rabi" in record.protocol:
        (name,) = truth

        def formula(x, half_period, level, size):
            return level - size * np.cos(np.pi * x / half_period)

        start = [y.mean(), np.ptp(y) / 2]
    else:
        name = next(each for each in truth if each.startswith("t"))

        def formula(x, time, level, size, frequency=0.0, phase=0.0):
            return level + size * np.exp(-x / time) * np.cos(2 * np.pi * frequency * x + phase)

        start = [y[-1], y[0] - y[-1]] + ([truth["detuning"], 0] if "detuning" in truth else [])
    with warnings.catch_warnings(action="ignore"):
        try:
            best, covariance = curve_fit(formula, x, y, [truth[name], *start])
        except RuntimeError:
            return False
    return abs(best[0] - truth[name]) < 1.96 * np.sqrt(covariance[0, 0])


def outcome(name, seed):
    """For each truth its error, sd and hit; and whether the fit is good and curve_fit hits."""
    record = (SHAPES | FOREIGN)[name](np.random.default_rng(1000 + seed))
    summary, rows = record.fit(seed, threads=1).summary(), []
    for key, truth in record.truth.items():
        found = summary["parameters"].get(key, dict.fromkeys(["median", "sd", "low", "high"], 0))
        unit = 1 / record.truth["t2star_1"] if key == "detuning" else truth
        width = (found["high"] - found["low"]) / 3.92 / unit
        rows.append(
            [(found["median"] - truth) / unit, width, found["low"] <= truth <= found["high"]]
        )
    return rows, summary["verdict"] == "good", least_squares(record)


@pytest.mark.parametrize("name", SHAPES | FOREIGN)
def test_shape(name, pool, report):
    rows, good, peer = map(
        np.array, zip(*pool.map(partial(outcome, name), range(RECORDS)), strict=True)
    )
    errors, widths, hits = rows.transpose(2, 0, 1)
    detail = f"curve_fit {100 * peer.mean():.0f}%, good {100 * good.mean():.0f}%"
    if name in FOREIGN:
        safe = hits.all(axis=1) | ~good
        report(
            f"{name}: covered or warned of", 100 * safe.mean(), at_least=90, unit="%", detail=detail
        )
        return
    report(
        f"{name}: least coverage",
        100 * hits.mean(axis=0).min(),
        at_least=90,
        unit="%",
        detail=detail,
    )
    ratios = np.median(widths, axis=0) / np.sqrt(np.mean(errors**2, axis=0))
    report(f"{name}: greatest median width / rms error", ratios.max(), at_most=2)
    if name in PLAIN:
        report(f"{name}: good", 100 * good.mean(), at_least=95, unit="%")
