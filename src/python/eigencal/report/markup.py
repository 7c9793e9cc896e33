"""A fit's summary as HTML. Every piece of text passes through `escaped`."""

import html
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from eigencal.core.text import printable, with_error
from eigencal.report import table as _table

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


def verdict(summary: dict[str, Any]) -> str:
    count = len(summary["warnings"])
    state = "failed" if not summary["converged"] else "doubtful" if count else "sound"
    tally = f"{count or 'No'} warning{'s' * (count != 1)}."
    headline = tag("strong", f"{_table.verdict(summary)} {tally}")
    warnings = "".join(tag("li", each) for each in summary["warnings"])
    return f'<div class="verdict {state}">{headline}{warnings and f"<ul>{warnings}</ul>"}</div>'


def parameters(summary: dict[str, Any]) -> str:
    return table(_table.HEADINGS, _table.rows(summary), _table.TEXT_COLUMNS)


def overview(summary: dict[str, Any]) -> str:
    """For a notebook."""
    title = tag("h4", summary["title"]) if summary["title"] else ""
    content = title + verdict(summary) + parameters(summary)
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
