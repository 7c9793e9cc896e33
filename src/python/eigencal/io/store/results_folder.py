"""The folder that a command writes its results to."""

import itertools
import json
import mmap
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from eigencal.core.errors import InputError
from eigencal.core.notices import Notice
from eigencal.io.store.atomic import remove_drafts, replace_files, require_writable, writing
from eigencal.io.store.ledger import LEDGER, Ledger, Source, digest, digest_of
from eigencal.results.result import Result

REPORT, CHECKPOINT = "report.html", "checkpoint.npz"
_LOCK = ".eigencal.lock"
OUTPUTS = ("posterior.nc", "summary.json", REPORT)
_MARKS = {
    "posterior.nc": (b"inference_library", b"eigencal"),
    "summary.json": (b'"converged":', b'"parameters":', b'"ess_bulk":'),
    REPORT: (b"<footer>eigencal ",),
}


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Find out before sampling that the folder takes files, and keep other runs out of it.

    The lock is the system's, so it ends with the process, however that ends.
    """
    import filelock

    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        require_writable(folder)
    lock = filelock.FileLock(folder / _LOCK, timeout=0)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise InputError(
            f"{folder} is in use by another run. Wait for it, or choose another --out."
        ) from None
    except (OSError, NotImplementedError):
        pass  # Some network file systems have no locks.
    try:
        if lock.is_locked:
            for name in (*OUTPUTS, CHECKPOINT, LEDGER):
                remove_drafts(folder / name)
        yield
    finally:
        # While it is still ours. Windows refuses, and there the release removes it.
        with suppress(OSError):
            (folder / _LOCK).unlink()
        lock.release()


def result_files(fit: Result) -> dict[str, bytes]:
    from eigencal.io.store.saved_fit import to_netcdf

    summary = json.dumps(fit.summary, indent=2, allow_nan=False) + "\n"
    return {"posterior.nc": to_netcdf(fit), "summary.json": summary.encode()}


class Inputs:
    """The files that a command reads, under whatever name or link."""

    def __init__(self, sources: Iterable[Source]) -> None:
        self._paths = {_identity(k): k for each in sources for k in (each.path, *each.records)}
        self._paths.pop(None, None)

    def require_spared(self, folder: Path, names: Iterable[str]) -> None:
        for name in names:
            if path := self._paths.get(_identity(folder / name)):
                raise InputError(
                    f"{path} is an input, and the results would take its place as {name} in "
                    f"{folder}. Rename it, or choose another --out."
                )


def _identity(file: Path) -> object:
    with suppress(OSError, ValueError):
        status = file.stat()
        return (status.st_dev, status.st_ino) if status.st_ino else file.resolve()
    return None


@dataclass
class Destination:
    """A folder for results, in which any other file of their names is kept.

    With `sources`, a ledger tells their earlier results from another's. Without, the user has named
    this folder for this one fit, and any fit's results in it are replaced.
    """

    folder: Path
    sources: Sequence[Source] = ()
    qubit: str = ""
    notices: list[Notice] = field(default_factory=list)  # Of the files that were set aside.

    def write_fit(self, contents: Mapping[str, bytes]) -> None:
        """An earlier report goes, since it would be taken for this fit's."""
        self.write(contents, [REPORT] * (REPORT not in contents))

    def write(self, contents: Mapping[str, bytes], remove: Sequence[str] = ()) -> None:
        ledger = Ledger(self.folder, self.sources, self.qubit)

        def is_precious(name: str) -> bool:
            file = self.folder / name
            if not os.path.lexists(file) or (
                ledger.is_own(name) if self.sources else is_result(file, name)
            ):
                return False
            return name in remove or digest_of(file) != digest(contents[name])

        def make_way() -> None:
            self.set_aside([name for name in (*contents, *remove) if is_precious(name)])
            for name in remove:
                with writing(self.folder / name):
                    (self.folder / name).unlink(missing_ok=True)

        files = dict(contents)
        files |= {LEDGER: ledger.after(files, remove)} if self.sources else {}
        replace_files({self.folder / name: each for name, each in files.items()}, make_way)

    def set_aside(self, names: Sequence[str]) -> None:
        """Under one new number, since they may belong together."""
        if not names:
            return
        files = [self.folder / name for name in names]
        for number in itertools.count(1):
            kept = [each.with_stem(f"{each.stem}.kept-{number}") for each in files]
            if not any(map(os.path.lexists, kept)):
                break
        for old, new in zip(files, kept, strict=True):
            with writing(old):
                old.rename(new)
        text = (
            f"{self.folder} already held {', '.join(names)}, which this run cannot vouch for as "
            f"its own earlier output. Kept as {', '.join(each.name for each in kept)}."
        )
        self.notices.append(Notice("kept-file", text))


def is_result(file: Path, name: str) -> bool:
    """Whether it holds the output of a fit that has this name, from any release."""
    if name not in _MARKS or not file.is_file():
        return False
    with (
        suppress(OSError, ValueError),
        file.open("rb") as opened,
        mmap.mmap(opened.fileno(), 0, access=mmap.ACCESS_READ) as content,
    ):
        return all(content.find(mark) >= 0 for mark in _MARKS[name])
    return False
