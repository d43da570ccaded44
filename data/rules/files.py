"""Rules to and from JSON."""

import json
import os
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any

from prvp.data.basics.errors import InputError, TooLargeError, raise_faults
from prvp.data.basics.files import FilePath, atomic_write, check_output, read_json
from prvp.data.basics.limits import MAX_RULES
from prvp.data.rules.base import AnyRule, UnknownRule
from prvp.data.rules.costs import Cost, MaxCost

RuleSource = FilePath | AnyRule | Iterable[AnyRule | Mapping[str, Any]] | None


def _needs_an_import(record: Mapping[str, Any]) -> bool:
    cost = record.get("cost") if record.get("type") == MaxCost.type else None
    return AnyRule.is_unknown(record) or (isinstance(cost, Mapping) and Cost.is_unknown(cost))


def rule_from_dict(record: object, *, keep_unknown: bool = False) -> AnyRule:
    if keep_unknown and isinstance(record, Mapping) and _needs_an_import(record):
        return UnknownRule(dict(record), name=record.get("name"), soft=record.get("soft", False))
    return AnyRule.from_dict(record)


def check_rule_count(count: int, source: str = "") -> None:
    if count > MAX_RULES:
        raise TooLargeError(
            f"{source}the rules are above the limit of {MAX_RULES:,}: one rule can name many products"
        )


def _from_list(items: Iterable[object], source: str) -> tuple[AnyRule, ...]:
    items = list(islice(items, MAX_RULES + 1))
    check_rule_count(len(items), source)
    rules, faults = [], []
    for number, item in enumerate(items, 1):
        try:
            rules.append(item if isinstance(item, AnyRule) else rule_from_dict(item))
        except InputError as error:
            faults.append(f"{source}rule {number}: {error}")
    raise_faults(faults)
    return tuple(rules)


def read_rules(path: FilePath) -> list[AnyRule]:
    """Read rules. All faulty ones are reported at once.

    Args:
        path: A JSON list, with a `type` and the fields of each rule.
    """
    document = read_json(path)
    if not isinstance(document, list):
        raise InputError(f'{path}: a rules file is a list, such as [{{"type": "ratio", ...}}]')
    return list(_from_list(document, f"{path}, "))


def write_rules(rules: Iterable[AnyRule], path: FilePath) -> None:
    """Write rules as `read_rules` reads them.

    Args:
        rules: Of either phase.
        path: The JSON file.
    """
    lines = ",\n".join("  " + json.dumps(rule.to_dict(), ensure_ascii=False) for rule in rules)
    with atomic_write(check_output(path, [".json"])) as scratch:
        scratch.write_text(f"[\n{lines}\n]\n", encoding="utf-8")


def as_rules(rules: RuleSource) -> tuple[AnyRule, ...]:
    """Whatever a `rules=` keyword takes: rules, their dictionaries, or a file of them."""
    if rules is None:
        return ()
    if isinstance(rules, str | os.PathLike):
        return tuple(read_rules(rules))
    single = isinstance(rules, Mapping) or not isinstance(rules, Iterable)
    return _from_list([rules] if single else rules, "")  # type: ignore[arg-type]
