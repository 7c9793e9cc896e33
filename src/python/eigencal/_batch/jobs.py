"""The fits that a file asks for, and whether a folder holds the results of one already."""

import json
import re
import uuid
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, is_dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from eigencal._batch import outcome
from eigencal._batch.code import described
from eigencal._batch.folders import of_qubits
from eigencal._batch.outcome import Outcome
from eigencal._batch.task import Page, Task
from eigencal._version import __version__
from eigencal.api.data_file import DataOptions
from eigencal.core.errors import InputError, exits_as_errors
from eigencal.core.notices import Notice
from eigencal.core.record import Record
from eigencal.io.runfile.reader import read_run_file
from eigencal.io.store.codec import fingerprint
from eigencal.io.store.ledger import digest
from eigencal.io.store.results_folder import REPORT
from eigencal.io.store.saved_fit import load
from eigencal.problem.problem import Problem
from eigencal.sampling.settings import FOR_ONE_RECORD, Sampler

_RECEIPT = ".batch.json"


@dataclass
class Job:
    """One fit, and its row. This kind is known again by the problem in its saved fit."""

    row: Outcome
    task: Task

    def finished_summary(self, folder: Path) -> dict[str, Any] | None:
        """If the folder holds every output of this very fit, whole."""
        try:
            summary = json.loads((folder / "summary.json").read_bytes())
            return summary if self._is_in(folder, summary) else None
        except (OSError, ValueError, LookupError, TypeError, RecursionError):
            return None

    def to_write(self, files: dict[str, bytes]) -> dict[str, bytes]:
        return files

    def _is_in(self, folder: Path, summary: Any) -> bool:
        task = self.task
        if task.page and not (folder / REPORT).read_bytes().endswith(b"</html>\n"):
            return False
        saved = load(folder / "posterior.nc")
        found = _identity(saved.problem, saved.sampler, saved.summary["sampler"]["seed"])
        return (
            found == _identity(task.problem, task.sampler, task.seed) and summary == saved.summary
        )


@dataclass
class RecordJob(Job):
    """Building a record's problem is much of its fit, so a receipt tells what was fitted."""

    inputs: str

    def to_write(self, files: dict[str, bytes]) -> dict[str, bytes]:
        receipt = {
            "inputs": self.inputs,
            "page": self.task.page if REPORT in files else Page.NONE,
            "files": {name: digest(content) for name, content in files.items()},
        }
        return files | {_RECEIPT: json.dumps(receipt).encode()}

    def _is_in(self, folder: Path, summary: Any) -> bool:
        receipt = json.loads((folder / _RECEIPT).read_bytes())
        names = ["summary.json", "posterior.nc", *[REPORT] * bool(self.task.page)]
        return (
            receipt["inputs"] == self.inputs
            and receipt["page"] >= self.task.page
            and all(digest((folder / k).read_bytes()) == receipt["files"][k] for k in names)
        )


def of_run_file(row: Outcome, seed: int, page: Page) -> tuple[list[Outcome], list[Job]]:
    if (file := Path(row["run_file"])).is_dir():
        raise InputError(f"{file} holds no run file. Data files need --protocol.")
    return [row], [Job(row, Task(*read_run_file(file), seed, page))]


def of_data_file(
    file_row: Outcome, seed: int, page: Page, options: DataOptions
) -> tuple[list[Outcome], list[Job]]:
    """A row for each qubit, and a job for each that could be read."""
    if (file := Path(file_row["run_file"])).is_dir():
        raise InputError(f"{file} holds no data file. If its folders do, give {file / '*'}.")
    records = options.records(file)
    rows: list[Outcome] = []
    jobs: list[Job] = []
    code = [described(options.kind.own)] if options.kind.own else []
    for folder, qubit in of_qubits(list(records)).items():
        name = f"{file_row['name']}/{folder}" if qubit or len(records) > 1 else file_row["name"]
        rows.append(row := outcome.unfinished(name, file) | {"qubit": qubit})
        if not isinstance(record := records[qubit], Record):
            row.update(outcome.failed(record))
            continue
        row.update(measured_at=record.measured_at, transition=options.transition_of(record))
        task = Task(
            partial(options.problem, record),
            FOR_ONE_RECORD,
            seed,
            page,
            qubit,
            options.kind.functions,
        )
        # The options for reading count through the record that they gave.
        stated = [options.kind.name, options.shape, options.transition, options.drive]
        inputs = [__version__, seed, FOR_ONE_RECORD, stated, record, _behaviour(options, record)]
        inputs += code
        jobs.append(RecordJob(row, task, digest(json.dumps(inputs, default=_plain).encode())))
    return rows, jobs


def _behaviour(options: DataOptions, record: Record) -> Any:
    """Of a user's analysis, which may read more than its code. The version stands for our own."""
    if not options.kind.functions:
        return None
    try:
        with exits_as_errors():
            return options.builder(record).behaviour()
    except Exception:  # The fit will report it.
        return uuid.uuid4().hex


def _plain(value: Any) -> Any:
    if isinstance(value, Notice):
        return _texts([value])
    if is_dataclass(value):
        return [getattr(value, each.name) for each in fields(value)]
    if isinstance(value, Mapping):
        return dict(value)
    array = np.asarray(value)
    return [array.shape, array.dtype.str, digest(array.tobytes())]


def _identity(problem: Problem | Any, sampler: Sampler, seed: int) -> tuple[Any, ...]:
    """The title and the notices change no draw, but they are in the outputs."""
    return fingerprint(problem, sampler), seed, problem.title, _texts(problem.notices)


def _texts(notices: Iterable[Notice]) -> list[str]:
    """A notice may begin with a record's path, which depends on where the batch is started."""
    return [re.split(r"[/\\]", each.text)[-1] for each in notices]
