"""prvp verify"""

import argparse
from typing import Any

from prvp.cli import options
from prvp.data.basics.errors import InputError


def add_parser(commands: Any) -> None:
    parser = commands.add_parser("verify", help="check a saved plan, or score a sequence against an instance")
    options.add_instance_arguments(parser)
    options.add_rules_argument(parser)
    parser.add_argument(
        "--sequence", metavar="FILE", help="score this sequence; FILE above is then an instance"
    )
    parser.add_argument(
        "--objective", choices=["max", "sum"], default="max", help="default: max, the bottleneck"
    )
    options.add_deviation_arguments(parser)
    options.add_parts_arguments(parser)
    options.add_cost_arguments(parser)
    parser.set_defaults(run=run, default_of=parser.get_default)


def run(args: argparse.Namespace) -> int:
    from prvp.data.readers.sequences import read_sequence
    from prvp.verification.saved_plan import verify
    from prvp.verification.scoring import score

    if args.sequence is None:
        for flag, value in vars(args).items():
            if value != args.default_of(flag) and flag not in ("file", "rule_types"):
                raise InputError(
                    f"--{flag.replace('_', '-')} needs --sequence: a saved plan carries all it needs"
                )
        options.load_rule_types(args)
        print(report := verify(args.file))
        return 0 if report.ok else 1
    instance = options.load_instance(args)
    sequence = read_sequence(args.sequence, instance.names)
    keywords = "rules cyclic previous idle_weight timing objective power " + options.PARTS_AND_COST
    print(scored := score(instance, sequence, **options.keywords(args, keywords)))
    return 1 if scored.broken_rules else 0
