"""Plants under everyday rules: the exact algorithm, the default, and each solver alone."""

import argparse
from pathlib import Path

import record
from instances import PLANTS, read_rows

import prvp

PLACEMENT = {"due", "fixed", "forbidden", "prefix", "precedence"}
METHODS = {
    "exact": {"solver": "exact"},
    "default": {},
    "cpsat-alone": {"solver": "cpsat", "independent": True},
    "highs-alone": {"solver": "highs", "independent": True},
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--time-limit", type=float, default=20)
    record.add_arguments(parser)
    args = parser.parse_args()
    outcomes = record.Record(args)
    for method in args.methods:
        prvp.solve(example="classic", **METHODS[method])  # Imports are not timed.
        for row in read_rows(PLANTS / "bounds.csv"):
            rules = prvp.read_rules(PLANTS / row["rules"])
            group = "placement" if {rule.type for rule in rules} <= PLACEMENT else "other"
            if any(map(Path(row["rules"]).match, args.only)) and (
                group == "placement" or method == "default"
            ):
                plant = prvp.read(PLANTS / row["plant"], row["horizon"])
                options = METHODS[method] | record.options(args)
                result = prvp.solve(plant, rules=rules, **options)
                outcomes.add(f"{group} {method}", row["rules"], record.outcome(result), row)
    outcomes.print_totals()


if __name__ == "__main__":
    main()
