"""Plans to and from JSON. A plan carries its instance, rules and settings, so it can be checked alone.

A plan is written in the oldest format that holds all of it. Format 2 added `formulation` and
`batching_given`, format 3 added parts and costs, and format 4 added the options that came after those, a
user's own method or formulation, a cost's variables, weights, from-to setups, and due times under packed
timing.

To add a key, write it in `_optional_keys` for the plans that have it. If it is a field of `Plan`, read it as
`_read_cost_fields` does; if a plan computes it, list it in `_computed_keys`. If an older release would
misread such a plan, add a number to `FORMAT_VERSIONS` and return it from `_format_version`.
"""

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
from prvp.data.constraints.constrained import COST_POSITION
from prvp.data.instances.batching import Batching
from prvp.data.instances.instance import Instance
from prvp.data.instances.orders import CustomerOrder
from prvp.data.plans.plan import Conflict, ModelSize, Plan, Status, StopReason
from prvp.data.plans.plan_check import check_plan
from prvp.data.plans.settings import SAVED_OPTIONS, Settings
from prvp.data.products.part import Part
from prvp.data.products.problem import Order
from prvp.data.products.product import MixedAttribute, Product
from prvp.data.products.setup_times import SetupTable
from prvp.data.rules import AnyRule, Due, NoTransition, Rule, UnknownRule, Violation, rule_from_dict
from prvp.data.rules.costs import MaxChangeovers, MaxCost
from prvp.data.rules.declared import check_can_be_saved
from prvp.data.rules.field_values import as_json

Record = dict[str, Any]
"""A JSON object."""

FORMAT_VERSIONS = (1, 2, 3, 4)
_CERTIFICATE_NAMES = {
    EmptyWindow: "empty_window",
    OverfullInterval: "overfull_interval",
    CrowdedBatches: "crowded_batches",
}


# Writing


def plan_to_json(plan: Plan) -> str:
    """The text of a plan file, with one line for each key."""
    lines = (f'  "{key}": {json.dumps(value)}' for key, value in plan_to_dict(plan).items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def check_plan_can_be_saved(plan: Plan) -> None:
    check_can_be_saved([*plan.rules, plan.settings.cost])


def plan_to_dict(plan: Plan) -> Record:
    check_plan_can_be_saved(plan)
    record = {
        "format_version": _format_version(plan),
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
        "idle_buckets": plan.idle_buckets,
        "takt": plan.takt,
        "time_lost": plan.time_lost,
        "whole_unit_deviation": plan.whole_unit_deviation,
        "quantities": plan.quantities if plan.has_plan else None,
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
        "settings": _fractions_to_text(plan.settings.to_record()),
        "rules": [rule.to_dict() for rule in plan.rules],
        "instance": instance_to_dict(plan.instance),
    }
    return _fractions_to_text(record)


def _format_version(plan: Plan) -> int:
    """The oldest format that holds all of the plan."""
    if _needs_format_4(plan):
        return 4
    limits_a_cost = any(rule.to_dict()["type"] in (MaxChangeovers.type, MaxCost.type) for rule in plan.rules)
    if plan.instance.parts or plan.settings.cost or limits_a_cost:
        return 3
    if plan.batching_given is not None:  # It is None only in a plan that was read from format 1.
        return 2
    return 1


def _needs_format_4(plan: Plan) -> bool:
    settings = plan.settings
    if any(SAVED_OPTIONS[name].since_format > 3 for name in settings.to_record()):
        return True
    weights = {rule.violation_weight for rule in plan.rules if isinstance(rule, Rule)}
    if (weights | {violation.weight for violation in plan.violations}) - {1}:
        return True
    has_due_times = any(isinstance(rule, Due) and rule.time is not None for rule in plan.rules)
    if plan.instance.setups or (plan.packed and has_due_times):
        return True
    transitions = [rule for rule in plan.rules if isinstance(rule, NoTransition)]
    if any(not isinstance(end, str | None) for rule in transitions for end in (rule.from_, rule.to)):
        return True
    return settings.has_own_method or settings.has_own_formulation or COST_POSITION in plan.helpers


def _optional_keys(plan: Plan) -> Record:
    """The keys that only some plans have."""
    record: Record = {}
    if plan.batching_given is not None:
        record["formulation"] = plan.formulation
        record["batching_given"] = plan.batching_given
    if plan.model_size is not None:
        record["model_size"] = plan.model_size._asdict()
    record |= as_json(_packed_timing_keys(plan) | _part_keys(plan))
    record |= _order_keys(plan)
    if plan.violation_bound is not None:
        record["violation_bound"] = plan.violation_bound
    if plan.settings.cost:
        record["cost"] = plan.cost
        record["cost_bound"] = plan.cost_bound
    return record


def _packed_timing_keys(plan: Plan) -> Record:
    if not plan.packed:
        return {}
    return {"starts": plan.starts, "time_deviation": plan.time_deviation}


def _part_keys(plan: Plan) -> Record:
    if not plan.instance.parts:
        return {}
    return {"part_deviations": plan.part_deviations}


def _order_keys(plan: Plan) -> Record:
    return {"orders": plan.orders} if plan.instance.orders else {}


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
    return record


def _conflict_to_dict(conflict: Conflict | None) -> Record | None:
    if conflict is None:
        return None
    return {"rules": list(conflict.rules), "minimal": conflict.minimal}


def instance_to_dict(instance: Instance) -> Record:
    products = [_fractions_to_text(record) for record in instance.to_records()]
    for product_record, product in zip(products, instance.products, strict=True):
        if product.attributes:
            product_record["attributes"] = product.attributes
        if product.mixed_attributes:
            product_record["mixed_attributes"] = as_json(product.mixed_attributes)
    record = {
        "name": instance.name,
        "horizon": _fraction_to_text(instance.horizon),
        "time_unit": instance.time_unit,
        "products": products,
        "rules": [rule.to_dict() for rule in instance.rules],
    }
    if instance.parts:
        record["parts"] = [as_json(vars(part)) for part in instance.parts]
    if instance.orders:
        record["orders"] = [order.to_dict() for order in instance.orders]
    if instance.setups:
        record["setups"] = as_json(vars(instance.setups))
    return record


def _fraction_to_text(value: Any) -> Any:
    """JSON has no exact numbers, so a fraction is written as text. Any other value stays as it is."""
    return exact_text(value) if isinstance(value, Fraction) else value


def _fractions_to_text(record: Record) -> Record:
    return {key: _fraction_to_text(value) for key, value in record.items()}


# Reading


def read_plan(path: FilePath) -> Plan:
    """Read and check a plan file. Whatever is wrong with it raises InputError."""
    try:
        return plan_from_dict(read_json(path, MAX_PLAN_BYTES), path)
    except CheckError as error:
        raise InputError(f"{path}: the plan fails its check: {error}") from None


def plan_from_dict(document: Any, source: object = "plan") -> Plan:
    """Raises InputError if `document` is no plan, and CheckError if what it states does not add up."""
    if not isinstance(document, dict) or "format_version" not in document:
        raise InputError(f"{source}: not a saved plan: there is no format_version")
    version = document["format_version"]
    if type(version) is not int or version not in FORMAT_VERSIONS:
        raise InputError(
            f"{source}: format_version {quoted(version)} is unknown: it may be one that needs a newer prvp"
        )
    try:
        plan = _read_fields(document)
        check_plan(plan)
        _check_computed_keys(plan, document)
    except KeyError as error:
        raise InputError(f"{source}: the key {error} is missing") from None
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{source}: not a valid plan: {error}") from None
    return plan


def _read_fields(document: Record) -> Plan:
    instance = _read_instance(document["instance"])
    settings = Settings(**document["settings"])
    batching = _read_batching(document, instance, settings)
    order = _read_order(document, batching)
    conflict_record = document["conflict"]
    return Plan(
        instance=instance,
        settings=settings,
        batching=batching,
        order=order,
        objective=_read_fraction(document, "objective"),
        lower_bound=_read_fraction(document, "lower_bound"),
        bottleneck=_read_fraction(document, "bottleneck"),
        total_deviation=_read_fraction(document, "total_deviation"),
        without_rules=_read_fraction(document, "without_rules"),
        **_read_cost_fields(document, settings),
        found_by=_read_value(document, "found_by", str),
        proved_by=_read_value(document, "proved_by", str),
        reason=_read_value(document, "reason", str),
        model_size=_read_model_size(document.get("model_size")),
        cycle_length=_read_value(document, "cycle_length", int),
        build_seconds=_read_seconds(document, "build_seconds"),
        solve_seconds=_read_seconds(document, "solve_seconds"),
        **_read_format_2_fields(document),
        rules=_read_rules(document["rules"]),
        status=Status(document["status"]),
        stop_reason=StopReason(document["stop_reason"]),
        certificate=_read_certificate(document["certificate"]),
        violations=tuple(Violation(**violation) for violation in document["violations"]),
        violation_bound=_read_violation_bound(document),
        conflict=_read_conflict(conflict_record),
        helpers=_read_helpers(document.get("helpers", {})),
        notes=tuple(str(note) for note in document["notes"]),
        edited=bool(_read_value(document, "edited", bool)),
    )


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
        "formulation": _read_value(document, "formulation", str),
        "batching_given": _read_value(document, "batching_given", bool),
    }


def _read_model_size(record: Record | None) -> ModelSize | None:
    if record is None:
        return None
    return ModelSize(
        whole(record["variables"], "the model's variables"), whole(record["rows"], "the model's rows")
    )


def _read_value(record: Record, key: str, value_type: type) -> Any:
    """The value must be null or have exactly this type, so `true` does not pass for an integer."""
    value = record[key]
    if value is not None and type(value) is not value_type:
        raise InputError(f"{key} cannot be {quoted(value)}")
    return value


def _read_fraction(record: Record, key: str) -> Fraction | None:
    return None if record[key] is None else from_exact_text(record[key], key)


def _read_seconds(record: Record, key: str) -> float:
    return float(non_negative(record[key], key))


def _read_instance(record: Record) -> Instance:
    products = (_read_product(product) for product in record["products"])
    rules = _read_rules(record["rules"])
    time_unit = _read_value(record, "time_unit", str)
    parts = [Part(**part) for part in record.get("parts", ())]
    name = str(record["name"])
    orders = [CustomerOrder(**order) for order in record.get("orders", ())]
    setups = _read_setups(record.get("setups"))
    return Instance(
        products,
        record["horizon"],
        time_unit=time_unit,
        rules=rules,
        name=name,
        parts=parts,
        orders=orders,
        setups=setups,
    )


def _read_setups(record: Record | None) -> SetupTable | None:
    if record is None:
        return None
    times = {
        before: {
            after: non_negative(time, f"the setup from {before!r} to {after!r}")
            for after, time in row.items()
        }
        for before, row in record["times"].items()
    }
    return SetupTable(times, _read_value(record, "by", str), _read_value(record, "previous", str))


def _read_product(record: Record) -> Product:
    return Product(
        record["product"],
        record["demand"],
        setup_time=record.get("setup_time"),
        processing_time=record.get("processing_time"),
        weight=record.get("weight"),
        attributes=record.get("attributes"),
        pack=record.get("pack", 1),
        mixed_attributes={
            title: MixedAttribute((first, second), product_header)
            for title, ((first, second), product_header) in record.get("mixed_attributes", {}).items()
        },
    )


def _read_rules(records: list[Record]) -> tuple[AnyRule, ...]:
    return tuple(rule_from_dict(record, keep_unknown=True) for record in records)


def _read_batching(document: Record, instance: Instance, settings: Settings) -> Batching | None:
    if document["buckets"] is None:
        return None
    batches = tuple(whole(document["batches"][name], f"batches of {name!r}") for name in instance.names)
    buckets = whole(document["buckets"], "buckets", 1, MAX_BUCKETS)
    batching = Batching(instance, buckets, batches, settings.timing)
    checker.check_batching(batching)
    return batching


def _read_order(document: Record, batching: Batching | None) -> Order | None:
    if batching is None:
        return None
    sequence = _read_value(document, "sequence", list)
    return None if sequence is None else batching.problem().order_of(sequence)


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
    what = "a batch of the certificate"
    return CrowdedBatches(
        tuple((name, whole(first, what), whole(last, what)) for name, first, last in record["batches"])
    )


def _read_conflict(record: Record | None) -> Conflict | None:
    if record is None:
        return None
    rules = tuple(str(rule) for rule in record["rules"])
    return Conflict(rules, minimal=bool(_read_value(record, "minimal", bool)))


def _read_helpers(record: Record) -> dict[int, tuple[int, ...]]:
    return {
        int(position): tuple(whole(value, "a helper's value", -MAX_HELPER) for value in values)
        for position, values in record.items()
    }


def _computed_keys(plan: Plan, stated_version: int) -> Record:
    """The keys that are written for other programs, with the values that follow from the plan's fields."""
    record = {
        "idle_buckets": plan.idle_buckets,
        "takt": plan.takt,
        "time_lost": plan.time_lost,
        "whole_unit_deviation": plan.whole_unit_deviation,
        "quantities": plan.quantities if plan.has_plan else None,
        **_packed_timing_keys(plan),
        **_part_keys(plan),
        **_order_keys(plan),
        "batches": _batches_by_product(plan),
    }
    # Formats 1 and 2 are told apart only by the stated number. A later format follows from the content.
    version = _format_version(plan)
    # Without a rule's class, there is no telling whether its `weight` is one that needs format 4.
    if stated_version == 4 and any(
        isinstance(rule, UnknownRule) and "weight" in rule.record for rule in plan.rules
    ):
        version = 4
    if max(stated_version, version) > 2:
        record["format_version"] = version
    if not plan.has_plan:
        record["sequence"] = None
    return record


def _check_computed_keys(plan: Plan, document: Record) -> None:
    for key, actual in _computed_keys(plan, document["format_version"]).items():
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
