"""Which files a batch fits, and which folder holds the results of each."""

import hashlib
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from eigencal._batch.table import TABLE, is_table
from eigencal.core.errors import InputError
from eigencal.core.text import in_natural_order
from eigencal.io.store.ledger import LEDGER, Ledger, Source
from eigencal.io.store.results_folder import REPORT, is_result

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
    if found := [path for path in files.values() if not _is_overview(path, out)]:
        return found
    raise InputError(f"There is no {'data' if are_data else 'run'} file to fit.")


def _is_overview(path: Path, out: Path) -> bool:
    """A batch's own table or page, as a wildcard finds it where the results lie among the data."""
    if Path(os.path.realpath(path)).parent != Path(os.path.realpath(out)):
        return False
    name = re.sub(r"\.kept-\d+", "", path.name)
    return (name == TABLE and is_table(path)) or (name == REPORT and is_result(path, name))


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
    return _distinct(paths, lambda path: path.stem, _with_folder, _with_mark)


def _with_folder(path: Path) -> str:
    return f"{path.absolute().parent.name}-{path.stem}"


def _with_mark(path: Path) -> str:
    return f"{path.stem}-{_mark(str(path.absolute()))}"


def clear_of_others(named: dict[str, Source], out: Path) -> dict[str, Source]:
    """Where an earlier batch has put another file's results, this one's get a longer name."""
    used, found = set(map(_folded, named)), {}
    for name, source in named.items():
        longer = [_safe(naming(source.path)) for naming in (_with_folder, _with_mark)]
        choices = [name, *(each for each in longer if _folded(each) not in used)]
        chosen = next((each for each in choices if not _holds_others(out / each, source)), name)
        used.add(_folded(chosen))
        found[chosen] = source
    return found


def _holds_others(folder: Path, source: Source) -> bool:
    with suppress(OSError, ValueError):  # The fit will report a folder that cannot be used.
        fits = [folder, *(each.parent for each in folder.glob(f"*/{LEDGER}"))]
        return any(Ledger(each, [source]).has_others() for each in fits)
    return False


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
