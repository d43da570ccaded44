"""Bounds on the least bottleneck that need no sequence."""

import math
from fractions import Fraction

from prvp.data.checks.certificate import EmptyWindow
from prvp.data.products.problem import Problem
from prvp.solvers.exact.windows import Scale


def rounding_bound(problem: Problem, scale: Scale) -> tuple[Fraction, EmptyWindow | None]:
    """Theorem 5: the lower bound max g_i floor(e_i/2)/e_i, and a window that is empty below it.

    The ideal count k r_i has the period e_i = Q / gcd(q_i, Q), in which its fractional part takes every
    multiple of 1/e_i. A real count is whole, so at some bucket it is off by floor(e_i/2)/e_i. At the bound
    itself, no window is empty.
    """
    buckets = problem.buckets
    periods = [buckets // math.gcd(count, buckets) for count in problem.counts]
    gaps = [period // 2 * (buckets // period) for period in periods]
    product = max(scale.weighted_products, key=lambda i: scale.rank(i, gaps[i]), default=None)
    if product is None or gaps[product] == 0:
        return Fraction(0), None
    count, period = problem.counts[product], periods[product]
    batches_per_period = count * period // buckets
    # The ideal count is farthest from a whole number where k * batches_per_period = floor(e_i/2) modulo e_i.
    bucket = period // 2 * pow(batches_per_period, -1, period) % period
    window = EmptyWindow(problem.names[product], batch=bucket * count // buckets + 1)
    return scale.deviation(product, gaps[product]), window


def first_bucket_bound(problem: Problem) -> Fraction:
    """The lower bound min g_i (1 - r_i). Some product takes bucket 1, and is then that far ahead."""
    products = zip(problem.weights, problem.counts, strict=True)
    return min(weight * (problem.buckets - count) for weight, count in products) / problem.buckets


def upper_bound(problem: Problem) -> Fraction:
    """The upper bound g_max (1 - 1/Q), or Tijdeman's g_max (1 - 1/(2N - 2)) where that is less."""
    denominator = max(1, min(problem.buckets, 2 * len(problem.counts) - 2))
    return max(problem.weights) * (1 - Fraction(1, denominator))
