"""The cars that ran on the day before a Renault day."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

from prvp.data.basics.errors import InputError
from prvp.data.basics.files import FilePath
from prvp.data.products.product import Product
from prvp.data.readers.cars import class_name, read_renault_cars, read_renault_options
from prvp.data.rules import AnyRule, Ratio


def renault_day_before(
    folder: FilePath, products: Sequence[Product], rules: Sequence[AnyRule]
) -> tuple[list[str], list[Product], list[AnyRule]]:
    """Return the sequence of the day before, and the instance's products and rules extended to cover it.

    A class of cars that ran only on that day becomes a product without demand, and joins the ratio rules of
    its options, so that its cars count in the windows that reach back into that day.
    """
    all_options = [option.name for option in read_renault_options(folder, "all")]
    ratios = {rule.name: rule for rule in rules if isinstance(rule, Ratio) and rule.name in all_options}
    options = [name for name in all_options if name in ratios]
    product_names = {product.name for product in products}

    cars_by_date = read_renault_cars(folder, options)
    dates = sorted(cars_by_date)
    if len(dates) < 2 or any(
        class_name(options, car) not in product_names for car in cars_by_date[dates[-1]]
    ):
        raise InputError(f"{folder}: has no day before, or is not the folder of this instance")
    earlier_cars = [car for date in dates[:-1] for car in cars_by_date[date]]
    sequence = [class_name(options, car) for car in earlier_cars]
    new_classes = {
        name: flags for name, flags in zip(sequence, earlier_cars, strict=True) if name not in product_names
    }

    replacements = {}
    for position, option in enumerate(options):
        ratio = ratios[option]
        old_members = cast(Sequence[str], ratio.products)
        new_members = [name for name, flags in new_classes.items() if flags[position]]
        replacements[id(ratio)] = replace(ratio, products=[*old_members, *new_members])
    all_products = [*products, *(Product(name, 0) for name in new_classes)]
    all_rules = [replacements.get(id(rule), rule) for rule in rules]
    return sequence, all_products, all_rules
