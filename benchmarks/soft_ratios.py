"""Car plants' days and CSPLib files with every ratio soft, against the violations of a plain search."""

import argparse
from collections import Counter
from fractions import Fraction
from pathlib import Path

import record
from instances import read_rows

import prvp

HEAVY = 1000
"""What a violation of priority 1 weighs under `--priorities ranked`."""


def plant_bottleneck(day):
    """That of the order in which the plant built the last date's cars.

    Cars with equal options are one product.
    """
    options = [row["Ident"] for row in read_rows(day / "ratios.txt", ";")]
    cars = read_rows(day / "vehicles.txt", ";")
    last_date = max((car["Date"] for car in cars), key=lambda date: list(map(int, date.split())))
    cars = sorted((car for car in cars if car["Date"] == last_date), key=lambda car: int(car["SeqRank"]))
    sequence = [tuple(car[option] for option in options) for car in cars]
    demands, made = Counter(sequence), Counter()
    widest_gap = 0
    for k, product in enumerate(sequence, 1):
        behind = (k - 1) * demands[product] - made[product] * len(cars)
        made[product] += 1
        widest_gap = max(widest_gap, behind, made[product] * len(cars) - k * demands[product])
    return Fraction(widest_gap, len(cars))


def verdict(reached, reference, allowed):
    if reached < reference:
        return f"{reached} beats {reference}"
    if reached == reference:
        return f"{reached} matches"
    return f"{reached} is {'near' if reached <= allowed else 'FAR FROM'} {reference}"


def near(reached, reference):
    """Near is within 10% plus 2."""
    return verdict(reached, reference, Fraction(11, 10) * reference + 2)


def compare_ranked(result, row):
    """Near is within 2 on the ratios of priority 1. The others are compared only where those are equal."""
    heavy_rules = {rule.label for rule in result.rules if rule.weight == HEAVY}
    high = sum(violation.count for violation in result.violations if violation.rule in heavy_rules)
    low = sum(violation.count for violation in result.violations) - high
    reference = int(row["ranked_high"])
    low_text = near(low, int(row["ranked_low"])) if high == reference else low
    return f"high {verdict(high, reference, reference + 2)}, low {low_text}"


def read_instance(path, weights):
    if not path.is_dir():
        return prvp.read(path).softened()
    if weights == "ranked":
        return prvp.read_renault(path, priorities="ranked")
    return prvp.read_renault(path, priorities="all").softened()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds csplib/ and renault/")
    parser.add_argument("references", type=Path, help="a CSV of instance, all_equal, ranked_high, ranked_low")
    parser.add_argument("--weights", nargs="+", choices=["equal", "ranked"], default=["equal", "ranked"])
    parser.add_argument("--time-limit", type=float, default=30)
    record.add_arguments(parser)
    args = parser.parse_args()
    outcomes = record.Record(args)
    for weights in args.weights:
        for row in read_rows(args.references):
            path = args.folder / row["instance"]
            if not any(map(path.match, args.only)) or (weights == "ranked" and not row["ranked_high"]):
                continue
            result = prvp.solve(
                read_instance(path, weights), time_limit=args.time_limit, threads=args.threads
            )
            outcomes.add(weights, path.name, record.outcome(result))
            if weights == "ranked":
                violations = compare_ranked(result, row)
            else:
                violations = near(result.violation_count, int(row["all_equal"]))
            text = f"    violations: {violations}; bottleneck {float(result.bottleneck):.2f}"
            if path.is_dir():
                text += f", the plant's {float(plant_bottleneck(path)):.2f}"
            print(text, flush=True)
    outcomes.print_totals()


if __name__ == "__main__":
    main()
