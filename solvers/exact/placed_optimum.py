"""The least bottleneck under placement rules: the least bound whose windows have a perfect matching.

Every sequence that keeps the rules and a bound lies within the windows of that bound (placement.py). So a
failed matching (matching.py) proves a lower bound, and bisection finds the least bound at which it succeeds.

That matching keeps the count bounds and the closed cells. It may break a lead where closed cells meet leads,
or where a lead has a lag or is not checked at every bucket. A short search then looks for a sequence that
keeps the leads, at a larger bound if need be. At the end the sequence is smoothed (smoothing.py).
"""

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from prvp.data.basics.errors import OutOfTime
from prvp.data.checks import checker
from prvp.data.checks.certificate import CrowdedBatches
from prvp.data.products.problem import IndexSequence
from prvp.solvers.core.answer import Answer
from prvp.solvers.exact.matching import match
from prvp.solvers.exact.placement import Placement, Windows
from prvp.solvers.exact.smoothing import smooth

MOST_BRANCHES = 100
"""The search for a sequence that keeps the leads tries so many. It proves nothing, so it is kept short."""


def least_bottleneck(placement: Placement, lower: Fraction, check_time: Callable[[], None]) -> Answer:
    """Bisect upwards from a known lower bound. If `check_time` raises OutOfTime, return what is reached.

    The sequence may break a lead, so the caller checks it.
    """
    search = _Search(placement, lower, check_time)
    with suppress(OutOfTime):
        infeasibility = search.bisect()
        if infeasibility is not None:
            return Answer(proven=True, certificate=infeasibility)
        search.improve_sequence()
    sequence = search.sequence
    proven = sequence is not None and checker.bottleneck(placement.problem, sequence) == search.lower
    return Answer(sequence, proven=proven, least=search.lower, certificate=search.certificate)


class _Search:
    """What is known so far. It stays valid if time runs out in the middle of a step."""

    def __init__(self, placement: Placement, lower: Fraction, check_time: Callable[[], None]) -> None:
        self._placement = placement
        self._check_time = check_time
        self.lower = lower
        self.certificate: CrowdedBatches | None = None
        """The proof of `lower`, once the search has raised it."""
        self.sequence: IndexSequence | None = None
        self.upper: Fraction | None = None
        """The least bound at which a matching is known."""

    def bisect(self) -> CrowdedBatches | None:
        """Narrow `lower`..`upper` to one value, or return the proof that no bound at all has a sequence."""
        # The known lower bound is often attained. If it is not, the rules alone must have a matching.
        if self._try_bound(self.lower) is not None:
            infeasibility = self._try_bound(None)
            if infeasibility is not None:
                return infeasibility
        assert self.upper is not None
        while self.lower < self.upper:
            # The optimum is seldom many times the lower bound, and narrow windows match sooner.
            bound = min(2 * self.lower, (self.lower + self.upper) / 2)
            crowded = self._try_bound(bound)
            if crowded is not None:
                self.lower = self._placement.scale.candidate_above(bound)
                self.certificate = crowded
        return None

    def _try_bound(self, bound: Fraction | None) -> CrowdedBatches | None:
        """Keep the sequence that the bound's windows have, or return the proof that they have none."""
        self._check_time()
        found = match(self._placement, self._placement.windows(bound), self._check_time)
        if isinstance(found, CrowdedBatches):
            return found
        self.sequence = found
        self.upper = _bound_that_holds(self._placement, found, bound)
        return None

    def improve_sequence(self) -> None:
        """Make the sequence keep the leads if a short search can, and then smooth it."""
        assert self.sequence is not None
        assert self.upper is not None
        placement = self._placement
        windows = placement.windows(self.upper)
        if _first_late_leader(placement, self.sequence) is not None:
            for bound in (self.upper, 2 * self.upper, None):
                wider_windows = placement.windows(bound)
                sequence = _match_with_leads(placement, wider_windows, self._check_time)
                if sequence is not None:
                    self.sequence, windows = sequence, wider_windows
                    break
        for smoother_sequence in smooth(placement, windows, self.sequence):
            self.sequence = smoother_sequence
            self._check_time()


def _bound_that_holds(placement: Placement, sequence: IndexSequence, bound: Fraction | None) -> Fraction:
    """A bound whose windows hold the sequence that was matched at `bound`.

    That is its bottleneck, unless it breaks a lead. Then it is the least bound that has the same limits.
    """
    bottleneck = checker.bottleneck(placement.problem, sequence)
    windows, positions = placement.windows(bottleneck), placement.positions(sequence)
    if ((windows.earliest <= positions) & (positions <= windows.latest)).all():
        return bottleneck
    return placement.scale.largest_deviation(placement.limits(bound))


class _LateLeader(NamedTuple):
    """A leader's batch that comes too late for its follower."""

    batch: int
    halfway: int
    """The bucket halfway between its own and the last one in which it would be in time."""


def _match_with_leads(
    placement: Placement, windows: Windows, check_time: Callable[[], None]
) -> IndexSequence | None:
    """Search depth first. A leader's batch that is too late either comes sooner, or both batches later."""
    branches = [windows]
    for _ in range(MOST_BRANCHES):
        check_time()
        if not branches:
            break
        branch = branches.pop()
        found = match(placement, branch, check_time)
        if isinstance(found, CrowdedBatches):
            continue
        late = _first_late_leader(placement, found)
        if late is None:
            return found
        later, sooner = branch.copy(), branch.copy()
        later.earliest[late.batch] = late.halfway + 1
        sooner.latest[late.batch] = late.halfway
        placement.tighten(later)
        placement.tighten(sooner)
        branches += [later, sooner]
    return None


def _first_late_leader(placement: Placement, sequence: IndexSequence) -> _LateLeader | None:
    """Return None if the sequence keeps every lead."""
    positions = placement.positions(sequence)
    for lead, leaders, followers in placement.lead_pairs():
        due = placement.leader_due(lead, positions[followers])
        late_pairs = np.flatnonzero(positions[leaders] > due)
        if len(late_pairs):
            pair = late_pairs[0]
            batch = leaders[pair]
            return _LateLeader(batch, halfway=(due[pair] + positions[batch]) // 2)
    return None
