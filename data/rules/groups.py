"""The base class of rules on a group of products."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from prvp.data.basics.errors import InputError
from prvp.data.rules.base import Rule
from prvp.data.rules.line import Line
from prvp.data.rules.linear import AnyOf, Constraint, Inequality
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

    def stated(self, line: Line) -> Iterator[Inequality | AnyOf]:
        if not self.each:
            return super().stated(line)
        return self._flatten(lambda: self._with_requirements(self._constraints_for_each, line))

    def _constraints_for_each(self, line: Line) -> Iterator[Constraint]:
        for name in line.names(self.products):
            constraints = replace(self, products=[name], each=False).constraints(line)
            yield from [constraints] if isinstance(constraints, Inequality | AnyOf) else constraints

    def own_obstacle(self, line: Line) -> str | None:
        # An obstacle counts the group as a whole, which says nothing of a rule for each product.
        return None if self.each else super().own_obstacle(line)
