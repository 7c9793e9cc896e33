"""Every move, and a choice among them for each update of a scan."""

from collections import namedtuple
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.stored import stored
from eigencal.inference.samplers.moves import fixed, funnel, jump, walk
from eigencal.inference.target.arrays import Integers
from eigencal.native.jit import jitted

# Saved chains know a move by its place here, so a new one goes at the end.
MOVES = {
    "fixed": fixed.MOVE,
    "jump": jump.MOVE,
    "walk": walk.MOVE,
    "funnel-jump": funnel.around(jump.propose),
    "funnel-walk": funnel.around(walk.propose),
}
INDEX = {name: index for index, name in enumerate(MOVES)}

_EMPTY = {move.state.__name__.lower(): move.state() for move in MOVES.values()}
States: Any = namedtuple("States", _EMPTY, defaults=_EMPTY.values())  # type: ignore[misc]
stored("states", " ".join(_EMPTY))(States)


@stored("scan", "blocks shares states")
class Scan(NamedTuple):
    """One iteration: the updates in turn, each of one block by a move that is picked at random."""

    blocks: Integers  # (updates,)
    shares: Array  # (updates, moves): the probability of each move.
    states: Any  # States


def make_scan(updates: Sequence[tuple[int, Mapping[str, float]]], **states: Any) -> Scan:
    shares = [[chances.get(name, 0.0) for name in MOVES] for _, chances in updates]
    blocks = np.array([block for block, _ in updates], np.int64)
    return Scan(blocks, np.array(shares), States(**states))


def _dispatcher(index: int) -> Any:
    """Numba cannot index a list of functions, so each is tried in turn."""
    own: Any = list(MOVES.values())[index].step
    rest = _dispatcher(index + 1) if index + 1 < len(MOVES) else own

    def step(move: int, states: Any, target: Any, chain: Any, block: int, rng: Any) -> bool:
        if move == index:
            return own(states, target, chain, block, rng)
        return rest(move, states, target, chain, block, rng)

    def last(move: int, states: Any, target: Any, chain: Any, block: int, rng: Any) -> bool:
        return own(states, target, chain, block, rng)

    return jitted(last if rest is own else step)


step = _dispatcher(0)
