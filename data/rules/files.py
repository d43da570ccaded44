"""Rules to and from JSON."""

import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import MISSING, fields
from itertools import islice
from typing import Any

from prvp.data.errors import InputError, TooLargeError, quoted, suggestion
from prvp.data.files import FilePath, atomic_write, check_output, read_json
from prvp.data.limits import MAX_RULES
from prvp.data.rules.base import RULE_TYPES, AnyRule, BatchingRule, UnknownRule

RuleSource = FilePath | AnyRule | Iterable[AnyRule | Mapping[str, Any]] | None


def rule_from_dict(record: object, *, keep_unknown: bool = False) -> AnyRule:
    if not isinstance(record, Mapping):
        raise InputError(f"a rule must be an object with a type, not {quoted(record)}")
    values = dict(record)
    kind = values.pop("type", None)
    named = f" {quoted(values['name'])}" if values.get("name") else ""
    if not isinstance(kind, str):
        raise InputError(f"rule{named} needs a type: {suggestion('', RULE_TYPES)}")
    if kind not in RULE_TYPES:
        if keep_unknown:
            return UnknownRule(dict(record), name=values.get("name"), soft=values.get("soft", False))
        raise InputError(f"rule{named} has the unknown type {quoted(kind)}: {suggestion(kind, RULE_TYPES)}")
    rule_type, title = RULE_TYPES[kind], f"{kind} rule{named}"
    known = {own.name.removesuffix("_"): own for own in fields(rule_type) if own.init}
    if issubclass(rule_type, BatchingRule) and values.pop("soft", False):
        raise InputError(f"{title}: only sequencing rules can be soft")
    for key in values:
        if key not in known:
            raise InputError(f"{title}: unknown field {quoted(key)}: {suggestion(key, known)}")
    for key, own in known.items():
        if key not in values and own.default is MISSING and own.default_factory is MISSING:
            raise InputError(f"{title}: the field {key!r} is missing")
    return rule_type(**{known[key].name: value for key, value in values.items()})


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
    if faults:
        raise InputError("\n".join(faults))
    return tuple(rules)


def read_rules(path: FilePath) -> list[AnyRule]:
    """The rules of a JSON file. All faulty rules are reported at once."""
    document = read_json(path)
    if not isinstance(document, list):
        raise InputError(f'{path}: a rules file is a list, such as [{{"type": "ratio", ...}}]')
    return list(_from_list(document, f"{path}, "))


def write_rules(rules: Iterable[AnyRule], path: FilePath) -> None:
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
