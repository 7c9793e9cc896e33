"""A `numba.njit` function as a model, behind a small adapter that is a ModelFunction."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.errors import NumbaError

from eigencal.core.checks import Array
from eigencal.core.errors import InputError
from eigencal.models import signature
from eigencal.models.base import BoundModel, Model
from eigencal.models.python_function import as_prediction
from eigencal.native import cpp
from eigencal.native.status import Status

_DOUBLES = types.CPointer(types.float64)
_MODEL_FUNCTION = types.intc(_DOUBLES, types.int64, _DOUBLES, _DOUBLES, types.CPointer(types.int64))
_FAILED = int(Status.CALLBACK_FAILED)


class _Adapter(NamedTuple):
    compiled: Any
    starts_threads: bool
    function: Any  # Of (t, theta).


@dataclass
class _BoundJitted(BoundModel):
    model: Any
    t: Array
    series: int

    def explain_failure(self, theta: Array) -> BaseException:
        # Compiled code cannot look at what it caught, so repeat the call from Python.
        try:
            as_prediction(self.model(self.t.copy(), theta.copy()), self.series, len(self.t))
        except Exception as error:
            return error
        return RuntimeError("The jitted model failed, but not when it was called again.")


@dataclass(frozen=True)
class NumbaModel(Model):
    function: Any

    @property
    def runs_in_python(self) -> bool:
        """Numba's default pool aborts the process if two threads enter parallel loops at once."""
        return any(adapter.starts_threads for adapter in self._adapters.values())

    @property
    def _adapters(self) -> dict[Any, _Adapter]:
        # An adapter refers to its function, so it would outlive it in any table of ours.
        return vars(self.function).setdefault("_eigencal_adapters", {})

    def bind(self, t: Array, names: Sequence[str], series: int) -> BoundModel:
        with global_compiler_lock:
            call = signature.call_by_name(self.function, names)
            if (key := (t.ndim, call)) not in self._adapters:
                self._adapters[key] = _compile(self._of_theta(call, names, t.ndim), t.ndim)
        sizes = np.array([t.size // len(t), len(names), series], np.int64)
        address, function = self._adapters[key].compiled.address, self._adapters[key].function
        guard = cpp.GuardedModel(address, sizes.ctypes.data, t.size, len(names), series * len(t))
        owner = (guard, sizes)
        return _BoundJitted(cpp.CALL_GUARDED_MODEL, guard.address, owner, function, t, series)

    def _of_theta(
        self, call: tuple[str, bool] | None, names: Sequence[str], dimensions: int
    ) -> Any:
        if call is None:
            return self.function
        by_name = numba.njit(signature.compiled(call[0], self.function, names))
        try:
            _result_type(by_name, dimensions)
        except InputError:
            if call[1]:  # It uses its number as an array.
                return self.function
            raise
        return by_name


def _compile(function: Any, input_dimensions: int) -> _Adapter:
    flat_input = input_dimensions == 1
    result_type = _result_type(function, input_dimensions)
    flat_output, parts = result_type.ndim == 1, 1 + isinstance(result_type.dtype, types.Complex)

    # Numba drops the branches that these constants rule out.
    def adapter(t: Any, n: int, theta: Any, prediction: Any, sizes: Any) -> int:
        columns, parameters, series = sizes[0], sizes[1], sizes[2]
        try:
            if flat_input:
                result = function(numba.carray(t, n), numba.carray(theta, parameters))
            else:
                result = function(numba.carray(t, (n, columns)), numba.carray(theta, parameters))
        except Exception:
            return _FAILED
        if result.shape[-1] != n or parts * result.size != series * n:
            return _FAILED
        for row in range(series // parts):
            for point in range(n):
                value = result[point] if flat_output else result[row, point]
                if parts == 1:
                    prediction[row * n + point] = value
                else:
                    prediction[row * n + point] = value.real
                    prediction[result.size + row * n + point] = value.imag
        return 0

    compiled = numba.cfunc(_MODEL_FUNCTION)(adapter)
    return _Adapter(compiled, "numba_parallel_for" in compiled.inspect_llvm(), function)


def _result_type(function: Any, input_dimensions: int) -> Any:
    arguments = (types.Array(types.float64, input_dimensions, "C"), types.float64[::1])
    expected = f"model: Numba cannot call {function.__name__}(t, theta) with arrays of doubles"
    try:
        typed = numba.typeof(function).get_call_type(function.typingctx, arguments, {})
    except (NumbaError, TypeError) as error:
        raise InputError(f"{expected}: {error}") from None
    if typed is None:
        raise InputError(f"{expected}. It is compiled only for {function.signatures}.")
    result = typed.return_type
    real = (types.Float, types.Integer, types.Boolean, types.Complex)
    if not (
        isinstance(result, types.Array) and result.ndim in (1, 2) and isinstance(result.dtype, real)
    ):
        raise InputError(
            f"The model must return an array of real numbers, of shape (n,) or (series, n), but "
            f"returns {result}."
        )
    return result
