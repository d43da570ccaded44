"""The instances and tables that the benchmarks share."""

import csv
import math
import random
from fractions import Fraction
from pathlib import Path

import prvp

CASES = Path(__file__).parents[1] / "tests" / "cases"
PLANTS = CASES / "plants"


def read_rows(path, delimiter=","):
    return list(csv.DictReader(path.read_text().splitlines(), delimiter=delimiter))


def split(rng, total, products):
    """Random counts with no common divisor, so that no shorter cycle does the work."""
    while True:
        cuts = [0, *sorted(rng.sample(range(1, total), products - 1)), total]
        counts = [cuts[i + 1] - cuts[i] for i in range(products)]
        if math.gcd(*counts) == 1:
            return counts


def weighted_mix(products, buckets, seed):
    """Batch counts weighted by mean batch sizes of 1 to 50 units."""
    rng = random.Random(seed)
    counts = split(rng, buckets, products)
    return prvp.Instance.from_demands(counts, [Fraction(rng.randint(q, 50 * q), q) for q in counts])


def with_parts(demands, rows):
    """A row of quantities for each part."""
    plant = prvp.Instance.from_demands(demands)
    parts = [
        prvp.Part(f"part {m}", dict(zip(plant.names, row, strict=True))) for m, row in enumerate(rows, 1)
    ]
    return prvp.Instance(plant.products, parts=parts)
