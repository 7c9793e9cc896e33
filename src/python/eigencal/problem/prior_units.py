"""Brings priors whose numbers carry units to the units of their quantities."""

from dataclasses import replace
from typing import Any

from eigencal.core.errors import InputError
from eigencal.core.units.carried import Amount, carried


def in_unit(prior: Any, unit: str, name: str) -> Any:
    """A prior or a fixed number, with bare numbers in `unit`, which is empty if none is known."""
    if isinstance(prior, Amount):
        if not unit:
            raise InputError(
                f"{name}: has a unit, but nothing says which one the model expects. Give bare "
                "numbers, in the model's own unit."
            )
        return float(carried(prior, name).to(unit, name))
    amounts = {k: v for k, v in getattr(prior, "__dict__", {}).items() if isinstance(v, Amount)}
    if not amounts:
        return prior
    return replace(prior, **{key: in_unit(each, unit, name) for key, each in amounts.items()})
