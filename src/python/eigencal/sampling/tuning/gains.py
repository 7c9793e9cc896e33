"""Gives the moves shares in proportion to their measured gain for each call of the model.

A gain is in independent draws a step. An accepted jump is one, and a walk a fraction of one.
"""

from typing import NamedTuple

import numpy as np

from eigencal.core.checks import Array
from eigencal.problem.chain import Integers
from eigencal.problem.space import THETA
from eigencal.sampling.moves.table import INDEX, JUMPS, WALKS

# Neither is ever dropped: jumps lead between modes, and walks out of corners.
_LEAST_JUMPS, _MOST_JUMPS = 0.2, 0.96
_SHORTEST = 0.2  # Shorter walks count as this long, or refused jumps would crowd them out.
_FIRST_ACCEPTANCE = 0.1  # Of jumps, before any is measured.
# A chain that sticks in a corner gains less than its acceptance says. Chains that were merely slow
# had up to this many accepted jumps for each effective draw.
_MOST_OVERSTATED = 8
MOST_RIDGE_STEPS = 0.5  # For each iteration. The other blocks must move between them.


class Gains(NamedTuple):
    """For each block, and last for all of them together."""

    of_jumps: Array
    of_walks: Array
    of_ridge: float = 1.0  # Until it is tried, the most that a step can gain.

    @classmethod
    def expected(cls, blocks: int, acceptance: float = _FIRST_ACCEPTANCE) -> "Gains":
        return cls(np.full(blocks + 1, acceptance), np.full(blocks + 1, _FIRST_ACCEPTANCE / 1.5))

    @classmethod
    def measured(cls, tally: Integers, lengths: Array) -> "Gains":
        """From the chains' summed tally, and the mean `lengths` of their walks."""
        jumps, walks = (tally[:, each].sum(axis=1).T for each in (JUMPS, WALKS))
        tried, accepted = tally[THETA, INDEX["ridge"]]
        return cls(
            jumps[1] / np.maximum(jumps[0], 1),
            (walks[1] + 1) / (walks[0] + 1) * np.maximum(lengths, _SHORTEST) ** 2 / 4,
            (accepted + 1) / (tried + 1),
        )

    def shares(self, block: int, prefix: str = "", often: float = 1.0) -> dict[str, float]:
        """Of the jump and the walk whose names have this prefix. They cost the same."""
        jumps = self.of_jumps[block] / (self.of_jumps[block] + self.of_walks[block])
        jumps = float(np.clip(jumps, _LEAST_JUMPS, _MOST_JUMPS))
        return {f"{prefix}jump": often * jumps, f"{prefix}walk": often * (1 - jumps)}

    def ridge_share(self, cost: float, efficiency: float = np.inf) -> float:
        """Beside one step of the others. `efficiency` is θ's effective draws a draw, if known."""
        others = min(self.of_jumps[THETA] + self.of_walks[THETA], _MOST_OVERSTATED * efficiency)
        return float(min(self.of_ridge / cost / (others + 1e-300), MOST_RIDGE_STEPS))
