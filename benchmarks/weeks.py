"""Three weeks and a generated month with from-to setups and dated orders, by the clock and packed.

Every plan is measured by the clock. If PyVRP is installed, it plans the weeks without orders too.
"""

import argparse
import datetime
import random
import warnings
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from importlib.util import find_spec

import pandas as pd
from instances import CASES
from measuring import in_own_process, peak_megabytes
from routing_peer import sequence_by_pyvrp

import prvp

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


def read_plant(tables, weeks, *, is_light=False):
    """A light plant has a third of each cycle time, rounded down to seconds."""
    warnings.simplefilter("ignore", prvp.PrvpWarning)
    products = tables["instance"]
    if is_light:
        products = pd.read_csv(products)
        products["cycle time (s)"] //= 3
    end = MONDAY + datetime.timedelta(weeks=weeks, days=-2)
    calendar = {"start": f"{MONDAY}T06:00", "end": f"{end}T00:00", "shifts": SHIFTS}
    plant = prvp.read(products, orders=tables.get("orders"), **calendar)
    return replace(plant, setups=prvp.read_setups(tables["setups"], plant))


def gap_by_the_clock(result):
    """The largest gap to level output where any batch begins to run or ends."""
    timeline, made, gap = result.timeline, Counter(), 0
    for name, units, end, run in zip(
        result.sequence, result.quantities, timeline.ends, timeline.run_times, strict=True
    ):
        for tick, output in ((end - run, made[name]), (end, made[name] + units)):
            level = result.instance.level_outputs[name].by(Fraction(int(tick), timeline.ticks_per_time_unit))
            gap = max(gap, abs(output - level))
        made[name] += units
    return float(gap)


def run(plant, options):
    """Returns the gap by the clock, and a line on the plan."""
    result = prvp.solve(plant, **options)
    megabytes = peak_megabytes()
    if not result.has_plan:
        return None, f"{result.status}, {megabytes:.0f} MB"
    late = sum(1 for delivery in result.deliveries if delivery.late)
    gap = gap_by_the_clock(result)
    figures = [
        f"{gap:.1f} by the clock",
        f"bottleneck {float(result.bottleneck):.1f}, bound {float(result.lower_bound):.1f}",
        f"{len(result.runs_frame())} runs of {result.buckets} batches",
        f"{late} of {len(plant.orders)} orders late",
        f"{result.seconds:.1f} s, {megabytes:.0f} MB",
    ]
    return gap, ", ".join(figures)


def run_peer(plant, options, highest):
    sequence = sequence_by_pyvrp(plant, options["time_limit"], highest)
    if sequence is None:
        return None, "no tour"
    gap = float(prvp.score(plant, sequence, timing="clock").bottleneck)
    return gap, f"{gap:.1f} by the clock, with its best starts"


def compare(title, plant, options, *, with_peer=False):
    """Packed timing and the peer are set beside the plan by the clock."""
    clock_gap, line = in_own_process(run, plant, options | {"timing": "clock"})
    print(f"{title}, clock: {line}", flush=True)
    others = {"packed": in_own_process(run, plant, options | {"timing": "packed"})}
    if with_peer and clock_gap and find_spec("pyvrp"):
        others["PyVRP"] = in_own_process(run_peer, plant, options, 2 * clock_gap)
    for name, (gap, line) in others.items():
        excess = f"; {gap / clock_gap - 1:+.0%}" if gap and clock_gap else ""
        print(f"{title}, {name}: {line}{excess}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", default=["8", "12", "16", "month"])
    parser.add_argument("--time-limit", type=float, default=30)
    parser.add_argument("--threads", type=int)
    args = parser.parse_args()
    options = {"time_limit": args.time_limit, "threads": args.threads, "max_setup_share": 1}
    for name in args.only:
        if name == "month":
            month = read_plant(generated_tables(products=50, orders=1000, weeks=4, seed=0), 4)
            compare("month of 50 products", month, options)
            continue
        folder = CASES / "weeks" / name
        tables = {"instance": folder / "products.csv", "setups": folder / "setups.csv"}
        compare(f"{name} products, full", read_plant(tables, 1), options, with_peer=True)
        tables["orders"] = folder / "orders.csv"
        compare(f"{name} products, with orders", read_plant(tables, 1), options)
        light = read_plant(tables, 1, is_light=True)
        compare(f"{name} products, light with orders", light, options | {"max_setup_share": "15%"})


if __name__ == "__main__":
    main()
