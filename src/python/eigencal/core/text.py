"""Numbers and names, as messages and tables show them."""

import math
import re

import numpy as np
from numpy.typing import ArrayLike

_MOST_RUNS = 20


def name_numbers(noun: str, values: ArrayLike) -> str:
    """As in "line 4" or "lines 4, 7, 8, 20-35". Short runs are spelt out."""
    numbers = np.asarray(values).astype(int)
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) != 1)[:_MOST_RUNS] + 1)
    listed = ", ".join(
        f"{run[0]}-{run[-1]}" if len(run) > 8 else ", ".join(map(str, run))
        for run in runs[:_MOST_RUNS]
    )
    more = f" and {len(runs[-1]):,} more" if len(runs) > _MOST_RUNS else ""
    return f"{noun}{'s' * (len(numbers) > 1)} {listed}{more}"


def with_error(value: float | None, sd: float | None) -> str:
    """`value` down to the second significant digit of `sd`."""
    if value is None:
        return "-"
    if not sd:
        return f"{value:.6g}"
    last_digit = math.floor(math.log10(sd)) - 1
    first_digit = math.floor(math.log10(max(abs(value), sd)))
    if first_digit < -5 or first_digit > 8:
        return f"{value:.{min(first_digit - last_digit, 16)}e}"
    return f"{round(value, -last_digit):z.{max(-last_digit, 0)}f}"


def shorten(text: str) -> str:
    """Text from a file, in quotes and fit for a message."""
    shown = "".join(letter if letter.isprintable() else " " for letter in text[:60])
    return f'"{shown}..."' if len(text) > 60 else f'"{shown}"'


def printable(text: str) -> str:
    """Control characters from a file must not steer the terminal."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def in_natural_order(name: str) -> list[tuple[int, str]]:
    """A key that sorts q2 before q10."""
    parts = re.split(r"([0-9]+)", name)
    return [(len(part) * (index % 2), part) for index, part in enumerate(parts)]
