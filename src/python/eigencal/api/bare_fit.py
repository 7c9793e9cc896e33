"""The fit of one record by an analysis, from arrays or from a `Record`."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eigencal.api.data_file import noting_unit
from eigencal.api.fit import Fit
from eigencal.api.records import Record, as_measured, is_from_a_file
from eigencal.api.running import fit_problem
from eigencal.api.stated import noting_clashes, problem_of, with_frequencies
from eigencal.core import record as core
from eigencal.core.checks import as_number, require_small
from eigencal.core.errors import InputError
from eigencal.core.interrupts import interruptible
from eigencal.core.notices import Notice
from eigencal.core.text import shorten
from eigencal.core.units.carried import carried
from eigencal.core.units.conversion import (
    base_of,
    convert,
    is_convertible,
    is_same_unit,
    kind_of,
    parse_unit,
)
from eigencal.io.tables.names import counts_ticks, split_heading
from eigencal.problem.observations import plain
from eigencal.problem.prior_units import in_unit
from eigencal.problem.problem import Priors, checked_priors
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
        unit: Of x, such as "s", "ns" or "4 ns", unless it carries its own, as the arrays of pint,
            astropy and xarray do. Results stay in µs and MHz, or in an `Analysis`'s own units.
            An amplitude's is only a label.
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
    kind, constant = as_kind(protocol), None
    require_small(detunings, "detunings")
    if (detunings := carried(detunings, "detunings").to("MHz", "detunings")) is not None:
        constant = (
            None if np.ndim(plain(detunings, "detunings")) else as_number(detunings, "detunings")
        )
    drive = None if drive is None else as_number(drive, "drive", unit="MHz")
    given, notices = _with_bare_sweep(given, "us" if kind.axis == "time" else kind.sweep)
    settings = {"detunings": detunings if constant is None else None, "neighbour": neighbour}
    record, form = as_measured(given, settings, calibration_points)
    record = noting_unit(kind, _in_unit_of(kind, record.noting(*notices), given))
    record = with_frequencies(record, constant, drive)
    stated = {
        k: record.settings[k]
        for k, v in (("detuning", detunings), ("neighbour", neighbour))
        if v is not None
    }
    record = noting_clashes(kind, record, transition or None, **stated)
    record = record.noting(*_of_reading(x, record, unit, transition))
    if kind.axis == "amplitude" and isinstance(priors, Mapping) and "pi_amplitude" in priors:
        prior = checked_priors(priors)["pi_amplitude"]
        priors = {**priors, "pi_amplitude": in_unit(prior, record.x_unit, 'priors["pi_amplitude"]')}
    options = Options(transition or record.transition or 0, drive, shape, priors, form)
    problem = partial(problem_of, kind.builder(record, options), options)
    return fit_problem(problem, FOR_ONE_RECORD, seed, threads, progress)


def _as_given(x: Any, y: Any, errors: Any, shots: Any, unit: Any) -> Record:
    for each in (unit, x.unit if isinstance(x, Record) else None):
        if not isinstance(each, str | None):
            raise InputError(f'unit: expected some text, such as "ns", got {each!r}.')
    if isinstance(x, list) and x and isinstance(x[0], Record):
        raise InputError("x: expected one record, and got a list. Fit each in turn.")
    if not isinstance(x, Record):
        if y is None:
            raise InputError("y: is missing. Give the signal, or a Record in place of x.")
        return Record(x, y, errors, shots, unit=unit)
    if y is not None:
        raise InputError("y: the record has its own. Leave it out, or use dataclasses.replace.")
    if x.unit and unit and not is_same_unit(x.unit, unit) and not _is_step(unit, x.unit):
        raise InputError(f'unit: the record is in "{x.unit}", not in "{unit}". Leave it out.')
    stated: dict[str, Any] = {"errors": errors, "shots": shots, "unit": unit}
    return replace(x, **{name: each for name, each in stated.items() if each is not None})


def _is_step(unit: str, own: str) -> bool:
    """Whether `unit`, such as "4 ns", is the length of the clock cycles that `own` names."""
    return counts_ticks(own) and base_of(unit) != unit


def _with_bare_sweep(given: Record, default: str | None) -> tuple[Record, list[Notice]]:
    """The unit that x carries becomes the record's. With none, it will be taken in `default`."""
    require_small(given.x, "x")
    x, own, is_label = carried(given.x, "x")
    if default and not (own or given.unit):
        return replace(given, x=x), _of_name(getattr(x, "name", None), default)
    if not own or (given.unit and _is_step(given.unit, own)):
        return replace(given, x=x), []
    if given.unit and not is_same_unit(own, given.unit):
        raise InputError(
            f'unit: x carries the unit {shorten(own)}, not "{given.unit}". Leave it out, or pass '
            "x's bare numbers."
        )
    text = f"Took x to be in {shorten(own)}, as its attributes say. If not, pass its bare numbers."
    notices = [Notice("assumed-reading", text)] if is_label and not given.unit else []
    return replace(given, x=x, unit=own), notices


def _of_name(name: object, default: str) -> list[Notice]:
    """A column of a data frame keeps its name when it is scaled, so that settles nothing."""
    unit = split_heading(name)[1] if isinstance(name, str) else ""
    if not is_convertible(unit, default) or is_same_unit(unit, default):
        return []
    text = (
        f'Took x to be in {default}, though it is named {shorten(str(name))}. Pass unit="{unit}" '
        f'if the name holds, or else unit="{default}".'
    )
    return [Notice("doubtful-reading", text)]


def _of_reading(x: Any, record: core.Record, unit: str | None, transition: int) -> list[Notice]:
    """Of options that come too late, since `read` has settled what they would."""
    notices = []
    if unit and isinstance(x, Record) and x.unit and is_same_unit(x.unit, unit):
        notices.append(Notice("needless-option", "unit has no effect, since the record has it."))
    if transition == record.level == 1:
        text = (
            f"{record.source}: the population of level 1 is fitted, though transition is 1 and the "
            "file has that of level 2. Choose that one with read(..., columns=...)."
        )
        notices.append(Notice("unused-option", text))
    return notices


def _in_unit_of(kind: Kind, record: core.Record, given: Record) -> core.Record:
    """Arrays with no unit are in the analysis's own. A file's numbers could be in any."""
    x, unit, wanted = record.x, given.unit, "us" if kind.axis == "time" else kind.sweep
    if kind.axis and x.ndim > 1:
        raise InputError(f"x: expected a 1-D array, got shape {np.shape(given.x)}.")
    if wanted and not unit and is_from_a_file(given):
        raise InputError(f'unit: {record.source} does not give that of its sweep. Pass unit="...".')
    if kind.axis == "time":
        if unit is not None and not is_convertible(unit, "us"):
            parse_unit(unit, "time", "unit")  # It says what is wrong.
        x = as_dark_times(convert(x, unit or "us", "us", "unit"))
    elif kind.axis and kind_of(unit or ""):
        raise InputError(
            f'unit: expected that of an amplitude, got {unit!r}. For a time, use "rabi-time".'
        )
    elif wanted and unit:
        x = convert(x, unit, wanted, "unit")
    return replace(record, x=x, x_unit=wanted or unit or "")
