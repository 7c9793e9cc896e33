"""A NumPy generator for jitted code, passed as addresses.

Numba runs Python code to unbox a `Generator`, and a signal that lands there crashes the process.
"""

import ctypes
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

Addresses = tuple[int, ...]

_FUNCTIONS = ("next_uint64", "next_uint32", "next_double")


def addresses_of(generator: np.random.Generator) -> Addresses:
    """They are valid while the generator lives, and follow any state that it is given."""
    interface = generator.bit_generator.ctypes
    pointers = [interface.state, *(getattr(interface, name) for name in _FUNCTIONS)]
    return tuple(ctypes.c_ssize_t.from_buffer_copy(each).value for each in pointers)


@intrinsic
def generator_at(typing_context: Any, addresses: Any) -> Any:
    kind = types.NumPyRandomGeneratorType("NumPyRandomGeneratorType")

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = context.make_helper(builder, types.NumPyRandomBitGeneratorType("bit_generator"))
        fields = ["state", *(f"fnptr_{name}" for name in _FUNCTIONS)]
        for field, value in zip(fields, cgutils.unpack_tuple(builder, values[0]), strict=True):
            setattr(bits, field, value)
        generator = context.make_helper(builder, kind)
        generator.bit_generator = bits._getvalue()
        return generator._getvalue()

    return kind(addresses), generate
