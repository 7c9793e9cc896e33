"""Tests of whether residuals, (series, n), are independent standard normals.

Each gives its worst case, with a p-value that allows for how many it tried, or None if there is too
little to test.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import betainc, chdtr, chdtrc

from eigencal.core.checks import Array

Outcome = dict[str, Any] | None
Orders = dict[str, Array]  # Series of unit length, by the name of their points' order.

_FEWEST_POINTS, _MOST_LAGS, _MOST_SERIES = 8, 10, 256


def size(residuals: Array) -> Outcome:
    count, squares = residuals.size, float((residuals**2).sum())
    if not count or not np.isfinite(squares):
        return None
    tail = min(chdtr(count, squares), chdtrc(count, squares))
    return {"rms": (squares / count) ** 0.5, "p": _any_of(2, tail)}


def in_each_order(residuals: Array, t: Array) -> Orders:
    """As the rows come, and along each input that neither rises nor falls with them."""
    units = _unit_rows(residuals)
    if not len(units) or len(t) < _FEWEST_POINTS:
        return {}
    orders = {"rows": units}
    for index, column in enumerate(t.reshape(len(t), -1).T):
        if (steps := column[1:] - column[:-1]).min() < 0 < steps.max():
            name = "t" if t.ndim == 1 else f"t[:, {index}]"
            orders[name] = units[:, np.argsort(column, kind="stable")]
    return orders


def autocorrelation(orders: Orders) -> Outcome:
    """Ljung and Box's test, about a mean of zero, so that an offset counts too."""
    return _worst(_ljung_box, orders)


def periodicity(orders: Orders) -> Outcome:
    """The periodogram's highest peak."""
    return _worst(_highest_peak, orders)


def between_series(residuals: Array) -> Outcome:
    if len(residuals) < 2:
        return None
    units = _unit_rows(residuals[:_MOST_SERIES])
    series, n = units.shape
    if series < 2 or n < _FEWEST_POINTS:
        return None
    pairs = (units @ units.T)[np.triu_indices(series, 1)].clip(-1, 1)
    worst = float(pairs[np.abs(pairs).argmax()])
    return {"correlation": worst, "p": _any_of(len(pairs), betainc((n - 1) / 2, 0.5, 1 - worst**2))}


def _ljung_box(units: Array) -> dict[str, Any]:
    series, n = units.shape
    lags = np.arange(1, min(_MOST_LAGS, max(1, n // 20)) + 1)
    correlations = np.array([np.einsum("sn,sn->s", units[:, k:], units[:, :-k]) for k in lags])
    statistics = n * (n + 2.0) / (n - lags) @ correlations**2
    worst = correlations[:, statistics.argmax()]
    strongest = np.abs(worst).argmax()
    return {
        "correlation": float(worst[strongest]),
        "lag": int(lags[strongest]),
        "p": _any_of(series, chdtrc(len(lags), statistics.max())),
    }


def _highest_peak(units: Array) -> dict[str, Any]:
    n = units.shape[1]
    # Twice as fine as Fourier's, so no peak falls between. Each share is still Beta(1, n/2 − 1).
    shares = 2 / n * np.abs(np.fft.rfft(units, 2 * n)[:, 1:n]) ** 2
    highest = shares.max(axis=0)
    share = min(float(highest.max()), 1.0)
    return {
        "period": 2 * n / (1 + int(highest.argmax())),
        "share": share,
        "p": _any_of(shares.size, (1 - share) ** (n / 2 - 1)),
    }


def _worst(test: Callable[[Array], dict[str, Any]], orders: Orders) -> Outcome:
    if not orders:
        return None
    outcomes: list[dict[str, Any]] = [test(each) | {"order": k} for k, each in orders.items()]
    worst = min(outcomes, key=lambda outcome: outcome["p"])
    return worst | {"p": _any_of(len(outcomes), worst["p"])}


def _unit_rows(residuals: Array) -> Array:
    lengths = np.sqrt((residuals**2).sum(axis=1))
    usable = np.isfinite(lengths) & (lengths > 0)
    return residuals[usable] / lengths[usable, None]


def _any_of(tries: int, p: float) -> float:
    return min(1.0, tries * float(p))
