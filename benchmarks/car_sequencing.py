"""The public car-sequencing instances, on the default and on a model alone."""

import argparse
import multiprocessing
import random
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import record
from instances import read_rows

import prvp

SETS = {
    "lee": "csplib/*-*.txt",
    "hundred": "csplib/[0-9]*_*.txt",
    "gagne": "csplib/pb_200_*.txt",
    "renault": "renault/*",
    "renault-soft": "renault/*",
}
METHODS = {"default": {}, "textbook": {"formulation": "textbook", "independent": True}}


def shuffle(instance, seed):
    rng = random.Random(seed)
    products = rng.sample(instance.products, len(instance.products))
    return prvp.Instance(products, rules=rng.sample(instance.rules, len(instance.rules)))


def measure(task):
    group, path, method, seed, options = task
    instance = prvp.read(path)
    if seed is not None:
        instance = shuffle(instance, seed)
    if group == "renault-soft":
        instance = instance.softened()
    return record.outcome(prvp.solve(instance, **METHODS[method], **options))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds csplib/ and renault/")
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=["default"])
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--shuffle", type=int, metavar="SEED", help="classes and options in a random order")
    parser.add_argument("--bounds", type=Path, help="a CSV of instance, lower, upper to compare with")
    record.add_arguments(parser)
    args = parser.parse_args()
    known = {row["instance"]: row for row in read_rows(args.bounds)} if args.bounds else {}
    outcomes = record.Record(args)
    tasks = [
        (group, path, method, args.shuffle, record.options(args))
        for group in args.sets
        for method in args.methods
        for path in sorted(args.folder.glob(SETS[group]))
        if any(map(path.match, args.only))
    ]
    with ProcessPoolExecutor(args.jobs, multiprocessing.get_context("spawn")) as pool:
        for (group, path, method, *_), found in zip(tasks, pool.map(measure, tasks), strict=True):
            row = known.get(path.relative_to(args.folder).as_posix()) if group != "renault-soft" else None
            outcomes.add(f"{group} {method}", path.name, found, row)
    outcomes.print_totals()


if __name__ == "__main__":
    main()
