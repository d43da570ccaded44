"""What the variables of a constraint are worth in a given sequence, and which buckets they speak of."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from prvp.data.basics.errors import InputError
from prvp.data.rules.charges import Changes, Excess, is_count
from prvp.data.rules.linear import Helper
from prvp.data.rules.views import Cumulative, Group
from prvp.data.rules.work_times import Starts, TimedCharge


def valuation(
    counts_of: Callable[[Group], Any], helper_values: Sequence[int], starts: Starts | None = None
) -> Callable[[Any], int]:
    """A function that gives the value of any variable. `counts_of` gives a group's counts by k = 0..Q."""

    def value_of(variable: Helper | Changes | Excess | TimedCharge | Cumulative) -> int:
        if isinstance(variable, Helper):
            if variable.number >= len(helper_values):
                raise InputError("it has variables of its own, whose values only a solver can give")
            return helper_values[variable.number]
        if isinstance(variable, Changes):
            return variable.total([counts_of(kind) for kind in variable.kinds])
        if isinstance(variable, Excess):
            return variable.constraint.violations(value_of)
        if isinstance(variable, TimedCharge):
            return variable.count(counts_of, starts)
        group, bucket = variable
        counts = counts_of(group)
        # In a cyclic plan, the bucket may lie past the end.
        whole_plans, bucket_in_plan = divmod(bucket, len(counts) - 1)
        return int(whole_plans * counts[-1] + counts[bucket_in_plan])

    return value_of


def span(variables: Iterable[Any], buckets: int) -> tuple[int, int]:
    """The first and the last bucket that a constraint on these variables speaks of.

    The counts by buckets 3 and 7 speak of buckets 4 to 7. A constraint without counts speaks of the whole
    plan.
    """
    named_buckets = [bucket for _, bucket in filter(is_count, variables)] or [0, buckets]
    earliest, latest = min(named_buckets), max(named_buckets)
    return min(earliest + 1, latest), latest
