"""The least bound at which the windows under placement rules have a perfect matching."""

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction

import numpy as np

from prvp.data.checks import checker
from prvp.data.checks.certificate import CrowdedBatches
from prvp.data.products.problem import Order
from prvp.solvers.core.answer import Answer
from prvp.solvers.core.clock import OutOfTime
from prvp.solvers.exact.matching import match
from prvp.solvers.exact.placement import Placement, Windows
from prvp.solvers.exact.smoothing import smoothed

MOST_BRANCHES = 100
"""In the search for a sequence that keeps the leads. It proves nothing, so it is kept short."""


def least_bottleneck(placement: Placement, lower: Fraction, check_time: Callable[[], None]) -> Answer:
    """Bisect upwards from a known lower bound. If `check_time` raises OutOfTime, return what is reached.

    Where closed cells meet leads, or a lead has a delay or gaps, the sequence may break that lead.
    """
    certificate, order = None, None
    upper: Fraction | None = None
    bound: Fraction | None = lower
    with suppress(OutOfTime):
        while upper is None or lower < upper:
            check_time()
            found = match(placement, placement.windows(bound), check_time)
            if not isinstance(found, CrowdedBatches):
                order, upper = found, _reached(placement, found, bound)
            elif bound is None:
                return Answer(proven=True, certificate=found)
            elif upper is not None:
                lower, certificate = placement.scale.candidate_above(bound), found
            # The optimum is seldom many times the lower bound, and narrow windows match sooner.
            bound = None if upper is None else min(2 * lower, (lower + upper) / 2)
        assert order is not None
        windows = placement.windows(upper)
        for bound in (upper, 2 * upper, None) if _first_broken(placement, order) else ():
            if (
                mended := _keeping_leads(placement, wider := placement.windows(bound), check_time)
            ) is not None:
                order, windows = mended, wider
                break
        for smoother in smoothed(placement, windows, order):
            order = smoother
            check_time()
    return Answer(
        order, order is not None and checker.bottleneck(placement.problem, order) == lower, lower, certificate
    )


def _reached(placement: Placement, order: Order, bound: Fraction | None) -> Fraction:
    """A value whose windows hold the sequence: its bottleneck, unless it breaks a lead."""
    value, positions = checker.bottleneck(placement.problem, order), placement.positions(order)
    windows = placement.windows(value)
    if ((windows.earliest <= positions) & (positions <= windows.latest)).all():
        return value
    return placement.scale.largest(placement.limits(bound))


def _keeping_leads(placement: Placement, windows: Windows, check_time: Callable[[], None]) -> Order | None:
    """Branch on a batch that comes too late for its follower: it comes sooner, or both come later."""
    branches = [windows]
    for _ in range(MOST_BRANCHES):
        check_time()
        if not branches:
            break
        order = match(placement, own := branches.pop(), check_time)
        if isinstance(order, CrowdedBatches):
            continue
        if (broken := _first_broken(placement, order)) is None:
            return order
        batch, cut = broken
        later, sooner = own.copy(), own.copy()
        later.earliest[batch], sooner.latest[batch] = cut + 1, cut
        for branch in (later, sooner):
            placement.tighten(branch)
            branches.append(branch)
    return None


def _first_broken(placement: Placement, order: Order) -> tuple[int, int] | None:
    """A leader's batch that is too late, and the bucket halfway to where it would be in time."""
    positions = placement.positions(order)
    for lead, ahead, behind in placement.leads():
        by = placement.due_for(lead, positions[behind])
        for at in np.flatnonzero(by < positions[ahead])[:1]:
            return ahead[at], (by[at] + positions[ahead[at]]) // 2
    return None
