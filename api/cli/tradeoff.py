"""prvp tradeoff"""

import argparse
import json
from pathlib import Path
from typing import Any

from prvp.cli import options
from prvp.cli.progress import progress_line, stop_on_interrupt
from prvp.data.basics.errors import InputError


def add_parser(commands: Any) -> None:
    parser = commands.add_parser("tradeoff", help="list the plans that trade a cost against the bottleneck")
    options.add_instance_arguments(parser)
    options.add_batching_arguments(parser)
    options.add_rules_argument(parser)
    options.add_parts_arguments(parser)
    options.add_cost_arguments(parser, default="changeovers")
    options.add_method_arguments(parser)
    output = parser.add_argument_group("output")
    output.add_argument("--json", action="store_true", help="print the front as JSON, with each sequence")
    output.add_argument("--out", metavar="FILE", help="write .csv, .json, .xlsx or .html")
    output.add_argument("--plot", metavar="FILE", help="draw the front: .png, .svg or .pdf")
    output.add_argument(
        "--plans", metavar="DIR", type=Path, help="a new or empty folder for each point's plan"
    )
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from prvp import plots
    from prvp.solving.tradeoffs import tradeoff

    options.check_front_paths(args)
    instance = options.load_instance(args)
    if args.plans:
        _make_empty_folder(args.plans)
    with stop_on_interrupt() as stop, progress_line() as progress:
        found = tradeoff(instance, stop=stop, progress=progress, **options.keywords(args, options.SOLVING))
    print(json.dumps(found.to_dict()) if args.json else found)
    for number, plan in enumerate(found if args.plans else (), 1):
        plan.save(args.plans / f"plan-{number:0{len(str(len(found)))}}.json")
    if args.out and found.points:
        found.save(args.out)
    if args.plot and found.points:
        plots.save_front_plot(found, args.plot)
    return options.EXIT_STATUS[found.status]


def _make_empty_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.glob("plan-*.json")):
            raise InputError(f"{folder}: holds plans already, which would mix with the new ones")
    except OSError as error:
        raise InputError(f"{folder}: cannot hold the plans: {error.strerror}") from None
