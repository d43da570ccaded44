"""One part of a bill of materials."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from prvp.data.basics.errors import InputError, quoted
from prvp.data.basics.numbers import Number, non_negative
from prvp.data.products.product import printable_name


@dataclass(frozen=True, init=False)
class Part:
    """A part whose use is levelled.

    Args:
        name: How results call it.
        quantities: How many of the part one unit of each product uses. A product that is left out uses none.
        weight: Scales its deviation.
    """

    name: str
    quantities: Mapping[str, Fraction] = field(hash=False)
    weight: Fraction

    def __init__(self, name: str, quantities: Mapping[str, Number], weight: Number = 1) -> None:
        of_part = f"of part {printable_name(name, 'part')!r}"
        if not isinstance(quantities, Mapping):
            raise InputError(
                f"the quantities {of_part} must map products to numbers, not {quoted(quantities)}"
            )
        exact_quantities = {
            product: non_negative(quantity, f"the quantity {of_part} in {product!r}")
            for product, quantity in quantities.items()
        }
        vars(self).update(
            name=name, quantities=exact_quantities, weight=non_negative(weight, f"the weight {of_part}")
        )
