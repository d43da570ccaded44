"""The search for the least total, in rounds of growing width. `__init__.py` has the idea."""

import math
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from typing import Any

from prvp.data.basics.compiling import compile_kernel
from prvp.data.basics.errors import OutOfTime
from prvp.solvers.core.answer import Answer
from prvp.solvers.core.clock import Clock
from prvp.solvers.exact.part_totals import ellipsoid, tolls
from prvp.solvers.exact.part_totals.backward import Path, SearchBack, trace_back
from prvp.solvers.exact.part_totals.ellipsoid import Ellipsoid
from prvp.solvers.exact.part_totals.forward import Beam, Layer
from prvp.solvers.exact.part_totals.graph import Graph
from prvp.solvers.exact.part_totals.tolls import Tolls

MOST_BYTES = 500_000_000
"""The memory that one round may take."""
BYTES_PER_STATE = 16
"""A layer stores a code and a label for each state."""
BYTES_PER_STEP = 80
"""While one bucket is worked on, each place in the beam takes so much for each product."""
BYTES_PER_END = 300
"""What the search back stores for one end, beside 8 bytes for each count."""
MOST_TERMS_PER_BUCKET = 200_000_000
"""The beam looks at the clock between buckets. So many terms of tolls take about a third of a second."""

FIRST_WIDTH = 256
"""A narrower beam is hardly faster, since each bucket also takes some calls of NumPy."""
FIRST_TERMS = 200_000_000
"""The first round is narrower if it would add up more terms than this, so that a large problem gets a plan.
"""
NARROWEST = 4
"""It is not made narrower than this, since a beam needs a few states to choose from."""
WIDENING = 4
"""Each round is this many times as wide as the last, so all earlier ones cost a third of the latest."""
FIRST_WALKS = 3
"""The search back may expand so many ends for each bucket. Under rounding it must walk every optimal
sequence, and without rules their mirror images are optimal too."""
STATES_PER_EXPANSION = 1000
"""It may expand one more for so many places in the beam, which adds about a fifth to the time."""
MOST_PLAIN_TERMS = 100_000
"""If the steps of all states have no more terms, plain Python is done before Numba would be loaded."""


class TotalSearch:
    """It keeps the best sequence and the best lower bound from one round to the next."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._best: Path | None = None
        self._above_all: int = graph.problem.buckets * graph.items * graph.bound**graph.power + 1
        """No sequence has a total this large."""
        self._ceiling: int = self._above_all
        """Only totals below this are still of interest."""
        self._least: int = self._above_all if graph.is_empty else graph.least_total
        """No sequence has a total below this."""
        self._bytes_per_end: int = BYTES_PER_END + 8 * graph.products
        self._tolls_after: Callable[..., Any] = tolls.tolls_after
        self._list_states: Callable[..., Any] = ellipsoid.list_states
        states = math.prod(count + 1 for count in graph.problem.counts)
        if states * graph.products * graph.items > MOST_PLAIN_TERMS:
            self._tolls_after = compile_kernel(tolls.tolls_after, *tolls.SUBROUTINES)
            self._list_states = compile_kernel(ellipsoid.list_states, *ellipsoid.SUBROUTINES)

    @property
    def is_finished(self) -> bool:
        return self._least >= self._ceiling

    @property
    def is_limited_by_memory(self) -> bool:
        """Whether the memory sets the width of the last round, and not the work for one bucket."""
        return self._widest_by_memory() <= self._widest_by_work()

    def widths(self) -> list[int]:
        """The width of each round. The last is the widest that the memory and the work for a bucket allow."""
        graph = self._graph
        all_terms = graph.problem.buckets * graph.products * graph.items
        widest = max(1, min(self._widest_by_memory(), self._widest_by_work()))
        widths = [min(widest, FIRST_WIDTH, max(NARROWEST, FIRST_TERMS // all_terms))]
        while widths[-1] < widest:
            widths.append(min(widest, WIDENING * widths[-1]))
        return widths

    def run_round(self, width: int, reached: Fraction | None, clock: Clock) -> Answer:
        """Improve the sequence and the bound. `reached` is the total of a path that the caller has, if any.

        The answer has no sequence unless the search has found one that is at least as good as that.
        """
        if reached is not None:
            self._ceiling = min(self._ceiling, math.ceil(reached / self._graph.unit))
        with suppress(OutOfTime):
            if not self.is_finished:
                # A good sequence is found long before it can be proven, so a narrower beam looks for it.
                self._find_sequence(max(1, width // WIDENING), clock)
            if not self.is_finished:
                self._prove(width, clock)
        return self._answer()

    def _widest_by_memory(self) -> int:
        graph = self._graph
        bytes_per_expansion = graph.products * self._bytes_per_end
        bytes_per_bucket = BYTES_PER_STATE + bytes_per_expansion // STATES_PER_EXPANSION
        bytes_per_place: int = graph.problem.buckets * bytes_per_bucket + graph.products * BYTES_PER_STEP
        return MOST_BYTES // bytes_per_place

    def _widest_by_work(self) -> int:
        terms_per_place: int = self._graph.products * self._graph.items
        return MOST_TERMS_PER_BUCKET // terms_per_place

    def _find_sequence(self, width: int, clock: Clock) -> None:
        """Run a plain beam.

        Where tolls are rounded, they lose in proportion to the ceiling. So if the beam halves the ceiling, it
        runs again with finer tolls.
        """
        while True:
            ceiling = self._ceiling
            scaled = Tolls(self._graph, ceiling)
            self._record(trace_back(self._graph, self._run_beam(scaled, width, None, clock), clock.check))
            if scaled.is_exact or 2 * self._ceiling >= ceiling:
                return

    def _prove(self, width: int, clock: Clock) -> None:
        """Run the beam with the cutoff, and then the search back, in the memory that the layers leave.

        The ellipsoid needs two products or more. With only one, the plain beam has already found the total 0.
        """
        graph = self._graph
        scaled = Tolls(graph, self._ceiling)
        layers = self._run_beam(scaled, width, Ellipsoid(graph, self._list_states), clock)
        search = SearchBack(graph, scaled, layers, self._ceiling)
        walks = FIRST_WALKS + width // STATES_PER_EXPANSION
        bytes_left = MOST_BYTES - BYTES_PER_STATE * sum(len(layer.codes) for layer in layers)
        most_ends = bytes_left // self._bytes_per_end
        self._record(search.run(walks * graph.problem.buckets, most_ends, clock.expired))
        self._least = max(self._least, search.lower_bound)

    def _run_beam(self, scaled: Tolls, width: int, listing: Ellipsoid | None, clock: Clock) -> list[Layer]:
        return Beam(self._graph, scaled, self._tolls_after, self._ceiling, width, listing).run(clock.check)

    def _record(self, path: Path | None) -> None:
        if path is not None and path.total <= self._ceiling:
            self._best, self._ceiling = path, path.total

    def _answer(self) -> Answer:
        """If the bound is above every total that a sequence could have, there is no sequence."""
        if self._least >= self._above_all:
            return Answer(proven=True)
        least = min(self._least, self._ceiling) * self._graph.unit
        if self._best is None or self._best.total > self._ceiling:
            return Answer(least=least)
        return Answer(self._best.sequence, proven=self.is_finished, least=least)
