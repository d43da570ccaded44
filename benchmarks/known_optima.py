"""Parts and changeovers against the known optima in tests/cases."""

import argparse
import json
import time
from fractions import Fraction
from pathlib import Path

from instances import with_parts

import prvp

CASES = Path(__file__).parents[1] / "tests" / "cases"


def verdict(result, known):
    if known is None:
        return f"{result.status} {result.lower_bound}..{result.objective}"
    wrong = result.lower_bound > Fraction(known) or (result.has_plan and result.objective < Fraction(known))
    return f"{result.status} {result.lower_bound}..{result.objective}" + f", CONTRADICTS {known}" * wrong


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solver", default="cpsat")
    parser.add_argument("--formulation", default="auto")
    parser.add_argument("--independent", action="store_true")
    parser.add_argument("--time-limit", type=float, default=20)
    parser.add_argument("--most-units", type=int, default=1000, help="leave out the larger cases")
    parser.add_argument("--only", choices=["parts", "changeovers"])
    options = vars(parser.parse_args())
    most, only = options.pop("most_units"), options.pop("only")

    def cases(name):
        listed = json.loads((CASES / f"{name}.json").read_text()) if only in (None, name) else []
        return [case for case in listed if sum(case["demand"]) <= most]

    for case in cases("parts"):
        plant = with_parts(case["demand"], case["parts"])
        result = prvp.solve(plant, **options)
        size = f"{len(plant.names)} products, {len(plant.parts)} parts, {result.buckets} units"
        print(f"{size}: {verdict(result, case['max'])}, {result.seconds:.2f} s", flush=True)
    for case in cases("changeovers"):
        plant, started = prvp.Instance.from_demands(case["demand"]), time.perf_counter()
        front = prvp.tradeoff(plant, **options)
        points = [[plan.cost, str(plan.objective)] for plan in front]
        wrong = front.status == "optimal" and points != case.get("front", points)
        found = f"{len(front)} points, {front.status}" + ", CONTRADICTS" * wrong
        seconds = time.perf_counter() - started
        print(
            f"{case['demand']}: {found}, {seconds:.2f} s",
            flush=True,
        )
        for limit, known in case.get("some", ()):
            result = prvp.solve(plant, rules=[prvp.MaxChangeovers(limit)], **options)
            print(f"  at most {limit}: {verdict(result, known)}, {result.seconds:.2f} s", flush=True)


if __name__ == "__main__":
    main()
