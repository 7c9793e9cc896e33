"""What ideal pulses on one transition give: a built-in formula as a model, and their envelope."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from typing import Any, ClassVar

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.notices import Notice
from eigencal.core.priors import Prior
from eigencal.models.base import (
    FRINGE_ROWS,
    BoundModel,
    Model,
    Outcome,
    Quantity,
    Remarks,
    fringe_rows,
)
from eigencal.models.python_function import bound
from eigencal.native import cpp
from eigencal.quantum.quantities import DELAY, QUANTITIES

_LEVELS = ("start", "end", "cosine", "sine", "offset", "baseline", "level", "amplitude", "floor")
_DETAILS = ("fast_ratio", "middle", "lag", "baseline_time", "stray_line")
_UNITS = dict.fromkeys(["frequency", "dispersion", "stray_line"], "MHz") | {
    "lag": "us",
    "origin": "us",
    "baseline_time": "us",
}
_MEANINGS = {
    "start": "reading at the first delay",
    "end": "reading at the end of the decay, or of the sweep",
    "fast_share": "share of the signal that decays faster",
    "fast_ratio": "how many times as fast that share decays",
    "lifetime": "over which the oscillation falls to 1/e",
    "cosine": "the fringe's size, in phase",
    "sine": "the fringe's size, out of phase",
    "offset": "level about which the fringe swings",
    "lag": "time for which the lines beat during the pulses",
    "origin": "time that the pulses add to each delay",
    "middle": "the middle line's share of the three",
    "baseline": "how far the fringe's middle relaxes",
    "baseline_time": "over which the fringe's middle relaxes",
    "stray_line": "frequency of a weak line, far from the fringe's own",
    "stray_share": "that line's share of the fringe",
    "phase": "turn of the qubit at no drive, in radians",
    "cubic": "the amplifier's compression, to third order",
    "quintic": "the amplifier's compression, to fifth order",
    "level": "reading at the first peak, or at the end of a sweep that has none",
    "amplitude": "half the swing between the two states",
    "floor": "least magnitude on the way between the two states",
}
CONSTANT = ""  # Among the terms of an argument.
SIGNAL_FIELDS = "name arguments priors signal_unit guesses"


def envelope(
    t: Any, origin: Any, lifetime: Any, stretch: Any, fast_share: Any, fast_ratio: Any
) -> Any:
    """exp(−(t / lifetime)^stretch), over its value at the origin.

    A share of it may fall `fast_ratio` times as fast. The whole still reaches 1/e at `lifetime`.
    """

    def two_rates(exponent: Any, less: Any = 0.0) -> Any:
        slow, fast = np.exp(less - exponent), np.exp(less - fast_ratio * exponent)
        return (1 - fast_share) * slow + fast_share * fast

    scale = np.maximum(1 + np.log1p(-fast_share), 1 / fast_ratio)
    for _ in range(12 if np.any(fast_share) else 0):  # Newton's method, from below.
        fast = fast_share * np.exp(-fast_ratio * scale) / two_rates(scale)
        scale = scale + (np.log(two_rates(scale)) + 1) / (1 + (fast_ratio - 1) * fast)
    first, later = (scale * (np.abs(each) / lifetime) ** stretch for each in (origin, t))
    return two_rates(later, first) / two_rates(first, first)


@cache
def neutral_values(formula: Callable[..., Any]) -> dict[str, float]:
    """A formula's numbers in its kernel's order, with the values at which they have no effect."""
    _, *numbers = inspect.signature(formula).parameters.values()
    return {each.name: each.default for each in numbers if each.kind != each.KEYWORD_ONLY}


@dataclass(frozen=True, kw_only=True)
class Signal(Model):
    """Each of `arguments` is a number, or up to two entries of θ with their weights."""

    formula: ClassVar[Callable[..., Any]]
    # The Form in ideal.hpp that gives the same numbers sooner. Without one, the formula runs.
    kernel: ClassVar[int | None] = None

    name: str
    arguments: Mapping[str, float | dict[str, float]]
    priors: Mapping[str, Prior] = field(default_factory=dict)  # Of the nuisance parameters.
    signal_unit: str = ""
    guesses: Sequence[Mapping[str, float]] = ()

    @cached_property
    def _terms(self) -> dict[str, dict[str, float]]:
        sums = {k: each for k, each in self.arguments.items() if isinstance(each, dict)}
        return {argument: {k: v for k, v in each.items() if k} for argument, each in sums.items()}

    def terms(self, argument: str) -> Mapping[str, float]:
        return self._terms.get(argument, {})

    def constant(self, argument: str) -> float:
        stated = self.arguments.get(argument, neutral_values(type(self).formula)[argument])
        return stated.get(CONSTANT, 0.0) if isinstance(stated, dict) else stated

    def value(self, argument: str, draws: Mapping[str, Array]) -> Any:
        terms = self.terms(argument).items()
        return self.constant(argument) + sum(weight * draws[name] for name, weight in terms)

    @property
    def is_smooth(self) -> bool:
        return True

    def bind(self, t: Array, names: Sequence[str], rows: int) -> BoundModel:
        if self.kernel is None:
            return bound(partial(self._predict, names, rows), t, len(names), rows, len(t))
        if (key := tuple(names)) not in self._tables:
            self._tables[key] = self._table(names)
        ideal = cpp.Ideal(self.kernel, self._tables[key], t, rows == FRINGE_ROWS)
        return BoundModel(cpp.IDEAL_SIGNAL, ideal.address, ideal)

    @cached_property
    def _tables(self) -> dict[tuple[str, ...], Array]:
        return {}

    def _table(self, names: Sequence[str]) -> Array:
        """For each of the formula's numbers: a constant, two places in θ, and their weights."""
        rows = []
        for argument, neutral in neutral_values(type(self).formula).items():
            row = [self.constant(argument) if argument in self.arguments else neutral, 0, 0, 0, 0]
            for column, (name, weight) in enumerate(self.terms(argument).items(), 1):
                row[column], row[column + 2] = names.index(name), weight
            rows.append(row)
        return np.array(rows, float)

    def _predict(self, names: Sequence[str], rows: int, t: Array, theta: Array) -> Array:
        formula, values = type(self).formula, dict(zip(names, theta, strict=True))
        numbers = {k: self.value(k, values) for k in neutral_values(formula) if k in self.arguments}
        if rows != FRINGE_ROWS:
            return formula(t, **numbers)
        return fringe_rows(lambda turn: formula(t, **numbers, turn=turn))

    @property
    def runs_in_python(self) -> bool:
        return self.kernel is None

    @property
    def takes_many_sets(self) -> bool:
        return True

    def own_priors(self) -> dict[str, Prior]:
        return dict(self.priors)

    def quantities(self) -> dict[str, Quantity]:
        units = _UNITS | dict.fromkeys(_LEVELS, self.signal_unit) | {"lifetime": self.sweep().unit}
        return {
            name: Quantity(units.get(argument, ""), _MEANINGS.get(argument, ""))
            for argument in self.arguments
            for name in self.terms(argument)
        } | QUANTITIES

    def sweep(self) -> Quantity:
        return DELAY

    def resolution(self, name: str, t: Array) -> float:
        return math.inf

    def checks_itself(self, name: str) -> bool:
        # These mean nothing in a draw that lacks their feature, and then keep to their priors.
        return any(name in self.terms(each) for each in _DETAILS)

    def starting_points(self) -> Sequence[Mapping[str, float]]:
        return self.guesses

    def level_parameters(self) -> tuple[str, ...]:
        return tuple(k for level in ("start", "end", "offset", "level") for k in self.terms(level))

    def notices(self, draws: Mapping[str, Array], t: Array) -> list[Notice]:
        return []

    def doubts(self, outcome: Outcome) -> list[Notice]:
        """Of the shapes themselves."""
        return []

    def shapes(self, draws: Mapping[str, Array]) -> dict[str, dict[str, Any]]:
        """For each part of the signal, whether each draw has each shape."""
        if not self.terms("lifetime"):
            return {}
        stretch, one_rate = self.value("stretch", draws), self.value("fast_share", draws) == 0
        envelope = {"exponential": stretch == 1, "gaussian": stretch == 2}
        envelope["stretched"] = (stretch != 1) & (stretch != 2)
        envelope = {shape: holds & one_rate for shape, holds in envelope.items()}
        return {"envelope": envelope | {"two rates": np.logical_not(one_rate)}}

    def remarks(self, outcome: Outcome) -> Remarks:
        shapes = {
            part: {
                shape: int(count) / np.size(holds)
                for shape, holds in each.items()
                if (count := np.count_nonzero(holds))
            }
            for part, each in self.shapes(outcome.draws).items()
        }
        notices = self.notices(outcome.draws, outcome.record.x) + self.doubts(outcome)
        return Remarks([each.of(self.name) for each in notices], shapes=shapes)
