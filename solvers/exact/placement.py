"""The windows of Theorem 1 under placement rules: count bounds, closed cells and leads."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from prvp.data.constraints import ConstraintsByShape, Lead
from prvp.data.constraints.rows import Integers
from prvp.data.products.problem import Order, Problem
from prvp.solvers.exact.windows import Scale


@dataclass(eq=False)
class Windows:
    """The first and the last bucket of each batch, product by product. Both rise within a product."""

    earliest: Integers
    latest: Integers

    def copy(self) -> "Windows":
        return Windows(self.earliest.copy(), self.latest.copy())


class Placement:
    def __init__(self, problem: Problem, constraints: ConstraintsByShape) -> None:
        self.problem, self.constraints, self.scale = problem.without_parts, constraints, Scale(problem)
        self.offsets = np.append(0, np.cumsum(problem.counts)).tolist()
        self.owners = np.repeat(np.arange(len(problem.counts), dtype=np.int32), problem.counts)
        self.numbers = np.arange(1, problem.buckets + 1) - np.array(self.offsets)[self.owners]
        """Each batch's j."""
        kinds: dict[bytes, int] = {}
        masks = (constraints.open_buckets(i, problem.buckets).tobytes() for i in range(len(problem.counts)))
        self.calendar_of = [kinds.setdefault(mask, len(kinds)) for mask in masks]
        self.calendars = np.array([np.frombuffer(mask, dtype=np.bool_) for mask in kinds])
        """By k = 0..Q, whether the bucket is open. Products that are closed alike share one."""
        self._open = [np.r_[0, np.flatnonzero(own), problem.buckets + 1] for own in self.calendars]

    def batches(self, product: int) -> slice:
        return slice(self.offsets[product], self.offsets[product + 1])

    def limits(self, bound: Fraction | None) -> list[int]:
        unlimited = [count * self.problem.buckets for count in self.problem.counts]
        return unlimited if bound is None else self.scale.limits(bound)

    def windows(self, bound: Fraction | None) -> Windows:
        buckets, counts = self.problem.buckets, np.array(self.problem.counts)
        limits = np.array(self.limits(bound))[self.owners]
        j, q = self.numbers, counts[self.owners]
        windows = Windows(
            np.maximum(1, -((limits - j * buckets) // q)),
            np.minimum(buckets, ((j - 1) * buckets + limits) // q + 1),
        )
        for own in self.constraints.count_bounds:
            batches, due, held = self.batches(own.product), own.least > 0, own.greatest < counts[own.product]
            np.minimum.at(windows.latest[batches], own.least[due] - 1, own.buckets[due])
            np.maximum.at(windows.earliest[batches], own.greatest[held], own.buckets[held] + 1)
        self.tighten(windows)
        return windows

    def tighten(self, windows: Windows) -> None:
        """Until nothing changes, or a window is empty."""
        earliest, latest = windows.earliest, windows.latest
        changed = set(range(len(self.problem.counts)))
        while changed:
            for product in changed:
                self.space(windows, product)
            changed = set()
            for lead, ahead, behind in self.leads() if (earliest <= latest).all() else ():
                by = self.due_for(lead, latest[behind])
                after = (
                    np.append(0, lead.buckets)[np.searchsorted(lead.buckets, earliest[ahead] + lead.lag)] + 1
                )
                if (by < latest[ahead]).any() or (after > earliest[behind]).any():
                    changed |= {lead.leader, lead.follower}
                    latest[ahead] = np.minimum(latest[ahead], by)
                    earliest[behind] = np.maximum(earliest[behind], after)

    def leads(self) -> Iterator[tuple[Lead, Integers, Integers]]:
        """Each lead, with the leader's batches and the follower's that wait for them."""
        counts = self.problem.counts
        for lead in self.constraints.leads:
            j = np.arange(max(0, lead.slack), min(counts[lead.follower], counts[lead.leader] + lead.slack))
            yield lead, self.offsets[lead.leader] + j - lead.slack, self.offsets[lead.follower] + j

    def due_for(self, lead: Lead, buckets: Integers) -> Integers:
        """By when the leader's batch is due if the follower's is in each bucket: the next row decides."""
        return np.append(lead.buckets - lead.lag, self.problem.buckets)[
            np.searchsorted(lead.buckets, buckets)
        ]

    @staticmethod
    def positions(order: Order) -> Integers:
        """Each batch's bucket."""
        return np.argsort(order, kind="stable") + 1

    def space(self, windows: Windows, product: int) -> None:
        """Each batch takes an open bucket of its own, after the one before."""
        batches, opened = self.batches(product), self._open[self.calendar_of[product]]
        j = self.numbers[batches]
        first = np.searchsorted(opened, windows.earliest[batches])
        last = np.searchsorted(opened, windows.latest[batches], "right") - 1
        windows.earliest[batches] = opened.take(np.maximum.accumulate(first - j) + j, mode="clip")
        windows.latest[batches] = opened.take(np.minimum.accumulate((last - j)[::-1])[::-1] + j, mode="clip")
