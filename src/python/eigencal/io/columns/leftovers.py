"""Names the columns that may hold a measurement, and that were not read."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from eigencal.core.checks import Array
from eigencal.io.columns.clocks import is_varied_time
from eigencal.io.columns.counts import column_level
from eigencal.io.columns.signal import counts_rows, error_columns
from eigencal.io.tables import roles
from eigencal.io.tables.table import Column, Table, describe

# What a program or a person adds to a heading that is taken: "p1.1", "p1_b", "p1 run 2".
_AGAIN = re.compile(r"((run|rep|repeat|scan|trace|set|copy|second|again) ?)?([0-9]+|[a-z])?")
_NO_SIGNAL = (roles.is_bookkeeping, roles.is_index, roles.is_shots, roles.is_second_sweep)


def note_leftovers(
    table: Table, used: Sequence[Column], signals: Sequence[Column], settings: Mapping[str, Array]
) -> None:
    """A second signal under the first one's name is another record, and so it warns."""
    taken, errors = {column.position for column in used}, error_columns(table.columns)
    known = [*(column.numbers for column in used), *settings.values()]
    others = [
        column
        for column in table.columns
        if not (column.position in taken or column.is_swept or column in errors)
        and len(np.unique(column.numbers[~np.isnan(column.numbers)])) > 1
        and not any(np.array_equal(column.numbers, each, True) for each in known)
    ]
    twins = [column for column in others if any(_is_twin(column, each) for each in signals)]
    advice = "To fit another, set columns (--columns)."
    if twins:
        text = f"fitted {describe(signals)}, and left out a second signal: {describe(twins)}."
        table.note("several-sweeps", f"{text} {advice}")
    has_levels = all(column_level(column) is not None for column in signals)
    rest = [
        column
        for column in others
        if not (column in twins or column.is_named(*_NO_SIGNAL) or counts_rows(column))
        and not (is_varied_time(column) or (has_levels and column_level(column) is not None))
    ]
    if rest and not table.facts.stack:  # A known layout has said which of its arrays is the signal.
        text = f"took {describe(signals)} to be the signal, and left out {describe(rest)}."
        table.note("left-out", f"{text} {advice}")


def _is_twin(column: Column, other: Column) -> bool:
    short, long = sorted((_words(column), _words(other)), key=len)
    rest = " ".join(long[len(short) :])
    return bool(short) and long[: len(short)] == short and _AGAIN.fullmatch(rest) is not None


def _words(column: Column) -> list[str]:
    return re.findall(r"[^\W\d_]+|[0-9]+", column.name.casefold())
