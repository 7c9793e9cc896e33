"""The predictive band of one experiment, at a cost that does not grow with its record."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.record import Record
from eigencal.models.draws import Draws
from eigencal.noise.base import NoiseModel

_DRAWS, _CURVE_POINTS = 80, 400
_MOST_POINTS, _MOST_IF_DENSE = 2000, 500


class Band(NamedTuple):
    """Of a new observation: (series, len(x)) each."""

    x: Array
    mean: Array
    variance: Array


def abscissa(record: Record) -> Array:
    """The input, or the point's number where inputs have several dimensions."""
    return record.x.ravel() if record.x.size == len(record) else np.arange(1.0, len(record) + 1)


def shown_points(noise_model: NoiseModel) -> Any:
    """Indices, evenly spread along the abscissa."""
    most = _MOST_POINTS if noise_model.is_linear else _MOST_IF_DENSE
    order = np.argsort(abscissa(noise_model.record), kind="stable")
    return np.sort(order[:: -(-len(order) // most)])


def band(noise_model: NoiseModel, draws: Draws, shown: Any) -> Band:
    """The discrepancy learns from the points that are shown."""
    x, fewer = abscissa(noise_model.record)[shown], noise_model.take(shown)
    draws, t = draws[np.random.default_rng(0).integers(len(draws), size=_DRAWS)], fewer.record.x
    if t.ndim == 1:
        with suppress(Exception):  # A user's simulator may know only the inputs of its data.
            knots = np.unique(t)
            parts = -(-_CURVE_POINTS // len(knots))
            steps = np.arange((len(knots) - 1) * parts + 1) / parts
            curve = np.interp(steps, np.arange(len(knots)), knots)
            return Band(curve, *fewer.band(draws, curve))
    order = np.argsort(x, kind="stable")
    return Band(x[order], *(each[:, order] for each in fewer.band(draws, t)))
