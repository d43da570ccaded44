"""The default against `textbook --independent` on the public car-sequencing instances."""

import argparse
import csv
import multiprocessing
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from pathlib import Path

import prvp

SETS = {
    "lee": "csplib/*-*.txt",
    "hundred": "csplib/[0-9]*_*.txt",
    "renault": "renault/*",
    "renault-soft": "renault/*",
}
METHODS = {"default": {}, "textbook": {"formulation": "textbook", "independent": True}}


def measure(task):
    group, path, method, options = task
    instance = prvp.read(path)
    result = prvp.solve(
        instance.softened() if group == "renault-soft" else instance, **METHODS[method], **options
    )
    return result.status.value, result.lower_bound, result.objective, result.violation_count, result.seconds


def contradicts(known, status, lower, objective):
    upper = Fraction(known["upper"]) if known["upper"] else None
    too_good = objective is not None and objective < Fraction(known["lower"])
    return too_good or (upper is not None and (status == "infeasible" or (lower or 0) > upper))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds csplib/ and renault/")
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--only", nargs="+", default=["*"], metavar="GLOB")
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--threads", type=int)
    parser.add_argument("--bounds", type=Path, help="a CSV of instance, lower, upper to compare with")
    args = parser.parse_args()
    known = (
        {row["instance"]: row for row in csv.DictReader(args.bounds.read_text().splitlines())}
        if args.bounds
        else {}
    )
    tasks = [
        (group, path, method, {"time_limit": args.time_limit, "threads": args.threads})
        for group in args.sets
        for method in args.methods
        for path in sorted(args.folder.glob(SETS[group]))
        if any(map(path.match, args.only))
    ]
    totals = defaultdict(lambda: [0, 0, 0, 0.0])
    with ProcessPoolExecutor(args.jobs, multiprocessing.get_context("spawn")) as pool:
        for (group, path, method, _), outcome in zip(tasks, pool.map(measure, tasks), strict=True):
            status, lower, objective, violations, seconds = outcome
            row = known.get(path.relative_to(args.folder).as_posix()) if group != "renault-soft" else None
            flag = "CONTRADICTS " * bool(row and contradicts(row, status, lower, objective))
            against = f"{flag}known {row['lower']}..{row['upper']}" if row else ""
            line = f"{group} {path.name} {method}: {status} {lower}..{objective}, {violations} violations"
            print(f"{line}, {seconds:.1f} s  {against}", flush=True)
            closed = status in ("optimal", "infeasible")
            added = (1, closed, objective is not None, seconds if closed else args.time_limit)
            totals[group, method] = [old + new for old, new in zip(totals[group, method], added, strict=True)]
    for (group, method), (files, closed, plans, seconds) in totals.items():
        slow = totals.get((group, "textbook"))
        ratio = f", {slow[3] / seconds:.1f} times as fast as textbook" if slow and method == "default" else ""
        print(f"{group} {method}: {closed} of {files} closed, {plans} plans, {seconds:.1f} s{ratio}")


if __name__ == "__main__":
    main()
