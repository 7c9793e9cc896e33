"""Reads NetCDF and HDF5 files as Quantify and xarray write them. No other file is ever opened."""

import io
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eigencal.io.formats import hdf5
from eigencal.io.formats.arrays import SizeLimit, Variable, tabulate
from eigencal.io.tables.qubits import choose_qubit
from eigencal.io.tables.table import Table

_TEXTS = ("units", "unit", "long_name", "name", "NAME")
_NUMBERS = ("_FillValue", "missing_value", "scale_factor", "add_offset")
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"


def parse_hdf5(data: bytes, source: str, qubit: str | None) -> Table:
    with hdf5.open_hdf5(data) as file:
        datasets, groups = hdf5.members(file, source)
        chosen = None
        if groups and sum((each.size or 0) > 1 for each in datasets.values()) < 2:
            chosen = list(groups)[choose_qubit(list(groups), qubit, source)]
            datasets |= hdf5.members(groups[chosen], source)[0]
        limit, variables = SizeLimit(source), []
        for key, dataset in datasets.items():
            if dataset.shape is None or dataset.dtype.hasobject:
                continue
            attributes = hdf5.attributes(dataset, _TEXTS + _NUMBERS)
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
