"""Whatever `parts=` takes, as the instance's parts, once `reading` has read any file."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from prvp.arguments.tables import PartSource
from prvp.data.basics.errors import InputError, quoted
from prvp.data.instances.instance import Instance
from prvp.data.products.attributes import column_titles, refuse_mixed_column
from prvp.data.products.part import Part
from prvp.data.rules import Ratio


def with_parts(instance: Instance, parts: PartSource) -> Instance:
    return instance if parts is None else replace(instance, parts=tuple(_as_parts(parts, instance)))


def _as_parts(parts: Any, instance: Instance) -> Iterable[Part]:
    if isinstance(parts, str) and parts == "options":
        return _options_as_parts(instance)
    if isinstance(parts, Mapping):
        return [Part(name, quantities) for name, quantities in parts.items()]
    if isinstance(parts, Part):
        return [parts]
    if isinstance(parts, Iterable):
        return parts
    raise InputError(
        f"parts must be a file, a DataFrame, 'options' or prvp.Part objects, not {quoted(parts)}"
    )


def _options_as_parts(instance: Instance) -> list[Part]:
    """The options of a car file's ratios, or else the table's columns of 0 and 1."""
    ratios = [rule for rule in instance.rules if isinstance(rule, Ratio) and isinstance(rule.products, tuple)]
    if ratios:
        return [Part(rule.label, dict.fromkeys(filter(None, rule.products or ()), 1)) for rule in ratios]
    options = []
    for title in column_titles(instance.products):
        column = {product.name: product.attributes.get(title, "0") for product in instance.products}
        values = set(column.values())
        for product in instance.products:
            if title in product.mixed_attributes:
                values.update(filter(None, product.mixed_attributes[title].values))
        if values <= {"0", "1"}:
            refuse_mixed_column(instance.products, title)
            options.append(Part(title, column))
    if not options:
        raise InputError("--parts options needs a car-sequencing file, or a table with columns of 0 and 1")
    return options
