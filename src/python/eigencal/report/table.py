"""A fit's summary as tables: the answers first, with as many digits as the intervals warrant."""

import textwrap
from collections import Counter
from collections.abc import Sequence
from typing import Any

from eigencal.core.text import printable, with_error

HEADINGS = ("quantity", "median", "95% interval", "unit", "what it is")
TEXT_COLUMNS = (0, 3, 4)
VERDICTS = {
    "good": "No check found a reason to doubt these numbers.",
    "check": "Read the warnings before you use these numbers.",
    "failed": "Do not use these numbers.",
}


def names(summary: dict[str, Any], *roles: str) -> list[str]:
    entries = summary["parameters"].items()
    return [name for role in roles for name, entry in entries if entry["role"] == role]


def answers(summary: dict[str, Any]) -> list[str]:
    """What was asked for, and what follows from it. Failing that, all that there is."""
    return names(summary, "parameter", "derived") or names(summary, "nuisance")


def nuisances(summary: dict[str, Any]) -> list[str]:
    return names(summary, "nuisance") if names(summary, "parameter", "derived") else []


def estimate(entry: dict[str, Any]) -> tuple[str, str]:
    """The median and the interval. The shorter arm of a skewed one sets the digits."""
    low, median, high = entry["low"], entry["median"], entry["high"]
    if None in (low, median, high):
        return "-", "-"
    arm = min(median - low, high - median) or high - low
    # An end that is decades nearer to zero than the median keeps two digits of its own.
    ends = [with_error(k, arm if low <= 0 <= high else min(arm, abs(k))) for k in (low, high)]
    return with_error(median, arm), " to ".join(ends)


def estimates(summary: dict[str, Any], shown: Sequence[str]) -> list[Sequence[str]]:
    """The headings, and a row for each. A user's own quantities need no column of meanings."""
    entries = {name: summary["parameters"][name] for name in shown}
    rows = [(name, *estimate(k), k["unit"], k["meaning"]) for name, k in entries.items()]
    columns = 5 if any(row[4] for row in rows) else 4
    return [row[:columns] for row in (HEADINGS, *rows)]


def what_nuisances_do(summary: dict[str, Any]) -> str:
    """Those of a user's formula belong to no experiment, and may mean anything."""
    prefixes, entries = tuple(f"{k}." for k in summary["experiments"]), summary["parameters"]
    if all(k.startswith(prefixes) or entries[k]["meaning"] for k in nuisances(summary)):
        return "describe the noise and the readout"
    return "were fitted too, but not asked for"


def verdict(summary: dict[str, Any]) -> str:
    overall, entries = summary["verdict"], summary["parameters"]
    spared = [k for k in answers(summary) if entries[k].get("verdict") == "good" != overall]
    exception = f" The warnings do not concern {', '.join(spared)}." if spared else ""
    return f"Verdict: {overall}. {VERDICTS[overall]}{exception}"


def convergence(summary: dict[str, Any]) -> str:
    chains, draws = summary["sampler"]["chains"], summary["sampler"]["draws"]
    state = "Converged" if summary["converged"] else "NOT CONVERGED"
    return f"{state}: {chains} chain{'s' * (chains > 1)} of {draws:,} draws."


def shapes(summary: dict[str, Any]) -> list[tuple[str, str]]:
    """For each part of the signal, its shapes and their probabilities, the likeliest first."""
    ranked = {part: Counter(each).most_common() for part, each in summary["shapes"].items()}
    return [
        (part, ", ".join(f"{shape} {chance:.0%}" for shape, chance in each if chance >= 0.005))
        for part, each in ranked.items()
    ]


def modes(summary: dict[str, Any]) -> list[list[str]]:
    """If there are several: the headings, and a row for each quantity in each mode."""
    cells = [["mode", "probability", *HEADINGS[:4]]]
    for number, mode in enumerate(summary["modes"], 1):
        label = [str(number), f"{100 * mode['mass']:.3g}%"]
        for name, entry in mode["parameters"].items():
            cells.append([*label, name, *estimate(entry), summary["parameters"][name]["unit"]])
            label = ["", ""]
    return cells if len(summary["modes"]) > 1 else []


def emulator(summary: dict[str, Any]) -> list[str]:
    """A sentence, if there was one."""
    if not (found := summary.get("emulator")):
        return []
    shares = ", ".join(f"{name} {share:.0%}" for name, share in found["shares"].items())
    return [
        f"An emulator of {found['runs']:,} runs stood in. Its share of each interval: {shares}."
    ]


def notices(summary: dict[str, Any]) -> list[str]:
    """Warnings before notes."""
    ordered = sorted(summary["notices"], key=lambda each: each["level"] == "note")
    return [f"{each['level'].capitalize()}: {each['text']}" for each in ordered]


def aligned(cells: Sequence[Sequence[str]], left: Sequence[int]) -> list[str]:
    from rich.cells import cell_len  # A user's names may have letters of double width.

    columns = []
    for index, column in enumerate(zip(*cells, strict=True)):
        shown = list(map(printable, column))
        width = max(map(cell_len, shown))
        justify = str.ljust if index in left else str.rjust
        columns.append([justify(k, width + len(k) - cell_len(k)) for k in shown])
    return ["  ".join(row).rstrip() for row in zip(*columns, strict=True)]


def wrapped(text: str) -> str:
    return textwrap.fill(printable(text), 100, subsequent_indent="  ")


def as_text(summary: dict[str, Any]) -> str:
    lines = [printable(summary["title"]), ""] if summary["title"] else []
    lines += aligned(estimates(summary, answers(summary)), TEXT_COLUMNS)
    if several := modes(summary):
        lines += ["", "That table mixes several modes. Each by itself:", *aligned(several, (2, 5))]
    if favoured := "; ".join(map(": ".join, shapes(summary))):
        lines += ["", wrapped(f"Shapes that the data favour. {favoured}.")]
    lines += [line for each in emulator(summary) for line in ("", wrapped(each))]
    lines += ["", wrapped(verdict(summary)), *map(wrapped, notices(summary)), convergence(summary)]
    if rest := estimates(summary, nuisances(summary))[1:]:
        lines += ["", f"Nuisance values, which {what_nuisances_do(summary)}:"]
        lines += [f"  {line}" for line in aligned([row[:4] for row in rest], TEXT_COLUMNS)]
    return "\n".join(lines)
