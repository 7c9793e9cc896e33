"""What a stored array means, by the attributes of NetCDF's and the CF conventions."""

import json
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eigencal.io.containers.tree import Variable, as_text

_UNWRITTEN = 9.969209968386869e36  # NetCDF's default fill, which survives a copy to any format.


def text(variable: Variable, key: str) -> str:
    return unquoted(variable.attributes.get(key))


def unquoted(attribute: Any) -> str:
    """Quantify writes JSON, in which µs has an escape."""
    written = as_text(attribute).strip()[:200]
    with suppress(ValueError):
        if written.startswith('"') or written == "null":
            return (json.loads(written) or "").strip()
    return written.strip('" ')


def labels(variable: Variable) -> list[str]:
    """Classic NetCDF has no strings, and keeps their characters along a last axis."""
    values = variable.values
    if values.dtype == "S1" and (values.ndim == 2 or _has_one_string(variable)):
        values = np.ascontiguousarray(values).view(f"S{values.shape[-1]}")
    if values.dtype.kind in "biuf":
        return [f"{value:g}" for value in numbers(variable).ravel()]
    return [as_text(value).strip() for value in values.ravel()]


def _has_one_string(variable: Variable) -> bool:
    return any(word in "".join(variable.dimensions) for word in ("str", "char", "len"))


@np.errstate(all="ignore")
def numbers(variable: Variable) -> NDArray[Any]:
    """Doubles, perhaps complex, with NaN where a value is missing or invalid."""
    stored = variable.values
    is_unsigned = stored.dtype.kind == "i" and text(variable, "_Unsigned").lower() == "true"

    def stated(key: str) -> NDArray[Any]:
        values = np.ravel(variable.attributes.get(key, []))
        return values if values.dtype.kind in "iufc" else np.zeros(0)

    def widened(values: NDArray[Any]) -> NDArray[Any]:
        if stored.dtype.kind in "fc":  # A double's 1e20 is not a float's.
            values = values.astype(stored.dtype)
        values = values.astype(complex if values.dtype.kind == "c" else float)
        return values + (values < 0) * 256.0**stored.itemsize if is_unsigned else values

    fills = [*stated("_FillValue")]
    # Zero, and every value of a byte, are too likely to be real.
    if not fills and variable.fill and stored.itemsize > 1:
        fills = [variable.fill]
    raw = widened(stored)
    marks = [widened(np.ravel(each)) for each in (fills, stated("missing_value"))]
    is_missing = np.isin(raw, np.concatenate([*marks, [_UNWRITTEN]]))
    scale, offset = stated("scale_factor")[:1], stated("add_offset")[:1]
    values = raw * scale.prod() + offset.sum() if scale.size or offset.size else raw
    for key, index, is_beyond in (("valid_min", 0, np.less), ("valid_max", 1, np.greater)):
        for bound in [*stated("valid_range")[index : index + 1], *stated(key)][:1]:
            # A bound is on the stored values, unless only the unpacked ones have its type.
            is_unpacked = bound.dtype.kind == "f" and stored.dtype.kind != "f"
            is_missing |= is_beyond(*((values, bound) if is_unpacked else (raw, widened(bound))))
    return np.where(is_missing, np.nan, values)
