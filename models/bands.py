"""A bound on the deviation, as bounds on each x_ik."""

import math
from fractions import Fraction

import numpy as np

from prvp.data.problem import Problem

Band = list[list[tuple[int, int]]]
"""The least and greatest x_ik, by product and by k = 0..Q. Least above greatest means no sequence."""


def band(problem: Problem, bound: Fraction | None = None, cap: int | None = None) -> Band:
    """ceil((k q_i - a_i) / Q) <= x_ik <= floor((k q_i + a_i) / Q), within what k buckets can hold."""
    buckets = problem.buckets
    k = np.arange(buckets + 1, dtype=np.int64)
    rows = []
    for count, weight in zip(problem.counts, problem.weights, strict=True):
        allowance = count * buckets if cap is None else min(cap, count * buckets)
        if bound is not None and weight:
            allowance = min(allowance, math.floor(bound * buckets / weight))
        least = np.maximum(-((allowance - k * count) // buckets), np.maximum(0, count - (buckets - k)))
        greatest = np.minimum((k * count + allowance) // buckets, np.minimum(count, k))
        rows.append(list(zip(least.tolist(), greatest.tolist(), strict=True)))
    return rows


def narrowest_bound(problem: Problem) -> Fraction:
    """The least bound whose bands leave every x_ik a value."""
    periods = (problem.buckets // math.gcd(count, problem.buckets) for count in problem.counts)
    return max(
        weight * (period // 2) / period for weight, period in zip(problem.weights, periods, strict=True)
    )
