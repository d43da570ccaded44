"""The exact solver at scale: against NumPy's argsort, and on a whole front against the plain reference."""

import argparse
import math
import random
from fractions import Fraction

import numpy as np
from instances import split, weighted_mix
from measuring import in_own_process, peak_megabytes, timed

import prvp
from prvp.data.checks.checker import bottleneck
from prvp.solvers.exact import find_optimum
from prvp.solvers.exact.batching import pareto_front


def fastest(work, repeats):
    return min(timed(work)[1] for _ in range(repeats))


def sort_ideal_positions(counts):
    positions = np.concatenate([(np.arange(count) + 0.5) / count for count in counts])
    return np.repeat(np.arange(len(counts), dtype=np.int32), counts)[np.argsort(positions)]


def measure_sequencing(products, buckets, seed, repeats):
    instance = weighted_mix(products, buckets, seed)
    counts = [product.demand for product in instance.products]

    def solve():
        assert prvp.solve(instance, solver="exact").status == "optimal"

    solve()  # This loads the compiled code.
    seconds = fastest(solve, repeats)
    megabytes = peak_megabytes()
    return seconds, fastest(lambda: sort_ideal_positions(counts), repeats), megabytes


def random_plant(products, units, seed):
    """Setups of 5 to 30 minutes, units of 6 to 30 seconds, and a line that runs two thirds of the time."""
    rng = random.Random(seed)
    rows = [
        prvp.Product(f"P{number}", demand, rng.randint(5, 30), Fraction(rng.randint(6, 30), 60))
        for number, demand in enumerate(split(rng, units, products), 1)
    ]
    return prvp.Instance(rows, math.ceil(sum(row.demand * row.processing_time for row in rows) * 3 / 2))


def sequenced_front(plant, use_compiler):
    points = []
    for batching in pareto_front(plant, use_compiler=use_compiler):
        problem = batching.problem()
        sequence = find_optimum(problem, use_compiler=use_compiler).sequence
        points.append((batching.buckets, bottleneck(problem, sequence, use_compiler=use_compiler)))
    return points


def measure_front(products, units, seed):
    plant = random_plant(products, units, seed)
    expected = sequenced_front(plant, True)  # This loads the compiled code.

    def seconds(work):
        points, taken = timed(work)
        assert points == expected
        return taken

    plain = seconds(lambda: sequenced_front(plant, False))
    print(f"\nfront of {products} products, {units:,} units: {len(expected)} points", end=" ")
    print(f"of up to {expected[-1][0]:,} buckets\npath        seconds  plain / this")
    for name, taken in {
        "plain": plain,
        "compiled": seconds(lambda: sequenced_front(plant, True)),
        "prvp.front": seconds(lambda: [(p.buckets, p.objective) for p in prvp.front(plant).points]),
    }.items():
        print(f"{name:10}  {taken:7.2f}  {plain / taken:12.1f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--products", type=int, default=1000)
    parser.add_argument("--buckets", type=int, nargs="*", default=[1_000_000, 10_000_000])
    parser.add_argument("--front-products", type=int, default=100)
    parser.add_argument("--front-units", type=int, default=500_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    print("   buckets  solve s  argsort s  solve / argsort  solve / first  peak MB")
    first = None
    for buckets in args.buckets:
        solve, argsort, peak = in_own_process(
            measure_sequencing, args.products, buckets, args.seed, args.repeats
        )
        first = first or solve
        ratios = f"{solve / argsort:15.1f}  {solve / first:13.1f}"
        print(f"{buckets:10,}  {solve:7.3f}  {argsort:9.3f}  {ratios}  {peak:7.0f}", flush=True)
    measure_front(args.front_products, args.front_units, args.seed)


if __name__ == "__main__":
    main()
