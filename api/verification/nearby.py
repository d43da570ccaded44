"""A search for a better sequence near a plan, which can refute a claim that no exact algorithm can judge.

It only measures sequences, so it works under any rule, cost and aim. From the most promising sequence so far,
it tries each swap of two buckets, and each step up or down in a variable of a rule or of the cost. It proves
nothing if it finds none.
"""

import heapq
from collections.abc import Iterator
from fractions import Fraction
from itertools import count
from typing import NamedTuple

import numpy as np

from prvp.data.constraints.constrained import HelperValues
from prvp.data.plans.aims import Aim
from prvp.data.products.problem import IndexSequence
from prvp.solvers.core.clock import Clock
from prvp.solvers.driver.measured_sequence import MeasuredSequence
from prvp.solvers.driver.proofs import Limits

MOST_TRIED = 1000
"""So many sequences of a small plan take a few tenths of a second to measure."""
SECONDS_NEARBY = 1
"""A large plan gets so long. It is enough for a claim that a few swaps refute."""


class _Promise(NamedTuple):
    """How near a sequence is to refuting the claim. Less is better."""

    breaks: int
    beyond_limits: list[Fraction]
    value: Fraction


def improve_nearby(start: MeasuredSequence, aim: Aim, limits: Limits) -> MeasuredSequence:
    """A plan within the limits that is better than the start in the aim, or else the start itself."""

    def promise(found: MeasuredSequence) -> _Promise:
        beyond_limits = [max(Fraction(0), found.value(held) - limit) for held, limit in limits.items()]
        return _Promise(sum(broken.count for broken in found.breaks), beyond_limits, found.value(aim))

    clock = Clock(SECONDS_NEARBY)
    to_beat = promise(start)
    bound = limits.get(Aim.BOTTLENECK)
    # By the clock, the same sequence may have better starts.
    retimed = MeasuredSequence.measure(
        start.constrained, start.power, start.sequence, "other starts", start.helpers, bound=bound
    )
    if promise(retimed) < to_beat:
        return retimed
    arrivals = count()  # Of two equally promising sequences, the earlier one goes first.
    tried = {_identity(start.sequence, start.helpers or {})}
    queue = [(to_beat, next(arrivals), start)]
    while queue:
        _, _, nearest = heapq.heappop(queue)
        for sequence, helpers in _neighbours(nearest, clock):
            identity = _identity(sequence, helpers)
            if identity in tried:
                continue
            tried.add(identity)
            found = MeasuredSequence.measure(
                start.constrained, start.power, sequence, "a swap", helpers, bound=bound
            )
            its_promise = promise(found)
            if its_promise < to_beat:
                return found
            if len(tried) > MOST_TRIED or clock.expired():
                return start
            heapq.heappush(queue, (its_promise, next(arrivals), found))
    return start


def _identity(sequence: IndexSequence, helpers: HelperValues) -> tuple[bytes, str]:
    return sequence.tobytes(), str({position: tuple(values) for position, values in helpers.items()})


def _neighbours(found: MeasuredSequence, clock: Clock) -> Iterator[tuple[IndexSequence, HelperValues]]:
    """The steps in the variables, and then the swaps, of the nearest buckets first."""
    sequence = found.sequence
    helpers = found.helpers or {}
    for statement in found.constrained.statements:
        for number, (low, high) in enumerate(statement.helpers):
            values = helpers[statement.position]
            for value in (values[number] - 1, values[number] + 1):
                if low <= value <= high:
                    changed = (*values[:number], value, *values[number + 1 :])
                    yield sequence, {**helpers, statement.position: changed}
    for distance in range(1, len(sequence)):
        if clock.expired():
            return
        for first in np.flatnonzero(sequence[:-distance] != sequence[distance:]).tolist():
            swapped = sequence.copy()
            swapped[first], swapped[first + distance] = sequence[first + distance], sequence[first]
            yield swapped, helpers
