"""Simulated annealing on a cost, among the sequences that keep the rules and the bound. It proves nothing."""

from collections.abc import Iterable
from itertools import accumulate

import numpy as np

from prvp.data.basics.compiling import compiled
from prvp.data.constraints import ConstrainedProblem, Shape
from prvp.data.constraints.rows import Integers
from prvp.data.products.problem import Order
from prvp.models.bands import band_of
from prvp.models.parts import part_rows
from prvp.models.question import Question
from prvp.solvers.core.clock import Clock
from prvp.solvers.core.sums import Sum
from prvp.solvers.exact.setups import setups
from prvp.solvers.search import moves
from prvp.solvers.search.rows import REMEMBERED, Row, compile_rows

HOT, COLD = 0.2, 0.06
"""Of the usual price of a change. Above the first a plan melts, and below the second it no longer moves."""
MOVES_PER_TICK = 50_000
"""Some ten milliseconds."""


def annealed(
    constrained: ConstrainedProblem, question: Question, cost: Sum, start: Order, tries: int, clock: Clock
) -> Order | None:
    """It cools over so many moves, or over the time that is left, and ends early at `cost.most`.

    None if it does not get there.
    """
    land, walk = _landscape(constrained, question, cost, start, clock)
    prices = np.append(land.setups.prices * land.factor, abs(np.diff(land.cells[1:], axis=0)))
    usual = float(prices[prices > 0].mean()) if prices.any() else 0.0
    anneal, ticks = compiled(moves.anneal, *moves.HELPERS), -(-tries // MOVES_PER_TICK)
    trial = moves.Walk(*(own.copy() for own in walk))
    clock.wait_for_compiler(lambda: anneal(land, walk, trial, 0, 0.0, 0))
    begun, seconds = clock.elapsed, clock.remaining
    for tick in range(ticks if usual and len(start) > 1 else 0):
        if clock.expired() or (cost.most is not None and walk.costs[moves.BEST] <= cost.most):
            break
        progress = max(tick / ticks, (clock.elapsed - begun) / seconds)
        anneal(land, walk, trial, MOVES_PER_TICK, usual * HOT * (COLD / HOT) ** progress, ticks + tick)
    order: Order = walk.best[1:].astype(np.int32)
    return order if cost.most is None or walk.costs[moves.BEST] <= cost.most else None


def _landscape(
    constrained: ConstrainedProblem, question: Question, cost: Sum, start: Order, clock: Clock
) -> tuple[moves.Landscape, moves.Walk]:
    problem, band = constrained.problem, band_of(constrained, question)
    size, buckets, k = len(problem.counts), problem.buckets, np.arange(problem.buckets + 1)
    groups, rows = compile_rows(constrained, clock.check, REMEMBERED | Shape.PAIR)
    parts = part_rows(problem, 2**60 // buckets**2) if question.bound is not None else []
    uses = [*(dict.fromkeys(group, 1) for group in groups), *(part.uses for part in parts)]
    adds = np.array([[own.get(i, 0) for own in uses] for i in range(size)], dtype=np.int64)
    order, counts = np.append(0, start), np.cumsum(np.append(-1, start)[:, None] == np.arange(size), axis=0)
    tallies, ranges = counts @ adds, np.tile([0, 2**62], (buckets + 1, len(uses), 1))
    for tally, part in enumerate(parts, len(groups)):
        allowance = min(2**61, (question.bound or 0) // part.price - part.slack)
        ranges[:, tally, 0] = np.minimum(tallies[:, tally], -((allowance - k * part.total) // buckets))
        ranges[:, tally, 1] = np.maximum(tallies[:, tally], (allowance + k * part.total) // buckets)

    line = setups(cost.changes, band.least, band.greatest)
    cells = np.zeros((buckets + 1, size), dtype=np.int64) if cost.cells is None else cost.cells
    settings = np.array(list(accumulate(start, lambda at, product: line.following[at, product], initial=0)))
    changes = line.prices[settings[:-1], start].sum() + line.closing[settings[-1]]
    spent = cost.constant + cost.factor * changes + cells[k[1:], start].sum()
    by_product = [constrained.hard.open_buckets(i, buckets) for i in range(size)], band.least, band.greatest
    is_open, least, greatest = (np.ascontiguousarray(np.transpose(own)) for own in by_product)
    land = moves.Landscape(
        line,
        cost.factor,
        cells,
        is_open,
        least,
        greatest,
        adds,
        ranges,
        *_indexed(rows, tallies),
    )
    return land, moves.Walk(
        order, counts[k, order], settings, tallies, order.copy(), np.array([spent, spent])
    )


def _indexed(rows: list[Row], tallies: Integers) -> tuple[Integers, ...]:
    """A soft row that is broken may stay as broken as it is."""

    def starts(sizes: Iterable[int]) -> Integers:
        return np.array([0, *accumulate(sizes)])

    terms = np.array([term for row in rows for term in row.terms], dtype=np.int64).reshape(-1, 3)
    owners = np.repeat(np.arange(len(rows)), [len(row.terms) for row in rows])
    sides = np.zeros(len(rows), dtype=np.int64)
    np.add.at(sides, owners, terms[:, 2] * tallies[terms[:, 0], terms[:, 1]])
    places = terms[:, 0] * tallies.shape[1] + terms[:, 1]
    return (
        starts(np.bincount(places, minlength=tallies.size).tolist()),
        owners[np.argsort(places, kind="stable")],
        starts(len(row.terms) for row in rows),
        terms,
        np.maximum(sides, np.array([row.limit for row in rows], dtype=np.int64)),
    )
