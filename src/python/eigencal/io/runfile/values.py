"""Values in a run file: a quantity is fixed, a pair is a uniform prior, a table a normal one."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from eigencal.core.checks import as_number, as_positive
from eigencal.core.errors import InputError
from eigencal.core.priors import Normal, Prior, TruncatedNormal, Uniform, UniformPrecision
from eigencal.core.units.conversion import parse_quantity

Reader = Callable[[Any, str], float]


@contextmanager
def located(place: str) -> Iterator[None]:
    """Says where an InputError arose."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def frequency(stated: Any, name: str) -> float:
    return parse_quantity(stated, "frequency", name)


def duration(stated: Any, name: str) -> float:
    return parse_quantity(stated, "time", name)


def number(stated: Any, name: str) -> float:
    return as_number(stated, name)


def setting(stated: Any, name: str, read: Reader) -> Prior | float:
    if isinstance(stated, list):
        low, high = _pair(stated, name, read)
        with located(name):
            return Uniform(low, high)
    if isinstance(stated, dict):
        if set(stated) != {"mean", "sd"}:
            raise InputError(f'{name}: a normal prior has "mean" and "sd", got {list(stated)}.')
        mean, sd = read(stated["mean"], name), read(stated["sd"], name)
        with located(name):
            return TruncatedNormal(mean, sd, low=0.0) if read is duration else Normal(mean, sd)
    return read(stated, name)


def from_precision(stated: Any, name: str) -> Prior | float | None:
    """The setting of a standard deviation σ whose precision 1/σ² is stated."""
    if isinstance(stated, list):
        low, high = _pair(stated, name, number)
        with located(name):
            return UniformPrecision(low, high)
    return None if stated is None else as_positive(stated, name) ** -0.5


def _pair(stated: list[Any], name: str, read: Reader) -> tuple[float, float]:
    if len(stated) != 2:
        raise InputError(f"{name}: a uniform prior is a pair [low, high], got {stated}.")
    return read(stated[0], name), read(stated[1], name)
