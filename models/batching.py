"""What both models of phase 1 have: the aims (1) to (3), the timing, the variables, and the rules."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence

from prvp.data.basics.errors import TooLargeError, one_of
from prvp.data.basics.limits import MAX_BUCKETS
from prvp.data.instances.batching import Batching
from prvp.data.instances.instance import Instance
from prvp.data.products.timing import EQUAL, Timing
from prvp.data.rules import AnyRule, BatchingRule, BatchingView
from prvp.data.rules.horizon import spare_time
from prvp.data.rules.linear import Inequality
from prvp.models.base import (
    MAX_RULE_COEFFICIENT,
    Constraint,
    Expression,
    Lookup,
    Model,
    Structure,
    Variable,
    check_coefficients,
)
from prvp.models.ladders import Ladder, equal_ladder, packed_ladder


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

    buckets: Variable
    idle: Variable
    q: list[Variable]
    """q_i, the batches of each product."""
    fineness: Variable
    """How far up the ladder of `ladders.py` the plan is."""

    def __init__(
        self,
        instance: Instance,
        rules: Sequence[AnyRule],
        buckets: int | None = None,
        check_time: Callable[[], None] = lambda: None,
        timing: Timing = EQUAL,
    ) -> None:
        super().__init__()
        self.check_time = check_time
        self.structure = Structure.FLOW
        self.instance = instance
        self.products = instance.names
        self.timing = timing
        self.batches = Lookup(self._find_by_name)

        if timing.has_takt:
            self._state_equal_buckets(buckets)
        else:
            self._state_packed_batches(rules, buckets)
        self._state_rules(rules)
        self.minimise(-self.aim_of_buckets)

    # The three aims are all maximised. `solvers/phases/model_front.py` takes them in turn.

    def aim_of_idle_share(self, known: Batching) -> Expression:
        """(1): q_0 / Q. A ratio is not linear, so this is positive where it is above that of a known plan."""
        return known.buckets * self.idle - known.idle_buckets * self.buckets

    @property
    def aim_of_idle_buckets(self) -> Expression:
        """(2): q_0."""
        return self.idle

    @property
    def aim_of_buckets(self) -> Expression:
        """(3): Q, which with equal buckets is the fineness."""
        return self.fineness

    @abstractmethod
    def formulate(self, ladder: Ladder) -> None:
        """State (5) to (7), and what each rung asks of the batches."""

    def batching(self, value_of: Callable[[Variable], int]) -> Batching:
        """Read the batching from a solution."""
        return Batching(self.instance, value_of(self.buckets), tuple(map(value_of, self.q)), self.timing)

    def _state_equal_buckets(self, buckets: int | None) -> None:
        self.formulate(equal_ladder(self.instance, buckets, self.check_time))
        self.require("batch_fits_takt", self._batch_fits_takt(buckets))

    def _batch_fits_takt(self, buckets: int | None) -> Iterator[Constraint]:
        """(4): Q is as high as the plan has climbed, so a setup and the largest batch fit in T / Q."""
        yield self.buckets == self.fineness
        yield self.buckets >= (buckets or 1)  # the ladder ends at a given number, so this fixes Q

    def _state_packed_batches(self, rules: Sequence[AnyRule], buckets: int | None) -> None:
        self.formulate(packed_ladder(self.instance, rules, buckets, self.timing, self.check_time))
        self.require("setups_fit", [self._setups_fit()])
        self.require("no_idle_buckets", self._no_idle_buckets(buckets))

    def _setups_fit(self) -> Constraint:
        """In place of (4): all setups fit in the time that processing leaves of the horizon."""
        products = self.instance.products
        reserved = self.instance.setup_times.reserved(self.timing)
        setup_times = [
            setup if product.demand else 0 for setup, product in zip(reserved, products, strict=True)
        ]
        ticks_per_unit = math.lcm(*(time.denominator for time in setup_times))
        setups = [int(time * ticks_per_unit) for time in setup_times]
        if max(setups) > MAX_RULE_COEFFICIENT:
            raise TooLargeError(
                "the setup times have too many digits for a model: round them, or use --solver exact"
            )
        used = self.sum(setup * q_i for setup, q_i in zip(setups, self.q, strict=True))
        most_used = sum(setup * product.packs for setup, product in zip(setups, products, strict=True))
        spare = math.floor(spare_time(self.instance) * ticks_per_unit)
        # A limit beyond what the left side can reach says no more, and may be too large for a solver.
        return used <= max(-1, min(most_used, spare))

    def _no_idle_buckets(self, buckets: int | None) -> Iterator[Constraint]:
        """Every bucket is a batch, and a given number of buckets is the most that there may be."""
        yield self.idle == 0
        if buckets is not None:
            yield self.buckets <= buckets

    def _state_rules(self, rules: Sequence[AnyRule]) -> None:
        view = BatchingView(self.instance, self.timing)
        for number, rule in enumerate(rules, 1):
            if isinstance(rule, BatchingRule):
                for row in rule.inequalities(view):
                    check_coefficients(rule, row.terms.values())
                    self.require(f"rule{number}_{rule.type}", [self._rule_holds(row)])

    def _rule_holds(self, row: Inequality) -> Constraint:
        """A limit beyond the left side's reach decides the row, and may be too large for a solver."""
        largest_side = sum(map(abs, row.terms.values())) * MAX_BUCKETS
        if abs(row.limit) > largest_side:
            return row.limit > 0
        return self.sum(factor * self._variable_of(key) for key, factor in row.terms.items()) <= row.limit

    def _variable_of(self, key: int | None) -> Variable:
        """In a rule's terms, a product's index stands for its q_i, and None for Q."""
        return self.buckets if key is None else self.q[key]

    def _find_by_name(self, name: str) -> Variable:
        one_of(name, self.products, "product")
        return self.q[self.products.index(name)]
