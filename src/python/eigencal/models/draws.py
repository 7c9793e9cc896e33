"""The posterior draws that concern one experiment, and a model's output at them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from eigencal.core.checks import Array
from eigencal.models.base import Model

_BATCH_VALUES = 2**18


class Simulator:
    """A model at fixed inputs, for many parameter sets."""

    def __init__(self, model: Model, t: Array, names: Sequence[str], rows: int, name: str) -> None:
        self._t, self._names, self._rows, self._name = np.ascontiguousarray(t), names, rows, name
        self._bound = model.bind(self._t, names, rows)

    def __call__(self, thetas: Array) -> Array:
        """(sets, rows · n) from (sets, θ). Values that follow θ in a row are not read."""
        from eigencal.models.batches import simulate_each

        bound, t, thetas = self._bound, self._t, np.ascontiguousarray(thetas)
        predictions = np.empty((len(thetas), self._rows * len(t)))
        status, row = simulate_each(
            bound.function, bound.context, t.ctypes.data, len(t), thetas, predictions
        )
        if status:
            bound.fail(status, self._name, self._names, thetas[row])
        return predictions


@dataclass(frozen=True, eq=False)
class Draws:
    """Of θ, whose entries are `names`, and of the α of the experiment `name`: a row for each."""

    name: str
    names: Sequence[str]
    thetas: Array
    alphas: Array

    def __len__(self) -> int:
        return len(self.thetas)

    def __getitem__(self, rows: Any) -> "Draws":
        return replace(self, thetas=self.thetas[rows], alphas=self.alphas[rows])

    def some(self, count: int) -> "Draws":
        return self[np.linspace(0, len(self) - 1, min(count, len(self)), dtype=int)]

    def batches(self, values_each: int) -> Iterator["Draws"]:
        """Each few enough that its predictions take little memory."""
        size = max(1, _BATCH_VALUES // values_each)
        return (self[start : start + size] for start in range(0, len(self), size))

    def typical(self) -> "Draws":
        """One draw: the most central. Unlike a mean, it cannot fall between two modes."""
        values = np.hstack([self.thetas, self.alphas])
        with np.errstate(invalid="ignore", divide="ignore"):
            offsets = (values - np.median(values, axis=0)) / values.std(axis=0)
        return self[[np.nansum(offsets**2, axis=1).argmin()]]

    def simulate(self, model: Model, t: Array, rows: int) -> Array:
        """(draws, rows, len(t))"""
        simulator = Simulator(model, t, self.names, rows, self.name)
        return simulator(self.thetas).reshape(len(self), rows, len(t))
