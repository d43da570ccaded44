"""Plans and their bounds under a limit on changeovers, on the default."""

import argparse
import random
from itertools import permutations

import prvp

PLANTS = [
    # products, buckets, families, limit
    (6, 300, None, 40),
    (10, 600, None, 80),
    (9, 300, 3, 120),
    (12, 600, 4, 250),
]
WITHIN_FAMILY, BETWEEN_FAMILIES = 1, 6
"""The prices of a change. Without families every change costs 1."""


def plant_and_rule(products, buckets, families, limit):
    rng = random.Random(0)
    names = [f"P{number}" for number in range(products)]
    drawn = rng.choices(names, [rng.uniform(1, 4) for _ in names], k=buckets)
    table = None
    if families:
        table = {
            (names[a], names[b]): WITHIN_FAMILY if a % families == b % families else BETWEEN_FAMILIES
            for a, b in permutations(range(products), 2)
        }
    plant = prvp.Instance.from_demands({name: drawn.count(name) for name in names})
    return plant, prvp.MaxChangeovers(limit, table)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=10)
    args = parser.parse_args()
    for products, buckets, families, limit in PLANTS:
        plant, rule = plant_and_rule(products, buckets, families, limit)
        result = prvp.solve(plant, rules=[rule], time_limit=args.time_limit)
        value = f"{float(result.bottleneck):.2f}" if result.has_plan else result.status
        print(
            f"{products} products in {families or 'no'} families, {buckets} buckets, limit {limit}: "
            f"bottleneck {value}, bound {float(result.lower_bound):.2f} by {result.proved_by}",
            flush=True,
        )


if __name__ == "__main__":
    main()
