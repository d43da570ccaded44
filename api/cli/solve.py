"""`prvp solve`: one plan."""

import argparse
from typing import Any

from prvp.cli import inputs, options
from prvp.cli.progress import progress_line, stop_on_interrupt
from prvp.data.basics.errors import InputError
from prvp.data.plans.plan_file import plan_to_json
from prvp.plots.saving import RESULT_PLOTS
from prvp.result import Result
from prvp.solving.pipeline import solve


def add_parser(commands: Any) -> None:
    parser = commands.add_parser("solve", help="size the batches and put them in order")
    inputs.add_instance_arguments(parser)
    options.add_options(parser, options.keywords_of(solve), solver=options.solver_choices())
    output = parser.add_argument_group("output")
    output.add_argument("--json", action="store_true", help="print the plan as JSON")
    output.add_argument(
        "--out",
        metavar="FILE",
        action="append",
        default=[],
        help="write .csv, .json, .xlsx or .html; may be repeated",
    )
    output.add_argument("--plot", metavar="FILE", help="draw the plan: .png, .svg or .pdf")
    output.add_argument("--plot-kind", choices=list(RESULT_PLOTS), help="default: board and deviation")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    if args.plot_kind and not args.plot:
        raise InputError("--plot-kind needs --plot FILE")
    for path in args.out:
        Result.check_paths(path, None, inputs.input_files(args))
    Result.check_paths(None, args.plot, inputs.input_files(args))
    instance = inputs.load_instance(args, shows_clock=True)
    with stop_on_interrupt() as stop, progress_line() as progress:
        result = solve(instance, stop=stop, progress=progress, **options.given_options(args))
    try:
        for path in args.out:
            result.write_files(path, None)
        result.write_files(None, args.plot, args.plot_kind)
    finally:
        # A failed write must not lose the plan.
        print(plan_to_json(result).rstrip() if args.json else result)
    return options.EXIT_STATUS[result.status]
