"""The timeline under `--timing packed`."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import numpy as np
from numpy.typing import DTypeLike

from prvp.data.instances.batching import Batching
from prvp.data.plans.timeline import Gap, Integers, Timeline, largest_gap
from prvp.data.rules import AnyRule, Line, Rule
from prvp.data.rules.costs import MaxCost
from prvp.data.rules.field_values import is_built_in
from prvp.data.rules.views import Seams
from prvp.data.rules.work_times import Late


class PackedTimeline(Timeline):
    """Batches back to back. A product that goes on needs no setup.

    The spare time follows the batches as slack, as evenly as the due times allow. No slack comes before a
    batch that is late, and none makes a batch late.
    """

    def _with_slack(self, seams: Seams, rules: Sequence[AnyRule], starts: Sequence[Fraction]) -> Timeline:
        buckets = len(self.sequence)
        earliest_ends = self.ends
        spare = int(self.batching.horizon * self.ticks_per_time_unit) - int(earliest_ends[-1])
        most_slack = {0: 0, buckets: spare}  # The most that the first so many batches may have together.
        for late in _due_times(self.batching, seams, rules):
            buckets_before = int(np.flatnonzero(self.sequence == late.product)[: late.batches][-1])
            room = math.floor(late.time * self.ticks_per_time_unit) - int(earliest_ends[buckets_before])
            most_slack[buckets_before] = min(max(0, room), most_slack.get(buckets_before, spare))
        return replace(self, slacks=_spread_evenly(most_slack, self.run_times.dtype))

    @property
    def ends(self) -> Integers:
        """A batch's output is counted when its run ends."""
        return self.edges[1:] - self.slacks

    @property
    def gap(self) -> Gap:
        """Level output is measured by the clock here, as the buckets differ in length."""
        edges = self.edges
        return largest_gap(self.batching, self.sequence, np.append(edges[:1], self.ends), int(edges[-1]))


def _due_times(batching: Batching, seams: Seams, rules: Sequence[AnyRule]) -> list[Late]:
    """A rule makes its due times known by calling `line.late` while it is stated.

    Stating takes long, so a built-in rule is skipped unless it has a time, or a cost that may be a user's.
    """
    line = Line(batching, seams)
    for rule in rules:
        if not isinstance(rule, Rule):
            continue
        if rule.time_fields or isinstance(rule, MaxCost) or not is_built_in(type(rule)):
            rule.inequalities(line)
    return line.due_times


def _spread_evenly(most_slack: dict[int, int], dtype: DTypeLike) -> Integers:
    """Each batch's slack, where the first k batches may have at most `most_slack[k]` together.

    The entry with the largest k is for all batches, and is used up. The running sum of the slack follows the
    lower convex hull of these limits, like a string that is pulled taut below them.
    """
    corners: list[tuple[int, int]] = []
    for k, slack in sorted(most_slack.items()):
        while len(corners) > 1:
            (first_k, first_slack), (middle_k, middle_slack) = corners[-2:]
            if (middle_slack - first_slack) * (k - first_k) < (slack - first_slack) * (middle_k - first_k):
                break
            corners.pop()
        corners.append((k, slack))
    slacks = np.zeros(corners[-1][0], dtype=dtype)
    for (first_k, first_slack), (last_k, last_slack) in pairwise(corners):
        each, left_over = divmod(last_slack - first_slack, last_k - first_k)
        slacks[first_k:last_k] = each
        slacks[last_k - left_over : last_k] += 1
    return slacks
