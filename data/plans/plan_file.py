"""Plans to and from JSON. A plan carries its instance, rules and settings, so it can be checked alone."""

import json
from dataclasses import asdict
from fractions import Fraction
from typing import Any

from prvp.data.basics.errors import CheckError, InputError, one_of, quoted
from prvp.data.basics.files import FilePath, read_json
from prvp.data.basics.limits import MAX_BUCKETS, MAX_HELPER, MAX_PLAN_BYTES
from prvp.data.basics.numbers import exact_text, from_exact_text, non_negative, whole
from prvp.data.checks import checker
from prvp.data.checks.certificate import Certificate, CrowdedBatches, EmptyWindow, OverfullInterval
from prvp.data.instances.batching import Batching
from prvp.data.instances.instance import Instance
from prvp.data.plans.plan import Conflict, Plan, Status, StopReason
from prvp.data.plans.plan_check import check_plan
from prvp.data.plans.settings import Settings
from prvp.data.products.part import Part
from prvp.data.products.product import Product
from prvp.data.rules import Violation, rule_from_dict
from prvp.data.rules.costs import MaxChangeovers, MaxCost
from prvp.data.rules.declared import as_json

FORMAT_VERSIONS = (1, 2, 3)
_CERTIFICATES = {
    EmptyWindow: "empty_window",
    OverfullInterval: "overfull_interval",
    CrowdedBatches: "crowded_batches",
}
_EXACT = ("objective", "lower_bound", "bottleneck", "total_deviation", "without_rules")
_OF_A_COST = ("cost", "cost_bound")
_DERIVED = ("idle_buckets", "takt", "time_lost", "whole_unit_deviation", "quantities")
_SINCE_VERSION_2 = {"formulation": str, "batching_given": bool}
_PLAIN = {"found_by": str, "proved_by": str, "reason": str, "cycle_length": int}


def _plain(value: Any) -> Any:
    return exact_text(value) if isinstance(value, Fraction) else value


def instance_to_dict(instance: Instance) -> dict[str, Any]:
    return {
        "name": instance.name,
        "horizon": _plain(instance.horizon),
        "time_unit": instance.time_unit,
        "products": [
            {key: _plain(cell) for key, cell in row.items()}
            | ({"attributes": own.attributes} if own.attributes else {})
            for row, own in zip(instance.to_records(), instance.products, strict=True)
        ],
        "rules": [rule.to_dict() for rule in instance.rules],
    } | ({"parts": [as_json(vars(part)) for part in instance.parts]} if instance.parts else {})


def instance_from_dict(record: dict[str, Any]) -> Instance:
    products = (
        Product(
            row["product"],
            row["demand"],
            *map(row.get, ("setup_time", "processing_time", "weight")),
            **{key: row[key] for key in ("attributes", "pack") if key in row},
        )
        for row in record["products"]
    )
    rules = [rule_from_dict(rule, keep_unknown=True) for rule in record["rules"]]
    unit = _typed(record, "time_unit", str)
    parts, name = [Part(**part) for part in record.get("parts", ())], str(record["name"])
    return Instance(products, record["horizon"], time_unit=unit, rules=rules, name=name, parts=parts)


def _certificate_to_dict(certificate: Certificate) -> dict[str, Any]:
    record = {"type": _CERTIFICATES[type(certificate)], **asdict(certificate)}
    return record | ({"batches": list(map(list, record["batches"]))} if "batches" in record else {})


def _in_time(plan: Plan) -> dict[str, Any]:
    """The keys that packed timing adds."""
    if not plan.packed:
        return {}
    return {
        "starts": plan.starts and list(map(exact_text, plan.starts)),
        "time_deviation": _plain(plan.time_deviation),
    }


def _version(plan: Plan) -> int:
    """The oldest that holds all of the plan."""
    limits = any(rule.to_dict()["type"] in (MaxChangeovers.type, MaxCost.type) for rule in plan.rules)
    if plan.instance.parts or plan.settings.cost or limits:
        return 3
    return 1 if plan.batching_given is None else 2


def _of_parts(plan: Plan) -> dict[str, Any]:
    return {"part_deviations": as_json(plan.part_deviations)} if plan.instance.parts else {}


def plan_to_dict(plan: Plan) -> dict[str, Any]:
    return {
        "format_version": _version(plan),
        "status": plan.status.value,
        "stop_reason": plan.stop_reason.value,
        **{key: _plain(getattr(plan, key)) for key in (*_EXACT, *_PLAIN, "buckets", *_DERIVED)},
        **({"sequence": plan.sequence} if plan.has_plan else {"sequence": None, "quantities": None}),
        **({} if plan.batching_given is None else {key: getattr(plan, key) for key in _SINCE_VERSION_2}),
        **_in_time(plan),
        **_of_parts(plan),
        **{key: _plain(getattr(plan, key)) for key in _OF_A_COST if plan.settings.cost},
        "batches": plan.batching and dict(zip(plan.instance.names, plan.batching.batches, strict=True)),
        "certificate": plan.certificate and _certificate_to_dict(plan.certificate),
        "violations": [asdict(violation) for violation in plan.violations],
        **({"helpers": {str(at): list(own) for at, own in plan.helpers.items()}} if plan.helpers else {}),
        "conflict": plan.conflict and {"rules": list(plan.conflict.rules), "minimal": plan.conflict.minimal},
        "notes": list(plan.notes),
        "edited": plan.edited,
        "build_seconds": plan.build_seconds,
        "solve_seconds": plan.solve_seconds,
        "settings": {key: _plain(value) for key, value in plan.settings.to_record().items()},
        "rules": [rule.to_dict() for rule in plan.rules],
        "instance": instance_to_dict(plan.instance),
    }


def plan_to_json(plan: Plan) -> str:
    """A line for each key."""
    lines = (f'  "{key}": {json.dumps(value)}' for key, value in plan_to_dict(plan).items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def read_plan(path: FilePath) -> Plan:
    try:
        return plan_from_dict(read_json(path, MAX_PLAN_BYTES), path)
    except CheckError as error:
        raise InputError(f"{path}: the plan fails its check: {error}") from None


def plan_from_dict(document: Any, source: object = "plan") -> Plan:
    """Raises InputError if `document` is no plan, and CheckError if what it states does not add up."""
    if not isinstance(document, dict) or "format_version" not in document:
        raise InputError(f"{source}: not a saved plan: there is no format_version")
    if document["format_version"] not in FORMAT_VERSIONS:
        raise InputError(f"{source}: format_version {quoted(document['format_version'])} needs a newer prvp")
    try:
        plan = _parse(document)
        check_plan(plan)
        _check_derived(plan, document)
    except KeyError as error:
        raise InputError(f"{source}: the key {error} is missing") from None
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{source}: not a valid plan: {error}") from None
    return plan


def _typed(record: dict[str, Any], key: str, kind: type) -> Any:
    if record[key] is not None and type(record[key]) is not kind:
        raise InputError(f"{key} cannot be {quoted(record[key])}")
    return record[key]


def _certificate(record: dict[str, Any] | None) -> Certificate | None:
    if record is None:
        return None
    one_of(record["type"], tuple(_CERTIFICATES.values()), "type of certificate")
    if record["type"] == "crowded_batches":
        what = "a batch of the certificate"
        return CrowdedBatches(
            tuple((name, whole(a, what), whole(b, what)) for name, a, b in record["batches"])
        )
    if record["type"] == "empty_window":
        return EmptyWindow(record["product"], whole(record["batch"], "the certificate's batch"))
    return OverfullInterval(*(whole(record[end], f"the certificate's {end}") for end in ("first", "last")))


def _parse(document: dict[str, Any]) -> Plan:
    instance, batching, order = instance_from_dict(document["instance"]), None, None
    settings = Settings(**document["settings"])
    if document["buckets"] is not None:
        batches = tuple(whole(document["batches"][name], f"batches of {name!r}") for name in instance.names)
        batching = Batching(
            instance, whole(document["buckets"], "buckets", 1, MAX_BUCKETS), batches, settings.timing
        )
        checker.check_batching(batching)
    if batching and _typed(document, "sequence", list) is not None:
        order = batching.problem().order_of(document["sequence"])
    conflict = document["conflict"]
    exact = (*_EXACT, *(_OF_A_COST if settings.cost else ()))
    values: dict[str, Any] = {
        **{key: None if document[key] is None else from_exact_text(document[key], key) for key in exact},
        **{key: _typed(document, key, kind) for key, kind in _PLAIN.items()},
        **{key: float(non_negative(document[key], key)) for key in ("build_seconds", "solve_seconds")},
    }
    first_version = document["format_version"] == 1
    values |= {
        key: None if first_version else _typed(document, key, kind) for key, kind in _SINCE_VERSION_2.items()
    }
    return Plan(
        instance=instance,
        rules=tuple(rule_from_dict(rule, keep_unknown=True) for rule in document["rules"]),
        settings=settings,
        status=Status(document["status"]),
        stop_reason=StopReason(document["stop_reason"]),
        batching=batching,
        order=order,
        certificate=_certificate(document["certificate"]),
        violations=tuple(Violation(**violation) for violation in document["violations"]),
        conflict=None
        if conflict is None
        else Conflict(tuple(map(str, conflict["rules"])), _typed(conflict, "minimal", bool) or False),
        helpers={
            int(at): tuple(whole(value, "a helper's value", -MAX_HELPER) for value in own)
            for at, own in document.get("helpers", {}).items()
        },
        notes=tuple(map(str, document["notes"])),
        edited=bool(_typed(document, "edited", bool)),
        **values,
    )


def _check_derived(plan: Plan, document: dict[str, Any]) -> None:
    """The keys that a plan works out for itself."""
    actual = {key: getattr(plan, key) for key in _DERIVED} | _in_time(plan) | _of_parts(plan)
    actual["batches"] = plan.batching and dict(zip(plan.instance.names, plan.batching.batches, strict=True))
    if max(document["format_version"], version := _version(plan)) > 2:
        actual["format_version"] = version
    if not plan.has_plan:
        actual |= {"sequence": None, "quantities": None}
    for key, value in actual.items():
        stated = document[key]
        if isinstance(value, Fraction) and stated is not None:
            stated = from_exact_text(stated, key)
        if stated != value:
            raise CheckError(f"{key} is stated as {quoted(document[key])}, but is {quoted(_plain(value))}")
