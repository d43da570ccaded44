"""Bounds on the least bottleneck that need no sequence."""

import math
from fractions import Fraction

from prvp.data.checks.certificate import EmptyWindow
from prvp.data.products.problem import Problem
from prvp.solvers.exact.windows import Scale


def rounding_bound(problem: Problem, scale: Scale) -> tuple[Fraction, EmptyWindow | None]:
    """Theorem 5: max g_i floor(e_i/2)/e_i, and the window that is empty below it. At it, none is."""
    buckets = problem.buckets
    periods = [buckets // math.gcd(count, buckets) for count in problem.counts]
    gaps = [period // 2 * (buckets // period) for period in periods]
    product = max(scale.weighted, key=lambda i: scale.rank(i, gaps[i]), default=None)
    if product is None or gaps[product] == 0:
        return Fraction(0), None
    count, period = problem.counts[product], periods[product]
    # The bucket whose ideal count k r_i is farthest from a whole number.
    bucket = period // 2 * pow(count * period // buckets, -1, period) % period
    window = EmptyWindow(problem.names[product], bucket * count // buckets + 1)
    return scale.deviation(product, gaps[product]), window


def first_bucket_bound(problem: Problem) -> Fraction:
    """min g_i (1 - r_i): some product takes bucket 1."""
    pairs = zip(problem.weights, problem.counts, strict=True)
    return min(weight * (problem.buckets - count) for weight, count in pairs) / problem.buckets


def upper_bound(problem: Problem) -> Fraction:
    """g_max (1 - 1/Q), or Tijdeman's g_max (1 - 1/(2N - 2)) where that is less."""
    parts = max(1, min(problem.buckets, 2 * len(problem.counts) - 2))
    return max(problem.weights) * (1 - Fraction(1, parts))
