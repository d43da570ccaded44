"""Rules on phase 1."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from prvp.data.basics.errors import InputError
from prvp.data.basics.numbers import Number, non_negative
from prvp.data.rules.base import BatchingRule
from prvp.data.rules.batching_view import BatchingView
from prvp.data.rules.linear import Constraint


@dataclass(frozen=True)
class BatchSize(BatchingRule):
    """A product's batches are neither too small nor too large.

    Args:
        product: Its name.
        min, max: Units in a batch; give one or both.
        name: As for `BatchingRule`.
    """

    product: str
    min: int | None = None
    max: int | None = None

    def validate(self) -> None:
        self._product("product", idle=False)
        if self.min is None and self.max is None:
            raise InputError("give min, max or both")
        if self.min is not None:
            self._whole("min", 1)
        if self.max is not None:
            self._whole("max", self.min or 1)

    def constraints(self, plan: BatchingView) -> Iterator[Constraint]:
        pack = plan.pack(self.product)
        packs = plan.demand(self.product) // pack
        if self.min is not None:
            yield plan.batches(self.product) <= packs // -(-self.min // pack)
        if self.max is not None and packs:  # no batch is smaller than a pack
            yield plan.batches(self.product) >= (
                -(-packs // (self.max // pack)) if self.max >= pack else packs + 1
            )


def _round_up(share: Fraction, buckets: int) -> Fraction:
    """The least q_0/Q at or above `share` with Q <= `buckets`: the same rule in small numbers."""
    near = share.limit_denominator(buckets)
    if near >= share:
        return near
    # The next fraction of the Farey sequence: top * b - bottom * a = 1, with the largest bottom allowed.
    a, b = near.numerator, near.denominator
    bottom = buckets - (buckets + pow(a, -1, b)) % b
    return Fraction((1 + bottom * a) // b, bottom)


@dataclass(frozen=True)
class _Share(BatchingRule, abstract=True):
    share: Number

    def validate(self) -> None:
        share = vars(self)["share"] = non_negative(self.share, "share")
        if share > 1:
            raise InputError(f"share must be between 0 and 1, not {share}; write 10% as 0.1")


@dataclass(frozen=True)
class MaxSetupShare(_Share):
    """Setups, one for every batch, take no more than a share of the horizon.

    Args:
        share: From 0 to 1.
        name: As for `BatchingRule`.
    """

    def constraints(self, plan: BatchingView) -> Iterator[Constraint]:
        yield plan.setup_share <= Fraction(self.share)


@dataclass(frozen=True)
class MinIdle(_Share):
    """At least a share of the buckets is idle.

    Args:
        share: From 0 to 1.
        name: As for `BatchingRule`.
    """

    def constraints(self, plan: BatchingView) -> Iterator[Constraint]:
        share = _round_up(Fraction(self.share), plan.most_buckets)
        yield share.denominator * plan.idle >= share.numerator * plan.buckets
