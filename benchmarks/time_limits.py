"""How far past its limit a solve ends, on problems that make each step long. A second, or 10%, is allowed."""

import argparse
import fnmatch
import itertools
import random
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from instances import weighted_mix
from measuring import timed

import prvp


def transitions(line, count):
    rng = random.Random(0)
    return [prvp.NoTransition(*rng.sample(line.names, 2)) for _ in range(count)]


def cases():
    """Yield each case's name, time limit, instance and options."""
    line, wide = weighted_mix(40, 2000, 0), weighted_mix(100, 9000, 0)
    plant = prvp.random_plant(30, mean_demand=1000, tightness=0.3)
    for solver in ("cpsat", "highs"):
        for alone in (False, True):
            options = {"solver": solver, "independent": alone}
            name = f"{solver} alone" if alone else solver
            yield f"transitions, {name}", 2, line, options | {"rules": transitions(line, 100)}
            yield f"a large model, {name}", 3, wide, options
            yield f"a total, {name}", 2, line, options | {"objective": "sum"}
            yield f"pick deviation, {name}", 2, plant, options | {"pick": "deviation"}
        for formulation in ("counters", "textbook"):
            options = {"solver": solver, "independent": True, "formulation": formulation}
            yield f"ratios, {solver} {formulation}", 5, line, options | {"rules": prvp.random_ratios(line)}
    yield "ratios, search", 1, wide, {"solver": "search", "rules": prvp.random_ratios(wide, 10)}
    yield "many rules", 1, line, {"rules": [prvp.Due("P1", 1, 2000)] * 50_000}
    yield (
        "stops, exact",
        1,
        weighted_mix(20, 300_000, 0),
        {"solver": "exact", "rules": [prvp.Forbidden("P1", 9, 9000)]},
    )
    for solver, objective in (("exact", "sum"), ("assignment", "max")):
        yield (
            f"{objective}, {solver}",
            1,
            weighted_mix(20, 4999, 0),
            {"solver": solver, "objective": objective},
        )
    products = [prvp.Product(f"P{i}", 1000 + 7 * i, 5 + i % 9, 1 + i % 5) for i in range(50_000)]
    yield "a plant that does not fit", 1, prvp.Instance(products, 10**5), {"solver": "exact"}
    yield from large_tables()


def large_tables():
    """The tables are files, so that reading them is timed too."""
    rng = random.Random(0)
    with tempfile.TemporaryDirectory() as folder:
        line = prvp.Instance.from_demands([rng.randint(1, 5) for _ in range(300)])
        rows = [
            [name, f"c{part}", rng.randint(1, 4)]
            for part in range(2000)
            for name in rng.sample(line.names, 15)
        ]
        parts = write_table(Path(folder, "parts.csv"), [["product", "part", "quantity"], *rows])
        yield "tables, 2,000 parts", 1, line, {"parts": parts}

        line = prvp.Instance.from_demands([rng.randint(1, 3) for _ in range(400)])
        costs = {pair: rng.randint(1, 90) for pair in itertools.permutations(line.names, 2)}
        matrix = [[before, *(costs.get((before, after), 0) for after in line.names)] for before in line.names]
        layouts = {
            "matrix": [["from", *line.names], *matrix],
            "list": [["from", "to", "cost"], *([*pair, cost] for pair, cost in costs.items())],
        }
        paths = {name: write_table(Path(folder, f"{name}.csv"), rows) for name, rows in layouts.items()}
        del costs, matrix, layouts  # The garbage collector would spend the solve's time on them.
        for name, path in paths.items():
            yield (
                f"tables, 400 kinds in a {name}",
                1,
                line,
                {"changeovers": path, "objective": "max-then-cost"},
            )


def write_table(path, rows):
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    return path


def report(name, limit, instance, options):
    result, seconds = timed(prvp.solve, instance, time_limit=limit, **options)
    over = seconds - limit
    flag = "  OVERRUN" if over > max(1, limit / 10) else ""
    print(f"{name:34} {limit} s {over:+6.2f}  {result.status}{flag}", flush=True)
    while threading.active_count() > 2:  # Work that was left behind would slow the next case.
        time.sleep(0.1)


def picks():
    plant = prvp.random_plant(10, mean_demand=300, tightness=0.4)
    for solver in ("cpsat", "highs"):
        seconds = {
            pick: prvp.solve(plant, solver=solver, pick=pick).seconds
            for pick in ("buckets", "idle", "idle-share", "deviation")
        }
        default = seconds["buckets"]
        print(solver, *(f"--pick {pick}: {taken / default:.1f}x" for pick, taken in seconds.items()))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="*", metavar="GLOB")
    args = parser.parse_args()
    prvp.compile_kernels()  # Loading them counts against no limit.
    for solver in ("cpsat", "highs", "exact"):
        prvp.solve(example="classic", solver=solver, objective="sum")  # Imports are not timed.
    with ThreadPoolExecutor(1) as pool:
        pool.submit(int).result()
        for case in cases():
            if fnmatch.fnmatch(case[0], args.only):
                report(*case)
        if args.only == "*":
            slow = {"solver": "highs", "formulation": "textbook", "independent": True}
            other = pool.submit(prvp.solve, weighted_mix(20, 300, 0), time_limit=5, **slow)
            time.sleep(1)
            report("beside another HiGHS solve", 1, weighted_mix(20, 300, 1), slow)
            other.result()
            picks()


if __name__ == "__main__":
    main()
