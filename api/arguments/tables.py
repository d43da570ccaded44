"""Whatever `parts=`, `cost=`, `changeovers=` and `by=` take, as plain values."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias

from prvp.data.basics.errors import InputError, PrvpWarning, quoted
from prvp.data.basics.files import FilePath, is_table
from prvp.data.basics.numbers import Number
from prvp.data.instances.instance import Instance
from prvp.data.products.attributes import kinds_by
from prvp.data.products.part import Part
from prvp.data.readers.reading import read_changeovers, read_parts
from prvp.data.rules import AnyRule, Changeovers, Cost, MaxChangeovers, Ratio
from prvp.data.rules.costs import FromTo, as_cost

if TYPE_CHECKING:
    import pandas as pd

PartSource: TypeAlias = "FilePath | pd.DataFrame | Iterable[Part] | Mapping[str, Mapping[str, Number]] | None"
CostSource: TypeAlias = Cost | str | Mapping[str, Any] | None
TableSource: TypeAlias = "FilePath | pd.DataFrame | FromTo | None"


def with_parts(instance: Instance, parts: PartSource) -> Instance:
    if parts is None:
        return instance
    found: list[Any]
    if isinstance(parts, str) and parts == "options":
        found = _options(instance)
    elif is_table(parts):
        found = read_parts(parts, instance)  # type: ignore[arg-type]
    elif isinstance(parts, Mapping):
        found = [Part(name, quantities) for name, quantities in parts.items()]
    elif isinstance(parts, Part | Iterable):
        found = [parts] if isinstance(parts, Part) else list(parts)
    else:
        raise InputError(
            f"parts must be a file, a DataFrame, 'options' or prvp.Part objects, not {quoted(parts)}"
        )
    return replace(instance, parts=tuple(found))


def _options(instance: Instance) -> list[Part]:
    """Those of a car file's ratios, or else the table's columns of 0 and 1."""
    ratios = [rule for rule in instance.rules if isinstance(rule, Ratio) and isinstance(rule.products, tuple)]
    if ratios:
        return [Part(rule.label, dict.fromkeys(filter(None, rule.products or ()), 1)) for rule in ratios]
    titles = dict.fromkeys(title for product in instance.products for title in product.attributes)
    columns = {title: {p.name: p.attributes.get(title, "0") for p in instance.products} for title in titles}
    options = [Part(title, column) for title, column in columns.items() if set(column.values()) <= {"0", "1"}]
    if not options:
        raise InputError("--parts options needs a car-sequencing file, or a table with columns of 0 and 1")
    return options


def with_tables(
    instance: Instance, rules: Sequence[AnyRule], cost: CostSource, table: TableSource, by: str | None
) -> tuple[tuple[AnyRule, ...], Cost | None]:
    """The rules and the cost with their tables read. A `changeovers` rule without one takes the solve's."""
    chosen = None if cost is None else as_cost(cost)
    if table is not None or by is not None:
        given = Changeovers(table, by)  # type: ignore[arg-type]
        if isinstance(chosen, Changeovers) and (chosen.table is not None or chosen.by):
            raise InputError("the cost has a table or an attribute of its own: drop changeovers and by")
        if not isinstance(chosen, Changeovers | None) and not any(
            isinstance(own, MaxChangeovers) for own in rules
        ):
            raise InputError("changeovers and by need the cost changeovers, or a changeovers rule")
        chosen = given if isinstance(chosen, Changeovers | None) else chosen
    else:
        given = chosen if isinstance(chosen, Changeovers) else Changeovers()
    default = _read(given, instance)

    def resolved(rule: AnyRule) -> AnyRule:
        if not isinstance(rule, MaxChangeovers):
            return rule
        own = default if rule.table is None and rule.by is None else _read(rule.cost, instance)
        return replace(rule, table=own.table, by=own.by)

    in_force = tuple(map(resolved, rules))
    limited = (rule.cost for rule in in_force if isinstance(rule, MaxChangeovers))
    return in_force, default if chosen is given else chosen or next(limited, None)


def _read(cost: Changeovers, instance: Instance) -> Changeovers:
    kinds = kinds_by(instance.products, cost.by)
    if not is_table(cost.table):
        return cost
    try:
        table = read_changeovers(cost.table, dict.fromkeys(kinds.values()))  # type: ignore[arg-type]
    except InputError as error:
        hint = (
            not cost.by and any(own.attributes for own in instance.products) and "unknown label" in str(error)
        )
        raise type(error)(
            f"{error}" + "\nFor a table by an attribute, name its column with --by" * hint
        ) from None
    made = dict.fromkeys(kinds[product.name] for product in instance.products if product.demand)
    if missing := [(a, b) for a in made for b in made if a != b and b not in table.get(a, ())]:
        message = "the from-to table leaves out {} changes, such as {!r} to {!r}: each costs 1"
        warnings.warn(message.format(len(missing), *missing[0]), PrvpWarning, stacklevel=4)
    return replace(cost, table=table)
