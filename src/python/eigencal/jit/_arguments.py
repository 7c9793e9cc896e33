"""Converts what jitted callers pass. Each function chooses its code by its arguments' types."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import literal_unroll, types
from numba.core.errors import TypingError
from numba.extending import overload, register_jitable

from eigencal.core.errors import InputError
from eigencal.core.limits import VALUES

_MOST_VALUES = VALUES.most
_TOO_MANY_VALUES = f"An array is above the limit of {VALUES.most:,} values."


def by_type(choose: Callable[..., Any]) -> Any:
    """A function for jitted code, whose body `choose` returns when given the arguments' types."""
    overload(choose, strict=False)(choose)
    return choose


@by_type
def doubles(values: Any, dimensions: Any) -> Any:
    """A contiguous copy of an array, tuple or list. `dimensions` are the least and the most."""
    _require_real(values)

    def convert(values: Any, dimensions: Any) -> Any:
        array = np.asarray(values)
        if not dimensions[0] <= array.ndim <= dimensions[1]:
            raise InputError("An array has the wrong number of dimensions.")
        return _copy(array, np.float64)

    if values == types.Tuple(()):
        return lambda values, dimensions: np.empty(0)
    return convert


@by_type
def number(value: Any) -> Any:
    _require_real(value)
    if not isinstance(value, types.Number):
        raise TypingError(f"Expected a number, got {value}.")
    return lambda value: np.float64(value)


@by_type
def square(matrix: Any, dtype: Any) -> Any:
    """A contiguous copy."""
    if not (isinstance(matrix, types.Array) and matrix.ndim == 2):
        raise TypingError(f"Expected a 2-D array, got {matrix}.")

    def convert(matrix: Any, dtype: Any) -> Any:
        if not 0 < matrix.shape[0] == matrix.shape[1]:
            raise InputError("Expected a square matrix that is not empty.")
        return _copy(matrix, dtype)

    return convert


@by_type
def stacked(jumps: Any, levels: Any) -> Any:
    """(count, levels, levels), from such an array, one matrix, or a tuple or list of them."""

    def from_tuple(jumps: Any, levels: int) -> Any:
        stack, index = np.empty((len(jumps), levels, levels), np.complex128), 0
        for jump in literal_unroll(jumps):
            _put(jump, stack[index])
            index += 1  # noqa: SIM113 (Numba unrolls only a bare loop)
        return stack

    def from_sequence(jumps: Any, levels: int) -> Any:
        stack = np.empty((len(jumps), levels, levels), np.complex128)
        for index in range(len(jumps)):
            _put(jumps[index], stack[index])
        return stack

    if jumps in (types.none, types.Tuple(())):
        return lambda jumps, levels: np.empty((0, levels, levels), np.complex128)
    if isinstance(jumps, types.Array) and jumps.ndim == 2:
        return lambda jumps, levels: stacked((jumps,), levels)
    return from_tuple if isinstance(jumps, types.Tuple) else from_sequence


@by_type
def as_rank(rank: Any, n: Any) -> Any:
    def from_number(rank: Any, n: int) -> Any:
        if not 1 <= rank <= n:
            raise InputError("rank: expected 1 to the number of points.")
        return np.int64(rank)

    def from_text(rank: Any, n: int) -> int:
        if rank != "full":
            raise InputError('rank: expected a whole number or "full".')
        return n

    if isinstance(rank, types.Integer):
        return from_number
    if types.unliteral(rank) != types.unicode_type:
        raise TypingError(f'rank: expected a whole number or "full", got {rank}.')
    return from_text


@by_type
def text(names: Any) -> Any:
    if names == types.none:
        return lambda names: ""
    if types.unliteral(names) != types.unicode_type:
        raise TypingError(f'kernel: expected a name such as "Matern32", got {names}.')
    return lambda names: names


def _require_real(kind: Any) -> None:
    if isinstance(kind, types.Complex):
        raise TypingError(f"Expected real numbers, got {kind}.")
    if isinstance(kind, types.BaseTuple):
        for each in kind:
            _require_real(each)
    elif hasattr(kind, "dtype"):
        _require_real(kind.dtype)


# Loops compile many times faster than Numba's astype and assignment to slices.
@register_jitable
def _copy(array: Any, dtype: Any) -> Any:
    if array.size > _MOST_VALUES:
        raise InputError(_TOO_MANY_VALUES)
    copy = np.empty(array.shape, dtype)
    for index, value in enumerate(array.flat):
        copy.flat[index] = value
    return copy


@register_jitable
def _put(jump: Any, target: Any) -> None:
    if jump.shape != target.shape:
        raise InputError("jumps: each must have the shape of H.")
    for index, value in enumerate(jump.flat):
        target.flat[index] = value
