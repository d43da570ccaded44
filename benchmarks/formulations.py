"""The default and `bands --independent` against `textbook --independent`, on 20 weighted products."""

import argparse
import math
import multiprocessing
import random
import resource
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction

import prvp

METHODS = {
    "default": {},
    "bands": {"independent": True},
    "textbook": {"independent": True, "formulation": "textbook"},
}


def instance(buckets, seed):
    """Random batch counts with no shorter cycle, weighted by mean batch sizes of 1 to 50 units."""
    rng, counts = random.Random(seed), [0]
    while math.gcd(*counts) != 1:
        cuts = [0, *sorted(rng.sample(range(1, buckets), 19)), buckets]
        counts = [cuts[i + 1] - cuts[i] for i in range(20)]
    return prvp.Instance.from_demands(counts, [Fraction(rng.randint(q, 50 * q), q) for q in counts])


def measure(buckets, seed, options):
    prvp.solve(example="classic", solver=options["solver"])  # imports are not timed
    result = prvp.solve(instance(buckets, seed), **options)
    finished = result.status == "optimal" and result.stop_reason == "completed"
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return finished, result.seconds if finished else options["time_limit"], result.build_seconds, megabytes


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--buckets", type=int, nargs="+", default=[500, 700])
    parser.add_argument("--large", type=int, default=2000, help="buckets of the run for memory")
    parser.add_argument("--time-limit", type=float, default=20)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    runs = [(q, method) for q in args.buckets for method in reversed(args.methods)] + [
        (args.large, "default")
    ]
    print("solver  buckets  method    proven  seconds  building  peak MB  textbook / this")
    # A process for each run, so that the peak memory is its own.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        for solver in ("cpsat", "highs"):
            textbook = {}
            for buckets, method in runs:
                options = METHODS[method] | {"solver": solver, "time_limit": args.time_limit}
                proven, seconds, building, peak = pool.submit(measure, buckets, args.seed, options).result()
                if method == "textbook":
                    textbook[buckets] = seconds
                ratio = f"{textbook[buckets] / seconds:.1f}" if buckets in textbook else ""
                row = f"{solver:6}  {buckets:7}  {method:8}  {proven!s:6}  {seconds:7.2f}  {building:8.2f}"
                print(f"{row}  {peak:7.0f}  {ratio:>15}", flush=True)


if __name__ == "__main__":
    main()
