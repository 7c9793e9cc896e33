"""Metropolis within Gibbs: the one loop behind every sampler and every model. Jitted."""

import math

from numpy.random import Generator

from eigencal.core.checks import Array
from eigencal.inference.jitted.density import (
    copy,
    copy_point,
    evaluate_experiment,
    evaluate_trial,
    has_failed,
    log_density,
    set_values,
)
from eigencal.inference.jitted.funnels import carry_along, depends_on, stretch_all
from eigencal.inference.jitted.proposals import fixed_step, jump, walk
from eigencal.inference.jitted.state import Chain, Proposal, Target
from eigencal.inference.space import THETA
from eigencal.native.jit import entry_point, jitted

BEST_WALK_ACCEPTANCE = 0.3


@entry_point
def advance(
    target: Target,
    proposal: Proposal,
    chain: Chain,
    rng: Generator,
    first: int,
    last: int,
    thin: int,
    tuning: bool,
    positions: Array,
) -> None:
    """Run iterations `first` to `last`, and keep every `thin`-th position."""
    for iteration in range(first, last):
        # Each experiment's hyperparameters, then the parameters that they all share.
        for block in range(len(target.experiments), THETA - 1, -1):
            # In a funnel α moves twice: once carrying θ along, and once cheaply without.
            for carries in range(int(depends_on(proposal.funnels, block)), -1, -1):
                update(target, proposal, chain, block, carries == 1, tuning, rng)
            if has_failed(chain):
                return
        if (iteration + 1) % thin == 0:
            copy(chain.current.position, positions[iteration // thin])


@jitted
def update(
    target: Target,
    proposal: Proposal,
    chain: Chain,
    block: int,
    carries: bool,
    tuning: bool,
    rng: Generator,
) -> None:
    """Propose a move of one block, which `carries` θ along or not, and accept or reject it."""
    start, stop = target.block_starts[block], target.block_starts[block + 1]
    if start == stop:
        return
    copy_point(chain.current, chain.trial)
    funnels, trial = proposal.funnels, chain.trial
    if block == THETA:
        stretch_all(funnels, trial.values, -1.0, trial.position)
    jumping = not proposal.fixed and rng.random() < proposal.jump_probability[block]
    if proposal.fixed:
        log_ratio = fixed_step(proposal, chain, start, stop, rng)
    elif jumping:
        log_ratio = jump(proposal, chain, block, start, stop, rng)
    else:
        log_ratio = walk(proposal, chain, block, start, stop, rng)

    if block == THETA:
        stretch_all(funnels, trial.values, 1.0, trial.position)
    if carries:
        accepted = accept_with_theta(target, proposal, chain, block, log_ratio, rng)
    else:
        # Reject, never redraw: a redraw is asymmetric at the bounds.
        accepted = evaluate_trial(target, chain, block) and math.log(rng.random()) < (
            log_ratio + log_density(trial) - log_density(chain.current)
        )
    if accepted:
        copy_point(chain.trial, chain.current)
        if block == THETA or carries:
            copy(chain.trial.prediction, chain.current.prediction)

    chain.moves[block, int(jumping), 0] += 1
    chain.moves[block, int(jumping), 1] += accepted
    if tuning and not jumping:
        gain = 1.0 / math.sqrt(3.0 + chain.moves[block, 0, 0])
        chain.walk_scale[block] *= math.exp(gain * (accepted - BEST_WALK_ACCEPTANCE))


@jitted
def accept_with_theta(
    target: Target, proposal: Proposal, chain: Chain, block: int, log_ratio: float, rng: Generator
) -> bool:
    """Carry θ along with a move of α. The other experiments hardly notice, so they are only
    simulated once the move has passed on its own (delayed acceptance)."""
    trial = chain.trial
    if not set_values(target, trial, block):
        return False
    log_ratio += carry_along(proposal.funnels, chain.current.values, trial.values, trial.position)
    if not (set_values(target, trial, THETA) and evaluate_experiment(target, chain, block - 1)):
        return False
    passed = log_density(trial)
    if not math.log(rng.random()) < log_ratio + passed - log_density(chain.current):
        return False
    for index in range(len(target.experiments)):
        if index != block - 1 and not evaluate_experiment(target, chain, index):
            return False
    return math.log(rng.random()) < log_density(trial) - passed
