"""Recognises the shape of a family of rows from what the rows say, however they were written.

The rows are first read as prices on cells and a budget (`prices.py`). Then the first of these tests that
succeeds decides:

1. Some budget is negative. No price is, so no sequence meets that row.
2. No row can exceed its budget, so the family says nothing.
3. Every cell with a price costs more than the budget by itself, so all those cells are closed.
4. One group has one price in one stretch, so the rows limit its batches there. That is a count bound if the
   stretch opens or ends the plan, and the group or the rest is a single product. It is closed cells if the
   stretch needs every batch of the rest. Otherwise it is a difference.
5. The rows compare the counts of two products: a lead.
6. Two neighbouring buckets have prices, and the budget pays for either but not for both: a pair.

Any other family is general. Every step keeps the set of allowed sequences as it is, given that a sequence has
one product in each bucket and q_i batches of product i. A shape that goes unrecognised therefore never makes
an answer wrong. It only leaves fewer and slower methods to find it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from prvp.data.constraints.prices import Stretch, cell_prices
from prvp.data.constraints.rows import Integers, RowFamily
from prvp.data.constraints.shapes import (
    Closed,
    CountBounds,
    Differences,
    General,
    Lead,
    Pairs,
    ShapedConstraint,
)
from prvp.data.products.problem import Problem
from prvp.data.rules.views import Group


class ShapedFamily(NamedTuple):
    """A family of rows, and the shaped constraints that allow the same sequences."""

    rows: RowFamily
    constraints: list[ShapedConstraint]


def recognise(family: RowFamily, problem: Problem) -> list[ShapedConstraint]:
    """Shaped constraints that together allow the same sequences as the family: none, if it allows all."""
    largest_side = family.largest_side(problem.buckets)
    if family.limit >= largest_side:
        return []
    if family.limit < -largest_side:
        return _impossible(problem)
    if not family.fits_int64(problem.buckets):
        return [General(family)]
    prices = cell_prices(family, problem)
    if (prices.budgets < 0).any():
        return _impossible(problem)

    can_break = prices.budgets < prices.highest_spending()
    if not can_break.any():
        return []
    budgets = prices.budgets[can_break]
    stretches = [
        replace(stretch, last_before=stretch.last_before[can_break], last=stretch.last[can_break])
        for stretch in prices.stretches
    ]

    if all(stretch.lowest_price > budgets.max() for stretch in stretches):
        return [Closed(stretch.group, stretch.last_before + 1, stretch.last) for stretch in stretches]
    if len(stretches) == 1 and stretches[0].has_one_price:
        most = budgets // stretches[0].highest_price
        return _as_limit_on_group(stretches[0], most, family, problem)
    return _as_lead(family, problem) or _as_pairs(stretches, budgets) or [General(family)]


def _impossible(problem: Problem) -> list[ShapedConstraint]:
    """A constraint that no sequence meets: every cell is closed."""
    return [Closed(problem.all_products, firsts=np.array([1]), lasts=np.array([problem.buckets]))]


# Count bounds, closed cells and differences


def _as_limit_on_group(
    stretch: Stretch, most: Integers, family: RowFamily, problem: Problem
) -> list[ShapedConstraint]:
    """The shape of rows that allow at most `most` batches of the stretch's group in the stretch.

    Its other buckets must hold the other products, so the same rows ask for at least so many of those.
    """
    group = stretch.group
    others = problem.all_products - group
    least_of_others = stretch.lengths - most
    all_of_others = problem.batches_of(others)
    if (least_of_others > all_of_others).any():
        return _impossible(problem)

    touches_an_end = (stretch.last_before == 0) | (stretch.last == problem.buckets)
    if touches_an_end.all():
        if len(group) == 1:
            (product,) = group
            at_most = np.minimum(most, problem.counts[product])
            return [_count_bounds(product, stretch, np.zeros_like(most), at_most, problem)]
        if len(others) == 1:
            (product,) = others
            at_most = np.full_like(most, problem.counts[product])
            return [_count_bounds(product, stretch, least_of_others, at_most, problem)]

    if (least_of_others == all_of_others).all():
        # The stretch needs every batch of the other products, so none of them lies outside it.
        return [_closed_outside(others, stretch, problem)]

    # At least so many of the others says the same as at most so many of the group. Taking the set that the
    # rule named lets all its rows share one cumulative count.
    if any(term.group == others for term in family.terms):
        return [Differences(others, tails=stretch.last, heads=stretch.last_before, most=-least_of_others)]
    return [Differences(group, tails=stretch.last_before, heads=stretch.last, most=most)]


def _count_bounds(
    product: int, stretch: Stretch, at_least: Integers, at_most: Integers, problem: Problem
) -> CountBounds:
    """Limits on a product's batches in a stretch that opens or ends the plan, as bounds on one count.

    A stretch that opens the plan holds x_i,last batches. One that ends it holds q_i - x_i,last_before.
    """
    opens_plan = stretch.last_before == 0
    batches = problem.counts[product]
    return CountBounds(
        product,
        buckets=np.where(opens_plan, stretch.last, stretch.last_before),
        least=np.where(opens_plan, at_least, batches - at_most),
        greatest=np.where(opens_plan, at_most, batches - at_least),
    )


def _closed_outside(group: Group, stretch: Stretch, problem: Problem) -> Closed:
    """Close the buckets before the stretch, and those after it, to the group."""
    firsts = np.append(np.ones_like(stretch.last_before), stretch.last + 1)
    lasts = np.append(stretch.last_before, np.full_like(stretch.last, problem.buckets))
    not_empty = firsts <= lasts
    return Closed(group, firsts[not_empty], lasts[not_empty])


# Leads


class _ProductTerm(NamedTuple):
    """A term on a single product. The factor is the first field so that terms sort by it."""

    factor: int
    offset: int
    product: int


def _as_lead(family: RowFamily, problem: Problem) -> list[ShapedConstraint]:
    """The rows as a lead, or nothing if they are none. This test reads the terms, and not the prices.

    The leader is the product with the lowest factor, since its batches make room for the follower's.
    """
    if any(len(term.group) != 1 for term in family.terms):
        return []
    terms = sorted(_ProductTerm(term.factor, term.offset, min(term.group)) for term in family.terms)
    if len(terms) not in (2, 3) or len({term.product for term in terms}) != 2:
        return []
    leader_term = terms[0]
    follower_term = next(term for term in terms if term.product != leader_term.product)
    if follower_term.factor <= 0:
        return []

    leader, follower = leader_term.product, follower_term.product
    buckets = np.unique(family.starts) + follower_term.offset
    if len(terms) == 3:
        says_precedence = set(terms) == _precedence_terms(leader, follower_term, big_m=family.limit)
        big_m_suffices = family.limit >= problem.counts[follower]
        # The row of bucket 1 would say nothing: if that bucket holds the leader, it holds no follower.
        if says_precedence and big_m_suffices and _covers(buckets, 2, problem.buckets):
            return [Lead(leader, follower, lag=1, slack=0, buckets=np.arange(1, problem.buckets + 1))]
        return []

    if leader_term.factor != -follower_term.factor:
        return []
    # The row is c (x_follower,k - x_leader,k-lag) <= limit. Counts are whole, so limit / c can be rounded
    # down.
    lag = follower_term.offset - leader_term.offset
    slack = family.limit // follower_term.factor
    return _lead_with_end_bounds(Lead(leader, follower, lag, slack, buckets), problem)


def _precedence_terms(leader: int, follower_term: _ProductTerm, big_m: int) -> set[_ProductTerm]:
    """The terms of x_follower,k - x_leader,k-1 <= M (1 - (x_leader,k - x_leader,k-1)). Its limit is M.

    With M >= q_follower, the row binds only if bucket k holds a batch of the leader, say batch j. It then
    says that the follower's batch j is still to come. At every bucket, that is a lead with lag 1 and slack 0.
    """
    offset = follower_term.offset
    return {
        _ProductTerm(1, offset, follower_term.product),
        _ProductTerm(-1 - big_m, offset - 1, leader),
        _ProductTerm(big_m, offset, leader),
    }


def _lead_with_end_bounds(lead: Lead, problem: Problem) -> list[ShapedConstraint]:
    """All that the rows x_follower,k <= x_leader,k-lag + slack say, at the lead's buckets.

    A lead ties batches of the follower to batches of the leader. The rows also bind where one side has no
    such batch, and count bounds say that. Counts never fall, so one bound at the last or first row is enough.
    """
    leader_batches = problem.counts[lead.leader]
    most_of_follower = leader_batches + lead.slack
    if most_of_follower < 0:
        return _impossible(problem)

    end_bounds: list[ShapedConstraint] = []
    if problem.counts[lead.follower] > most_of_follower:
        # A lead frees the follower once the leader is finished, but the rows go on holding it back.
        last_bucket = lead.buckets[-1:]
        end_bounds.append(
            CountBounds(lead.follower, last_bucket, np.array([0]), np.array([most_of_follower]))
        )
    if lead.slack < 0:
        # The leader must be -slack batches ahead even before the follower has made any.
        first_bucket = lead.buckets[:1] - lead.lag
        end_bounds.append(
            CountBounds(lead.leader, first_bucket, np.array([-lead.slack]), np.array([leader_batches]))
        )
    if end_bounds:
        return [lead, *end_bounds]
    return [_in_standard_form(lead, problem)]


def _in_standard_form(lead: Lead, problem: Problem) -> Lead:
    """The lead with lag 1 at every bucket, where that says the same.

    Unless cells are closed, the matching of batches to buckets is sure to keep a lead of that form
    (`solvers/exact/placed_optimum.py`).

    The given lead needs no end bounds, so slack >= 0 and q_follower <= q_leader + slack.
    """
    # At lag 0, the row of bucket Q holds by itself. And lag 1 follows from lag 0: if bucket k holds the
    # follower, then x_leader,k = x_leader,k-1. If not, x_follower,k = x_follower,k-1, and row k - 1 applies.
    everywhere_at_lag_0 = lead.lag == 0 and _covers(lead.buckets, 1, problem.buckets - 1)
    # At lag 1, the row of bucket 1 can only forbid the follower to open the plan, as that of bucket 2 then
    # does.
    everywhere_at_lag_1 = lead.lag == 1 and _covers(lead.buckets, 2, problem.buckets)
    if everywhere_at_lag_0 or everywhere_at_lag_1:
        return replace(lead, lag=1, buckets=np.arange(1, problem.buckets + 1))
    return lead


def _covers(buckets: Integers, first: int, last: int) -> bool:
    return bool(np.isin(np.arange(first, last + 1), buckets).all())


# Pairs


def _as_pairs(stretches: list[Stretch], budgets: Integers) -> list[ShapedConstraint]:
    """The rows as forbidden transitions, or nothing if they are none.

    The caller has dropped the rows that cannot break, so no budget pays for both buckets. If each pays for
    either alone, the rows forbid just the first group followed by the second.
    """
    if len(stretches) != 2:
        return []
    first, second = stretches
    if not (first.has_one_price and second.has_one_price):
        return []
    are_neighbouring_buckets = (first.lengths == 1) & (second.last == first.last + 1)
    pays_for_either = max(first.highest_price, second.highest_price) <= budgets.min()
    if pays_for_either and are_neighbouring_buckets.all():
        return [Pairs(before=first.group, after=second.group, buckets=first.last)]
    return []


# One shape for all windows of a rule


def unify_windows(families: list[ShapedFamily], problem: Problem) -> list[ShapedFamily]:
    """Restate the count bounds of one rule as differences, where it has differences on the same count.

    A sliding window that opens the plan is recognised as a count bound, and the later ones as differences.
    Restating the first gives the rule a single shape, so that a ratio does not call in the methods for
    `Shape.PLACEMENT`, which would see only its windows at the ends of the plan.
    """
    window_groups = {
        constraint.group
        for family in families
        for constraint in family.constraints
        if isinstance(constraint, Differences)
    }
    if not window_groups:
        return families
    return [
        ShapedFamily(
            rows, [_as_differences(constraint, window_groups, problem) for constraint in constraints]
        )
        for rows, constraints in families
    ]


def _as_differences(constraint: ShapedConstraint, groups: set[Group], problem: Problem) -> ShapedConstraint:
    """Count bounds on one of `groups`, as differences from X(0) = 0. Any other constraint stays as it is."""
    if not isinstance(constraint, CountBounds):
        return constraint
    buckets = constraint.buckets
    product_alone = frozenset([constraint.product])
    others = problem.all_products - product_alone
    if product_alone in groups:
        group, least, greatest = product_alone, constraint.least, constraint.greatest
    elif others in groups:
        # By bucket k, the other products have made k - x_ik batches.
        group, least, greatest = others, buckets - constraint.greatest, buckets - constraint.least
    else:
        return constraint
    zeros = np.zeros_like(buckets)
    return Differences(
        group,
        tails=np.append(zeros, buckets),
        heads=np.append(buckets, zeros),
        most=np.append(greatest, -least),
    )
