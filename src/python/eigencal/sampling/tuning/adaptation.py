"""Puts the moves of Metropolis within Gibbs together in a scan, from the modes or from draws."""

from collections.abc import Sequence

import numpy as np

from eigencal.core.checks import Array
from eigencal.native import cpp
from eigencal.problem.chain import Integers
from eigencal.problem.posterior import Posterior
from eigencal.problem.problem import Problem
from eigencal.problem.space import THETA
from eigencal.sampling import strategy
from eigencal.sampling.moves import collapsed, funnel
from eigencal.sampling.moves.collapsed import Linearised
from eigencal.sampling.moves.funnel import Funnels
from eigencal.sampling.moves.jump import Jump
from eigencal.sampling.moves.mixture import (
    GENEROUS,
    Breadth,
    Mixture,
    as_jump,
    as_modes,
    corrected,
    fit_peak,
    over,
    single,
)
from eigencal.sampling.moves.table import JUMPS, WALKS, Scan, Update, make_scan
from eigencal.sampling.tuning.gains import Gains
from eigencal.sampling.tuning.linear_peak import relinearised
from eigencal.search.start import Start

_LEAST_WEIGHT = 0.03  # Of a mode in the proposals, so that a light one is still tried.


def peaks_of(problem: Problem, start: Start) -> list[Mixture]:
    space, peaks = problem.space, []
    for mode, mass in start.weighed_modes():
        factor = np.zeros((space.size,) * 2)
        for part in (space.blocks[block] for block in space.scan_order):
            # The lower Cholesky factor of F Fᵀ, without squaring its condition number.
            lower = np.linalg.qr(mode.factor[part, part].T)[1].T
            factor[part, part] = lower * np.sign(lower.diagonal())
        peaks.append(single(mass + _LEAST_WEIGHT, mode.position, factor))
    return peaks


def first_scan(problem: Problem, start: Start) -> Scan:
    space, peaks = problem.space, peaks_of(problem, start)
    theta, linear = space.blocks[THETA], None
    if len(peaks) == 1 and strategy.collapses(problem):
        centre, factor = peaks[0].centre, peaks[0].factor
        steps = 1 / np.linalg.norm(np.linalg.inv(factor[theta, theta]), axis=0)
        spreads = np.linalg.norm(factor[theta], axis=1)
        if linear := collapsed.linearised(problem, centre[theta], steps, spreads):
            peaks = [single(1.0, centre.copy(), factor)]
            peaks[0].centre[theta], factor[theta, theta] = 0.0, np.eye(theta.stop)
    blocks = [
        [over(peak, part) for peak in (peaks if block == THETA else peaks[:1])]
        for block, part in enumerate(space.blocks)
    ]
    joint = [
        over(peak, slice(0, space.size))
        for peak in peaks
        if strategy.jumps_jointly(problem, len(peaks))
    ]
    gains = Gains.expected(len(blocks), 0.3) if linear else Gains.expected(len(blocks))
    gains.of_jumps[-1] = 0.0  # Until a mixture is fitted to them, the blocks go their own ways.
    return _scan(problem, peaks, blocks, joint, linear or Funnels(), gains)


def retuned_scan(
    posterior: Posterior,
    previous: Scan,
    positions: Array,
    tally: Integers,
    gains: Gains,
    carrier: Funnels | Linearised,
    generator: np.random.Generator,
) -> Scan:
    """From the chains' pooled `positions`, (draws, size), and their summed tally."""
    problem, space, modes = posterior.problem, posterior.space, previous.modes
    old = list(map(single, modes.weights, modes.centres, modes.factors))
    owners = modes_of(previous, positions, space.blocks[THETA].stop)
    shares = np.bincount(owners, minlength=len(old)) / len(owners)
    accepted, joint_accepted = tally[:-1, JUMPS, 1].sum(axis=1), tally[-1, JUMPS, 1].sum()
    sizes = np.array([max(part.stop - part.start, 1) for part in space.blocks])
    walked = tally[:, WALKS, 1].sum(axis=1)
    independent = joint_accepted + accepted + (walked[:-1] + walked[-1]) / sizes
    if isinstance(carrier, Linearised):
        independent[1:] += 0.5 * (accepted[THETA] + walked[THETA])

    def by_mode(part: slice, count: float, simple: bool) -> list[Mixture]:
        return [
            fit_peak(peak, part, positions[owners == k], share * count, simple, generator)._replace(
                weight=share + _LEAST_WEIGHT
            )
            for k, (peak, share) in enumerate(zip(old, shares, strict=True))
        ]

    def by_slopes(peak: Mixture, share: float, own: Array) -> Mixture:
        theta = space.blocks[THETA]
        peak = over(peak, theta)._replace(weight=share + _LEAST_WEIGHT)
        if not len(own):
            return peak
        linear = relinearised(posterior, peak.centre, peak.factor, own.mean(axis=0))
        return corrected(single(peak.weight, *linear), own[:, theta])

    blocks = []
    for block, part in enumerate(space.blocks):
        if block == THETA and strategy.linearises(problem) and isinstance(carrier, Funnels):
            owned = (positions[owners == k] for k in range(len(old)))
            blocks.append(list(map(by_slopes, old, shares, owned)))
            continue
        # Where one Student's t serves, its jumps can be mirrored. Several tries cannot.
        simple = gains.of_jumps[block] > 0.6 and previous.states.jump.symmetric[block]
        simple = simple and strategy.tries(problem, block) == 1
        simple |= block == THETA and isinstance(carrier, Linearised) and sizes[THETA] > 12
        blocks.append(
            by_mode(part, independent[block], simple)
            if block == THETA
            else [fit_peak(old[0], part, positions, independent[block], simple, generator)]
        )
    peaks = [
        single(each.weight, np.zeros(space.size), np.zeros_like(modes.factors[0]))
        for each in blocks[0]
    ]
    for block, part in enumerate(space.blocks):
        for k, peak in enumerate(peaks):
            fitted = blocks[block][k if block == THETA else 0]
            peak.centre[part], peak.factor[part, part] = fitted.centre, fitted.factor
    count = independent[space.scan_order].min()
    joint = (
        by_mode(slice(0, space.size), count, False)
        if strategy.jumps_jointly(problem, len(peaks))
        else []
    )
    return _scan(problem, peaks, blocks, joint, carrier, gains)


def modes_of(scan: Scan, positions: Array, theta_size: int) -> Integers:
    """To which of the scan's modes each of `positions`, (draws, size), belongs."""
    modes = scan.modes
    if len(modes.weights) < 2:
        return np.zeros(len(positions), np.int64)
    return cpp.mixture_density(
        modes.log_heights, modes.centres, modes.factors, positions, theta_size
    )[1]


def _scan(
    problem: Problem,
    peaks: Sequence[Mixture],
    blocks: Sequence[Sequence[Mixture]],
    joint: Sequence[Mixture],
    carrier: Funnels | Linearised,
    gains: Gains,
) -> Scan:
    space, updates = problem.space, []
    funnels = carrier if isinstance(carrier, Funnels) else Funnels()
    linear = Linearised() if carrier is funnels else carrier
    often = funnel.block_share(gains.of_jumps[-1]) if joint else 1.0
    for block in space.scan_order:
        if carrier is linear:
            if block == THETA:
                updates.append(Update(block, gains.shares(block, "collapsed-")))
                continue
            often = collapsed.exact_share(gains.of_jumps[THETA])
        in_funnel = len(funnels.centres) if block == THETA else block in funnels.terms["block"]
        if in_funnel:
            shares = gains.shares(block, "funnel-", often)
            updates.append(Update(block, shares, strategy.tries(problem, block, simulates=True)))
        # In a funnel α moves twice: once carrying θ along, and once cheaply without.
        if not (in_funnel and block == THETA):
            updates.append(
                Update(block, gains.shares(block, "", often), strategy.tries(problem, block))
            )
    if joint:
        shares = gains.shares(-1, "funnel-")
        updates.append(Update(len(space.blocks), shares, strategy.tries(problem, THETA)))
    breadths = [
        GENEROUS if strategy.tries(problem, k) > 1 else Breadth() for k in range(len(blocks))
    ]
    return make_scan(
        updates,
        modes=as_modes(peaks, space.blocks[THETA].stop),
        jump=as_jump(blocks, space.blocks, breadths),
        joint=as_jump([joint], [slice(0, space.size)], breadths) if joint else Jump(),
        funnels=funnels,
        collapsed=linear,
    )
