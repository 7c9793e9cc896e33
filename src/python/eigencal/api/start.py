"""Checks where a user says that a fit should start."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from eigencal.api.fit import Fit
from eigencal.core.checks import as_amount, as_choice
from eigencal.core.errors import InputError
from eigencal.models.draws import Draws
from eigencal.problem.prior_units import in_unit
from eigencal.problem.problem import Problem
from eigencal.problem.space import THETA
from eigencal.results.laplace import Laplace

StartLike = Mapping[str, float] | Fit | Laplace


def with_start(problem: Problem, start: Any) -> Problem:
    """Gives a new problem its start, of which only θ's unknowns count."""
    if start is None:
        return problem
    supports = {u.name: u.prior.support for u in problem.space.unknowns if u.block == THETA}
    values = _stated(problem, start) if isinstance(start, Mapping) else _earlier(start, supports)
    for name, (low, high) in supports.items():
        if name not in values:
            continue
        # A bound that has been through a logarithm is rounded.
        if low - 1e-12 * abs(low) <= values[name] <= high + 1e-12 * abs(high):
            problem.start[name] = values[name]
        elif isinstance(start, Mapping):  # What an earlier fit put outside is searched for.
            raise InputError(
                f'start["{name}"]: {values[name]:g} lies outside its prior, which runs from '
                f"{low:g} to {high:g}. Check its unit, widen the prior, or leave it out."
            )
    return problem


def _stated(problem: Problem, start: Mapping[Any, Any]) -> dict[str, float]:
    """It may name all that a summary does."""
    known, values = [*problem.space.names, *problem.quantities, *(problem.derived or ())], {}
    for name, value in start.items():
        as_choice(name, "start", dict.fromkeys(known))
        if name in problem.priors and name not in problem.space.fixed:
            label = f'start["{name}"]'
            values[name] = in_unit(as_amount(value, label), problem.quantity(name).unit, label)
    return values


def _earlier(result: Any, wanted: Mapping[str, Any]) -> dict[str, float]:
    if not isinstance(result, Fit | Laplace):
        raise InputError(
            'start: expected a dict such as {"rate": 0.3}, or an earlier fit, got '
            f"{type(result).__name__}."
        )
    own = list(result.draws if isinstance(result, Fit) else result.names)
    if not (names := [each for each in own if each in wanted]):
        if not wanted:
            return {}
        raise InputError(
            f"start: the earlier fit has {', '.join(own)}, and none of {', '.join(wanted)}."
        )
    if isinstance(result, Laplace):
        return {name: float(result.mode[own.index(name)]) for name in names}
    # One draw, since the medians of a fit with several modes can lie between them.
    rows = np.column_stack([result.draws[name].ravel() for name in names])
    typical = Draws("", names, rows, rows[:, :0]).typical()
    return dict(zip(names, typical.thetas[0].tolist(), strict=True))
