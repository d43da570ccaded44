"""Colour changes against levelling for a car plant's day under its own rules."""

import argparse
import warnings
from pathlib import Path

import prvp


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "day", type=Path, help="a folder with cars.csv, which has a column colour, and rules.json"
    )
    parser.add_argument("--time-limit", type=float, default=300)
    args = parser.parse_args()
    with warnings.catch_warnings(action="ignore"):  # The notices are about the columns of options.
        cars = prvp.read(args.day / "cars.csv")
    front = prvp.tradeoff(cars, rules=args.day / "rules.json", by="colour", time_limit=args.time_limit)
    print(front, f"{len(front)} plans in {front[0].seconds:.0f} s", sep="\n")


if __name__ == "__main__":
    main()
