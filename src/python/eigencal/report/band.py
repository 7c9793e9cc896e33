"""The predictive band of one experiment, at a cost that does not grow with its record."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from eigencal.core.checks import Array
from eigencal.inference.draws import ExperimentDraws
from eigencal.inference.experiment import Experiment
from eigencal.inference.observations import subset
from eigencal.inference.prediction import predictive_draws
from eigencal.inference.problem import Problem
from eigencal.quantum.device_noise import DeviceExperiment
from eigencal.quantum.device_results import noise_variance

_DRAWS, _CURVE_POINTS = 80, 400
_MOST_POINTS, _MOST_IF_DENSE = 2000, 500


class Band(NamedTuple):
    """Of a new observation: (series, len(x)) each."""

    x: Array
    mean: Array
    sd: Array


def abscissa(experiment: Experiment) -> Array:
    """The input, or the point's number where inputs have several dimensions."""
    t = experiment.t
    return t.ravel() if t.size == len(t) else np.arange(1.0, len(t) + 1)


def shown_points(experiment: Experiment) -> Any:
    """Indices, evenly spread along the abscissa."""
    kernel = experiment.discrepancy
    most = _MOST_POINTS if kernel is None or kernel.is_state_space(experiment.t) else _MOST_IF_DENSE
    order = np.argsort(abscissa(experiment), kind="stable")
    return np.sort(order[:: -(-len(order) // most)])


def band(draws: ExperimentDraws, shown: Any) -> Band:
    """The discrepancy learns from the points that are shown."""
    x, t = abscissa(draws.experiment)[shown], draws.experiment.t[shown]
    if len(shown) < len(draws.experiment.t):
        fewer = replace(subset(draws.experiment, shown), name=draws.name)
        draws = replace(draws, problem=Problem(fewer, draws.problem.priors))
    draws = draws[np.random.default_rng(0).integers(len(draws.thetas), size=_DRAWS)]
    if t.ndim == 1:
        try:
            curve = _subdivided(np.unique(t))
            return Band(curve, *_moments(draws, curve))
        except Exception:  # A user's simulator may know only the inputs of its data.
            pass
    order = np.argsort(x, kind="stable")
    mean, sd = _moments(draws, t)
    return Band(x[order], mean[:, order], sd[:, order])


def _subdivided(t: Array) -> Array:
    parts = -(-_CURVE_POINTS // len(t))
    return np.interp(np.arange((len(t) - 1) * parts + 1) / parts, np.arange(len(t)), t)


def _moments(draws: ExperimentDraws, t: Array) -> tuple[Array, Array]:
    """The noise is added as a variance: drawn, it would fray the band's edges."""
    experiment, noise = draws.experiment, np.sqrt(np.mean(draws.alphas[:, 0] ** 2))
    # Each of a drifting device's sweeps has its own phase, and one band must hold them all.
    sweeps = isinstance(experiment, DeviceExperiment) and (
        len(np.unique(experiment.t)) < 0.9 * len(experiment.t)
    )
    curves = predictive_draws(experiment, draws, t, np.random.default_rng(0), not sweeps, False)
    if isinstance(experiment, DeviceExperiment):
        if curves.ndim == 3:
            curves = (1 + curves[:, 1] - curves[:, 0]) / 2
        variance = noise_variance(experiment, curves.mean(axis=0), noise)
    elif experiment.errors is None:
        variance = noise**2
    else:
        variance = noise**2 + np.median(experiment.errors, axis=-1, keepdims=True) ** 2
    return np.atleast_2d(curves.mean(axis=0)), np.atleast_2d(np.sqrt(curves.var(axis=0) + variance))
