"""Brings priors whose numbers carry units to the units of their quantities."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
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
    if not (amounts := _amounts(prior)):
        return prior
    return replace(prior, **{key: in_unit(each, unit, name) for key, each in amounts.items()})


def _amounts(prior: Any) -> Mapping[str, Amount]:
    values = {k.name: getattr(prior, k.name) for k in fields(prior)} if is_dataclass(prior) else {}
    return {key: each for key, each in values.items() if isinstance(each, Amount)}
