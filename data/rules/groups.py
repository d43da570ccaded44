"""Rules on a group of products."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from prvp.data.basics.errors import InputError
from prvp.data.rules.base import Rule
from prvp.data.rules.line import Line
from prvp.data.rules.linear import AnyOf, Inequality
from prvp.data.rules.views import Products


@dataclass(frozen=True)
class GroupRule(Rule, abstract=True):
    """A rule on a group of products.

    Args:
        products: A list with None for idle, `"all"`, or attributes such as `{"colour": "red"}`.
        each: Make it one rule for each of them.
        name, soft: As for `Rule`.
    """

    products: Products
    each: bool = field(default=False, kw_only=True)

    def validate(self) -> None:
        if not isinstance(self.each, bool):
            raise InputError("each must be true or false")
        if not isinstance(self.products, Mapping) and not (
            isinstance(self.products, str) and self.products == "all"
        ):
            self._products("products")
        if not self.products:
            raise InputError("products is empty")

    def stated(self, line: Line) -> Iterator[Inequality | AnyOf]:
        if not self.each:
            return super().stated(line)

        def singles() -> Iterator[GroupRule]:
            return (replace(self, products=[name], each=False) for name in line.names(self.products))

        return self._flatten(lambda: (part for own in singles() for part in own.constraints(line)))

    def own_obstacle(self, line: Line) -> str | None:
        return None if self.each else super().own_obstacle(line)
