"""The cars that ran on the day before a Renault day."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

from prvp.data.basics.errors import InputError
from prvp.data.basics.files import FilePath
from prvp.data.products.product import Product
from prvp.data.readers.cars import class_name, renault_cars, renault_options
from prvp.data.rules import AnyRule, Ratio


def renault_day_before(
    folder: FilePath, products: Sequence[Product], rules: Sequence[AnyRule]
) -> tuple[list[str], list[Product], list[AnyRule]]:
    """Its sequence, with the products and the ratios widened to the classes that only it has."""
    known = [name for name, _, _ in renault_options(folder, "all")]
    ratios = {rule.name: rule for rule in rules if isinstance(rule, Ratio) and rule.name in known}
    options, names = [name for name in known if name in ratios], {product.name for product in products}
    days = renault_cars(folder, options)
    if len(days) < 2 or not {class_name(options, flags) for flags in days[max(days)]} <= names:
        raise InputError(f"{folder}: has no day before, or is not the folder of this instance")
    cars = [flags for day in sorted(days)[:-1] for flags in days[day]]
    new = {name: flags for flags in cars if (name := class_name(options, flags)) not in names}
    wider = {
        id(ratios[option]): replace(
            ratios[option],
            products=[
                *cast(Sequence[str], ratios[option].products),
                *(name for name in new if new[name][at]),
            ],
        )
        for at, option in enumerate(options)
    }
    return (
        [class_name(options, flags) for flags in cars],
        [*products, *(Product(name, 0) for name in new)],
        [wider.get(id(rule), rule) for rule in rules],
    )
