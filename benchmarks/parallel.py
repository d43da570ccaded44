"""An experiment on 2 jobs against 1. Runs are single-threaded, with no time limit: their work is fixed."""

import argparse
import time

import prvp


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=16)
    parser.add_argument("--buckets", type=int, default=1500)
    args = parser.parse_args()
    instance = prvp.random_demands(20, args.buckets, max_weight=5, seed=1)
    # The optimal sequences are the same for every power, so these are distinct runs of equal work.
    grid = {"solver": "highs", "threads": 1, "power": range(1, args.runs + 1)}
    print("jobs  runs  shortest run  all runs  wall seconds  speed-up")
    walls, objectives = [], []
    for jobs in (1, 2):
        started = time.perf_counter()
        results = prvp.run_experiment(instance, grid, jobs=jobs, progress=False)
        walls.append(time.perf_counter() - started)
        objectives.append(list(results["objective"]))
        if set(results["status"]) != {"optimal"} or objectives[-1] != objectives[0]:
            raise SystemExit("the runs did not all reach the same optima")
        seconds = results["seconds"]
        row = f"{jobs:4}  {len(results):4}  {seconds.min():12.2f}  {seconds.sum():8.1f}  {walls[-1]:12.1f}"
        print(f"{row}  {walls[0] / walls[-1]:8.2f}", flush=True)


if __name__ == "__main__":
    main()
