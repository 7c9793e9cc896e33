"""A number before a unit, as in "4 ns", "1e-6 s" and "×10⁻⁶ s"."""

import re
from decimal import Decimal

_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_SUPERSCRIPT = re.compile("[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_DIGITS = r"[0-9]{1,9}(?:\.[0-9]{0,17})?"
_EXPONENT = "[-+]?[0-9]{1,2}"
# "10e-6" is no factor, since people who write it mean 1e-6 as often as 1e-5.
_FACTOR = re.compile(
    r"(?P<times>[x*] ?)?"
    rf"(?:(?:(?P<before>{_DIGITS}) ?[x*] ?)?10(?:\^ ?|(?=-))(?P<power>{_EXPONENT})"
    rf"|(?!10e)(?P<number>{_DIGITS}(?:e{_EXPONENT})?))(?![0-9.]) ?[*_]? ?(?P<unit>[^0-9.,^/*]*)",
    re.I,
)
_LARGEST_MULTIPLIER = 1000  # "×10⁶ s" is more likely microseconds than megaseconds.


def in_ascii(text: str) -> str:
    """With one way to write a product and a power, whether it was Unicode, LaTeX or Python."""
    text = _SUPERSCRIPT.sub(lambda match: f"^{match[0].translate(_RAISED)}", text)
    text = re.sub(r"[×·⋅]|\\times|\\cdot", "*", text.replace("**", "^").replace("−", "-"))
    text = re.sub(r"\^ ?[({]([-+]?[0-9]+)[)}]", r"^\1", text)
    return " ".join(re.sub(r"\$|\\[,; ]", " ", text).split())


def split_factor(unit: str) -> tuple[Decimal, str]:
    """The factor and the rest. With no factor that is clear, they are 1 and all of `unit`."""
    match = _FACTOR.fullmatch(in_ascii(unit)) if unit and not unit.isalpha() else None
    if match:
        factor = Decimal(match["number"] or f"{match['before'] or 1}e{match['power']}")
        if factor and not (match["times"] and factor >= _LARGEST_MULTIPLIER):
            return factor.normalize(), match["unit"]
    return Decimal(1), unit
