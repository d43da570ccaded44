"""One product of a line."""

import unicodedata
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from prvp.data.basics.errors import InputError, PrvpWarning, TooLargeError, quoted
from prvp.data.basics.limits import MAX_DEMAND, MAX_NAME_LENGTH
from prvp.data.basics.numbers import Number, non_negative, positive, whole


def printable_name(name: object, noun: str = "product") -> str:
    """Return the name, or raise InputError unless every file format and a terminal can show it."""
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"a {noun}'s name must be text that is not empty, not {quoted(name)}")
    if len(name) > MAX_NAME_LENGTH:
        raise TooLargeError(f"{noun} name {quoted(name)} is longer than {MAX_NAME_LENGTH} characters")
    if any(unicodedata.category(letter) in ("Cc", "Cs") or letter in "\ufffe\uffff" for letter in name):
        raise InputError(f"{noun} name {quoted(name)} holds a control character")
    return name


class MixedAttribute(NamedTuple):
    """A column in which the lines that were added up to one product differ."""

    values: tuple[str, str]
    """Two of its values."""
    product_header: str
    """The header of the products' names. Joined with this column, it tells the lines apart."""


@dataclass(frozen=True, init=False)
class Product:
    """One product.

    Args:
        name: Any text.
        demand: Whole units, or without times the number of batches.
        setup_time: For each batch.
        processing_time: For each unit.
        weight: Only without times: it scales the deviation. By default 1.
        attributes: Text by column, such as `{"colour": "red"}`, for rules and changeovers.
        pack: Only with times: every batch is a multiple of it.
        mixed_attributes: The columns in which the lines that `read` added up differ. No rule may use them.
    """

    name: str
    demand: int
    setup_time: Fraction
    processing_time: Fraction
    weight: Fraction
    pack: int
    attributes: Mapping[str, str] = field(compare=False, repr=False)
    mixed_attributes: Mapping[str, MixedAttribute] = field(compare=False, repr=False)

    def __init__(
        self,
        name: str,
        demand: Number,
        setup_time: Number | None = None,
        processing_time: Number | None = None,
        weight: Number | None = None,
        attributes: Mapping[str, object] | None = None,
        pack: Number = 1,
        mixed_attributes: Mapping[str, MixedAttribute] | None = None,
    ) -> None:
        of_product = f"of product {printable_name(name)!r}"
        if (setup_time is None) != (processing_time is None):
            raise InputError(f"give both setup_time and processing_time {of_product}, or neither")
        has_times = processing_time is not None
        if has_times and weight is not None:
            raise InputError(f"drop the weight {of_product}: with times, the weight is the mean batch size")
        units = whole(demand, f"demand {of_product}", most=MAX_DEMAND)
        units_per_pack = whole(pack, f"pack {of_product}", 1, MAX_DEMAND)
        if units_per_pack > 1 and not has_times:
            raise InputError(f"drop the pack {of_product}: without times, every unit is a batch")

        missing_from_last_pack = -units % units_per_pack
        if missing_from_last_pack:
            units += missing_from_last_pack
            warnings.warn(
                f"the demand {of_product} rises to {units}, in whole packs", PrvpWarning, stacklevel=2
            )
            whole(units, f"demand {of_product}", most=MAX_DEMAND)

        exact_setup_time = exact_processing_time = Fraction(0)
        if has_times:
            exact_setup_time = non_negative(setup_time, f"setup_time {of_product}")
            exact_processing_time = positive(processing_time, f"processing_time {of_product}")
        vars(self).update(
            pack=units_per_pack,
            name=name,
            demand=units,
            setup_time=exact_setup_time,
            processing_time=exact_processing_time,
            attributes={str(title): str(value) for title, value in (attributes or {}).items()},
            mixed_attributes=dict(mixed_attributes or {}),
            weight=non_negative(1 if weight is None else weight, f"weight {of_product}"),
        )

    @property
    def has_times(self) -> bool:
        return self.processing_time > 0

    @property
    def packs(self) -> int:
        """The demand, counted in packs."""
        return self.demand // self.pack

    @property
    def pack_time(self) -> Fraction:
        """The processing time of one pack."""
        if self.pack == 1:  # Multiplying fractions is slow, and a plant may have very many products.
            return self.processing_time
        return self.pack * self.processing_time
