"""Best-first search over the counts, on which all deviations depend and on nothing else.

It finds the least bottleneck of products and parts, or within a bound the least sum: of the deviations, or
of a cost. Stopped short, it still has a true bound: what the best state that it left open needs.
"""

import math
from fractions import Fraction
from operator import mul
from typing import Any

import numpy as np

from prvp.data.basics.compiling import compiled
from prvp.data.basics.errors import TooLargeError
from prvp.data.constraints import ConstraintsByShape
from prvp.data.constraints.rows import Integers
from prvp.data.products.problem import Order, Problem
from prvp.solvers.core.answer import Answer
from prvp.solvers.core.clock import Clock
from prvp.solvers.core.sums import Sum
from prvp.solvers.exact import expansion as inner
from prvp.solvers.exact.placement import Placement, Windows
from prvp.solvers.exact.setups import NEVER, setups

MOST_BYTES = 500_000_000
MOST_CELLS = 5_000_000
"""Buckets times products. One dive to the last bucket stores up to so many states."""
PLAIN_WORK = 1_000_000
"""Inner steps that a process takes without the compiler: about as long as loading the compiled search."""
WORK_PER_TICK = 20_000_000
"""Compiled. Tens of milliseconds."""
COMPILED_SPEED_UP = 200
ROOM = 2**61

_plain_work, _is_loaded = 0, False


def _steps(problem: Problem) -> list[list[Fraction]]:
    """By row, then by product: how a batch moves the row's deviation."""
    size = len(problem.counts)
    rows = [
        (weight, [int(i == own) for i in range(size)]) for own, weight in enumerate(problem.weights) if weight
    ]
    levelled: list[tuple[Fraction, Any]] = [*rows, *((part.weight, part.per_batch) for part in problem.parts)]
    return [
        [weight * (use - mean) for use in uses]
        for weight, uses in levelled or [(Fraction(0), [0] * size)]
        for mean in [Fraction(sum(map(mul, uses, problem.counts)), problem.buckets)]
    ]


class CountSearch:
    """Under the placement rules, but for leads, which only tighten its windows."""

    def __init__(self, problem: Problem, constraints: ConstraintsByShape) -> None:
        size, buckets = len(problem.counts), problem.buckets
        self.most_states = MOST_BYTES // (4 * size + 80)
        if size * max(buckets, 20 * size) > MOST_CELLS or self.most_states < 4 * buckets:
            raise TooLargeError(
                f"{size:,} products in {buckets:,} buckets are too many for the search over counts"
            )
        self.problem, self.placement, self.steps = problem, Placement(problem, constraints), _steps(problem)
        self.exact_scale = Fraction(math.lcm(*(step.denominator for row in self.steps for step in row)))
        self.farthest = max(abs(step) for row in self.steps for step in row) * buckets or Fraction(1)

    def least_bottleneck(
        self,
        at_least: Fraction,
        bound: Fraction | None,
        limited: Sum,
        states: int,
        clock: Clock,
    ) -> Answer:
        """Any sequence up to `at_least` will do. A proof that there is none speaks of `bound`."""
        run = _Run(self, at_least, bound, limited, states)
        order, ended = run.finish(clock)
        if ended == inner.EXHAUSTED:
            return Answer(proven=True)
        least = run.least_peak()
        return Answer(
            order, order is not None and run.error == 0, least if bound is None else min(least, bound)
        )

    def least_sum(self, bound: Fraction | None, added: Sum, states: int, clock: Clock) -> Answer:
        run = _Run(self, self.farthest, bound, added, states)
        order, ended = run.finish(clock)
        return (
            Answer(proven=True)
            if ended == inner.EXHAUSTED
            else Answer(order, order is not None, run.least_sum())
        )


class _Run:
    def __init__(
        self, search: CountSearch, level: Fraction, bound: Fraction | None, added: Sum, states: int
    ) -> None:
        problem, self._search, self._added = search.problem, search, added
        size, buckets, power = len(problem.counts), problem.buckets, added.power
        # A peak is rounded where 64 bits cannot hold it, and near ties are settled exactly. A total is not.
        self._scale = search.exact_scale if power else min(search.exact_scale, ROOM / search.farthest)
        self.error = 0 if self._scale == search.exact_scale else buckets
        top = search.farthest if bound is None else min(bound, search.farthest)
        most_total = buckets * len(search.steps) * math.ceil(top * self._scale) ** power
        self._kind: Any = np.int64 if max(most_total, search.farthest * self._scale) <= ROOM else object
        steps = np.array([[round(step * self._scale) for step in row] for row in search.steps], self._kind)
        windows = search.placement.windows(bound)
        line = setups(added.changes, *self._band(windows))
        if added.factor * int(line.prices.max()) * NEVER * size > ROOM:
            raise TooLargeError("the cost has too many digits for the search over counts")
        peak = math.floor(top * self._scale)
        most = (
            max(most_total, ROOM)
            if added.most is None
            else math.floor((added.most - added.constant) * self._scale**power)
        )
        limits = [peak - self.error, peak + self.error, min(most, max(most_total, ROOM)), self.error]
        self._bound = top
        self._lattice = inner.Lattice(
            np.ascontiguousarray(steps.T),
            np.array(search.placement.offsets),
            windows.earliest,
            windows.latest,
            np.ascontiguousarray(search.placement.calendars[search.placement.calendar_of].T),
            np.zeros((buckets + 1, size), dtype=np.int64) if added.cells is None else added.cells,
            self._rest(steps, power),
            np.random.default_rng(0).integers(2**36, size=size + len(line.prices)),
            line,
            added.factor,
            power,
            np.array(limits, self._kind),
        )
        states = min(states, search.most_states // (1 if self._kind is np.int64 else 4))
        self._states = inner.States(
            np.zeros((states, size), dtype=np.int32),
            np.zeros((states, 5), dtype=self._kind),
            np.zeros((states, 4), dtype=np.int32),
            np.zeros(states, dtype=np.int32),
            np.zeros(2 << states.bit_length(), dtype=np.int32),
            np.array([1, (windows.earliest <= windows.latest).all()], dtype=np.int64),
        )
        self._first_level = math.floor(min(level, top) * self._scale)
        self._states.numbers[0, : inner.PEAK] = self._first_level, self._lattice.rest[0], buckets

    def finish(self, clock: Clock) -> tuple[Order | None, int]:
        global _plain_work, _is_loaded
        states, ended = self._states, inner.PAUSED
        work = 2 * self._lattice.steps.size + 40 * len(self._lattice.steps)
        while ended in (inner.PAUSED, inner.IN_DOUBT) and not clock.expired():
            if _plain_work < PLAIN_WORK or self._kind is object:
                before = states.sizes[inner.STORED] - states.sizes[inner.WAITING]
                ended = inner.expand(self._lattice, states, 1 + WORK_PER_TICK // COMPILED_SPEED_UP // work)
                _plain_work += work * (states.sizes[inner.STORED] - states.sizes[inner.WAITING] - before)
            else:
                if not _is_loaded:
                    clock.wait_for_compiler(
                        lambda: compiled(inner.expand, *inner.HELPERS)(self._lattice, states, 0)
                    )
                    _is_loaded = True
                ended = compiled(inner.expand, *inner.HELPERS)(
                    self._lattice, states, 1 + WORK_PER_TICK // work
                )
            if ended == inner.IN_DOUBT:
                within = self._exact_peak(states.heap[0]) <= self._bound
                states.links[states.heap[0], inner.VERDICT] = inner.ACCEPTED if within else inner.DEAD
        if ended != inner.FOUND:
            ended = ended if states.sizes[inner.WAITING] else inner.EXHAUSTED
            return None, ended
        state, order = states.heap[0], []
        while state:
            state, product = states.links[state, : inner.SETTING]
            order.append(product)
        return np.array(order[::-1], dtype=np.int32), ended

    def least_peak(self) -> Fraction:
        """When the level rose to where it is, every sequence had to pass a stored state that is no lower."""
        numbers = self._states.numbers[: self._states.sizes[inner.STORED]]
        level = int(numbers[self._states.heap[0], inner.LEVEL])
        if level == self._first_level:
            return Fraction(0)
        near = np.flatnonzero(
            (level <= numbers[:, inner.PEAK]) & (numbers[:, inner.PEAK] <= level + 2 * self.error)
        )
        return min(map(self._exact_peak, near if self.error else near[:1]))

    def least_sum(self) -> Fraction:
        estimate = int(self._states.numbers[self._states.heap[0], inner.ESTIMATE])
        least: Fraction = self._added.constant + estimate / self._scale**self._added.power
        return least

    def _exact_peak(self, state: int) -> Fraction:
        counts = self._states.counts[state].tolist()
        gaps: list[Fraction] = [sum(map(mul, row, counts)) for row in self._search.steps]
        return max(map(abs, gaps))

    def _band(self, windows: Windows) -> tuple[Integers, Integers]:
        placement, k = self._search.placement, np.arange(self._search.problem.buckets + 1)
        least, greatest = (
            np.array(
                [
                    np.searchsorted(ends[placement.batches(i)], k, "right")
                    for i in range(len(placement.calendar_of))
                ]
            )
            for ends in (windows.latest, windows.earliest)
        )
        return least, greatest

    def _rest(self, steps: Any, power: int) -> Any:
        """A row's steps all differ by multiples of one stride, so at bucket k it is off by some remainder."""
        k = np.arange(self._search.problem.buckets + 1).astype(self._kind)
        least = 0 * k
        for row in steps.tolist() if power else ():
            if stride := math.gcd(*(step - row[0] for step in row)):
                least += np.minimum(k * row[0] % stride, -k * row[0] % stride) ** power
        return least.sum() - np.cumsum(least)
