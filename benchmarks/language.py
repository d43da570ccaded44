"""Logic against the same rule as transitions, and a car plant's day under its own rules."""

import argparse
import warnings
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from instances import PLANTS, read_rows

import prvp


@dataclass(frozen=True)
class CleanAfter(prvp.Rule):
    product: str

    def constraints(self, line):
        for k, after in line.windows(2):
            yield prvp.implies(line.at(self.product, k) >= 1, line.at([self.product, None], after) >= 1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--day", type=Path, help="a folder with cars.csv and rules.json")
    parser.add_argument("--time-limit", type=float, default=20)
    args = parser.parse_args()
    rows = read_rows(PLANTS / "bounds.csv")
    middle = sorted(rows, key=lambda row: int(row["buckets"]))[len(rows) // 2]
    plant = prvp.read(PLANTS / middle["plant"], middle["horizon"])
    batches = prvp.solve(plant).batching.batches  # This also keeps the imports out of the times.
    rarest = plant.names[batches.index(min(batches))]
    transitions = [prvp.NoTransition(rarest, other) for other in plant.names if other != rarest]
    seconds = []
    for rules in ([CleanAfter(rarest)], transitions):
        results = [prvp.solve(plant, rules=rules, time_limit=args.time_limit) for _ in range(3)]
        seconds.append(median(result.seconds for result in results))
        print(f"{rarest}, {len(rules)} rules: {results[0].status}, {seconds[-1]:.2f} s")
    print(f"logic takes {seconds[0] / seconds[1]:.2f} times as long")
    if args.day:
        with warnings.catch_warnings(action="ignore"):  # The notices are about the columns of options.
            day = prvp.solve(args.day / "cars.csv", rules=args.day / "rules.json", time_limit=args.time_limit)
        print(f"the day: {day.status} {day.lower_bound}..{day.objective}, {day.seconds:.1f} s")


if __name__ == "__main__":
    main()
