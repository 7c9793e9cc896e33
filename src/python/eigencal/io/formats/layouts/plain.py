"""The ways in which NumPy, xarray and h5py keep several qubits, when no program prescribes one."""

from dataclasses import replace

import numpy as np

from eigencal.io.containers.tree import Group, Variable
from eigencal.io.formats.conventions import labels
from eigencal.io.tables.qubits import qubits_named
from eigencal.io.tables.roles import is_qubit


def by_group(file: Group) -> dict[str, Group]:
    """A group for each qubit, beside at most the sweep that they share."""
    if len(_filled(file)) > 1:
        return {}
    return {
        key: replace(group, variables=file.variables | group.variables)
        for key, group in file.groups.items()
    }


def by_dimension(file: Group) -> dict[str, Group]:
    """Arrays with an axis along the qubits."""
    named = next((each for key, each in file.variables.items() if is_qubit(key)), None)
    named = named or next((v for k, v in file.variables.items() if _lists_qubits(k, v)), None)
    for each in file.variables.values():
        for axis, size in zip(each.dimensions, each.values.shape, strict=False):
            is_labelled = named is not None and named.dimensions[:1] == (axis,)
            is_number = each.values.dtype.kind in "biufc"
            others = each.values.size // max(size, 1)
            if is_number and others > 1 and (is_qubit(axis) or is_labelled):
                names = labels(named) if named and is_labelled else list(map(str, range(size)))
                if len(set(names)) == size:  # Otherwise the axis runs along the points.
                    return {name: _slice(file, axis, at) for at, name in enumerate(names)}
    return {}


def _lists_qubits(key: str, variable: Variable) -> bool:
    """A dimension of any name, if it has labels such as "q1" or "q1-q2"."""
    is_labelled = variable.dimensions[:1] == (key,) and variable.values.dtype.kind in "OSU"
    return is_labelled and all(map(qubits_named, labels(variable)))


def _slice(file: Group, axis: str, index: int) -> Group:
    variables = {
        key: each for key, each in file.variables.items() if not (is_qubit(key) or key == axis)
    }
    for key, each in variables.items():
        if axis in each.dimensions:
            values = np.asarray(each.values.take(index, each.dimensions.index(axis)))
            others = tuple(other for other in each.dimensions if other != axis)
            variables[key] = replace(each, values=values, dimensions=others)
    return Group(variables)


def by_table(file: Group) -> dict[str, Group]:
    """Arrays that are each a whole table."""
    tables = _filled(file)
    if not all(each.values.squeeze().ndim == 2 for each in tables.values()):
        tables = {key: each for key, each in tables.items() if each.values.dtype.names}
    beside = {key: each for key, each in file.variables.items() if key not in tables}
    return {key.strip('"'): Group(_fields(each) | beside) for key, each in tables.items()}


def _filled(file: Group) -> dict[str, Variable]:
    arrays = file.variables.items()
    return {k: each for k, each in arrays if each.values.size > 1 and each.values.dtype != object}


def _fields(table: Variable) -> dict[str, Variable]:
    values, fill = table.values, table.fill
    if values.dtype.names is None:
        no_unit = {"units": "", "unit": ""}  # A whole table's is not that of each column.
        return {"": replace(table, attributes=table.attributes | no_unit)}
    return {
        name: Variable(values[name], fill=None if fill is None else fill[name])
        for name in values.dtype.names
    }
