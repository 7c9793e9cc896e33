"""The published sampler's course: burn in, then keep a fixed number of draws."""

import numpy as np

from eigencal.core.checks import as_choice
from eigencal.core.errors import InputError
from eigencal.inference.jitted.state import Proposal, StepKind, empty_proposal
from eigencal.inference.posterior import Posterior
from eigencal.inference.samplers.adaptive import start_near
from eigencal.inference.samplers.bookmark import Stage
from eigencal.inference.samplers.chains import SAMPLING, Chains
from eigencal.inference.samplers.sample import Sample
from eigencal.inference.samplers.settings import GaussianStep, LogNormalStep, Published
from eigencal.inference.search.modes import Mode
from eigencal.inference.space import THETA, Space

_BURN_IN = "Burning in"
_PRIOR_ATTEMPTS = 1000
_KINDS: dict[type, StepKind] = {GaussianStep: StepKind.GAUSSIAN, LogNormalStep: StepKind.LOG_NORMAL}


def fixed_proposal(space: Space, settings: Published) -> Proposal:
    proposal = empty_proposal(space.size, len(space.blocks), 0, fixed=True)
    keys = [
        [unknown.name] + [unknown.name.rpartition(".")[2]] * (unknown.block != THETA)
        for unknown in space.unknowns
    ]
    for key in settings.widths:
        as_choice(key, "widths", dict.fromkeys(name for names in keys for name in names))
    for index, names in enumerate(keys):
        stated = [settings.widths[name] for name in names if name in settings.widths]
        if not stated:
            raise InputError(f'widths: "{names[0]}" is sampled, so it needs a width.')
        step = stated[0]
        if isinstance(step, LogNormalStep) and space.low[index] < 0:
            raise InputError(
                f'widths: a LogNormalStep cannot change sign, so "{names[0]}" needs a prior that '
                "is positive and not already logarithmic."
            )
        proposal.step_kind[index] = _KINDS.get(type(step), StepKind.UNIFORM)
        proposal.step_size[index] = (
            step.sd if isinstance(step, GaussianStep | LogNormalStep) else step
        )
    return proposal


class PublishedCourse:
    def __init__(self, settings: Published, chains: Chains, generator: np.random.Generator) -> None:
        self.settings, self.chains, self.generator = settings, chains, generator
        self.problem = chains.posteriors[0].problem
        self.rounds = 0  # Of tuning.

    def first_stage(self, mode: Mode) -> Stage:
        for posterior in self.chains.posteriors:
            if self.settings.start == "mode":
                start_near(posterior, mode, self.generator)
            else:
                self._start_in_prior(posterior)
        proposal = fixed_proposal(self.problem.space, self.settings)
        burn_in = self.settings.burn_in or 0
        return self.chains.new_stage(_BURN_IN, proposal, min(burn_in, 1), thin=max(burn_in, 1))

    def next_stage(self, finished: Stage) -> Stage | Sample:
        if finished.name != _BURN_IN:
            return Sample.at(self.problem, finished.positions)
        draws, thin = self.settings._draws, self.settings.thin
        return self.chains.new_stage(SAMPLING, finished.proposal, draws, thin=thin)

    def _start_in_prior(self, posterior: Posterior) -> None:
        for point in self.problem.space.prior_draws(_PRIOR_ATTEMPTS, self.generator):
            if np.isfinite(posterior.move_to(point)):
                return
        raise InputError(
            f'The posterior is zero at {_PRIOR_ATTEMPTS} draws of the prior. Use start = "mode".'
        )
