"""Reads the values that both a saved plan and its instance hold."""

from typing import Any

from prvp.data.basics.errors import InputError, quoted
from prvp.data.rules import AnyRule, rule_from_dict

Record = dict[str, Any]
"""A JSON object."""


def read_value(record: Record, key: str, value_type: type) -> Any:
    """The value must be null or have exactly this type, so `true` does not pass for an integer."""
    value = record[key]
    if value is not None and type(value) is not value_type:
        raise InputError(f"{key} cannot be {quoted(value)}")
    return value


def rules_from_records(records: list[Record | AnyRule]) -> tuple[AnyRule, ...]:
    return tuple(
        record if isinstance(record, AnyRule) else rule_from_dict(record, keep_unknown=True)
        for record in records
    )
