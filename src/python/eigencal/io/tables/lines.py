"""The lines of a long text, split only as they are asked for."""

import re
from bisect import bisect_right
from collections.abc import Iterator

_CHUNK = 2**16  # Characters.
_QUOTED_CELL = r'(?<![^\s,;|])"(?:[^"]|"")*+"(?![^\s,;|])'
_DITTO_MARK = r'"\n[^"]*[,;\t]"'  # A lone quote that ends a row, and the next such.
_RECORD = re.compile(rf'^(?=.*")(?!#[^,;\t]|[%!]|//)(?:(?!{_DITTO_MARK}){_QUOTED_CELL}|.)*+', re.M)
_ROW = re.compile(r"\n(-?[\d.]+(?:[eE][-+]?\d+)?[,;\t] ?-?[\d.].*)")
_ALL_BUT_QUOTES_AND_ENDS = bytes(set(range(256)) - set(b'"\n'))


def join_quoted_breaks(text: str) -> tuple[str, list[str]]:
    """Puts each record on its first line, and leaves its others blank so that no number changes.

    Also returns the joined lines that look like rows, since a stray quote may have caught them.
    """
    swallowed: list[str] = []

    def join(record: re.Match[str]) -> str:
        swallowed.extend(_ROW.findall(record[0]))
        return record[0].replace("\n", " ") + "\n" * record[0].count("\n")

    marks = text.encode().translate(None, _ALL_BUT_QUOTES_AND_ENDS) if '"' in text else b""
    return _RECORD.sub(join, text) if b'"' in marks.replace(b'""', b"") else text, swallowed


class Lines:
    """Making a million strings at once would take longer than reading the numbers in them."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._offsets, self._firsts = [0], [0]  # Of each chunk: its first character and line.
        while self._offsets[-1] <= len(text):
            start = self._offsets[-1]
            end = text.find("\n", start + _CHUNK)
            end = len(text) if end < 0 else end
            self._offsets.append(end + 1)
            self._firsts.append(self._firsts[-1] + text.count("\n", start, end) + 1)
        self._cached: tuple[int, list[str]] = (-1, [])

    def __len__(self) -> int:
        return self._firsts[-1]

    def __getitem__(self, index: int) -> str:
        chunk = bisect_right(self._firsts, index) - 1
        return self._split(chunk)[index - self._firsts[chunk]]

    def __iter__(self) -> Iterator[str]:
        for _, block in self.blocks(0, len(self)):
            yield from block

    def blocks(self, start: int, stop: int) -> Iterator[tuple[int, list[str]]]:
        """Lines start to stop, a few thousand at a time, each list with its first line's index."""
        while start < stop:
            chunk = bisect_right(self._firsts, start) - 1
            first = self._firsts[chunk]
            block = self._split(chunk)[start - first : stop - first]
            yield start, block
            start += len(block)

    def _split(self, chunk: int) -> list[str]:
        if self._cached[0] != chunk:
            text = self._text[self._offsets[chunk] : self._offsets[chunk + 1] - 1]
            self._cached = chunk, text.split("\n")
        return self._cached[1]
