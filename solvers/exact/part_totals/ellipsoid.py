"""Lists the states of one bucket whose toll may be below a radius, by the method of Fincke and Pohst.

The counts of bucket k add up to k, so one product's follows from the others'. Let y hold the distances of
those others from their ideal counts k q_i / Q. The signed deviations are then d = M y, for a fixed matrix M.
Write M = B U, with orthonormal columns in B and an upper triangle U. Then d is as long as z = U y, and entry
j of z depends only on y_j and the later entries. So the counts can be chosen from the last to the first, and
the length that is still allowed leaves each an interval.

- With fewer parts than products, or parts that repeat each other, U has zeros on its diagonal. The interval
  is then the whole range that the count may take, and there may be too many states to list.
- A toll is the squared length for the power 2. For another power, the ellipsoid encloses the states that are
  wanted. For the power 1 it is far too large, and a second test helps. Let r be B times the entries of z that
  are chosen so far, and take any w that is orthogonal to B's other columns. Whatever the other entries are,
  w . d = w . r, so the toll is at least w . r / max |w_i|. The signs of r, made orthogonal, are a good w.

**Floats lose no state.** Lengths are in units of the largest step, so with m items, n products and Q buckets,
no column of M is longer than 2 sqrt(m), and the entries of y add up to less than 2 Q in size. NumPy factors M
by Householder's method. The result is exact for a matrix whose columns differ from those of M by a small
multiple of m n 2^-53 of their length (Higham, Accuracy and Stability of Numerical Algorithms, chapter 19),
however near to singular M is. The sums of the listing lose less than that. So a length is off by a small
multiple of m n 2^-53 * 4 sqrt(m) Q, and the margin that is added to the radius is 2,048 times that product.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from prvp.solvers.exact.part_totals.graph import Graph, States

Floats: TypeAlias = NDArray[np.float64]

RELATIVE_MARGIN = 2.0**-40
"""This is 2,048 * 4 * 2^-53. See above."""
PROJECTIONS = 4
"""So many attempts bring the test for the power 1 to about nine tenths of what the best w would prove."""
TOO_MANY = -1
"""What `list_states` returns when it gives up."""


class Listing(NamedTuple):
    """One call of `list_states`. Products are in the order of the columns, and the dependent one is last."""

    triangle: Floats
    """U."""
    basis: Floats
    """B, transposed. It has no columns unless the test for the power 1 applies."""
    ideal: Floats
    """Each product's ideal count at the bucket."""
    least: States
    greatest: States
    """The rules and the bound keep each count between `least` and this."""
    bucket: int
    length: float
    """The radius as a length, with the margin."""
    margin: float
    most_trials: int
    """It gives up after trying so many values for a count."""


class Ellipsoid:
    def __init__(self, graph: Graph, kernel: Callable[[Listing, States], int]) -> None:
        """`kernel` is `list_states`, compiled or not."""
        buckets = graph.problem.buckets
        self._graph = graph
        self._kernel = kernel
        self._largest_step = max(1, np.abs(graph.steps).max())
        self._steps = (graph.steps / self._largest_step).astype(float)
        self._counts = np.array(graph.problem.counts)
        items = max(graph.items, graph.products)
        self._margin = RELATIVE_MARGIN * items * graph.products * math.sqrt(items) * buckets
        self._products = np.empty(0, dtype=np.int64)
        """The order of the products in the latest factors. Without rules it never changes."""

    def states_within(self, radius: Fraction, bucket: int, most_trials: int, room: States) -> States | None:
        """All states of the bucket with a toll below the radius, and perhaps some more.

        It is None if they need more trials, or more rows than `room` has.
        """
        graph = self._graph
        ideal = self._counts * bucket / graph.problem.buckets
        least, greatest = graph.least_counts[bucket], graph.greatest_counts[bucket]
        # The last columns are chosen first. They are the products that a rule holds far from their ideal, and
        # then the rare ones, since those have the fewest values to try.
        held_off = np.maximum(0, np.maximum(least - ideal, ideal - greatest))
        self._factor(np.lexsort((-self._counts, held_off)))
        products = self._products
        listing = Listing(
            self._triangle,
            self._basis,
            ideal[products],
            least[products],
            greatest[products],
            bucket,
            self._length_of(radius) + self._margin,
            self._margin,
            most_trials,
        )
        found = self._kernel(listing, room)
        return None if found == TOO_MANY else np.take(room[:found], self._column_of, axis=1)

    def _factor(self, ranking: NDArray[np.int64]) -> None:
        """Factor M with its columns in this order. The first product is the dependent one."""
        products = np.concatenate((ranking[1:], ranking[:1]))
        if np.array_equal(products, self._products):
            return
        graph = self._graph
        # Rows of zeros make U square where there are few items.
        matrix = np.zeros((max(graph.items, graph.products), graph.products - 1))
        matrix[: graph.items] = (self._steps[products[:-1]] - self._steps[products[-1]]).T
        basis, triangle = np.linalg.qr(matrix)
        self._products, self._column_of = products, np.argsort(products)
        self._triangle = np.ascontiguousarray(triangle)
        self._basis = np.ascontiguousarray(basis.T if graph.power == 1 else basis.T[:, :0])

    def _length_of(self, radius: Fraction) -> float:
        """No state with a toll below the radius has longer deviations. For the power 1 it is the radius."""
        graph = self._graph
        numerator, denominator = radius.numerator, radius.denominator * self._largest_step**graph.power
        # Logarithms keep high powers from overflowing. Their error grows with their size.
        logarithms = math.log(numerator), math.log(denominator)
        root = math.exp((logarithms[0] - logarithms[1] + RELATIVE_MARGIN * sum(logarithms)) / graph.power)
        return root * math.pow(graph.items, max(0, 1 / 2 - 1 / graph.power))


# The kernel, which runs as plain Python or compiled by Numba.


def list_states(listing: Listing, room: States) -> int:
    """Write the states into `room`, and return their number or TOO_MANY. It needs two products or more."""
    triangle, ideal = listing.triangle, listing.ideal
    columns = len(triangle)
    counts = np.zeros(columns + 1, dtype=np.int64)
    last_value = np.zeros(columns, dtype=np.int64)
    # Entry j of these holds what the columns from j on have made of it.
    batches_left = np.full(columns + 1, listing.bucket, dtype=np.int64)
    squared_length = np.zeros(columns + 1)
    z = np.zeros((columns + 1, columns))
    r = np.zeros((columns + 1, listing.basis.shape[1]))
    w = np.zeros(listing.basis.shape[1])
    # The columns before j and the dependent product take between so many batches.
    least_of_rest = np.cumsum(listing.least) - listing.least + listing.least[columns]
    greatest_of_rest = np.cumsum(listing.greatest) - listing.greatest + listing.greatest[columns]

    found, column, is_new_column = 0, columns - 1, True
    for _ in range(listing.most_trials):
        if is_new_column:
            left = batches_left[column + 1]
            low = max(listing.least[column], left - greatest_of_rest[column])
            high = min(listing.greatest[column], left - least_of_rest[column])
            counts[column], last_value[column] = _interval(
                listing, column, z[column + 1, column], squared_length[column + 1], low, high
            )
            is_new_column = False
        else:
            counts[column] += 1
        if counts[column] > last_value[column]:
            column += 1
            if column == columns:
                return found
            continue

        distance = counts[column] - ideal[column]
        entry = z[column + 1, column] + triangle[column, column] * distance
        squared_length[column] = squared_length[column + 1] + entry * entry
        if squared_length[column] > listing.length * listing.length:
            continue
        if len(w) and _is_beyond_for_power_1(listing, column, entry, r, w):
            continue
        batches_left[column] = batches_left[column + 1] - counts[column]
        if column > 0:
            for row in range(column):
                z[column, row] = z[column + 1, row] + triangle[row, column] * distance
            column -= 1
            is_new_column = True
        elif found == len(room):
            break
        else:
            counts[columns] = batches_left[0]
            for product in range(columns + 1):
                room[found, product] = counts[product]
            found += 1
    return TOO_MANY


def _interval(
    listing: Listing, column: int, offset: float, squared_length: float, low: int, high: int
) -> tuple[int, int]:
    """Narrow `low` and `high` to the counts that keep the column's entry of z within the length that is left.

    That entry is `offset` plus the diagonal times the count's distance from its ideal.
    """
    diagonal = listing.triangle[column, column]
    if low > high or abs(diagonal) < listing.margin:
        return low, high
    centre = listing.ideal[column] - offset / diagonal
    reach = math.sqrt(listing.length * listing.length - squared_length) / abs(diagonal)
    first = min(max(centre - reach, low), high + 1)
    last = max(min(centre + reach, high), low - 1)
    return math.ceil(first), math.floor(last)


def _is_beyond_for_power_1(listing: Listing, column: int, entry: float, r: Floats, w: Floats) -> bool:
    """Bring r up to date, and look for a w which proves that every toll from here is beyond the radius.

    Each attempt clips w to the range -1..1, and makes it orthogonal again. That leaves w . r as the clipping
    left it, since r is orthogonal to those columns too.
    """
    basis, items = listing.basis, len(w)
    for item in range(items):
        r[column, item] = r[column + 1, item] + entry * basis[column, item]
        w[item] = math.copysign(1.0, r[column, item])
    for _ in range(PROJECTIONS):
        # The errors of all items may add up.
        proven = -items * listing.margin
        for item in range(items):
            w[item] = min(max(w[item], -1.0), 1.0)
            proven += w[item] * r[column, item]
        if proven <= listing.length:
            return False
        _make_orthogonal(w, basis, column)
        largest = 1.0
        for item in range(items):
            largest = max(largest, abs(w[item]))
        if proven > listing.length * largest:
            return True
    return False


def _make_orthogonal(w: Floats, basis: Floats, columns: int) -> None:
    """Take from w its share of each of B's first columns."""
    for column in range(columns):
        share = 0.0
        for item in range(len(w)):
            share += w[item] * basis[column, item]
        for item in range(len(w)):
            w[item] -= share * basis[column, item]


SUBROUTINES = (_interval, _is_beyond_for_power_1, _make_orthogonal)
