"""The least total deviation of parts on the default solver, with its memory, beside Toyota's goal chasing."""

import argparse
import json
import random
from fnmatch import fnmatch
from fractions import Fraction
from pathlib import Path

import record
from instances import split, with_parts
from measuring import in_own_process, peak_megabytes
from parts import goal_chasing, steps_of

import prvp

KNOWN = json.loads((Path(__file__).parents[1] / "tests" / "cases" / "part-totals.json").read_text())


def generated(products, parts, units, level, seed):
    """As in the known cases, half of the quantities are 0 and the others 1 to 5."""
    rng = random.Random(seed)
    demands = split(rng, units, products)
    rows = [[max(0, rng.randint(-4, 5)) for _ in demands] for _ in range(parts)]
    return {"demand": demands, "parts": rows, "level": level}


def ten_times_as_long(case):
    """One unit changes its product, so that the sequence is not ten equal cycles."""
    demands = [10 * demand for demand in case["demand"]]
    demands[0] += 1
    demands[1] -= 1
    return {"demand": demands, "parts": case["parts"], "level": case["level"]}


def cases():
    """Each with its group and its power."""
    for case in KNOWN:
        yield "known", case, 2
    for case in KNOWN:
        if len(case["demand"]) == 10:
            yield "longer", ten_times_as_long(case), 2
    for seed, (products, parts) in enumerate([(12, 12), (15, 15), (15, 20), (20, 25), (25, 30)]):
        for level in ("parts", "both"):
            yield "generated", generated(products, parts, 300, level, seed), 2
    for case in (KNOWN[9], KNOWN[12]):
        yield "power-1", case, 1
    for parts in (6, 3):
        yield "few-parts", generated(10, parts, 200, "parts", 0), 2


def total_of_goal_chasing(case, power):
    demands = case["demand"]
    steps = steps_of(demands, case["parts"])
    if case["level"] == "parts":
        steps = [step[len(demands) :] for step in steps]
    total = sum(abs(gap) ** power for gaps in goal_chasing(demands, steps) for gap in gaps)
    return Fraction(total, sum(demands) ** power)


def solve(case, power, limits):
    """A small solve first loads the libraries, so that their time and memory do not hide the growth."""
    options = {"objective": "sum", "power": power, "level": case["level"]}
    small = generated(6, 6, 30, case["level"], 0)
    prvp.solve(with_parts(small["demand"], small["parts"]), **options, threads=limits["threads"])
    loaded = peak_megabytes()
    result = prvp.solve(with_parts(case["demand"], case["parts"]), **options, **limits)
    return record.outcome(result) | {"megabytes": peak_megabytes(), "added": peak_megabytes() - loaded}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=20)
    record.add_arguments(parser)
    args = parser.parse_args()
    outcomes = record.Record(args)
    for number, (group, case, power) in enumerate(cases(), 1):
        sizes = "x".join(map(str, (len(case["demand"]), len(case["parts"]), sum(case["demand"]))))
        name = f"{number:02}-{sizes}-{case['level']}"
        if not any(fnmatch(group, glob) or fnmatch(name, glob) for glob in args.only):
            continue
        found = in_own_process(solve, case, power, record.options(args))
        known = None
        if group == "known" and case["sum_of_squares"]:
            known = {"lower": case["sum_of_squares"], "upper": case["sum_of_squares"]}
        outcomes.add(group, name, found, known)
        lower, upper = Fraction(found["lower"]), Fraction(found["upper"])
        print(
            f"    total {float(upper):.1f}, {float(1 - lower / upper):.1%} from its bound; "
            f"goal chasing {float(total_of_goal_chasing(case, power)):.1f}; "
            f"{found['megabytes']:.0f} MB, of which this solve added {found['added']:.0f}",
            flush=True,
        )
    outcomes.print_totals()


if __name__ == "__main__":
    main()
