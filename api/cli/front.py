"""`prvp front`: the Pareto front of batching plans."""

import argparse
import json
from typing import Any

from prvp import plots
from prvp.cli import inputs, options
from prvp.cli.progress import progress_line
from prvp.data.basics.errors import InputError
from prvp.solvers.methods.table import EXACT
from prvp.solving.pareto import front


def add_parser(commands: Any) -> None:
    parser = commands.add_parser("front", help="list every Pareto batching plan with its bottleneck")
    inputs.add_instance_arguments(parser)
    options.add_options(
        parser,
        options.keywords_of(front),
        solver=options.solver_choices(lambda solver: solver.makes_fronts) | {"default": EXACT.name},
        time_limit={"help": "solve each point with the rules and parts, in S seconds in all"},
    )
    parser.add_argument(
        "--with-deviation", action="store_true", help="make the bottleneck a fourth criterion"
    )
    output = parser.add_argument_group("output")
    output.add_argument("--json", action="store_true", help="print the front as JSON")
    output.add_argument("--out", metavar="FILE", help="write the front to a file")
    output.add_argument("--plot", metavar="FILE", help="draw the front: .png, .svg or .pdf")
    output.add_argument(
        "--chosen", type=int, metavar="Q", help="the plan to mark in the plot (default: most buckets)"
    )
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    if args.chosen is not None and not args.plot:
        raise InputError("--chosen needs --plot FILE")
    inputs.check_front_paths(args)
    instance = inputs.load_instance(args)
    with progress_line() as progress:
        found = front(
            instance, with_deviation=args.with_deviation, progress=progress, **options.given_options(args)
        )
    print(json.dumps(found.to_dict(), indent=2) if args.json else found)
    if not found.points:
        return 1
    if args.out:
        found.save(args.out)
    if args.plot:
        chosen = found.points[-1].buckets if args.chosen is None else args.chosen
        plots.save_front_plot(found, args.plot, chosen)
    return 0
