"""What a fit tells its user, and the verdict that follows from it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from eigencal.core.stored import stored

NOTE, WARNING, FAILURE = "note", "warning", "failure"

# A note is worth knowing, and a warning puts the numbers in doubt. A failure is a warning after
# which they must not be used. Scripts test these codes, so none may be renamed.
CODES = {
    "not-converged": FAILURE,
    "no-signal": FAILURE,
    "interrupted": WARNING,
    "low-tail-ess": WARNING,
    "several-modes": WARNING,
    "rival-mode": WARNING,
    "search-unsure": WARNING,
    "from-start": NOTE,
    "poor-start": WARNING,
    "one-labelling": NOTE,
    "low-rank": WARNING,
    "rejected-proposals": WARNING,
    "misfit": WARNING,
    "uneven-noise": WARNING,
    "residuals-unchecked": WARNING,
    "outliers": NOTE,
    "gaussian-outliers": WARNING,
    "many-outliers": WARNING,
    "fast-drift": WARNING,
    "slow-drift": WARNING,
    "stuck-readings": WARNING,
    "off-line": WARNING,
    "wide-interval": WARNING,
    "detuning-sign": NOTE,
    "mirror-frequency": WARNING,
    "alias": WARNING,
    "short-record": WARNING,
    "no-slow-noise": WARNING,
    "assumed-f12": NOTE,
    "prior-bound": WARNING,
    "coarse-prior": WARNING,
    "uninformed": WARNING,
    "undefined": WARNING,
    "confounded": WARNING,
    "pinned-prior": WARNING,
    "time-unit": WARNING,
    "first-peak": NOTE,
    "doubtful-turn": WARNING,
    "unknown-shape": WARNING,
    "unused-shots": NOTE,
    "unused-option": WARNING,
    "needless-option": NOTE,
    "other-protocol": WARNING,
    "failed-runs": NOTE,
    "emulator-error": WARNING,
    "emulator-unsure": WARNING,
    "no-report": NOTE,
    "kept-file": NOTE,
    # Of a data file.
    "left-out": NOTE,
    "calibration-points": NOTE,
    "assumed-reading": NOTE,
    "doubtful-reading": WARNING,
    "several-sweeps": WARNING,
    "unstated-detuning": WARNING,
}


@stored("notice", "code text quantities")
@dataclass(frozen=True)
class Notice:
    code: str
    text: str
    quantities: tuple[str, ...] = ()  # The only ones that it concerns. With none, it concerns all.

    @property
    def level(self) -> str:
        return NOTE if CODES[self.code] == NOTE else WARNING

    def of(self, subject: str) -> "Notice":
        return replace(self, text=f"{subject}: {self.text}")

    def about(self, *quantities: str) -> "Notice":
        return replace(self, quantities=quantities)

    def as_dict(self, quantities: Iterable[str] = ()) -> dict[str, Any]:
        """With the names of all that it puts in doubt."""
        described = {"code": self.code, "level": self.level, "text": self.text}
        return described | {"quantities": list(quantities)}


def verdict(notices: Iterable[Notice]) -> str:
    levels = {CODES[each.code] for each in notices}
    return "failed" if FAILURE in levels else "check" if WARNING in levels else "good"
