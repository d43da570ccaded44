"""Puts a problem into the arrays of a `Landscape`, and a sequence into those of a `Position`.

Every rule on counts is taken as its rows, whatever their shape, so the accounts agree with the exact check.
An either-or that is no row, and any constraint on a rule's own variables, is left out.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from prvp.data.basics.errors import TooLargeError
from prvp.data.constraints import ConstrainedProblem, RowFamily
from prvp.data.constraints.rows import Integers, RowCollector
from prvp.data.constraints.scaled_cost import COST_POSITION, ScaledCost
from prvp.data.products.problem import IndexSequence, Problem
from prvp.data.rules import Inequality
from prvp.data.rules.charges import Changes, Excess, is_count
from prvp.data.rules.small_prices import RoundedChanges
from prvp.data.rules.views import Group
from prvp.models.parts import Item, part_items
from prvp.solvers.annealing.landscape import (
    ACCOUNTS,
    BREACHES,
    COST,
    OVERRUN,
    OVERTIME,
    VIOLATIONS,
    Changeovers,
    Floats,
    Landscape,
    Position,
    Rows,
    SlidingWindows,
    Trial,
)
from prvp.solvers.annealing.runs import (
    BATCHES,
    FUSS,
    MINUTES_LATE,
    SPENT_ON_SETUPS,
    TICKS_LATE,
    follow_runs,
    overtime_of,
)
from prvp.solvers.core.timetable import Timetable, build_timetable, violations_at
from prvp.solvers.exact.setups import build_setups

MOST_ENTRIES = 30_000_000
"""The most usages, or terms of rows. An array of so many takes a few hundred megabytes."""
LARGEST_BALANCE = 2**53
"""Whole numbers are exact as floats up to here."""
WEIGHT_OF_SETUPS = 3
"""A tick of setups above their limit counts as this many of one late batch. A late order has several."""
LARGEST_GAP = 2**60
"""Q times a part's total use must be at most this, to fit in 64 bits. As there are Q buckets, the uses are
rounded to a coarser unit if one batch would use more than this / Q^2."""


class _Charge(NamedTuple):
    """Where an amount above a limit is booked, and with what factor."""

    account: int
    weight: int


class _WindowLimit(NamedTuple):
    group: Group
    length: int
    limit: int


class _Table(NamedTuple):
    changes: Changes
    limit: int
    charge: _Charge


def items_of(problem: Problem) -> list[Item]:
    """Each product, and then each part that has a weight."""
    products = [
        Item({product: 1}, count, weight / problem.buckets)
        for product, (count, weight) in enumerate(zip(problem.counts, problem.weights, strict=True))
    ]
    return products + part_items(problem, LARGEST_GAP // problem.buckets**2)


def survey(
    constrained: ConstrainedProblem, check_time: Callable[[], None], *, with_short_windows: bool = False
) -> Landscape:
    """Raises TooLargeError if the arrays would not fit in memory, or an account would not be exact.

    `with_short_windows` also charges for the windows that the plan's ends cut short. They hold wherever the
    whole windows do. Without them, two batches side by side at an end cost no more than two that are nearly
    far enough apart, so nothing would lead a search to part them.
    """
    problem = constrained.problem
    windows: list[tuple[_WindowLimit, _Charge]] = []
    families: list[tuple[RowFamily, _Charge]] = []
    largest_balance = 0
    for families_of_rule, charge in _charged_families(constrained):
        check_time()
        for family in families_of_rule:
            largest_balance += charge.weight * len(family.starts) * family.magnitude(problem.buckets)
        windows_of_rule, other_families = _split_off_windows(families_of_rule, problem)
        if with_short_windows and charge.account != COST:
            other_families += _short_windows(windows_of_rule, problem)
        windows += [(window, charge) for window in windows_of_rule]
        families += [(family, charge) for family in other_families]
    timetable = build_timetable(constrained, None, math.ceil)
    most_per_due_time = (
        int(timetable.deadlines[-1]) // timetable.ticks_per_minute if timetable.may_wait else 1
    )
    largest_balance += int(timetable.soft_weights.sum()) * most_per_due_time
    tables = list(_tables(constrained, timetable))
    for changes, limit, charge in tables:
        largest_balance += charge.weight * (changes.most(problem.buckets) + max(0, -limit))

    items = items_of(problem)
    parts = items[len(problem.counts) :]
    groups = [window.group for window, _ in windows]
    groups += [term.group for family, _ in families for term in family.terms]
    resource_of = {group: resource for resource, group in enumerate(dict.fromkeys(groups), len(parts))}
    resource_count = len(parts) + len(resource_of)
    term_count = sum(len(family.starts) * len(family.terms) for family, _ in families)
    if max(resource_count * problem.buckets, term_count) > MOST_ENTRIES or largest_balance >= LARGEST_BALANCE:
        raise TooLargeError("the rules are too many, or their numbers too large, for the annealing")

    uses = np.zeros((resource_count, len(problem.counts)), dtype=np.int64)
    for resource, part in enumerate(parts):
        uses[resource, list(part.uses)] = list(part.uses.values())
    for group, resource in resource_of.items():
        uses[resource, list(group)] = 1
    return Landscape(
        uses=uses,
        windows=_index_windows(windows, resource_of, problem),
        rows=_index_rows(families, resource_of, resource_count, problem.buckets),
        changeovers=_stack_tables(tables, problem),
        timetable=timetable,
        item_totals=_integers([item.total for item in items]),
        batch_starts=np.cumsum([0, *problem.counts[:-1]]),
    )


def _integers(values: Sequence[int]) -> Integers:
    return np.array(values, dtype=np.int64)


# What is charged to which account


def _charged_families(constrained: ConstrainedProblem) -> Iterator[tuple[list[RowFamily], _Charge]]:
    for statement in constrained.statements:
        rule = statement.rule
        charge = _Charge(VIOLATIONS, rule.violation_weight) if rule.soft else _Charge(BREACHES, 1)
        yield [family for family, _ in statement.families], charge
    if constrained.cost is not None:
        yield from _families_of_cost(constrained.cost)


def _families_of_cost(cost: ScaledCost) -> Iterator[tuple[list[RowFamily], _Charge]]:
    """The terms on counts are one row. Each `line.excess` of an inequality on counts is another."""
    collectors: defaultdict[int, RowCollector] = defaultdict(lambda: RowCollector(cost.problem))
    on_counts = {variable: factor for variable, factor in cost.terms.items() if is_count(variable)}
    if on_counts:
        collectors[1].add(Inequality(on_counts, -cost.shift), 0)
    for variable, factor in cost.terms.items():
        row = variable.constraint if isinstance(variable, Excess) else None
        if isinstance(row, Inequality) and all(map(is_count, row.terms)):
            collectors[factor].add(row, 0)
    for factor, collector in collectors.items():
        yield list(collector.families()), _Charge(COST, factor)


def _tables(constrained: ConstrainedProblem, timetable: Timetable) -> Iterator[_Table]:
    """One table for each term of the cost on changeovers, and one for each limit on changeovers.

    A limit on the cost is a ceiling on that account, so it needs no table of its own. A cost with variables
    or requirements of its own is the exception, since its statement may hold other limits too.
    """
    if constrained.cost is not None:
        for changes, factor in constrained.cost.changes.items():
            yield _Table(changes, 0, _Charge(COST, factor))
    for statement in constrained.statements:
        if statement.position == COST_POSITION and not (constrained.cost and constrained.cost.has_variables):
            continue
        if statement.rule is constrained.setups_fit and timetable.may_wait:
            continue  # The setups are added up as the runs are timed.
        for limit in statement.changeover_limits:
            charge = _Charge(VIOLATIONS, limit.weight) if limit.soft else _Charge(OVERRUN, 1)
            if statement.rule is constrained.setups_fit:
                # The table is in prices, and overtime is in ticks. The largest setup gives a rough rate.
                highest_price = max(1, *limit.changes.opening, *map(max, limit.changes.prices))
                ticks_per_price = int(timetable.setups.max()) // highest_price
                charge = _Charge(OVERTIME, WEIGHT_OF_SETUPS * max(1, ticks_per_price))
            # Each price that was rounded down is short by less than 1. The annealing is to find only plans.
            margin = constrained.problem.buckets + 1 if isinstance(limit.changes, RoundedChanges) else 0
            yield _Table(limit.changes, min(limit.most - margin, LARGEST_BALANCE), charge)


# Limits in windows


def _split_off_windows(
    families: list[RowFamily], problem: Problem
) -> tuple[list[_WindowLimit], list[RowFamily]]:
    """The windows that these rows limit once at each place in the plan, and the rows that are left.

    The window that opens the plan is in another family than the rest, since it has no term at bucket 0.
    """
    left = dict(enumerate(families))
    windows = []
    for index, family in enumerate(families):
        if len(family.terms) != 2:
            continue
        earlier, later = sorted(family.terms, key=lambda term: term.offset)
        length = later.offset
        is_window = earlier.group == later.group and {earlier.factor, later.factor} == {1, -1}
        all_starts = np.arange(1, problem.buckets - length + 1)
        if not is_window or not np.array_equal(np.sort(family.starts), all_starts):
            continue
        for other_index, other in left.items():
            is_opening = other.terms == (later._replace(offset=0),) and other.limit == family.limit
            if is_opening and length in other.starts:
                left[other_index] = _without_row(other, other.starts.tolist().index(length))
                del left[index]
                if later.factor > 0:
                    windows.append(_WindowLimit(later.group, length, family.limit))
                else:  # To ask for at least m of a group is to allow at most length - m of the others.
                    windows.append(
                        _WindowLimit(problem.all_products - later.group, length, length + family.limit)
                    )
                break
    return windows, [family for family in left.values() if len(family.starts) > 0]


def _short_windows(windows: list[_WindowLimit], problem: Problem) -> list[RowFamily]:
    """Rows that put each window's limit on the first and on the last buckets too, for each shorter length."""
    collector = RowCollector(problem)
    for group, length, limit in windows:
        for short in range(max(1, limit + 1), length):
            rest_of_plan = limit - problem.batches_of(group)
            collector.add(Inequality({(group, short): 1}, limit), 0, (1, short))
            last_before = problem.buckets - short
            collector.add(
                Inequality({(group, last_before): -1}, rest_of_plan), 0, (last_before + 1, problem.buckets)
            )
    return list(collector.families())


def _without_row(family: RowFamily, row: int) -> RowFamily:
    return replace(
        family,
        starts=np.delete(family.starts, row),
        constraint_numbers=np.delete(family.constraint_numbers, row),
        first_buckets=np.delete(family.first_buckets, row),
        last_buckets=np.delete(family.last_buckets, row),
    )


def _index_windows(
    windows: list[tuple[_WindowLimit, _Charge]], resource_of: dict[Group, int], problem: Problem
) -> SlidingWindows:
    """Within an account, the heavy, full and short rules come first, as they refuse a move soonest."""

    def place(entry: tuple[_WindowLimit, _Charge]) -> tuple[int, int, float]:
        window, charge = entry
        # This is Q times the group's mean count in a window, as a fraction of the limit.
        fullness = problem.batches_of(window.group) * window.length / max(1, window.limit)
        return charge.account, -charge.weight, -(fullness**2) / window.length

    windows = sorted(windows, key=place)
    return SlidingWindows(
        account_starts=np.searchsorted([charge.account for _, charge in windows], np.arange(ACCOUNTS + 1)),
        resources=_integers([resource_of[window.group] for window, _ in windows]),
        lengths=_integers([window.length for window, _ in windows]),
        limits=_integers([window.limit for window, _ in windows]),
        weights=np.array([charge.weight for _, charge in windows], dtype=float),
    )


# Other rows, and changeovers


def _index_rows(
    families: list[tuple[RowFamily, _Charge]],
    resource_of: dict[Group, int],
    resource_count: int,
    buckets: int,
) -> Rows:
    """Lay the rows out in flat arrays, with their terms sorted by the usage that they read.

    A term's *slot* is the index of that usage in the flattened `Position.usage`.
    """
    row_counts = _integers([len(family.starts) for family, _ in families])
    rows, slots, factors = [], [], []
    for (family, _), rows_end in zip(families, np.cumsum(row_counts), strict=True):
        slot_offsets = _integers(
            [resource_of[term.group] * (buckets + 1) + term.offset for term in family.terms]
        )
        rows.append(np.repeat(np.arange(rows_end - len(family.starts), rows_end), len(family.terms)))
        slots.append(np.add.outer(family.starts, slot_offsets).ravel())
        factors.append(np.tile(_integers([term.factor for term in family.terms]), len(family.starts)))

    def join(arrays: list[Integers]) -> Integers:
        return np.concatenate([_integers([]), *arrays])

    term_slots = join(slots)
    by_slot = np.argsort(term_slots, kind="stable")
    sorted_slots = term_slots[by_slot]
    all_slots = np.arange(resource_count * (buckets + 1)).reshape(resource_count, buckets + 1)
    return Rows(
        limits=np.repeat(_integers([family.limit for family, _ in families]), row_counts),
        accounts=np.repeat(_integers([charge.account for _, charge in families]), row_counts),
        weights=np.repeat([float(charge.weight) for _, charge in families], row_counts),
        first_buckets=join([family.first_buckets for family, _ in families]).clip(1, buckets),
        last_buckets=join([family.last_buckets for family, _ in families]).clip(1, buckets),
        term_starts=np.searchsorted(sorted_slots, all_slots),
        term_rows=join(rows)[by_slot],
        term_buckets=sorted_slots % (buckets + 1),
        term_factors=join(factors)[by_slot],
    )


def _stack_tables(tables: list[_Table], problem: Problem) -> Changeovers:
    """Tables with fewer settings than others are padded."""
    products = len(problem.counts)
    no_band = np.zeros((products, 1), dtype=np.int64)  # A band serves only the lower bounds of `Setups`.
    all_setups = [build_setups(table.changes, no_band, no_band) for table in tables]
    most_settings = max((len(setups.prices) for setups in all_setups), default=0)
    prices = np.zeros((len(tables), most_settings, products), dtype=np.int64)
    following = np.zeros_like(prices)
    closing = np.zeros((len(tables), most_settings), dtype=np.int64)
    for table, setups in enumerate(all_setups):
        settings = len(setups.prices)
        prices[table, :settings] = setups.prices
        following[table, :settings] = setups.following
        closing[table, :settings] = setups.closing
    return Changeovers(
        prices=prices,
        following=following,
        closing=closing,
        limits=_integers([table.limit for table in tables]),
        accounts=_integers([table.charge.account for table in tables]),
        weights=np.array([table.charge.weight for table in tables], dtype=float),
    )


# A sequence


def position_of(landscape: Landscape, sequence: IndexSequence) -> Position:
    """Work out from scratch all that the moves then keep up to date."""
    usage = np.zeros((len(landscape.uses), len(sequence) + 1), dtype=np.int64)
    np.cumsum(landscape.uses[:, sequence], axis=1, out=usage[:, 1:])
    strain, above_limits, window_balances = _charge_windows(landscape.windows, usage)
    rows, changeovers = landscape.rows, landscape.changeovers
    sides = _sides(rows, usage)
    settings, spent = _follow_changeovers(changeovers, sequence)
    balances = window_balances.copy()
    np.add.at(balances, rows.accounts, rows.weights * np.maximum(0, sides - rows.limits))
    np.add.at(balances, changeovers.accounts, changeovers.weights * np.maximum(0, spent - changeovers.limits))

    by_product = np.argsort(sequence, kind="stable")
    batch_numbers = np.zeros(len(sequence) + 1, dtype=np.int64)
    batch_numbers[by_product + 1] = (
        np.arange(1, len(sequence) + 1) - landscape.batch_starts[sequence[by_product]]
    )
    ends = np.zeros(len(sequence) + 1, dtype=np.int64)
    if landscape.timetable.has_due_times:
        batches = landscape.batch_starts[sequence] + batch_numbers[1:] - 1
        ends[1:] = _follow_clock(landscape.timetable, sequence, batches, balances)
    position = Position(
        sequence=np.append(0, sequence).astype(np.int64),
        balances=balances,
        usage=usage,
        strain=strain,
        above_limits=above_limits,
        window_balances=window_balances,
        sides=sides,
        settings=settings,
        spent=spent,
        batch_numbers=batch_numbers,
        batch_buckets=np.append(0, by_product + 1),
        ends=ends,
        runs=np.zeros((len(sequence) + 1 if landscape.timetable.may_wait else 0, FUSS + 1), dtype=np.int64),
    )
    if landscape.timetable.may_wait:
        follow_runs(landscape.timetable, position, 1, len(sequence) + 1)
        sums = position.runs[-1]
        balances[OVERTIME] += overtime_of(landscape.timetable, sums[SPENT_ON_SETUPS], sums[TICKS_LATE])
        balances[VIOLATIONS] += sums[MINUTES_LATE]
    return position


def _charge_windows(windows: SlidingWindows, usage: Integers) -> tuple[Floats, Integers, Floats]:
    """The `strain`, the `above_limits` and the `window_balances` of a position."""
    steps = np.zeros((ACCOUNTS, usage.shape[1] + 1))
    above_limits = np.zeros_like(windows.limits)
    balances = np.zeros(ACCOUNTS)
    for account in range(ACCOUNTS):
        for rule in range(*windows.account_starts[account : account + 2]):
            counts, length = usage[windows.resources[rule]], windows.lengths[rule]
            held = counts[length:] - counts[:-length]
            above = np.maximum(0, held - windows.limits[rule])
            above_limits[rule] = above.sum()
            charges = windows.weights[rule] * above
            balances[account] += charges.sum()
            # The window after bucket s spans the cuts s + 2 to s + length.
            steps[account, 2 : 2 + len(charges)] += charges
            steps[account, length + 1 :] -= charges
    return np.cumsum(steps, axis=1), above_limits, balances


def _sides(rows: Rows, usage: Integers) -> Integers:
    terms_by_slot = np.diff(rows.term_starts.ravel(), append=len(rows.term_rows))
    sides = np.zeros(len(rows.limits), dtype=np.int64)
    np.add.at(sides, rows.term_rows, rows.term_factors * np.repeat(usage.ravel(), terms_by_slot))
    return sides


def _follow_changeovers(changeovers: Changeovers, sequence: IndexSequence) -> tuple[Integers, Integers]:
    """The `settings` and the `spent` of a position."""
    settings = np.zeros((len(changeovers.limits), len(sequence) + 1), dtype=np.int64)
    spent = np.zeros(len(changeovers.limits), dtype=np.int64)
    for table, in_turn in enumerate(settings):
        for k, product in enumerate(sequence, 1):
            in_turn[k] = changeovers.following[table, in_turn[k - 1], product]
        spent[table] = changeovers.prices[table, in_turn[:-1], sequence].sum()
        spent[table] += changeovers.closing[table, in_turn[-1]]
    return settings, spent


def _follow_clock(
    timetable: Timetable, sequence: IndexSequence, batches: Integers, balances: Floats
) -> Integers:
    """Return when each bucket ends, and add what is late to the balances.

    `batches` has each bucket's batch.
    """
    before_first = sequence[-1] if timetable.is_cyclic else len(timetable.setups) - 1
    setups = timetable.setups[np.append(before_first, sequence[:-1]), sequence]
    ends: Integers = np.cumsum(setups + timetable.run_times[batches])
    balances[OVERTIME] += np.maximum(0, ends - timetable.deadlines[batches]).sum()
    if len(timetable.soft_ticks) > 0:
        pairs = zip(batches.tolist(), ends.tolist(), strict=True)
        balances[VIOLATIONS] += sum(violations_at(timetable, batch, end) for batch, end in pairs)
    return ends


def blank_trial(landscape: Landscape, position: Position) -> Trial:
    return Trial(
        room=np.zeros(ACCOUNTS),
        rises=np.zeros(ACCOUNTS),
        window_rises=np.zeros(ACCOUNTS),
        run_rises=np.zeros(ACCOUNTS),
        runs=np.zeros((len(position.runs), BATCHES + 1), dtype=np.int64),
        sequence=np.zeros_like(position.sequence),
        batch_numbers=np.zeros_like(position.batch_numbers),
        made=np.zeros_like(landscape.batch_starts),
        settings=np.zeros_like(position.settings),
        settings_ends=np.zeros_like(position.spent),
        spent=np.zeros_like(position.spent),
        ends=np.zeros_like(position.ends),
        ends_range=np.zeros(2, dtype=np.int64),
        side_changes=np.zeros_like(position.sides),
        changed_rows=np.zeros_like(landscape.rows.term_rows),
        strain=np.zeros_like(position.strain[0]),
        lifted=np.zeros(ACCOUNTS),
        trouble=np.zeros(len(position.sequence) + len(position.sides), dtype=np.int64),
    )
