"""An instance to and from the JSON object that a saved plan holds."""

from prvp.data.basics.numbers import non_negative
from prvp.data.instances.instance import Instance
from prvp.data.instances.orders import CustomerOrder
from prvp.data.plans.saved_values import Record, read_value, rules_from_records
from prvp.data.products.part import Part
from prvp.data.products.product import MixedAttribute, Product
from prvp.data.products.setup_times import SetupTable
from prvp.data.rules.field_values import as_json


def instance_to_dict(instance: Instance) -> Record:
    products = as_json(instance.to_records())
    for product_record, product in zip(products, instance.products, strict=True):
        if product.attributes:
            product_record["attributes"] = product.attributes
        if product.mixed_attributes:
            product_record["mixed_attributes"] = as_json(product.mixed_attributes)
    record = {
        "name": instance.name,
        "horizon": as_json(instance.horizon),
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


def instance_from_dict(record: Record) -> Instance:
    return Instance(
        [_read_product(product) for product in record["products"]],
        record["horizon"],
        time_unit=read_value(record, "time_unit", str),
        rules=rules_from_records(record["rules"]),
        name=str(record["name"]),
        parts=[Part(**part) for part in record.get("parts", ())],
        orders=[CustomerOrder(**order) for order in record.get("orders", ())],
        setups=_read_setups(record.get("setups")),
    )


def _read_setups(record: Record | None) -> SetupTable | None:
    if record is None:
        return None
    times = {
        before: {
            after: non_negative(time, f"the setup from {before!r} to {after!r}")
            for after, time in times_after.items()
        }
        for before, times_after in record["times"].items()
    }
    return SetupTable(times, read_value(record, "by", str), read_value(record, "previous", str))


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
