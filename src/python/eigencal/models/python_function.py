"""A plain Python callable as a model."""

from collections.abc import Sequence
from copy import deepcopy
from functools import cached_property, partial
from typing import Any

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.errors import InputError
from eigencal.core.record import as_real
from eigencal.models import signature
from eigencal.models.base import BoundModel, FunctionModel
from eigencal.models.inputs import Function, TypeTrial, first_set
from eigencal.native import cpp


def as_prediction(result: Any, series: int, points: int) -> Array:
    """What a model returned, as doubles of shape (series, points)."""
    expected = (points,) if series == 1 else (series, points)
    try:
        array = np.asarray(result)
    except ValueError:
        raise InputError(f"The model returned rows of unequal length, not {expected}.") from None
    if (
        array.dtype.kind == "c"
        and array.shape[-1:] == (points,)
        and 2 * array.size == series * points
    ):
        array = as_real(array)
    if array.dtype.kind not in "biuf":
        what = array.dtype.name if array.ndim else repr(result)
        raise InputError(f"The model must return an array of real numbers, but returned {what}.")
    if array.shape not in (expected, (series, points)):
        raise InputError(f"The model returned shape {array.shape}, but y has shape {expected}.")
    return np.ascontiguousarray(array, dtype=np.float64).reshape(series, points)


def _as_predictions(result: Any, sets: int | None = None, *, series: int, points: int) -> Array:
    """Of one set, or of many, which then lie between the series and the points."""
    if sets is None:
        return as_prediction(result, series, points)
    array = np.asarray(result)
    return as_prediction(array.reshape(-1, sets * points), series, sets * points)


class _BoundCallable(BoundModel):
    owner: Any

    def has_batched(self) -> bool:
        return self.owner.broadcasts

    def explain_failure(self, theta: Array) -> BaseException | None:
        error, self.owner.error = self.owner.error, None
        return error


class PythonModel(FunctionModel):
    """Its parameters come as columns, many sets at once, while that gives the numbers of a loop."""

    @property
    def runs_in_python(self) -> bool:
        return True

    @property
    def takes_many_sets(self) -> bool:
        return True

    @cached_property
    def _known(self) -> dict[Any, Any]:
        """A fit binds the model many times. This holds only what can be pickled."""
        return {}

    def of_theta(self, t: Array, names: Sequence[str]) -> Function:
        """It takes these inputs, as `form.arranged` gives them."""
        function = self._of_any_inputs(tuple(names))
        if self.form.kinds == "f":
            return function
        trial = self._known.setdefault((hash(t.tobytes()), *names), TypeTrial())
        return self.form.keeping_types(function, self.form.arranged(t), trial)

    def _of_any_inputs(self, names: tuple[str, ...]) -> Function:
        if names not in self._known:
            self._known[names] = signature.call_by_name(self.function, names)
        if (call := self._known[names]) is None:
            return self.function
        by_name, ways = signature.compiled(call[0], self.function, names), list[Any]()

        def either_way(t: Array, theta: Array) -> Any:
            if not ways:
                try:
                    by_name(deepcopy(t), first_set(theta))
                    ways.append(by_name)
                except (TypeError, IndexError, ValueError):  # It used its number as an array.
                    self.function(deepcopy(t), first_set(theta))
                    ways.append(self.function)
            return ways[0](t, theta)

        return either_way if call[1] else by_name

    def bind(self, t: Array, names: Sequence[str], series: int) -> BoundModel:
        return bound(self.of_theta(t, names), self.form.arranged(t), len(names), series, len(t))


def bound(function: Function, inputs: Array, size: int, series: int, points: int) -> BoundModel:
    convert = partial(_as_predictions, series=series, points=points)
    caller = cpp.PythonModel(function, inputs, size, series, points, convert)
    addresses = (cpp.CALL_PYTHON_MODEL, caller.address)
    return _BoundCallable(*addresses, caller, batch=cpp.CALL_PYTHON_BATCH, inputs=inputs)
