"""Runs a batch. Only this process reads and writes files."""

import json
import pickle
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from eigencal._batch import outcome
from eigencal._batch.folders import finished_summary
from eigencal._batch.outcome import Outcome
from eigencal._batch.table import TABLE, as_csv
from eigencal._batch.task import fit_to_files
from eigencal._version import __version__
from eigencal.core.terminal import Report
from eigencal.io.runfile.reader import read_run_file
from eigencal.io.store.atomic import remove_drafts, replace_files
from eigencal.io.store.results_folder import claimed, write_files

_SECONDS_BETWEEN_LOOKS = 0.2  # Not every platform lets Ctrl-C end a wait.


@dataclass
class Batch:
    """`at_once` bounds the fits that are submitted and not yet written, and so the memory."""

    out: Path
    seed: int
    report: bool
    executor: Executor
    at_once: int
    in_flight: dict[Future[Any], Outcome] = field(default_factory=dict)

    def run(self, paths: dict[str, Path], progress: Report) -> list[Outcome]:
        devices = [outcome.unfinished(name, path) for name, path in paths.items()]
        with claimed(self.out):
            remove_drafts(self.out / TABLE)
            try:
                for started, device in enumerate(devices, 1):
                    with _failing_alone(device):
                        self._start(device)
                    self._collect(0)
                    room = self.at_once if started < len(devices) else 1
                    while True:
                        progress("Fitting", started - len(self.in_flight), len(devices))
                        if len(self.in_flight) < room:
                            break
                        self._collect(_SECONDS_BETWEEN_LOOKS)
            finally:
                for future in self.in_flight:
                    future.cancel()
                replace_files({self.out / TABLE: as_csv(devices)})
        return devices

    def _start(self, device: Outcome) -> None:
        problem, sampler = read_run_file(device["run_file"])
        folder = self.out / device["name"]
        with claimed(folder):
            done = finished_summary(folder, problem, sampler, self.seed, self.report)
        if done:
            device.update(outcome.fitted(done), skipped=True)
        else:
            task = pickle.dumps((problem, sampler, self.seed))
            future = self.executor.submit(fit_to_files, __version__, task, self.report)
            self.in_flight[future] = device

    def _collect(self, seconds: float) -> None:
        wait(self.in_flight, seconds, FIRST_COMPLETED)
        # Not what `wait` returns, which leaves out futures that were cancelled in a queue.
        for future in [each for each in self.in_flight if each.done()]:
            device = self.in_flight.pop(future)
            with _failing_alone(device):
                files, notices = future.result()
                with claimed(folder := self.out / device["name"]):
                    write_files(files, folder)
                device.update(outcome.fitted(json.loads(files["summary.json"]), notices))


@contextmanager
def _failing_alone(device: Outcome) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        device.update(outcome.failed(error))
