"""All that a run needs to go on from where it is, as if it had never stopped."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from eigencal.core.checks import Array
from eigencal.inference.jitted.state import FUNNEL_TERM, Funnels, Integers, Proposal
from eigencal.inference.search.modes import Mode
from eigencal.inference.search.ranks import Truncation
from eigencal.inference.search.start import Rival, Start


@dataclass(frozen=True)
class Stage:
    """A stretch of iterations with one proposal."""

    name: str
    proposal: Proposal
    positions: Array  # (chains, iterations // thin, size)
    done: Integers  # (chains,): iterations so far.
    thin: int = 1
    tuning: bool = False

    @property
    def iterations(self) -> int:
        return self.positions.shape[1] * self.thin


class ChainMark(NamedTuple):
    """One chain between two iterations. The rest of its state follows from the position."""

    done: int
    position: Array
    log_density: float
    events: Integers
    moves: Integers
    walk_scale: Array
    generator: dict[str, Any]


class Bookmark(NamedTuple):
    """Marks are replaced whole, and never changed, so it is valid at any moment."""

    seed: int
    start: Start
    stage: Stage  # Its `done` may run ahead of the marks.
    rounds: int
    generator: dict[str, Any]
    marks: list[ChainMark]

    def without_draws(self) -> "Bookmark":
        return self._replace(stage=replace(self.stage, positions=self.stage.positions[:, :0]))


_PARTS: dict[str, Any] = {
    each.__name__: each
    for each in (Bookmark, ChainMark, Stage, Proposal, Funnels, Start, Mode, Rival, Truncation)
}
_DTYPES: dict[str, Any] = {"f": np.float64, "i": np.int64, "V": FUNNEL_TERM}


def to_plain(value: Any) -> Any:
    """As JSON takes it, to the last bit."""
    if isinstance(value, np.ndarray):
        return {"kind": value.dtype.kind, "shape": value.shape, "values": value.ravel().tolist()}
    if type(value).__name__ in _PARTS:
        fields = value._asdict() if isinstance(value, tuple) else vars(value)  # type: ignore[attr-defined]
        return {"part": type(value).__name__, "fields": {k: to_plain(v) for k, v in fields.items()}}
    if isinstance(value, list):
        return [to_plain(each) for each in value]
    return value.item() if isinstance(value, np.generic) else value


def from_plain(plain: Any) -> Any:
    match plain:
        case {"kind": kind, "shape": shape, "values": values}:
            values = [tuple(each) for each in values] if kind == "V" else values
            return np.array(values, _DTYPES[kind]).reshape(shape)
        case {"part": part, "fields": fields}:
            return _PARTS[part](**{name: from_plain(each) for name, each in fields.items()})
        case list():
            return [from_plain(each) for each in plain]
    return plain
