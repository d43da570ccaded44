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
        quantities: By product, what one unit uses. A product that is left out uses none.
        weight: Scales its deviation.
    """

    name: str
    quantities: Mapping[str, Fraction] = field(hash=False)
    weight: Fraction

    def __init__(self, name: str, quantities: Mapping[str, Number], weight: Number = 1) -> None:
        of = f"of part {printable_name(name, 'part')!r}"
        if not isinstance(quantities, Mapping):
            raise InputError(f"the quantities {of} must map products to numbers, not {quoted(quantities)}")
        exact = {key: non_negative(own, f"the quantity {of} in {key!r}") for key, own in quantities.items()}
        vars(self).update(name=name, quantities=exact, weight=non_negative(weight, f"the weight {of}"))
