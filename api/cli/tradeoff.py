"""`prvp tradeoff`: the front of cost against bottleneck."""

import argparse
import json
from pathlib import Path
from typing import Any

from prvp import plots
from prvp.cli import inputs, options
from prvp.cli.progress import progress_line, stop_on_interrupt
from prvp.data.basics.errors import InputError
from prvp.result import TradeOff
from prvp.solving.tradeoffs import TRADEOFF_OPTIONS, tradeoff


def add_parser(commands: Any) -> None:
    parser = commands.add_parser("tradeoff", help="list the plans that trade a cost against the bottleneck")
    inputs.add_instance_arguments(parser)
    options.add_options(
        parser, TRADEOFF_OPTIONS, solver=options.solver_choices(), cost={"default": "changeovers"}
    )
    output = parser.add_argument_group("output")
    output.add_argument("--json", action="store_true", help="print the front as JSON, with each sequence")
    output.add_argument("--out", metavar="FILE", help="write .csv, .json, .xlsx or .html")
    output.add_argument("--plot", metavar="FILE", help="draw the front: .png, .svg or .pdf")
    output.add_argument(
        "--plans", metavar="DIR", type=Path, help="a new or empty folder for each point's plan"
    )
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    inputs.check_front_paths(args)
    instance = inputs.load_instance(args, shows_clock=args.plans is not None)
    if args.plans:
        _make_empty_folder(args.plans)
    with stop_on_interrupt() as stop, progress_line() as progress:
        found = tradeoff(instance, stop=stop, progress=progress, **options.given_options(args))
    print(json.dumps(found.to_dict()) if args.json else found)
    if args.plans:
        _save_plans(found, args.plans)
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


def _save_plans(found: TradeOff, folder: Path) -> None:
    digits = len(str(len(found)))
    for number, plan in enumerate(found, 1):
        plan.save(folder / f"plan-{number:0{digits}}.json")
