"""Packed plans with from-to setups and dated orders, on the default: three weeks, and a generated month."""

import argparse
import datetime
import random
import warnings
from pathlib import Path

import pandas as pd
from instances import read_rows
from measuring import in_own_process, peak_megabytes

import prvp

WEEKS = Path(__file__).parents[1] / "tests/cases/weeks"
MONDAY = datetime.date(2027, 3, 1)
SHIFTS = "Mo-Fr 06:00-10:00,10:30-18:00,18:30-22:00"
MINUTES_A_DAY = 900
FAMILIES = 6
LOAD = 0.72
"""The share of the horizon that the runs take, about as in the three weeks."""


def generated_tables(products, orders, weeks, seed):
    """The orders' dates can all be met: each is up to three days after a weekly cycle would finish it."""
    rng = random.Random(seed)
    names = [f"P{number:02}" for number in range(1, products + 1)]
    family = {name: rng.randrange(FAMILIES) for name in names}
    seconds = {name: rng.choice([12, 15, 18, 20, 24, 30]) for name in names}
    between = [[rng.choice([25, 45, 60, 75]) for _ in range(FAMILIES)] for _ in range(FAMILIES)]
    setups = {
        (before, after): rng.choice([5, 10, 15])
        if family[before] == family[after]
        else between[family[before]][family[after]]
        for before in names
        for after in names
        if before != after
    }
    shares = {name: rng.uniform(1, 8) for name in names}
    days = 5 * weeks
    scale = LOAD * days * MINUTES_A_DAY * 60 / sum(shares[name] * seconds[name] for name in names)
    weekly = {name: round(scale * shares[name] / weeks) for name in names}

    cycle = sorted(names, key=family.get)
    minutes_until, now = {}, 0
    for before, name in zip([cycle[-1], *cycle], cycle, strict=False):
        now += setups[before, name] + weekly[name] * seconds[name] / 60
        minutes_until[name] = now
    lines = []
    for name in names:
        demand = weekly[name] * weeks
        last_units = [*sorted(rng.sample(range(1, demand), orders // products - 1)), demand]
        for made, last_unit in zip([0, *last_units], last_units, strict=False):
            finish = (last_unit - 1) // weekly[name] * now + minutes_until[name]
            week, weekday = divmod(min(days - 1, int(finish // MINUTES_A_DAY) + rng.randint(0, 3)), 5)
            due = MONDAY + datetime.timedelta(weeks=week, days=weekday)
            lines.append((f"SO-{len(lines) + 1}", name, last_unit - made, due.isoformat()))
    return {
        "instance": pd.DataFrame(
            [(name, weekly[name] * weeks, seconds[name]) for name in names],
            columns=["product", "demand", "cycle time (s)"],
        ),
        "setups": pd.DataFrame(
            [(*pair, time) for pair, time in setups.items()], columns=["from", "to", "setup (min)"]
        ),
        "orders": pd.DataFrame(lines, columns=["order", "product", "quantity", "due"]),
    }


def run(tables, weeks, options):
    """Returns the bottleneck, and a line on the plan."""
    warnings.simplefilter("ignore", prvp.PrvpWarning)
    end = MONDAY + datetime.timedelta(weeks=weeks, days=-2)
    result = prvp.solve(
        **tables, **options, timing="packed", start=f"{MONDAY}T06:00", end=f"{end}T00:00", shifts=SHIFTS
    )
    megabytes = peak_megabytes()
    if not result.has_plan:
        return None, f"{result.status}, {megabytes:.0f} MB"
    orders = "no orders"
    if "orders" in tables:
        frame = result.orders_frame()
        orders = f"{(frame['finish'] > frame['due']).sum()} of {len(frame)} orders late"
    return float(result.bottleneck), (
        f"bottleneck {float(result.bottleneck):.1f}, bound {float(result.lower_bound):.1f}, "
        f"{result.buckets} batches, {orders}, {result.seconds:.1f} s, {megabytes:.0f} MB"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", default=["8", "12", "16", "month"])
    parser.add_argument("--time-limit", type=float, default=30)
    parser.add_argument("--threads", type=int)
    args = parser.parse_args()
    options = {"time_limit": args.time_limit, "threads": args.threads}
    in_own_process(prvp.compile_kernels)  # The compiler would add to the peak memory.
    for row in read_rows(WEEKS / "reached.csv"):
        if row["plant"] in args.only:
            folder = WEEKS / row["plant"]
            tables = {"instance": folder / "products.csv", "setups": folder / "setups.csv"}
            if row["orders"] == "yes":
                tables["orders"] = folder / "orders.csv"
            bottleneck, line = in_own_process(run, tables, 1, options)
            if bottleneck is not None:
                line += f"; {bottleneck / float(row['bottleneck']) - 1:+.1%} on {row['bottleneck']}"
            print(f"week of {row['plant']} products: {line}", flush=True)
    if "month" in args.only:
        _, line = in_own_process(run, generated_tables(products=50, orders=1000, weeks=4, seed=0), 4, options)
        print(f"month of 50 products: {line}")


if __name__ == "__main__":
    main()
