"""Reads HDF5 from memory, with guards for the damage that its library does not survive."""

import io
import re
import struct
from collections.abc import Iterable
from typing import Any

from eigencal.core.errors import InputError
from eigencal.core.text import shorten


def open_hdf5(data: bytes) -> Any:
    import h5py

    _check_heaps(data)
    return h5py.File(io.BytesIO(data), "r")


def _check_heaps(data: bytes) -> None:
    """The HDF5 library loops for ever on a heap of strings whose entries do not advance."""
    for heap in re.finditer(b"GCOL\x01\x00\x00\x00", data):
        (length,) = struct.unpack_from("<Q", data, heap.end())
        place, end = heap.start() + 16, heap.start() + length
        while place + 16 <= end <= len(data):
            index, size = struct.unpack_from("<H6xQ", data, place)
            step = 16 + (size + 7) // 8 * 8 if index else size  # Entry 0 is the free space.
            if not 0 < step <= end - place:
                raise ValueError("its text attributes are corrupt")
            place += step


def attributes(dataset: Any, keys: Iterable[str]) -> dict[str, Any]:
    """Only text and numbers are read: the library can crash on a type that is damaged."""
    from h5py import h5t

    present = [key for key in keys if key in dataset.attrs]
    kinds = {key: dataset.attrs.get_id(key).get_type().get_class() for key in present}
    if not set(kinds.values()) <= {h5t.STRING, h5t.INTEGER, h5t.FLOAT, h5t.ENUM, h5t.COMPOUND}:
        raise ValueError("an attribute is neither text nor a number")
    return {key: dataset.attrs[key] for key in present if kinds[key] != h5t.COMPOUND}


def members(group: Any, source: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """The datasets and the groups in a group."""
    import h5py

    datasets, groups = {}, {}
    for key in group:
        link = group.get(key, getlink=True)
        if isinstance(link, h5py.SoftLink):  # Its path could lead through an external link.
            continue
        member = group[key] if isinstance(link, h5py.HardLink) else None
        is_dataset = isinstance(member, h5py.Dataset)
        if member is None or (is_dataset and (member.is_virtual or member.external)):
            raise InputError(
                f"{source}: {shorten(str(key))} refers to another file, which is never opened. "
                "Save the values themselves in one file."
            )
        if is_dataset:
            datasets[str(key)] = member
        elif isinstance(member, h5py.Group):
            groups[str(key)] = member
    return datasets, groups
