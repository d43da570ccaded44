"""Rules on phase 1."""

import math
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
        self._validate_product("product", allow_idle=False)
        if self.min is None and self.max is None:
            raise InputError("give min, max or both")
        if self.min is not None:
            self._validate_whole("min", 1)
        if self.max is not None:
            self._validate_whole("max", self.min or 1)

    def constraints(self, plan: BatchingView) -> Iterator[Constraint]:
        units_per_pack = plan.pack(self.product)
        packs = plan.demand(self.product) // units_per_pack
        batches = plan.batches(self.product)
        if self.min is not None:
            fewest_packs_in_batch = math.ceil(Fraction(self.min, units_per_pack))
            yield batches <= packs // fewest_packs_in_batch
        if self.max is not None and packs > 0:
            most_packs_in_batch = self.max // units_per_pack
            if most_packs_in_batch > 0:
                yield batches >= math.ceil(Fraction(packs, most_packs_in_batch))
            else:
                yield batches >= packs + 1  # No batch is smaller than a pack, so no plan meets this.


def _round_up(share: Fraction, most_buckets: int) -> Fraction:
    """The least fraction at or above `share` whose denominator is at most `most_buckets`.

    Every idle share q_0/Q is such a fraction, so the rule allows the same plans, in smaller numbers.
    """
    nearest = share.limit_denominator(most_buckets)
    if nearest >= share:
        return nearest
    # The answer is then the fraction c/d that follows a/b in the Farey sequence. It has c b - d a = 1, with
    # the largest d allowed.
    a, b = nearest.numerator, nearest.denominator
    d = most_buckets - (most_buckets + pow(a, -1, b)) % b
    c = (1 + d * a) // b
    return Fraction(c, d)


@dataclass(frozen=True)
class _Share(BatchingRule, abstract=True):
    """A rule with one field, a share from 0 to 1."""

    share: Number

    def validate(self) -> None:
        text = str(self.share).rstrip()
        share = (
            non_negative(text[:-1], "share") / 100
            if text.endswith("%")
            else non_negative(self.share, "share")
        )
        if share > 1:
            raise InputError(f"share must be between 0 and 1, not {self.share}; write a tenth as 0.1 or 10%")
        vars(self)["share"] = share


@dataclass(frozen=True)
class MaxSetupShare(_Share):
    """Setups, one for every batch, take no more than a share of the horizon.

    From-to setups under packed timing count as the sequence has them.

    Args:
        share: From 0 to 1, or a percentage such as "15%".
        name: As for `BatchingRule`.
    """

    def constraints(self, plan: BatchingView) -> Iterator[Constraint]:
        # Setups that follow the sequence are not known yet. `SetupsFit` holds those to the share in phase 2.
        if plan.knows_setups:
            yield plan.setup_share <= Fraction(self.share)


@dataclass(frozen=True)
class MinIdle(_Share):
    """At least a share of the buckets is idle.

    Args:
        share: From 0 to 1, or a percentage such as "15%".
        name: As for `BatchingRule`.
    """

    def constraints(self, plan: BatchingView) -> Iterator[Constraint]:
        share = _round_up(Fraction(self.share), plan.most_buckets)
        yield share.denominator * plan.idle >= share.numerator * plan.buckets
