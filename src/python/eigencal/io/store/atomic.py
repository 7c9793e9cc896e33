"""Replaces files so that a failure at any moment leaves each of them whole."""

import glob
import os
import secrets
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from eigencal.core.errors import InputError


@contextmanager
def writing(place: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write to {place}: {error.strerror or error}.") from None


def require_writable(folder: Path) -> None:
    with writing(folder), tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
        probe.write(b"\0")


def remove_drafts(path: Path) -> None:
    """Those that a killed process left of this file."""
    for draft in path.parent.glob(f".{glob.escape(path.name)}.{'[0-9a-f]' * 8}.tmp"):
        with suppress(OSError):
            draft.unlink()


def replace_files(
    contents: Mapping[Path, bytes], make_way: Callable[[], None] = lambda: None
) -> None:
    """No file is replaced, and `make_way` is not called, until all the new ones are on the disk."""
    drafts = {path: path.with_name(f".{path.name}.{secrets.token_hex(4)}.tmp") for path in contents}
    try:
        for path, draft in drafts.items():
            if path.is_dir():
                raise InputError(f"Cannot write to {path}: it is a folder.")
            with writing(path), draft.open("xb") as file:
                file.write(contents[path])
                file.flush()
                os.fsync(file.fileno())
        make_way()
        for path, draft in drafts.items():
            with writing(path):
                _replace(path, draft)
    finally:
        for draft in drafts.values():
            if os.path.lexists(draft):
                draft.unlink()


def _replace(path: Path, draft: Path) -> None:
    """Windows replaces no file that is open, and virus scanners open new ones for a moment."""
    for pause in (0.01, 0.1, 0.4, 1.0):
        with suppress(PermissionError):
            draft.replace(path)
            return
        time.sleep(pause)
    raise InputError(f"Cannot write to {path}: it is protected, or open in another program.")
