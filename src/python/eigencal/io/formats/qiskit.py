"""The ScatterTable of qiskit-experiments, saved as text. It holds each point several times."""

import re
from dataclasses import replace

import numpy as np

from eigencal.core.errors import InputError
from eigencal.core.text import name_numbers
from eigencal.io.formats.frequencies import unstated
from eigencal.io.tables.decoding import decode_text
from eigencal.io.tables.lines import Lines, join_quoted_breaks
from eigencal.io.tables.table import Table

# As measured, then averaged at each xval. The "fitted" rows are a curve, and never data.
_CATEGORIES = ("raw", "formatted")
# Their xval is the whole delay, in seconds.
_OF_DELAYS = {
    "T1Analysis": "t1",
    "T1KerneledAnalysis": "t1",
    "T2HahnAnalysis": "echo",
    "T2RamseyAnalysis": "ramsey",
    "RamseyXYAnalysis": "ramsey",
    "ZZRamseyAnalysis": "",
}
_ROLES = {"xval": "x", "yval": "signal", "yerr": "error"}
_LABELS = {"", "series_name", "category", "analysis"}  # The first is pandas' index.


def measured_rows(table: Table, data: bytes) -> Table:
    """Any other table stays as it is. Several series become a further sweep."""
    if not {"xval", "yval", "category"} <= {column.name.lower() for column in table.columns}:
        return table
    lines = Lines(join_quoted_breaks(decode_text(data, table.source))[0])
    words = [re.findall(r"\w+", lines[number - 1]) for number in table.rows.numbers.tolist()]
    for category in _CATEGORIES:
        if (kept := np.array([category in each for each in words], bool)).any():
            break
    else:
        raise InputError(f'{table.source}: has no rows of the category "raw" or "formatted".')
    if not kept.all():
        rows = name_numbers(table.rows.word, table.rows.numbers[~kept])
        table.note("left-out", f'left out {rows}, which are derived from the "{category}" rows.')
    analyses = ["".join(w for w in each if w.endswith("Analysis")) for each in words]
    table, analyses = table.take(kept), np.array(analyses)[kept]
    is_in_seconds = set(analyses) <= _OF_DELAYS.keys()
    columns = []
    for column in table.columns:
        name = column.name.lower()
        if name in _ROLES:
            column = replace(column, aliases=(_ROLES[name],))
        if name == "xval":
            # Delays of over a second have been converted since.
            unit = "s" if is_in_seconds and not (np.abs(column.numbers) > 1).any() else ""
            column = replace(column, unit=column.unit or unit, is_swept=True)
        if name == "series_id":
            series = np.char.add(analyses, np.nan_to_num(column.numbers, nan=1e9).astype(str))
            numbers = np.unique(series, return_inverse=True)[1].astype(float)
            columns.append(replace(column, numbers=numbers, faults={}, is_swept=True))
        elif name not in _LABELS:
            columns.append(column)
    if any("Ramsey" in each for each in analyses):
        notice = unstated("qiskit's table does not hold the experiment's osc_freq")
        table.notices.append(notice.of(table.source))
    protocol = _OF_DELAYS.get(analyses[0], "") if len(set(analyses)) == 1 else ""
    facts = replace(table.facts, calibration_points=0, protocol=protocol, stack="qiskit")
    return replace(table, columns=columns, facts=facts)
