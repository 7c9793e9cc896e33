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
    stretched: bool  # Whether points are positions, or else coordinates.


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
    moves: Integers  # (blocks, walk or jump, proposed or accepted)
    walk_scale: Array  # (blocks,)
    origin: Array  # (size,): where a move starts from.
    scratch: Array  # (size,)


# One process's part in a funnel. `size` and `length` are slots. The funnel's 1/width² is the
# sum of unit / (floor + size² / (1 + extent / length)).
FUNNEL_TERM = np.dtype(
    [(name, "i8") for name in ("funnel", "block", "size", "length")]
    + [(name, "f8") for name in ("extent", "floor", "unit")]
)


class Funnels(NamedTuple):
    """Directions of θ whose width depends on α."""

    directions: Array  # (funnels, θ's size)
    readings: Array  # The same shape: each reads off its own direction, and none of the others.
    centres: Array  # (funnels,)
    terms: Any  # Of FUNNEL_TERM.


def no_funnels() -> Funnels:
    return Funnels(np.zeros((0, 0)), np.zeros((0, 0)), np.zeros(0), np.zeros(0, FUNNEL_TERM))


class StepKind(IntEnum):
    UNIFORM = 0
    GAUSSIAN = 1
    LOG_NORMAL = 2


class Proposal(NamedTuple):
    """How each block moves: by fixed steps, or by tuned walks and independent jumps.

    The matrices are lower Cholesky factors, block-diagonal over the blocks.
    """

    fixed: bool
    step_kind: Integers  # (size,)
    step_size: Array  # (size,)
    walk_factor: Array  # (size, size)
    jump_probability: Array  # (blocks,)
    symmetric: Integers  # (blocks,): whether all components have one centre.
    weights: Array  # (components, blocks): jumps come from a mixture of Student's t.
    centres: Array  # (components, size)
    factors: Array  # (components, size, size)
    log_heights: Array  # (components, blocks): log(weight / det(factor))
    funnels: Funnels


def empty_proposal(size: int, blocks: int, components: int, *, fixed: bool) -> Proposal:
    return Proposal(
        fixed,
        np.zeros(size, np.int64),
        np.zeros(size),
        np.zeros((size, size)),
        np.zeros(blocks),
        np.zeros(blocks, np.int64),
        np.zeros((components, blocks)),
        np.zeros((components, size)),
        np.zeros((components, size, size)),
        np.zeros((components, blocks)),
        no_funnels(),
    )
