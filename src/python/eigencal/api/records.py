"""`eigencal.Record` and `eigencal.read`."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np

from eigencal.api.data_file import as_columns
from eigencal.api.fit import FilePath
from eigencal.core import record as core
from eigencal.core.checks import as_count
from eigencal.core.errors import InputError
from eigencal.core.notices import Notice
from eigencal.core.units.carried import carried
from eigencal.models.inputs import InputForm
from eigencal.problem.observations import as_record, as_shots


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """One sweep of one qubit, for `eigencal.fit`. Change it with `dataclasses.replace`.

    Attributes:
        x: The swept values, (n,), in the order of measurement.
        y: The signal, (n,): real, or complex for I + iQ.
        errors: The stated standard deviations of y, or None.
        shots: Behind each point: one number, (n,) or None.
        qubit: Its name, or None.
        protocol: What was measured, such as "t1", or None.
        unit: Of x, or None if it has none or carries its own. `read` gives times in "us" and
            frequencies in "MHz".
    """

    x: Any
    y: Any
    errors: Any = None
    shots: Any = None
    _: KW_ONLY
    qubit: str | None = None
    protocol: str | None = None
    unit: str | None = None
    # All else that its file says. As a field, it survives `dataclasses.replace`.
    _read: core.Record | None = field(default=None)

    def __repr__(self) -> str:
        known = [
            f"{k}={getattr(self, k)!r}" for k in ("qubit", "protocol", "unit") if vars(self)[k]
        ]
        points = np.size(carried(self.y, "y").values)
        return f"Record({', '.join([f'{points} points', *known])})"


def read(
    path: FilePath,
    *,
    qubit: str | int | None = None,
    columns: str | Sequence[str | int] | None = None,
    unit: str | None = None,
    decimal: str | None = None,
    shots: int | None = None,
    calibration_points: int | None = None,
) -> list[Record]:
    """Read a laboratory's data file: a record for each qubit in it.

    Args:
        path: A text, NumPy, HDF5 or NetCDF file.
        qubit: The only one to read.
        columns: The sweep and then the signal, by name or by position from 1.
        unit: Of the sweep, if the file does not say.
        decimal: The decimal mark, if it is in doubt.
        shots: Behind each population or count, if the file does not say.
        calibration_points: How many rows at the end are not part of the sweep.
    """
    from eigencal.io.reading import read_all

    records = read_all(
        path,
        qubit=qubit,
        columns=as_columns(columns),
        unit=unit,
        decimal=decimal,
        shots=shots,
        calibration_points=calibration_points,
    )
    return [
        Record(
            *(each.x, each.y, each.errors, each.shots),
            qubit=each.qubit or None,
            protocol=each.protocol or None,
            unit=each.x_unit or None,
            _read=each,
        )
        for each in records
    ]


def as_measured(
    given: Record, settings: Mapping[str, Any], calibration_points: int
) -> tuple[core.Record, InputForm]:
    """Checked, with the further `settings` that were swept, and with what its file says."""
    shots, read, y, errors = given.shots, given._read, given.y, given.errors
    if shots is not None and (signal := carried(y, "y")).is_percent:
        y, errors = signal.to("", "y"), _as_shares(errors)
    arrays = {"x": given.x, "y": y, "errors": errors, "shots": as_shots(shots), **settings}
    record, form = as_record(arrays, True, as_count(calibration_points, "calibration_points", 0))
    if record.y.ndim != 1:
        raise InputError(f"y: expected a 1-D array, got shape {record.y.shape}.")
    if record.shots is not None and (read is None or shots is not read.shots):
        if not _is_share(record.y):
            raise InputError("shots: y must then be a population, between 0 and 1.")
        record = replace(record, is_population=True)
    further = {name.removesuffix("s"): each for name, each in record.settings.items()}
    own = given.protocol if isinstance(given.protocol, str) else None
    record = replace(record, settings=further, source="The record", qubit=given.qubit or "")
    if read is not None:
        record = _with_details(record, read, np.size(carried(y, "y").values))
    return (record if own is None else replace(record, protocol=own)), form


def _as_shares(errors: Any) -> Any:
    """Of percentages."""
    if errors is None:
        return None
    given = carried(errors, "errors")
    return given._replace(unit=given.unit or "%").to("", "errors")


def _with_details(record: core.Record, read: core.Record, points: int) -> core.Record:
    if points == len(read):
        read = read.take(record.rows.astype(int) - 1)
    elif any(np.ptp(each) for each in read.settings.values()):
        raise InputError(
            f"The record's file also sweeps {' and '.join(read.settings)}, which no longer match "
            "its points. To leave points out, set their y to NaN."
        )
    else:
        read = replace(read.take(np.zeros(len(record), int)), rows=record.rows, lines=None)
    for name in read.settings.keys() & record.settings.keys():
        if not np.allclose(read.settings[name], record.settings[name]):
            text = f"{read.source}: took each point's {name} as you state it, and not the file's."
            record = record.noting(Notice("assumed-reading", text))
    is_same_signal = np.array_equal(record.y, read.y)
    return replace(
        read.noting(*record.notices),
        **{name: getattr(record, name) for name in ("x", "y", "errors", "shots", "qubit")},
        is_population=record.is_population or (read.is_population and _is_share(record.y)),
        calibration=read.calibration if is_same_signal else record.calibration,
        level=read.level if is_same_signal else None,
        y_unit=read.y_unit if is_same_signal else "",
        settings={**read.settings, **record.settings},
    )


def _is_share(y: Any) -> bool:
    return not np.iscomplexobj(y) and np.abs(y - 0.5).max() <= 0.5 + core.MARGIN


def is_from_a_file(record: Record) -> bool:
    return record._read is not None
