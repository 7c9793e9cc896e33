"""The plain arrays that the jitted sampler works on."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eigencal.core.checks import Array

Integers = NDArray[np.int64]

UNKNOWN = np.dtype(
    [("slot", "i8"), ("scale", "i8")] + [(name, "f8") for name in ("low", "high", "mean", "sd")]
)
# The first five are addresses; the offsets are into the joined predictions and the values.
EXPERIMENT = np.dtype(
    [
        (name, "i8")
        for name in (
            *("model", "context", "t", "log_likelihood", "likelihood"),
            *("points", "prediction_offset", "prediction_end", "alpha_offset"),
        )
    ]
)


class Target(NamedTuple):
    """The posterior, with the workspaces of one thread."""

    unknowns: Any  # (size,) of UNKNOWN
    experiments: Any  # (experiments,) of EXPERIMENT
    block_starts: Integers  # (blocks + 1,)
    ordered: Integers  # (pairs, 2): slots whose values must ascend
    unbounded: bool  # Whether points are positions, or else coordinates.


class Point(NamedTuple):
    """A place in the posterior, with all that was computed there."""

    position: Array  # (size,)
    values: Array  # (names,)
    prediction: Array  # Of all experiments, joined.
    log_prior: Array  # (blocks,)
    log_likelihood: Array  # (experiments,)


class Event(IntEnum):
    """What a chain counts."""

    NOT_FINITE = 0  # Predictions.
    SINGULAR = 1
    NOT_CONVERGED = 2
    FAILURE_STATUS = 3  # Of the model or likelihood that stopped the chain, or zero.
    FAILED_EXPERIMENT = 4


class Chain(NamedTuple):
    current: Point
    trial: Point
    events: Integers  # By Event.
    walk_scale: Array  # (blocks,): tuned for each chain.
    origin: Array  # (size,): where a move starts from.
    scratch: Array  # (size,)
