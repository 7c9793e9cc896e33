"""Units, and conversion between them without rounding twice."""

import math
import re
import unicodedata
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eigencal.core.errors import InputError
from eigencal.core.text import shorten
from eigencal.core.units.factors import split_factor

Array = NDArray[np.float64]
Kind = Literal["time", "frequency"]

_PREFIXES = {"pico": -12, "nano": -9, "micro": -6, "milli": -3, "": 0}
_SYMBOLS = {"p": -12, "n": -9, "u": -6, "μ": -6, "mu": -6, "m": -3, "": 0}
# Each spelling, in lower case, with the power of ten that takes it to µs or MHz.
_POWERS: dict[Kind, dict[str, int]] = {
    "time": {
        prefix + word: power + 6
        for prefix, power in (_PREFIXES | _SYMBOLS).items()
        for word in ("s", "sec", "secs", "second", "seconds")
    },
    "frequency": {"hz": -6, "khz": -3, "mhz": 0, "ghz": 3}
    | {"hertz": -6, "kilohertz": -3, "megahertz": 0, "gigahertz": 3},
}
_VOLTS = {
    prefix + word: power
    for prefix, power in (_PREFIXES | _SYMBOLS).items()
    for word in ("v", "volt", "volts")
    if power > -12
}
_ANGLES = dict.fromkeys(("deg", "degs", "degree", "degrees", "°"), math.pi / 180)
_ANGLES |= dict.fromkeys(("rad", "rads", "radian", "radians"), 1.0)
_LONG_TIMES = dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0)
_LONG_TIMES |= dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0)
# Only these take a prefix, so that "min" is no milli-inch and "pixels" no pico-anything.
_SI_BASES = {
    "frequency": "Hz hertz",
    "voltage": "V volt",
    "angle": "rad radian",
    "current": "A amp ampere",
    "temperature": "K kelvin",
    "field": "T tesla",
    "power": "W watt",
    "resistance": "Ω Ohm ohm",
    "capacitance": "F farad",
    "inductance": "H henry",
    "length": "m metre meter",
    "flux quanta": "Φ0 Phi0 phi0",
    "gauss": "G gauss",
    "pressure": "Pa pascal",
} | {each: each for each in ("Vpp", "Vrms", "Oe", "Wb", "J", "eV", "C", "N", "bar", "Torr", "mol")}
_SI_PREFIXES = {"a": -18, "f": -15, "p": -12, "n": -9, "u": -6, "μ": -6, "mu": -6, "m": -3, "": 0}
_SI_PREFIXES |= {"k": 3, "M": 6, "G": 9, "T": 12}
_SI_WORDS = _PREFIXES | {"femto": -15, "kilo": 3, "mega": 6, "giga": 9, "tera": 12}
_WORDS = (
    *filter(None, _SI_WORDS),
    *(base for bases in _SI_BASES.values() for base in bases.split() if base.islower()),
)
_ARBITRARY = re.compile(r"[-#1]?|NA|(?i:n/a|au|arb(itrary)?(u|units?)?|none)")
_USUAL = {"time": "ps, ns, us, ms or s", "frequency": "Hz, kHz, MHz or GHz"}
_EXAMPLES = {"time": "152 ns", "frequency": "3448.6 MHz"}
_QUANTITY = re.compile(r"([+-]?(?:\d++\.?\d*+|\.\d+))(?:[eE]([+-]?\d{1,4}))?\s*([^\d.,]*\.?)", re.A)


class _Size(NamedTuple):
    """A unit is `factor` times 10**power of its kind's base."""

    kind: str
    power: int
    factor: float = 1.0


_SI_UNITS = {"cm": _Size("length", -2)} | {
    prefix + base + plural: _Size(kind, power)
    for kind, bases in _SI_BASES.items()
    for base in bases.split()
    for prefix, power in (_SI_PREFIXES | _SI_WORDS).items()
    for plural in (("", "s") if base[1:].islower() and len(base) > 2 else ("",))
}


def convert(values: Array, unit: str, to: str, name: str) -> Array:
    """`values` in another unit of the same kind, or an error that starts with `name`."""
    if not is_convertible(unit, to):
        own, wanted = (shorten(each) if each else "no unit" for each in (unit, to))
        raise InputError(f"{name}: cannot convert from {own} to {wanted}.")
    old, new = _size(unit), _size(to)
    shifted = shift_decimal(np.asarray(values, float), old.power - new.power)
    return shifted if old.factor == new.factor else shifted * old.factor / new.factor


def is_convertible(unit: str, to: str) -> bool:
    return _size(unit).kind == _size(to).kind


def is_known(unit: str) -> bool:
    return not _size(unit).kind.startswith("in ") or unit in ("dB", "dBm")


def is_arbitrary(unit: str) -> bool:
    """Whether it is one of the ways to say that there is no unit."""
    return _ARBITRARY.fullmatch(re.sub(r"[\s.]", "", unit)) is not None


def is_same_unit(unit: str, other: str) -> bool:
    return _size(unit) == _size(other)


def working_unit(unit: str) -> str:
    """Times are worked in µs and frequencies in MHz. Any other unit stays."""
    return next((each for each in ("us", "MHz") if is_convertible(unit, each)), unit)


def base_of(unit: str) -> str:
    """The unit without a factor before it."""
    return split_factor(unit)[1]


@lru_cache(1024)
def _size(unit: str) -> _Size:
    factor, base = split_factor(unit)
    size, power = _size_of_base(base), int(factor.as_tuple().exponent)
    return _Size(size.kind, size.power + power, size.factor * float(factor.scaleb(-power)))


def _size_of_base(unit: str) -> _Size:
    """Case tells milli from mega, so it is ignored only in what is no unit as it is written."""
    written = _as_written(unit)
    is_word = written.lower().startswith(_WORDS)  # As in "Kelvin" and "MilliAmps".
    if size := _SI_UNITS.get(written) or (_SI_UNITS.get(written.lower()) if is_word else None):
        return size
    if (kind := kind_of(unit)) is not None:
        return _Size(kind, _POWERS[kind][_spelling(unit)] + (-6 if kind == "time" else 6))
    if (power := volt_power(unit)) is not None:
        return _Size("voltage", power)
    if (radians := radians_per(unit)) is not None:
        return _Size("angle", 0, radians)
    if (seconds := _LONG_TIMES.get(_spelling(unit))) is not None:
        return _Size("time", 0, seconds)
    return _Size(f"in {unit.strip()}", 0)  # An unknown unit is a kind of its own.


def power_of_ten(unit: str, kind: Kind) -> int | None:
    """The power of ten that takes `unit` to µs or MHz; None if it is no unit of that kind."""
    if unit.strip() == "mHz":  # Millihertz as written, and nearly always a slip for MHz.
        return None
    return _POWERS[kind].get(_spelling(unit))


def volt_power(unit: str) -> int | None:
    """The power of ten that takes `unit` to volts; None if it is no voltage."""
    return _VOLTS.get(_spelling(unit))


def radians_per(unit: str) -> float | None:
    return _ANGLES.get(_spelling(unit))


def _spelling(unit: str) -> str:
    return _as_written(unit).casefold()


def _as_written(unit: str) -> str:
    spelling = unicodedata.normalize("NFKC", unit)
    return re.sub(r"[\s\\${}-]|\.$", "", spelling)  # Also LaTeX: $\mu$s.


def kind_of(unit: str) -> Kind | None:
    return next((kind for kind in _POWERS if power_of_ten(unit, kind) is not None), None)


def parse_unit(unit: object, kind: Kind, name: str) -> int:
    """As `power_of_ten`, with an error that names `name`."""
    if isinstance(unit, str) and (power := power_of_ten(unit, kind)) is not None:
        return power
    other = kind_of(unit) if isinstance(unit, str) else None
    what = f", a unit of {other}" if other else ""
    raise InputError(f"{name}: expected a unit of {kind} ({_USUAL[kind]}), got {unit!r}{what}.")


def parse_quantity(text: object, kind: Kind, name: str) -> float:
    """A time in µs or a frequency in MHz, from text such as "152 ns" or "3.4476698 GHz"."""
    expected = f'{name}: expected a {kind} with its unit, such as "{_EXAMPLES[kind]}", got {text!r}'
    if not isinstance(text, str):
        raise InputError(f"{expected}.")
    match = _QUANTITY.fullmatch(" ".join(text.replace("−", "-").split()))
    if match is None:
        hint = " Use a decimal point and no thousands separator." if "," in text else ""
        raise InputError(f"{expected}.{hint}")
    digits, exponent, unit = match.groups()
    if not unit:
        raise InputError(f"{expected}, which has no unit.")
    # Moving the exponent in the text rounds once, so "3.447646 GHz" is exactly 3447.646.
    value = float(f"{digits}e{int(exponent or 0) + parse_unit(unit, kind, name)}")
    if math.isinf(value):
        raise InputError(f"{expected}, which is too large.")
    return value


def shift_decimal(values: Array, power: int) -> Array:
    """`values` times 10**power, as if the decimal point had been moved in the file's text.

    So 20.1 ns and 2.01e-8 s both become the double 0.0201, as they do in `parse_quantity`.
    Values with digits beyond the 15th of the largest one are scaled in the ordinary way.
    """
    largest = np.abs(values).max(initial=0.0, where=np.isfinite(values))
    if power == 0 or largest == 0:
        return values
    # Whole numbers below 1e15 and powers of ten up to 1e22 are exact in a double.
    places = max(0, min(14 - math.floor(math.log10(largest)), 22, 22 + power))
    with np.errstate(over="ignore"):
        digits = np.rint(_scale(values, places))
        is_short = _scale(digits, -places) == values
        return np.where(is_short, _scale(digits, power - places), _scale(values, power))


def _scale(values: Array, power: int) -> Array:
    return values * float(10**power) if power >= 0 else values / float(10**-power)
