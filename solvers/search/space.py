"""The tables of the state search that depend only on the problem, and so serve every question."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from prvp.data.constraints import ConstrainedProblem, ConstraintsByShape
from prvp.data.products.problem import IndexSequence
from prvp.models.groups import Edge, edges_of
from prvp.solvers.search.look_ahead import Spans, short_spans
from prvp.solvers.search.parts import PartDeviations
from prvp.solvers.search.rows import Step, compile_rows, most_open_rows, narrowest_dtype, steps
from prvp.solvers.search.score import Scorer
from prvp.solvers.search.transitions import Transitions


class GroupDifferences(NamedTuple):
    """What some rules say about how much each group's count may rise from one bucket to another."""

    edges: list[list[Edge]]
    """By group: every such limit, as an edge between two buckets."""
    spans: list[Spans]
    """By the bucket at which they end: those edges that the look-ahead uses."""


class StateSpace:
    def __init__(
        self, constrained: ConstrainedProblem, guide: IndexSequence | None, check_time: Callable[[], None]
    ) -> None:
        self.constrained = constrained
        problem = constrained.problem
        buckets, products = problem.buckets, range(len(problem.counts))

        self.groups, rows = compile_rows(constrained, check_time)
        self.members = np.array(
            [[product in group for group in self.groups] for product in products], dtype=np.int64
        )
        """By product, then by group: 1 if the product is in the group."""
        self.dtype = narrowest_dtype(rows, buckets)
        self._steps: list[Step] = []
        self._later_steps = steps(rows, buckets)

        self.is_open = np.transpose([constrained.hard.open_buckets(product, buckets) for product in products])
        """By k = 0..Q, then by product: whether the product may be in bucket k."""
        self.transitions = Transitions(constrained.hard.pairs, len(products), buckets)
        self._hard_differences = self._group_differences(constrained.hard, check_time)
        self._strict_differences = self._group_differences(constrained.strict, check_time)
        self.parts = PartDeviations(problem)
        self.scorer = Scorer(problem, guide, self.parts.unit, self.members, self._strict_differences.edges)

        self.changeover_tables = len(constrained.changeover_limits)
        """The most tables of changeovers that any question makes a state follow."""
        if constrained.cost is not None:
            self.changeover_tables += len(constrained.cost.changes)
        self.key_length = len(products) + most_open_rows(rows, buckets) + 1 + self.changeover_tables
        """The most numbers that identify a state: its counts, rooms, pattern of bans, and settings."""
        self.hash_factors = np.random.default_rng(0).integers(1, 2**62, self.key_length + 1)
        """The hash of some numbers is their dot product with the first of these."""

    def step(self, bucket: int) -> Step:
        """A step is made when the search first reaches its bucket, so that the clock is watched meanwhile."""
        while len(self._steps) < bucket:
            self._steps.append(next(self._later_steps))
        return self._steps[bucket - 1]

    def binding_differences(self, max_violations: int | None) -> GroupDifferences:
        """Those of the hard rules, and of the soft rules too if no violation is allowed."""
        return self._strict_differences if max_violations == 0 else self._hard_differences

    def _group_differences(
        self, constraints: ConstraintsByShape, check_time: Callable[[], None]
    ) -> GroupDifferences:
        buckets = self.constrained.problem.buckets
        edges = []
        for group in self.groups:
            check_time()
            edges.append(edges_of(group, constraints, buckets))
        return GroupDifferences(edges, short_spans(edges, buckets))
