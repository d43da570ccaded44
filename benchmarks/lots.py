"""Paint shops' days in lots, on the default with one thread."""

import argparse
import random
import warnings

import pandas as pd

import prvp

DAYS = [
    # cars, colours, models of each colour, shortest lot, longest lot
    (400, 8, 1, 10, 15),
    (800, 10, 1, 20, None),
    (1200, 12, 1, 10, 10),
    (1200, 20, 1, 15, 25),
    (1200, 12, 1, 30, 30),
    (1200, 10, 1, 50, 60),
    (1200, 12, 4, 20, 30),
]


def day_and_rules(cars, colours, models, shortest, longest, seed):
    """Lots of allowed lengths are dealt to colours of falling popularity, so that the day has a plan."""
    rng = random.Random(seed)
    lots, colour = [], None
    while sum(length for _, length in lots) <= cars - (longest or 2 * shortest):
        others = [other for other in range(colours) if other != colour]
        (colour,) = rng.choices(others, [1 / (other + 1) for other in others])
        lots.append((colour, rng.randint(shortest, longest or 2 * shortest)))
    rows = [
        (f"C{colour}-M{rng.randrange(models)}", f"C{colour}")
        for colour, length in lots
        for _ in range(length)
    ]
    table = pd.DataFrame(rows, columns=["product", "colour"]).value_counts().rename("demand").reset_index()
    groups = [{"colour": colour} for colour in table["colour"].unique()]
    rules = [prvp.MinRun(group, shortest) for group in groups]
    return table, rules + [prvp.MaxRun(group, longest) for group in groups if longest]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    warnings.simplefilter("ignore", prvp.PrvpWarning)  # The notice is about the column of colours.
    for day in DAYS:
        table, rules = day_and_rules(*day, args.seed)
        result = prvp.solve(table, rules=rules, threads=1, time_limit=args.time_limit)
        lots = f"lots of {day[3]} to {day[4] or 'any'}"
        line = f"{result.buckets} cars of {len(table)} types, {lots}: {result.status}"
        if result.has_plan:
            line += f", bottleneck {float(result.bottleneck):.2f}, bound {float(result.lower_bound):.2f}"
        print(f"{line}, {result.seconds:.1f} s", flush=True)


if __name__ == "__main__":
    main()
