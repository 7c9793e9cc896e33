"""Whether the chains, and the likelihood that they ran on, can be trusted."""

from collections.abc import Sequence

import numpy as np

from eigencal.core.notices import Notice, verdict
from eigencal.gp.rank import Truncation
from eigencal.problem.chain import Event, Integers
from eigencal.problem.problem import Problem
from eigencal.sampling.sample import ENOUGH_ESS, SMALL_R_HAT, Sample

_LEAST_INFORMATION = 0.9
# The widest jumps fail now and then, far from the posterior's mass. These shares are no warning.
_STRAY = {Event.NOT_FINITE: 0.001, Event.SINGULAR: 0.02, Event.NOT_CONVERGED: 0.0}
_FUTILE = " They were kept short, since no number of draws would make up for a missing signal."


def chain_notices(sample: Sample, trials: int = 0, known: Sequence[Notice] = ()) -> list[Notice]:
    """`trials` is how many points the chains have scored, and `known` is from before they ran."""
    found = sample.diagnostics
    if names := sample.unconverged():
        listed = (f"{k} (R-hat {found[k].r_hat:.3f}, ESS {found[k].ess:.0f})" for k in names)
        text = (
            f"The chains did not converge for {', '.join(listed)}. Each needs R-hat < "
            f"{SMALL_R_HAT} and ESS > {ENOUGH_ESS} before it can be trusted."
        )
        if sample.is_given_up:
            text += _FUTILE if verdict(known) == "failed" else _why_given_up(sample, trials)
        # It names no quantity: chains that are stuck in one can agree on a wrong value of another.
        return [Notice("not-converged", text)]
    if names := sample.thin_tails():
        listed = (f"{name} (tail ESS {found[name].tail_ess:.0f})" for name in names)
        text = (
            f"The ends of the intervals are rough for {', '.join(listed)}. Each needs a tail ESS "
            f"over {ENOUGH_ESS}. Raise max_draws, or extend the fit."
        )
        return [Notice("low-tail-ess", text).about(*names)]
    return []


def _why_given_up(sample: Sample, trials: int) -> str:
    chains, draws = next(iter(sample.draws.values())).shape
    least = float(np.nan_to_num(np.min([each.ess for each in sample.diagnostics.values()])))
    needed = float(f"{draws * max(2.0, ENOUGH_ESS / max(least, 1.0)):.2g}")
    return (
        f" The fit stopped after {trials:,} trial points, with {chains} × {draws:,} draws kept, "
        f"because at this pace each chain needs {needed:,.0f} or more. Fix what the data cannot "
        "determine, or narrow the priors. To go on regardless, set max_draws or extend the fit."
    )


def rank_notices(problem: Problem, truncations: Sequence[Truncation]) -> list[Notice]:
    return [
        Notice(
            "low-rank",
            f"{name}: rank {each.rank} keeps only {100 * each.information_kept:.2g}% of the "
            'information about the parameters, so the fit can miss the signal. Use rank "auto", a '
            'higher one, or "full".',
        )
        for name, each in zip(problem.experiments, truncations, strict=True)
        if each.information_kept < _LEAST_INFORMATION
    ]


def rejection_notices(events: Integers) -> list[Notice]:
    proposals = events[Event.PROPOSED]
    causes = {
        Event.NOT_FINITE: "the model returned NaN or infinity",
        Event.SINGULAR: "the covariance was singular at this rank",
        Event.NOT_CONVERGED: "the eigensolver did not reach its tolerance",
    }
    return [
        Notice(
            "rejected-proposals",
            f"{events[event]} proposals, of {proposals}, were rejected because {cause}. "
            "The posterior leaves out where that happens.",
        )
        for event, cause in causes.items()
        if events[event] > _STRAY[event] * proposals
    ]


def undefined_notices(problem: Problem, sample: Sample) -> list[Notice]:
    shares = {name: 1 - np.isfinite(sample.draws[name]).mean() for name in problem.derived}
    return [
        Notice(
            "undefined",
            f"{name} is NaN or infinite in {100 * share:.3g}% of the draws. Correct its function, "
            "or keep the priors to where it is defined.",
        ).about(name)
        for name, share in shares.items()
        if share
    ]
