"""The default and `bands --independent` against `textbook --independent`, on 20 weighted products."""

import argparse
from statistics import mean

from instances import weighted_mix
from measuring import in_own_process, peak_megabytes

import prvp

METHODS = {
    "default": {},
    "bands": {"independent": True},
    "textbook": {"independent": True, "formulation": "textbook"},
}


def measure(buckets, seed, options):
    prvp.solve(example="classic", solver=options["solver"])  # Imports are not timed.
    result = prvp.solve(weighted_mix(20, buckets, seed), **options)
    finished = result.status == "optimal" and result.stop_reason == "completed"
    seconds = result.seconds if finished else options["time_limit"]
    return finished, seconds, result.build_seconds, peak_megabytes()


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
            seconds = mean(times)
            if method == "textbook":
                textbook[buckets] = seconds
            ratio = f"{textbook[buckets] / seconds:.1f}" if buckets in textbook else ""
            row = (
                f"{solver:6}  {buckets:7}  {method:8}  {sum(finished):6}  {seconds:7.2f}  {mean(builds):8.2f}"
            )
            print(f"{row}  {max(peaks):7.0f}  {ratio:>15}", flush=True)


if __name__ == "__main__":
    main()
