"""Parts and changeovers against the known optima in tests/cases."""

import argparse
import json
from pathlib import Path

from instances import with_parts
from measuring import timed
from record import contradicts, outcome

import prvp

CASES = Path(__file__).parents[1] / "tests" / "cases"


def verdict(result, known):
    text = f"{result.status} {result.lower_bound}..{result.objective}"
    if known and contradicts({"lower": known, "upper": known}, outcome(result)):
        text += f", CONTRADICTS {known}"
    return f"{text}, {result.seconds:.2f} s"


def read_cases(name, most_units):
    cases = json.loads((CASES / f"{name}.json").read_text())
    return [case for case in cases if sum(case["demand"]) <= most_units]


def solve_parts(case, options):
    plant = with_parts(case["demand"], case["parts"])
    result = prvp.solve(plant, **options)
    size = f"{len(plant.names)} products, {len(plant.parts)} parts, {result.buckets} units"
    print(f"{size}: {verdict(result, case['max'])}", flush=True)


def solve_changeovers(case, options):
    plant = prvp.Instance.from_demands(case["demand"])
    front, seconds = timed(prvp.tradeoff, plant, **options)
    points = [[plan.cost, str(plan.objective)] for plan in front]
    text = f"{len(front)} points, {front.status}"
    if front.status == "optimal" and "front" in case and points != case["front"]:
        text += ", CONTRADICTS"
    print(f"{case['demand']}: {text}, {seconds:.2f} s", flush=True)
    for limit, known in case.get("some", ()):
        result = prvp.solve(plant, rules=[prvp.MaxChangeovers(limit)], **options)
        print(f"  at most {limit}: {verdict(result, known)}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solver", default="cpsat")
    parser.add_argument("--formulation", default="auto")
    parser.add_argument("--independent", action="store_true")
    parser.add_argument("--time-limit", type=float, default=20)
    parser.add_argument("--most-units", type=int, default=1000, help="leave out the larger cases")
    parser.add_argument("--only", choices=["parts", "changeovers"])
    options = vars(parser.parse_args())
    most_units = options.pop("most_units")
    only = options.pop("only")
    for name, solve in (("parts", solve_parts), ("changeovers", solve_changeovers)):
        if only in (None, name):
            for case in read_cases(name, most_units):
                solve(case, options)


if __name__ == "__main__":
    main()
