"""Reads NetCDF and HDF5 files as Quantify and xarray write them. No other file is ever opened."""

import io
import re
import struct
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eigencal._errors import InputError
from eigencal.io._arrays import SizeLimit, Variable, tabulate
from eigencal.io._qubits import choose_qubit
from eigencal.io._rows import shorten
from eigencal.io._table import Table

_TEXTS = ("units", "unit", "long_name", "name", "NAME")
_NUMBERS = ("_FillValue", "missing_value", "scale_factor", "add_offset")
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"


def parse_hdf5(data: bytes, source: str, qubit: str | None) -> Table:
    import h5py

    _check_heaps(data)
    with h5py.File(io.BytesIO(data), "r") as file:
        datasets, groups = _members(file, source)
        chosen = None
        if groups and sum((each.size or 0) > 1 for each in datasets.values()) < 2:
            chosen = list(groups)[choose_qubit(list(groups), qubit, source)]
            datasets |= _members(groups[chosen], source)[0]
        limit, variables = SizeLimit(source), []
        for key, dataset in datasets.items():
            if dataset.shape is None or dataset.dtype.hasobject:
                continue
            attributes = _attributes(dataset)
            if not _text(attributes.get("NAME")).startswith(_BARE_DIMENSION):
                limit.add(dataset.shape, dataset.dtype.itemsize)
                SizeLimit(source).add(dataset.chunks or (), dataset.dtype.itemsize)
                variables.append(_variable(key, np.asarray(dataset[()]), attributes))
    table = tabulate(variables, source, None if chosen else qubit)
    return replace(table, qubit=chosen) if chosen else table


def parse_netcdf3(data: bytes, source: str, qubit: str | None) -> Table:
    from scipy.io import netcdf_file

    limit, variables = SizeLimit(source), []
    # Nothing is compressed, so reading from memory cannot give more than the file holds.
    with netcdf_file(io.BytesIO(data), mmap=False) as file:
        for key, each in file.variables.items():
            limit.add(each.data.shape, each.data.itemsize)
            attributes = {k: getattr(each, k) for k in _TEXTS + _NUMBERS if hasattr(each, k)}
            variables.append(_variable(key, each.data, attributes))
    return tabulate(variables, source, qubit)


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


def _attributes(dataset: Any) -> dict[str, Any]:
    """Only text and numbers are read: the library can crash on a type that is damaged."""
    from h5py import h5t

    present = [key for key in _TEXTS + _NUMBERS if key in dataset.attrs]
    kinds = {key: dataset.attrs.get_id(key).get_type().get_class() for key in present}
    if not set(kinds.values()) <= {h5t.STRING, h5t.INTEGER, h5t.FLOAT, h5t.ENUM, h5t.COMPOUND}:
        raise ValueError("an attribute is neither text nor a number")
    return {key: dataset.attrs[key] for key in present if kinds[key] != h5t.COMPOUND}


def _members(group: Any, source: str) -> tuple[dict[str, Any], dict[str, Any]]:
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


def _variable(key: str, values: NDArray[Any], attributes: Mapping[str, Any]) -> Variable:
    if values.dtype.kind in "iuf":
        numbers = {k: np.ravel(attributes[k])[0] for k in _NUMBERS if k in attributes}
        fills = [numbers[k] for k in ("_FillValue", "missing_value") if k in numbers]
        with np.errstate(all="ignore"):
            values = np.where(np.isin(values, fills), np.nan, values.astype(float))
            values = values * numbers.get("scale_factor", 1) + numbers.get("add_offset", 0)
    unit = _text(attributes.get("units")) or _text(attributes.get("unit"))
    names = (_text(attributes.get(k)) for k in ("long_name", "name"))
    return Variable(key, values, unit, tuple(filter(None, names)))


def _text(attribute: object) -> str:
    if isinstance(attribute, np.ndarray) and attribute.size == 1:
        attribute = attribute.item()
    if isinstance(attribute, bytes):
        attribute = attribute.decode(errors="replace")
    # Quantify writes some attributes as JSON.
    return attribute.strip('" ')[:200] if isinstance(attribute, str) else ""
