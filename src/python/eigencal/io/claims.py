"""What a file calls its measurement, however loosely, and whether that suits the fit.

A protocol is chosen only by a whole title, in `formats/titles.py`. One word is enough to doubt one.
"""

import re
from collections.abc import Iterable

from eigencal.core.notices import Notice
from eigencal.core.record import Claim, Record
from eigencal.core.text import shorten

# Each word, and the built-in protocols that can be meant by it.
_WORDS = {
    "t1(?! rho)|relaxation(?! (time|delay|wait))|inversion recovery": ("t1",),
    "(spin|hahn)?echo(es)?|hahn|t2 ?e(cho)?|cpmg": ("echo",),
    r"ramsey|t2 ?(star|\*)|t2[rs]": ("ramsey",),
    r"t2(?! ?(star|\*|e\b|echo|ramsey|hahn|spin|cpmg))": ("ramsey", "echo"),
    "rabi": ("rabi", "rabi-time"),
    "zz|jazz": ("zz",),
    "t1 ?rho|spin lock(ing)?|spectroscopy|benchmarking|rb(?! ?8[57])|motzoi|flipping|allxy": (),
}
# A mention that tells of another measurement, as in "T1 = 50 us" or "pi pulse from the Rabi".
_ASIDE = re.compile(
    r"(?<!data )(?<!results )\b(from|after|before|by|no|not|without)( the| an?)? \S+"
    r"|\bt[12]\S*( is| was| of)? ?[:=~≈ ] ?[0-9.]+ ?[nuµμm]s\b",
    re.I,
)


def claims_of(place: str, texts: Iterable[str]) -> tuple[Claim, ...]:
    """One for all the `texts` of a `place`, if any of them names a kind of measurement."""
    naming = {text: found for text in texts if (found := _named_in(text)) is not None}
    if not naming:
        return ()
    protocols = tuple(sorted({name for found in naming.values() for name in found}))
    return (Claim(f"{place} {shorten(next(iter(naming)).strip())}", protocols),)


def _named_in(text: str) -> list[str] | None:
    kept = _ASIDE.sub(" ", text[:200].translate(str.maketrans("₁₂", "12")))
    kept = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[0-9])(?=[A-Z][a-z])", " ", kept).casefold()
    words = " ".join(re.findall(r"[^\W_]+\*?", kept))
    found = [v for k, v in _WORDS.items() if re.search(rf"(?<!\w)({k})(?![a-z]|(?<=\d)\d)", words)]
    return [name for names in found for name in names] if found else None


def of_other_protocol(record: Record, protocol: str) -> list[Notice]:
    """For a record that says that it is something else. `protocol` may be a user's own name."""
    if not (record.claims or record.protocol) or not (meant := set(_named_in(protocol) or ())):
        return []
    if "neighbour" in record.settings and meant & {"zz", "ramsey"}:  # A Ramsey for each state.
        meant |= {"zz", "ramsey"}
    stated = claims_of("its protocol is", [record.protocol])
    others = [each.evidence for each in (*record.claims, *stated) if not meant & {*each.protocols}]
    if not others:
        return []
    text = (
        f'{record.source} is fitted as "{protocol}", but {others[0]}. The results are misnamed or '
        "wrong if it is another measurement. Correct the protocol, or what the record says."
    )
    return [Notice("other-protocol", text)]
