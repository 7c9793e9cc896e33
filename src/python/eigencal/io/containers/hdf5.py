"""Reads HDF5, and so NetCDF-4, from memory.

NetCDF's own library does not serve here: it follows links to other files, ignores HDF5's fill
value, and crashes on some sound files that it did not write.
"""

import io
from contextlib import suppress
from typing import Any

import h5py
import numpy as np

from eigencal.core.errors import InputError
from eigencal.core.text import shorten
from eigencal.io.containers.tree import Group, SizeLimit, Variable, as_text, damaged

_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"
_PLAIN_TYPES = {h5py.h5t.STRING, h5py.h5t.INTEGER, h5py.h5t.FLOAT, h5py.h5t.ENUM}


def read(data: bytes, source: str) -> Group:
    with h5py.File(io.BytesIO(data), "r") as file:
        root, limit = Group(), SizeLimit(source, len(data))
        names: dict[Any, str] = {}  # Of the objects met so far.
        waiting = [(file["/"], root)]
        for stored, group in waiting:
            try:
                group.attributes = _attributes(stored)
                for key, member in _members(stored, source, names).items():
                    if isinstance(member, h5py.Group):
                        waiting.append((member, group.groups.setdefault(key, Group())))
                    elif variable := _variable(member, f"{source}: {shorten(key)}", limit, names):
                        group.variables[key] = variable
            except InputError as refusal:
                group.fault = str(refusal)
            except (OSError, KeyError, TypeError, ValueError, RuntimeError) as error:
                group.fault = damaged(source, "HDF5", error)
        return root


def _members(group: Any, source: str, names: dict[Any, str]) -> dict[str, Any]:
    members = {}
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
        if is_dataset or (isinstance(member, h5py.Group) and member.id not in names):
            members[str(key)] = member  # A group only once, since links may run in a circle.
            names[member.id] = str(key)
    return members


def _variable(dataset: Any, place: str, limit: SizeLimit, names: dict[Any, str]) -> Variable | None:
    attributes, settings = _attributes(dataset), dataset.id.get_create_plist()
    is_dimension = as_text(attributes.get("NAME")).startswith(_BARE_DIMENSION)
    if dataset.shape is None or is_dimension or not _is_plain(dataset.dtype):
        return None
    for index in range(settings.get_nfilters()):
        if not h5py.h5z.filter_avail(settings.get_filter(index)[0]):
            raise InputError(f"{place} is compressed by a plugin. Save it with gzip, or with none.")
    limit.add(np.maximum(dataset.shape, dataset.chunks or 0).tolist(), dataset.dtype.itemsize)
    values, fill = np.asarray(dataset[()]), None
    is_filled = settings.fill_value_defined() == h5py.h5d.FILL_VALUE_USER_DEFINED
    if is_filled and not dataset.dtype.hasobject:
        fill = dataset.fillvalue
    is_scale = as_text(attributes.get("CLASS")) == "DIMENSION_SCALE"
    dimensions: tuple[str, ...] = (names[dataset.id],) if is_scale else ()
    with suppress(KeyError, IndexError):
        scales = dataset.attrs["DIMENSION_LIST"]
        dimensions = tuple(names[dataset.file[each[0]].id] for each in scales)
    is_verified = dataset.fletcher32 and dataset.nbytes <= dataset.id.get_storage_size()
    return Variable(values, attributes, dimensions, fill, is_verified)


def _is_plain(dtype: Any) -> bool:
    """Numbers, text, or records of them."""
    if dtype.names:
        return all(_is_plain(dtype[name]) for name in dtype.names)
    return not dtype.hasobject or h5py.check_string_dtype(dtype) is not None


def _attributes(owner: Any) -> dict[str, Any]:
    stored, plain = owner.attrs, {}
    for key in stored:
        if stored.get_id(key).get_type().get_class() in _PLAIN_TYPES:
            plain[key] = stored[key]
    return {key: value for key, value in plain.items() if not isinstance(value, h5py.Empty)}
