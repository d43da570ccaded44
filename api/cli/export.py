"""`prvp export`: a model as a file for another solver."""

import argparse
from pathlib import Path
from typing import Any

from prvp.cli import inputs, options
from prvp.cli.progress import progress_line
from prvp.data.basics.errors import InputError
from prvp.data.basics.files import check_output
from prvp.data.instances.instance import Instance
from prvp.data.plans.aims import OBJECTIVES, Aim, puts_cost_first
from prvp.data.plans.settings import has_bottleneck_variable
from prvp.data.products.timing import timing_named
from prvp.data.rules import as_rules
from prvp.models.base import Model
from prvp.solvers.methods.table import CPSAT, HIGHS, has_model, solver_names
from prvp.solving.native import build_batching, build_sequencing, export
from prvp.solving.pipeline import solve

SOLVER_BY_SUFFIX = {
    **dict.fromkeys((".lp", ".mps"), HIGHS.name),
    **dict.fromkeys((".pb", ".pbtxt", ".txt"), CPSAT.name),
}
"""The models know their suffixes too, but to ask them would load the libraries of both solvers."""


def add_parser(commands: Any) -> None:
    parser = commands.add_parser("export", help="write a model, with its rules, for another solver")
    inputs.add_instance_arguments(parser)
    options.add_options(
        parser,
        options.keywords_of(build_sequencing),
        solver={"choices": solver_names(has_model), "default": None, "help": "default: from the file's name"},
        formulation={
            "default": None,
            "help": "default: textbook, which carries its objective; or your own MODULE:CLASS",
        },
    )
    parser.add_argument(
        "--out", required=True, metavar="FILE", help=".lp or .mps; .pb, .pbtxt or .txt for CP-SAT"
    )
    parser.add_argument("--phase", choices=["sequencing", "batching"], default="sequencing")
    parser.add_argument(
        "--bound", metavar="B", help="limit the bottleneck (default, but for textbook: the optimum)"
    )
    parser.set_defaults(run=run, default_of=parser.get_default)


def run(args: argparse.Namespace) -> int:
    suffixes = [suffix for suffix, solver in SOLVER_BY_SUFFIX.items() if args.solver in (None, solver)]
    target = check_output(args.out, suffixes, inputs.input_files(args))
    args.solver = SOLVER_BY_SUFFIX[Path(target).suffix.lower()]
    instance = inputs.load_instance(args)
    build = _batching_model if args.phase == "batching" else _sequencing_model
    export(build(instance, args), target)
    print(f"wrote {target}")
    return 0


def _batching_model(instance: Instance, args: argparse.Namespace) -> Model:
    given = options.given_options(args)
    keywords = options.keywords_of(build_batching)
    has_other_flags = any(given[name] != args.default_of(name) for name in given if name not in keywords)
    if args.bound or has_other_flags:
        raise InputError("the batching model takes only --buckets, --timing, --rules, --setups and --by")
    return build_batching(instance, **{name: value for name, value in given.items() if name in keywords})


def _sequencing_model(instance: Instance, args: argparse.Namespace) -> Model:
    """One file holds one objective, so the aims that come before it are solved first and fixed."""
    aims = OBJECTIVES[args.objective]
    if puts_cost_first(aims):
        raise InputError(
            "cost-then-max takes two models: export max-then-cost with a --bound, or a changeovers rule"
        )
    problem = options.given_options(args)
    problem["rules"] = as_rules(args.rules)
    solver = problem.pop("solver")
    formulation = problem.pop("formulation") or "textbook"
    has_soft_rules = any(rule.soft for rule in (*instance.rules, *problem["rules"]))
    has_variable = has_bottleneck_variable(formulation, timing_named(args.timing))
    minimises_bottleneck_itself = aims[-1] is Aim.BOTTLENECK and has_variable
    needs_bound = args.bound is None and Aim.BOTTLENECK in aims and not minimises_bottleneck_itself
    bound = args.bound
    violations = None
    if has_soft_rules or needs_bound:
        levelling: dict[str, Any] = problem | {"objective": "max"}
        with progress_line() as progress:
            result = solve(instance, progress=progress, **levelling)
        if has_soft_rules and result.has_plan:
            violations = result.violation_count
        if needs_bound:
            bound = result.bottleneck
    return build_sequencing(
        instance, solver=solver, formulation=formulation, bound=bound, violations=violations, **problem
    )
