"""What a worker does: a problem in, the contents of its files out. It touches no disk."""

import pickle
import threading

from eigencal._fit import result_of
from eigencal._running import fit_problem
from eigencal._version import __version__
from eigencal.core.errors import InputError
from eigencal.core.notices import Notice
from eigencal.io.store.results_folder import REPORT, result_files

_DRAWING = threading.Lock()  # Matplotlib shares fonts and parsers between threads.


def fit_to_files(
    version: str, pickled: bytes, report: bool
) -> tuple[dict[str, bytes], list[Notice]]:
    """Returns the files by name, and a notice of any that is missing.

    The problem, the sampler and the seed come pickled, so that a scheduler only passes them on.
    """
    if version != __version__:
        raise InputError(
            f"The worker has eigencal {__version__}, not {version}. Install one version on all."
        )
    problem, sampler, seed = pickle.loads(pickled)
    fit = result_of(fit_problem(problem, sampler, seed, threads=1, progress=False), "fit")
    files = result_files(fit)
    if not report:
        return files, []
    try:
        from eigencal.report.page import page

        with _DRAWING:
            return {REPORT: page(fit).encode(), **files}, []
    except Exception as error:  # The fit stands without its report.
        return files, [Notice("no-report", f"{REPORT} is not written. {error}")]
