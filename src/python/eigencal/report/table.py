"""A fit's summary as tables: the answers first, with as many digits as the intervals warrant."""

import textwrap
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
    # An end that is decades below the median keeps two digits of its own.
    ends = [with_error(end, min(arm, abs(end) or arm) if low > 0 else arm) for end in (low, high)]
    return with_error(median, arm), " to ".join(ends)


def rows(summary: dict[str, Any], shown: Sequence[str]) -> list[list[str]]:
    entries = {name: summary["parameters"][name] for name in shown}
    return [
        [name, *estimate(each), each["unit"], each["meaning"]] for name, each in entries.items()
    ]


def verdict(summary: dict[str, Any]) -> str:
    return f"Verdict: {summary['verdict']}. {VERDICTS[summary['verdict']]}"


def convergence(summary: dict[str, Any]) -> str:
    chains, draws = summary["sampler"]["chains"], summary["sampler"]["draws"]
    state = "Converged" if summary["converged"] else "NOT CONVERGED"
    return f"{state}: {chains} chain{'s' * (chains > 1)} of {draws:,} draws."


def shapes(summary: dict[str, Any]) -> list[list[str]]:
    """For each part of the signal, its shapes and their probabilities, the likeliest first."""
    return [
        [
            part,
            ", ".join(
                f"{k} {each[k]:.0%}"
                for k in sorted(each, key=each.get, reverse=True)
                if each[k] >= 0.005
            ),
        ]
        for part, each in summary["shapes"].items()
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
    shown = [list(map(printable, row)) for row in cells]
    widths = [max(map(len, column)) for column in zip(*shown, strict=True)]
    return [
        "  ".join(
            (c.ljust if i in left else c.rjust)(widths[i]) for i, c in enumerate(row)
        ).rstrip()
        for row in shown
    ]


def wrapped(text: str) -> str:
    return textwrap.fill(printable(text), 100, subsequent_indent="  ")


def as_text(summary: dict[str, Any]) -> str:
    lines = [printable(summary["title"]), ""] if summary["title"] else []
    cells = [HEADINGS, *rows(summary, answers(summary))]
    columns = 5 if any(row[4] for row in cells[1:]) else 4
    lines += aligned([row[:columns] for row in cells], TEXT_COLUMNS)
    if several := modes(summary):
        lines += ["", "That table mixes several modes. Each by itself:", *aligned(several, (2, 5))]
    if favoured := shapes(summary):
        lines += [
            "",
            wrapped(f"Shapes that the data favour. {'; '.join(map(': '.join, favoured))}."),
        ]
    lines += [line for each in emulator(summary) for line in ("", wrapped(each))]
    lines += ["", verdict(summary), *map(wrapped, notices(summary)), convergence(summary)]
    if rest := rows(summary, nuisances(summary)):
        lines += ["", "Nuisance values, which describe the noise and the readout:"]
        lines += [f"  {line}" for line in aligned([row[:4] for row in rest], TEXT_COLUMNS)]
    return "\n".join(lines)
