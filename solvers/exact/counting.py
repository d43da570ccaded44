"""Sliding windows that cannot hold all the batches, read from what the rows say."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import permutations
from typing import NamedTuple

import numpy as np

from prvp.data.constraints import ConstrainedProblem
from prvp.data.constraints.constrained import Statement
from prvp.data.rules import Rule
from prvp.data.rules.views import Group


@dataclass(frozen=True)
class _Density:
    """Every `window` consecutive buckets hold at most `at_most` batches of the group."""

    group: Group
    at_most: int
    window: int

    def most_in(self, buckets: int) -> int:
        return buckets // self.window * self.at_most + min(buckets % self.window, self.at_most)


class Counted(NamedTuple):
    rules: list[Rule]
    reason: str
    minimal: bool = True


def counted_conflicts(constrained: ConstrainedProblem, check_time: Callable[[], None]) -> Iterator[Counted]:
    """Single rules, then pairs of the others, that cannot hold, each with the reason."""
    counts, buckets = constrained.problem.counts, constrained.problem.buckets
    holding: dict[tuple[_Density, bool], Rule] = {}
    only_windows = set()  # such a rule holds by itself if its windows have room
    for statement in constrained.statements:
        check_time()
        rule, densities = statement.rule, list(_densities(statement, constrained))
        for own in densities:
            needed, allowed = sum(counts[i] for i in own.group), own.most_in(buckets)
            if needed > allowed:
                ratio = f"{own.at_most} in {own.window}"
                yield Counted([rule], f"{rule.label}: {needed} batches must fit; {ratio} allows {allowed}")
                break
        else:
            holding |= {(own, rule.soft): rule for own in densities}
            rows = sum(len(packed.starts) for packed, _ in statement.families) + len(statement.logic)
            if [rows] == [buckets - own.window + 1 for own in densities]:
                only_windows.add(id(rule))
    for ((spaced, _), first), ((limited, _), second) in permutations(holding.items(), 2):
        check_time()
        # A gap between two spaced batches may be too long for the limited ones to fill by themselves.
        gaps, length = sum(counts[i] for i in spaced.group) - 1, spaced.window - 1
        fillers = length - limited.most_in(length)
        others = buckets - sum(counts[i] for i in spaced.group | limited.group)
        if spaced.at_most == 1 and gaps > 0 and gaps * fillers > others and first is not second:
            reason = (
                f"{first.label} leaves {gaps} gaps of {length} or more buckets; under {second.label} "
                f"each needs {fillers} with neither option, and there are only {others} such"
            )
            yield Counted([first, second], reason, {id(first), id(second)} <= only_windows)


def _densities(statement: Statement, constrained: ConstrainedProblem) -> Iterator[_Density]:
    buckets, everything = constrained.problem.buckets, frozenset(range(len(constrained.problem.counts)))
    starts: dict[_Density, list[int]] = {}
    for rows, _ in statement.families:
        terms = sorted(rows.terms, key=lambda term: term[1])
        if len({group for group, _, _ in terms}) != 1 or [f for _, _, f in terms] not in (
            [1],
            [-1],
            [-1, 1],
            [1, -1],
        ):
            continue
        group, length, sign = terms[-1]
        # With one term, the window starts the plan and ends at the row's own bucket.
        windows = (
            [(length, rows.starts.tolist())] if len(terms) == 2 else [(k, [0]) for k in rows.starts.tolist()]
        )
        for window, firsts in windows:
            own = (
                _Density(group, rows.limit, window)
                if sign > 0
                else _Density(everything - group, window + rows.limit, window)
            )
            starts.setdefault(own, []).extend(firsts)
    for own, firsts in starts.items():
        if 0 <= own.at_most < own.window and len(np.unique(firsts)) == buckets - own.window + 1:
            yield own
