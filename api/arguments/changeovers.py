"""Whatever `cost=`, `changeovers=` and `by=` take, as a cost and rules, once `reading` has read any file."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from prvp.arguments.tables import CostSource
from prvp.data.basics.errors import InputError, give_notice
from prvp.data.instances.instance import Instance
from prvp.data.products.attributes import kinds_by
from prvp.data.rules import AnyRule, Changeovers, Cost, MaxChangeovers
from prvp.data.rules.costs import MaxCost, as_cost


def with_changeovers(
    instance: Instance,
    rules: Sequence[AnyRule],
    cost: CostSource,
    table: Any,
    by: str | None,
    *,
    by_has_other_use: bool,
) -> tuple[Instance, tuple[AnyRule, ...], Cost | None]:
    """The instance, the further rules and the cost, each with its from-to table.

    `table` and `by` describe the changeovers of the solve. They serve the cost `changeovers`, and every
    limit on changeovers that describes none of its own. Without a cost, the changeovers are reported.
    """
    chosen = None if cost is None else as_cost(cost)
    all_rules = [*instance.rules, *rules]
    is_bare_cost = isinstance(chosen, Changeovers) and not _is_described(chosen)
    has_changeovers = table is not None or is_bare_cost or _has_bare_limit(all_rules)
    if by_has_other_use and not has_changeovers:
        by = None

    if table is not None or by is not None:
        _check_changeovers_are_used(chosen, all_rules)
        changeovers = Changeovers(table, by)
        _check_table(changeovers, instance)
        if chosen is None:
            chosen = changeovers
        elif isinstance(chosen, Changeovers):
            chosen = replace(chosen, table=changeovers.table, by=by)
    elif isinstance(chosen, Changeovers):
        changeovers = chosen
        _check_table(changeovers, instance)
    else:
        changeovers = Changeovers()

    def with_table(rule: AnyRule) -> AnyRule:
        limited = _changeovers_limited_by(rule)
        if limited is None:
            return rule
        described = changeovers
        if _is_described(limited):
            _check_table(limited, instance)
            described = limited
        if isinstance(rule, MaxCost):
            return replace(rule, cost=replace(limited, table=described.table, by=described.by))
        assert isinstance(rule, MaxChangeovers)
        return replace(rule, table=described.table, by=described.by)

    rules = tuple(map(with_table, rules))
    if any(map(_changeovers_limited_by, instance.rules)):
        instance = instance.with_rules(map(with_table, instance.rules))
    first_limited = next((rule.cost for rule in rules if isinstance(rule, MaxChangeovers)), None)
    return instance, rules, chosen or first_limited


def _changeovers_limited_by(rule: AnyRule) -> Changeovers | None:
    if isinstance(rule, MaxChangeovers | MaxCost) and isinstance(rule.cost, Changeovers):
        return rule.cost
    return None


def _is_described(changeovers: Changeovers) -> bool:
    """Whether the changeovers have a table or an attribute. Those with neither are called bare."""
    return changeovers.table is not None or changeovers.by is not None


def _has_bare_limit(rules: Sequence[AnyRule]) -> bool:
    """Whether some rule limits changeovers that it does not describe itself."""
    limited = map(_changeovers_limited_by, rules)
    return any(changeovers is not None and not _is_described(changeovers) for changeovers in limited)


def _check_changeovers_are_used(cost: Cost | None, rules: Sequence[AnyRule]) -> None:
    if isinstance(cost, Changeovers):
        if _is_described(cost):
            raise InputError("the cost has a table or an attribute of its own: drop changeovers and by")
    elif cost is not None and not _has_bare_limit(rules):
        raise InputError(
            "changeovers and by need the cost changeovers, or a changeovers rule without its own table or by"
        )


def _check_table(cost: Changeovers, instance: Instance) -> None:
    """Refuse an unknown attribute, and give a notice of the changes that the table leaves out."""
    kinds = kinds_by(instance.products, cost.by)
    if not isinstance(cost.table, Mapping):
        return
    made = dict.fromkeys(kinds[product.name] for product in instance.products if product.demand)
    missing_count = 0
    example = None
    for before in made:
        costs = cost.table.get(before, {})
        listed_count = sum(1 for after in costs if after in made and after != before)
        missing_count += len(made) - 1 - listed_count
        if missing_count and example is None:
            after = next(after for after in made if after != before and after not in costs)
            example = f"{before!r} to {after!r}"
    if missing_count == 1:
        give_notice(f"the from-to table leaves out the change from {example}: it costs 1")
    elif missing_count:
        give_notice(f"the from-to table leaves out {missing_count} changes, such as {example}: each costs 1")
