"""What both batching models have: the timing, variables by product name, and the rules."""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

from prvp.data.basics.errors import TooLargeError, one_of
from prvp.data.instances.batching import Batching
from prvp.data.instances.instance import Instance
from prvp.data.products.timing import EQUAL, PACKED, Timing
from prvp.data.rules import AnyRule, BatchingRule, BatchingView
from prvp.models.base import MAX_RULE_COEFFICIENT, Lookup, Model, Structure, check_coefficients
from prvp.models.ladders import Ladder, equal_ladder, packed_ladder, spare_time


class BatchingModel(Model):
    """Phase 1 as a model. `build_batching` makes one.

    Args:
        instance, rules, buckets, timing: As for `solve`.
        check_time: Called often while the model is built, so that a time limit can end that.

    Attributes:
        native: The Pyomo `ConcreteModel` or the CP-SAT `CpModel`.
        buckets, idle: The variables for the number of all buckets, and of the idle ones.
        batches: By product, the variable for its number of batches.
    """

    buckets: Any
    idle: Any
    q: list[Any]
    fineness: Any
    """How far up the ladder the plan is."""

    def __init__(
        self,
        instance: Instance,
        rules: Sequence[AnyRule],
        buckets: int | None = None,
        check_time: Callable[[], None] = lambda: None,
        timing: Timing = EQUAL,
    ) -> None:
        super().__init__()
        self.check_time, self.structure = check_time, Structure.FLOW
        self.instance, self.products = instance, instance.names
        self.batches = Lookup(self._by_name)
        self.timing = timing
        {EQUAL: self._state_equal_buckets, PACKED: self._state_packed_batches}[timing](buckets)
        view = BatchingView(instance)
        for number, rule in enumerate(rules, 1):
            if isinstance(rule, BatchingRule):
                for row in rule.inequalities(view):
                    check_coefficients(rule, row.terms.values())
                    side = self.sum(factor * self._variable(key) for key, factor in row.terms.items())
                    self.require(f"rule{number}_{rule.type}", [side <= row.limit])
        self.minimise(-self.fineness)

    @abstractmethod
    def formulate(self, ladder: Ladder) -> None:
        """State (5) to (7), and what each rung asks of the batches."""

    def _state_equal_buckets(self, buckets: int | None) -> None:
        """(4): a setup and the largest batch of each product fit in T / Q."""
        self.formulate(equal_ladder(self.instance, buckets, self.check_time))
        self.require("batch_fits_takt", [self.buckets == self.fineness, self.buckets >= (buckets or 1)])

    def _state_packed_batches(self, buckets: int | None) -> None:
        """In place of (4): the setups fit in what the runs leave of the horizon."""
        self.formulate(packed_ladder(self.instance, self.check_time))
        setups = [product.setup_time if product.demand else 0 for product in self.instance.products]
        scale = math.lcm(*(setup.denominator for setup in setups))
        if max(setups) * scale > MAX_RULE_COEFFICIENT:
            raise TooLargeError(
                "the setup times have too many digits for a model: round them, or use --solver exact"
            )
        used = self.sum(int(setup * scale) * q for setup, q in zip(setups, self.q, strict=True))
        most = sum(
            int(setup * scale) * p.packs for setup, p in zip(setups, self.instance.products, strict=True)
        )
        self.require(
            "setups_fit", [used <= max(-1, min(most, math.floor(spare_time(self.instance) * scale)))]
        )
        self.require(
            "no_idle_buckets", [self.idle == 0, True if buckets is None else self.buckets <= buckets]
        )

    def batching(self, value_of: Callable[[Any], int]) -> Batching:
        return Batching(self.instance, value_of(self.buckets), tuple(map(value_of, self.q)), self.timing)

    def _variable(self, product: int | None) -> Any:
        return self.buckets if product is None else self.q[product]

    def _by_name(self, name: str) -> Any:
        one_of(name, self.products, "product")
        return self.q[self.products.index(name)]
