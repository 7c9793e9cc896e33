"""Reads a data file of any format as one qubit's table. The content decides, not the name."""

import os
import re
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from eigencal.core.errors import InputError
from eigencal.io.containers.opening import container_of, read_tree
from eigencal.io.containers.tree import Group, as_text
from eigencal.io.formats import qiskit, qudi
from eigencal.io.formats.arrays import tabulate
from eigencal.io.formats.facts import Measurement, Setup, attribute, stated_facts
from eigencal.io.formats.frequencies import is_frequency_setting, stated_frequencies
from eigencal.io.formats.layouts import plain, pycqed, qibocal, qualibrate, quantify, tergite
from eigencal.io.formats.text import parse_table
from eigencal.io.formats.titles import with_protocol
from eigencal.io.tables.decoding import read_bytes
from eigencal.io.tables.qubits import choose_qubit, select_qubit
from eigencal.io.tables.table import Table

# A layout gives each qubit's variables by its name, or by "" if there is none, and gives nothing
# for a file that is not its own. Each is tried on what those before it leave. The path serves for
# what a stack keeps in the file's name or beside it.
LAYOUTS: tuple[Callable[[Group, Path], dict[str, Group]], ...] = (
    tergite.by_qubit,
    pycqed.by_qubit,
    quantify.by_qubit,
    qualibrate.by_qubit,
    qibocal.by_qubit,
    lambda file, _: plain.by_group(file),
    lambda file, _: plain.by_dimension(file),
    lambda file, _: plain.by_table(file),
)
_COMMENT = re.compile(r'^\W*#+ *([^:=\r\n]{1,40})[:=]([^\r\n"]{1,200})', re.M)
# With no colon, or in two cells above the table.
_NAME_AND_NUMBER = re.compile(
    r"^[#% ]{0,9}([a-z][a-z_ ()\[\]]{0,40}?)[ ,;\t]{1,9}([-+]?[0-9.][^\r\n]{0,40})", re.M | re.I
)


class DataFile:
    """A file that is opened once, however many of its qubits are read."""

    def __init__(
        self, path: str | os.PathLike[str], decimal: str | None, calibration_points: int
    ) -> None:
        data, self._source, self.decimal = read_bytes(path), str(path), decimal
        self._parse = partial(
            _text_table, data, self._source, calibration_points=calibration_points
        )
        kind = container_of(data)
        self._content: Group | Table
        self._content = read_tree(data, self._source, kind) if kind else self._parse(decimal)

    @cached_property
    def without_decimal(self) -> "DataFile":
        """As it is read if nobody states its decimal mark. A binary file has none."""
        other = copy(self)
        if isinstance(self._content, Table):
            other._content = self._parse(None)
        return other

    def table(self, qubit: str | int | None, columns: Sequence[str | int] | None) -> Table:
        """`columns` are those that the user names, which may settle the qubit."""
        if isinstance(qubit, bool) or not isinstance(qubit, str | int | None):
            raise InputError(f'qubit: expected a name or a number, such as "q0", got {qubit!r}.')
        name = None if qubit is None else str(qubit)
        if isinstance(self._content, Group):
            keys = columns if isinstance(columns, Sequence) else ()
            table = _binary_table(self._content, self._source, name, keys)
        else:
            table = replace(self._content, notices=list(self._content.notices))
            table = qudi.as_measured(table, columns is not None)
        table = select_qubit(table, name, columns is not None)
        is_channel = table.facts.stack in ("quantify", "pycqed") and table.qubit.isdigit()
        if is_channel and name and not name.isdigit():
            table.note(
                "doubtful-reading",
                f"numbers its channels, and does not say whose they are. Took {name} to be channel "
                f"{table.qubit}. Check that, and set qubit (--qubit) to the channel's bare number.",
            )
        return table


def _text_table(data: bytes, source: str, decimal: str | None, calibration_points: int) -> Table:
    data = qudi.with_headings(data, source)
    table = parse_table(data, source, decimal=decimal, calibration_points=calibration_points)
    table = qiskit.measured_rows(table, data)
    start = data[:8192].replace(b"\0", b"").decode("latin-1")
    comments = _COMMENT.findall(start) + _NAME_AND_NUMBER.findall(start)
    stated = [(key, value.strip(" \t,;")) for key, value in comments]
    return _with_facts(table, Setup.of(table.facts, stated_frequencies(stated)))


def _binary_table(file: Group, source: str, qubit: str | None, columns: Sequence[object]) -> Table:
    group, chosen, facts = file, "", [stated_facts(file)]
    attributes = _texts(file)
    for layout in LAYOUTS:
        if group.fault:
            raise InputError(group.fault)
        if names := list(qubits := layout(group, Path(source).absolute())):
            name = names[choose_qubit(names, qubit if any(names) and not chosen else None, source)]
            group, chosen = qubits[name], chosen or name
            facts.append(stated_facts(group))
            attributes |= _texts(group)
            if isinstance(group, Measurement):
                facts.append(group.facts)
    table = tabulate(group.variables, source, columns)
    if file.has_objects:
        table.note("left-out", "left out Python objects, which are never unpickled.")
    setup = Setup.of(stated_frequencies(attributes.items()), *facts)
    titled = with_protocol(_with_facts(replace(table, qubit=chosen), setup), attributes)
    # What a layout can tell from the data and the settings goes before any title.
    return replace(titled, facts=setup) if setup.protocol else titled


def _with_facts(table: Table, facts: Setup) -> Table:
    table.notices.extend(notice.of(table.source) for notice in facts.notices)
    return replace(table, facts=facts)


def _texts(group: Group) -> dict[str, str]:
    """NumPy's files have no attributes, and keep such things as arrays of one string."""
    strings = {key: as_text(each.values)[:200] for key, each in group.variables.items()}
    numbers = {
        str(key): str(np.ravel(value)[0])
        for key, value in group.attributes.items()
        if is_frequency_setting(str(key)) and np.size(value) == 1 and not as_text(value)
    }
    texts = strings | {str(key): attribute(group, key) for key in group.attributes} | numbers
    return {key: text for key, text in texts.items() if text}
