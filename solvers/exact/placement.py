"""The windows of Theorem 1 under placement rules: count bounds, closed cells and leads.

A count bound says that some batch is due by a bucket, or may not come before it, so it only narrows a window.
A closed cell takes one bucket away from one product. A lead makes each batch of a follower wait for a batch
of its leader: the leader's must then come early enough for the follower's window, and the follower's late
enough for the leader's. No step of this narrowing removes a bucket that an allowed sequence uses, so windows
without a perfect matching prove that there is no such sequence.

The batches are numbered through from 0, product after product. Buckets count from 1.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from prvp.data.constraints import ConstraintsByShape, CountBounds, Lead
from prvp.data.constraints.rows import Integers
from prvp.data.products.problem import IndexSequence, Problem
from prvp.solvers.exact.windows import Scale


@dataclass(eq=False)
class Windows:
    """The first and the last bucket that each batch may take. Both rise within a product."""

    earliest: Integers
    latest: Integers

    def copy(self) -> "Windows":
        return Windows(self.earliest.copy(), self.latest.copy())

    def any_empty(self) -> bool:
        return bool((self.earliest > self.latest).any())


class LeadPairs(NamedTuple):
    """The batches that a lead ties together: `followers[t]` waits for `leaders[t]`."""

    lead: Lead
    leaders: Integers
    followers: Integers


class Placement:
    """The batches of a problem, and the buckets that its placement rules leave them."""

    def __init__(self, problem: Problem, constraints: ConstraintsByShape) -> None:
        products, buckets = len(problem.counts), problem.buckets
        self.problem = problem.without_parts
        self.constraints = constraints
        self.scale = Scale(problem)
        self.first_batch: list[int] = np.append(0, np.cumsum(problem.counts)).tolist()
        """Each product's first batch. One more entry holds the number of batches."""
        self.product_of = np.repeat(np.arange(products, dtype=np.int32), problem.counts)
        """Each batch's product i."""
        self.number_of = np.arange(1, buckets + 1) - np.array(self.first_batch)[self.product_of]
        """Each batch's number j within its product, counted from 1."""

        distinct_masks: dict[bytes, int] = {}
        self.mask_of: list[int] = []
        """Each product's index into `open_masks`. Products with the same closed buckets share a mask."""
        for product in range(products):
            mask = constraints.open_buckets(product, buckets).tobytes()
            self.mask_of.append(distinct_masks.setdefault(mask, len(distinct_masks)))
        self.open_masks = np.array([np.frombuffer(mask, dtype=np.bool_) for mask in distinct_masks])
        """`open_masks[mask, k]` says whether bucket k = 0..Q is open."""
        self._open_buckets = [np.r_[0, np.flatnonzero(mask), buckets + 1] for mask in self.open_masks]
        """Each mask's open buckets, between 0 and Q + 1, where the end of an empty window comes to rest."""

    def batches(self, product: int) -> slice:
        return slice(self.first_batch[product], self.first_batch[product + 1])

    def open_cells(self) -> NDArray[np.bool_]:
        """By bucket k = 0..Q and then by product: whether the bucket is open to the product."""
        return np.ascontiguousarray(self.open_masks[self.mask_of].T)

    def mask_of_batches(self) -> Integers:
        """Each batch's index into `open_masks`."""
        return np.array(self.mask_of)[self.product_of]

    @staticmethod
    def positions(sequence: IndexSequence) -> Integers:
        """The bucket that each batch has in the sequence."""
        return np.argsort(sequence, kind="stable") + 1

    def count_by_bucket(self, bucket_of: Integers) -> Integers:
        """The counts x_ik, by product and by k = 0..Q, if each batch were in the bucket given for it."""
        k = np.arange(self.problem.buckets + 1)
        products = range(len(self.problem.counts))
        return np.array([np.searchsorted(bucket_of[self.batches(i)], k, "right") for i in products])

    def limits(self, bound: Fraction | None) -> list[int]:
        """Each product's limit a_i on its gap. Without a bound it is q_i Q, which no gap reaches."""
        if bound is None:
            return [count * self.problem.buckets for count in self.problem.counts]
        return self.scale.limits(bound)

    def windows(self, bound: Fraction | None) -> Windows:
        """The windows that the bound and the rules leave. Some may be empty."""
        buckets, j = self.problem.buckets, self.number_of
        limits = np.array(self.limits(bound))[self.product_of]
        counts = np.array(self.problem.counts)[self.product_of]
        windows = Windows(
            earliest=np.maximum(1, -((limits - j * buckets) // counts)),
            latest=np.minimum(buckets, ((j - 1) * buckets + limits) // counts + 1),
        )
        for count_bounds in self.constraints.count_bounds:
            self._apply_count_bounds(windows, count_bounds)
        self.tighten(windows)
        return windows

    def _apply_count_bounds(self, windows: Windows, bounds: CountBounds) -> None:
        """With at least c batches by bucket k, batch c is due by k. With at most c, batch c + 1 is later."""
        batches = self.batches(bounds.product)
        has_least = bounds.least > 0
        has_greatest = bounds.greatest < self.problem.counts[bounds.product]
        np.minimum.at(windows.latest[batches], bounds.least[has_least] - 1, bounds.buckets[has_least])
        np.maximum.at(
            windows.earliest[batches], bounds.greatest[has_greatest], bounds.buckets[has_greatest] + 1
        )

    def tighten(self, windows: Windows) -> None:
        """Narrow the windows by the closed cells and the leads, until nothing changes or one is empty."""
        changed_products = set(range(len(self.problem.counts)))
        while changed_products:
            for product in changed_products:
                self.space_batches(windows, product)
            if windows.any_empty():
                return
            changed_products = self._apply_leads(windows)

    def space_batches(self, windows: Windows, product: int) -> None:
        """Narrow a product's windows, since each batch needs an open bucket after that of the one before."""
        batches = self.batches(product)
        open_buckets, j = self._open_buckets[self.mask_of[product]], self.number_of[batches]
        # As indices into the open buckets, both ends must rise by at least 1 from one batch to the next.
        first = np.searchsorted(open_buckets, windows.earliest[batches])
        last = np.searchsorted(open_buckets, windows.latest[batches], "right") - 1
        first = np.maximum.accumulate(first - j) + j
        last = np.minimum.accumulate((last - j)[::-1])[::-1] + j
        windows.earliest[batches] = open_buckets.take(first, mode="clip")
        windows.latest[batches] = open_buckets.take(last, mode="clip")

    def _apply_leads(self, windows: Windows) -> set[int]:
        """Narrow the windows once by each lead. Return the products of the leads that changed any."""
        earliest, latest = windows.earliest, windows.latest
        changed_products = set()
        for lead, leaders, followers in self.lead_pairs():
            due = self.leader_due(lead, latest[followers])
            release = self._follower_release(lead, earliest[leaders])
            if (due < latest[leaders]).any() or (release > earliest[followers]).any():
                changed_products |= {lead.leader, lead.follower}
                latest[leaders] = np.minimum(latest[leaders], due)
                earliest[followers] = np.maximum(earliest[followers], release)
        return changed_products

    def lead_pairs(self) -> Iterator[LeadPairs]:
        """Under each lead, the follower's batch j waits for the leader's batch j - slack, if there is one."""
        counts = self.problem.counts
        for lead in self.constraints.leads:
            j = np.arange(max(0, lead.slack), min(counts[lead.follower], counts[lead.leader] + lead.slack))
            yield LeadPairs(
                lead,
                leaders=self.first_batch[lead.leader] + j - lead.slack,
                followers=self.first_batch[lead.follower] + j,
            )

    def leader_due(self, lead: Lead, follower_buckets: Integers) -> Integers:
        """The bucket by which the leader's batch is due, for each bucket of the follower's.

        A lead is checked only at `lead.buckets`, so the first check that counts the follower's batch decides.
        """
        due_at_check = np.append(lead.buckets - lead.lag, self.problem.buckets)
        return due_at_check[np.searchsorted(lead.buckets, follower_buckets)]

    @staticmethod
    def _follower_release(lead: Lead, leader_buckets: Integers) -> Integers:
        """The follower's batch comes after the last check that does not yet count the leader's."""
        checks_too_soon = np.searchsorted(lead.buckets, leader_buckets + lead.lag)
        last_such_check: Integers = np.append(0, lead.buckets)[checks_too_soon]
        return last_such_check + 1
