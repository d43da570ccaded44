"""The notice that a rule states nothing, which is usually a slip in its numbers or its products."""

from collections.abc import Sequence

from prvp.data.basics.errors import give_notice
from prvp.data.constraints.constrained import ConstrainedProblem
from prvp.data.rules import AnyRule, BatchingRule, BatchingView


def notify_of_empty_rules(rules: Sequence[AnyRule], constrained: ConstrainedProblem) -> None:
    """One notice serves them all, as standing rules may name many products that are not made today."""
    # This view has equal timing, where `MaxSetupShare` always states its row. Under packed timing it may
    # state none, and still limit the setups in phase 2.
    view = BatchingView(constrained.batching.instance)
    empty: list[AnyRule] = [
        rule for rule in rules if isinstance(rule, BatchingRule) and not rule.inequalities(view)
    ]
    empty += [statement.rule for statement in constrained.statements_of_rules if statement.is_empty]
    if not empty:
        return
    plan = f"this plan of {constrained.batching.buckets:,} buckets"
    message = f"the rule {empty[0].label} has no effect: it states nothing about {plan}"
    if len(empty) > 1:
        message += f". The same goes for {len(empty) - 1:,} more"
    give_notice(message)
