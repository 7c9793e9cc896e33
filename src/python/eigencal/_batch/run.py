"""Runs a batch. Only this process reads and writes files."""

import json
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from eigencal._batch import folders, outcome
from eigencal._batch.jobs import Job
from eigencal._batch.outcome import Outcome
from eigencal._batch.table import TABLE, as_csv
from eigencal._batch.task import fit_to_files, pickled
from eigencal._batch.workers import Workers, is_death
from eigencal._version import __version__
from eigencal.core.errors import exits_as_errors
from eigencal.core.terminal import Report
from eigencal.io.runfile.reader import records_named_in
from eigencal.io.store.atomic import remove_drafts
from eigencal.io.store.ledger import Source
from eigencal.io.store.results_folder import OUTPUTS, REPORT, Destination, Inputs, claimed
from eigencal.report.chip import ChipFit, chip_page

_SECONDS_BETWEEN_LOOKS = 0.2  # Not every platform lets Ctrl-C end a wait.
_DIED_ALONE = (
    "Its worker died, and again when the fit ran alone. Memory may have run out, or a library "
    "crashed."
)


@dataclass
class Batch:
    """`at_once` bounds the fits that are submitted and not yet written, and so the memory."""

    out: Path
    read: Callable[[Outcome], tuple[list[Outcome], list[Job]]]
    workers: Workers
    at_once: int
    progress: Report
    protocol: str | None  # Of data files, which get a page for the chip.
    in_flight: dict[Future[Any], Job] = field(default_factory=dict)
    suspects: list[Job] = field(default_factory=list)  # In flight when a worker died.
    sources: dict[str, Source] = field(default_factory=dict)  # By their folders.
    inputs: Inputs = field(init=False)
    started: int = 0
    expected: int = 0

    def run(self, paths: dict[str, Path]) -> list[Outcome]:
        are_runs = self.protocol is None
        named = {k: Source(v, records_named_in(v) if are_runs else ()) for k, v in paths.items()}
        overview = Destination(self.out, list(named.values()))
        self.inputs = Inputs(named.values())
        self.inputs.require_spared(self.out, [TABLE] if are_runs else [TABLE, REPORT])
        with claimed(self.out):
            self.sources = folders.clear_of_others(named, self.out)
            by_file = [[outcome.unfinished(name, k.path)] for name, k in self.sources.items()]
            remove_drafts(self.out / TABLE)
            try:
                for number, rows in enumerate(by_file, 1):
                    jobs: list[Job] = []
                    with _failing_alone(rows[0]):
                        rows[:], jobs = self.read(rows[0])
                    # The files that are still unread are taken to be like the others.
                    self.expected = (self.started + len(jobs)) * len(by_file) // number
                    for job in jobs:
                        self._wait_for_fewer_than(self.at_once)
                        self._start(job)
                self._wait_for_fewer_than(1)
            finally:
                self.workers.close(list(self.in_flight))
                every_row = [row for rows in by_file for row in rows]
                self._write_overview(every_row, overview)
        return every_row

    def _start(self, job: Job) -> None:
        self.started += 1
        with _failing_alone(job.row):
            with claimed(folder := self.out / job.row["name"]):
                done = job.finished_summary(folder)
            if done:
                job.row.update(outcome.fitted(done), skipped=True)
            else:
                self.inputs.require_spared(folder, OUTPUTS)
                self._submit(job)

    def _submit(self, job: Job) -> None:
        future = self.workers.submit(fit_to_files, __version__, pickled(job.task))
        self.in_flight[future] = job

    def _wait_for_fewer_than(self, most: int) -> None:
        """Each suspect runs with nothing beside it, so that a second death is its own."""
        self._collect(0)
        while self.suspects or len(self.in_flight) >= most:
            if self.in_flight:
                self._collect(_SECONDS_BETWEEN_LOOKS)
                continue
            with _failing_alone((job := self.suspects.pop(0)).row):
                self._submit(job)
            while self.in_flight:
                self._collect(_SECONDS_BETWEEN_LOOKS, alone=True)

    def _collect(self, seconds: float, alone: bool = False) -> None:
        wait(self.in_flight, seconds, FIRST_COMPLETED)
        # Not what `wait` returns, which leaves out futures that were cancelled in a queue.
        for future in [each for each in self.in_flight if each.done()]:
            job = self.in_flight.pop(future)
            with _failing_alone(job.row):
                if not is_death(future.exception()):
                    self._keep(job, *future.result())
                elif alone:
                    raise ChildProcessError(_DIED_ALONE)
                else:
                    self.suspects.append(job)
        waiting = len(self.in_flight) + len(self.suspects)
        self.progress("Fitting", self.started - waiting, self.expected)

    def _keep(self, job: Job, files: dict[str, bytes], notices: list[Any]) -> None:
        name = job.row["name"]
        source = self.sources[name.partition("/")[0]]
        destination = Destination(self.out / name, [source], job.task.qubit)
        with claimed(destination.folder):
            destination.write_fit(job.to_write(files))
        summary = json.loads(files["summary.json"])
        job.row.update(outcome.fitted(summary, notices + destination.notices))

    def _write_overview(self, rows: list[Outcome], overview: Destination) -> None:
        files = {TABLE: as_csv(rows)}
        try:
            if self.protocol is not None:
                fits = [self._on_the_chip(row) for row in rows]
                files[REPORT] = chip_page(fits, self.protocol).encode()
        finally:  # The table stands without the page.
            overview.write(files)
        rows[0].update(outcome.with_notices(rows[0], overview.notices))

    def _on_the_chip(self, row: Outcome) -> ChipFit:
        # What an earlier fit left in the folder is not this row's.
        names = (REPORT, "summary.json") if row["status"] in outcome.WITH_RESULTS else ()
        links = [f"{row['name']}/{k}" for k in names if (self.out / row["name"] / k).is_file()]
        stopped = "The batch was stopped before this fit." * (row["status"] == outcome.UNFINISHED)
        return ChipFit(
            file=row["run_file"],
            qubit=row["qubit"],
            transition=row["transition"],
            time=outcome.time_of(row),
            verdict=row["verdict"],
            parameters=row["parameters"],
            notices=row["notices"],
            error=row["error"] or stopped,
            link=links[0] if links else "",
        )


@contextmanager
def _failing_alone(row: Outcome) -> Iterator[None]:
    try:
        with exits_as_errors():
            yield
    except Exception as error:
        row.update(outcome.failed(error))
