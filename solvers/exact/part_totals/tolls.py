"""Tolls in 64 bits. They are exact where that is possible, and otherwise too low, but never too high.

Only totals below a *ceiling* are of interest, so no deviation matters beyond the ceiling's p-th root, for the
power p. A larger one is counted as that root. If the powers still do not fit, as with mean batch sizes or a
high power, the root is scaled to as many bits as do fit, and every operation rounds down.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from prvp.data.constraints.rows import Integers
from prvp.solvers.exact.part_totals.graph import Graph, States

BITS = 61
"""No toll and no label has more bits, so their sum has room in 64."""
BEYOND = 2**BITS
"""The toll of a state that is not allowed. No cutoff is higher, so no such state is kept."""


class Arithmetic(NamedTuple):
    """How a signed deviation becomes a term of the toll. All fields but `steps` are whole numbers."""

    steps: Integers
    """`steps[product, item]` is the scaled and rounded step."""
    error: int
    """Rounding the steps moves no deviation further than this, so it is taken off."""
    bound: int
    """The largest deviation that is allowed."""
    spare_bits: int
    """So many low bits of a deviation are dropped. They only served to keep the error small."""
    cap: int
    """What is left counts as no more than this."""
    power: int
    shift: int
    """From the square on, a term drops so many low bits before it is multiplied again."""


class Tolls:
    """The arithmetic for the totals below one ceiling. Its numbers are those of the graph, times `scale`."""

    def __init__(self, graph: Graph, ceiling: int) -> None:
        # Scaled steps fit 64 bits only if the root is above half the largest step. That costs no precision:
        # every sequence takes that step, and so has a deviation of at least half of it, before or after.
        largest_step = graph.largest_deviation // graph.problem.buckets
        root = max(_root_of(ceiling, graph.power), largest_step // 2) + 1
        self.is_exact = max(graph.items * root**graph.power, graph.largest_deviation) < BEYOND
        self.arithmetic, self.scale = _exact(graph, root) if self.is_exact else _rounded(graph, root)

    def scale_down(self, amount: int) -> int:
        """An exact amount as a label, rounded down."""
        return min(BEYOND - 1, amount * self.scale.numerator // self.scale.denominator)

    def unscale_up(self, label: int) -> int:
        """The least whole amount that is at least the label, since no total lies in between."""
        return -(-label * self.scale.denominator // self.scale.numerator)


def _root_of(number: int, power: int) -> int:
    """A whole number near the root, and just above it. Its value affects only how much rounding loses."""
    whole_bits, fraction = divmod(math.log2(max(1, number)) / power, 1)
    return math.ceil(Fraction(1.001 * 2**fraction) * (1 << int(whole_bits)))


def _exact(graph: Graph, root: int) -> tuple[Arithmetic, Fraction]:
    steps = np.ascontiguousarray(graph.steps, dtype=np.int64)
    arithmetic = Arithmetic(steps, 0, graph.bound, spare_bits=0, cap=root, power=graph.power, shift=0)
    return arithmetic, Fraction(1)


def _rounded(graph: Graph, root: int) -> tuple[Arithmetic, Fraction]:
    buckets, power = graph.problem.buckets, graph.power
    # No deviation is above 2 Q times the root, so none overflows if the root has these bits.
    root_bits = BITS - (2 * buckets).bit_length()
    # A term has the bits of one capped deviation for the power 1, and of two for any other.
    factors = min(power, 2)
    cap_bits = min(root_bits, (BITS - graph.items.bit_length()) // factors)
    arithmetic = Arithmetic(
        steps=np.ascontiguousarray((graph.steps << root_bits) // root, dtype=np.int64),
        error=buckets,  # a deviation is made of at most Q steps, and each is off by less than 1
        bound=(graph.bound << root_bits) // root,
        spare_bits=root_bits - cap_bits,
        cap=2**cap_bits,
        power=power,
        shift=cap_bits,
    )
    return arithmetic, Fraction(2 ** (cap_bits * factors), root**power)


# The kernel, which runs as plain Python or compiled by Numba.


def tolls_after(
    states: States, moves: Integers, wanted: NDArray[np.bool_], arithmetic: Arithmetic
) -> Integers:
    """By state and by move: the toll once the move is added to the state's deviations.

    The toll is BEYOND where the pair is not `wanted`, or breaks the bound.
    """
    steps = arithmetic.steps
    products, items = steps.shape
    tolls = np.full((len(states), len(moves)), BEYOND, dtype=np.int64)
    deviations = np.zeros(items, dtype=np.int64)
    for state in range(len(states)):
        deviations[:] = 0
        for product in range(products):
            made = states[state, product]
            for item in range(items):
                deviations[item] += made * steps[product, item]
        for move in range(len(moves)):
            if wanted[state, move]:
                tolls[state, move] = _toll(deviations, moves[move], arithmetic)
    return tolls


def _toll(deviations: Integers, move: Integers, arithmetic: Arithmetic) -> int:
    power = arithmetic.power
    toll = peak = 0
    for item in range(len(deviations)):
        deviation = max(0, abs(deviations[item] + move[item]) - arithmetic.error)
        peak = max(peak, deviation)
        size = min(deviation >> arithmetic.spare_bits, arithmetic.cap)
        term = size if power == 1 else size * size
        for _ in range(power - 2):
            term = (term >> arithmetic.shift) * size
        toll += term
    return toll if peak <= arithmetic.bound else BEYOND


SUBROUTINES = (_toll,)
