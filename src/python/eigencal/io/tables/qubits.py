"""Picks one qubit's values from a file that holds several."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eigencal.core.errors import InputError
from eigencal.core.text import shorten
from eigencal.io.tables.names import plain
from eigencal.io.tables.roles import is_quadrature, is_qubit
from eigencal.io.tables.table import Column, Table

_TAG = re.compile(r"(?<![^\W_])(?:qubit[ _]?|qb|q)[a-z]?\d+(?![^\W_])", re.I)
_CHANNEL = re.compile(r"(.+?)[ _]*(?:ch(?:annel)?[ _]*)?(\d+)", re.I)


class SeveralQubitsError(InputError):
    """A file holds several qubits, and none was asked for."""

    names: Sequence[str] = ()


def choose_qubit(names: list[str], qubit: str | None, source: str) -> int:
    """The index of the name that `qubit` asks for. "q1", "qubit 1" and "1" are the same."""
    if qubit is None and len(names) == 1:
        return 0
    listed = ", ".join(map(shorten, names[:24])) + (", ..." if len(names) > 24 else "")
    if qubit is None:
        error = SeveralQubitsError(
            f"{source}: holds several qubits: {listed}. Set qubit (--qubit) to one."
        )
        error.names = names
        raise error
    found = [index for index, name in enumerate(names) if name == qubit]
    found = found or [i for i, name in enumerate(names) if _identity(name) == _identity(qubit)]
    if len(found) != 1:
        raise InputError(
            f"{source}: qubit (--qubit) asks for {qubit!r}, but the file holds {listed}."
        )
    return found[0]


def select_qubit(table: Table, qubit: str | None, has_columns: bool) -> Table:
    """Qubits may be told apart by a column that names them, or by the names of the columns."""
    for column in table.columns:
        if column.is_named(is_qubit) and (column.cells or not column.faults):
            return _select_rows(table, column, qubit)
    tags = [_split_tag(column, qubit) for column in table.columns]
    names = list({_identity(tag): tag for tag, _ in tags if tag}.values())
    if table.qubit and len(names) < 2:
        qubit = None
    if not names and qubit is not None:
        raise InputError(
            f"{table.source}: qubit (--qubit) asks for {qubit!r}, but no column names a qubit. "
            "Leave it out, and set columns (--columns) if there are several."
        )
    if not names or (qubit is None and has_columns):
        return replace(table, columns=[column for _, column in tags])
    chosen = names[choose_qubit(names, qubit, table.source)]
    columns = [column for tag, column in tags if _identity(tag) in ("", _identity(chosen))]
    return replace(table, columns=columns, qubit=table.qubit or chosen)


def qubits_named(text: str) -> list[str]:
    return list(dict.fromkeys(_TAG.findall(text)))


def _identity(name: str) -> str:
    name = re.sub(r"(?<=\d)[\W_]+(?=\d)", "and", name)  # The pair "1-2" is not qubit 12.
    return re.sub(r"^(qubit|qb|q)(?=[a-z]?\d)", "", plain(name))


def _split_tag(column: Column, qubit: str | None) -> tuple[str, Column]:
    """The qubit that a column names, if any, and the column under the rest of its name."""
    for name in column.names:
        tag = _TAG.search(name)
        if tag is None and qubit and not qubit.isdigit():
            tag = re.search(rf"(?<![^\W_]){re.escape(qubit)}(?![^\W_])", name, re.I)
        channel = _CHANNEL.fullmatch(name)
        if channel and is_quadrature(channel[1]) and (not tag or tag[0] == name):
            # Alone, "Q1" is a quadrature beside "I1", or else all that is said of a qubit.
            label, rest = name if tag and name.islower() else channel[2], channel[1]
        elif tag:
            label, rest = tag[0], (name[: tag.start()] + name[tag.end() :]).strip(" _.:-/")
        else:
            continue
        return label, replace(column, aliases=(*column.aliases, rest))
    return "", column


def _select_rows(table: Table, labels: Column, qubit: str | None) -> Table:
    cells = labels.cells or [f"{value:g}" for value in labels.values]
    names = list(dict.fromkeys(cells))
    # An aborted sweep leaves rows with neither a name nor values.
    is_unnamed = np.isin(cells, ["", "nan"])
    if any(
        c.has_numbers and np.isnan(c.numbers[is_unnamed]).all()
        for c in table.columns
        if c is not labels
    ):
        names = [name for name in names if name not in ("", "nan")] or names
    if table.qubit and len(names) == 1:  # The file's layout has settled it.
        qubit = None
    chosen = names[choose_qubit(names, qubit, table.source)]
    table = replace(
        table, columns=[c for c in table.columns if c is not labels], qubit=table.qubit or chosen
    )
    return table.take(np.array([cell == chosen for cell in cells]))
