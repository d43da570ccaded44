"""prvp export"""

import argparse
from typing import Any

from prvp.cli import options
from prvp.data.basics.errors import InputError
from prvp.data.basics.files import check_output
from prvp.data.plans.settings import FORMULATIONS, MODEL_SOLVERS

_SOLVER_OF = {".lp": "highs", ".mps": "highs", ".pb": "cpsat", ".pbtxt": "cpsat", ".txt": "cpsat"}
_PROBLEM = "rules buckets pick objective power idle_weight cyclic previous timing " + options.PARTS_AND_COST


def add_parser(commands: Any) -> None:
    parser = commands.add_parser("export", help="write a model, with its rules, for another solver")
    options.add_instance_arguments(parser)
    options.add_problem_arguments(parser)
    options.add_rules_argument(parser)
    options.add_parts_arguments(parser)
    options.add_cost_arguments(parser)
    parser.add_argument(
        "--out", required=True, metavar="FILE", help=".lp or .mps; .pb, .pbtxt or .txt for CP-SAT"
    )
    parser.add_argument("--solver", choices=MODEL_SOLVERS, help="default: from the file's name")
    parser.add_argument("--phase", choices=["sequencing", "batching"], default="sequencing")
    parser.add_argument(
        "--formulation", choices=FORMULATIONS, help="default: textbook, which carries its objective"
    )
    parser.add_argument(
        "--bound", metavar="B", help="limit the bottleneck (default, but for textbook: the optimum)"
    )
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from prvp.solving.native import build_batching, export

    suffixes = [suffix for suffix, solver in _SOLVER_OF.items() if args.solver in (None, solver)]
    target = check_output(args.out, suffixes, options.input_files(args))
    solver, instance = _SOLVER_OF[target.suffix.lower()], options.load_instance(args)
    if args.phase == "batching":
        if (
            args.pick
            or args.formulation
            or args.bound
            or args.cyclic
            or args.previous
            or any((args.parts, args.cost, args.changeovers, args.by, args.level != "both"))
            or (args.objective, args.power, args.idle_weight) != ("max", 1, "0")
        ):
            raise InputError("the batching model takes only --buckets, --timing and --rules")
        export(
            build_batching(instance, solver=solver, **options.keywords(args, "rules buckets timing")), target
        )
    else:
        export(_sequencing_model(instance, solver, args), target)
    print(f"wrote {target}")
    return 0


def _sequencing_model(instance: Any, solver: str, args: argparse.Namespace) -> Any:
    """One file holds one objective, so the goals that come before it are solved first and fixed."""
    from prvp.cli.progress import progress_line
    from prvp.data.rules import as_rules
    from prvp.solving.native import build_sequencing
    from prvp.solving.pipeline import solve

    problem, formulation = options.keywords(args, _PROBLEM), args.formulation or "textbook"
    problem["rules"] = as_rules(args.rules)
    soft = any(rule.soft for rule in (*instance.rules, *problem["rules"]))
    bound, violations = args.bound, None
    if args.objective == "cost-then-max":
        raise InputError(
            "cost-then-max takes two models: export max-then-cost with a --bound, or a changeovers rule"
        )
    needs_bound = bound is None and (
        args.objective.startswith("max-then-") or (args.objective == "max" and formulation != "textbook")
    )
    if soft or needs_bound:
        with progress_line() as progress:
            levelling: dict[str, Any] = problem | {"objective": "max"}
            result = solve(instance, progress=progress, **levelling)
        violations = result.violation_count if soft and result.has_plan else None
        bound = result.bottleneck if needs_bound else bound
    return build_sequencing(
        instance, solver=solver, formulation=formulation, bound=bound, violations=violations, **problem
    )
