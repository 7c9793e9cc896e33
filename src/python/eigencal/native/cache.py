"""Keeps compiled entry points on disk, in place of Numba's own cache.

Numba's notices a change only to the entry point's own file, and raises on a damaged file. It also
writes its index before the code, so a failed write leaves the new index naming the old code. Here
an entry is one file, which is named for all that went into it and carries its own checksum.
"""

import contextlib
import functools
import hashlib
import pickle
import re
import sys
import uuid
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, serialize

from eigencal._version import __version__

_SUFFIX = ".jitted"
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_COMPILERS = (b"eigencal.native.jit", b"numba.extending")
_IMPORT = re.compile(r"(?:from|import) eigencal\b([\w.]*)(?: import (\([^)]*\)|.*))?")


def compiled_sources(package: Path) -> set[Path]:
    """The modules that declare jitted code, and all that they import, where its constants are."""
    texts = {path: path.read_bytes() for path in package.rglob("*.py") if path.is_file()}
    waiting = [path for path, text in texts.items() if any(name in text for name in _COMPILERS)]
    found = set(waiting)
    while waiting:
        for module, names in _IMPORT.findall(texts[waiting.pop()].decode()):
            parent = package.joinpath(*module.split("."))
            for stem in (parent, *(parent / name for name in re.findall(r"\w+", names))):
                new = {stem.with_suffix(".py"), stem / "__init__.py"} - found
                waiting += [path for path in new if path in texts]
                found.update(waiting)
    return found


@functools.cache
def _stamp() -> str:
    """Changes with anything that could change the compiled code.

    It covers every build of the kernels, so that choosing another does not compile again.
    """
    native = Path(__file__).parent
    builds = {path for path in native.iterdir() if path.name.endswith(tuple(EXTENSION_SUFFIXES))}
    versions = (__version__, numba.__version__, llvmlite.__version__, np.__version__)
    digest = hashlib.sha256(repr(versions).encode())
    for path in sorted(compiled_sources(native.parent) | builds):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


class DiskCache(caching.NullCache):
    """The cache of one function. Raises RuntimeError if no folder for it is writable."""

    def __init__(self, function: Any, needs_runtime: bool = True) -> None:
        self._needs_runtime = needs_runtime
        self._codec = caching.CompileResultCacheImpl(function)
        self._name = f"{function.__module__}.{function.__qualname__}"
        # Taken now: by the first call, an upgrade may have replaced the files that were imported.
        self._stamp = _stamp()

    @property
    def cache_path(self) -> str:
        return self._codec.locator.get_cache_path()

    def load_overload(self, signature: Any, context: Any) -> Any:
        if self._needs_runtime:  # This imports most of Numba, and SciPy's linear algebra.
            context.refresh()
        try:
            content = self._path(signature, context.codegen()).read_bytes()
            checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if checksum != hashlib.sha256(payload).digest():
                return None
            saved_signature, code = pickle.loads(payload)
            return self._codec.rebuild(context, code) if saved_signature == signature else None
        except Exception:  # Whatever is wrong with the entry, compiling again mends it.
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not self._codec.check_cachable(compiled):
            return
        payload = serialize.dumps((signature, self._codec.reduce(compiled)))
        path = self._path(signature, compiled.codegen)
        partial = path.with_stem(f"{path.stem}-{uuid.uuid4().hex[:8]}")
        with contextlib.suppress(OSError):
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                self._remove_outdated(path.parent)
                partial.write_bytes(hashlib.sha256(payload).digest() + payload)
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)

    def _path(self, signature: Any, codegen: Any) -> Path:
        key = repr((self._name, str(signature), codegen.magic_tuple(), numba.config.BOUNDSCHECK))
        entry = hashlib.sha256(key.encode()).hexdigest()[:16]
        name = f"{sys.implementation.cache_tag}-{self._stamp}-{entry}{_SUFFIX}"
        return Path(self.cache_path, name)

    def _remove_outdated(self, folder: Path) -> None:
        for path in folder.glob(f"{sys.implementation.cache_tag}-*{_SUFFIX}"):
            if self._stamp not in path.name:
                with contextlib.suppress(OSError):
                    path.unlink()
