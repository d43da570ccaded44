"""Outcomes as lines of text, set beside a table of known bounds and beside the run of another version."""

import json
from collections import defaultdict
from fractions import Fraction
from pathlib import Path


def add_arguments(parser):
    parser.add_argument("--only", nargs="+", default=["*"], metavar="GLOB")
    parser.add_argument("--threads", type=int)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--save", type=Path, metavar="FILE", help="keep the outcomes, for --beside")
    parser.add_argument("--beside", type=Path, metavar="FILE", help="what another version saved")


def options(args):
    return {"time_limit": args.time_limit, "threads": args.threads, "seed": args.seed}


def outcome(result):
    return {
        "status": result.status.value,
        "lower": None if result.lower_bound is None else str(result.lower_bound),
        "upper": None if result.objective is None else str(result.objective),
        "violations": result.violation_count,
        "seconds": result.seconds,
    }


def contradicts(known, found):
    if known["lower"] == "infeasible":
        return found["upper"] is not None
    too_good = found["upper"] is not None and Fraction(found["upper"]) < Fraction(known["lower"])
    if too_good or not known["upper"]:
        return too_good
    return found["status"] == "infeasible" or Fraction(found["lower"] or 0) > Fraction(known["upper"])


def _text(found):
    violations = f", {found['violations']} violations" if found["violations"] else ""
    return f"{found['status']} {found['lower']}..{found['upper']}{violations}, {found['seconds']:.2f} s"


def _total(outcomes):
    closed = sum(found["status"] in ("optimal", "infeasible") for found in outcomes)
    plans = sum(found["upper"] is not None for found in outcomes)
    seconds = sum(found["seconds"] for found in outcomes)
    return f"{closed} of {len(outcomes)} closed, {plans} plans, {seconds:.1f} s"


class Record:
    def __init__(self, args):
        self._save = args.save
        self._groups = defaultdict(dict)
        self._other = json.loads(args.beside.read_text()) if args.beside else {}

    def add(self, group, name, found, known=None):
        self._groups[group][name] = found
        texts = [f"{group} {name}: {_text(found)}"]
        if known:
            flag = "CONTRADICTS " if contradicts(known, found) else ""
            texts.append(f"{flag}known {known['lower']}..{known['upper']}")
        if other := self._other.get(group, {}).get(name):
            texts.append(f"beside {_text(other)}")
        print(*texts, sep="  | ", flush=True)
        if self._save:
            self._save.write_text(json.dumps(self._groups))

    def print_totals(self):
        for group, outcomes in self._groups.items():
            others = [found for name, found in self._other.get(group, {}).items() if name in outcomes]
            text = f"{group}: {_total(outcomes.values())}"
            if others:
                text += f"  | beside {_total(others)}"
            print(text)
