"""Rules that counting alone refutes, because their sliding windows cannot hold all the batches.

Many rules amount to a *density*: every stretch of w buckets holds at most m batches of some group. Densities
are read from a rule's rows, so that this works for a user's own rules too. Two arguments use them:

- A plan can be cut into stretches of w buckets, so it holds only so many batches of the group in all.
- A density with m = 1 leaves gaps of w - 1 buckets between its batches. If a second density keeps its own
  group from filling such a gap, each gap needs batches of neither group, and there may be too few of those.

The first argument also tells how often a soft rule must be broken.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import permutations
from typing import NamedTuple

import numpy as np

from prvp.data.constraints import ConstrainedProblem, RowFamily
from prvp.data.constraints.constrained import Statement
from prvp.data.products.problem import Problem
from prvp.data.rules import Rule
from prvp.data.rules.views import Group
from prvp.solvers.exact.lots import find_misfits
from prvp.solvers.exact.workload import find_overload, least_lateness


class CountingConflict(NamedTuple):
    """Rules that cannot hold together, and the reason in words."""

    rules: list[Rule]
    reason: str
    minimal: bool = True
    """Whether it is known that none of the rules can be left out of the conflict."""


@dataclass(frozen=True)
class _Density:
    """Every `window` consecutive buckets hold at most `at_most` batches of the group."""

    group: Group
    at_most: int
    window: int

    def most_in(self, buckets: int) -> int:
        """The most batches of the group that so many consecutive buckets can hold."""
        whole_windows, rest = divmod(buckets, self.window)
        return whole_windows * self.at_most + min(rest, self.at_most)

    def windows_in(self, buckets: int) -> int:
        """The number of places that the window has in so many buckets."""
        return buckets - self.window + 1

    def fewest_violations(self, batches: int, buckets: int) -> int:
        """A lower bound on the batches above the limit, summed over all windows.

        A *chain* is a series of windows that covers the plan but for some buckets at its ends. All batches
        but those at the ends lie in its windows, which allow `at_most` each, and the rest are violations.
        Chains that share no window add up. Chain j lays its windows end to end after the first j buckets. One
        more window that no chain has may then cover most of what is left at its end.
        """
        most = by_chains = 0
        ends_left = []
        ends_unused = set(range(self.window))
        for skipped in range(min(self.window, self.windows_in(buckets))):
            windows, end_left = divmod(buckets - skipped, self.window)
            by_chains += batches - skipped - end_left - windows * self.at_most
            ends_left.append(end_left)
            ends_unused.remove(end_left)
            exchanges = zip(sorted(ends_left, reverse=True), sorted(ends_unused), strict=False)
            by_last_windows = sum(max(0, longer - shorter - self.at_most) for longer, shorter in exchanges)
            if by_chains + by_last_windows <= most:
                break
            most = by_chains + by_last_windows
        return most


class _RuleDensity(NamedTuple):
    """A density for which the plan has room, and the rule that asks for it."""

    density: _Density
    rule: Rule
    holds_alone: bool
    """Whether the rule says nothing else, so that by itself it is known to hold."""


def find_counting_conflicts(
    constrained: ConstrainedProblem, check_time: Callable[[], None]
) -> Iterator[CountingConflict]:
    """Yield the single rules that cannot hold, and then the pairs of the other rules that cannot.

    Before them come any overload of the clock, from workload.py, and lots that do not add up, from lots.py.
    """
    problem = constrained.problem
    overload = find_overload(constrained, check_time)
    if overload is not None:
        yield CountingConflict(overload.rules, overload.reason, minimal=not overload.rules)
    for rules, reason in find_misfits(constrained):
        yield CountingConflict(rules, reason, minimal=len(rules) == 1)
    # Of the rules that ask for the same density, one hard and one soft rule are enough.
    with_room: dict[tuple[_Density, bool], _RuleDensity] = {}
    for statement in constrained.statements:
        check_time()
        rule = statement.rule
        densities = _densities(statement, problem)
        conflict = _single_conflict(rule, densities, problem)
        if conflict is not None:
            yield conflict
            continue
        holds_alone = len(densities) == 1 and _count_constraints(statement) == densities[0].windows_in(
            problem.buckets
        )
        for density in densities:
            with_room[density, rule.soft] = _RuleDensity(density, rule, holds_alone)
    for spacing, limiting in permutations(with_room.values(), 2):
        check_time()
        conflict = _pair_conflict(spacing, limiting, problem)
        if conflict is not None:
            yield conflict


def fewest_violations(
    constrained: ConstrainedProblem, conflicts: list[CountingConflict], check_time: Callable[[], None]
) -> int:
    """A lower bound on the weighted violations: what each soft rule has alone, and then what conflicts add.

    A conflict breaks at least its lightest soft rule once. It counts only if none of its rules has counted.
    """
    total = 0
    counted = set()
    for statement in constrained.soft:
        check_time()
        violations = _fewest_violations_alone(statement, constrained.problem)
        if violations > 0:
            total += violations * statement.rule.violation_weight
            counted.add(id(statement.rule))
    soft_rules = [[rule for rule in conflict.rules if rule.soft] for conflict in conflicts]
    for rules in sorted(soft_rules, key=_lightest_weight, reverse=True):
        if counted.isdisjoint(map(id, rules)):
            total += _lightest_weight(rules)
            counted.update(map(id, rules))
    return total


def _lightest_weight(rules: list[Rule]) -> int:
    return min(rule.violation_weight for rule in rules)


def _fewest_violations_alone(statement: Statement, problem: Problem) -> int:
    by_densities = sum(
        density.fewest_violations(problem.batches_of(density.group), problem.buckets)
        for density in _densities(statement, problem)
    )
    by_rows = sum(_violations_row_by_row(family, problem) for family, _ in statement.families)
    return max(by_densities, by_rows) + sum(least_lateness(due.late) for due in statement.due_times)


def _violations_row_by_row(family: RowFamily, problem: Problem) -> int:
    """What the rows have if each count takes the best value that its bucket allows, as for a due quantity."""
    if not family.fits_int64(problem.buckets):
        return 0
    above_limit = np.full(len(family.starts), -family.limit)
    for group, offset, factor in family.terms:
        batches = problem.batches_of(group)
        buckets = family.starts + offset
        if factor > 0:
            above_limit += factor * np.maximum(0, batches - (problem.buckets - buckets))
        else:
            above_limit += factor * np.minimum(batches, buckets)
    return sum(above_limit[above_limit > 0].tolist())


def _single_conflict(rule: Rule, densities: list[_Density], problem: Problem) -> CountingConflict | None:
    for density in densities:
        needed = problem.batches_of(density.group)
        allowed = density.most_in(problem.buckets)
        if needed > allowed:
            ratio = f"{density.at_most} in {density.window}"
            return CountingConflict(
                [rule], f"{rule.label}: {needed} batches must fit; {ratio} allows {allowed}"
            )
    return None


def _pair_conflict(
    spacing: _RuleDensity, limiting: _RuleDensity, problem: Problem
) -> CountingConflict | None:
    """The gaps that `spacing` leaves may need more fillers, of neither group, than there are."""
    if spacing.density.at_most != 1 or spacing.rule is limiting.rule:
        return None
    gaps = problem.batches_of(spacing.density.group) - 1
    gap_length = spacing.density.window - 1
    fillers_per_gap = gap_length - limiting.density.most_in(gap_length)
    fillers = problem.buckets - problem.batches_of(spacing.density.group | limiting.density.group)
    if gaps <= 0 or gaps * fillers_per_gap <= fillers:
        return None
    reason = (
        f"{spacing.rule.label} leaves {gaps} gaps of {gap_length} or more buckets; "
        f"under {limiting.rule.label} each needs {fillers_per_gap} with neither option, "
        f"and there are only {fillers} such"
    )
    return CountingConflict(
        [spacing.rule, limiting.rule], reason, spacing.holds_alone and limiting.holds_alone
    )


def _count_constraints(statement: Statement) -> int:
    return sum(len(family.starts) for family, _ in statement.families) + len(statement.logic)


def _densities(statement: Statement, problem: Problem) -> list[_Density]:
    """The densities that the rule's rows demand of every window of the plan, and that limit something."""
    window_starts: dict[_Density, list[int]] = {}
    for family, _ in statement.families:
        for density, starts in _window_limits(family, problem):
            window_starts.setdefault(density, []).extend(starts)
    return [
        density
        for density, starts in window_starts.items()
        if 0 <= density.at_most < density.window
        and len(np.unique(starts)) == density.windows_in(problem.buckets)
    ]


def _window_limits(family: RowFamily, problem: Problem) -> Iterator[tuple[_Density, list[int]]]:
    """If the rows limit one group's batches in a window, yield each limit and where its windows start."""
    terms = sorted((offset, factor) for _, offset, factor in family.terms)
    groups = {group for group, _, _ in family.terms}
    factors = [factor for _, factor in terms]
    if len(groups) != 1 or factors not in ([1], [-1], [-1, 1], [1, -1]):
        return
    (group,) = groups
    last_offset, last_factor = terms[-1]

    def density_for(window: int) -> _Density:
        if last_factor > 0:
            return _Density(group, family.limit, window)
        # To ask for at least m batches of the group is to allow at most window - m of all the others.
        others = problem.all_products - group
        return _Density(others, window + family.limit, window)

    if len(terms) == 2:
        yield density_for(last_offset), family.starts.tolist()
    else:
        # A single count is that of a window that starts the plan and ends at the row's own bucket.
        for bucket in family.starts.tolist():
            yield density_for(bucket), [0]
