"""Reads .npy and .npz files without unpickling."""

import io
import zipfile
from typing import IO, Any

from numpy.lib import format as npy
from numpy.typing import NDArray

from eigencal.core.errors import InputError
from eigencal.io.containers.tree import Group, SizeLimit, Variable

_LONGEST_HEADER = 2**14
_PICKLED = (
    "holds Python objects, which are never unpickled because that can run code. "
    "Save arrays of numbers, as in numpy.savez(file, delay_ns=..., signal=...)."
)


def read_npy(data: bytes, source: str) -> Group:
    array = _read_array(io.BytesIO(data), SizeLimit(source))
    if array is None:
        raise InputError(f"{source}: {_PICKLED}")
    return Group({"": Variable(array)})


def read_npz(data: bytes, source: str) -> Group:
    limit, variables = SizeLimit(source), {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [each for each in archive.infolist() if each.filename.endswith(".npy")]
        if not members:
            raise InputError(
                f"{source}: is a zip archive (such as .xlsx) with no NumPy arrays in it. "
                "Save the table as CSV."
            )
        SizeLimit(source).add((sum(each.file_size for each in members) // 8,), 8)
        for member in members:
            # Only these are unpacked a piece at a time, whatever size they declare.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError("NumPy does not compress in this way")
            with archive.open(member) as stream:
                if (array := _read_array(stream, limit)) is not None:
                    variables[member.filename.removesuffix(".npy")] = Variable(array)
    filled = [each.values for each in variables.values() if each.values.size > 1]
    has_table = len(filled) > 1 or any(each.dtype.names or each.ndim > 1 for each in filled)
    if len(variables) < len(members) and not has_table:
        raise InputError(f"{source}: {_PICKLED}")
    return Group(variables, has_objects=len(variables) < len(members))


def _read_array(stream: IO[bytes], limit: SizeLimit) -> NDArray[Any] | None:
    """None for Python objects."""
    head = io.BytesIO(stream.read(_LONGEST_HEADER))
    is_first_version = npy.read_magic(head) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(head)
    if dtype.hasobject:
        return None
    limit.add(shape, dtype.itemsize)
    stream.seek(0)
    return npy.read_array(stream, allow_pickle=False)
