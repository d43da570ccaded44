"""Two ways from the full state back to the empty one, both led by the labels of the beam."""

import heapq
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from prvp.data.products.problem import IndexSequence
from prvp.solvers.exact.part_totals.forward import Layer
from prvp.solvers.exact.part_totals.graph import Graph
from prvp.solvers.exact.part_totals.tolls import Tolls


class Path(NamedTuple):
    """A sequence with its exact total."""

    sequence: IndexSequence
    total: int


def trace_back(graph: Graph, layers: list[Layer], check_time: Callable[[], None]) -> Path | None:
    """The best sequence of a plain beam: each state was reached from its predecessor with the least label.

    It is None if the beam died out, or if rounding hid that the sequence is just beyond the bound.
    """
    if len(layers[-1].codes) == 0:
        return None
    state = np.array(graph.problem.counts, dtype=np.int32)
    sequence = np.empty(graph.problem.buckets, dtype=np.int32)
    total = 0
    for bucket in range(graph.problem.buckets, 0, -1):
        check_time()
        toll = graph.toll(state)
        products, before = graph.predecessors(state, bucket)
        if toll is None or len(products) == 0:
            return None
        total += toll
        best = _best_kept(layers[bucket - 1], graph.hash_codes(before))
        sequence[bucket - 1], state = products[best], before[best]
    return Path(sequence, total)


def _best_kept(layer: Layer, codes: np.ndarray) -> int:
    """The place of the code with the least label. A kept state that ties with the cutoff comes first."""
    return int(np.argmin(layer._replace(cutoff=layer.cutoff + 1).labels_of(codes)))


class _Waiting(NamedTuple):
    """An *end* of a sequence: a path from `state`, which is at `bucket`, to the full state.

    The heap compares the fields in this order, so among equals the longest is first.
    """

    estimate: int
    """No sequence with this end has a smaller total."""
    bucket: int
    paid: int
    """The tolls of the buckets after this one."""
    state: tuple[int, ...]


class SearchBack:
    """A* over the ends of sequences, for a total below the `ceiling`, in exact numbers.

    The beam's promise says what any beginning costs at least. So every sequence below the ceiling, or one
    that is as good, has a waiting end whose estimate is no more than its total. The least estimate is thus a
    lower bound at any moment, and the first end that reaches the empty state is optimal.
    """

    def __init__(self, graph: Graph, tolls: Tolls, layers: list[Layer], ceiling: int) -> None:
        self._graph = graph
        self._tolls = tolls
        self._layers = layers
        self._ceiling = ceiling
        self._heap = [_Waiting(0, graph.problem.buckets, 0, graph.problem.counts)]
        self._least_paid = {graph.problem.counts: 0}
        self._next_product: dict[tuple[int, ...], int] = {}
        """The product that follows each state on the cheapest end that is known for it."""
        self._ends_stored = 0

    @property
    def lower_bound(self) -> int:
        return self._heap[0].estimate if self._heap else self._ceiling

    def run(self, most_expansions: int, most_ends: int, expired: Callable[[], bool]) -> Path | None:
        """The optimal sequence, or None if there is none below the ceiling or the search met a limit."""
        for _ in range(most_expansions):
            if not self._heap:
                break
            if self._heap[0].bucket == 0:
                return Path(self._read_sequence(), self._heap[0].paid)
            end = heapq.heappop(self._heap)
            if end.paid == self._least_paid[end.state]:
                self._expand(end)
            if self._ends_stored > most_ends or expired():
                break
        return None

    def _expand(self, end: _Waiting) -> None:
        graph, state = self._graph, np.array(end.state, dtype=np.int32)
        toll = graph.toll(state)
        if toll is None:
            return
        paid = end.paid + toll
        products, before = graph.predecessors(state, end.bucket)
        labels = self._layers[end.bucket - 1].labels_of(graph.hash_codes(before))
        for product, counts, label in zip(products.tolist(), before.tolist(), labels.tolist(), strict=True):
            # A sequence with this end also has the shorter one, so that estimate holds too.
            estimate = max(end.estimate, paid + self._tolls.unscale_up(label))
            earlier = tuple(counts)
            if estimate < self._ceiling and paid < self._least_paid.get(earlier, self._ceiling):
                self._least_paid[earlier] = paid
                self._next_product[earlier] = product
                heapq.heappush(self._heap, _Waiting(estimate, end.bucket - 1, paid, earlier))
                self._ends_stored += 1

    def _read_sequence(self) -> IndexSequence:
        counts, sequence = [0] * self._graph.products, []
        for _ in range(self._graph.problem.buckets):
            product = self._next_product[tuple(counts)]
            sequence.append(product)
            counts[product] += 1
        return np.array(sequence, dtype=np.int32)
