"""A table of named columns: what every data file is read into, before its columns get a meaning."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eigencal.core.checks import Array
from eigencal.core.errors import InputError
from eigencal.core.notices import Notice
from eigencal.core.record import Claim
from eigencal.core.text import shorten

EVERY_ROW = 0  # Rows are numbered from 1.


class Rows(NamedTuple):
    """Where a table's rows stand in their file."""

    source: str  # The file, as messages name it.
    word: str  # "line", or "row" in a binary file.
    numbers: NDArray[np.int64]  # As messages give them.
    places: NDArray[np.int64]  # Among the file's rows of data, from 1.

    def take(self, kept: Any) -> "Rows":
        return self._replace(numbers=self.numbers[kept], places=self.places[kept])


@dataclass(frozen=True, eq=False)
class Column:
    rows: Rows
    position: int  # From 1.
    heading: str  # As written; empty with no header.
    name: str  # The heading without its unit.
    unit: str  # As written; empty if none is given.
    numbers: NDArray[Any]  # Doubles, perhaps complex. NaN where a cell is missing or is text.
    is_blank: bool  # Whether every cell is empty or NA. A written NaN is neither.
    # Why cells are not numbers, by their row's number. It matters only if they are used.
    faults: dict[int, str] = field(default_factory=dict)
    aliases: tuple[str, ...] = ()  # Other names, as from a file's attributes.
    cells: list[str] | None = None  # Kept only for a column that names qubits or settings.
    is_swept: bool = False  # Whether the file itself marks it as a sweep.

    @property
    def values(self) -> NDArray[Any]:
        if self.faults:
            raise InputError(next(iter(self.faults.values())))
        return self.numbers

    @property
    def real_values(self) -> Array:
        if self.values.dtype.kind == "c":
            raise InputError(
                f"{self.place}: expected real numbers, got complex ones. "
                "Set columns (--columns) to choose others."
            )
        return self.values

    @property
    def label(self) -> str:
        return f"column {shorten(self.heading) if self.heading else self.position}"

    @property
    def place(self) -> str:
        return f"{self.rows.source}, {self.label}"

    @property
    def names(self) -> tuple[str, ...]:
        return self.name, *self.aliases

    @property
    def has_numbers(self) -> bool:
        return not np.isnan(self.numbers).all()

    def is_named(self, *tests: Callable[[str], bool]) -> bool:
        return any(test(name) for test in tests for name in self.names)

    def refuse(self, is_bad: NDArray[np.bool_], advice: str) -> None:
        if is_bad.any():
            row, others = int(is_bad.argmax()), int(is_bad.sum()) - 1
            value = f"{self.values[row]:.10g}".replace("inf", "infinity")
            more = f" (and {others:,} more like it)" if others else ""
            place = f"{self.rows.source}, {self.rows.word} {self.rows.numbers[row]}, {self.label}"
            raise InputError(f"{place}: got {value}{more}; {advice}")

    def take(self, kept: Any) -> "Column":
        rows = self.rows.take(kept)
        is_kept = np.isin(list(self.faults), rows.numbers if self.faults else [])
        pairs = zip(self.faults.items(), is_kept, strict=True)
        faults = {row: fault for (row, fault), stays in pairs if stays or row == EVERY_ROW}
        cells = self.cells and np.array(self.cells, object)[kept].tolist()
        return replace(self, rows=rows, numbers=self.numbers[kept], faults=faults, cells=cells)


@dataclass(frozen=True)
class Facts:
    """What a file says of its measurement, beside the values."""

    measured_at: str = ""
    transition: int | None = None
    shots: int | None = None
    calibration_points: int | None = None  # How many its layout usually has. With 0, never any.
    notices: tuple[Notice, ...] = ()
    protocol: str = ""
    stack: str = ""  # The program that wrote it, if its layout tells.
    title: str = ""  # What that program calls the measurement, where no usual attribute has it.
    claims: tuple[Claim, ...] = ()

    def updated(self, other: "Facts") -> "Facts":
        stated = {key: each for key, each in vars(other).items() if each not in (None, "", ())}
        return replace(self, **stated)


@dataclass(frozen=True, eq=False)
class Table:
    rows: Rows
    columns: list[Column]
    notices: list[Notice] = field(default_factory=list)
    maps: tuple[str, ...] = ()  # Describes the arrays with too many dimensions to be columns.
    qubit: str = ""  # Whose values these are, if the file says.
    facts: Facts = field(default_factory=Facts)

    def __len__(self) -> int:
        return len(self.rows.numbers)

    @property
    def source(self) -> str:
        return self.rows.source

    def note(self, code: str, text: str) -> None:
        self.notices.append(Notice(code, f"{self.source}: {text}"))

    def take(self, kept: Any) -> "Table":
        """Some rows, by a mask, a slice or indices. The notices stay one list."""
        return replace(
            self, rows=self.rows.take(kept), columns=[c.take(kept) for c in self.columns]
        )


def describe(columns: Sequence[Column]) -> str:
    listed = [
        (shorten(c.heading) if c.heading else str(c.position))
        + (f" ({shorten(c.aliases[0])})" if c.aliases and c.aliases[0] not in c.heading else "")
        for c in columns[:12]
    ]
    return ", ".join(listed) + (", ..." if len(columns) > 12 else "")


def two_dimensional(source: str, evidence: str, alternative: str = "") -> InputError:
    return InputError(
        f"{source}: holds a sweep in two or more dimensions: {evidence}. Save the one trace to "
        f"fit as a file of its own{alternative}."
    )
