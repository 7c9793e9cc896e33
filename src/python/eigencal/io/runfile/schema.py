"""The keys of a run file, and the check that a file has only those."""

import re
import tomllib
from difflib import get_close_matches
from pathlib import Path
from typing import Any, Literal

import msgspec

from eigencal.core.errors import InputError
from eigencal.core.limits import DIGITS, KEY_PARTS, NESTING, RUN_FILE
from eigencal.core.text import shorten
from eigencal.io.tables.decoding import decode_text, is_unicode, read_bytes

_STRING_OR_COMMENT = re.compile(
    r'"""(?:\\[\s\S]|(?!""")[\s\S])*+"{0,5}|"(?:\\.|[^"\n])*+"?'
    r"|'''(?:(?!''')[\s\S])*+'{0,5}|'[^'\n]*'?|#.*"
)

# A quantity or a prior. These are checked where their unit is known.
Stated = Any


class Section(msgspec.Struct, forbid_unknown_fields=True, kw_only=True):
    def stated(self) -> dict[str, Any]:
        """The keys that the file sets."""
        fields = msgspec.structs.asdict(self)
        return {key: value for key, value in fields.items() if value is not None}


class Device(Section):
    f01: Stated = None
    f12_minus: Stated = None
    f12_plus: Stated = None
    charge_dispersion_01: Stated = None
    t1_1: Stated = None
    t1_2: Stated = None
    t2_1: Stated = None
    t2_2: Stated = None
    t2_slow_1: Stated = None
    t2_slow_2: Stated = None
    dephasing: str = "pure"


class Noise(Section):
    model: str = "device"
    rank: int | str | None = None
    threshold: float | None = None
    noise_precision: Stated = None
    sigma_precision: Stated = None
    tau: Stated = None
    gamma: Stated = None
    drift: Stated = None
    drift_length: Stated = None


class SamplerSection(Section):
    kind: str = "adaptive"
    chains: int | None = None
    min_draws: int | None = None
    max_draws: int | None = None
    start: str | None = None
    iterations: int | None = None
    burn_in: int | None = None
    thin: int | None = None
    widths: dict[str, Stated] | None = None


class ExperimentSection(Section):
    protocol: str
    file: str
    name: str | None = None
    transition: int = 0
    drive: Stated = None
    prepare_drive: Stated = None
    pi_time: Stated = None
    pi_amplitude: Stated = None
    shots: int | None = None
    start: Stated = None
    stop: Stated = None
    time_unit: str | None = None
    columns: list[str | int] | None = None
    qubit: str | int | None = None
    decimal: Literal[".", ","] | None = None


class RunFile(Section):
    device: Device
    experiment: list[ExperimentSection]
    title: str = ""
    noise: Noise = msgspec.field(default_factory=Noise)
    sampler: SamplerSection = msgspec.field(default_factory=SamplerSection)


_SECTIONS: dict[str, type[Section]] = {
    "": RunFile,
    "device": Device,
    "noise": Noise,
    "sampler": SamplerSection,
    "experiment": ExperimentSection,
}


def parse_run_file(path: Path) -> RunFile:
    content = read_bytes(path)
    text = decode_text(content, str(path))
    _check_limits(text, str(path))
    try:
        run = msgspec.convert(tomllib.loads(text), RunFile)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None
    except msgspec.ValidationError as error:
        raise InputError(f"{path}: {_in_plain_words(str(error))}") from None
    names = [run.title, *(name or "" for each in run.experiment for name in (each.name, each.file))]
    if not is_unicode(content) and not all(name.replace("µ", "").isascii() for name in names):
        raise InputError(f"{path} is not UTF-8, so its names would be garbled. Save it as UTF-8.")
    return run


def _check_limits(text: str, source: str) -> None:
    """Past these, the parser overflows its stack or takes minutes."""
    RUN_FILE.check(len(text), source)
    bare = _STRING_OR_COMMENT.sub(lambda match: " " + "\n" * match[0].count("\n"), text)
    depth = 0
    for number, line in enumerate(bare.split("\n"), 1):
        place = f"{source}, line {number}"
        for token in re.findall(r"[\[\]{}]|[^\[\]{}=,]+", line):
            depth = NESTING.check(depth + (token in "[{") - (token in "]}"), place)
            KEY_PARTS.check(token.count(".") + 1, place)
            if whole := re.fullmatch(r"\s*[-+]?([0-9]\w*)\s*", token):
                DIGITS.check(len(whole[1]), place)


def _in_plain_words(message: str) -> str:
    cause, _, place = message.partition(" - at `$.")
    place = re.sub(r"\[(\d+)\]", lambda index: f" {int(index[1]) + 1}", place.rstrip("`"))
    prefix = f"[{place}]: " if place else ""
    if unknown := re.fullmatch(r"Object contains unknown field `(.*)`", cause, re.DOTALL):
        known = _SECTIONS[place.partition(" ")[0]].__struct_fields__
        close = get_close_matches(unknown[1], known, n=1)
        hint = f'Did you mean "{close[0]}"?' if close else f"The keys are {', '.join(known)}."
        return f"{prefix}unknown key {shorten(unknown[1])}. {hint}"
    if missing := re.fullmatch(r"Object missing required field `(.*)`", cause):
        return f'{prefix}the key "{missing[1]}" is missing.'
    return f"{prefix}{cause.replace(' | null', '')}."
