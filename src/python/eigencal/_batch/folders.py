"""Which files a batch fits, and which folder holds the results of each."""

import hashlib
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from eigencal._batch.table import TABLE
from eigencal.core.errors import InputError
from eigencal.core.text import in_natural_order
from eigencal.io.store.results_folder import REPORT

Named = TypeVar("Named")

# What laboratories keep beside their data.
_NOT_DATA = re.compile(
    r"\.(png|jpe?g|gif|svg|pdf|html?|md|log|json|ya?ml|toml|py|ipynb|lock)$|^(thumbs.db|readme)",
    re.IGNORECASE,
)
# What some system refuses or drops in a name, and the names of Windows's devices.
_UNSAFE = re.compile(r'[<>:"/\\|?*]|^[. ]|[. ]$')
_RESERVED = re.compile(
    r"((con|prn|aux|nul|com\d|lpt\d)(\..*)?|summary\.(csv|json)|report\.html|posterior\.nc)$",
    re.IGNORECASE,
)
_MOST_BYTES = 120  # Of the 255 that file systems allow a name.


def listed(paths: Iterable[Any], out: Path, are_data: bool) -> list[Path]:
    """A folder stands for the files in it, and a file that is listed twice counts once."""
    files: dict[str, Path] = {}
    for each in paths:
        if not isinstance(each, str | os.PathLike):
            raise InputError(f"paths: expected the paths of files, got {each!r}.")
        for path in _inside(Path(each), are_data):
            files.setdefault(str(path.absolute()), path)
    own = {os.path.realpath(out / name) for name in (TABLE, REPORT)}
    if found := [path for path in files.values() if os.path.realpath(path) not in own]:
        return found
    raise InputError(f"There is no {'data' if are_data else 'run'} file to fit.")


def _inside(folder: Path, are_data: bool) -> list[Path]:
    """A file stands for itself. So does a folder with nothing to fit, which gets a failed row."""
    try:
        files = [each for each in folder.iterdir() if each.name[0] != "." and each.is_file()]
    except OSError:
        return [folder]
    wanted = [
        each
        for each in files
        if (not _NOT_DATA.search(each.name) if are_data else each.suffix.lower() == ".toml")
    ]
    return sorted(wanted, key=lambda each: in_natural_order(each.name)) or [folder]


def of_run_files(paths: Sequence[Path]) -> dict[str, Path]:
    taken: dict[str, tuple[str, Path]] = {}
    for path in paths:
        # Names with a leading dot include "..", the lock and the drafts of files.
        reserved = not path.stem or path.stem.startswith(".") or path.stem.casefold() == TABLE
        name = "_" * reserved + path.stem
        folder, first = taken.setdefault(_folded(name), (name, path))
        if first is not path:
            raise InputError(
                f'{first} and {path} would share the folder "{folder}". Rename one, '
                "or fit them in separate batches with different folders."
            )
    return dict(taken.values())


def of_data_files(paths: Sequence[Path]) -> dict[str, Path]:
    """By the stem. Some laboratories give every file one name, in a folder of its own."""
    return _distinct(
        paths,
        lambda path: path.stem,
        lambda path: f"{path.absolute().parent.name}-{path.stem}",
        lambda path: f"{path.stem}-{_mark(str(path.absolute()))}",
    )


def of_qubits(qubits: Sequence[str]) -> dict[str, str]:
    return _distinct(qubits, str, lambda qubit: f"{qubit}-{_mark(qubit)}")


def _distinct(items: Sequence[Named], *namings: Callable[[Named], str]) -> dict[str, Named]:
    """Each by the first naming that no other shares, so that their order does not matter."""
    names = [_safe(namings[0](each)) for each in items]
    for naming in (*namings[1:], namings[-1]):  # A new name may meet one that was alone.
        counts = Counter(map(_folded, names))
        names = [
            name if counts[_folded(name)] == 1 else _safe(naming(each))
            for name, each in zip(names, items, strict=True)
        ]
    return dict(zip(names, items, strict=True))


def _safe(name: str) -> str:
    safe = _UNSAFE.sub("_", "".join(each if each.isprintable() else "_" for each in name))
    if len(safe.encode()) > _MOST_BYTES:
        safe = f"{safe.encode()[:_MOST_BYTES].decode(errors='ignore')}-{_mark(name)}"
    return f"_{safe}" if not safe or _RESERVED.match(safe) else safe


def _folded(name: str) -> str:
    """Many file systems tell neither the letter cases nor the forms of an accent apart."""
    return unicodedata.normalize("NFD", name).casefold()


def _mark(text: str) -> str:
    return hashlib.sha256(ascii(text).encode()).hexdigest()[:10]
