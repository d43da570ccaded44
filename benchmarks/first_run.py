"""The bundled week with an empty cache of compiled code and with a full one, and `prvp compile`."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from fractions import Fraction


def run(arguments, cache):
    """The command's output, and the seconds until its process has ended."""
    started = time.perf_counter()
    command = [sys.executable, "-m", "prvp", *arguments]
    finished = subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": cache}, capture_output=True)
    return finished.stdout, time.perf_counter() - started


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limits", nargs="+", default=["1", "10"])
    args = parser.parse_args()
    for limit in args.time_limits:
        week = ["solve", "--example", "week", "--timing", "packed", "--time-limit", limit, "--json"]
        with tempfile.TemporaryDirectory() as cache:
            for state in ("empty", "full"):
                output, seconds = run(week, cache)
                bottleneck = json.loads(output)["bottleneck"]
                reached = "no plan" if bottleneck is None else f"bottleneck {float(Fraction(bottleneck)):.1f}"
                print(f"limit {limit} s, {state} cache: {reached}, ended after {seconds:.1f} s", flush=True)
    with tempfile.TemporaryDirectory() as cache:
        output, seconds = run(["compile"], cache)
        print(f"prvp compile: {seconds:.1f} s" if output else "prvp compile failed")


if __name__ == "__main__":
    main()
