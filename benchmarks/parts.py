"""The search over counts beside Toyota's goal chasing, and beside the same search in plain Python."""

import argparse
import heapq
import random
from fractions import Fraction
from operator import add, mul

from instances import split, with_parts
from measuring import timed

import prvp


def steps_of(demands, rows):
    """By product: how one unit moves Q times each product's and each part's deviation."""
    rows = [[int(i == j) for j in range(len(demands))] for i in range(len(demands))] + rows
    total = sum(demands)
    return [[row[i] * total - sum(map(mul, row, demands)) for row in rows] for i in range(len(demands))]


def goal_chasing(demands, steps):
    """Always make the product that leaves the least squared deviation. Yield each bucket's deviations."""
    left = list(demands)
    gaps = [0] * len(steps[0])
    for _ in range(sum(demands)):
        moves = ((list(map(add, gaps, step)), i) for i, step in enumerate(steps) if left[i])
        gaps, product = min(moves, key=lambda move: sum(map(mul, move[0], move[0])))
        left[product] -= 1
        yield gaps


def bottleneck_of_goal_chasing(demands, rows):
    worst = max(max(map(abs, gaps)) for gaps in goal_chasing(demands, steps_of(demands, rows)))
    return Fraction(worst, sum(demands))


def plain_search(demands, rows):
    """Best first on the largest deviation so far, then deepest first, and never above goal chasing."""
    steps = steps_of(demands, rows)
    total = sum(demands)
    upper = int(bottleneck_of_goal_chasing(demands, rows) * total)
    heap = [(0, total, 0, tuple(demands), [0] * len(steps[0]))]
    seen = {tuple(demands)}
    while True:
        worst, remaining, _, left, gaps = heapq.heappop(heap)
        if not remaining:
            return Fraction(worst, total)
        for i, step in enumerate(steps):
            if not left[i]:
                continue
            state = (*left[:i], left[i] - 1, *left[i + 1 :])
            if state in seen:
                continue
            moved = list(map(add, gaps, step))
            peak = max(map(abs, moved))
            if peak <= upper:
                seen.add(state)
                heapq.heappush(heap, (max(worst, peak), remaining - 1, peak, state, moved))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=15, help="products, and parts")
    parser.add_argument("--units", type=int, default=500)
    parser.add_argument("--seeds", type=int, default=5)
    args = parser.parse_args()
    ours = plain = 0
    for seed in range(args.seeds):
        rng = random.Random(seed)
        demands = split(rng, args.units, args.size)
        rows = [[rng.choice([0, 0, 0, 1, 1, 2, 3, 4]) for _ in demands] for _ in range(args.size)]
        plant = with_parts(demands, rows)
        prvp.solve(plant, solver="exact")  # Loading the compiled search is not timed.
        result, seconds = timed(prvp.solve, plant, solver="exact")
        chased, chasing = timed(bottleneck_of_goal_chasing, demands, rows)
        optimum, searching = timed(plain_search, demands, rows)
        assert (result.status, result.objective) == ("optimal", optimum)
        ours += seconds
        plain += searching
        print(
            f"seed {seed}: {float(optimum):.3f} in {seconds:.3f} s; goal chasing {float(chased):.3f} in "
            f"{chasing:.3f} s; plain Python {searching:.2f} s, {searching / seconds:.0f} times as long",
            flush=True,
        )
    print(f"in all, plain Python takes {plain / ours:.0f} times as long")


if __name__ == "__main__":
    main()
