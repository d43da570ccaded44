"""The products of a line and the time there is to make them."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

from prvp.data.basics.clock_times import Calendar, WallClock, wall_clock
from prvp.data.basics.errors import InputError, TooLargeError, located, one_of
from prvp.data.basics.limits import MAX_BUCKETS, MAX_PARTS, MAX_PRODUCTS
from prvp.data.basics.numbers import Number, positive
from prvp.data.instances.orders import CustomerOrder, allot, check_orders
from prvp.data.products.level_output import LevelOutput
from prvp.data.products.part import Part
from prvp.data.products.product import Product
from prvp.data.products.setup_times import SetupTable, SetupTimes
from prvp.data.rules import AnyRule, Rule, as_rules

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, init=False, repr=False)
class Instance:
    """A plant.

    Args:
        products: Each a `Product`; all have times, or none has.
        horizon: The time available. Products with times need it.
        time_unit: Of all times, such as `min`.
        rules: Those that belong to the data, such as a car plant's ratios.
        name: How reports call it.
        parts: Each a `Part`.
        orders: The customers' orders, as `read` finds them.
        calendar: The start and the shifts that `read` was given. A solve uses them unless it has its own.
        setups: From-to setup times, as `read_setups` gives them.
        caveats: What `read` left unread or assumed, where a plan depends on it. A plan's notes repeat them.
    """

    products: tuple[Product, ...]
    horizon: Fraction | None
    time_unit: str | None
    rules: tuple[AnyRule, ...]
    name: str = field(compare=False)
    parts: tuple[Part, ...]
    orders: tuple[CustomerOrder, ...] = field(compare=False)
    calendar: Calendar | None = field(compare=False)
    setups: SetupTable | None
    caveats: tuple[str, ...] = field(compare=False)

    def __init__(
        self,
        products: Iterable[Product],
        horizon: Number | None = None,
        *,
        time_unit: str | None = None,
        rules: Iterable[AnyRule] = (),
        name: str = "",
        parts: Iterable[Part] = (),
        orders: Iterable[CustomerOrder] = (),
        calendar: Calendar | None = None,
        setups: SetupTable | None = None,
        caveats: Iterable[str] = (),
    ) -> None:
        vars(self).update(
            products=tuple(products),
            horizon=None if horizon is None else positive(horizon, "the horizon"),
            time_unit=time_unit,
            rules=as_rules(rules),
            name=name,
            parts=tuple(parts),
            orders=tuple(orders),
            calendar=calendar,
            setups=setups,
            caveats=tuple(caveats),
        )
        self._check_products()
        self._check_parts()
        self._check_setups()
        check_orders(self.orders, self.products)

    def _check_products(self) -> None:
        if not all(isinstance(product, Product) for product in self.products):
            raise InputError("an Instance takes prvp.Product objects; see from_frame and from_demands")
        if len(self.products) > MAX_PRODUCTS:
            raise TooLargeError(f"{len(self.products):,} products are above the limit of {MAX_PRODUCTS:,}")
        for name, count in Counter(self.names).items():
            if count > 1:
                raise InputError(f"product {name!r} is listed {count} times")
        total_demand = sum(product.demand for product in self.products)
        if total_demand == 0:
            raise InputError("there is nothing to make: no product has a demand above 0")
        for product in self.products:
            if product.has_times != self.has_times:
                raise InputError(f"give times for all products or none: {product.name!r} differs")
        if self.has_times and self.horizon is None:
            raise InputError(
                "products with setup and processing times need a horizon (--horizon T, or --end)"
            )
        if not self.has_times and total_demand > MAX_BUCKETS:
            raise TooLargeError(
                f"the demands need {total_demand:,} buckets, above the limit of {MAX_BUCKETS:,}"
            )

    def _check_parts(self) -> None:
        if not all(isinstance(part, Part) for part in self.parts):
            raise InputError("parts must be prvp.Part objects; see read_parts")
        if len(self.parts) > MAX_PARTS:
            raise TooLargeError(f"{len(self.parts):,} parts are above the limit of {MAX_PARTS:,}")
        for name, count in Counter(part.name for part in self.parts).items():
            if count > 1:
                raise InputError(f"part {name!r} is listed {count} times")
        product_names = dict.fromkeys(self.names)
        for part in self.parts:
            with located(f"part {part.name!r}"):
                for product in part.quantities:
                    one_of(product, product_names, "product")

    def _check_setups(self) -> None:
        if self.setups is None:
            return
        if not isinstance(self.setups, SetupTable):
            raise InputError("an Instance takes the setups that read_setups gives")
        self.check_takes_setups()
        self.setup_times.check_is_complete()

    def check_takes_setups(self) -> None:
        if not self.has_times:
            raise InputError("--setups needs processing times; for a price of changes, see --changeovers")

    @classmethod
    def from_demands(
        cls, demands: Mapping[str, int] | Sequence[int], weights: Sequence[Number] | None = None
    ) -> Instance:
        """A sequencing problem without times.

        Args:
            demands: Batches by product. The products of a plain list are named P1, P2, ...
            weights: A list in the same order; by default 1 each.
        """
        if not isinstance(demands, Mapping):
            demands = {f"P{number}": demand for number, demand in enumerate(demands, 1)}
        if isinstance(weights, Mapping) or (weights is not None and len(weights) != len(demands)):
            raise InputError(f"weights must be a list of {len(demands)} numbers, one for each product")
        return cls(
            Product(name, demand, weight=None if weights is None else weights[index])
            for index, (name, demand) in enumerate(demands.items())
        )

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, horizon: Number | None = None, **options: Any) -> Instance:
        """Read a DataFrame as `read` reads a file.

        Args:
            frame: A row per product.
            horizon: As for `read`.
            **options: Other keywords of `read`.
        """
        from prvp.data.readers.reading import read

        return read(frame, horizon, **options)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(product.name for product in self.products)

    @property
    def has_times(self) -> bool:
        return self.products[0].has_times

    @property
    def clock(self) -> WallClock | None:
        """It converts between dates and working time. Without a calendar there is none."""
        return wall_clock(self.calendar, self.time_unit, self.horizon)

    @cached_property
    def setup_times(self) -> SetupTimes:
        return SetupTimes(self.products, self.setups)

    @cached_property
    def level_outputs(self) -> dict[str, LevelOutput]:
        """For each product that is made, its level output by the clock. Its orders bend that."""
        if not self.has_times or self.horizon is None:
            raise InputError("level output by the clock needs processing times")
        dues = defaultdict(list)
        for order, deadline, last_unit in allot(self.orders, self, self.clock):
            if deadline is not None:
                dues[order.product].append((deadline.time, last_unit))
        made = (product for product in self.products if product.demand)
        return {product.name: LevelOutput.of(product, self.horizon, dues[product.name]) for product in made}

    def with_rules(self, rules: Iterable[AnyRule]) -> Instance:
        """The same products with other rules.

        Args:
            rules: In place of the instance's own.
        """
        return replace(self, rules=tuple(rules))

    def softened(self) -> Instance:
        """The same instance with its own sequencing rules, and the due dates of its orders, made soft."""
        rules = (replace(rule, soft=True) if isinstance(rule, Rule) else rule for rule in self.rules)
        orders = (replace(order, soft=order.due is not None) for order in self.orders)
        return replace(self, rules=tuple(rules), orders=tuple(orders))

    def to_records(self) -> list[dict[str, Any]]:
        """A record for each product with the columns of the instance format, in exact numbers."""
        columns = ["demand", "setup_time", "processing_time"] if self.has_times else ["demand", "weight"]
        if any(product.pack > 1 for product in self.products):
            columns.append("pack")
        return [
            {"product": product.name, **{column: getattr(product, column) for column in columns}}
            for product in self.products
        ]

    def to_frame(self) -> pd.DataFrame:
        """A row per product, in exact numbers."""
        import pandas as pd

        return pd.DataFrame(self.to_records())

    def __repr__(self) -> str:
        units = sum(product.demand for product in self.products)
        horizon = f", horizon {self.horizon}{self.time_unit or ''}" if self.horizon else ""
        rules = f", {len(self.rules)} rules" if self.rules else ""
        parts = f", {len(self.parts)} parts" if self.parts else ""
        name = f" {self.name!r}" if self.name else ""
        return f"<Instance{name}: {len(self.products)} products, {units} units{horizon}{rules}{parts}>"
