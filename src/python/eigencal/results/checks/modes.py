"""A posterior's modes: those that the chains visit, the search's rivals, and the models' own."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from eigencal.core.arrays import quantiles
from eigencal.core.checks import Array
from eigencal.core.notices import Notice
from eigencal.core.text import with_error
from eigencal.models.base import Outcome, Remarks
from eigencal.problem.problem import Problem
from eigencal.problem.space import THETA, Space
from eigencal.results.verdicts import Entries
from eigencal.sampling.sample import Sample

if TYPE_CHECKING:
    from eigencal.sampling.moves.table import Scan
    from eigencal.search.start import Start

_SAME_CANDIDATE = 0.05  # Of the distance between the candidates.
# The distance between two clouds of draws, over the sum of their sds. Two parts of one Gaussian
# are at most 2.3 apart.
_APART = 2.5
_FEWEST_DRAWS = 8
_INTERVAL = ("median", "low", "high")


def visited_modes(
    problem: Problem, scan: "Scan", sample: Sample, entries: Entries
) -> list[dict[str, Any]]:
    """Heaviest first. Peaks that differ only in a nuisance or in a shape count as one."""
    flat = {name: each.ravel() for name, each in sample.draws.items()}
    shown = [k for k, e in entries.items() if e["role"] != "nuisance" and e["mean"] is not None]
    groups = _groups(problem.space, scan, flat, shown) if len(scan.modes.weights) > 1 else []
    if not groups or len(groups[0]) == sample.ascending.shape[1]:
        whole = {name: {key: entries[name][key] for key in _INTERVAL} for name in shown}
        return [{"mass": 1.0, "parameters": whole}]

    def interval(values: Array) -> dict[str, float]:
        found = quantiles(np.sort(values), 0.5, 0.025, 0.975).tolist()
        return dict(zip(_INTERVAL, found, strict=True))

    return [
        {
            "mass": len(group) / sum(map(len, groups)),
            "parameters": {name: interval(flat[name][group]) for name in shown},
        }
        for group in sorted(groups, key=len, reverse=True)
    ]


def _groups(space: Space, scan: "Scan", flat: dict[str, Array], shown: list[str]) -> list[Any]:
    """The indices of the draws in each peak, or none if no quantity could tell peaks apart."""
    from eigencal.sampling.tuning.adaptation import modes_of

    shapes = {each.name for each in space.unknowns if each.prior.singles_out}
    points, groups = np.array([flat[name] for name in shown if name not in shapes]).T, list[Any]()
    if not points.size:
        return []
    coordinates = np.column_stack([u.prior.coordinate(flat[u.name]) for u in space.unknowns])
    owners = modes_of(scan, space.positions(coordinates), space.blocks[THETA].stop)
    for part in sorted((np.flatnonzero(owners == k) for k in np.unique(owners)), key=len)[::-1]:
        near = [k for k, each in enumerate(groups) if not _apart(points[each], points[part])]
        if near:
            groups[near[0]] = np.append(groups[near[0]], part)
        elif len(part) >= _FEWEST_DRAWS or not groups:
            groups.append(part)
    return groups


def _apart(first: Array, second: Array) -> bool:
    """Along the direction that parts them best: Fisher's discriminant."""
    scale = first.std(axis=0) + second.std(axis=0) + 1e-300
    first, second = ((each - first.mean(axis=0)) / scale for each in (first, second))
    scatter = sum(np.atleast_2d(np.cov(each.T, bias=True)) for each in (first, second))
    direction = np.linalg.solve(scatter + 1e-9 * np.eye(len(scale)), second.mean(axis=0))
    first, second = first @ direction, second @ direction
    return bool(abs(second.mean()) > _APART * (first.std() + second.std()))


def as_rivals(modes: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """All but the heaviest, each with the values by which it differs."""
    main, *others = modes
    return [
        {
            "relative_mass": each["mass"] / main["mass"],
            "values": {
                name: there["median"]
                for name, there in each["parameters"].items()
                if not (here := main["parameters"][name])["low"] <= there["median"] <= here["high"]
            },
        }
        for each in others
    ]


def mode_notices(modes: list[dict[str, Any]]) -> list[Notice]:
    if len(modes) < 2:
        return []
    text = (
        f"The posterior has {len(modes)} separate peaks, or modes, with the probabilities "
        + ", ".join(f"{100 * each['mass']:.2g}%" for each in modes)
        + ". The overall median and interval mix them, so read each mode's own. To choose between "
        "them, narrow the priors or add an experiment."
    )
    return [Notice("several-modes", text)]


def unvisited_rivals(
    problem: Problem, start: "Start", draws: dict[str, Array]
) -> list[dict[str, Any]]:
    """A rival inside the cloud of draws is already part of the intervals."""
    space, rivals = problem.space, []
    for rival in start.rivals:
        position = start.mode.position.copy()
        position[space.blocks[THETA]] = rival.theta
        named = problem.named_values(space.in_order(space.coordinates(position[None])))
        outside = {
            name: float(values[0])
            for name, values in named.items()
            if name not in problem.hyperparameters
            and np.isfinite(values[0] + draws[name].std())
            and not 0.002 < np.mean(draws[name] < values[0]) < 0.998
        }
        if outside:
            rivals.append({"relative_mass": rival.relative_mass, "values": outside})
    return rivals


def rival_notices(
    problem: Problem,
    rivals: list[dict[str, Any]],
    draws: dict[str, Array],
    candidates: Mapping[str, list[float]],
) -> list[Notice]:
    """For those that are not among the candidates, which have their own notice."""
    known = np.array([value for listed in candidates.values() for value in listed])

    def is_candidate(values: dict[str, float]) -> bool:
        matches = [
            np.abs(known - values[name]).min() <= _SAME_CANDIDATE * np.ptp(listed)
            for name, listed in candidates.items()
            if name in values
        ]
        return bool(matches) and all(matches)

    def place(name: str, value: float) -> str:
        shown = with_error(value, draws[name].std())
        return f"{name} = {shown} {problem.quantity(name).unit}".strip()

    return [
        Notice(
            "rival-mode",
            f"A rival mode at {', '.join(place(*each) for each in rival['values'].items())} has "
            f"about {rival['relative_mass']:.2g} times the mass of the reported one, and the "
            "intervals leave it out. Narrow the priors or add an experiment.",
        )
        for rival in rivals
        if not is_candidate(rival["values"])
    ]


def model_remarks(problem: Problem, draws: Mapping[str, Array], fitted: Sequence[Array]) -> Remarks:
    """`fitted` has each experiment's model at a typical draw."""
    space, remarks = problem.space, []
    named = {name: np.array(value) for name, value in space.fixed.items()} | dict(draws)
    for each, curve in zip(problem.noise_models.values(), fitted, strict=True):
        outcome = Outcome(
            each.record, curve, named, space.plausible_range, problem.models, problem.priors
        )
        remarks.append(each.model.remarks(outcome))
    return Remarks(
        list(dict.fromkeys(notice for each in remarks for notice in each.notices)),
        {name: listed for each in remarks for name, listed in each.candidates.items()},
        {part: shares for each in remarks for part, shares in each.shapes.items()},
        {key: detail for each in remarks for key, detail in each.details.items()},
    )
