"""Ranks fits of the same observations."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from eigencal.core.checks import as_count
from eigencal.core.errors import InputError
from eigencal.core.text import printable
from eigencal.inference.held_out import held_out_densities, observable
from eigencal.inference.problem import Problem
from eigencal.noise.base import NoiseModel


@dataclass(frozen=True, repr=False)
class Comparison:
    """Fits by label, which for a list is the index. Printing it gives a table.

    Attributes:
        order: The labels, best first.
        log_density: Of the held-out observations, summed over the segments.
        difference: That, less the best fit's.
        standard_error: Of the difference. Within about two, the data do not tell fits apart.
        warnings: Of scores that cannot be trusted.
    """

    order: list[Any]
    log_density: dict[Any, float]
    difference: dict[Any, float]
    standard_error: dict[Any, float]
    warnings: list[str]

    def __repr__(self) -> str:
        names = [printable(str(label)) for label in self.order]
        width = max(map(len, ["fit", *names]))
        rows = [
            f"{name:{width}}  {self.log_density[label]:20.1f}  {self.difference[label]:z10.1f}  "
            f"{self.standard_error[label]:14.1f}"
            for name, label in zip(names, self.order, strict=True)
        ]
        heading = f"{'fit':{width}}  held-out log density  difference  standard error"
        return "\n".join([heading, *rows, *(f"Warning: {each}" for each in self.warnings)])


def compare(problems: dict[Any, Problem], folds: int, seed: int, threads: int | None) -> Comparison:
    folds, seed = as_count(folds, "folds", 2), as_count(seed, "seed", 0)
    _check_comparable(problems, folds)
    scores = {key: held_out_densities(each, folds, seed, threads) for key, each in problems.items()}
    totals = {label: float(terms.sum()) for label, (terms, _) in scores.items()}
    order = sorted(totals, key=lambda label: -totals[label])
    with np.errstate(invalid="ignore"):
        gaps = {label: scores[label][0] - scores[order[0]][0] for label in order}
        errors = {key: float(np.sqrt(len(gap) * gap.var(ddof=1))) for key, gap in gaps.items()}
    return Comparison(
        order,
        {label: totals[label] for label in order},
        {label: totals[label] - totals[order[0]] for label in order},
        errors,
        [
            f"The chains of a refit of {label!r} disagree, so its score is rough. Try more folds."
            for label in order
            if not scores[label][1]
        ],
    )


def _check_comparable(problems: dict[Any, Problem], folds: int) -> None:
    first, reference = next(iter(problems.items()))
    for label, problem in problems.items():
        unmatched = list(reference.noise_models.values())
        for name, noise_model in problem.noise_models.items():
            place = f'fits[{label!r}], experiment "{name}"'
            twin = next((each for each in unmatched if _same_data(each, noise_model)), None)
            if twin is None or len(problem.experiments) != len(reference.experiments):
                raise InputError(
                    f"fits[{label!r}] and fits[{first!r}] are fits of different observations, "
                    "which do not compare. Fit the same records, with the same points in order."
                )
            unmatched.remove(twin)
            if len(noise_model.record) < 2 * folds:
                raise InputError(
                    f"{place}: {folds} folds need {2 * folds} points, and it has "
                    f"{len(noise_model.record)}. Ask for fewer folds."
                )
            if noise_model.stand_in() is not noise_model:
                raise InputError(
                    f"{place}: scores need the full-rank likelihood, which is singular or too "
                    "costly here. Allow some noise, and use fewer points or kernels.Exponential."
                )


def _same_data(first: NoiseModel, second: NoiseModel) -> bool:
    return all(
        a.shape == b.shape and np.abs(a - b).max() <= 1e-12 * np.abs(a).max()
        for a, b in [(first.record.x, second.record.x), (observable(first), observable(second))]
    )
