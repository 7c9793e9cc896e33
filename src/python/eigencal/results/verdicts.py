"""Which quantities each notice puts in doubt, and the verdict that each quantity then gets."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.notices import NOTE, Notice, verdict
from eigencal.core.priors import Prior, Scale
from eigencal.problem.problem import Problem

Entries = Mapping[str, dict[str, Any]]

_CORRELATED = 0.4  # Then moving one by its interval moves the other by nearly half of its own.
_LARGE_FACTOR = 4.0  # A Gaussian's interval spans that if its mean is 3.3 sd from zero.
_MOST_DRAWS = 1000


def judgement(notices: Sequence[Notice], entries: Entries) -> dict[str, Any]:
    """The keys of the summary that follow from the notices."""
    doubted = [[] if k.level == NOTE else list(k.quantities or entries) for k in notices]
    pairs = list(zip(notices, doubted, strict=True))
    return {
        "verdict": verdict(notices),
        "notices": [each.as_dict(names) for each, names in pairs],
        "warnings": [each.text for each in notices],
        "parameters": {
            name: entry | {"verdict": verdict(each for each, names in pairs if name in names)}
            for name, entry in entries.items()
        },
    }


def completed(
    problem: Problem, draws: Mapping[str, Array], entries: Entries, notices: Sequence[Notice]
) -> list[Notice]:
    """Each with all the quantities that it puts in doubt, and then those of wide intervals."""
    # A file's reader may name quantities that this fit does not have.
    kept = [each for each in notices if not each.quantities or entries.keys() & each.quantities]
    with_dependents = partial(_with_dependents, problem, draws, cache(partial(_linked, draws)))
    kept = list(map(with_dependents, kept))
    return kept + list(map(with_dependents, _wide_intervals(problem, entries, kept)))


def _linked(draws: Mapping[str, Array]) -> Any:
    """Whether each quantity moves with each other. By rank, since many have a long tail."""
    flat = np.array([each.ravel()[:: -(-each.size // _MOST_DRAWS)] for each in draws.values()])
    ranks, count = np.empty(flat.shape), flat.shape[1]
    np.put_along_axis(ranks, flat.argsort(axis=1), np.arange(count) - (count - 1) / 2, axis=1)
    varies = np.ptp(flat, axis=1) > 0
    return (np.abs(ranks @ ranks.T) > _CORRELATED * ranks[0] @ ranks[0]) & np.outer(varies, varies)


def _with_dependents(
    problem: Problem, draws: Mapping[str, Array], linked: Callable[[], Any], notice: Notice
) -> Notice:
    """A doubt passes to whatever moves with the quantity in the posterior, or derives from it."""
    is_named = np.array([name in notice.quantities for name in draws])
    if notice.level == NOTE or not is_named.any():
        return notice.about()
    moves = linked()[is_named].any(axis=0)
    doubted = {name for name, each in zip(draws, moves | is_named, strict=True) if each}
    doubted |= _derived_from(problem, draws, doubted)
    return notice.about(*(name for name in draws if name in doubted))


def _derived_from(problem: Problem, draws: Mapping[str, Array], names: set[str]) -> set[str]:
    """Those that change when only these take another draw's values."""
    unknowns = problem.space.unknowns
    if len(draws) == len(unknowns):
        return set()
    some = {name: each.ravel()[:: -(-each.size // 16)].copy() for name, each in draws.items()}
    points = np.column_stack([u.prior.coordinate(some[u.name]) for u in unknowns])
    moved = np.where([each.name in names for each in unknowns], points[::-1], points)
    before, after = problem.named_values(points), problem.named_values(moved)
    return {name for name in before if not np.array_equal(before[name], after[name], True)}


def _wide_intervals(problem: Problem, entries: Entries, notices: Sequence[Notice]) -> list[Notice]:
    """Of results that are positive by nature, unless a notice already names them."""
    if verdict(notices) == "failed":
        return []
    named, found = {k for each in notices if each.level != NOTE for k in each.quantities}, []
    for name, entry in entries.items():
        low, high, prior = entry["low"] or 0.0, entry["high"] or 0.0, problem.priors.get(name)
        if entry["role"] == "nuisance" or name in named or not high > _LARGE_FACTOR * low > 0:
            continue
        # A shape's number means little in the draws that lack the shape.
        if isinstance(prior, Prior) and (
            prior.support[0] < 0 or prior.in_coordinates().scale == Scale.TABLE
        ):
            continue
        text = (
            f"The interval of {name} spans a factor of {high / low:.2g}, so the data give little "
            "more than its order of magnitude. Add points or shots where it shows most."
        )
        found.append(Notice("wide-interval", text, (name,)))
    return found
