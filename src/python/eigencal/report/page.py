"""The report: one page that runs no script and fetches nothing."""

import base64
from collections.abc import Callable

from eigencal._version import __version__
from eigencal.inference.result import Result
from eigencal.report import markup, posterior
from eigencal.report import records as record_plots
from eigencal.report.markup import tag
from eigencal.report.sheet import Sheet

_MOST_QUANTITIES, _MOST_EXPERIMENTS = 40, 12

_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #1c1c1c; background: #fff;
  max-width: 960px; margin: 2em auto; padding: 0 1em; overflow-wrap: break-word }
h1 { font-size: 1.5em } h2 { font-size: 1.15em; margin: 1.6em 0 .3em }
p, footer { color: #555; margin: .3em 0 } footer { margin-top: 2em }
section { overflow-x: auto; break-inside: avoid } img { max-width: 100% }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { text-align: right; padding: .15em .8em; border-bottom: 1px solid #e4e4e4 }
.verdict { padding: .7em 1em; border-left: 5px solid } .verdict ul { margin: .4em 0 0 }
.sound { border-color: #009e73; background: #e9f7f2 }
.doubtful { border-color: #e69f00; background: #fdf5e2 }
.failed { border-color: #d52b00; background: #fdebe6 }
</style>"""


def page(fit: Result) -> str:
    summary = fit._summary
    heading = summary["title"] or "eigencal fit"
    parts = [
        f"{_HEAD}<title>{markup.escaped(heading)}</title></head><body>",
        tag("h1", heading),
        markup.verdict(summary),
        _section("Parameters", markup.parameters(summary)),
    ]
    if summary.get("candidates"):
        parts.append(_section("Candidates", markup.candidates(summary)))
    if summary.get("priors"):
        parts.append(_section("Priors", markup.priors(summary)))
    footer = f"eigencal {__version__}, seed {summary['sampler']['seed']}"
    return "\n".join([*parts, *_plots(fit), tag("footer", footer), "</body></html>\n"])


def _plots(fit: Result) -> list[str]:
    details = fit._summary["experiments"]
    records, names = list(details)[:_MOST_EXPERIMENTS], list(fit.draws)[:_MOST_QUANTITIES]
    of_records = _first(len(records), len(details), "experiments")
    of_names = _first(len(names), len(fit.draws), "quantities")
    crosses = " Crosses mark bad rows." * any(each.get("bad_rows") for each in details.values())
    drifts = any(details[name].get("drift_track") for name in records)
    plots: list[tuple[str, str, Callable[[], Sheet]]] = [
        (
            "Data",
            "A band is the prediction of a new observation: its mean ± 1.96 sd, with the "
            f"discrepancy and the noise.{crosses}{of_records}",
            lambda: record_plots.data(fit, records),
        ),
        (
            "Residuals and their spectrum",
            "If the model fits, 95% of the whitened residuals lie between the dashed lines, with "
            f"no pattern, and their spectrum stays under its line 99 times in 100.{of_records}",
            lambda: record_plots.residuals(fit, records),
        ),
        (
            "Drift",
            f"The frequency at each row, less its long-run mean, ± 1.96 sd.{of_records}",
            lambda: record_plots.drift(fit, records),
        ),
        (
            "Marginal densities",
            f"A quantity that covers decades has a logarithmic axis.{of_names}",
            lambda: posterior.densities({"": fit}, names),
        ),
        (
            "Pair densities",
            "The shades hold 68% and 95% of the posterior.",
            lambda: posterior.pairs({"": fit}, None),
        ),
        (
            "Traces",
            f"Each chain has a colour. Converged chains overlap, and show no trend.{of_names}",
            lambda: posterior.traces(fit, names),
        ),
        (
            "Eigenvalues and the information kept",
            "Of the discrepancy's covariance at a typical draw. The likelihood keeps the blue "
            f"ones. A dashed line is the variance of the noise.{of_records}",
            lambda: record_plots.eigenvalues(fit, records),
        ),
    ]
    return [_plot(*each) for each in plots if drifts or each[0] != "Drift"]


def _plot(heading: str, caption: str, draw: Callable[[], Sheet]) -> str:
    try:
        sheet = draw()
        content = tag("p", caption) + _image(sheet, heading) if sheet.axes else ""
        remarks = sheet.remarks
    except Exception as error:  # One plot must not cost the user the page.
        content, remarks = "", [f"This could not be drawn. {type(error).__name__}: {error}"]
    return _section(heading, content + "".join(tag("p", each) for each in remarks))


def _image(sheet: Sheet, heading: str) -> str:
    source = f"data:image/png;base64,{base64.b64encode(sheet.png()).decode()}"
    return f'<img alt="{heading}" width="{100 * sheet.get_figwidth():.0f}" src="{source}">'


def _section(heading: str, content: str) -> str:
    return f"<section>{tag('h2', heading)}\n{content}</section>"


def _first(shown: int, count: int, things: str) -> str:
    return f" These are the first {shown} of {count} {things}." * (shown < count)
