"""The state search: a beam search that builds sequences bucket by bucket.

A state is all that the rest of a sequence depends on: each product's count so far, the room left in each open
row of the rules, the products that may not come next, and the line's setting for changeovers. The states
after one bucket are a layer. The bands of a tight bound leave few counts, so layers are often small.

A state is dropped for one of three reasons: it cannot be completed within the question's limits, an equal
state has spent no more, or the layer has more states than the beam is wide. The first two lose nothing. Only
the third, a truncation, goes by a heuristic score. A search that never truncated has therefore covered every
sequence, and its answer is a proof.

This file runs through the buckets, and goes back after a dead end. `space.py` holds what all questions share,
and `layers.py` makes each layer from the one before.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from prvp.data.basics.errors import TooLargeError
from prvp.data.constraints import ConstrainedProblem
from prvp.data.plans.aims import Aim
from prvp.data.products.problem import IndexSequence
from prvp.models.question import Question
from prvp.solvers.core.answer import Answer
from prvp.solvers.core.clock import Clock
from prvp.solvers.search.layers import LayerBuilder, States
from prvp.solvers.search.look_ahead import LOOK_AHEAD
from prvp.solvers.search.rows import total_open_rows
from prvp.solvers.search.space import StateSpace

_CHECKPOINT_SPACING = 16
"""The buckets from one checkpoint to the next. The first retry at a dead end goes back one checkpoint further
than the latest, and each further retry twice as many."""
_MAX_RETRIES = 2
_RETRY_WIDENING = 4
"""Each retry widens the beam by this factor. Two retries at one dead end then cost about as much as a pass
over a long plan."""
_MAX_CELLS = 5_000_000
"""The most pairs of a bucket and a product. The search keeps several tables of that size."""
_MAX_BYTES = 10**9
"""The memory that the widest beam may take."""
SECONDS_PER_LAYER, SECONDS_PER_NUMBER = 4e-4, 3e-7
"""About the work of any layer, and what each number that identifies one of its states adds."""


class _Origins(NamedTuple):
    """By state of a layer: its parent in the layer before, and the product that it added."""

    parents: NDArray[np.int32]
    products: NDArray[np.int32]


class _Checkpoint(NamedTuple):
    """A layer to go back to, and whether the search had got there without a truncation."""

    states: States
    exhaustive: bool


class StateSearch:
    """Answers questions about one problem. It steers by the counts of `guide`, or else by the ideal ones."""

    def __init__(
        self, constrained: ConstrainedProblem, guide: IndexSequence | None, check_time: Callable[[], None]
    ) -> None:
        self._buckets = constrained.problem.buckets
        if self._buckets * len(constrained.problem.counts) > _MAX_CELLS:
            raise TooLargeError(
                f"{self._buckets:,} buckets are too many for the state search: use --solver exact"
            )
        self._space = StateSpace(constrained, guide, check_time)
        self.max_width = max(1, _MAX_BYTES // _bytes_per_state(self._space))
        self.has_truncated = False
        """Whether it has ever had to drop a state. Until then, a wider beam would change no answer."""

    def answer(self, question: Question, width: int, clock: Clock) -> Answer:
        """Look for a sequence within the question's limits. The beam is wider than `width` at a dead end."""
        builder = LayerBuilder(self._space, question, clock.check)
        if builder.limits.empty:
            return Answer(proven=True)
        states = builder.start()
        exhaustive = True
        history: list[_Origins] = []
        checkpoints = {0: _Checkpoint(states, exhaustive)}
        retries = 0
        dead_end = 0
        while len(history) < self._buckets:
            clock.check()
            bucket = len(history) + 1
            if question.for_proof:  # A truncation ends a proof, so it gets the widest beam from the start.
                retries = _MAX_RETRIES
            elif bucket > dead_end + LOOK_AHEAD:  # The dead end is well behind, so the beam narrows again.
                retries = 0
            layer = builder.advance(states, bucket, min(self.max_width, width * _RETRY_WIDENING**retries))
            if layer.was_truncated:
                self.has_truncated = True
                if question.for_proof:
                    return Answer()
                exhaustive = False

            if len(layer.parents) > 0:
                states = layer.states
                history.append(_Origins(layer.parents.astype(np.int32), layer.products.astype(np.int32)))
                if bucket % _CHECKPOINT_SPACING == 0:
                    checkpoints[bucket] = _Checkpoint(states, exhaustive)
            elif exhaustive or retries == _MAX_RETRIES:
                return Answer(proven=exhaustive)
            else:  # Most of a plan is easy, so go back a little and widen the beam only there.
                retries += 1
                dead_end = max(dead_end, bucket)
                checkpoint = _checkpoint_for_retry(bucket, retries)
                del history[checkpoint:]
                states, exhaustive = checkpoints[checkpoint]

        best_state = int(np.lexsort((states.objective, states.foreseen_violations))[0])
        least = _least_value(states, question.aim) if exhaustive else 0
        return Answer(_trace_back(history, best_state), proven=exhaustive, least=Fraction(least))


def seconds_per_pass(constrained: ConstrainedProblem, width: int) -> float:
    """A rough estimate, made without building anything.

    A state has a number for each product and open row.
    """
    problem = constrained.problem
    families = (family for statement in constrained.statements for family, _ in statement.families)
    numbers = problem.buckets * len(problem.counts) + total_open_rows(families)
    return SECONDS_PER_LAYER * problem.buckets + SECONDS_PER_NUMBER * width * numbers


def _bytes_per_state(space: StateSpace) -> int:
    """An estimate of the memory that each state of the beam's width takes."""
    problem = space.constrained.problem
    products = len(problem.counts)
    history_and_checkpoints = 8 * problem.buckets * (1 + space.key_length // _CHECKPOINT_SPACING)
    working_copies = 150 * space.key_length
    candidates_and_look_ahead = 40 * (products + len(space.groups)) * (products + LOOK_AHEAD)
    parts_and_changeovers = 30 * products * (len(problem.parts) + 4 * space.changeover_tables)
    return history_and_checkpoints + working_copies + candidates_and_look_ahead + parts_and_changeovers


def _checkpoint_for_retry(dead_end: int, retry: int) -> int:
    """The bucket of the checkpoint from which a retry starts. The first retry is number 1."""
    checkpoints_back: int = 2 ** (retry - 1)
    return max(0, dead_end // _CHECKPOINT_SPACING - checkpoints_back) * _CHECKPOINT_SPACING


def _trace_back(history: list[_Origins], state: int) -> IndexSequence:
    """The sequence that leads to a state of the last layer."""
    backwards = []
    for origins in reversed(history):
        backwards.append(origins.products[state])
        state = origins.parents[state]
    return np.array(backwards[::-1], dtype=np.int32)


def _least_value(last_states: States, aim: Aim | None) -> int:
    """The lower bound on the aim that a search without a truncation has proven."""
    if aim is Aim.TOTAL:  # A total is added up in floats, and proves nothing.
        return 0
    if aim is Aim.COST:
        return int(last_states.objective.min())
    return int(last_states.foreseen_violations.min())
