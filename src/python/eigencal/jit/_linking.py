"""Calls a C++ kernel by name, in a way that Numba's cache can store.

An address compiled in would be wrong in the next process, and a linker symbol would be missing if
cached code ran before `eigencal.jit` was imported. So the code looks its kernel up at first use.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from eigencal.core.errors import InputError
from eigencal.native.jit import jitted
from eigencal.native.status import Status

_NOT_FOUND = -100


@intrinsic(prefer_literal=True)
def call_kernel(typing_context: Any, name: Any, arguments: Any) -> Any:
    """Returns the status. An array goes as its data, and text as its data and its length."""
    if not isinstance(name, types.StringLiteral):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        passed = []
        for kind, value in zip(arguments, cgutils.unpack_tuple(builder, values[1]), strict=True):
            if isinstance(kind, types.Array):
                passed.append(context.make_array(kind)(context, builder, value).data)
            elif types.unliteral(kind) == types.unicode_type:
                text = context.cast(builder, value, kind, types.unicode_type)
                text = context.make_helper(builder, types.unicode_type, text)
                passed += [text.data, text.length]
            else:
                passed.append(value)
        address = _look_up(context, builder, name.literal_value)
        status = cgutils.alloca_once_value(builder, cgutils.int32_t(_NOT_FOUND))
        with builder.if_then(cgutils.is_not_null(builder, address), likely=True):
            prototype = ir.FunctionType(cgutils.int32_t, [value.type for value in passed])
            function = builder.bitcast(address, prototype.as_pointer())
            builder.store(builder.call(function, passed), status)
        return builder.load(status)

    return types.int32(name, arguments), generate


def _look_up(context: Any, builder: Any, name: str) -> Any:
    module, pointer = builder.module, cgutils.voidptr_t
    known = cgutils.add_global_variable(module, pointer, module.get_unique_name(name))
    known.linkage, known.initializer = "internal", pointer(None)
    with builder.if_then(cgutils.is_null(builder, builder.load(known)), likely=False):
        python = context.get_python_api(builder)
        gil = python.gil_ensure()
        prototype = ir.FunctionType(pointer, [pointer, cgutils.int32_t])
        find = cgutils.get_or_insert_function(module, prototype, "PyCapsule_Import")
        path = context.insert_const_string(module, f"eigencal._native.core.{name}")
        builder.store(builder.call(find, [path, cgutils.int32_t(0)]), known)
        python.err_clear()
        python.gil_release(gil)
    return builder.load(known)


@jitted
def is_out_of_range(status: int) -> bool:
    """Whether the result should be NaN. Raises for any other failure."""
    if status == Status.OUT_OF_MEMORY.value:
        raise MemoryError("A kernel could not allocate its workspace.")
    if status == Status.SINGULAR.value:
        raise InputError("The covariance is singular to rounding. Lower the rank or add noise.")
    if status == Status.NOT_CONVERGED.value:
        raise InputError("The eigensolver did not reach its tolerance.")
    if status == _NOT_FOUND:
        raise ImportError("This was compiled for another version of eigencal. Clear Numba's cache.")
    return status != 0
