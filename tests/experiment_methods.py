"""Methods, good and bad, for the workers of an experiment to import."""

import os
import signal
import time
from fractions import Fraction
from pathlib import Path

import prvp
from prvp.data.basics.loading import loading


def blocks(problem, rules, settings):
    print("a method may print")
    return [name for name, count in zip(problem.names, problem.counts, strict=True) for _ in range(count)]


def boastful(problem, rules, settings):
    return {"sequence": blocks(problem, rules, settings), "optimal": True}


def short(problem, rules, settings):
    return blocks(problem, rules, settings)[1:]


def gives_up(problem, rules, settings):
    return None


def raises(problem, rules, settings):
    return 1 / 0


def crashes(problem, rules, settings):
    os.kill(os.getpid(), signal.SIGKILL)


def hangs(problem, rules, settings):
    time.sleep(600)


def loads_slowly(problem, rules, settings):
    """It spends as long as a kernel might on loading, and with the seed 1 then hangs."""
    with loading():
        time.sleep(1.5)
    time.sleep(600 * settings.seed)
    return blocks(problem, rules, settings)


def hoards(problem, rules, settings):
    """Holds 100 MB for each unit of the seed, for a moment."""
    hoard = b"x" * (settings.seed * 10**8)
    del hoard
    return blocks(problem, rules, settings)


def gated(problem, rules, settings):
    """Webster's method. Seed 2 of 14 buckets waits while the gate is shut, so a test knows it is midway."""
    gate = Path(os.environ["PRVP_TEST_GATE"])
    if settings.seed == 2 and problem.buckets == 14 and not (gate / "open").exists():
        (gate / f"{os.getpid()}.waiting").touch()
        while not (gate / "open").exists():
            time.sleep(0.02)
    pairs = zip(problem.names, problem.counts, strict=True)
    ideal = [(Fraction(2 * j + 1, count), name) for name, count in pairs for j in range(count)]
    return [name for _, name in sorted(ideal)]


class LateStart(prvp.Cost):
    def expression(self, line):
        return sum(line.made("A", k) for k in range(1, line.buckets + 1))
