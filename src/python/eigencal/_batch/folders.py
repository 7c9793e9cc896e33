"""Which folder holds each run file's results, and whether they are there already."""

import json
import os
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from eigencal._batch.table import TABLE
from eigencal.core.errors import InputError
from eigencal.inference.problem import Problem
from eigencal.inference.samplers.settings import Sampler
from eigencal.io.store.codec import fingerprint
from eigencal.io.store.results_folder import REPORT
from eigencal.io.store.saved_fit import load


def by_folder_name(paths: Iterable[Any]) -> dict[str, Path]:
    """A file that is listed twice counts once."""
    taken: dict[str, Path] = {}
    for each in paths:
        if not isinstance(each, str | os.PathLike):
            raise InputError(f"paths: expected the paths of run files, got {each!r}.")
        path = Path(each)
        # Many file systems tell neither the letter cases nor the forms of an accent apart.
        first = taken.setdefault(unicodedata.normalize("NFD", _folder_name(path)).casefold(), path)
        if first.absolute() != path.absolute():
            raise InputError(
                f'{first} and {path} would share the folder "{_folder_name(first)}". Rename one, '
                "or fit them in separate batches with different folders."
            )
    if not taken:
        raise InputError("There is no run file to fit.")
    return {_folder_name(path): path for path in taken.values()}


def _folder_name(path: Path) -> str:
    """Names with a leading dot include "..", the lock and the drafts of files."""
    reserved = not path.stem or path.stem.startswith(".") or path.stem.casefold() == TABLE
    return "_" * reserved + path.stem


def finished_summary(
    folder: Path, problem: Problem, sampler: Sampler, seed: int, report: bool
) -> dict[str, Any] | None:
    """If the folder holds every output of this very fit, whole."""
    try:
        summary = json.loads((folder / "summary.json").read_bytes())
        if report and not (folder / REPORT).read_bytes().endswith(b"</html>\n"):
            return None
        saved = load(folder / "posterior.nc")
        found = _identity(saved.problem, saved.sampler, saved.summary["sampler"]["seed"])
    except (OSError, ValueError, RecursionError):
        return None
    same = found == _identity(problem, sampler, seed) and summary == saved.summary
    return summary if same else None


def _identity(problem: Problem, sampler: Sampler, seed: int) -> tuple[Any, ...]:
    """The title and the notices change no draw, but they are in the outputs."""
    # A notice may begin with a record's path, which depends on where the batch is started.
    texts = [re.split(r"[/\\]", each.text)[-1] for each in problem.notices]
    return fingerprint(problem, sampler), seed, problem.title, texts
