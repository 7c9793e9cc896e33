"""Tells the checks of a fit how a transmon's records are laid out."""

from typing import Any

import numpy as np

from eigencal.core.checks import Array
from eigencal.inference.experiment import Experiment
from eigencal.inference.observations import Combination, measured_combination, row_numbers, subset
from eigencal.quantum.device_noise import DeviceExperiment
from eigencal.quantum.model import TransmonModel


@measured_combination.register
def _measured_combination(model: TransmonModel) -> Combination | None:
    """Two levels share their shots. This is the series that the `device` noise model reads."""
    return Combination(np.array([-0.5, 0.5]), 0.5) if len(model.levels) == 2 else None


@row_numbers.register
def _row_numbers(experiment: DeviceExperiment) -> Array:
    assert experiment.rows is not None
    return experiment.rows


@subset.register
def _subset(experiment: DeviceExperiment, indices: Any) -> Experiment:
    return experiment._subset(indices)
