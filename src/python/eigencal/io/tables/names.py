"""What a column's heading says: its name, its unit, and whether it is a delay or a population."""

import re
from functools import lru_cache

from eigencal.core.units.conversion import (
    is_convertible,
    is_known,
    kind_of,
    radians_per,
    volt_power,
)
from eigencal.core.units.factors import in_ascii, split_factor

_LONGEST_HEADING = 200
_PERCENT = {"%", "percent", "per cent", "pct", "percentage"}
_BRACKETED = re.compile(r"[(\[{<]\s*(?:in\s+)?([^()\[\]]*?)\s*[)\]}>]", re.I)
_SUFFIX = re.compile(r"(.+?)(?:[\s_]+in[\s_]+|[\s_/,:.-]+|(?=%))([^\s_/,:.-]+)\.?", re.I)
_CAMEL_CASE = re.compile(r"(.*[a-z])([A-Z][a-z]*)")
_STATE = re.compile(r"(state|level)? ?\|?([0-9gef]|ground|excited)[>⟩]?( state)?", re.I)
_PART = re.compile("[iq]|re|im|real|imag|s21", re.I)  # As in "Voltage (I)" and "Re(S21)".
# What leads to a factor and its unit: "t / 4 ns", "t in 4 ns", "t, units of 4 ns" or "t 1e-6 s".
_LEAD = re.compile(
    r"\s*/\s*|[\s_,]+(?=(?:in|units?|multiples)[\s_]|1e-[0-9]|10(?:\^|\*\*|⁻))", re.I
)
_COUNTED = re.compile(
    r"\b(?:in|of|each|units?|multiples|(?:1 )?(?:clock ?)?(?:cycle|tick|sample|dt)s?)\b|[,=:]", re.I
)
_STRAY_FACTORS = (
    r"(?<!pi)(?<!pi )(?<![πxy])(?<!π )/ ?[0-9]+(?![0-9]| ?\*? ?(?:pi|π))",  # Not "pi/2" or "/2π".
    r"(?<!t2)(?<!t2 )[*^] ?[0-9]",
    r"(?<![\w./])(?!2 ?\* ?[tτ])[0-9.]+ ?[*/]",  # "2*tau" is an echo's whole delay.
    r"\S[ (\[]+x ?(?!(?:[01]|90|180)\b)[0-9]",  # "X90" is a gate.
    r"(?<![\w.])(?!2 ?x ?[tτ])[0-9.]+ ?x\b",
    r"\b[0-9.]+e[-+]?[0-9]|\be-[0-9]|[÷¼½]|\b(?:over|times|by) ?[0-9]",
    r"\b(?:per|log ?\(|log10|ln|sqrt|squared|units of|multiples)(?![a-z])",
    r"\bhalf(?! ?pi)|\b(?:ten|hundred|thousand|million)(?:th)?s\b",
)
_STRAY_FACTOR = re.compile("|".join(_STRAY_FACTORS), re.I)
# As in "delay_4_ns". The numbers of levels and transitions are labels.
_NUMBER_BEFORE_UNIT = re.compile(r".*[ (](?!(?:[01]|01|12)\b[^.])[0-9.]+\)? ?[^\W\d]+\.?")
_TICKS = re.compile(r"cycle|tick|clk|samples|(?<![a-z])(?:dt|cc|clocks)(?![a-z])", re.I)
# East Asian keyboards type wide forms of the ASCII characters.
NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}

_DELAY = re.compile(
    r"(ramsey|free)?(delay|wait|waiting|dark|idle|evolution|precession|tau|τ)s?(times?)?"
    r"|times?(delay)?|t(delay|wait|dark|idle)?"
)
_DELAY_WORD = re.compile(r"delay|wait|idle|dark|evolution|precession|(?<![a-z])tau|τ")
_POPULATION = r"(?:p|pr|pop|population|prob|probability)s?"
_LEVEL = re.compile(
    rf"{_POPULATION}(?:of|in)?(?:state|level)?(\d|[gef]|ground|excited)(?:state)?"
    rf"|(?:state|level)?(\d|ground|excited)(?:state)?(?:{_POPULATION})?",
    re.A,
)
_LETTERED_LEVELS = {"g": 0, "ground": 0, "e": 1, "excited": 1, "f": 2}


def is_percent(unit: str) -> bool:
    return unit.casefold() in _PERCENT


def is_unit(text: str) -> bool:
    return is_percent(text) or kind_of(text) is not None or is_readout_unit(text)


def is_readout_unit(text: str) -> bool:
    return volt_power(text) is not None or radians_per(text) is not None


def bare_unit(cell: str) -> str:
    """The unit in a cell of a row of units, which may be in brackets."""
    if len(cell) > _LONGEST_HEADING:
        return cell
    unit = match[1] if (match := _BRACKETED.fullmatch(cell)) else cell
    return _with_factor(unit) or unit


def is_scaled_unit(text: str) -> bool:
    """Whether it is a unit, with or without a factor before it."""
    return is_unit(split_factor(text)[1])


def _with_factor(text: str) -> str:
    """The factor and the unit in such text as "clock cycles of 4 ns", or else nothing."""
    unit = " ".join(_COUNTED.sub(" ", text.replace("_", " ")).split())
    base = split_factor(unit)[1]
    return unit if base != unit and (is_unit(base) or is_known(base)) else ""


def has_stray_factor(heading: str) -> bool:
    """Whether it says more of the numbers' scale than its unit does, as "tau/2 (us)" does."""
    if len(heading) > _LONGEST_HEADING:
        return False
    name, unit = split_heading(heading)
    name, heading = (in_ascii(each.replace("_", " ")) for each in (name, heading))
    is_counted = counts_ticks(name) or _NUMBER_BEFORE_UNIT.fullmatch(heading)
    return bool(_STRAY_FACTOR.search(name) or (is_counted and split_factor(unit)[1] == unit))


def counts_ticks(text: str) -> bool:
    """Whether it speaks of the steps of an instrument's clock, whose length it does not give."""
    return _TICKS.search(text) is not None


def split_heading(heading: str) -> tuple[str, str]:
    """The name and the unit, which is empty if there is none. Brackets may hold any unit."""
    if len(heading) > _LONGEST_HEADING:
        return heading, ""
    heading = (in_ascii(heading) if "^" in heading else heading).translate(NARROW)
    brackets = [match for match in _BRACKETED.finditer(heading) if not _STATE.fullmatch(match[1])]
    brackets = [match for match in brackets if not _PART.fullmatch(match[1])]
    known = [match for match in brackets if is_unit(match[1])]
    if not known:
        for lead in _LEAD.finditer(heading):
            if lead.start() and (unit := _with_factor(heading[lead.end() :])):
                return heading[: lead.start()], unit
        for pattern in (_SUFFIX, _CAMEL_CASE):
            if (match := pattern.fullmatch(heading)) and is_unit(match[2]):
                return match[1], match[2]
    if not brackets:
        return heading, ""
    match = (known or [each for each in brackets if _with_factor(each[1])] or brackets)[-1]
    return (heading[: match.start()] + heading[match.end() :]).strip(" _/"), bare_unit(match[1])


def trailing_unit(heading: str, expected: str) -> str:
    """Any unit that ends a heading such as "bias_mA". One letter must be of the expected kind."""
    match = _SUFFIX.fullmatch(heading) if len(heading) <= _LONGEST_HEADING else None
    if any(map(str.isdigit, (match[2] if match else heading)[:1])):  # A setting, as in "t_5GHz".
        return ""
    unit = match[2] if match else heading  # A row of units may have been taken for the header.
    if plain(unit) in ("amp", "amps"):  # That is an amplitude.
        return ""
    is_expected = match is not None and is_convertible(unit, expected)
    return unit if is_expected or (len(unit) > 1 and is_known(unit)) else ""


@lru_cache(1024)
def plain(name: str) -> str:
    """The name with no case, spaces or punctuation: "P(1)" and "p_1" are both "p1"."""
    return re.sub(r"[\W_]", "", name.casefold().translate(str.maketrans("₀₁₂₃", "0123")))


def is_delay(name: str) -> bool:
    return _DELAY.fullmatch(plain(name)) is not None


def mentions_delay(name: str) -> bool:
    """Whether a word of it is one for a delay. "time" is not, since a clock gives one too."""
    return _DELAY_WORD.search(name.casefold()) is not None


def is_population(name: str) -> bool:
    return re.fullmatch(_POPULATION, plain(name)) is not None or level_of(name) is not None


def level_of(name: str) -> int | None:
    """The level whose population a column of this name holds."""
    match = _LEVEL.fullmatch(plain(name))
    if match is None or plain(name).isdigit():
        return None
    level = match[1] or match[2]
    return int(level) if level.isdigit() else _LETTERED_LEVELS[level]
