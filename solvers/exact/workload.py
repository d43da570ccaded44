"""Due times and horizons that cannot be met, because the work that is due takes longer than that.

By a due time the line must have run every batch that is due by then, and have been set up for each of their
products. For few products, the shortest way through them all is found by the dynamic program of Held and
Karp. For more, each product takes at least its cheapest setup. No sequence needs less, whatever else it
makes.
"""

from collections.abc import Callable, Iterable, Iterator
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


class _Demand(NamedTuple):
    late: Late
    rule: Rule


def find_overloads(constrained: ConstrainedProblem, check_time: Callable[[], None]) -> Iterator[Overload]:
    """Yield the horizon's overload, or else the first among the hard due times, or else among all."""
    times = constrained.work_times
    if times is None:
        return
    unit = constrained.batching.instance.time_unit or ""
    least_setups = _least_setups(times, range(len(times.products))) * times.setup_unit
    if constrained.setups_fit is not None and least_setups > constrained.time_for_setups:
        least = rounded_text(least_setups, 8) + unit
        yield Overload([], f"no sequence has {constrained.setups_fit.label}: they take at least {least}")
        return
    demands = [
        _Demand(due.late, statement.rule)
        for statement in constrained.statements
        for due in statement.due_times
    ]
    demands.sort(key=lambda demand: demand.late.time)
    hard = [demand for demand in demands if not demand.rule.soft]
    overload = _first_overload(hard, times, unit, check_time) or _first_overload(
        demands, times, unit, check_time
    )
    if overload is not None:
        yield overload


def _first_overload(
    demands: list[_Demand], times: WorkTimes, unit: str, check_time: Callable[[], None]
) -> Overload | None:
    """`demands` come by rising time. Of those on one product, the one for the most batches says it all."""
    largest: dict[int, _Demand] = {}
    for time, due_together in groupby(demands, key=lambda demand: demand.late.time):
        check_time()
        for demand in due_together:
            product = demand.late.product
            if product not in largest or demand.late.batches > largest[product].late.batches:
                largest[product] = demand
        if _least_work(largest.values(), times) > time:
            needed = _without_needless(list(largest.values()), times, time)
            rules = list({id(demand.rule): demand.rule for demand in needed}.values())
            work = rounded_text(_least_work(needed, times), 8)
            reason = (
                f"{' and '.join(rule.label for rule in rules)}: setups and runs of at least {work}{unit} "
                f"are due within {rounded_text(time, 8)}{unit}"
            )
            return Overload(rules, reason)
    return None


def _without_needless(demands: list[_Demand], times: WorkTimes, time: Fraction) -> list[_Demand]:
    """Leave out one demand after another, the smallest first, as long as the rest still overload the line."""
    for demand in sorted(demands, key=lambda demand: _least_work([demand], times)):
        others = [other for other in demands if other is not demand]
        if others and _least_work(others, times) > time:
            demands = others
    return demands


def _least_work(demands: Iterable[_Demand], times: WorkTimes) -> Fraction:
    """The time that these demands take at least. Each is on another product."""
    batches = {late.product: min(late.batches, times.counts[late.product]) for late, _ in demands}
    runs = sum(times.run_until[product][count] for product, count in batches.items())
    return runs * times.tick + _least_setups(times, batches) * times.setup_unit


def _least_setups(times: WorkTimes, products: Iterable[int]) -> int:
    """A lower bound on the price of the setups until each of these products has run."""
    if len(times.products) <= MOST_PRODUCTS_FOR_TOURS:
        return int(_shortest_tours(times)[sum(1 << product for product in products)])
    cheapest, opening = _cheapest_setups(times), times.setups.opening
    # One of them may open the plan instead.
    prices = [(cheapest[product], opening[product]) for product in products]
    return sum(price for price, _ in prices) - max(0, *(price - first for price, first in prices))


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
            ending_in[with_last, last] = (ending_in[with_last ^ (1 << last)] + distances[:-1, last]).min(
                axis=1
            )
    tours: Integers = ending_in.min(axis=1)
    return tours
