"""The posterior density at a trial point, one block at a time. Jitted."""

import math

from eigencal.core.checks import Array
from eigencal.core.priors import Scale
from eigencal.inference.space import THETA
from eigencal.inference.target.arrays import Chain, Event, Point, Target
from eigencal.native.jit import call, entry_point, jitted
from eigencal.native.status import Status


@jitted
def copy(source: Array, destination: Array) -> None:
    for index in range(source.size):
        destination[index] = source[index]


@jitted
def address(array: Array, offset: int) -> int:
    return array[offset:].ctypes.data


@jitted
def set_values(target: Target, point: Point, block: int) -> bool:
    """Turn a block's position into values and a log prior. False outside the prior's support."""
    log_prior = 0.0
    for index in range(target.block_starts[block], target.block_starts[block + 1]):
        unknown, position = target.unknowns[index], point.position[index]
        coordinate = position
        if target.unbounded:
            width = unknown.high - unknown.low
            if width < math.inf:
                inverse_fraction = 1.0 + math.exp(-position)
                coordinate = unknown.low + width / inverse_fraction
                log_prior -= position + 2.0 * math.log(inverse_fraction)
            elif unknown.low > -math.inf:
                coordinate = unknown.low + math.exp(position)
                log_prior += position
            elif unknown.high < math.inf:
                coordinate = unknown.high - math.exp(-position)
                log_prior -= position
        if not unknown.low < coordinate < unknown.high:
            return False
        deviation = (coordinate - unknown.mean) / unknown.sd
        log_prior -= 0.5 * deviation * deviation
        if unknown.scale == Scale.LOG:
            coordinate = math.exp(coordinate)
        elif unknown.scale == Scale.PRECISION:
            coordinate = 1.0 / math.sqrt(coordinate)
        point.values[unknown.slot] = coordinate
    point.log_prior[block] = log_prior
    for pair in range(len(target.ordered) if block == THETA else 0):
        if point.values[target.ordered[pair, 0]] > point.values[target.ordered[pair, 1]]:
            return False
    return True


@jitted
def simulate(target: Target, chain: Chain, index: int) -> bool:
    """Run one experiment's model at the trial. False if it failed or gave what is not finite."""
    experiment, events = target.experiments[index], chain.events
    output = chain.trial.prediction[experiment.prediction_offset : experiment.prediction_end]
    theta, context = chain.trial.values.ctypes.data, experiment.context
    arguments = (experiment.t, experiment.points, theta, output.ctypes.data, context)
    status = call(experiment.model, arguments)
    if status != 0:
        events[Event.FAILURE_STATUS.value] = status
        events[Event.FAILED_EXPERIMENT.value] = index
        return False
    finite = True
    for entry in range(output.size):
        finite &= abs(output[entry]) < math.inf
    events[Event.NOT_FINITE.value] += not finite
    return finite


@jitted
def set_log_likelihood(target: Target, chain: Chain, index: int, prediction: Array) -> bool:
    """Of one experiment, at the trial's α. False if it has no value there."""
    experiment, trial = target.experiments[index], chain.trial
    arguments = (
        experiment.likelihood,
        address(trial.values, experiment.alpha_offset),
        address(prediction, experiment.prediction_offset),
        address(trial.log_likelihood, index),
    )
    status = call(experiment.log_likelihood, arguments)
    if status == Status.SINGULAR:
        chain.events[Event.SINGULAR.value] += 1
    elif status == Status.NOT_CONVERGED:
        chain.events[Event.NOT_CONVERGED.value] += 1
    elif status > Status.NOT_CONVERGED:
        chain.events[Event.FAILURE_STATUS.value] = status
        chain.events[Event.FAILED_EXPERIMENT.value] = -1 - index
    return status == Status.OK and trial.log_likelihood[index] > -math.inf


@jitted
def evaluate_trial(target: Target, chain: Chain, block: int) -> bool:
    """Complete a trial whose position has moved in one block. False if its density is zero."""
    trial = chain.trial
    if not set_values(target, trial, block):
        return False
    if block != THETA:
        return set_log_likelihood(target, chain, block - 1, chain.current.prediction)
    for index in range(len(target.experiments)):  # noqa: SIM110  (Numba has no generators.)
        if not evaluate_experiment(target, chain, index):
            return False
    return True


@jitted
def evaluate_experiment(target: Target, chain: Chain, index: int) -> bool:
    """At the trial's θ and α."""
    simulated = simulate(target, chain, index)
    return simulated and set_log_likelihood(target, chain, index, chain.trial.prediction)


@jitted
def log_density(point: Point) -> float:
    total = 0.0
    for term in point.log_prior:
        total += term
    for term in point.log_likelihood:
        total += term
    return total


@jitted
def copy_point(source: Point, destination: Point) -> None:
    """All but the prediction, which is large and changes only with θ."""
    copy(source.position, destination.position)
    copy(source.values, destination.values)
    copy(source.log_prior, destination.log_prior)
    copy(source.log_likelihood, destination.log_likelihood)


@jitted
def has_failed(chain: Chain) -> bool:
    return chain.events[Event.FAILURE_STATUS.value] != 0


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
