"""The fit of one record with no priors, from arrays."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eigencal._fit import Fit
from eigencal._running import fit_problem
from eigencal.core.checks import Array, as_array, as_choice, as_count, require_small
from eigencal.core.errors import InputError
from eigencal.core.text import name_numbers
from eigencal.inference.samplers.settings import Adaptive
from eigencal.quantum.analyses.problems import PROTOCOLS, bare_problem
from eigencal.quantum.analyses.record import Record
from eigencal.quantum.sequence import as_dark_times


def fit(
    x: ArrayLike,
    y: ArrayLike,
    protocol: str,
    *,
    errors: ArrayLike | None = None,
    shots: int | None = None,
    calibration_points: int = 0,
    transition: int = 0,
    drive: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> Fit:
    """Fit one record with ideal pulses and priors from the data, as `eigencal fit DATA` does.

    Args:
        x: The delays in µs, or a Rabi's amplitudes, (n,), in the order of measurement.
        y: The signal on any scale, (n,): real, or complex for I + iQ. Rows with NaN are dropped.
        protocol: "ramsey", "t1", "echo" or "rabi".
        errors: The stated standard deviations of y.
        shots: Behind each point, if y is the upper level's population.
        calibration_points: How many rows at the end are not part of the sweep.
        transition: 0 for 0↔1, or 1 for 1↔2. It only names the results.
        drive: A Ramsey's drive in MHz, to report the two frequencies that the fringe allows.
        seed, threads, progress: As in `calibrate`.
    """
    record = _as_record(x, y, errors, shots, as_choice(protocol, "protocol", PROTOCOLS))
    problem = partial(bare_problem, record, protocol, calibration_points, transition, drive)
    return fit_problem(problem, Adaptive(), seed, threads, progress)


def _as_record(x: Any, y: Any, errors: Any, shots: int | None, protocol: str) -> Record:
    given = {"x": x, "y": y} | ({} if errors is None else {"errors": errors})
    columns = {name: _as_column(values, name) for name, values in given.items()}
    if len({len(each) for each in columns.values()}) > 1:
        lengths = ", ".join(f"{name} has {len(each)}" for name, each in columns.items())
        raise InputError(f"Expected arrays of one length, but {lengths} values.")
    kept, warnings = ~np.any([np.isnan(each) for each in columns.values()], axis=0), []
    if not kept.all():
        dropped = name_numbers("row", np.flatnonzero(~kept) + 1)
        warnings.append(f"Left out {dropped}, where a value is missing.")
    columns = {name: each[kept] for name, each in columns.items()}
    for name, each in columns.items():
        as_array(np.abs(each) if name == "y" else each, name)
    x, y, errors = columns["x"], columns["y"], columns.get("errors")
    if errors is not None and errors.min() < 0:
        raise InputError(f"errors: expected 0 or more, got {errors.min()}.")
    if shots is not None and (np.iscomplexobj(y) or np.abs(y - 0.5).max() > 1):
        raise InputError("shots: y must then be a population, between 0 and 1.")
    return Record(
        x=x if protocol == "rabi" else as_dark_times(x),
        y=y,
        x_unit="" if protocol == "rabi" else "us",
        y_unit="",
        is_population=shots is not None,
        errors=errors,
        shots=None if shots is None else np.full(len(x), float(as_count(shots, "shots"))),
        rows=np.flatnonzero(kept).astype(float) + 1,
        lines=None,
        source="The record",
        warnings=warnings,
    )


def _as_column(values: Any, name: str) -> Array:
    require_small(values, name)
    try:
        array: Any = np.ma.asarray(values)
        if array.dtype.kind not in "biufcO":
            raise TypeError(f"got {array.dtype.name}")
        array = array.astype(complex if array.dtype.kind == "c" else float).filled(np.nan)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name}: expected an array of numbers: {error}.") from None
    if array.ndim != 1:
        raise InputError(f"{name}: expected a 1-D array, got shape {array.shape}.")
    return array
