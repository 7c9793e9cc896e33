"""Many evaluations in one call from Python, for the search and for predictions. Jitted."""

import math

from eigencal.core.checks import Array
from eigencal.inference.jitted.density import (
    copy,
    copy_point,
    evaluate_trial,
    has_failed,
    log_density,
    set_values,
    simulate,
)
from eigencal.inference.jitted.state import Chain, Target
from eigencal.inference.space import THETA
from eigencal.native.jit import entry_point


@entry_point
def predict_each(target: Target, chain: Chain, values: Array, predictions: Array) -> None:
    for row in range(len(values)):
        copy(values[row], chain.trial.values)
        for index in range(len(target.experiments)):
            simulate(target, index, chain.trial.values, predictions[row], chain.events)
            if has_failed(chain):
                return


@entry_point
def evaluate_each(
    target: Target, chain: Chain, block: int, positions: Array, log_densities: Array
) -> None:
    """The log density at each position, leaving the last in the trial.

    With the block of an experiment, only that block may differ from the current point.
    """
    for row in range(len(positions)):
        copy_point(chain.current, chain.trial)
        copy(positions[row], chain.trial.position)
        inside = True
        if block == THETA:
            for other in range(1, len(target.experiments) + 1):
                inside &= set_values(target, chain.trial, other)
        inside = inside and evaluate_trial(target, chain, block)
        log_densities[row] = log_density(chain.trial) if inside else -math.inf
        if has_failed(chain):
            return
