"""What both batching models have: the choices of (4), variables by product name, and the rules."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any

from prvp.data.batching import Batching
from prvp.data.errors import TooLargeError, one_of
from prvp.data.instance import Instance
from prvp.data.product import Product
from prvp.data.rules import AnyRule, BatchingRule, BatchingView
from prvp.models.base import Lookup, Model, Structure, check_coefficients

MAX_MODEL_BUCKETS = 10_000_000
MAX_CHOICES = 300_000


def _choices(product: Product, horizon: Fraction | None, most: int) -> list[tuple[int, int]]:
    """(v, cap): v batches suffice for up to cap = floor(T / (s + p ceil(d / v))) buckets."""
    if horizon is None or not product.has_times or product.demand == 0:
        return [(product.demand, most)]
    choices, batches = [(1, 0)], 1
    while batches <= most and choices[-1][1] < most:
        size = -(-product.demand // batches)
        cap = min(most, horizon // (product.setup_time + size * product.processing_time))
        if cap > choices[-1][1]:
            choices.append((batches, cap))
        if size == 1:
            break
        batches = -(-product.demand // (size - 1))
    return choices[1:] or choices


@dataclass(frozen=True)
class Ladder:
    """Rung t is taken if there are more than `caps[t]` buckets. No plan has more than the last cap.

    All products share the rungs, so the LP alone finds the best plan in any linear aim.
    """

    caps: list[int]
    fewest: list[int]
    """Each product's batches below the first rung."""
    added: list[dict[int, int]]
    """By product, then by rung: the batches that it adds."""

    @property
    def rungs(self) -> range:
        return range(len(self.caps) - 1)


def _ladder(choices: list[list[tuple[int, int]]]) -> Ladder:
    top = min(own[-1][1] for own in choices)
    caps = sorted({cap for own in choices for _, cap in own if cap <= top})
    rung = {cap: t for t, cap in enumerate(caps[:-1])}
    added = [{rung[cap]: more - v for (v, cap), (more, _) in pairwise(own) if cap in rung} for own in choices]
    return Ladder(caps, [own[0][0] for own in choices], added)


def _most_buckets(instance: Instance) -> int:
    """(6): a bucket holds at least a setup and one unit of every product."""
    if instance.horizon is None or not instance.has_times:
        return sum(product.demand for product in instance.products)
    return instance.horizon // max(p.setup_time + p.processing_time for p in instance.products if p.demand)


class BatchingModel(Model):
    """Phase 1. The variables are `buckets`, `idle` and `batches[product]`."""

    buckets: Any
    idle: Any
    q: list[Any]

    def __init__(
        self,
        instance: Instance,
        rules: Sequence[AnyRule],
        buckets: int | None = None,
        tick: Callable[[], None] = lambda: None,
    ) -> None:
        super().__init__()
        self.tick, self.structure = tick, Structure.FLOW
        self.instance, self.products = instance, instance.names
        self.batches = Lookup(self._by_name)
        most = max(1, buckets or _most_buckets(instance))
        too_large = TooLargeError(f"a batching model for {most:,} buckets is too large: use --solver exact")
        if most > MAX_MODEL_BUCKETS:
            raise too_large
        choices, total = [], 0
        for product in instance.products:
            tick()
            choices.append(_choices(product, instance.horizon, most))
            if (total := total + len(choices[-1])) > MAX_CHOICES:
                raise too_large
        self.formulate(_ladder(choices), buckets or 1, most)
        view = BatchingView(instance)
        for number, rule in enumerate(rules, 1):
            if isinstance(rule, BatchingRule):
                for row in rule.inequalities(view):
                    check_coefficients(rule, row.terms.values())
                    side = self.sum(factor * self._variable(key) for key, factor in row.terms.items())
                    self.require(f"rule{number}_{rule.type}", [side <= row.limit])
        self.minimise(-self.buckets)

    @abstractmethod
    def formulate(self, ladder: Ladder, least: int, most: int) -> None:
        """State (4)-(7), for `least` to `most` buckets."""

    def batching(self, value_of: Callable[[Any], int]) -> Batching:
        return Batching(self.instance, value_of(self.buckets), tuple(map(value_of, self.q)))

    def _variable(self, product: int | None) -> Any:
        return self.buckets if product is None else self.q[product]

    def _by_name(self, name: str) -> Any:
        one_of(name, self.products, "product")
        return self.q[self.products.index(name)]
