"""A fit's summary as HTML. Every piece of text passes through `escaped`."""

import html
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from eigencal.core.text import printable, with_error
from eigencal.report import table as tables

_ALIGNED_LEFT = ' style="text-align:left"'


def escaped(words: Any) -> str:
    return html.escape(printable(str(words)))


def text(words: Any) -> str:
    # A notebook would typeset what lies between two dollar signs, unless an element parts them.
    return escaped(words).replace("$", "<span>$</span>")


def tag(name: str, words: Any, attributes: str = "") -> str:
    return f"<{name}{attributes}>{text(words)}</{name}>"


def table(headings: Sequence[str], rows: Iterable[Sequence[Any]], left: Sequence[int]) -> str:
    def line(cells: Sequence[Any], name: str) -> str:
        parts = (tag(name, cell, _ALIGNED_LEFT * (i in left)) for i, cell in enumerate(cells))
        return f"<tr>{''.join(parts)}</tr>"

    body = "\n".join(line(row, "td") for row in rows)
    return f"<table><thead>{line(headings, 'th')}</thead><tbody>\n{body}</tbody></table>"


def folded(heading: str, content: str) -> str:
    return f"<details>{tag('summary', heading)}\n{content}</details>"


def verdict(summary: dict[str, Any]) -> str:
    headline = f"{tag('strong', tables.verdict(summary))} {text(tables.convergence(summary))}"
    notices = "".join(tag("li", each) for each in tables.notices(summary))
    content = headline + (notices and f"<ul>{notices}</ul>")
    return f'<div class="verdict {escaped(summary["verdict"])}">{content}</div>'


def estimates(summary: dict[str, Any], names: Sequence[str]) -> str:
    return table(tables.HEADINGS, tables.rows(summary, names), tables.TEXT_COLUMNS)


def diagnostics(summary: dict[str, Any]) -> str:
    shown = {"ess_bulk": ".0f", "ess_tail": ".0f", "r_hat": ".3f"}
    rows = [
        [name, *(with_error(entry[key], entry["sd"]) for key in ("mean", "sd"))]
        + ["-" if entry[key] is None else format(entry[key], style) for key, style in shown.items()]
        for name, entry in summary["parameters"].items()
    ]
    return table(("quantity", "mean", "sd", "bulk ESS", "tail ESS", "R-hat"), rows, [0])


def overview(summary: dict[str, Any]) -> str:
    """For a notebook."""
    content = tag("h4", summary["title"]) if summary["title"] else ""
    content += estimates(summary, tables.answers(summary)) + verdict(summary)
    if several := tables.modes(summary):
        content += table(several[0], several[1:], (2, 5))
    if rest := tables.nuisances(summary):
        content += folded("Nuisance values", estimates(summary, rest))
    return f'<div class="tex2jax_ignore mathjax_ignore">{content}</div>'


def priors(summary: dict[str, Any]) -> str:
    rows = []
    for name, prior in summary["priors"].items():
        settings, unit = dict(prior), summary["parameters"].get(name, {}).get("unit", "")
        rows.append([name, settings.pop("distribution"), _in_words(settings), unit])
    return table(("parameter", "prior", "settings", "unit"), rows, range(4))


def candidates(summary: dict[str, Any]) -> str:
    rows = []
    for name, values in summary["candidates"].items():
        entry = summary["parameters"].get(name, {})
        # A posterior that covers both candidates is too wide to say how many digits each has.
        sd = min(entry.get("sd") or 0.0, (max(values) - min(values)) / 100)
        listed = " or ".join(with_error(each, sd) for each in values)
        rows.append([name, listed, entry.get("unit", "")])
    return table(("parameter", "values that the data cannot tell apart", "unit"), rows, range(3))


def _in_words(settings: Mapping[str, Any]) -> str:
    return ", ".join(
        f"{key} {value:.8g}" if isinstance(value, float) else f"{key} {value}"
        for key, value in settings.items()
        if value is not None
    )
