"""Car sequencing as products with ratio rules, for the readers `csplib` and `renault`.

An option, such as a sunroof, may be on at most p of any q cars in a row. Cars with the same options form a
class. Each class becomes a product, and each option a ratio rule on the classes that have it.
"""

from dataclasses import replace
from typing import NamedTuple

from prvp.data.basics.errors import located
from prvp.data.products.product import Product
from prvp.data.readers.contents import Contents
from prvp.data.rules import Ratio

Flags = tuple[int, ...]
"""For each option, 1 if a car has it and 0 if not."""


class CarOption(NamedTuple):
    name: str
    at_most: int
    window: int
    weight: int | None = None
    """The weight of its rule, or None if the rule is hard."""


class CarClass(NamedTuple):
    name: str
    demand: int
    flags: Flags


def build_contents(name: str, classes: list[CarClass], options: list[CarOption], place: str) -> Contents:
    with located(place):
        rules = []
        for position, option in enumerate(options):
            with_option = [car_class.name for car_class in classes if car_class.flags[position]]
            if with_option:
                rule = Ratio(with_option, option.at_most, option.window, name=option.name)
                rules.append(
                    rule if option.weight is None else replace(rule, soft=True, weight=option.weight)
                )
        products = [Product(car_class.name, car_class.demand) for car_class in classes]
    return Contents(place, products, rules=rules, name=name)
