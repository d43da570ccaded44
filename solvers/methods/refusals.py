"""What a solver does not take is refused by name, with the solvers that do."""

from prvp.data.basics.errors import InputError, UnsupportedError, give_notice
from prvp.data.constraints import ConstrainedProblem, Shape
from prvp.data.plans.aims import Aim
from prvp.data.plans.plan import Plan
from prvp.data.rules import Rule
from prvp.solvers.methods.table import Solver, advice, has_model

_AIMS_IN_WORDS = {Aim.TOTAL: "total deviation", Aim.COST: "cost to minimise"}


def check_solver_takes_plan(solver: Solver, plan: Plan) -> None:
    """The refusals that need no batches, so that they come before any work is done."""
    _check_needs_of_model(solver, plan)
    _check_constraints(solver, plan)
    _check_aims(solver, plan)


def _check_needs_of_model(solver: Solver, plan: Plan) -> None:
    settings = plan.settings
    use_a_model = _advice_for(Shape.NATIVE)
    if plan.edited and Shape.NATIVE not in solver.shapes:
        raise InputError(f"solver {solver.name} has no model to edit: {use_a_model}")
    if settings.has_own_formulation and not has_model(solver):
        raise InputError(
            f"solver {solver.name} has no model to state in {settings.formulation}: {use_a_model}"
        )
    if settings.solver_options and "solver_options" not in solver.options:
        keys = ", ".join(settings.solver_options)
        raise InputError(f"solver {solver.name} has no options, such as {keys}: {use_a_model}")


def _check_constraints(solver: Solver, plan: Plan) -> None:
    def refusal(what: str, shape: Shape) -> UnsupportedError:
        return UnsupportedError(f"solver {solver.name} takes no {what}: {_advice_for(shape)}")

    if plan.settings.timing.by_the_clock and Shape.CLOCK not in solver.shapes:
        raise refusal("--timing clock", Shape.CLOCK)
    rule = next((rule for rule in plan.rules if isinstance(rule, Rule)), None)
    if rule is not None and not solver.shapes & Shape.FROM_RULES:
        raise refusal(f"sequencing rules, such as {rule.label}", Shape.LINEAR)
    has_changeovers = plan.instance.setup_times.follow_the_sequence(plan.settings.timing)
    if has_changeovers and Shape.CHANGEOVERS not in solver.shapes:
        raise refusal("--setups under packed timing", Shape.CHANGEOVERS)
    if plan.settings.levels_parts_of(plan.instance) and Shape.PARTS not in solver.shapes:
        raise refusal("parts", Shape.PARTS)


def _check_aims(solver: Solver, plan: Plan) -> None:
    missing = next((aim for aim in plan.settings.aims if aim not in solver.aims), None)
    if missing is not None:
        others = advice(lambda other: missing in other.aims and other.shapes != Shape.NONE)
        raise UnsupportedError(f"solver {solver.name} takes no {_AIMS_IN_WORDS[missing]}: {others}")


def check_solver_takes_shapes(solver: Solver, constrained: ConstrainedProblem) -> None:
    """The refusals that depend on what the rules and the cost say about these batches."""

    def require(subject: str, shape: Shape) -> None:
        if shape not in solver.shapes:
            raise UnsupportedError(f"{subject}: {_advice_for(shape)}")

    if constrained.cost and constrained.cost.has_variables:
        require(
            f"the cost {constrained.cost.cost.label} has variables or requirements of its own", Shape.HELPER
        )
    for statement in constrained.statements:
        if statement.helpers:
            require(f"the rule {statement.rule.label} has variables of its own", Shape.HELPER)
        if statement.due_times:
            require(f"the rule {statement.rule.label} is a due time under packed timing", Shape.DUE_TIME)
        if statement.has_logic:
            require(f"the rule {statement.rule.label} has logic that is no linear row", Shape.LOGIC)
    if constrained.cost and constrained.cost.has_excess:
        require(f"the cost {constrained.cost.cost.label} has line.excess", Shape.LOGIC)


def check_options_have_effect(solver: Solver, plan: Plan, *, verbose: bool) -> None:
    """An option that a solver has no use for gets a notice. One that cannot be passed on to it is refused."""
    settings = plan.settings
    is_given = {
        "formulation": settings.formulation not in ("auto", "bands"),
        "threads": (settings.threads or 1) > 1,
        "seed": settings.seed != 0,
        "verbose": verbose,
    }
    for option, given in is_given.items():
        if not given or option in solver.options:
            continue
        if has_model(solver):
            raise InputError(
                f"solver {solver.name} takes no {option}: "
                "Pyomo cannot set it, except as one of the solver's own options (--solver-option)"
            )
        give_notice(f"{option} has no effect on solver {solver.name}")


def _advice_for(shape: Shape) -> str:
    return advice(lambda solver: shape in solver.proves)
