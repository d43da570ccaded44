"""Due times and horizons that cannot be met, because the work that is due takes longer than that.

By a due time the line must have run every batch that is due by then, and have been set up for each of their
products. For few products, the shortest way through them all is found by the dynamic program of Held and
Karp. For more, each product takes at least its cheapest setup. No sequence needs less, whatever else it
makes.
"""

from collections.abc import Callable, Collection, Iterable
from fractions import Fraction
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

import numpy as np

from prvp.data.basics.numbers import rounded_text
from prvp.data.constraints import ConstrainedProblem
from prvp.data.constraints.rows import Integers
from prvp.data.rules import Rule
from prvp.data.rules.work_times import Late, WorkTimes

MOST_PRODUCTS_FOR_TOURS = 16
"""The table over all subsets of so many products takes about a tenth of a second."""
LARGEST_PRICE = 2**50
"""A dearer setup counts as this, so that sums fit in 64 bits."""


class Overload(NamedTuple):
    """Rules that ask for more work by some time than fits, and the reason in words."""

    rules: list[Rule]
    reason: str


class _DueBatches(NamedTuple):
    """A product's batches that are due by some time, and the rule that says so."""

    late: Late
    rule: Rule


def find_overload(constrained: ConstrainedProblem, check_time: Callable[[], None]) -> Overload | None:
    """Find the horizon's overload, or else the first among the hard due times, or else among all."""
    times = constrained.work_times
    if times is None:
        return None
    unit = constrained.batching.instance.time_unit or ""
    least_setups = _least_setups(times, range(len(times.products))) * times.setup_unit
    if constrained.setups_fit is not None and least_setups > constrained.time_for_setups:
        least = rounded_text(least_setups, 8) + unit
        return Overload([], f"no sequence has {constrained.setups_fit.label}: they take at least {least}")
    dues = [
        _DueBatches(due_time.late, statement.rule)
        for statement in constrained.statements
        for due_time in statement.due_times
    ]
    dues.sort(key=lambda due: due.late.time)
    hard = [due for due in dues if not due.rule.soft]
    return _first_overload(hard, times, unit, check_time) or _first_overload(dues, times, unit, check_time)


def least_lateness(late: Late) -> int:
    """What a due time counts even if its product comes first, so that an overdue order needs no search."""
    times = late.times
    setup = _least_setups(times, [late.product]) * times.ticks_per_price
    return late.count_at([setup + ticks for ticks in times.run_time_until[late.product][1:]])


def _first_overload(
    dues: list[_DueBatches], times: WorkTimes, unit: str, check_time: Callable[[], None]
) -> Overload | None:
    """`dues` come by rising time. Of those for one product, only the one for the most batches matters."""
    largest: dict[int, _DueBatches] = {}
    for time, due_together in groupby(dues, key=lambda due: due.late.time):
        check_time()
        for due in due_together:
            product = due.late.product
            if product not in largest or due.late.batches > largest[product].late.batches:
                largest[product] = due
        if _least_work(largest.values(), times) > time:
            needed = _without_needless(list(largest.values()), times, time)
            rules = list({id(due.rule): due.rule for due in needed}.values())
            overhang = max(needed, key=lambda due: due.late.time).late.overhang
            work = rounded_text(_least_work(needed, times) - overhang, 8)
            reason = (
                f"{' and '.join(rule.label for rule in rules)}: setups and runs of at least {work}{unit} "
                f"are due within {rounded_text(time - overhang, 8)}{unit}"
            )
            return Overload(rules, reason)
    return None


def _without_needless(dues: list[_DueBatches], times: WorkTimes, time: Fraction) -> list[_DueBatches]:
    """Leave out one after another, the smallest first, as long as the rest still overload the line."""
    for due in sorted(dues, key=lambda due: _least_work([due], times)):
        others = [other for other in dues if other is not due]
        if others and _least_work(others, times) > time:
            dues = others
    return dues


def _least_work(dues: Iterable[_DueBatches], times: WorkTimes) -> Fraction:
    """The time that these batches take at least. No two of `dues` are for the same product."""
    batches = {late.product: min(late.batches, times.counts[late.product]) for late, _ in dues}
    run_times = sum(times.run_time_until[product][count] for product, count in batches.items())
    return run_times * times.tick + _least_setups(times, batches) * times.setup_unit


def _least_setups(times: WorkTimes, products: Collection[int]) -> int:
    """A lower bound on the price of the setups until each of these products has run."""
    if len(times.products) <= MOST_PRODUCTS_FOR_TOURS:
        return int(_shortest_tours(times)[sum(1 << product for product in products)])
    cheapest, opening = _cheapest_setups(times), times.setups.opening
    # One of them may open the plan, and pay its opening price instead.
    saving = max(0, *(cheapest[product] - opening[product] for product in products))
    return sum(cheapest[product] for product in products) - saving


@lru_cache(maxsize=2)
def _cheapest_setups(times: WorkTimes) -> list[int]:
    prices, products = times.setups.prices, range(len(times.products))
    return [min(prices[before][after] for before in products if before != after) for after in products]


@lru_cache(maxsize=2)
def _shortest_tours(times: WorkTimes) -> Integers:
    """For each set of products, as a bit mask, the least price of a way from the start through them all."""
    setups, products = times.setups, len(times.products)
    # The last row is the start. A detour through other products may be cheaper than a direct setup.
    distances = np.array(
        [[min(price, LARGEST_PRICE) for price in row] for row in (*setups.prices, setups.opening)]
    )
    for through in range(products):
        distances = np.minimum(distances, distances[:, [through]] + distances[through])

    masks = np.arange(1 << products)
    sizes = sum((masks >> product) & 1 for product in range(products))
    ending_in = np.full((len(masks), products), LARGEST_PRICE * products)
    ending_in[1 << np.arange(products), np.arange(products)] = distances[-1]
    for size in range(2, products + 1):
        of_size = masks[sizes == size]
        for last in range(products):
            with_last = of_size[(of_size >> last) & 1 == 1]
            by_product_before = ending_in[with_last ^ (1 << last)] + distances[:-1, last]
            ending_in[with_last, last] = by_product_before.min(axis=1)
    tours: Integers = ending_in.min(axis=1)
    return tours
