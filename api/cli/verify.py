"""`prvp verify`: check a saved plan, or score a sequence."""

import argparse
from typing import Any

from prvp.cli import inputs, options
from prvp.data.basics.errors import InputError
from prvp.data.readers.sequences import read_sequence
from prvp.verification.report import Report
from prvp.verification.saved_plan import NOT_IMPORTED, verify
from prvp.verification.scoring import SCORED_OBJECTIVES, score


def add_parser(commands: Any) -> None:
    parser = commands.add_parser("verify", help="check a saved plan, or score a sequence against an instance")
    inputs.add_instance_arguments(parser)
    parser.add_argument(
        "--sequence", metavar="FILE", help="score this sequence; FILE above is then an instance"
    )
    options.add_options(parser, options.keywords_of(score), objective={"choices": SCORED_OBJECTIVES})
    parser.set_defaults(run=run, default_of=parser.get_default)


def run(args: argparse.Namespace) -> int:
    return _verify_plan(args) if args.sequence is None else _score_sequence(args)


def _verify_plan(args: argparse.Namespace) -> int:
    for name, value in vars(args).items():
        if value != args.default_of(name) and name not in ("file", "rule_types"):
            raise InputError(f"{options.flag_of(name)} needs --sequence: a saved plan carries all it needs")
    if args.file is None:
        raise InputError("give the FILE of a saved plan")
    inputs.load_rule_types(args)
    report = verify(args.file)
    print(report)
    if report.ok:
        print(_verdict(report))
    return 0 if report.ok else 1


def _score_sequence(args: argparse.Namespace) -> int:
    instance = inputs.load_instance(args)
    result = score(instance, read_sequence(args.sequence, instance.names), **options.given_options(args))
    print(result)
    return 1 if result.broken_rules else 0


def _verdict(report: Report) -> str:
    if any(NOT_IMPORTED in claim for claim in report.unconfirmed):
        return "The check is INCOMPLETE: name the file with the plan's own types, as --rule-types FILE.py."
    return "The plan passes: no claim of it is found false."
