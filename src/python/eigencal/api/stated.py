"""What a user states of a measurement, beside its record. It overrides what the file says."""

from dataclasses import replace
from typing import Any

import numpy as np

from eigencal.core.notices import Notice
from eigencal.core.record import Record
from eigencal.io.claims import of_other_protocol
from eigencal.problem.problem import Problem
from eigencal.quantum.analyses.base import Builder, Options
from eigencal.quantum.analyses.own.builder import OwnAnalysis
from eigencal.quantum.analyses.table import Kind

_OPTIONS = {"detuning": "detunings (--artificial-detuning)", "neighbour": "neighbour"}


def with_frequencies(record: Record, detuning: float | None, drive: float | None) -> Record:
    """With a constant artificial detuning and the drive, in MHz, where they are stated."""
    if drive is not None:
        record = replace(_overriding(record, "drive", record.drive, drive), drive=drive)
    if detuning is None:
        return record
    own, signs = record.settings.get("detuning"), np.ones(len(record))
    if own is not None and np.ptp(np.abs(own)):
        text = (
            f"{record.source}: the artificial detuning of {detuning:.10g} MHz is not used, since "
            f"the file sweeps its own, from {own.min():g} to {own.max():g} MHz. Leave it out."
        )
        return record.noting(Notice("unused-option", text))
    if own is not None:
        if np.ptp(own):  # It is swept in sign alone, so only its size is replaced.
            signs = np.sign(own)
        record = _overriding(record, "artificial detuning", own[0] * signs[0], detuning)
    return replace(record, settings={**record.settings, "detuning": detuning * signs})


def _overriding(record: Record, name: str, own: float | None, stated: float) -> Record:
    if own is None or abs(own - stated) <= 1e-6:  # Files round to a hertz.
        return record
    text = (
        f"{record.source}: took the {name} to be {stated:.10g} MHz, as you state, and not the "
        f"file's {own:.10g} MHz."
    )
    return record.noting(Notice("assumed-reading", text))


def noting_clashes(kind: Kind, record: Record, transition: int | None, **settings: Any) -> Record:
    """Of the protocol, the transition and the further `settings` that were stated for it."""
    notices = of_other_protocol(record, kind.name)
    if None not in (transition, record.transition) and transition != record.transition:
        text = f"{record.source}: took the transition to be {transition}, not the file's own."
        notices.append(Notice("assumed-reading", text))
    record = _asking_for_detuning(kind, record)
    for name, value in settings.items():
        if value is None or np.ptp(value):  # The analysis says which rows of a sweep it fits.
            continue
        if name not in getattr(kind.builder, "sweeps", ()):
            notice = _unused(_OPTIONS[name], f'"{kind.name}" has no use for it')
            notices.append(notice if np.any(value) else replace(notice, code="needless-option"))
        elif name == "neighbour":
            notices.append(_unused(name, "it is the same at every point"))
    return record.noting(*notices)


def _asking_for_detuning(kind: Kind, record: Record) -> Record:
    """A reader warns that it found none. It cannot know whether one is stated, or matters."""
    asks = [each for each in record.notices if each.code == "unstated-detuning"]
    if not asks:
        return record
    rest = replace(record, notices=tuple(each for each in record.notices if each not in asks))
    if "detuning" in record.settings:
        return rest
    if kind.name == "ramsey" and record.drive is None:  # Only the fringe's own frequency is given.
        return rest.noting(*(replace(each, code="assumed-reading") for each in asks))
    return record


def problem_of(builder: Builder, options: Options) -> Problem:
    """With a notice of each option that left no mark on the problem."""
    problem = builder.problem()
    names = {*problem.priors, *problem.hyperparameters}
    for name in builder.stated:
        if name not in names:
            problem.notices.append(_unused(f'priors["{name}"]', "this fit has no such quantity"))
    if options.shape != "auto" and "stretch" in builder.stated:
        problem.notices.append(_unused("shape", 'priors["stretch"] replaces it'))
    elif options.shape != "auto" and not _has_envelope(problem):
        text = "shape (--shape) has no effect, since the record shows no decay."
        problem.notices.append(Notice("needless-option", text))
    if options.transition and not _names_upper_level(builder, names):
        text = f'transition (--transition) changes no result\'s name in this "{builder.name}" fit.'
        problem.notices += [Notice("needless-option", text)] * (builder.given.transition is None)
    return problem


def _has_envelope(problem: Problem) -> bool:
    return any(name.endswith("stretch") for name in problem.priors)


def _names_upper_level(builder: Builder, names: set[str]) -> bool:
    is_own = isinstance(builder, OwnAnalysis)
    return not is_own and (builder.drive is not None or any(k.endswith("_2") for k in names))


def _unused(option: str, cause: str) -> Notice:
    text = f"{option} has no effect, since {cause}. Check the protocol, or leave it out."
    return Notice("unused-option", text)
