"""The base class of rules on a group of products."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from prvp.data.basics.errors import InputError
from prvp.data.rules.base import Rule
from prvp.data.rules.line import Line
from prvp.data.rules.linear import AnyOf, Inequality
from prvp.data.rules.logic import one_by_one
from prvp.data.rules.views import Products


@dataclass(frozen=True)
class GroupRule(Rule, abstract=True):
    """A rule on a group of products.

    Args:
        products: A list with None for idle, `"all"`, or attributes such as `{"colour": "red"}`.
        each: Make it one rule for each of them.
        name, soft, weight: As for `Rule`.
    """

    products: Products
    each: bool = field(default=False, kw_only=True)

    def validate(self) -> None:
        if not isinstance(self.each, bool):
            raise InputError("each must be true or false")
        self._validate_group("products")

    def _single_constraints(self, line: Line) -> Iterator[Inequality | AnyOf]:
        if self.each:
            for name in line.names(self.products):
                rule_on_product = replace(self, products=[name], each=False)
                yield from one_by_one(rule_on_product.constraints(line))
        else:
            yield from super()._single_constraints(line)

    def own_obstacle(self, line: Line) -> str | None:
        # An obstacle counts the group as a whole, which says nothing of a rule for each product.
        return None if self.each else super().own_obstacle(line)
