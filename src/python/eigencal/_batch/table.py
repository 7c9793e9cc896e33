"""The table of every fit, for the terminal and for a spreadsheet."""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from eigencal._batch.outcome import Outcome, time_of
from eigencal.core.text import printable
from eigencal.report.table import aligned, estimate, wrapped

TABLE = "summary.csv"
_HEADINGS = re.compile(rb"\W*name\W+status\W.*warnings\W+error\W+run file")

# Words that a spreadsheet reads as a truth value, a number or a date, such as "MAR1".
_NOT_TEXT = re.compile(
    r"(true|false|nan|inf|infinity)\s*$|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W*\d",
    re.IGNORECASE,
)


def _quantities(outcomes: Sequence[Outcome]) -> list[tuple[str, str]]:
    """Each parameter that any fit has, with its unit as it ends a heading."""
    return list({key: 0 for each in outcomes for key in _entries(each)})


def _entries(row: Outcome) -> dict[tuple[str, str], dict[str, Any]]:
    return {
        (name, f" ({entry['unit']})" if entry["unit"] else ""): entry
        for name, entry in row["parameters"].items()
    }


def as_csv(outcomes: Sequence[Outcome]) -> bytes:
    """The columns of release 0.1.0 come first, in their places."""
    quantities = _quantities(outcomes)

    def headings(*suffixes: str) -> list[str]:
        return [f"{name}{suffix}{unit}" for name, unit in quantities for suffix in suffixes]

    def numbers(row: Outcome, *keys: str) -> list[Any]:
        entries = _entries(row)
        return [entries.get(each, {}).get(key) for each in quantities for key in keys]

    before = ["name", "status"]
    after = ["warnings", "error", "run file", "verdict", "qubit", "time"]
    # A user's result may be called "error" or "time", and a reader would keep one of the two.
    moments = [f"{k} mean" if k in before + after else k for k in headings("", " sd")]
    added = [*headings(" median", " low", " high"), *headings(" verdict")]
    rows: list[list[Any]] = [[*before, *moments, *after, *added]]
    for each in outcomes:
        row = [each["name"], each["status"], *numbers(each, "mean", "sd")]
        row += [" | ".join(each["warnings"]), each["error"], each["run_file"], each["verdict"]]
        row += [each["qubit"], time_of(each), *numbers(each, "median", "low", "high")]
        rows.append(row + numbers(each, "verdict"))
    buffer = io.StringIO()
    csv.writer(buffer).writerows(
        [_kept_as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    return buffer.getvalue().encode("utf-8-sig")  # Without the mark, Excel assumes a code page.


def is_table(file: Path) -> bool:
    """Whether a batch of any release wrote it, even if a spreadsheet has saved it since."""
    with suppress(OSError), file.open("rb") as opened:
        return bool(_HEADINGS.match(opened.readline(2**20)))
    return False


def _kept_as_text(cell: str) -> str:
    # Where the decimal mark is a comma, a spreadsheet starts a new cell at each semicolon.
    text = re.sub(r';(?=[\s"]*[-=+@])', ";'", printable(cell))
    return f"'{text}" if text and (not text[0].isalpha() or _NOT_TEXT.match(text)) else text


def as_text(outcomes: Sequence[Outcome]) -> str:
    quantities = _quantities(outcomes)
    rows = [["name", "verdict", "status", *(name + unit for name, unit in quantities)]]
    for each in outcomes:
        found = {k: "{} ({})".format(*estimate(entry)) for k, entry in _entries(each).items()}
        cells = [found.get(k, "-") for k in quantities]
        rows.append([each["name"], each["verdict"], each["status"], *cells])
    lines = aligned(rows, range(len(rows[0])))
    messages = [
        wrapped(f"{notice['level'].capitalize()}: {each['name']}: {notice['text']}")
        for each in outcomes
        for notice in [{"level": "error", "text": each["error"]}, *each["notices"]]
        # The notes of a chip's many records are left to its page.
        if notice["text"]
        and (notice["level"] != "note" or each["qubit"] is None or notice["code"] == "kept-file")
    ]
    return "\n".join([*lines, "", *messages, _tally(outcomes)])


def _tally(outcomes: Sequence[Outcome]) -> str:
    counts = Counter(each["status"] for each in outcomes)
    skipped = sum(each["skipped"] for each in outcomes)
    tally = ", ".join(f"{count:,} {status}" for status, count in counts.items())
    return f"{tally}. Skipped {skipped:,} already done." if skipped else f"{tally}."
