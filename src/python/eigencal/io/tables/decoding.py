"""From a file's bytes to its text, whichever program saved it."""

import codecs
import os
import re
import stat
from pathlib import Path

from eigencal.core.errors import InputError
from eigencal.core.limits import LARGEST_FILE

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # Before UTF-16, whose mark it begins with.
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY_FORMATS = {
    b"PK\x03\x04": "a zip archive (such as .xlsx or .npz)",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x1f\x8b": "a gzip archive",
    b"%PDF-": "a PDF",
}
_CONTROL_CHARACTER = re.compile("[\x00-\x08\x0e-\x19]")


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path: expected the name of a file, got {path!r}.")
    try:
        status = Path(path).stat()
        if stat.S_ISREG(status.st_mode) and status.st_size <= LARGEST_FILE:
            return Path(path).read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read: {reason}.") from None
    if not stat.S_ISREG(status.st_mode):
        what = "a folder" if stat.S_ISDIR(status.st_mode) else "a device or a pipe"
        raise InputError(f"{path}: expected a file, got {what}.")
    raise InputError(f"{path}: is above the limit of 1 GiB. Average the shots or split the file.")


def decode_text(data: bytes, source: str) -> str:
    """With every line ended by LF."""
    advice = "not a text table. Save the table as CSV."
    for signature, what in _BINARY_FORMATS.items():
        if data.startswith(signature):
            raise InputError(f"{source}: is {what}, {advice}")
    # DOS ends a file with Ctrl-Z, and joining files leaves their marks inside.
    text = _decode(data, source).replace("\ufeff", "").rstrip("\x1a")
    if "\x00" in text or _CONTROL_CHARACTER.search(text, 0, 4096):
        raise InputError(f"{source}: is binary, {advice}")
    if not text or text.isspace():
        raise InputError(f"{source}: is empty.")
    if "\r" in text:
        text = text.replace("\r\n", "\n")
    if "\r" in text:  # Old Macs end lines with CR, and Python's csv on Windows with CR CR LF.
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text


def _decode(data: bytes, source: str) -> str:
    encoding = _wide_encoding(data)
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{source}: is binary, or {encoding} text that is damaged.") from None
    # Digits and separators are the same in every code page, and µ is in all the Windows ones.
    # A wrong choice can garble a name, but not a value.
    return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")


def is_unicode(data: bytes) -> bool:
    """If not, its code page is a guess."""
    return bool(_wide_encoding(data)) or data.decode(errors="ignore").encode() == data


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows in the zero byte beside each digit.
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
