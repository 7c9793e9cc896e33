"""Checks what a user asks to see."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from eigencal.core.checks import as_choice
from eigencal.core.errors import InputError
from eigencal.inference.result import Result


def experiments(fit: Result, name: str | None) -> list[str]:
    return list(fit._problem.experiments) if name is None else [fit._experiment_name(name)]


def quantities(fits: Iterable[Result], names: str | Sequence[str] | None) -> list[str]:
    known = list(dict.fromkeys(name for fit in fits for name in fit.draws))
    if names is None:
        return known
    listed = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    if not listed:
        raise InputError(f"names: expected one or more of {known}.")
    return [as_choice(name, "names", known) for name in listed]


def overlaid(fit: Result, label: str, others: Any) -> dict[str, Result]:
    if others is None:
        others = {}
    elif not isinstance(others, Mapping):
        listed = others if isinstance(others, list | tuple) else [others]
        others = {f"fit {number}": each for number, each in enumerate(listed, 2)}
    if not all(isinstance(each, Result) for each in others.values()):
        raise InputError('others: expected fits, in a list or by label as in {"white": fit}.')
    fits = {str(label): fit} | {str(key): each for key, each in others.items()}
    if len(fits) <= len(others):
        raise InputError("Two fits have the same label. Give each its own.")
    return fits
