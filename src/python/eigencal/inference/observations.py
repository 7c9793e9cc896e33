"""What the checks of a fit ask about observations. Models with more to say register answers."""

from dataclasses import replace
from functools import singledispatch
from typing import Any, NamedTuple

import numpy as np

from eigencal.core.checks import Array
from eigencal.inference.experiment import Experiment


class Combination(NamedTuple):
    """The one series weights · y + offset."""

    weights: Array
    offset: float


@singledispatch
def measured_combination(model: Any) -> Combination | None:
    """If the model's series are really one measurement, which. Fits are compared on it."""
    return None


@singledispatch
def row_numbers(experiment: Experiment) -> Array:
    """By which the summary names each point."""
    return np.arange(1.0, len(experiment.t) + 1)


@singledispatch
def subset(experiment: Experiment, indices: Any) -> Experiment:
    t, errors, rank = experiment.t[indices], experiment.errors, experiment.rank
    return replace(
        experiment,
        t=t,
        y=experiment.y[..., indices],
        errors=None if errors is None else errors[..., indices],
        rank=rank if isinstance(rank, str) else min(rank, len(t)),
    )
