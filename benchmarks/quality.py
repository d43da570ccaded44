"""How often the usual heuristics reach the least bottleneck, and how far above it they can end."""

import argparse
import random
from fractions import Fraction

import numpy as np
from more_itertools import interleave_evenly
from tabulate import tabulate

from prvp.data.checks.checker import bottleneck
from prvp.data.products.problem import Problem
from prvp.solvers.exact import find_optimum


def smooth_round_robin(problem):
    """Every product earns its count each turn; the richest is made and pays the total."""
    credit = [0] * len(problem.counts)
    for _ in range(problem.buckets):
        credit = [earned + count for earned, count in zip(credit, problem.counts, strict=True)]
        product = credit.index(max(credit))
        credit[product] -= problem.buckets
        yield product


def goal_chasing(problem):
    """Make what leaves the least sum of squared weighted deviations. With equal weights, round robin."""
    size, made = problem.buckets, [0] * len(problem.counts)
    squares = [weight**2 for weight in problem.weights]
    for bucket in range(1, size + 1):
        _, product = min(
            (squares[i] * (2 * (made[i] * size - bucket * count) + size), i)
            for i, count in enumerate(problem.counts)
            if made[i] < count
        )
        made[product] += 1
        yield product


def webster(problem):
    """Sort the batches by their ideal positions (j - 1/2) / q_i."""
    batches = [
        (Fraction(2 * j + 1, count), i) for i, count in enumerate(problem.counts) for j in range(count)
    ]
    return [product for _, product in sorted(batches)]


def interleave(problem):
    return interleave_evenly([[product] * count for product, count in enumerate(problem.counts)])


HEURISTICS = {
    "smooth weighted round robin": smooth_round_robin,
    "goal chasing": goal_chasing,
    "Webster's method": webster,
    "more_itertools.interleave_evenly": interleave,
}


def random_problem(rng, weighted):
    """3 to 12 products of 1 to 30 batches, with mean batch sizes of 1 to 50 units if weighted."""
    counts = tuple(rng.randint(1, 30) for _ in range(rng.randint(3, 12)))
    weights = tuple(Fraction(rng.randint(q, 50 * q) if weighted else q, q) for q in counts)
    return Problem(tuple(map(str, range(len(counts)))), counts, weights)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, default=1000, help="with equal weights, and as many without")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    rng, rows = random.Random(args.seed), []
    for weighted in (False, True):
        problems = [random_problem(rng, weighted) for _ in range(args.instances)]
        optima = [find_optimum(problem).value for problem in problems]
        for name, heuristic in HEURISTICS.items():
            excess = [
                bottleneck(problem, np.fromiter(heuristic(problem), np.int32)) / optimum - 1
                for problem, optimum in zip(problems, optima, strict=True)
            ]
            shares = (
                excess.count(0) / len(excess),
                sum(map(float, excess)) / len(excess),
                float(max(excess)),
            )
            rows.append(["batch sizes" if weighted else "equal", name, *(f"{share:.1%}" for share in shares)])
    print(tabulate(rows, ["weights", "heuristic", "optimal", "mean excess", "worst excess"], "github"))


if __name__ == "__main__":
    main()
