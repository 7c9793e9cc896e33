"""The one way from users' arrays to a record, be they masked, labelled, complex or with gaps."""

import re
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from eigencal.core.checks import as_array, as_count, require_small
from eigencal.core.errors import InputError
from eigencal.core.notices import Notice
from eigencal.core.record import Record
from eigencal.core.text import name_numbers, shorten
from eigencal.core.units.carried import Carried, carried
from eigencal.core.units.conversion import is_convertible, is_known, is_same_unit
from eigencal.models.inputs import InputForm

_SQUARED = re.compile(r"(.+?) ?(?:(?:\*\*|\^)? ?2|²)")


def as_record(
    arrays: Mapping[str, Any], drop: bool = False, calibration_points: int = 0
) -> tuple[Record, InputForm]:
    """`arrays` has the user's names: first the inputs, then "y", and then any others or None.

    Those are "errors", "shots" or "trials", and further swept settings. With `drop`, a point with
    a missing value is left out. Errors are converted to the unit that y carries, and any other
    unit is taken off.
    """
    arrays, notices = _without_units({k: v for k, v in arrays.items() if v is not None or k == "y"})
    (name, given), *others = arrays.items()
    x = plain(given, name)
    as_array(x if np.isfinite(x).all() else np.nan_to_num(x), name, (1, 2))
    by_row = _lies_by_row(x, arrays["y"])
    columns = {name: x if by_row else x.T}  # The points lie along the last axis of each.
    points = columns[name].shape[-1]
    for key, each in others:
        array = series_first(each, key, points)
        columns[key] = np.full(points, array) if key != "y" and not array.ndim else array
        _require_shape(key, columns[key], columns["y"].shape, points, name)
    if (swept := points - calibration_points) < 1:
        raise InputError(f"calibration_points: {calibration_points} leave no point of the sweep.")
    calibration = columns["y"][..., swept:] if calibration_points else None
    kept = _complete_points({key: each[..., :swept] for key, each in columns.items()}, drop)
    columns = {k: each.take(kept, axis=-1) for k, each in columns.items()}
    if (errors := columns.pop("errors", None)) is not None and errors.min() < 0:
        raise InputError(f"errors: expected 0 or more, got {errors.min()}.")
    record = Record(
        np.ascontiguousarray(columns.pop(name).T),
        columns.pop("y"),
        errors,
        columns.pop("shots", columns.pop("trials", None)),
        kept + 1.0,
        calibration=calibration,
        settings=columns,
        notices=notices,
    )
    if len(kept) < swept:
        dropped = name_numbers("row", np.delete(np.arange(swept), kept) + 1)
        record = record.noting(Notice("left-out", f"Left out {dropped}, where a value is missing."))
    return record, InputForm.of(given, by_row)


def _without_units(arrays: Mapping[str, Any]) -> tuple[dict[str, Any], tuple[Notice, ...]]:
    for name, each in arrays.items():
        require_small(each, name)
    given = {name: carried(each, name) for name, each in arrays.items()}
    bare = {name: each.values for name, each in given.items()}
    notices: tuple[Notice, ...] = ()
    if "errors" in given:
        bare["errors"], notices = _on_scale_of_y(given["errors"], given["y"].unit)
    return bare, notices


def _on_scale_of_y(errors: Carried, unit: str) -> tuple[Any, tuple[Notice, ...]]:
    """Where the two units cannot be compared, the errors stay as they are, with a notice."""
    own = errors.unit
    if not own or is_convertible(own, unit) or (is_known(own) and is_known(unit)):
        return errors.to(unit, "errors"), ()
    of_y = f"is in {shorten(unit)}" if unit else "has no unit"
    text = (
        f"The errors are in {shorten(own)}, and y {of_y}. They were taken to be on one scale. "
        "Give both with their units, or neither."
    )
    return errors.values, (Notice("doubtful-reading", text),)


def as_shots(shots: Any) -> Any:
    """One count, or one for each point. A point with none is missing."""
    if shots is None:
        return None
    require_small(shots, "shots")
    bare = carried(shots, "shots").values
    if not np.ndim(counts := plain(bare, "shots")):
        is_whole = not isinstance(bare, bool) and float(counts).is_integer()
        return as_count(int(counts) if is_whole else bare, "shots")
    if np.iscomplexobj(counts) or (counts < 0).any() or (np.nan_to_num(counts) % 1).any():
        raise InputError("shots: expected whole numbers of at least 1.")
    return np.where(counts == 0, np.nan, counts)


def as_covariance(covariance: Any, y: Any) -> Any:
    """In the square of the unit that y carries."""
    require_small(covariance, "covariance")
    values, unit, _ = carried(covariance, "covariance")
    root, wanted = _SQUARED.fullmatch(unit), carried(y, "y").unit
    if not (unit and wanted):
        return plain(values, "covariance")
    if root is None:
        raise InputError(f"covariance: expected the square of {wanted}, got {shorten(unit)}.")
    return plain(values, "covariance") * Carried(1.0, root[1]).to(wanted, "covariance") ** 2


def of_unlike_inputs(records: Sequence[Record]) -> list[Notice]:
    """Models get bare numbers, so experiments that share parameters need one unit of a kind."""
    units = [record.carried_unit for record in records if record.carried_unit]
    for first, second in combinations(dict.fromkeys(units), 2):
        if is_convertible(first, second) and not is_same_unit(first, second):
            text = (
                f"One experiment's t is in {first} and another's in {second}, and the models get "
                "their bare numbers. Convert them to one unit, unless the models allow for that."
            )
            return [Notice("doubtful-reading", text)]
    return []


def _lies_by_row(x: Any, y: Any) -> bool:
    """Whether several inputs come as (d, n). If both ways suit y, they are (n, d)."""
    if x.ndim == 1:
        return False
    along = [series_first(y, "y", points).shape[-1:] == (points,) for points in x.shape]
    return along == [False, True]


def _require_shape(name: str, array: Any, of_y: tuple[int, ...], points: int, inputs: str) -> None:
    if name == "y" and (array.shape[-1:] != (points,) or array.ndim > 2):
        as_array(np.nan_to_num(np.abs(array)), "y", (1, 2))
        expected = f"shape ({points},) or (series, {points}) to match {inputs}"
    elif name != "y" and (array.shape not in ((points,), of_y) or np.iscomplexobj(array)):
        expected = f"the shape of y, {of_y}, and real"
    else:
        return
    raise InputError(f"{name}: expected {expected}, got {array.shape}. Give arrays of one length.")


def plain(values: Any, name: str) -> Any:
    """Real or complex, with NaN where a value is missing."""
    require_small(values, name)
    try:
        if hasattr(values, "isna") and np.any(np.asarray(values.isna())):  # pandas has its own NaN.
            values = values.to_numpy(na_value=np.nan)
        array = np.asarray(values)
        if array.dtype.kind not in "biufcO":
            raise TypeError(f"got {array.dtype.name}")
        with np.errstate(over="ignore"):
            array = array.astype(complex if array.dtype.kind == "c" else float, order="C")
        if np.ma.isMaskedArray(values):
            array[np.ma.getmaskarray(values)] = np.nan
        return array
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name}: expected an array of real numbers: {error}.") from None


def series_first(values: Any, name: str, points: int) -> Any:
    """A table has a column for each series, and we have a row."""
    array = plain(values, name)
    is_table = (
        hasattr(values, "columns") or hasattr(values, "dims") and array.shape[-1:] != (points,)
    )
    return array.T.copy() if is_table and array.shape[:1] == (points,) else array


def _complete_points(arrays: dict[str, Any], drop: bool) -> Any:
    """The indices of those that have every value. They lie along the last axis of each array."""
    kept = np.ones(next(iter(arrays.values())).shape[-1], bool)
    for index, (name, array) in enumerate(arrays.items()):
        if array.size and np.isfinite(array).all():
            continue
        gaps = np.isnan(array)
        if gaps.any() and not drop:
            place = np.argwhere(gaps if index else gaps.T)[0].tolist()
            raise InputError(
                f'{name}{place} is NaN or masked. To leave such points out, pass missing="drop".'
            )
        sizes = np.abs(np.where(gaps, 0, array))
        as_array(sizes if index else sizes.T, name, (1, 2))
        kept &= ~np.atleast_2d(gaps).any(axis=0)
    if not len(indices := kept.nonzero()[0]):
        raise InputError("Every point has a value that is NaN or masked.")
    return indices
