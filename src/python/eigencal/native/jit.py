"""How Numba code is compiled, and how it calls the C functions."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic, register_jitable

from eigencal.native.cache import DiskCache

Function = TypeVar("Function", bound=Callable[..., Any])

# None of our jitted code allocates, so reference counting would only cost time.
_OPTIONS = {"error_model": "numpy", "_nrt": False}


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    dispatcher = numba.njit(nogil=True, error_model="numpy")(function)
    # If no folder is writable, every process compiles for itself.
    with contextlib.suppress(RuntimeError, OSError):
        dispatcher._cache = DiskCache(function)  # Numba has no public way to set a cache.
    return dispatcher


def jitted(function: Function) -> Function:
    """Compile a function that only other jitted functions call."""
    return register_jitable(**_OPTIONS)(function)


@intrinsic
def call(typing_context: Any, address: Any, arguments: Any) -> Any:
    """Call the C function at `address` with a tuple of sizes and addresses; return its status.

    An address that is an argument, unlike one in a global, leaves Numba's cache valid.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        unpacked = cgutils.unpack_tuple(builder, values[1])
        function_type = ir.FunctionType(ir.IntType(32), [value.type for value in unpacked])
        return builder.call(builder.inttoptr(values[0], function_type.as_pointer()), unpacked)

    return numba.int32(address, arguments), generate
