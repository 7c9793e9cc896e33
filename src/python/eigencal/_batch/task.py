"""What a worker does: a problem in, the contents of its files out. It touches no disk."""

import inspect
import pickle
import threading
from collections.abc import Callable
from contextlib import suppress
from enum import IntEnum
from typing import Any, NamedTuple

from eigencal._batch.code import is_own
from eigencal._version import __version__
from eigencal.api.fit import result_of
from eigencal.api.running import fit_problem
from eigencal.core.errors import InputError
from eigencal.core.notices import Notice
from eigencal.io.store.results_folder import REPORT, result_files
from eigencal.problem.problem import Problem
from eigencal.report.brief import brief_page
from eigencal.results.result import Result
from eigencal.sampling.settings import Sampler

_DRAWING = threading.Lock()  # Matplotlib shares fonts and parsers between threads.


class Page(IntEnum):
    """A fit's report.html. The full one costs far more than the fit of one record."""

    NONE = 0
    BRIEF = 1
    FULL = 2


class Task(NamedTuple):
    problem: Problem | Callable[[], Problem]
    sampler: Sampler
    seed: int
    page: Page
    qubit: str = ""
    functions: tuple[Any, ...] = ()  # The user's own, among all that the problem holds.


def pickled(task: Task) -> bytes:
    """With the code of the user's modules, since a worker may lack them or hold an older copy."""
    import cloudpickle

    modules = {inspect.getmodule(getattr(each, "func", each)) for each in task.functions}
    registered = cloudpickle.list_registry_pickle_by_value()
    own = [each for each in modules if each and is_own(each) and each.__name__ not in registered]
    try:
        for module in own:
            cloudpickle.register_pickle_by_value(module)
        with suppress(Exception):  # They may hold what cannot be sent, such as a C library.
            return cloudpickle.dumps(task)
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)
    return cloudpickle.dumps(task)


def fit_to_files(version: str, sent: bytes) -> tuple[dict[str, bytes], list[Notice]]:
    """Returns the files by name, and a notice of any that is missing.

    The task comes pickled, so that a scheduler only passes it on.
    """
    if version != __version__:
        raise InputError(
            f"The worker has eigencal {__version__}, not {version}. Install one version on all."
        )
    task = pickle.loads(sent)
    fit = result_of(fit_problem(task.problem, task.sampler, task.seed, 1, False), "fit")
    files = result_files(fit)
    if not task.page:
        return files, []
    try:
        return {REPORT: _page(fit, task).encode(), **files}, []
    except Exception as error:  # The fit stands without its report.
        return files, [Notice("no-report", f"{REPORT} is not written. {error}")]


def _page(fit: Result, task: Task) -> str:
    if task.page == Page.BRIEF:
        return brief_page(fit, task.qubit)
    from eigencal.report.page import page

    with _DRAWING:
        return page(fit)
