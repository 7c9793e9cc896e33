"""How Numba code is compiled, and how it calls the C functions."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from eigencal.native.cache import DiskCache
from eigencal.native.linking import LeanCompiler, link_into_callers

Function = TypeVar("Function", bound=Callable[..., Any])


def entry_point(function: Function, lean: bool = False) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    options: dict[str, Any] = {"_nrt": False, "pipeline_class": LeanCompiler} if lean else {}
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=lean, **options)(
        function
    )
    # If no folder is writable, every process compiles for itself.
    with contextlib.suppress(RuntimeError, OSError):
        dispatcher._cache = DiskCache(function, not lean)  # Numba has no public way to set a cache.
    return dispatcher


def lean_entry_point(function: Function) -> Function:
    """One that neither makes nor returns an array. It is quicker to compile, to load and to run."""
    return entry_point(function, lean=True)


def jitted(function: Function) -> Function:
    """Compile a function that only other jitted functions call. It cannot make an array."""
    link_into_callers(function)
    return function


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
