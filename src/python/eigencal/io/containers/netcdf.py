"""Reads classic NetCDF (CDF-1, CDF-2 and CDF-5) from memory. It cannot refer to other files."""

import math
from typing import Any

import netCDF4
import numpy as np

from eigencal.io.containers.tree import Group, SizeLimit, Variable

_CUT_SHORT = "it ends before its values do"


def read(data: bytes, source: str) -> Group:
    # The library reads a header in blocks, and fails if one passes the end of a sound file. So
    # the file is padded in two ways, and is incomplete if the padding shows in its values.
    padding = min(len(data), 2**20) + 2**13
    one, other = (_read(data + byte * padding, source) for byte in (b"\0", b"\1"))
    pairs = zip(one.variables.values(), other.variables.values(), strict=True)
    if any(a.values.tobytes() != b.values.tobytes() for a, b in pairs):
        raise EOFError(_CUT_SHORT)
    return one


def _read(data: bytes, source: str) -> Group:
    with netCDF4.Dataset("data", memory=data) as file:
        file.set_auto_maskandscale(False)
        file.set_auto_chartostring(False)
        limit, group = SizeLimit(source), Group(attributes=_attributes(file))
        for key, each in file.variables.items():
            if math.prod(each.shape) * each.dtype.itemsize > len(data):  # Nothing is compressed.
                raise EOFError(_CUT_SHORT)
            limit.add(each.shape, each.dtype.itemsize)
            fill = netCDF4.default_fillvals[each.dtype.str[1:]]
            values = np.asarray(each[...])
            group.variables[key] = Variable(values, _attributes(each), each.dimensions, fill)
        return group


def _attributes(owner: Any) -> dict[str, Any]:
    return {key: owner.getncattr(key) for key in owner.ncattrs()}
