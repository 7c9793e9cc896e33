"""Decides whether a Ramsey fringe has one line or two."""

import numpy as np

from eigencal.inference.draws import ExperimentDraws
from eigencal.inference.problem import Problem

_DECISIVE = 6.0  # Nats, under the noise model: a drifting line has sidebands too.
_CLEAR = 5.0  # Standard deviations.


def beats(beating: Problem, plain: Problem) -> bool:
    from eigencal.inference.search.start import find_start

    with np.errstate(all="ignore"):
        mode = find_start(beating, np.random.default_rng(0)).mode
        values = beating.space.values(beating.space.coordinates(mode.position))
        if not _revives(ExperimentDraws.of(beating, next(iter(beating.experiments)), values[None])):
            return False
        rival = find_start(plain, np.random.default_rng(0)).mode
        return mode.log_mass(beating.space) - rival.log_mass(plain.space) > _DECISIVE


def _revives(mode: ExperimentDraws) -> bool:
    """Whether the fringe comes back, inverted, after a node. Before it a beat is like any decay."""
    experiment, ((signal, wave, _),) = mode.experiment, mode.at_data()
    low, high, *_, lag = mode.thetas[0]
    envelope = np.cos(np.pi * (high - low) * (experiment.t + lag))
    weights = experiment._weights()
    inverted = wave * (envelope < 0) * weights
    scatter = 1.48 * np.median(np.abs(experiment.y - signal))
    found = inverted @ (experiment.y - signal + wave)
    return bool(found > max(_CLEAR * scatter * np.linalg.norm(inverted), 0.6 * inverted @ inverted))
