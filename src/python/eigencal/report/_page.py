"""The report: one page that runs no script and fetches nothing."""

from eigencal.inference._result import Result
from eigencal.report import _html


def page(fit: Result) -> str:
    return f'<!DOCTYPE html>\n<meta charset="utf-8">{_html.overview(fit._summary)}\n'
