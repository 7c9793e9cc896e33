"""A fit's summary as a table, with as many digits as the errors warrant."""

import math
import textwrap
from typing import Any

HEADINGS = ("parameter", "mean", "sd", "2.5%", "97.5%", "unit", "ESS", "R-hat")
TEXT_COLUMNS = (0, 5)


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


def verdict(summary: dict[str, Any]) -> str:
    chains, draws = summary["sampler"]["chains"], summary["sampler"]["draws"]
    state = "Converged" if summary["converged"] else "NOT CONVERGED"
    return f"{state}: {chains} chain{'s' * (chains > 1)} of {draws:,} draws."


def rows(summary: dict[str, Any]) -> list[list[str]]:
    return [
        [
            printable(name),
            *(with_error(entry[key], entry["sd"]) for key in ("mean", "sd", "low", "high")),
            printable(entry["unit"]),
            "-" if entry["ess_bulk"] is None else f"{entry['ess_bulk']:.0f}",
            "-" if entry["r_hat"] is None else f"{entry['r_hat']:.3f}",
        ]
        for name, entry in summary["parameters"].items()
    ]


def as_text(summary: dict[str, Any]) -> str:
    cells = [list(HEADINGS), *rows(summary)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = [
        "  ".join(
            cell.ljust(widths[column]) if column in TEXT_COLUMNS else cell.rjust(widths[column])
            for column, cell in enumerate(row)
        )
        for row in cells
    ]
    warnings = [
        textwrap.fill(f"Warning: {printable(text)}", 100, subsequent_indent="  ")
        for text in summary["warnings"]
    ]
    title = [printable(summary["title"]), ""] if summary["title"] else []
    return "\n".join([*title, *lines, "", verdict(summary), *warnings])


def printable(text: str) -> str:
    """Control characters from a file must not steer the terminal."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)
