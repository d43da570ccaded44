"""A packed plant on the default, against its sequencing problem alone."""

import argparse
import math
import random
from statistics import median

import prvp


def loaded_plant(product_count, batches, seed):
    """Its horizon has room for the runs and for about so many setups."""
    rng = random.Random(seed)
    products = [
        prvp.Product(f"P{i}", rng.randint(200, 5000), rng.randint(5, 30), rng.randint(1, 4))
        for i in range(product_count)
    ]
    batch_size = sum(product.demand for product in products) / (batches - product_count / 2)
    runs = sum(product.demand * product.processing_time for product in products)
    setups = sum(math.ceil(product.demand / batch_size) * product.setup_time for product in products)
    return prvp.Instance(products, runs + setups)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--products", type=int, default=100)
    parser.add_argument("--batches", type=int, default=5000)
    parser.add_argument("--seeds", type=int, default=3)
    args = parser.parse_args()
    prvp.solve(example="presses", timing="packed")  # Imports are not timed.
    ratios = []
    for seed in range(args.seeds):
        whole = prvp.solve(loaded_plant(args.products, args.batches, seed), timing="packed")
        alone = prvp.solve(prvp.Instance.from_demands(whole.problem.counts, whole.problem.weights))
        assert (whole.status, whole.objective) == ("optimal", alone.objective)
        ratios.append(whole.seconds / alone.seconds)
        print(
            f"{whole.buckets} batches: {whole.seconds:.1f} s, sequencing alone {alone.seconds:.1f} s",
            flush=True,
        )
    print(f"both phases take {median(ratios):.2f} times as long, and at most {max(ratios):.2f}")


if __name__ == "__main__":
    main()
