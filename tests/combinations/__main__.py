"""Checks any number of cases on all cores. `make combinations COUNT=n FIRST=seed` runs it."""

import argparse
import multiprocessing
import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor

from combinations.checks import Findings, check_seed, describe_mismatches


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=300, help="how many cases")
    parser.add_argument("--first", type=int, default=0, help="the first case's seed")
    parser.add_argument("--processes", type=int, help="by default one for each core")
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.count)

    started = time.perf_counter()
    total, failed_seeds = Findings(), []
    with ProcessPoolExecutor(arguments.processes, multiprocessing.get_context("spawn")) as pool:
        for seed, findings in zip(seeds, pool.map(check_seed, seeds), strict=True):
            total.add(findings)
            if findings.mismatches:
                failed_seeds.append(seed)
                print(describe_mismatches(seed, findings), flush=True)

    for title, counts in (("Cases with each feature", total.features), ("Checked", total.tally)):
        print(title)
        for name, count in sorted(counts.items()):
            print(f"{count:8,}  {name}")
    core_seconds = os.times().children_user + os.times().children_system
    print(f"{time.perf_counter() - started:.0f} s, and {core_seconds / len(seeds):.2f} core-seconds a case")
    print(f"{len(failed_seeds)} of {len(seeds):,} cases have a mismatch", *failed_seeds)
    return 1 if failed_seeds else 0


if __name__ == "__main__":
    sys.exit(main())
