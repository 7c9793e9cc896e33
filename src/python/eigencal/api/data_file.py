"""From a data file to the problem of each of its records, for one fit and for a batch."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from eigencal.api.stated import noting_clashes, problem_of, with_frequencies
from eigencal.core.checks import as_choice, as_count, as_number
from eigencal.core.errors import InputError
from eigencal.core.notices import Notice
from eigencal.core.record import Record
from eigencal.core.text import shorten
from eigencal.core.units.conversion import is_convertible, is_same_unit, parse_quantity
from eigencal.problem.problem import Problem
from eigencal.quantum.analyses.base import SHAPES, Builder, Options
from eigencal.quantum.analyses.table import Kind, as_kind

DATA_SUFFIXES = (".csv", ".tsv", ".dat", ".npy", ".npz", ".h5", ".hdf5", ".nc")
_READING = ("unit", "time_unit", "calibration_points", "columns", "qubit", "decimal", "shots")


@dataclass(frozen=True)
class DataOptions:
    """What the user states about data files. `reading` goes to the reader."""

    kind: Kind
    shape: str = "auto"
    transition: int | None = None
    drive: float | None = None  # In MHz.
    detuning: float | None = None  # An artificial one, in MHz.
    reading: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def checked(
        cls,
        protocol: Any,
        shape: str = "auto",
        transition: int | None = None,
        drive: str | float | None = None,
        detunings: str | float | None = None,
        **reading: Any,
    ) -> "DataOptions":
        """`drive`, `detunings` and `columns` may be text, as on the command line."""
        for name in reading:
            as_choice(name, "options", ("shape", "transition", "drive", "detunings", *_READING))
        if "columns" in reading:
            reading["columns"] = as_columns(reading["columns"])
        return cls(
            as_kind(protocol),
            as_choice(shape, "shape", SHAPES),
            None if transition is None else as_count(transition, "transition", 0, 1),
            _in_megahertz(drive, "drive", "--drive"),
            _in_megahertz(detunings, "detunings", "--artificial-detuning"),
            reading,
        )

    def record(self, file: Path) -> Record:
        from eigencal.io.reading import read_record

        return self._as_stated(read_record(file, **self._for_reader(file)))

    def records(self, file: Path) -> Mapping[str, Record | InputError]:
        """Of every qubit, or of the one that is asked for."""
        from eigencal.io.reading import read_records

        if "qubit" in self.reading:
            record = self.record(file)
            return {record.qubit: record}
        found = read_records(file, **self._for_reader(file))
        return {k: self._as_stated(v) if isinstance(v, Record) else v for k, v in found.items()}

    def transition_of(self, record: Record) -> int:
        return (record.transition or 0) if self.transition is None else self.transition

    def builder(self, record: Record) -> Builder:
        return self.kind.builder(noting_unit(self.kind, record), self._for_analysis(record))

    def problem(self, record: Record) -> Problem:
        return problem_of(self.builder(record), self._for_analysis(record))

    def _for_analysis(self, record: Record) -> Options:
        return Options(self.transition_of(record), self.drive, self.shape)

    def _as_stated(self, record: Record) -> Record:
        record = with_frequencies(record, self.detuning, self.drive)
        return noting_clashes(self.kind, record, self.transition, detuning=self.detuning)

    def _for_reader(self, file: Path) -> dict[str, Any]:
        if file.suffix.lower() == ".toml":
            raise InputError(f"{file}: a run file names its own protocols. Leave out --protocol.")
        swept = {"axis": self.kind.axis} if self.kind.axis else {"sweep": self.kind.sweep}
        return {**swept, "level": (self.transition or 0) + 1, **self.reading}


def _in_megahertz(value: Any, name: str, flag: str) -> float | None:
    if isinstance(value, str):
        return parse_quantity(value, "frequency", flag)
    return None if value is None else as_number(value, name, unit="MHz")


def as_columns(columns: Any) -> Any:
    """Names or positions, from a list or from text with commas."""
    if not isinstance(columns, str):
        return columns
    names = [each.strip() for each in columns.split(",")]
    return [int(name) if name.isdecimal() and len(name) < 10 else name for name in names]


def noting_unit(kind: Kind, record: Record) -> Record:
    """An analysis that names no unit for its sweep gets whichever the record has."""
    if not kind.own or kind.sweep or not (unit := record.x_unit):
        return record
    text = f'"{kind.name}" names no unit for its sweep, so its formula got x in {shorten(unit)}.'
    units = (kind.own.results or {}).values()
    if other := [k for k in units if is_convertible(k, unit) and not is_same_unit(k, unit)]:
        text += (
            f' Its results in "{other[0]}" may be out by that factor. Give it sweep="{other[0]}".'
        )
    return record.noting(Notice("doubtful-reading" if other else "assumed-reading", text))
