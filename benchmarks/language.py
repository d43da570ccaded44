"""Logic against the same rule as transitions, and a car plant's day under its own rules."""

import argparse
import csv
import warnings
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import prvp


@dataclass(frozen=True)
class CleanAfter(prvp.Rule):
    product: str

    def constraints(self, line):
        for k, after in line.windows(2):
            yield prvp.implies(line.at(self.product, k) >= 1, line.at([self.product, None], after) >= 1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="as for plants.py; its middle plant is taken")
    parser.add_argument("--day", type=Path, help="a folder with cars.csv and rules.json")
    parser.add_argument("--time-limit", type=float, default=20)
    args = parser.parse_args()
    rows = list(csv.DictReader((args.folder / "bounds.csv").read_text().splitlines()))
    middle = sorted(rows, key=lambda row: int(row["buckets"]))[len(rows) // 2]
    plant = prvp.read(args.folder / middle["plant"], middle["horizon"])
    prvp.solve(plant)  # imports are not timed
    by_batches = sorted(
        plant.names, key=dict(zip(plant.names, prvp.solve(plant).batching.batches, strict=True)).get
    )
    for product in by_batches[:1]:
        transitions = [prvp.NoTransition(product, other) for other in plant.names if other != product]
        seconds = []
        for rules in ([CleanAfter(product)], transitions):
            results = [prvp.solve(plant, rules=rules, time_limit=args.time_limit) for _ in range(3)]
            seconds.append(median(result.seconds for result in results))
            print(f"{product}, {len(rules)} rules: {results[0].status}, {seconds[-1]:.2f} s")
        print(f"logic takes {seconds[0] / seconds[1]:.2f} times as long")
    if args.day:
        with warnings.catch_warnings(action="ignore"):  # about the columns of options
            day = prvp.solve(args.day / "cars.csv", rules=args.day / "rules.json", time_limit=args.time_limit)
        print(f"the day: {day.status} {day.lower_bound}..{day.objective}, {day.seconds:.1f} s")


if __name__ == "__main__":
    main()
