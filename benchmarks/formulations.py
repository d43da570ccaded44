"""The default and `bands --independent` against `textbook --independent`, on 20 weighted products."""

import argparse
import resource
from statistics import mean

from instances import weighted_mix
from processes import in_own_process

import prvp

METHODS = {
    "default": {},
    "bands": {"independent": True},
    "textbook": {"independent": True, "formulation": "textbook"},
}


def measure(buckets, seed, options):
    prvp.solve(example="classic", solver=options["solver"])  # imports are not timed
    result = prvp.solve(weighted_mix(20, buckets, seed), **options)
    finished = result.status == "optimal" and result.stop_reason == "completed"
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return finished, result.seconds if finished else options["time_limit"], result.build_seconds, megabytes


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--buckets", type=int, nargs="+", default=[500, 700])
    parser.add_argument("--large", type=int, default=2000, help="buckets of the run for memory")
    parser.add_argument("--time-limit", type=float, default=20)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--seeds", type=int, default=3, help="instances of each size")
    args = parser.parse_args()
    runs = [(buckets, method) for buckets in args.buckets for method in reversed(args.methods)]
    runs.append((args.large, "default"))
    print("solver  buckets  method    proven   mean s  building  peak MB  textbook / this")
    for solver in ("cpsat", "highs"):
        textbook = {}
        for buckets, method in runs:
            options = METHODS[method] | {"solver": solver, "time_limit": args.time_limit}
            found = [in_own_process(measure, buckets, seed, options) for seed in range(args.seeds)]
            finished, times, builds, peaks = zip(*found, strict=True)
            proven, seconds, building, peak = sum(finished), mean(times), mean(builds), max(peaks)
            if method == "textbook":
                textbook[buckets] = seconds
            ratio = f"{textbook[buckets] / seconds:.1f}" if buckets in textbook else ""
            row = f"{solver:6}  {buckets:7}  {method:8}  {proven:6}  {seconds:7.2f}  {building:8.2f}"
            print(f"{row}  {peak:7.0f}  {ratio:>15}", flush=True)


if __name__ == "__main__":
    main()
