"""Reads all the tables that one call names. They share the options that say how, such as --columns."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from prvp.data.basics.errors import InputError, quoted
from prvp.data.basics.files import is_table
from prvp.data.basics.vocabulary import COLUMNS
from prvp.data.examples import example as bundled_example
from prvp.data.instances.instance import Instance
from prvp.data.plans.table_options import TABLE_OPTIONS, TableOptions
from prvp.data.products.attributes import kinds_by
from prvp.data.readers.links import UnknownNamesError
from prvp.data.readers.opening import Document
from prvp.data.readers.reading import BILL_OF_MATERIALS, FROM_TO_TABLE, changeovers_in, instance_in, parts_in
from prvp.data.readers.sharing import NamedTable, open_tables
from prvp.data.rules import Changeovers, MaxChangeovers, as_rules
from prvp.data.rules.costs import CheckedTable, as_cost


class Tables(NamedTuple):
    """What was read."""

    instance: Instance
    options: dict[str, Any]
    """The options that named tables, with the tables' contents in their place."""


def read_tables(source: Any, example: str | None, options: Mapping[str, Any]) -> Tables:
    """`source` is a table or an instance. `options` are any keywords of a solve."""
    if (source is None) == (example is None):
        raise InputError("give either an instance or the name of an example")
    values: dict[str, Any] = {}
    if options.get("rules") is not None:
        values["rules"] = as_rules(options["rules"])
    cost = None if options.get("cost") is None else as_cost(options["cost"])
    instance_rules = source.rules if isinstance(source, Instance) else ()
    holders = [held for held in (cost, *instance_rules, *values.get("rules", ())) if _names_a_table(held)]

    named = dict(_named_tables(source, options, holders))
    table_options = TableOptions(**{name: options[name] for name in TABLE_OPTIONS if name in options})
    documents = dict(zip(named, open_tables(list(named.values()), table_options), strict=True))

    horizon = options.get("horizon")
    if "products" in documents:
        instance = instance_in(documents["products"], horizon)
    else:
        instance = _as_instance(source, example, horizon)
    if "parts" in documents:
        values["parts"] = parts_in(documents["parts"], instance)
    if "changeovers" in documents:
        values["changeovers"] = _read_from_to(documents["changeovers"], instance, options.get("by"))

    def with_contents(held: Any) -> Any:
        if not _names_a_table(held):
            return held
        return replace(held, table=_read_from_to(documents[id(held)], instance, held.by))

    if _names_a_table(cost):
        values["cost"] = with_contents(cost)
    if "rules" in values:
        values["rules"] = tuple(map(with_contents, values["rules"]))
    if any(map(_names_a_table, instance_rules)):
        instance = instance.with_rules(map(with_contents, instance_rules))
    return Tables(instance, values)


def _names_a_table(rule_or_cost: object) -> bool:
    return isinstance(rule_or_cost, Changeovers | MaxChangeovers) and is_table(rule_or_cost.table)


def _named_tables(
    source: Any, options: Mapping[str, Any], holders: list[Any]
) -> Iterator[tuple[str | int, NamedTable]]:
    """Each table by its option, or by the id of the rule or cost that holds it."""
    if is_table(source):
        yield "products", NamedTable(source, COLUMNS, further_options=TABLE_OPTIONS)
    parts = options.get("parts")
    if is_table(parts) and not (isinstance(parts, str) and parts == "options"):
        yield "parts", NamedTable(parts, BILL_OF_MATERIALS.columns)
    if is_table(options.get("changeovers")):
        yield "changeovers", NamedTable(options["changeovers"], FROM_TO_TABLE.columns)
    for holder in holders:
        yield id(holder), NamedTable(holder.table, FROM_TO_TABLE.columns)


def _as_instance(source: Any, example: str | None, horizon: Any) -> Instance:
    if example is not None:
        return bundled_example(example, horizon)
    if not isinstance(source, Instance):
        raise InputError(f"expected an Instance, a file or a DataFrame, not {quoted(source)}")
    return source if horizon is None else replace(source, horizon=horizon)


def _read_from_to(document: Document, instance: Instance, by: str | None) -> CheckedTable:
    kinds = kinds_by(instance.products, by)
    try:
        return CheckedTable(changeovers_in(document, dict.fromkeys(kinds.values())))
    except UnknownNamesError as error:
        if not by and any(product.attributes for product in instance.products):
            raise InputError(f"{error}\nFor a table by an attribute, name its column with --by") from None
        raise
