"""The values of variables in a sequence."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from prvp.data.basics.errors import InputError
from prvp.data.rules.charges import Changes, Excess, is_count
from prvp.data.rules.linear import Helper
from prvp.data.rules.views import Cumulative, Group


def valuation(running: Callable[[Group], Any], helpers: Sequence[int]) -> Callable[[Any], int]:
    """The value of each variable, from each group's counts by k = 0..Q."""

    def value_of(variable: Helper | Changes | Excess | Cumulative) -> int:
        if isinstance(variable, Helper):
            if variable.number >= len(helpers):
                raise InputError("it has variables of its own, whose values only a solver can give")
            return helpers[variable.number]
        if isinstance(variable, Changes):
            return variable.total(list(map(running, variable.kinds)))
        if isinstance(variable, Excess):
            return variable.constraint.violations(value_of)
        counts = running(variable[0])
        rounds, bucket = divmod(variable[1], len(counts) - 1)
        return int(rounds * counts[-1] + counts[bucket])

    return value_of


def span(variables: Iterable[Any], buckets: int) -> tuple[int, int]:
    """The first and the last bucket that a constraint on these variables speaks of."""
    cuts = [own[1] for own in variables if is_count(own)] or [0, buckets]
    return min(min(cuts) + 1, max(cuts)), max(cuts)
