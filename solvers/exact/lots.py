"""Lots: the stretches that `MinRun` and `MaxRun` ask for. Counting refutes them, or a search lays them out.

A group's batches must split into lots of the allowed lengths, and two of its lots need another between them.
Where the groups do not overlap and the plan has no seams, nothing else can stand in the way. So a search that
places whole lots, and keeps both conditions for what is left, finds a sequence without turning back. Under a
bound on the bottleneck each batch has a window too, and the search takes the most urgent lot first.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from prvp.data.constraints import ConstrainedProblem
from prvp.data.constraints.rows import Integers
from prvp.data.products.problem import IndexSequence, Problem
from prvp.data.rules import Line, MaxRun, MinRun, Rule
from prvp.data.rules.spacing import stretch_at_end
from prvp.data.rules.views import Group

MOST_NAMES = 4
"""A reason names no more of a group's products."""


@dataclass(frozen=True)
class LotSizes:
    """Every stretch of the group has from `shortest` to `longest` batches."""

    group: Group
    batches: int
    shortest: int
    longest: int
    ran_before: int
    """The length of its stretch at the end of what ran before the plan."""
    rules: tuple[Rule, ...]
    """Those that set the two lengths."""

    def fewest_lots(self, batches: int) -> int:
        return -(-batches // self.longest)

    def most_lots(self, batches: int) -> int:
        return batches // self.shortest

    def splits(self, batches: int) -> bool:
        return self.fewest_lots(batches) <= self.most_lots(batches)

    def in_fewer_lots(self, share: float) -> "LotSizes":
        """Sizes that allow only about this share of the lots, or as few as the longest lot leaves."""
        lots = max(self.fewest_lots(self.batches), int(share * self.most_lots(self.batches)))
        return replace(self, shortest=max(self.shortest, self.batches // lots))


def lot_sizes(constrained: ConstrainedProblem, rules: Sequence[Rule]) -> list[LotSizes]:
    """The sizes for each group that one of the rules names, those with the longest lots first."""
    # A subclass may have other constraints.
    run_rules = [rule for rule in rules if type(rule) is MinRun or type(rule) is MaxRun]
    if not run_rules:
        return []
    problem, line = constrained.problem, Line(constrained.batching, constrained.seams)
    named = []
    for rule in run_rules:
        meant = line.names(rule.products)
        named += [(frozenset(some), rule) for some in ([[name] for name in meant] if rule.each else [meant])]
    sizes = []
    for names in dict.fromkeys(names for names, _ in named):
        group = line.group(tuple(names))
        floors = (rule for others, rule in named if isinstance(rule, MinRun) and others == names)
        ceilings = (rule for others, rule in named if isinstance(rule, MaxRun) and others >= names)
        floor = max(floors, key=lambda rule: rule.buckets, default=None)
        ceiling = min(ceilings, key=lambda rule: rule.buckets, default=None)
        longest = ceiling.buckets if ceiling else problem.buckets + len(line.previous)
        if group and group != problem.all_products and longest > 0:
            batches, ran_before = problem.batches_of(group), stretch_at_end(line.previous, names)
            setters = tuple(rule for rule in (floor, ceiling) if rule)
            sizes.append(
                LotSizes(group, batches, floor.buckets if floor else 1, longest, ran_before, setters)
            )
    return sorted(sizes, key=lambda size: (-size.shortest, len(size.group)))


def partition(sizes: list[LotSizes], problem: Problem) -> list[LotSizes]:
    """Groups that do not overlap, the earlier ones first, and then each other product without limits."""
    chosen, left = [], set(problem.all_products)
    for size in sizes:
        if size.group <= left:
            chosen.append(size)
            left -= size.group
    return chosen + [
        LotSizes(frozenset([i]), problem.counts[i], 1, problem.buckets, 0, ()) for i in sorted(left)
    ]


def find_misfits(constrained: ConstrainedProblem) -> Iterator[tuple[list[Rule], str]]:
    """Yield rules whose lots do not add up, each with the reason: hard rules alone first, and then all."""
    hard = [rule for rule in constrained.rules if not rule.soft]
    for rules in (hard, constrained.rules) if constrained.soft else (hard,):
        sizes = lot_sizes(constrained, rules)
        for size in sizes:
            if not _can_split(size, constrained.seams.cyclic):
                yield _misfit(size, constrained.problem)
        if sizes:
            yield from _find_crowded(partition(sizes, constrained.problem), constrained)


def _can_split(size: LotSizes, cyclic: bool) -> bool:
    """A stretch that began before the plan may go on. A cyclic plan must do without it the second time."""
    if cyclic or not size.ran_before:
        return size.splits(size.batches)
    least, most = max(0, size.shortest - size.ran_before), max(0, size.longest - size.ran_before)
    return any(size.splits(size.batches - first) for first in range(least, min(most, size.batches) + 1))


def _misfit(size: LotSizes, problem: Problem) -> tuple[list[Rule], str]:
    rules = list(size.rules)
    lengths = f"{size.shortest}" if size.shortest == size.longest else f"{size.shortest} to {size.longest}"
    if len(rules) == 1 or size.batches + size.ran_before < size.shortest:
        rules, lengths = rules[:1], f"at least {size.shortest}"
    after = f", after {size.ran_before} before the plan," if size.ran_before else ""
    batches = f"{size.batches} batch{'es' * (size.batches != 1)} of {_names(size.group, problem)}{after}"
    return rules, f"{_labels(rules)}: {batches} cannot be split into runs of {lengths}"


def _find_crowded(sizes: list[LotSizes], constrained: ConstrainedProblem) -> Iterator[tuple[list[Rule], str]]:
    """A group may need more lots than the others can keep apart."""
    cyclic = constrained.seams.cyclic
    # A stretch that began before the plan may end after few batches. But it comes first, so it parts none.
    most_lots = [size.most_lots(size.batches) for size in sizes]
    for size, own_lots in zip(sizes, most_lots, strict=True):
        lots, partings = size.fewest_lots(size.batches), sum(most_lots) - own_lots
        if lots > max(1, partings + (not cyclic)):
            floors = [
                rule for other in sizes if other is not size for rule in other.rules if type(rule) is MinRun
            ]
            rules = list({id(rule): rule for rule in (*floors, size.rules[-1])}.values())
            reason = (
                f"{size.batches} batches of {_names(size.group, constrained.problem)} need {lots} runs of at "
                f"most {size.longest}, and the other products make only {partings} to part them"
            )
            yield rules, f"{_labels(rules)}: {reason}"


def _labels(rules: list[Rule]) -> str:
    return " and ".join(rule.label for rule in rules)


def _names(group: Group, problem: Problem) -> str:
    names = [problem.names[product] or "idle" for product in sorted(group)]
    more = f" and {len(names) - MOST_NAMES} more" if len(names) > MOST_NAMES else ""
    return ", ".join(names[:MOST_NAMES]) + more


def least_bottleneck(constrained: ConstrainedProblem) -> Fraction:
    """A bound from the hard rules: while a lot runs, its products gain on level output by all that it holds.

    They may start it behind and end it ahead. But the last lot of a plan that is not cyclic ends level.
    """
    problem = constrained.problem
    sizes = lot_sizes(constrained, [rule for rule in constrained.rules if not rule.soft])

    def gain(size: LotSizes) -> Fraction:
        """The least by which one of the group's products gains during a lot."""
        weights = [problem.weights[product] for product in size.group]
        if size.ran_before or not all(weights):
            return Fraction(0)
        return (
            size.shortest
            * (1 - Fraction(size.batches, problem.buckets))
            / sum(1 / weight for weight in weights)
        )

    by_last_lot = Fraction(0) if constrained.seams.cyclic else min(map(gain, partition(sizes, problem)))
    return max([by_last_lot, *(gain(size) / 2 for size in sizes)])


class _State(NamedTuple):
    """What the search has placed. The groups are numbered, and -1 is none."""

    made: tuple[int, ...]
    last: int
    first: int


class LotSearch:
    """A depth-first search for whole lots within a band. It tries only three lengths for each lot."""

    def __init__(self, sizes: list[LotSizes], constrained: ConstrainedProblem) -> None:
        self._sizes = sizes
        self._problem = problem = constrained.problem
        self._cyclic = constrained.seams.cyclic
        self._barred = [(pairs, set(pairs.buckets.tolist())) for pairs in constrained.hard.pairs]
        self._batches = []
        """For each group, its batches as (product, number from 1), with its products evenly mixed."""
        for size in sizes:
            batches = [
                (product, j + 1) for product in sorted(size.group) for j in range(problem.counts[product])
            ]
            batches.sort(key=lambda batch: (batch[1] - 0.5) / problem.counts[batch[0]])
            self._batches.append(np.array(batches).T)
        self._earliest: list[list[int]] = []
        self._latest: list[list[int]] = []
        """By group and batch, the buckets that it may take."""

    def find(
        self, least: Integers, greatest: Integers, most_steps: int, expired: Callable[[], bool]
    ) -> IndexSequence | None:
        """A sequence whose counts x_ik lie in the band, unless the steps or the time run out first."""
        self._set_windows(least, greatest)
        path = [_State((0,) * len(self._sizes), -1, -1)]
        choices = [self._next_states(path[0])]
        seen: set[_State] = set()
        while path and len(seen) < most_steps and not expired():
            state = next(choices[-1], None)
            if state is None:
                del path[-1], choices[-1]
            elif state not in seen:
                seen.add(state)
                if self._can_go_on(state):
                    path.append(state)
                    if sum(state.made) == self._problem.buckets:
                        return self._sequence_of(path)
                    choices.append(self._next_states(state))
        return None

    def _set_windows(self, least: Integers, greatest: Integers) -> None:
        """A group's batches keep their order, so each window also leaves room for its neighbours."""
        self._earliest, self._latest = [], []
        for products, numbers in self._batches:
            earliest, latest = np.zeros((2, len(products)), dtype=np.int64)
            for product in np.unique(products):
                own = products == product
                earliest[own] = np.searchsorted(greatest[product], numbers[own])
                latest[own] = np.searchsorted(least[product], numbers[own])
            places = np.arange(len(products))
            self._earliest.append((np.maximum.accumulate(earliest - places) + places).tolist())
            self._latest.append((np.minimum.accumulate((latest - places)[::-1])[::-1] + places).tolist())

    def _by_urgency(self, state: _State) -> list[tuple[int, int]]:
        """The groups that have batches left, each after the bucket by which its shortest lot must end."""
        return sorted(
            (self._latest[group][made] + size.shortest - 1, group)
            for group, (size, made) in enumerate(zip(self._sizes, state.made, strict=True))
            if made < size.batches
        )

    def _next_states(self, state: _State) -> Iterator[_State]:
        now = sum(state.made)
        groups = [group for _, group in self._by_urgency(state) if self._may_follow(state, group)]
        if now == 0:
            unfinished = (
                group for group in groups if 0 < self._sizes[group].ran_before < self._sizes[group].shortest
            )
            groups = list(unfinished) or groups
        for group in groups:
            made = state.made[group]
            first = group if now == 0 and self._cyclic else state.first
            for length in self._lengths(group, made, now):
                yield _State((*state.made[:group], made + length, *state.made[group + 1 :]), group, first)

    def _may_follow(self, state: _State, group: int) -> bool:
        """Whether it is another group than the last, and no rule bars the change to its next batch."""
        if state.last in (-1, group):
            return state.last != group
        before = self._batches[state.last][0][state.made[state.last] - 1]
        after = self._batches[group][0][state.made[group]]
        return not any(
            before in pairs.before and after in pairs.after and sum(state.made) in buckets
            for pairs, buckets in self._barred
        )

    def _lengths(self, group: int, made: int, now: int) -> list[int]:
        """Of the lengths that leave whole lots and are not made too early: an even one, and both extremes."""
        size, earliest = self._sizes[group], self._earliest[group]
        left, ran_before = size.batches - made, size.ran_before if now == 0 else 0
        lengths = []
        for length in range(max(1, size.shortest - ran_before), min(size.longest - ran_before, left) + 1):
            if earliest[made + length - 1] > now + length:
                break
            if size.splits(left - length):
                lengths.append(length)
        if not lengths or self._latest[group][made] <= now:
            return []
        even = min(lengths, key=lambda length: abs(length * size.most_lots(left) - left))
        return list(dict.fromkeys([even, lengths[-1], lengths[0]]))

    def _can_go_on(self, state: _State) -> bool:
        """Whether each group's next lot can be in time, and the others can part the lots that it has left."""
        now = sum(state.made)
        for due, group in self._by_urgency(state):
            now += self._sizes[group].shortest
            if now > due:
                return False
        left = [size.batches - made for size, made in zip(self._sizes, state.made, strict=True)]
        all_lots = sum(size.most_lots(batches) for size, batches in zip(self._sizes, left, strict=True))
        for group, (size, batches) in enumerate(zip(self._sizes, left, strict=True)):
            # In a cyclic plan the last lot would join a first one of its group, which may be too long.
            closed_ends = (group == state.last) + (group == state.first and size.longest < size.batches)
            if size.fewest_lots(batches) > all_lots - size.most_lots(batches) + 1 - closed_ends:
                return False
        return True

    def _sequence_of(self, path: list[_State]) -> IndexSequence:
        lots = (
            self._batches[after.last][0][before.made[after.last] : after.made[after.last]]
            for before, after in pairwise(path)
        )
        return np.concatenate(list(lots)).astype(np.int32)
