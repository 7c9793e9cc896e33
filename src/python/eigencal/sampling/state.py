"""All that a run needs to go on from where it is, as if it had never stopped."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.stored import stored
from eigencal.problem.chain import Event, Integers
from eigencal.sampling.moves.table import Scan
from eigencal.search.start import Start

SAMPLING = "Sampling"  # The name of a stage whose draws are kept.


@stored("stage", "name scan positions thin tuning")
@dataclass(frozen=True)
class Stage:
    """A run of iterations with one scan."""

    name: str
    scan: Scan
    positions: Array  # (chains, iterations // thin, size)
    thin: int = 1
    tuning: bool = False

    @property
    def iterations(self) -> int:
        return self.positions.shape[1] * self.thin


@stored("chain", "done position log_density events tally walk_scale generator batch")
class ChainState(NamedTuple):
    """One chain between two iterations. The rest of its state follows from the position."""

    done: int  # Iterations of this stage.
    position: Array
    log_density: float
    events: Integers
    tally: Integers
    walk_scale: Array
    generator: dict[str, Any]
    batch: Sequence[int] = (0, 0)

    def counts(self) -> Integers:
        """Its events. Up to release 0.2.0 no proposals were counted, so steps stand in for them."""
        return np.append(self.events, self.tally[..., 0].sum())[: len(Event)]


@stored("run", "seed start stage rounds generator chains")
class RunState(NamedTuple):
    """A chain's state is replaced whole, and never changed, so this is valid at any moment."""

    seed: int
    start: Start
    stage: Stage
    rounds: int  # Of tuning.
    generator: dict[str, Any]
    chains: Sequence[ChainState]

    def events(self) -> Integers:
        """Of all the chains."""
        return np.sum([each.counts() for each in self.chains], axis=0)

    def with_positions(self, positions: Array) -> "RunState":
        return self._replace(stage=replace(self.stage, positions=positions))

    def without_draws(self) -> "RunState":
        return self.with_positions(self.stage.positions[:, :0])
