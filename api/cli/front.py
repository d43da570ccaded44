"""prvp front"""

import argparse
import json
from typing import Any

from prvp.cli import options
from prvp.cli.progress import progress_line
from prvp.data.basics.errors import InputError
from prvp.data.plans.settings import FRONT_SOLVERS

_KEYWORDS = (
    "solver independent rules with_deviation power idle_weight threads seed verbose "
    "time_limit cyclic previous timing parts level"
)


def add_parser(commands: Any) -> None:
    parser = commands.add_parser("front", help="list every Pareto batching plan with its bottleneck")
    options.add_instance_arguments(parser)
    options.add_rules_argument(parser)
    options.add_parts_arguments(parser)
    options.add_deviation_arguments(parser)
    parser.add_argument(
        "--with-deviation", action="store_true", help="make the bottleneck a fourth criterion"
    )
    parser.add_argument(
        "--solver", **options.solver_name(FRONT_SOLVERS), default="exact", help="default: exact"
    )
    parser.add_argument(
        "--time-limit",
        type=float,
        metavar="S",
        help="solve each point with the rules and parts, in S seconds in all",
    )
    options.add_solver_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print the front as JSON")
    parser.add_argument("--out", metavar="FILE", help="write the front to a file")
    parser.add_argument("--plot", metavar="FILE", help="draw the front: .png, .svg or .pdf")
    parser.add_argument(
        "--chosen", type=int, metavar="Q", help="the plan to mark in the plot (default: most buckets)"
    )
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from prvp import plots
    from prvp.solving.pareto import front

    if args.chosen is not None and not args.plot:
        raise InputError("--chosen needs --plot FILE")
    options.check_front_paths(args)
    instance = options.load_instance(args)
    with progress_line() as progress:
        found = front(instance, progress=progress, **options.keywords(args, _KEYWORDS))
    print(json.dumps(found.to_dict(), indent=2) if args.json else found)
    if not found.points:
        return 1
    if args.out:
        found.save(args.out)
    if args.plot:
        plots.save_front_plot(found, args.plot, args.chosen or found.points[-1].buckets)
    return 0
