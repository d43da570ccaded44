"""Plans to and from JSON. A plan carries its instance, rules and settings, so it can be checked alone.

To add a key, write it in `_optional_keys` for the plans that have it. If it is a field of `Plan`, read it as
`_read_cost_fields` does. If a plan computes it, put it in `_optional_computed_keys` instead, and it is
checked on reading. If an older release would misread such a plan, give it a new number in
`format_versions.py`.
"""

import json
import os
from dataclasses import asdict, replace
from fractions import Fraction
from typing import Any

from prvp.data.basics.errors import CheckError, InputError, one_of, quoted
from prvp.data.basics.files import FilePath, read_json
from prvp.data.basics.limits import MAX_BUCKETS, MAX_HELPER, MAX_PLAN_BYTES
from prvp.data.basics.numbers import exact_text, from_exact_text, non_negative, whole
from prvp.data.checks import checker
from prvp.data.checks.certificate import (
    ROW_COUNTS,
    Certificate,
    CrowdedBatches,
    EmptyWindow,
    OverfullInterval,
    TooManyVisits,
    VisitRow,
)
from prvp.data.instances.batching import Batching
from prvp.data.instances.instance import Instance
from prvp.data.plans.format_versions import FORMAT_VERSIONS, dues_past_the_horizon, format_version
from prvp.data.plans.history import Advance
from prvp.data.plans.plan import Conflict, ModelSize, Plan, Status, StopReason
from prvp.data.plans.plan_check import check_plan
from prvp.data.plans.saved_instance import instance_from_dict, instance_to_dict
from prvp.data.plans.saved_values import Record, read_value, rules_from_records
from prvp.data.plans.settings import Settings
from prvp.data.products.problem import IndexSequence
from prvp.data.rules import Cost, Setups, UnknownCost, UnknownRule, Violation
from prvp.data.rules.declared import check_can_be_saved
from prvp.data.rules.field_values import as_json

_CERTIFICATE_NAMES = {
    EmptyWindow: "empty_window",
    OverfullInterval: "overfull_interval",
    CrowdedBatches: "crowded_batches",
    TooManyVisits: "too_many_visits",
}


# Writing


def plan_to_json(plan: Plan) -> str:
    """The text of a plan file, with one line for each key."""
    lines = (f'  "{key}": {json.dumps(value)}' for key, value in plan_to_dict(plan).items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def check_plan_can_be_saved(plan: Plan) -> None:
    check_can_be_saved([*plan.rules, plan.settings.cost])


_HOW_TO_SAVE = "write one with --out plan.json"


def plan_to_dict(plan: Plan) -> Record:
    check_plan_can_be_saved(plan)
    record = {
        "format_version": format_version(plan),
        "status": plan.status.value,
        "stop_reason": plan.stop_reason.value,
        "objective": plan.objective,
        "lower_bound": plan.lower_bound,
        "bottleneck": plan.bottleneck,
        "total_deviation": plan.total_deviation,
        "without_rules": plan.without_rules,
        "found_by": plan.found_by,
        "proved_by": plan.proved_by,
        "reason": plan.reason,
        "cycle_length": plan.cycle_length,
        "buckets": plan.buckets,
        **_computed_keys(plan),
        "sequence": plan.sequence if plan.has_plan else None,
        **_optional_keys(plan),
        "batches": _batches_by_product(plan),
        "certificate": _certificate_to_dict(plan.certificate),
        "violations": [_violation_to_dict(violation) for violation in plan.violations],
    }
    if plan.helpers:
        record["helpers"] = {str(position): list(values) for position, values in plan.helpers.items()}
    record |= {
        "conflict": _conflict_to_dict(plan.conflict),
        "notes": list(plan.notes),
        "edited": plan.edited,
        "build_seconds": plan.build_seconds,
        "solve_seconds": plan.solve_seconds,
        "settings": as_json(plan.settings.to_record()),
        "rules": [rule.to_dict() for rule in plan.rules],
        "instance": instance_to_dict(plan.instance),
    }
    # JSON has no exact numbers, so a fraction is written as text.
    return {key: exact_text(value) if isinstance(value, Fraction) else value for key, value in record.items()}


def _optional_keys(plan: Plan) -> Record:
    """The keys that only some plans have."""
    record: Record = {}
    if plan.batching_given is not None:
        record["formulation"] = plan.formulation
        record["batching_given"] = plan.batching_given
    if plan.model_size is not None:
        record["model_size"] = plan.model_size._asdict()
    if plan.nodes is not None:
        record["nodes"] = plan.nodes
    if plan.history:
        record["history"] = [advance.to_dict() for advance in plan.history]
    record |= as_json(_optional_computed_keys(plan))
    if plan.violation_bound is not None:
        record["violation_bound"] = plan.violation_bound
    if plan.settings.cost:
        record["cost"] = plan.cost
        record["cost_bound"] = plan.cost_bound
    return record


def _computed_keys(plan: Plan) -> Record:
    """The keys that follow from a plan's fields, and are written only for other programs."""
    return {
        "idle_buckets": plan.idle_buckets,
        "takt": plan.takt,
        "time_lost": plan.time_lost,
        "whole_unit_deviation": plan.whole_unit_deviation,
        "quantities": plan.quantities if plan.has_plan else None,
    }


def _optional_computed_keys(plan: Plan) -> Record:
    """More such keys, which only some plans have."""
    record: Record = {}
    if plan.packed:
        record["starts"] = plan.starts
        record["time_deviation"] = plan.time_deviation
    if plan.instance.parts:
        record["part_deviations"] = plan.part_deviations
    if plan.instance.orders:
        record["orders"] = plan.orders
    return record


def _batches_by_product(plan: Plan) -> dict[str, int] | None:
    if plan.batching is None:
        return None
    return dict(zip(plan.instance.names, plan.batching.batches, strict=True))


def _violation_to_dict(violation: Violation) -> Record:
    record = asdict(violation)
    if violation.weight == 1:
        del record["weight"]
    return record


def _certificate_to_dict(certificate: Certificate | None) -> Record | None:
    if certificate is None:
        return None
    record = {"type": _CERTIFICATE_NAMES[type(certificate)], **asdict(certificate)}
    if isinstance(certificate, CrowdedBatches):
        record["batches"] = [list(stretch) for stretch in certificate.batches]
    if isinstance(certificate, TooManyVisits):
        record["rows"] = [{**row._asdict(), "weight": weight} for row, weight in certificate.rows]
        return dict(as_json(record))
    return record


def _conflict_to_dict(conflict: Conflict | None) -> Record | None:
    if conflict is None:
        return None
    return {"rules": list(conflict.rules), "minimal": conflict.minimal}


# Reading


def read_plan_document(path: FilePath) -> Any:
    """What a plan file holds, unchecked."""
    try:
        return read_json(path, MAX_PLAN_BYTES)
    except InputError:
        if str(path).lower().endswith((".xlsx", ".csv", ".html")) and os.path.isfile(path):
            raise InputError(f"{path}: not a saved plan: {_HOW_TO_SAVE}") from None
        raise


def read_plan(path: FilePath) -> Plan:
    """Read and check a plan file. Whatever is wrong with it raises InputError."""
    try:
        return plan_from_dict(read_plan_document(path), path)
    except CheckError as error:
        raise InputError(f"{path}: the plan fails its check: {error}") from None


def plan_from_dict(document: Any, source: object = "plan") -> Plan:
    """Raises InputError if `document` is no plan, and CheckError if what it states does not add up."""
    if not isinstance(document, dict) or "format_version" not in document:
        raise InputError(f"{source}: not a saved plan: there is no format_version; {_HOW_TO_SAVE}")
    version = document["format_version"]
    if type(version) is not int or version not in FORMAT_VERSIONS:
        raise InputError(
            f"{source}: format_version {quoted(version)} is unknown: it may be one that needs a newer prvp"
        )
    try:
        plan = _read_fields(document)
        check_plan(plan)
        _check_computed_keys(plan, _with_dues_of_format_5(document, plan) if version == 4 else document)
    except KeyError as error:
        raise InputError(f"{source}: the key {error} is missing") from None
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{source}: not a valid plan: {error}") from None
    return plan


def _read_fields(document: Record) -> Plan:
    document = _with_users_own_setups(document)
    settings = Settings(**document["settings"])
    instance = replace(instance_from_dict(document["instance"]), calendar=settings.calendar)
    batching = _read_batching(document, instance, settings)
    sequence = _read_sequence(document, batching)
    return Plan(
        instance=instance,
        settings=settings,
        batching=batching,
        order=sequence,
        chosen_starts=_read_chosen_starts(document, settings),
        objective=_read_fraction(document, "objective"),
        lower_bound=_read_fraction(document, "lower_bound"),
        bottleneck=_read_fraction(document, "bottleneck"),
        total_deviation=_read_fraction(document, "total_deviation"),
        without_rules=_read_fraction(document, "without_rules"),
        **_read_cost_fields(document, settings),
        found_by=read_value(document, "found_by", str),
        proved_by=read_value(document, "proved_by", str),
        reason=read_value(document, "reason", str),
        model_size=_read_model_size(document.get("model_size")),
        nodes=None if document.get("nodes") is None else whole(document["nodes"], "nodes"),
        history=tuple(map(Advance.from_dict, document.get("history", ()))),
        cycle_length=read_value(document, "cycle_length", int),
        build_seconds=_read_seconds(document, "build_seconds"),
        solve_seconds=_read_seconds(document, "solve_seconds"),
        **_read_format_2_fields(document),
        rules=rules_from_records(document["rules"]),
        status=Status(document["status"]),
        stop_reason=StopReason(document["stop_reason"]),
        certificate=_read_certificate(document["certificate"]),
        violations=tuple(Violation(**violation) for violation in document["violations"]),
        violation_bound=_read_violation_bound(document),
        conflict=_read_conflict(document["conflict"]),
        helpers=_read_helpers(document.get("helpers", {})),
        notes=tuple(str(note) for note in document["notes"]),
        edited=bool(read_value(document, "edited", bool)),
    )


def _with_users_own_setups(document: Record) -> Record:
    """Before format 5, a cost of the type `setups` was a user's. The built-in one may not stand in for it."""
    if document["format_version"] >= 5 or Cost.types[Setups.type] is not Setups:
        return document

    def has_it(record: Record) -> bool:
        return isinstance(record.get("cost"), dict) and record["cost"].get("type") == Setups.type

    settings = document["settings"]
    if has_it(settings):
        settings = settings | {"cost": UnknownCost(settings["cost"], name=settings["cost"].get("name"))}
    rules = [
        UnknownRule(rule, name=rule.get("name"), soft=rule.get("soft", False)) if has_it(rule) else rule
        for rule in document["rules"]
    ]
    return document | {"settings": settings, "rules": rules}


def _read_chosen_starts(document: Record, settings: Settings) -> tuple[Fraction, ...]:
    if not settings.timing.by_the_clock:
        return ()
    return tuple(from_exact_text(start, "starts") for start in read_value(document, "starts", list) or ())


def _read_cost_fields(document: Record, settings: Settings) -> dict[str, Any]:
    if not settings.cost:
        return {}
    return {"cost": _read_fraction(document, "cost"), "cost_bound": _read_fraction(document, "cost_bound")}


def _read_violation_bound(document: Record) -> int | None:
    return whole(document["violation_bound"], "violation_bound") if "violation_bound" in document else None


def _read_format_2_fields(document: Record) -> dict[str, Any]:
    if document["format_version"] == 1:
        return {"formulation": None, "batching_given": None}
    return {
        "formulation": read_value(document, "formulation", str),
        "batching_given": read_value(document, "batching_given", bool),
    }


def _read_model_size(record: Record | None) -> ModelSize | None:
    if record is None:
        return None
    return ModelSize(
        whole(record["variables"], "the model's variables"), whole(record["rows"], "the model's rows")
    )


def _read_fraction(record: Record, key: str) -> Fraction | None:
    return None if record[key] is None else from_exact_text(record[key], key)


def _read_seconds(record: Record, key: str) -> float:
    return float(non_negative(record[key], key))


def _read_batching(document: Record, instance: Instance, settings: Settings) -> Batching | None:
    if document["buckets"] is None:
        return None
    batches = tuple(whole(document["batches"][name], f"batches of {name!r}") for name in instance.names)
    buckets = whole(document["buckets"], "buckets", 1, MAX_BUCKETS)
    batching = Batching(instance, buckets, batches, settings.timing)
    checker.check_batching(batching)
    return batching


def _read_sequence(document: Record, batching: Batching | None) -> IndexSequence | None:
    if batching is None:
        return None
    sequence = read_value(document, "sequence", list)
    return None if sequence is None else batching.problem().sequence_of(sequence)


def _read_certificate(record: Record | None) -> Certificate | None:
    if record is None:
        return None
    one_of(record["type"], tuple(_CERTIFICATE_NAMES.values()), "type of certificate")
    if record["type"] == "empty_window":
        return EmptyWindow(record["product"], whole(record["batch"], "the certificate's batch"))
    if record["type"] == "overfull_interval":
        return OverfullInterval(
            whole(record["first"], "the certificate's first"),
            whole(record["last"], "the certificate's last"),
        )
    if record["type"] == "too_many_visits":
        return TooManyVisits(
            _read_fraction(record, "below"),
            tuple((_read_visit_row(row), from_exact_text(row["weight"], "weight")) for row in record["rows"]),
            tuple(from_exact_text(value, "a potential") for value in record["potentials"]),
            from_exact_text(record["time_price"], "time_price"),
        )
    what = "a batch of the certificate"
    return CrowdedBatches(
        tuple((name, whole(first, what), whole(last, what)) for name, first, last in record["batches"])
    )


def _read_visit_row(record: Record) -> VisitRow:
    one_of(record["counts"], ROW_COUNTS, "thing for a row of the certificate to count")
    kinds, nearby = (tuple(whole(kind, "a kind") for kind in record[key]) for key in ("kinds", "nearby"))
    product, rate = read_value(record, "product", str), from_exact_text(record["rate"], "rate")
    return VisitRow(record["counts"], kinds, nearby, product, rate)


def _read_conflict(record: Record | None) -> Conflict | None:
    if record is None:
        return None
    rules = tuple(str(rule) for rule in record["rules"])
    return Conflict(rules, minimal=bool(read_value(record, "minimal", bool)))


def _read_helpers(record: Record) -> dict[int, tuple[int, ...]]:
    return {
        int(position): tuple(whole(value, "a helper's value", -MAX_HELPER) for value in values)
        for position, values in record.items()
    }


def _with_dues_of_format_5(document: Record, plan: Plan) -> Record:
    """A file of format 4 as it is written now, if it shows due times that are now shown otherwise."""
    places = dues_past_the_horizon(plan)
    if not places:
        return document
    orders = [
        stated | {"due": actual["due"]} if place in places else stated
        for place, (stated, actual) in enumerate(zip(document["orders"], plan.orders, strict=True))
    ]
    return document | {"orders": orders, "format_version": 5}


def _expected_version(plan: Plan, stated_version: int) -> int:
    """The format that the file must state. Formats 1 and 2 are told apart only by the stated number."""
    # Without a rule's class, there is no telling whether its `weight` is one that needs format 4.
    may_have_weights = any(isinstance(rule, UnknownRule) and "weight" in rule.record for rule in plan.rules)
    if stated_version == 4 and may_have_weights:
        return 4
    version = format_version(plan)
    return version if max(stated_version, version) > 2 else stated_version


def _check_computed_keys(plan: Plan, document: Record) -> None:
    """Raise CheckError unless every key that was not read into the plan has the value that the plan gives."""
    expected = {
        **_computed_keys(plan),
        **_optional_computed_keys(plan),
        "batches": _batches_by_product(plan),
        "format_version": _expected_version(plan, document["format_version"]),
    }
    if not plan.has_plan:
        expected["sequence"] = None
    for key, actual in expected.items():
        if _read_like(document[key], actual, key) != actual:
            raise CheckError(f"{key} is stated as {quoted(document[key])}, but is {quoted(as_json(actual))}")


def _read_like(stated: Any, actual: Any, key: str) -> Any:
    """The stated value, with a number wherever the actual one has a fraction.

    So "0.5" is as good as "1/2".
    """
    if isinstance(actual, Fraction) and stated is not None:
        return from_exact_text(stated, key)
    if isinstance(actual, dict) and isinstance(stated, dict):
        return {name: _read_like(item, actual.get(name), key) for name, item in stated.items()}
    if isinstance(actual, list) and isinstance(stated, list) and actual and isinstance(actual[0], Fraction):
        return [_read_like(item, actual[0], key) for item in stated]
    return stated
