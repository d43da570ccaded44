"""The exact solver under placement rules, on a plant and on the same plant ten times as long."""

import argparse
from dataclasses import replace

from instances import PLANTS, read_rows
from measuring import in_own_process, peak_megabytes
from plants import PLACEMENT

import prvp


def stretch(rule, factor):
    """The same rule on a plan that is `factor` times as long."""
    if isinstance(rule, prvp.Due):
        return replace(rule, units=rule.units * factor, bucket=rule.bucket * factor)
    if isinstance(rule, prvp.Forbidden):
        return replace(rule, first=(rule.first - 1) * factor + 1, last=rule.last * factor)
    if isinstance(rule, prvp.Prefix):
        return replace(rule, sequence=[name for name in rule.sequence for _ in range(factor)])
    return rule


def measure(row, factor):
    prvp.solve(example="classic", solver="exact", rules=[prvp.Fixed("E", 1)])  # Imports are not timed.
    plant = prvp.read(PLANTS / row["plant"], row["horizon"])
    products = [
        prvp.Product(p.name, p.demand * factor, p.setup_time, p.processing_time) for p in plant.products
    ]
    rules = [stretch(rule, factor) for rule in prvp.read_rules(PLANTS / row["rules"])]
    result = prvp.solve(prvp.Instance(products, plant.horizon * factor), solver="exact", rules=rules)
    text = f"{result.status}, {result.buckets} buckets, {result.seconds:.2f} s, {peak_megabytes():.0f} MB"
    return result.seconds, text


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--factor", type=int, default=10)
    args = parser.parse_args()
    rows = read_rows(PLANTS / "bounds.csv")
    largest = max(rows, key=lambda row: int(row["buckets"]))["plant"]
    for row in rows:
        types = {rule.type for rule in prvp.read_rules(PLANTS / row["rules"])}
        if row["plant"] == largest and types <= PLACEMENT:
            short, short_text = in_own_process(measure, row, 1)
            long, long_text = in_own_process(measure, row, args.factor)
            print(row["rules"], short_text, long_text, f"{long / short:.1f} times as long", sep="  | ")


if __name__ == "__main__":
    main()
