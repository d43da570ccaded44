"""The exact solver under placement rules, on a plant and on the same plant ten times as long."""

import argparse
import csv
import resource
from dataclasses import replace
from pathlib import Path

from plants import PLACEMENT
from processes import in_own_process

import prvp


def stretched(rule, factor):
    """The same rule on a plan that is `factor` times as long."""
    if isinstance(rule, prvp.Due):
        return replace(rule, units=rule.units * factor, bucket=rule.bucket * factor)
    if isinstance(rule, prvp.Forbidden):
        return replace(rule, first=(rule.first - 1) * factor + 1, last=rule.last * factor)
    if isinstance(rule, prvp.Prefix):
        return replace(rule, sequence=[name for name in rule.sequence for _ in range(factor)])
    return rule


def measure(folder, row, factor):
    prvp.solve(example="classic", solver="exact", rules=[prvp.Fixed("E", 1)])  # imports are not timed
    plant = prvp.read(folder / row["plant"], row["horizon"])
    products = [
        prvp.Product(p.name, p.demand * factor, p.setup_time, p.processing_time) for p in plant.products
    ]
    rules = [stretched(rule, factor) for rule in prvp.read_rules(folder / row["rules"])]
    result = prvp.solve(prvp.Instance(products, plant.horizon * factor), solver="exact", rules=rules)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return result.status.value, result.buckets, result.seconds, megabytes


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="as for plants.py; its largest plant is taken")
    parser.add_argument("--factor", type=int, default=10)
    args = parser.parse_args()
    rows = list(csv.DictReader((args.folder / "bounds.csv").read_text().splitlines()))
    largest = max(rows, key=lambda row: int(row["buckets"]))["plant"]
    for row in rows:
        types = {rule.type for rule in prvp.read_rules(args.folder / row["rules"])}
        if row["plant"] == largest and types <= PLACEMENT:
            runs = [in_own_process(measure, args.folder, row, factor) for factor in (1, args.factor)]
            shown = ("{}, {} buckets, {:.2f} s, {:.0f} MB".format(*run) for run in runs)
            print(row["rules"], *shown, f"{runs[1][2] / runs[0][2]:.1f} times as long", sep="  | ")


if __name__ == "__main__":
    main()
