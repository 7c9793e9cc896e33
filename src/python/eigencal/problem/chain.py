"""The plain arrays that the jitted sampler works on."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eigencal.core.checks import Array

Integers = NDArray[np.int64]

BATCH = 16  # Points that fill the vector lanes of a filter.


class Event(IntEnum):
    """What a chain counts."""

    NOT_FINITE = 0  # Predictions.
    SINGULAR = 1
    NOT_CONVERGED = 2
    FAILURE_STATUS = 3  # Of the model or likelihood that stopped the chain, or zero.
    FAILED_EXPERIMENT = 4
    PROPOSED = 5  # Every point that was scored, whatever came of it.


class Calls(NamedTuple):
    """The addresses of the C functions behind sampling/calls.py."""

    transform: int
    evaluate: int
    complete: int
    keep: int
    weigh_alpha: int
    standardise: int
    place: int
    follow_ridge: int
    draw_trials: int
    score_draws: int
    weigh_proposals: int
    mixture_density: int


class Chain(NamedTuple):
    """One thread's workspace. Row 0 is the current point, and the other rows are trials."""

    posterior: int  # The address of the C++ `Posterior`.
    calls: Calls
    spans: Integers  # (blocks + 1, 2): where each block starts and stops. The last is the whole.
    positions: Array  # (rows, size)
    values: Array  # (rows, names)
    log_densities: Array  # (rows,)
    events: Integers  # By Event.
    log_proposals: Array  # (rows,): from `Proposal`.
    log_ratios: Array  # (rows,): each trial's Hastings ratio.
    batch: Integers  # (2,): the row of the latest batch's next trial, and its seed.
    walk_scale: Array  # (blocks + 1,): tuned for each chain.
    origin: Array  # (size,)
    scratch: Array  # (size,)
    returned: Array  # (2,): for the calls that give more than a status.
