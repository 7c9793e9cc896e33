"""Metropolis within Gibbs: the one loop behind every sampler and every model. Jitted."""

from numpy.random import Generator

from eigencal.core.checks import Array
from eigencal.inference.samplers.adaptation import tune_walk
from eigencal.inference.samplers.moves.table import Scan, step
from eigencal.inference.target.arrays import Chain, Integers, Target
from eigencal.inference.target.density import copy, copy_point, has_failed
from eigencal.native.jit import entry_point, jitted
from eigencal.native.random import Addresses, generator_at


@entry_point
def advance(
    target: Target,
    scan: Scan,
    chain: Chain,
    generator: Addresses,
    tally: Integers,  # (blocks, moves, proposed or accepted)
    first: int,
    last: int,
    thin: int,
    tuning: bool,
    positions: Array,
) -> None:
    """Run iterations `first` to `last`, and keep every `thin`-th position."""
    rng = generator_at(generator)
    for iteration in range(first, last):
        # Each experiment's hyperparameters, then the parameters that they all share.
        for update, block in enumerate(scan.blocks):
            move = pick(scan.shares[update], rng)
            copy_point(chain.current, chain.trial)
            accepted = step(move, scan.states, target, chain, block, rng)
            tally[block, move, 0] += 1
            tally[block, move, 1] += accepted
            if tuning:
                tune_walk(chain, tally, block, move, accepted)
            if has_failed(chain):
                return
        if (iteration + 1) % thin == 0:
            copy(chain.current.position, positions[iteration // thin])


@jitted
def pick(shares: Array, rng: Generator) -> int:
    """A certain choice takes no random number."""
    remaining, picked = -1.0, 0
    for move, share in enumerate(shares):
        if share > 0.0:
            if remaining < 0.0:
                remaining = 0.0 if share == 1.0 else rng.random()
            remaining, picked = remaining - share, move
            if remaining < 0.0:
                break
    return picked
