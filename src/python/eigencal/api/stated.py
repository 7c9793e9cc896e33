"""What a user states of a measurement, beside its record. It overrides what the file says."""

from dataclasses import replace

import numpy as np

from eigencal.core.notices import Notice
from eigencal.core.record import Record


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
