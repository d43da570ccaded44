"""Best-first search over the counts of the products, for the least bottleneck or the least sum.

A sequence puts one batch in each of the buckets 1..Q, and x_ik counts the batches of product i in the first
k. An *item* is a product that has a weight, or a part that the products use. Its *deviation* at bucket k is
its weight times the distance between its use so far and k/Q of its whole use. The *bottleneck* of a sequence
is its largest deviation. A *sum* is a cost that a sequence adds up bucket by bucket: it is made of
changeovers and of a price for each product in each bucket. (Totals of deviations are in part_totals/.)
Idle buckets are the batches of one more product. The *limits* of a search are `bound`, the largest deviation
that is allowed, and `Sum.most`, the largest sum.

**The idea.** The deviations at bucket k depend on the counts x_ik alone, and not on the order of the first k
batches. The next changeover depends only on the line's *setting*, which says what it is set up for (see
setups.py). So all beginnings with the same counts and setting have the same future, and make one *state*. A
sequence is a path from the empty state to a *full* one, with all Q buckets filled, and the search looks for
the best path. It keeps a heap of waiting states, and *expands* the best: it stores each state that one more
batch leads to, unless that breaks a rule or a limit. The states are ranked by two numbers:

1. The *threshold* is the largest deviation on the path to the state, or a starting value if that is larger.
2. The *estimate* is the sum along that path, plus a lower bound on what the remaining buckets must add.

For the least bottleneck, the threshold starts at a known lower bound, and rises only when no state is left
to expand within it. This is Dijkstra's algorithm with max in place of +. A sum is followed there too, if a
rule limits one. For the least sum, the threshold starts at `bound` and never rises, so the estimate decides.
This is A*.

**Why it is right.** A path is dropped only if it cannot be finished within the rules and limits, or if
another path reaches the same state with no larger sum and no higher threshold. States are expanded by rising
threshold, so the earlier of two paths never has the higher one, and only their sums need comparing. A later
path with a smaller sum replaces the earlier, which loses nothing: if that is still waiting, their thresholds
are equal, and if it has been expanded, the states that it led to remain. So every allowed sequence, or one
that is as good, passes through a waiting state, which ranks no worse than the sequence's full state. Hence
the first full state at the top of the heap is optimal, and an empty heap proves that there is no sequence.

**The clock.** Under packed timing, setups and due times make a state remember its last product too, and a
path the time that it has used and the violations of soft due times. Less of either is never worse, so a path
is then dropped only for a twin that is as good in these as well. A cyclic plan takes its first setup from its
last product, so it starts once for each product that it may end with.

Under `--timing clock` the bound is in the timetable's windows, and no product has a weight. When a run can
begin depends on its length, so a step is a whole run. It begins as early as it may, as that is never worse.

**When it is stopped** by the clock, or has no room for more states, it has no sequence to return. But by the
same argument the rank of the top state is a lower bound on the optimum, and it returns that.

**Rounding.** The search computes in whole numbers: deviations are multiplied by their common denominator.
Where they then need more than 64 bits, it takes a smaller scale and rounds what each batch adds to them. A
deviation is then off by less than Q scaled units. No proof rests on a rounded number:

- A state that is within the error of the bound is accepted or dropped by its deviation in exact fractions.
- The threshold ignores a rise that is within the error, so that states which tie exactly are not set apart.
- A lower bound on the bottleneck is recomputed in exact fractions, and the sequence is not claimed to have
  the least bottleneck. The caller sees that it has if its bottleneck equals that lower bound.

This file prepares the arrays of lattice.py, runs the search, and reads its result from those of states.py.
The inner loop is in expansion.py.
"""

import math
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from prvp.data.basics.compiling import compile_kernel
from prvp.data.basics.errors import TooLargeError
from prvp.data.constraints import ConstraintsByShape
from prvp.data.products.problem import IndexSequence, Problem
from prvp.solvers.core.answer import Answer
from prvp.solvers.core.clock import Clock
from prvp.solvers.core.sums import Sum
from prvp.solvers.core.timetable import Timetable
from prvp.solvers.exact import expansion
from prvp.solvers.exact.lattice import Batches, Lattice, Limits, Prices
from prvp.solvers.exact.placement import Placement, Windows
from prvp.solvers.exact.setups import NEVER, build_setups
from prvp.solvers.exact.states import ACCEPTED, DROPPED, ESTIMATE, PEAK, STORED, THRESHOLD, WAITING, allocate
from prvp.solvers.exact.steps import Steps, too_large

MOST_BYTES = 500_000_000
"""The memory that the states of one search may take."""
BYTES_PER_COUNT = 4
OTHER_BYTES_PER_STATE = 80
"""What a state takes beside its counts, with its share of the heap and of the hash table."""
BYTES_FOR_TIMING = 32
LARGEST_NUMBER = 2**61
"""A few numbers of this size can still be added within 64 bits."""

PLAIN_WORK = 1_000_000
"""The work, in passes of an innermost loop, that a process does in plain Python before it turns to Numba.
It takes about as long as loading the compiled search."""
WORK_PER_TIME_CHECK = 20_000_000
"""The compiled search does this much work, some tens of milliseconds, between two looks at the clock."""
COMPILED_SPEED_UP = 200
"""Plain Python is about this many times slower, so it does that much less between two looks."""

_plain_work_done = 0
"""It is kept for the whole process, since many small searches repay the compiler too."""


class CountSearch:
    """The search for one problem, which can be asked several questions.

    It obeys the timetable, and the rules that bound a product's count or close a bucket to it. A lead (one
    product must stay ahead of another) only narrows the buckets that a batch may take, so a sequence may
    break it. Other rules are ignored. The lower bounds hold all the same, and the caller checks each sequence
    against all rules.
    """

    def __init__(self, problem: Problem, constraints: ConstraintsByShape, timetable: Timetable) -> None:
        self.problem = problem
        self.steps = Steps(problem)
        self.timetable = timetable
        self.is_timed = len(timetable.run_times) > 0
        bytes_per_state = BYTES_PER_COUNT * len(problem.counts) + OTHER_BYTES_PER_STATE
        if self.is_timed:
            bytes_per_state += BYTES_FOR_TIMING
        self.most_states = MOST_BYTES // bytes_per_state
        if self.most_states < problem.buckets:
            raise too_large(problem)
        self.placement = Placement(problem, constraints)

    def least_bottleneck(
        self, at_least: Fraction, bound: Fraction | None, limited_sum: Sum, most_states: int, clock: Clock
    ) -> Answer:
        """Find the least bottleneck up to `bound`, among sequences whose `limited_sum` is within its limit.

        `at_least` is a lower bound that the caller knows, so any sequence within it will do. The answer's
        `least` is a lower bound on the bottleneck, or 0 if the search got no further than `at_least`. An
        answer without a sequence is `proven` if none exists within the limits, and not if the search stopped.
        """
        attempt = _Attempt(self, at_least, bound, limited_sum, most_states)
        sequence = attempt.find_sequence(clock)
        if attempt.is_exhausted:
            return Answer(proven=True)
        least = attempt.bottleneck_lower_bound()
        if bound is not None:
            least = min(least, bound)  # the search has not looked at sequences beyond the bound
        return Answer(sequence, proven=sequence is not None and not attempt.is_rounded, least=least)

    def least_sum(self, bound: Fraction | None, path_sum: Sum, most_states: int, clock: Clock) -> Answer:
        """Find the least `path_sum`, up to its limit, among sequences whose bottleneck is within `bound`.

        The answer's `least` is the sum of its sequence, or a lower bound on the sum if the search stopped.
        An answer without a sequence is `proven` if none exists within the limits.
        """
        attempt = _Attempt(self, self.steps.largest_deviation, bound, path_sum, most_states)
        sequence = attempt.find_sequence(clock)
        if attempt.is_exhausted:
            return Answer(proven=True)
        return Answer(sequence, proven=sequence is not None, least=attempt.sum_lower_bound())

    def fewest_violations(
        self, bound: Fraction | None, limited_sum: Sum, most_states: int, clock: Clock
    ) -> Answer:
        """Find the fewest violations of soft due times within the limits.

        The answer is as `least_sum` has it.
        """
        if not self.is_timed:  # The states then keep no violations, and no sequence has any.
            return replace(self.least_sum(bound, limited_sum, most_states, clock), least=Fraction(0))
        attempt = _Attempt(
            self, self.steps.largest_deviation, bound, limited_sum, most_states, ranks_by_violations=True
        )
        sequence = attempt.find_sequence(clock)
        if attempt.is_exhausted:
            return Answer(proven=True)
        return Answer(sequence, proven=sequence is not None, least=Fraction(attempt.top_estimate))


class _Arithmetic(NamedTuple):
    """How one search turns fractions into whole numbers."""

    scale: Fraction
    """Deviations are multiplied by this."""
    error: int
    """Rounding moves no scaled deviation further than this. It is 0 if nothing is rounded."""


def _choose_arithmetic(steps: Steps, buckets: int) -> _Arithmetic:
    if steps.largest_deviation * steps.common_denominator <= LARGEST_NUMBER:
        return _Arithmetic(Fraction(steps.common_denominator), 0)
    # A deviation is made of at most Q steps, and rounding moves each by at most a half.
    return _Arithmetic(LARGEST_NUMBER / steps.largest_deviation, buckets)


class _Attempt:
    """One search, from the empty state until it has its answer or is stopped."""

    def __init__(
        self,
        search: CountSearch,
        first_threshold: Fraction,
        bound: Fraction | None,
        path_sum: Sum,
        most_states: int,
        *,
        ranks_by_violations: bool = False,
    ) -> None:
        self._search = search
        self._ranks_by_violations = ranks_by_violations
        self._sum = path_sum
        largest_deviation = search.steps.largest_deviation
        self._bound = largest_deviation if bound is None else min(bound, largest_deviation)
        self._arithmetic = _choose_arithmetic(search.steps, search.problem.buckets)
        self._first_threshold = self._in_scaled_units(min(first_threshold, self._bound))

        # The windows follow from the products' deviations and the rules. Parts are checked state by state.
        windows = search.placement.windows(bound)
        self._lattice = self._build_lattice(windows)
        self._states = allocate(
            min(most_states, search.most_states), len(search.problem.counts), is_timed=search.is_timed
        )
        if not windows.any_empty():  # otherwise the heap stays empty, which says that there is no sequence
            expansion.start(self._lattice, self._states, self._first_threshold)

    # Preparing the arrays, whose fields lattice.py describes.

    def _in_scaled_units(self, deviation: Fraction) -> int:
        return math.floor(deviation * self._arithmetic.scale)

    def _build_lattice(self, windows: Windows) -> Lattice:
        prices = self._build_prices(windows)
        products, settings = len(self._search.problem.counts), len(prices.setups.prices)
        hash_keys = np.random.default_rng(0).integers(2**36, size=products + settings)
        return Lattice(
            steps=self._search.steps.table(self._arithmetic.scale, np.int64),
            batches=self._build_batches(windows),
            prices=prices,
            limits=self._build_limits(),
            timetable=self._search.timetable,
            ranks_by_violations=self._ranks_by_violations,
            product_keys=hash_keys[:products],
            setting_keys=hash_keys[products:],
        )

    def _build_batches(self, windows: Windows) -> Batches:
        placement = self._search.placement
        return Batches(
            first_batch=np.array(placement.first_batch),
            earliest=windows.earliest,
            latest=windows.latest,
            is_open=placement.open_cells(),
        )

    def _build_prices(self, windows: Windows) -> Prices:
        placement, path_sum = self._search.placement, self._sum
        products, buckets = len(placement.problem.counts), placement.problem.buckets
        # By bucket k, a product has made every batch that is due by then, and none that may not start yet.
        least_counts = placement.count_by_bucket(windows.latest)
        greatest_counts = placement.count_by_bucket(windows.earliest)
        line_setups = build_setups(path_sum.changes, least_counts, greatest_counts)
        # The lower bound on the changeovers must fit, even with NEVER runs of every kind.
        if path_sum.factor * int(line_setups.prices.max()) * NEVER * products > LARGEST_NUMBER:
            raise TooLargeError("the cost has too many digits for the search over counts")
        cells = path_sum.cells
        if cells is None:
            cells = np.zeros((buckets + 1, products), dtype=np.int64)
        return Prices(cells=cells, setups=line_setups, changeover_factor=path_sum.factor)

    def _build_limits(self) -> Limits:
        arithmetic, path_sum = self._arithmetic, self._sum
        most_sum = LARGEST_NUMBER
        if path_sum.most is not None:
            most_sum = min(most_sum, math.floor(path_sum.most - path_sum.constant))
        most_violations = LARGEST_NUMBER
        if path_sum.most_violations is not None:
            most_violations = min(most_violations, path_sum.most_violations)
        return Limits(
            bound=self._in_scaled_units(self._bound),
            error=arithmetic.error,
            most_sum=most_sum,
            most_violations=most_violations,
        )

    # Searching.

    def find_sequence(self, clock: Clock) -> IndexSequence | None:
        """Search for the best sequence. Without one, the search is either exhausted or was stopped."""
        while not clock.expired():
            outcome = self._expand_for_a_while()
            if outcome == expansion.FOUND:
                return self._sequence_leading_to(self._top_state)
            if outcome in (expansion.EXHAUSTED, expansion.OUT_OF_ROOM):
                break
            if outcome == expansion.IN_DOUBT:
                self._settle_doubt(self._top_state)
        return None

    def _expand_for_a_while(self) -> int:
        """Run `expansion.expand` until it is time to look at the clock, and return its outcome."""
        products, items = self._lattice.steps.shape
        # Roughly: two passes over the items for each product, and 40 more for the heap and the hash table.
        children = self._search.problem.buckets if self._search.timetable.may_wait else products
        work_per_state = children * (2 * items + 40)
        # Plain Python cannot expand even one wide state between two looks at the clock.
        is_wide = work_per_state * COMPILED_SPEED_UP > WORK_PER_TIME_CHECK
        if _plain_work_done < PLAIN_WORK and not is_wide:
            return self._expand_in_python(work_per_state)
        expand = compile_kernel(expansion.expand, *expansion.SUBROUTINES)
        return int(expand(self._lattice, self._states, 1 + WORK_PER_TIME_CHECK // work_per_state))

    def _expand_in_python(self, work_per_state: int) -> int:
        global _plain_work_done
        expanded_before = self._expanded_states
        most_expansions = 1 + WORK_PER_TIME_CHECK // COMPILED_SPEED_UP // work_per_state
        outcome = expansion.expand(self._lattice, self._states, most_expansions)
        _plain_work_done += work_per_state * (self._expanded_states - expanded_before)
        return outcome

    def _settle_doubt(self, state: int) -> None:
        is_within_bound = self._exact_peak(state) <= self._bound
        self._states.verdict[state] = ACCEPTED if is_within_bound else DROPPED

    # Reading the result.

    @property
    def is_exhausted(self) -> bool:
        """Whether no state is waiting, which proves that there is no sequence."""
        return not self._states.sizes[WAITING]

    @property
    def is_rounded(self) -> bool:
        return self._arithmetic.error > 0

    @property
    def top_estimate(self) -> int:
        return int(self._states.rank[self._top_state, ESTIMATE])

    @property
    def _top_state(self) -> int:
        return int(self._states.heap[0])

    @property
    def _expanded_states(self) -> int:
        return int(self._states.sizes[STORED] - self._states.sizes[WAITING])

    def _sequence_leading_to(self, state: int) -> IndexSequence:
        backwards: list[int] = []
        while len(backwards) < self._search.problem.buckets:
            product, parent = self._states.last_product[state], self._states.parent[state]
            backwards += [product] * (
                self._states.counts[state, product] - self._states.counts[parent, product]
            )
            state = parent
        return np.array(backwards[::-1], dtype=np.int32)

    def bottleneck_lower_bound(self) -> Fraction:
        """An exact lower bound on the bottleneck, or 0 if the threshold has not risen.

        A state's *peak* is its own largest deviation. When the threshold rose to its present value, every
        waiting state had a higher threshold than its parent, and so a peak of at least that value. Every
        sequence had to pass through one of them. So the least exact peak among the stored states with such a
        peak is a lower bound.
        """
        ranks = self._states.rank[: self._states.sizes[STORED]]
        threshold = int(ranks[self._top_state, THRESHOLD])
        if threshold == self._first_threshold:
            return Fraction(0)
        # One state's rounded peak is the threshold. A state two errors above it has a larger exact peak too.
        peaks = ranks[:, PEAK]
        contenders = np.flatnonzero((threshold <= peaks) & (peaks <= threshold + 2 * self._arithmetic.error))
        if not self.is_rounded:
            contenders = contenders[:1]  # they all have the same peak
        return min(map(self._exact_peak, contenders.tolist()))

    def sum_lower_bound(self) -> Fraction:
        """The top state's estimate. It is a lower bound on the sum, and a full state's own sum."""
        return Fraction(self._sum.constant + self.top_estimate)

    def _exact_peak(self, state: int) -> Fraction:
        return self._search.steps.peak(self._states.counts[state].tolist())
