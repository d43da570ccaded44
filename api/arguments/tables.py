"""Whatever `parts=`, `cost=`, `changeovers=` and `by=` take, as plain values, once `reading` has read any
files.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias

from prvp.data.basics.errors import InputError, give_notice, quoted
from prvp.data.basics.files import FilePath
from prvp.data.basics.numbers import Number
from prvp.data.instances.instance import Instance
from prvp.data.products.attributes import column_titles, kinds_by, refuse_mixed_column
from prvp.data.products.part import Part
from prvp.data.products.setup_times import SetupTable
from prvp.data.rules import AnyRule, Changeovers, Cost, MaxChangeovers, Ratio
from prvp.data.rules.costs import FromTo, as_cost

if TYPE_CHECKING:
    import pandas as pd

PartSource: TypeAlias = "FilePath | pd.DataFrame | Iterable[Part] | Mapping[str, Mapping[str, Number]] | None"
OrderSource: TypeAlias = "FilePath | pd.DataFrame | None"
CostSource: TypeAlias = Cost | str | Mapping[str, Any] | None
TableSource: TypeAlias = "FilePath | pd.DataFrame | FromTo | None"
SetupSource: TypeAlias = "TableSource | SetupTable"


def with_parts(instance: Instance, parts: PartSource) -> Instance:
    return instance if parts is None else replace(instance, parts=tuple(_as_parts(parts, instance)))


def _as_parts(parts: Any, instance: Instance) -> Iterable[Part]:
    if isinstance(parts, str) and parts == "options":
        return _options_as_parts(instance)
    if isinstance(parts, Mapping):
        return [Part(name, quantities) for name, quantities in parts.items()]
    if isinstance(parts, Part):
        return [parts]
    if isinstance(parts, Iterable):
        return parts
    raise InputError(
        f"parts must be a file, a DataFrame, 'options' or prvp.Part objects, not {quoted(parts)}"
    )


def _options_as_parts(instance: Instance) -> list[Part]:
    """The options of a car file's ratios, or else the table's columns of 0 and 1."""
    ratios = [rule for rule in instance.rules if isinstance(rule, Ratio) and isinstance(rule.products, tuple)]
    if ratios:
        return [Part(rule.label, dict.fromkeys(filter(None, rule.products or ()), 1)) for rule in ratios]
    options = []
    for title in column_titles(instance.products):
        column = {product.name: product.attributes.get(title, "0") for product in instance.products}
        values = set(column.values())
        for product in instance.products:
            if title in product.mixed_attributes:
                values.update(filter(None, product.mixed_attributes[title].values))
        if values <= {"0", "1"}:
            refuse_mixed_column(instance.products, title)
            options.append(Part(title, column))
    if not options:
        raise InputError("--parts options needs a car-sequencing file, or a table with columns of 0 and 1")
    return options


def read_cost_tables(
    instance: Instance,
    rules: Sequence[AnyRule],
    cost: CostSource,
    table: Any,
    by: str | None,
    *,
    by_has_other_use: bool,
) -> tuple[tuple[AnyRule, ...], Cost | None]:
    """The rules and the cost, each with its from-to table.

    `table` and `by` describe the changeovers of the solve. They serve the cost `changeovers`, and every
    `changeovers` rule that describes none of its own. Without a cost, the changeovers are reported.
    """
    chosen = None if cost is None else as_cost(cost)
    is_bare_cost = isinstance(chosen, Changeovers) and chosen.table is None and chosen.by is None
    has_changeovers = (
        table is not None or is_bare_cost or any(isinstance(rule, MaxChangeovers) for rule in rules)
    )
    if by_has_other_use and not has_changeovers:
        by = None
    if table is not None or by is not None:
        _check_changeovers_are_used(chosen, rules)
        changeovers = _check_table(Changeovers(table, by), instance)
        if chosen is None or isinstance(chosen, Changeovers):
            chosen = changeovers
    elif isinstance(chosen, Changeovers):
        chosen = changeovers = _check_table(chosen, instance)
    else:
        changeovers = Changeovers()

    def with_table(rule: AnyRule) -> AnyRule:
        if not isinstance(rule, MaxChangeovers):
            return rule
        limited = changeovers if rule.table is None and rule.by is None else _check_table(rule.cost, instance)
        return replace(rule, table=limited.table, by=limited.by)

    rules = tuple(map(with_table, rules))
    first_limited = next((rule.cost for rule in rules if isinstance(rule, MaxChangeovers)), None)
    return rules, chosen or first_limited


def _check_changeovers_are_used(cost: Cost | None, rules: Sequence[AnyRule]) -> None:
    if isinstance(cost, Changeovers):
        if cost.table is not None or cost.by:
            raise InputError("the cost has a table or an attribute of its own: drop changeovers and by")
    elif cost is not None and not any(isinstance(rule, MaxChangeovers) for rule in rules):
        raise InputError("changeovers and by need the cost changeovers, or a changeovers rule")


def _check_table(cost: Changeovers, instance: Instance) -> Changeovers:
    """Return the cost, after a notice of the changes that its table leaves out."""
    kinds = kinds_by(instance.products, cost.by)
    if not isinstance(cost.table, Mapping):
        return cost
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
    if missing_count:
        give_notice(f"the from-to table leaves out {missing_count} changes, such as {example}: each costs 1")
    return cost
