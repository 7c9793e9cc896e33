"""The posterior draws that concern one experiment, and a model's output at them."""

from collections.abc import Container, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from eigencal.core.arrays import median
from eigencal.core.checks import Array
from eigencal.core.errors import as_error
from eigencal.models.base import Model
from eigencal.native import cpp

_BATCH_VALUES, _ENOUGH_FOR_TYPICAL = 2**18, 1024


class Simulator:
    """A model at fixed inputs, for many parameter sets. With `one_by_one`, never in a batch."""

    def __init__(
        self,
        model: Model,
        t: Array,
        names: Sequence[str],
        rows: int,
        name: str,
        unread: Container[str] = (),
        one_by_one: bool = False,
    ) -> None:
        self._t, self._names, self._name = np.ascontiguousarray(t), names, name
        self._bound = bound = model.bind(self._t, names, rows)
        reads = [slot for slot, each in enumerate(names) if each not in unread]
        inputs = self._t if bound.inputs is None else bound.inputs
        self.batch = 0 if one_by_one else bound.batch
        addresses = (bound.function, bound.context, inputs.ctypes.data)
        self.for_kernels = (*addresses, len(t), rows * len(t), reads, self.batch)

    def __call__(self, thetas: Array) -> Array:
        """(sets, rows · n) from (sets, θ). Values that follow θ in a row are not read."""
        predictions, status, row = cpp.simulate_each(self.for_kernels, thetas)
        if status:
            self.fail(status, thetas[row])
        return predictions

    def broadcasts(self, thetas: Array) -> bool:
        """Whether one call with all these sets gives what a call with each gives."""
        with np.errstate(all="ignore"), suppress(Exception):  # The fit will meet any true error.
            self(thetas)
        return self._bound.has_batched()

    def focus(self, theta: Array) -> None:
        self._bound.focus(theta)

    def fail(self, status: int, values: Array) -> NoReturn:
        theta = values[: len(self._names)].copy()
        error = self._bound.explain_failure(theta)
        if error is None:
            error = RuntimeError(f"The model returned the status {status}.")
        if isinstance(error, SystemExit):
            error = as_error(error)
        if isinstance(error, Exception):
            named = dict(zip(self._names, theta.tolist(), strict=True))
            error.add_note(f'In the model of "{self._name}", at theta = {named}')
        raise error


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
        return Draws(self.name, self.names, self.thetas[rows], self.alphas[rows])

    def some(self, count: int) -> "Draws":
        return self if count >= len(self) else self[np.linspace(0, len(self) - 1, count, dtype=int)]

    def batches(self, values_each: int) -> Iterator["Draws"]:
        """Each few enough that its predictions take little memory."""
        size = max(1, _BATCH_VALUES // values_each)
        return (self[start : start + size] for start in range(0, len(self), size))

    def typical(self) -> "Draws":
        """One draw: the most central. Unlike a mean, it cannot fall between two modes."""
        return self._typical

    @cached_property
    def _typical(self) -> "Draws":
        some = self.some(_ENOUGH_FOR_TYPICAL)
        values = np.concatenate([some.thetas, some.alphas], axis=1).T
        values = np.ascontiguousarray(values[(values != values[:, :1]).any(axis=1)])
        offsets = (values - median(values)[:, None]) / (values.std(axis=1)[:, None] + 1e-300)
        return some[[np.square(offsets).sum(axis=0).argmin()]]

    def simulate(self, model: Model, t: Array, rows: int) -> Array:
        """(draws, rows, len(t))"""
        simulator = Simulator(model, t, self.names, rows, self.name)
        return simulator(self.thetas).reshape(len(self), rows, len(t))
