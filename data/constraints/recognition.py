"""Finds the shape of packed rows from what they say, however they were written.

A row is read as a price on each cell, a product in a bucket, and a budget. Every bucket holds something, so
its cheapest cell can be made free. The prices are then equal over a few stretches of buckets.
"""

from dataclasses import replace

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


def sort(rows: RowFamily, problem: Problem) -> list[ShapedConstraint]:
    """Constraints that together allow the same sequences as `rows`."""
    if rows.magnitude(problem.buckets) >= 2**62:
        return [General(rows)]
    stretches, budgets = cell_prices(rows, problem)
    if (budgets < 0).any():
        return _never(problem)
    binding = budgets < sum(((own.last - own.after) * own.prices.max() for own in stretches), 0 * budgets)
    if not binding.any():
        return []
    budgets = budgets[binding]
    stretches = [replace(own, after=own.after[binding], last=own.last[binding]) for own in stretches]
    if all(budgets.max() < own.prices[own.prices > 0].min() for own in stretches):
        return [Closed(own.priced, own.after + 1, own.last) for own in stretches]
    if len(stretches) == 1 and stretches[0].price:
        return _one_group(stretches[0], budgets // stretches[0].price, rows, problem)
    return _lead(rows, problem) or _pairs(stretches, budgets) or [General(rows)]


def _never(problem: Problem) -> list[ShapedConstraint]:
    """What cannot hold leaves no cell open."""
    return [Closed(frozenset(range(len(problem.counts))), np.array([1]), np.array([problem.buckets]))]


def _one_group(stretch: Stretch, most: Integers, rows: RowFamily, problem: Problem) -> list[ShapedConstraint]:
    """At most so many of a group in the stretch, which is to say at least the rest of the other products."""
    group, after, last, buckets = stretch.priced, stretch.after, stretch.last, problem.buckets
    others, least = frozenset(range(len(problem.counts))) - group, last - after - most
    of_others = sum(problem.counts[i] for i in others)
    if (least > of_others).any():
        return _never(problem)
    opening = after == 0
    if (opening | (last == buckets)).all() and 1 in (len(group), len(others)):
        (product,) = group if len(group) == 1 else others
        count, by = problem.counts[product], np.where(opening, last, after)
        low, high = (0 * most, np.minimum(most, count)) if len(group) == 1 else (least, 0 * most + count)
        return [
            CountBounds(
                product, by, np.where(opening, low, count - high), np.where(opening, high, count - low)
            )
        ]
    if (least == of_others).all():
        firsts, lasts = np.append(0 * after + 1, last + 1), np.append(after, 0 * last + buckets)
        return [Closed(others, firsts[firsts <= lasts], lasts[firsts <= lasts])]
    if any(stated == others for stated, _, _ in rows.terms):
        return [Differences(others, last, after, -least)]
    return [Differences(group, after, last, most)]


def _pairs(stretches: list[Stretch], budgets: Integers) -> list[ShapedConstraint]:
    if len(stretches) != 2:
        return []
    first, second = stretches
    adjacent = (first.last == first.after + 1) & (second.last == first.last + 1)
    either_alone = first.price and second.price and max(first.price, second.price) <= budgets.min()
    return [Pairs(first.priced, second.priced, first.last)] if either_alone and adjacent.all() else []


def _lead(rows: RowFamily, problem: Problem) -> list[ShapedConstraint]:
    if any(len(group) != 1 for group, _, _ in rows.terms):
        return []
    terms = sorted((factor, offset, *group) for group, offset, factor in rows.terms)
    if len(terms) not in (2, 3) or len({product for _, _, product in terms}) != 2:
        return []
    (negative, behind, leader), *rising = terms
    scale, offset, follower = next(term for term in [*rising, terms[0]] if term[2] != leader)
    if scale <= 0:
        return []
    buckets, lag, every = np.unique(rows.starts) + offset, offset - behind, np.arange(1, problem.buckets + 1)
    leaders, followers = problem.counts[leader], problem.counts[follower]
    if len(terms) == 3:
        # x_follower,k - x_leader,k-1 <= M (1 - at(leader, k)): only a bucket of the leader can object.
        guarded = {(1, offset, follower), (-1 - rows.limit, offset - 1, leader), (rows.limit, offset, leader)}
        whole = set(terms) == guarded and rows.limit >= followers and np.isin(every[1:], buckets).all()
        return [Lead(leader, follower, 1, 0, every)] if whole else []
    if negative != -scale:
        return []
    slack = rows.limit // scale
    if leaders + slack < 0:
        return _never(problem)
    # A lead ends with the leader's last batch and starts with the follower's first; these rows do not.
    ends: list[ShapedConstraint] = []
    if followers > leaders + slack:
        ends.append(CountBounds(follower, buckets[-1:], np.array([0]), np.array([leaders + slack])))
    if slack < 0:
        ends.append(CountBounds(leader, buckets[:1] - lag, np.array([-slack]), np.array([leaders])))
    # No bucket holds both products, so a lead at every bucket's end is one at its start.
    if not ends and lag in (0, 1) and np.isin(every[1:] if lag else every[:-1], buckets).all():
        lag, buckets = 1, every
    return [Lead(leader, follower, lag, slack, buckets), *ends]


def with_own_kind(
    parts: list[tuple[RowFamily, list[ShapedConstraint]]], problem: Problem
) -> list[tuple[RowFamily, list[ShapedConstraint]]]:
    """The first of a rule's sliding windows is a count bound too. It is read as one of the differences."""
    groups = {own.group for _, shaped in parts for own in shaped if isinstance(own, Differences)}
    everything = frozenset(range(len(problem.counts)))

    def read(own: ShapedConstraint) -> ShapedConstraint:
        if not isinstance(own, CountBounds):
            return own
        group, k, least, greatest = frozenset([own.product]), own.buckets, own.least, own.greatest
        if group not in groups:
            group, least, greatest = everything - group, k - greatest, k - least
        if group not in groups:
            return own
        return Differences(group, np.append(0 * k, k), np.append(k, 0 * k), np.append(greatest, -least))

    return [(rows, list(map(read, shaped))) for rows, shaped in parts] if groups else parts
