"""An experiment on 2 jobs against 1. Runs are single-threaded, with no time limit: their work is fixed."""

import argparse
from statistics import median

from measuring import timed

import prvp


def measure(instance, grid, jobs):
    """Wall seconds, the workers' start included, and the runs' own seconds."""
    results, wall = timed(prvp.run_experiment, instance, grid, jobs=jobs, progress=False)
    if set(results["status"]) != {"optimal"} or results["objective"].nunique() != 1:
        raise SystemExit("the runs did not all reach the same optimum")
    return wall, results["seconds"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=8, help="runs of each solver")
    parser.add_argument("--buckets", type=int, default=500)
    parser.add_argument("--rounds", type=int, default=5, help="of 1 job, then 2: a machine's speed drifts")
    args = parser.parse_args()
    instance = prvp.random_demands(20, args.buckets, max_weight=5, seed=1)
    grid = {"seed": range(args.seeds), "solver": ["cpsat", "highs"], "objective": "sum", "independent": True}
    print("shortest run  wall, 1 job  wall, 2 jobs  slowing of the runs  speed-up")
    speed_ups = []
    for _ in range(args.rounds):
        one, alone = measure(instance, grid, jobs=1)
        two, together = measure(instance, grid, jobs=2)
        speed_ups.append(one / two)
        shortest = min(*alone, *together)
        slowing = together.sum() / alone.sum()
        print(f"{shortest:12.2f}  {one:11.1f}  {two:12.1f}  {slowing:19.2f}  {one / two:8.2f}", flush=True)
    print(f"median speed-up {median(speed_ups):.2f}, from {min(speed_ups):.2f} to {max(speed_ups):.2f}")


if __name__ == "__main__":
    main()
