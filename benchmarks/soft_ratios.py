"""Car plants' days and CSPLib files with every ratio soft, beside the sequence that the plant built."""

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
    """That of the sequence in which the plant built the last date's cars.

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


def ranked_violations(result):
    heavy_rules = {rule.label for rule in result.rules if rule.weight == HEAVY}
    high = sum(violation.count for violation in result.violations if violation.rule in heavy_rules)
    return f"{high} of priority 1, {sum(violation.count for violation in result.violations) - high} others"


def read_instance(path, weights):
    if not path.is_dir():
        return prvp.read(path).softened()
    if weights == "ranked":
        return prvp.read_renault(path, priorities="ranked")
    return prvp.read_renault(path, priorities="all").softened()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds csplib/ and renault/")
    parser.add_argument("--weights", nargs="+", choices=["equal", "ranked"], default=["equal", "ranked"])
    parser.add_argument("--time-limit", type=float, default=30)
    record.add_arguments(parser)
    args = parser.parse_args()
    outcomes = record.Record(args)
    days = sorted(args.folder.glob("renault/*"))
    paths = {"equal": [*days, *sorted(args.folder.glob("csplib/pb_200_*.txt"))], "ranked": days}
    for weights in args.weights:
        for path in paths[weights]:
            if not any(map(path.match, args.only)):
                continue
            result = prvp.solve(read_instance(path, weights), **record.options(args))
            outcomes.add(weights, path.name, record.outcome(result))
            violations = ranked_violations(result) if weights == "ranked" else result.violation_count
            text = f"    violations: {violations}; bottleneck {float(result.bottleneck):.2f}"
            if path.is_dir():
                text += f", the plant's {float(plant_bottleneck(path)):.2f}"
            print(text, flush=True)
    outcomes.print_totals()


if __name__ == "__main__":
    main()
