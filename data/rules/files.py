"""Reads and writes rules as JSON."""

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
from prvp.data.rules.declared import check_can_be_saved

RuleSource = FilePath | AnyRule | Iterable[AnyRule | Mapping[str, Any]] | None


def _needs_an_import(record: Mapping[str, Any]) -> bool:
    """Whether the class of the rule, or of the cost that it limits, is not imported."""
    if AnyRule.is_unknown(record):
        return True
    cost = record.get("cost")
    return record.get("type") == MaxCost.type and isinstance(cost, Mapping) and Cost.is_unknown(cost)


def rule_from_dict(record: object, *, keep_unknown: bool = False) -> AnyRule:
    """With `keep_unknown`, a type whose class is not imported gives an UnknownRule instead of an error."""
    if keep_unknown and isinstance(record, Mapping) and _needs_an_import(record):
        return UnknownRule(dict(record), name=record.get("name"), soft=record.get("soft", False))
    return AnyRule.from_dict(record)


def check_rule_count(count: int, source: str = "") -> None:
    if count > MAX_RULES:
        raise TooLargeError(
            f"{source}the rules are above the limit of {MAX_RULES:,}: one rule can name many products"
        )


def _parse_rules(entries: Iterable[object], source: str) -> tuple[AnyRule, ...]:
    """Each entry is a rule or its dictionary. All faults are raised at once, each starting with `source`."""
    entries = list(islice(entries, MAX_RULES + 1))  # A generator may be endless.
    check_rule_count(len(entries), source)
    rules = []
    faults = []
    for number, entry in enumerate(entries, 1):
        try:
            rules.append(entry if isinstance(entry, AnyRule) else rule_from_dict(entry))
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
    return list(_parse_rules(document, f"{path}, "))


def write_rules(rules: Iterable[AnyRule], path: FilePath) -> None:
    """Write rules as `read_rules` reads them.

    Args:
        rules: Of either phase.
        path: The JSON file.
    """
    rules = list(rules)
    check_can_be_saved(rules)
    lines = ",\n".join("  " + json.dumps(rule.to_dict(), ensure_ascii=False) for rule in rules)
    with atomic_write(check_output(path, [".json"])) as scratch:
        scratch.write_text(f"[\n{lines}\n]\n", encoding="utf-8")


def as_rules(rules: RuleSource) -> tuple[AnyRule, ...]:
    """The rules in whatever a `rules=` keyword takes: one or several rules or dictionaries, or a file."""
    if rules is None:
        return ()
    if isinstance(rules, str | os.PathLike):
        return tuple(read_rules(rules))
    if isinstance(rules, Mapping) or not isinstance(rules, Iterable):
        return _parse_rules([rules], "")
    return _parse_rules(rules, "")
