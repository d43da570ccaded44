"""Reads all the tables that one call names. They share the options that say how, such as --columns."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

from prvp.arguments.previous import as_sequence
from prvp.data.basics.clock_times import is_date, is_hour_and_minute, typed_calendar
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
    parts_in,
    setups_in,
    tables_of_instance,
    with_orders_in,
)
from prvp.data.readers.links import UnknownNamesError
from prvp.data.readers.opening import Document
from prvp.data.readers.sharing import NamedTable, open_tables
from prvp.data.rules import AnyRule, Changeovers, MaxChangeovers, Rule, as_rules
from prvp.data.rules.costs import CheckedTable, MaxCost, as_cost
from prvp.data.rules.views import Seams

_Documents = dict[str | int, Document]
"""Each opened table by the name of its option, or by the id of the rule or cost that holds it."""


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
    rules = () if options.get("rules") is None else as_rules(options["rules"])
    cost = None if options.get("cost") is None else as_cost(options["cost"])
    instance_rules = source.rules if isinstance(source, Instance) else ()

    documents = _open_documents(source, options, [cost, *instance_rules, *rules])
    instance = _read_instance(source, documents, options)
    has_setups = options.get("setups") is not None or instance.setups is not None
    contents = _read_tables_of_options(documents, instance, options, has_setups=has_setups)

    def with_table_read(rule_or_cost: Any) -> Any:
        if not _names_a_table(rule_or_cost):
            return rule_or_cost
        if isinstance(rule_or_cost, MaxCost):
            return replace(rule_or_cost, cost=with_table_read(rule_or_cost.cost))
        table = _read_from_to(documents[id(rule_or_cost)], instance, rule_or_cost.by, has_setups=has_setups)
        return replace(rule_or_cost, table=table)

    if _names_a_table(cost):
        contents["cost"] = with_table_read(cost)
    if options.get("rules") is not None:
        contents["rules"] = tuple(map(with_table_read, rules))
    if any(map(_names_a_table, instance_rules)):
        instance = instance.with_rules(map(with_table_read, instance_rules))
    if not shows_clock:
        _note_unused_calendar(instance, rules, options)
    return Tables(instance, contents)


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
        times = [getattr(rule, field) for field in rule.time_fields] if isinstance(rule, Rule) else []
        if any(is_date(time) or is_hour_and_minute(time) for time in times):
            return
    give_notice(f"unused, as no clock time is shown here and no date is given: {' and '.join(flags)}")


def _names_a_table(rule_or_cost: object) -> bool:
    if isinstance(rule_or_cost, MaxCost):
        return _names_a_table(rule_or_cost.cost)
    return isinstance(rule_or_cost, Changeovers | MaxChangeovers) and is_table(rule_or_cost.table)


def _open_documents(source: Any, options: Mapping[str, Any], rules_and_cost: Sequence[Any]) -> _Documents:
    if not (source is None or isinstance(source, Instance) or is_table(source)):
        raise InputError(f"expected an Instance, a file or a DataFrame, not {quoted(source)}")
    tables: dict[str | int, NamedTable] = {}
    tables.update(tables_of_instance(source, options.get("orders")).items())
    parts = options.get("parts")
    if is_table(parts) and not (isinstance(parts, str) and parts == "options"):
        tables["parts"] = NamedTable(parts, BILL_OF_MATERIALS.columns)
    if is_table(options.get("changeovers")):
        tables["changeovers"] = NamedTable(options["changeovers"], FROM_TO_TABLE.columns)
    if is_table(options.get("setups")):
        tables["setups"] = NamedTable(options["setups"], SETUP_TABLE.columns, further_options=["time_unit"])
    for rule_or_cost in filter(_names_a_table, rules_and_cost):
        holder: Any = rule_or_cost.cost if isinstance(rule_or_cost, MaxCost) else rule_or_cost
        tables[id(holder)] = NamedTable(holder.table, FROM_TO_TABLE.columns)
    table_options = TableOptions(**{name: options[name] for name in TABLE_OPTIONS if name in options})
    return dict(zip(tables, open_tables(list(tables.values()), table_options), strict=True))


def _read_instance(source: Any, documents: _Documents, options: Mapping[str, Any]) -> Instance:
    """If the source is an instance, what the caller gives takes the place of what it has."""
    horizon, start, shifts, end = (options.get(name) for name in ("horizon", "start", "shifts", "end"))
    if isinstance(source, Instance):
        instance = source
        if "orders" in documents:
            instance = with_orders_in(documents["orders"], instance)
        instance = with_horizon(instance, horizon, typed_calendar(start, shifts, instance.calendar), end)
    else:
        instance = instance_in(
            documents.get("products"), documents.get("orders"), horizon, start, shifts, end
        )
    is_soft = OPTIONS["soft"].check("soft", options.get("soft", False))
    return _soften(instance) if is_soft else instance


def _read_tables_of_options(
    documents: _Documents, instance: Instance, options: Mapping[str, Any], *, has_setups: bool
) -> dict[str, Any]:
    """Return the contents of the parts, changeovers and setups, each under the name of its option."""
    contents: dict[str, Any] = {}
    by = options.get("by")
    if "parts" in documents:
        contents["parts"] = parts_in(documents["parts"], instance)
    if "changeovers" in documents:
        contents["changeovers"] = _read_from_to(documents["changeovers"], instance, by, has_setups=has_setups)
    if "setups" in documents:
        # The first setup starts from the product that ran last, so the previous sequence is read here too.
        if options.get("previous") is not None:
            contents["previous"] = as_sequence(options["previous"], instance, "previous")
        last_product = Seams(previous=contents.get("previous", ())).last_product
        with _advising_by(instance, by):
            contents["setups"] = setups_in(documents["setups"], instance, by, last_product)
    return contents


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
