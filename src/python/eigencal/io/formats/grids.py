"""Lays out arrays over several named sweeps as columns, with a row for each point."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eigencal.io.containers.tree import Variable
from eigencal.io.formats.conventions import labels, numbers, text
from eigencal.io.tables import roles
from eigencal.io.tables.names import is_population, plain, split_heading

# Along these lie the parts of one reading, and not the steps of a sweep.
_QUADRATURES = re.compile("reim|realimag|iq|complex|quadratures?")
_PARTS = re.compile("(state|level|channel|column|col|component|part|field|variable)s?")
_DESCRIPTIONS = ("units", "unit", "long_name", "name")


def flattened(variables: dict[str, Variable], columns: Sequence[object]) -> dict[str, Variable]:
    """The last dimension runs fastest. Arrays that form no grid are left as they are.

    `columns` are those that the user names, if any.
    """
    variables = _with_quadratures_joined({k: _with_strings(v) for k, v in variables.items()})
    arrays = [each for each in variables.values() if each.values.dtype.kind in "biufc"]
    shape = max(map(_extents, arrays), key=len, default={})
    axes = {axis for each in variables.values() if len(own := _extents(each)) == 1 for axis in own}
    is_grid = all(
        (axis in axes or roles.is_repeat(axis)) and not _PARTS.fullmatch(plain(axis))
        for axis in shape
    )
    if len(shape) < 2 or not is_grid or not _holds_signal(variables, shape, columns):
        return variables
    counters = {a: Variable(np.arange(n), {}, (a,)) for a, n in shape.items() if a not in axes}
    flat = {}
    for key, each in (variables | counters).items():
        own = _extents(each)
        if own and own.items() <= shape.items():
            ordered = each.values.squeeze().transpose([[*own].index(a) for a in shape if a in own])
            spread = ordered.reshape([own.get(axis, 1) for axis in shape])
            values = np.broadcast_to(spread, tuple(shape.values())).ravel()
            each = replace(each, values=values, dimensions=(key,) if key in shape else ())
        flat[key] = each
    return flat


def _holds_signal(
    variables: dict[str, Variable], shape: dict[str, int], columns: Sequence[object]
) -> bool:
    """A mean that is saved beside its shots must not be repeated for each of them."""
    on_grid, beside = set[str](), set[str]()
    for key, each in variables.items():
        if (own := _extents(each)) and key not in shape:
            names = (key, split_heading(key)[0], text(each, "long_name"), text(each, "name"))
            (on_grid if own == shape else beside).update(filter(None, map(plain, names)))
    if columns:
        return any(plain(str(each)) in on_grid for each in columns)
    tests = (roles.is_signal, roles.is_in_phase, roles.is_count, is_population)
    return not any(test(name) for name in beside for test in tests)


def _with_strings(variable: Variable) -> Variable:
    if variable.values.dtype != "S1" or len(variable.dimensions) != 2:
        return variable
    values = np.array(labels(variable), object)
    return replace(variable, values=values, dimensions=variable.dimensions[:1])


def _extents(variable: Variable) -> dict[str, int]:
    """The size of each dimension that is longer than one, if all have names of their own."""
    if len(set(variable.dimensions)) != variable.values.ndim:
        return {}
    sizes = zip(variable.dimensions, variable.values.shape, strict=False)
    return {axis: size for axis, size in sizes if size != 1}


def _with_quadratures_joined(variables: dict[str, Variable]) -> dict[str, Variable]:
    joined, used = dict(variables), set()
    for key, each in variables.items():
        for axis, size in _extents(each).items():
            if size != 2 or key == axis or each.values.dtype.kind not in "iuf":
                continue
            names = labels(variables[axis]) if axis in variables else ["", ""]
            is_named = len(names) == 2 and any(map(roles.is_in_phase, names))
            is_named = is_named and any(map(roles.is_out_of_phase, names))
            if is_named or _QUADRATURES.fullmatch(plain(axis)):
                parts = np.moveaxis(numbers(each), each.dimensions.index(axis), 0)
                real, imaginary = parts[::-1] if is_named and roles.is_in_phase(names[1]) else parts
                values = np.array(real, complex)
                values.imag = imaginary
                described = {k: v for k, v in each.attributes.items() if k in _DESCRIPTIONS}
                others = tuple(other for other in each.dimensions if other != axis)
                joined[key] = Variable(values, described, others)
                used.add(axis)
                break
    return {key: each for key, each in joined.items() if key not in used}
