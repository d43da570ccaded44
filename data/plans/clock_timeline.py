"""The timeline under `--timing clock`. It measures a plan from the definition, and so serves as its check."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from prvp.data.basics.errors import CheckError
from prvp.data.plans.timeline import Gap, Timeline, find_runs, units_before_and_after
from prvp.data.products.problem import Problem
from prvp.data.rules import AnyRule
from prvp.data.rules.views import Seams


class ClockTimeline(Timeline):
    """Each run starts when the plan says. The slack after a run is the wait before the next one's setup.

    Output rises evenly while a batch runs, and level output is never faster than that. So a product is
    furthest behind where one of its runs begins, and furthest ahead where one ends.
    """

    def _with_slack(self, seams: Seams, rules: Sequence[AnyRule], starts: Sequence[Fraction]) -> Timeline:
        """Raises CheckError if batches overlap, or if a run is broken."""
        if len(starts) != len(self.sequence):
            raise CheckError(f"there are {len(starts)} starts for {len(self.sequence)} batches")
        scale = self.ticks_per_time_unit
        times = (*starts, self.batching.horizon)
        edges = np.array([time.numerator * (scale // time.denominator) for time in times], dtype=object)
        slacks = np.diff(edges) - self.setups - self.run_times
        if edges[0] < 0:
            raise CheckError("the first batch starts before the horizon")
        for bucket in np.flatnonzero(slacks[:-1]).tolist():
            if slacks[bucket] < 0:
                raise CheckError(f"batch {bucket + 2} starts before batch {bucket + 1} has ended")
            if self.sequence[bucket] == self.sequence[bucket + 1]:
                raise CheckError(f"the line waits within a run, after batch {bucket + 1}")
        return replace(self, first_start=edges[0], slacks=slacks.astype(self.run_times.dtype))

    @property
    def ends(self) -> NDArray[np.int64]:
        return self.edges[1:] - self.slacks

    @cached_property
    def turning_points(self) -> list[list[tuple[Fraction, int]]]:
        """For each product, the time and its output so far where each of its runs begins and ends."""
        before, after = units_before_and_after(self.batching, self.sequence)
        begins, ends = self.edges[:-1] + self.setups, self.ends
        points: list[list[tuple[Fraction, int]]] = [[] for _ in self.batching.instance.level_outputs]
        for first, last in zip(*find_runs(self.sequence), strict=True):
            for tick, units in ((begins[first], before[first]), (ends[last], after[last])):
                points[self.sequence[first]].append(
                    (Fraction(int(tick), self.ticks_per_time_unit), int(units))
                )
        return points

    @cached_property
    def _largest_gaps(self) -> list[Gap]:
        gaps = []
        level_outputs = self.batching.instance.level_outputs
        for (name, level), points in zip(level_outputs.items(), self.turning_points, strict=True):
            lead = max((units - level.by(time) for time, units in points), key=abs)
            gaps.append(Gap(abs(lead), name, ahead=lead > 0))
        return gaps

    @property
    def gap(self) -> Gap:
        """The largest gap to level output at any moment, which is the bottleneck."""
        return max(self._largest_gaps, key=lambda gap: gap.units)

    def peaks(self, problem: Problem) -> list[Fraction]:
        return [gap.units for gap in self._largest_gaps]

    def leads_at(self, product: int, times: NDArray[np.float64]) -> NDArray[np.float64]:
        """How far the product is ahead of level output at these times. It is rounded, and only for show."""
        level = list(self.batching.instance.level_outputs.values())[product]
        made = np.interp(times, *np.array(self.turning_points[product], dtype=float).T)
        return np.asarray(made - np.interp(times, *np.array(level.corners, dtype=float).T))

    def deviations(self, problem: Problem, items: Iterable[int]) -> Iterator[NDArray[np.float64]]:
        ends = self.to_times(self.ends)
        return (self.leads_at(product, ends) for product in items)

    def largest_deviations(self, problem: Problem) -> NDArray[np.float64]:
        """For each batch, the largest gap of its own product while it runs."""
        largest = np.zeros(len(self.sequence))
        for times in map(self.to_times, (self.ends - self.run_times, self.ends)):
            for product in range(len(problem.counts)):
                own = self.sequence == product
                largest[own] = np.maximum(largest[own], np.abs(self.leads_at(product, times[own])))
        return largest
