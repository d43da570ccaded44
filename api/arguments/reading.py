"""Reads all the tables that one call names. They share the options that say how, such as --columns."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

from prvp.arguments.previous import as_sequence
from prvp.data.basics.clock_times import Calendar, is_date
from prvp.data.basics.errors import InputError, give_notice, quoted
from prvp.data.basics.files import is_table
from prvp.data.examples import example as bundled_example
from prvp.data.instances.calendars import with_horizon
from prvp.data.instances.instance import Instance
from prvp.data.plans.settings import OPTIONS
from prvp.data.plans.table_options import TABLE_OPTIONS, TableOptions
from prvp.data.products.attributes import kinds_by
from prvp.data.readers.documents import (
    BILL_OF_MATERIALS,
    FROM_TO_TABLE,
    SETUP_TABLE,
    changeovers_in,
    instance_in,
    orders_in,
    parts_in,
    setups_in,
    tables_of_instance,
)
from prvp.data.readers.links import UnknownNamesError
from prvp.data.readers.opening import Document
from prvp.data.readers.sharing import NamedTable, open_tables
from prvp.data.rules import AnyRule, Changeovers, MaxChangeovers, Rule, as_rules
from prvp.data.rules.costs import CheckedTable, MaxCost, as_cost
from prvp.data.rules.views import Seams


class Tables(NamedTuple):
    """What was read."""

    instance: Instance
    options: dict[str, Any]
    """The options that named tables, with the tables' contents in their place."""


def read_tables(
    source: Any, example: str | None, options: Mapping[str, Any], *, shows_clock: bool = True
) -> Tables:
    """`source` is a table or an instance. `options` are any keywords of a solve.

    `shows_clock` is false if the caller's output has no times of day, as a front has none.
    """
    is_missing = source is None and example is None and options.get("orders") is None
    if is_missing or (source is not None and example is not None):
        raise InputError("give either an instance or the name of an example, or orders alone")
    if example is not None:
        source, options = _read_example(example, options)
    values: dict[str, Any] = {}
    if options.get("rules") is not None:
        values["rules"] = as_rules(options["rules"])
    cost = None if options.get("cost") is None else as_cost(options["cost"])
    instance_rules = source.rules if isinstance(source, Instance) else ()
    rules_and_cost = (cost, *instance_rules, *values.get("rules", ()))
    holders = [
        held.cost if isinstance(held, MaxCost) else held for held in rules_and_cost if _names_a_table(held)
    ]

    named = dict(_named_tables(source, options, holders))
    table_options = TableOptions(**{name: options[name] for name in TABLE_OPTIONS if name in options})
    documents = dict(zip(named, open_tables(list(named.values()), table_options), strict=True))

    times = {name: options.get(name) for name in ("horizon", "start", "shifts", "end")}
    if isinstance(source, Instance):
        instance = _adjust_instance(source, documents.get("orders"), **times)
    else:
        instance = instance_in(documents.get("products"), documents.get("orders"), **times)
    if OPTIONS["soft"].check("soft", options.get("soft", False)):
        instance = _soften(instance)
    if "parts" in documents:
        values["parts"] = parts_in(documents["parts"], instance)
    by = options.get("by")
    has_setups = options.get("setups") is not None or instance.setups is not None
    if "changeovers" in documents:
        values["changeovers"] = _read_from_to(documents["changeovers"], instance, by, has_setups=has_setups)
    if "setups" in documents:
        if options.get("previous") is not None:
            values["previous"] = as_sequence(options["previous"], instance, "previous")
        last_product = Seams(previous=values.get("previous", ())).last_product
        with _advising_by(instance, by):
            values["setups"] = setups_in(documents["setups"], instance, by, last_product)

    def with_contents(held: Any) -> Any:
        if not _names_a_table(held):
            return held
        if isinstance(held, MaxCost):
            return replace(held, cost=with_contents(held.cost))
        return replace(
            held, table=_read_from_to(documents[id(held)], instance, held.by, has_setups=has_setups)
        )

    if _names_a_table(cost):
        values["cost"] = with_contents(cost)
    if "rules" in values:
        values["rules"] = tuple(map(with_contents, values["rules"]))
    if any(map(_names_a_table, instance_rules)):
        instance = instance.with_rules(map(with_contents, instance_rules))
    if not shows_clock:
        _note_unused_calendar(instance, values.get("rules", ()), options)
    return Tables(instance, values)


def _read_example(name: str, options: Mapping[str, Any]) -> tuple[Instance, dict[str, Any]]:
    """The example, and the options that it has not used up."""
    instance = bundled_example(name, options.get("horizon"), time_unit=options.get("time_unit"))
    left = dict(options)
    if options.get("end") is None:  # Otherwise the horizon stays, to be refused beside the end.
        left["horizon"] = None
    if not is_table(options.get("setups")):
        left["time_unit"] = None
    return instance, left


def _note_unused_calendar(instance: Instance, rules: Sequence[AnyRule], options: Mapping[str, Any]) -> None:
    """Where no clock is shown, a calendar serves only to read the end, due dates and the dates of rules."""
    flags = [f"--{name}" for name in ("start", "shifts") if options.get(name) is not None]
    if not flags or options.get("end") is not None or any(order.due for order in instance.orders):
        return
    for rule in (*instance.rules, *rules):
        if isinstance(rule, Rule) and any(is_date(getattr(rule, field)) for field in rule.time_fields):
            return
    give_notice(f"unused, as no clock time is shown here and no date is given: {' and '.join(flags)}")


def _names_a_table(rule_or_cost: object) -> bool:
    if isinstance(rule_or_cost, MaxCost):
        return _names_a_table(rule_or_cost.cost)
    return isinstance(rule_or_cost, Changeovers | MaxChangeovers) and is_table(rule_or_cost.table)


def _named_tables(
    source: Any, options: Mapping[str, Any], holders: list[Any]
) -> Iterator[tuple[str | int, NamedTable]]:
    """Each table by its option, or by the id of the rule or cost that holds it."""
    if not (source is None or isinstance(source, Instance) or is_table(source)):
        raise InputError(f"expected an Instance, a file or a DataFrame, not {quoted(source)}")
    yield from tables_of_instance(source, options.get("orders")).items()
    parts = options.get("parts")
    if is_table(parts) and not (isinstance(parts, str) and parts == "options"):
        yield "parts", NamedTable(parts, BILL_OF_MATERIALS.columns)
    if is_table(options.get("changeovers")):
        yield "changeovers", NamedTable(options["changeovers"], FROM_TO_TABLE.columns)
    if is_table(options.get("setups")):
        yield "setups", NamedTable(options["setups"], SETUP_TABLE.columns, further_options=["time_unit"])
    for holder in holders:
        yield id(holder), NamedTable(holder.table, FROM_TO_TABLE.columns)


def _adjust_instance(
    instance: Instance, orders: Document | None, horizon: Any, start: Any, shifts: Any, end: Any
) -> Instance:
    """What the caller gives takes the place of the instance's own."""
    if orders is not None:
        instance = replace(instance, orders=orders_in(orders))
    return with_horizon(instance, horizon, Calendar.of(start, shifts, instance.calendar), end)


def _soften(instance: Instance) -> Instance:
    if not instance.rules and not any(order.due for order in instance.orders):
        raise InputError(
            "--soft applies to a car-sequencing instance, or to the due dates of --orders; "
            'in a rules file write "soft": true'
        )
    return instance.softened()


def _read_from_to(
    document: Document, instance: Instance, by: str | None, *, has_setups: bool
) -> CheckedTable:
    kinds = dict.fromkeys(kinds_by(instance.products, by).values())
    with _advising_by(instance, by):
        return CheckedTable(changeovers_in(document, kinds, has_setups=has_setups))


@contextmanager
def _advising_by(instance: Instance, by: str | None) -> Iterator[None]:
    """A from-to table that names no product may be meant for an attribute."""
    try:
        yield
    except UnknownNamesError as error:
        if not by and any(product.attributes for product in instance.products):
            raise InputError(f"{error}\nFor a table by an attribute, name its column with --by") from None
        raise
