"""The beam, from the first bucket to the last. `__init__.py` has the idea, its terms and its three cases."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from prvp.data.constraints.rows import Integers
from prvp.solvers.exact.part_totals.ellipsoid import Ellipsoid
from prvp.solvers.exact.part_totals.graph import Graph, States
from prvp.solvers.exact.part_totals.tolls import Tolls

TRIALS_PER_WIDTH = 40
"""Listing an ellipsoid may take so many trials for each place in the beam. Both then take about as long."""
LISTED_PER_WIDTH = 4
"""It may list so many states for each place in the beam. Except for the power 2, most are then too dear."""
SHRINKING = 0.8
"""An ellipsoid that is too large to list is tried again with its axes this much shorter."""
REGROWTH = 1.03
"""From one bucket to the next its axes may grow again by this factor, so few attempts are in vain."""


class Layer(NamedTuple):
    """What the beam knows about one bucket. The states themselves are not stored, to save memory."""

    codes: Integers
    """The hash codes of the kept states, in rising order."""
    labels: Integers
    """Their labels. States that share a code share the least of their labels."""
    cutoff: int

    def labels_of(self, codes: Integers) -> Integers:
        """What a path to each of these states has paid at least.

        No label is above the cutoff, so it does no harm to mistake a dropped state for a kept one.
        """
        if len(self.codes) == 0:
            return np.full(len(codes), self.cutoff)
        places = np.minimum(np.searchsorted(self.codes, codes), len(self.codes) - 1)
        return np.where(self.codes[places] == codes, self.labels[places], self.cutoff)


class Candidates(NamedTuple):
    """The ends of some paths. A state may occur twice. All other paths have paid at least `cutoff`."""

    states: States
    labels: Integers
    cutoff: int


class Beam:
    """One pass, in which each bucket keeps the ends of its `width` cheapest steps.

    Without an `ellipsoid` it is a plain beam search: its labels are those of real paths, and its cutoffs
    promise nothing. Either way it drops the paths that cannot end below the `ceiling`.
    """

    def __init__(
        self,
        graph: Graph,
        tolls: Tolls,
        tolls_after: Callable[..., Integers],
        ceiling: int,
        width: int,
        ellipsoid: Ellipsoid | None,
    ) -> None:
        self._graph = graph
        self._tolls = tolls
        self._tolls_after = tolls_after
        self._ceiling = ceiling
        self._width = width
        self._ellipsoid = ellipsoid
        self._room = np.empty((LISTED_PER_WIDTH * width, graph.products), dtype=np.int32)
        """The ellipsoid writes its states here."""
        self._widest_radius = math.inf
        """A larger radius is not worth trying, to judge by the last buckets."""

    def run(self, check_time: Callable[[], None]) -> list[Layer]:
        """The layers of the buckets 0..Q."""
        states = np.zeros((1, self._graph.products), dtype=np.int32)
        layers = [Layer(self._graph.hash_codes(states), np.zeros(1, dtype=np.int64), self._highest_cutoff(0))]
        for bucket in range(1, self._graph.problem.buckets + 1):
            check_time()
            candidates = self._successors(states, layers[-1].labels, bucket)
            if self._ellipsoid is not None:
                candidates = self._add_dropped_paths(candidates, layers[-1].cutoff, bucket, check_time)
            states, layer = self._merge_equal_states(candidates)
            layers.append(layer)
        return layers

    def _highest_cutoff(self, bucket: int) -> int:
        """A path that has paid more by this bucket cannot end below the ceiling."""
        return self._tolls.scale_down(self._ceiling - self._graph.tolls_to_come[bucket]) + 1

    def _successors(self, states: States, labels: Integers, bucket: int) -> Candidates:
        """Case 1: the cheapest steps from the kept states."""
        graph, arithmetic = self._graph, self._tolls.arithmetic
        paid = self._tolls_after(states, arithmetic.steps, graph.may_follow(states, bucket), arithmetic)
        paid += labels[:, np.newaxis]
        kept, cutoff = _cheapest(paid.ravel(), self._highest_cutoff(bucket), self._width)
        parents, products = np.divmod(kept, graph.products)
        successors = np.take(states, parents, axis=0)
        successors[np.arange(len(kept)), products] += 1
        return Candidates(successors, paid.ravel()[kept], cutoff)

    def _add_dropped_paths(
        self, successors: Candidates, last_cutoff: int, bucket: int, check_time: Callable[[], None]
    ) -> Candidates:
        """Cases 2 and 3. A radius beyond the one that reaches the successors' cutoff would gain nothing."""
        radius, listed = self._list_states(successors.cutoff - last_cutoff, bucket, check_time)
        cutoff = min(successors.cutoff, last_cutoff + radius)
        if len(listed) == 0 and cutoff == successors.cutoff:
            return successors
        no_move = np.zeros((1, self._graph.items), dtype=np.int64)
        wanted = np.ones((len(listed), 1), dtype=np.bool_)
        paid = last_cutoff + self._tolls_after(listed, no_move, wanted, self._tolls.arithmetic).ravel()
        labels = np.concatenate((successors.labels, paid))
        kept, cutoff = _cheapest(labels, cutoff, self._width)
        return Candidates(
            np.take(np.concatenate((successors.states, listed)), kept, axis=0), labels[kept], cutoff
        )

    def _list_states(
        self, wanted_radius: int, bucket: int, check_time: Callable[[], None]
    ) -> tuple[int, States]:
        """A radius, as near to the wanted one as the effort allows, and all states with a toll below it.

        The bucket's least toll always serves as a radius, since no state is below it.
        """
        assert self._ellipsoid is not None
        power, most_trials = self._graph.power, TRIALS_PER_WIDTH * self._width
        least_toll = self._tolls.scale_down(self._graph.least_tolls[bucket])
        self._widest_radius *= REGROWTH**power
        while (radius := int(min(wanted_radius, self._widest_radius))) > least_toll:
            listed = self._ellipsoid.states_within(
                radius / self._tolls.scale, bucket, most_trials, self._room
            )
            if listed is not None:
                return radius, listed
            self._widest_radius = radius * SHRINKING**power
            check_time()
        return least_toll, self._room[:0]

    def _merge_equal_states(self, candidates: Candidates) -> tuple[States, Layer]:
        """Each state once, with its least label. Sorting by hash code brings equal states together."""
        codes = self._graph.hash_codes(candidates.states)
        by_code = np.argsort(codes)
        codes, states = codes[by_code], np.take(candidates.states, by_code, axis=0)
        is_new_code = np.ones(len(codes), dtype=np.bool_)
        is_new_code[1:] = codes[1:] != codes[:-1]
        least_by_code = np.minimum.reduceat(candidates.labels[by_code], np.flatnonzero(is_new_code))
        labels = least_by_code[np.cumsum(is_new_code) - 1]
        is_new_state = is_new_code.copy()
        is_new_state[1:] = (states[1:] != states[:-1]).any(axis=1)
        return states[is_new_state], Layer(codes[is_new_state], labels[is_new_state], candidates.cutoff)


def _cheapest(labels: Integers, cutoff: int, width: int) -> tuple[Integers, int]:
    """The places of the `width` least labels below the cutoff, and a new one that no other label is below."""
    below = np.flatnonzero(labels < cutoff)
    if len(below) <= width:
        return below, cutoff
    ranked = below[np.argpartition(labels[below], width)]
    return ranked[:width], int(labels[ranked[width]])
