"""A fit's summary as a table, with as many digits as the errors warrant."""

import textwrap
from typing import Any

from eigencal.core.text import printable, with_error

HEADINGS = ("parameter", "mean", "sd", "2.5%", "97.5%", "unit", "ESS", "R-hat")
TEXT_COLUMNS = (0, 5)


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
