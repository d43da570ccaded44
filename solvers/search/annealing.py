"""Simulated annealing, which makes a sequence cheaper while it keeps the rules and the bound on deviation.

The cost is the price of the changeovers, plus a price for each product in each bucket. The annealing starts
from a given order and tries random moves, each of which rearranges one stretch of consecutive buckets. A move
that would leave the feasible orders is refused, so there are no penalties and nothing to repair. Any other
move is made if it does not raise the cost, and with probability exp(-rise / temperature) if it does. The
temperature falls geometrically. The result is the cheapest order that was met, and it proves nothing.

A move must respect three things:

- The bands, which bound x_ik, the number of batches of product i in buckets 1..k. They keep each product's
  deviation within the bound. With the buckets that are closed to a product, they also hold the hard rules on
  where a product may go.
- The range of the use so far of each part in the bill of materials, which keeps its deviation within the
  bound. That is exact unless the uses have so many digits that they must be rounded.
- The rows, which are the linear inequalities of the other hard rules, and of all soft rules (those that may
  be broken). A row that the start breaks may stay broken by as much, so no row's violations ever grow.

Constraints that are not rows on counts, such as an either-or, are ignored.

This file puts the problem into arrays and runs the cooling. `moves.py` says what each array means, and has
the compiled loop that tries the moves.
"""

from collections.abc import Callable, Iterable
from fractions import Fraction
from itertools import accumulate

import numpy as np

from prvp.data.basics.compiling import compile_kernel
from prvp.data.constraints import ConstrainedProblem, Shape
from prvp.data.constraints.rows import Integers
from prvp.data.products.problem import Order, Problem
from prvp.data.rules.views import Group
from prvp.models.bands import Band, band_of
from prvp.models.parts import part_items
from prvp.models.question import Question
from prvp.solvers.core.clock import Clock
from prvp.solvers.core.sums import Sum
from prvp.solvers.exact.setups import build_setups
from prvp.solvers.search import moves
from prvp.solvers.search.moves import Bands, Costs, Landscape, Position, Prices, Resources, Rows
from prvp.solvers.search.rows import NO_LIMIT, REMEMBERED_SHAPES, Row, compile_rows

HOT = 0.2
"""The first temperature, as a fraction of `_usual_price`. Any hotter, and a good order falls apart."""
COLD = 0.06
"""The last temperature, as a fraction of `_usual_price`. Any colder, and the order no longer changes."""
MOVES_PER_STAGE = 50_000
"""A stage tries this many moves at one temperature. It takes some ten milliseconds, and then the clock is
read."""
_LARGEST_PART_TERM = 2**60
"""Q times a part's total use must be at most this, to fit in 64 bits. As there are Q buckets, the uses are
rounded to a coarser unit if one batch would use more than this / Q^2."""


def anneal(
    constrained: ConstrainedProblem,
    question: Question,
    cost: Sum,
    start: Order,
    move_count: int,
    clock: Clock,
) -> Order | None:
    """Return the cheapest order found in `move_count` moves from `start`, rounded up to whole stages.

    `start` must keep the hard rules and the question's bound. If `cost.most` is set, it is a target: the
    annealing stops at an order that costs no more, and returns None if it finds none.
    """
    landscape, current = _landscape_and_start(constrained, question, cost, start, clock.check)
    trial = Position(*(array.copy() for array in current))
    best_order = current.order.copy()
    start_cost = cost.constant + _price_of(current, landscape.prices)
    costs = Costs(current=start_cost, best=start_cost)
    try_moves = compile_kernel(moves.try_moves, *moves.SUBROUTINES)

    def run_stage(stage_moves: int, temperature: float, seed: int) -> Costs:
        after: Costs = try_moves(landscape, current, trial, best_order, costs, stage_moves, temperature, seed)
        return after

    # The first call compiles the loop, so it is made without moves and before the cooling is timed.
    clock.wait_for_compiler(lambda: run_stage(stage_moves=0, temperature=0.0, seed=0))

    usual_price = _usual_price(landscape.prices)
    can_improve = usual_price > 0 and len(start) > 1
    stages = -(-move_count // MOVES_PER_STAGE) if can_improve else 0
    started_at = clock.elapsed
    seconds = clock.remaining
    for stage in range(stages):
        if clock.expired() or (cost.most is not None and costs.best <= cost.most):
            break
        # Progress runs from 0 to 1. It follows the moves or the time, whichever runs out sooner, so that
        # the annealing ends cold under a time limit too.
        progress = max(stage / stages, (clock.elapsed - started_at) / seconds)
        temperature = usual_price * HOT * (COLD / HOT) ** progress
        # The seed depends on the number of stages, so that a longer run does not repeat a shorter one.
        costs = run_stage(MOVES_PER_STAGE, temperature, seed=stages + stage)

    if cost.most is not None and costs.best > cost.most:
        return None
    return best_order[1:].astype(np.int32)


def _usual_price(prices: Prices) -> float:
    """The scale of the temperature: the mean price of a changeover, or of shifting a batch by one bucket.

    Those that are free do not count. If all are free, so is every move, and the result is 0.
    """
    changeovers = prices.setups.prices * prices.changeover_factor
    shifts = abs(np.diff(prices.cells[1:], axis=0))
    all_prices = np.append(changeovers, shifts)
    if not all_prices.any():
        return 0.0
    return float(all_prices[all_prices > 0].mean())


def _price_of(position: Position, prices: Prices) -> int:
    """The cost of a whole order, without the constant. The moves only add what they change."""
    products, settings = position.order[1:], position.settings
    changeovers = prices.setups.prices[settings[:-1], products].sum() + prices.setups.closing[settings[-1]]
    cells = prices.cells[np.arange(1, len(products) + 1), products].sum()
    return int(prices.changeover_factor * changeovers + cells)


def _landscape_and_start(
    constrained: ConstrainedProblem,
    question: Question,
    cost: Sum,
    start: Order,
    check_time: Callable[[], None],
) -> tuple[Landscape, Position]:
    """Put the problem and the start into the arrays that the compiled loop reads."""
    problem = constrained.problem
    band = band_of(constrained, question)
    # The state search has rows for REMEMBERED_SHAPES, and sees to the rules on which product may follow which
    # (Shape.PAIR) in another way. Here those are rows too.
    groups, rows = compile_rows(constrained, check_time, REMEMBERED_SHAPES | Shape.PAIR)
    start_counts = _running_counts(start, len(problem.counts))
    prices = _prices(problem, cost, band)
    resources = _resources(problem, groups, question.bound, start_counts)
    position = _start_position(start, start_counts, prices, resources)
    landscape = Landscape(
        prices=prices,
        bands=_bands(constrained, band),
        resources=resources,
        rows=_index_rows(rows, position.usage),
    )
    return landscape, position


def _running_counts(order: Order, products: int) -> Integers:
    """The order's x_ik, by k = 0..Q and then by product."""
    made_in_bucket = np.append(-1, order)[:, None] == np.arange(products)
    return np.cumsum(made_in_bucket, axis=0)


def _prices(problem: Problem, cost: Sum, band: Band) -> Prices:
    cells = cost.cells
    if cells is None:
        cells = np.zeros((problem.buckets + 1, len(problem.counts)), dtype=np.int64)
    # `setups` needs the band only for its lower bounds, which the annealing does not read.
    return Prices(
        setups=build_setups(cost.changes, band.least, band.greatest),
        changeover_factor=cost.factor,
        cells=cells,
    )


def _bands(constrained: ConstrainedProblem, band: Band) -> Bands:
    problem = constrained.problem
    is_open = [
        constrained.hard.open_buckets(product, problem.buckets) for product in range(len(problem.counts))
    ]
    return Bands(
        least=np.ascontiguousarray(band.least.T),
        greatest=np.ascontiguousarray(band.greatest.T),
        is_open=np.ascontiguousarray(np.transpose(is_open)),
    )


def _resources(
    problem: Problem, groups: list[Group], bound: Fraction | None, start_counts: Integers
) -> Resources:
    """The groups come first, numbered as in the rows' terms. The parts follow, if there is a bound."""
    buckets = problem.buckets
    parts = [] if bound is None else part_items(problem, _LARGEST_PART_TERM // buckets**2)
    uses = np.zeros((len(problem.counts), len(groups) + len(parts)), dtype=np.int64)
    least = np.zeros((buckets + 1, uses.shape[1]), dtype=np.int64)
    greatest = np.full_like(least, NO_LIMIT)
    for resource, group in enumerate(groups):
        uses[list(group), resource] = 1
    if bound is None:
        return Resources(uses, least, greatest)

    k = np.arange(buckets + 1)
    for resource, part in enumerate(parts, start=len(groups)):
        uses[list(part.uses), resource] = list(part.uses.values())
        # With the usage u_k, the part's deviation is price * |Q u_k - k total|, give or take price * slack
        # for the rounding of its uses. So |Q u_k - k total| <= allowance keeps it within the bound.
        allowance = min(NO_LIMIT // 2, bound // part.price - part.slack)
        fewest = -((allowance - k * part.total) // buckets)
        most = (allowance + k * part.total) // buckets
        # The start is within the bound, though the slack may put it outside this range. The range is then
        # widened, and may let in another order that is beyond the bound by a rounding error.
        start_usage = start_counts @ uses[:, resource]
        least[:, resource] = np.minimum(start_usage, fewest)
        greatest[:, resource] = np.maximum(start_usage, most)
    return Resources(uses, least, greatest)


def _start_position(start: Order, start_counts: Integers, prices: Prices, resources: Resources) -> Position:
    order = np.append(0, start)
    settings = [0]
    for product in start:
        settings.append(prices.setups.following[settings[-1], product])
    return Position(
        order=order,
        batch_numbers=start_counts[np.arange(len(order)), order],
        settings=np.array(settings),
        usage=start_counts @ resources.uses,
    )


def _index_rows(rows: list[Row], start_usage: Integers) -> Rows:
    """Lay the rows out in flat arrays, with an index from each usage to the rows that read it."""
    term_counts = [len(row.terms) for row in rows]
    terms = np.array([term for row in rows for term in row.terms], dtype=np.int64).reshape(-1, 3)
    buckets, resources, factors = np.ascontiguousarray(terms.T)
    row_of_term = np.repeat(np.arange(len(rows)), term_counts)

    # Raising a limit to the start's left side lets a broken soft row stay as broken as it is.
    start_sides = np.zeros(len(rows), dtype=np.int64)
    np.add.at(start_sides, row_of_term, factors * start_usage[buckets, resources])
    limits = np.maximum(start_sides, np.array([row.limit for row in rows], dtype=np.int64))

    slot_of_term = buckets * start_usage.shape[1] + resources
    return Rows(
        limits=limits,
        term_starts=_starts(term_counts),
        term_buckets=buckets,
        term_resources=resources,
        term_factors=factors,
        reader_starts=_starts(np.bincount(slot_of_term, minlength=start_usage.size).tolist()),
        readers=row_of_term[np.argsort(slot_of_term, kind="stable")],
    )


def _starts(lengths: Iterable[int]) -> Integers:
    """Where each of some lists starts if they are laid end to end, and last where they all end."""
    return np.array([0, *accumulate(lengths)])
