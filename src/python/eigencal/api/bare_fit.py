"""The fit of one record by an analysis, from arrays or from a `Record`."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eigencal.api.data_file import noting_unit
from eigencal.api.fit import Fit
from eigencal.api.records import Record, as_measured, is_from_a_file
from eigencal.api.running import fit_problem
from eigencal.api.stated import with_frequencies
from eigencal.core import record as core
from eigencal.core.checks import as_number
from eigencal.core.errors import InputError
from eigencal.core.interrupts import interruptible
from eigencal.io.tables.units import convert, is_same_unit, kind_of, parse_unit, shift_decimal
from eigencal.problem.problem import Priors
from eigencal.quantum.analyses.base import Options
from eigencal.quantum.analyses.own.analysis import Analysis
from eigencal.quantum.analyses.table import PROTOCOLS, Kind, as_kind
from eigencal.quantum.sequence import as_dark_times
from eigencal.sampling.settings import FOR_ONE_RECORD


@interruptible
def fit(
    x: ArrayLike | Record,
    y: ArrayLike | None = None,
    protocol: str | Analysis | None = None,
    *,
    shape: str = "auto",
    unit: str | None = None,
    priors: Priors | None = None,
    errors: ArrayLike | None = None,
    shots: ArrayLike | None = None,
    detunings: ArrayLike | None = None,
    neighbour: ArrayLike | None = None,
    calibration_points: int = 0,
    transition: int = 0,
    drive: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> Fit:
    """Fit one record with priors from the data and no start, as `eigencal fit DATA` does.

    Args:
        x: The delays in µs or `unit`, or a Rabi's amplitudes, (n,), in the order of measurement.
            Or a `Record`, which also stands for y, and for whatever else its file says.
        y: The signal on any scale, (n,): real, or complex for I + iQ. Rows with NaN are dropped.
        protocol: "ramsey", "t1", "echo", "rabi", "rabi-time", "zz", or an `Analysis` of your own.
        shape: Of the decay: "exponential", "gaussian", "stretched", or "auto" to average over all.
        unit: Of x, such as "s" or "ns". Results stay in µs and MHz, or in an `Analysis`'s own
            units. An amplitude's is only a label.
        priors: By name, in the results' units. Each replaces the one that is taken from the data.
        errors: The stated standard deviations of y.
        shots: Behind each point, one number or (n,), if y is the upper level's population.
        detunings: A Ramsey's artificial detuning in MHz: one number, or (n,) if it was swept too.
        neighbour: For "zz", the neighbour's state at each point: 0 or 1.
        calibration_points: How many rows at the end are not part of the sweep.
        transition: 0 for 0↔1, or 1 for 1↔2. It only names the results.
        drive: A Ramsey's drive in MHz, without the artificial detuning, to report the qubit's
            frequency. Both override what a record's file says.
        seed, threads, progress: As in `calibrate`.
    """
    if isinstance(x, Record) and protocol is None and isinstance(y, str | Analysis):
        y, protocol = None, y
    given = _as_given(x, y, errors, shots, unit)
    if (protocol := given.protocol if protocol is None else protocol) is None:
        raise InputError(
            f"protocol: say what was measured: one of {', '.join(PROTOCOLS)}, or an Analysis."
        )
    kind, is_constant = as_kind(protocol), detunings is not None and not np.ndim(detunings)
    settings = {"detunings": None if is_constant else detunings, "neighbour": neighbour}
    record, form = as_measured(given, settings, calibration_points)
    drive = None if drive is None else as_number(drive, "drive")
    record = with_frequencies(
        record, as_number(detunings, "detunings") if is_constant else None, drive
    )
    record = noting_unit(kind, _in_unit_of(kind, record, given))
    options = Options(transition or record.transition or 0, drive, shape, priors, form)
    problem = kind.builder(record, options).problem
    return fit_problem(problem, FOR_ONE_RECORD, seed, threads, progress)


def _as_given(x: Any, y: Any, errors: Any, shots: Any, unit: Any) -> Record:
    if not isinstance(unit, str | None):
        raise InputError(f'unit: expected some text, such as "ns", got {unit!r}.')
    if isinstance(x, list) and x and isinstance(x[0], Record):
        raise InputError("x: expected one record, and got a list. Fit each in turn.")
    if not isinstance(x, Record):
        if y is None:
            raise InputError("y: is missing. Give the signal, or a Record in place of x.")
        return Record(x, y, errors, shots, unit=unit)
    if y is not None:
        raise InputError("y: the record has its own. Leave it out, or use dataclasses.replace.")
    if x.unit and unit and not is_same_unit(x.unit, unit):
        raise InputError(f'unit: the record is in "{x.unit}", not in "{unit}". Leave it out.')
    stated: dict[str, Any] = {"errors": errors, "shots": shots, "unit": unit}
    return replace(x, **{name: each for name, each in stated.items() if each is not None})


def _in_unit_of(kind: Kind, record: core.Record, given: Record) -> core.Record:
    """Arrays with no unit are in the analysis's own. A file's numbers could be in any."""
    x, unit, wanted = record.x, given.unit, "us" if kind.axis == "time" else kind.sweep
    if kind.axis and x.ndim > 1:
        raise InputError(f"x: expected a 1-D array, got shape {np.shape(given.x)}.")
    if wanted and not unit and is_from_a_file(given):
        raise InputError(f'unit: {record.source} does not give that of its sweep. Pass unit="...".')
    if kind.axis == "time":
        x = as_dark_times(x if unit is None else shift_decimal(x, parse_unit(unit, "time", "unit")))
    elif kind.axis and kind_of(unit or ""):
        raise InputError(
            f'unit: expected that of an amplitude, got {unit!r}. For a time, use "rabi-time".'
        )
    elif wanted and unit:
        x = convert(x, unit, wanted, "unit")
    return replace(record, x=x, x_unit=wanted or unit or "")
