"""Rules, costs and a formulation as a user would write them. `oracle.py` says again what each means."""

from dataclasses import dataclass
from fractions import Fraction

import prvp


@dataclass(frozen=True)
class WeightedCounts(prvp.Rule):
    """A general linear row. Each term is a product, the last bucket that counts, and a factor."""

    terms: tuple[tuple[str | None, int, int], ...]
    limit: int

    def constraints(self, line):
        yield sum(factor * line.made([name], bucket) for name, bucket, factor in self.terms) <= self.limit


@dataclass(frozen=True)
class FollowedBy(prvp.Rule):
    """Logic that becomes a linear row: after a product comes one of some others."""

    product: str | None
    followers: tuple[str | None, ...]

    def constraints(self, line):
        for bucket, after in line.windows(2):
            yield prvp.implies(line.at([self.product], bucket) >= 1, line.at(self.followers, after) >= 1)


@dataclass(frozen=True)
class AllOrNone(prvp.GroupRule):
    """Logic that stays logic: by a bucket, all of these products are made or none is."""

    bucket: int

    def constraints(self, line):
        made = line.made(self.products, self.bucket)
        yield prvp.any_of(made <= 0, made >= line.batches(self.products))


@dataclass(frozen=True)
class CountsDiffer(prvp.Rule):
    first: str | None
    second: str | None
    bucket: int

    def constraints(self, line):
        yield line.made([self.first], self.bucket) != line.made([self.second], self.bucket)


@dataclass(frozen=True)
class MadeInPairs(prvp.Rule):
    """A helper variable: by a bucket, an even number of these products is made."""

    products: tuple[str | None, ...]
    bucket: int

    def constraints(self, line):
        yield line.made(self.products, self.bucket) == 2 * line.variable(0, line.buckets)


@dataclass(frozen=True)
class Tariff(prvp.Cost):
    """A linear cost: a product pays a price in some buckets."""

    product: str | None
    prices: dict[int, Fraction]

    def expression(self, line):
        return sum(price * line.at([self.product], bucket) for bucket, price in self.prices.items())


@dataclass(frozen=True)
class Crowding(prvp.Cost):
    """A cost with `line.excess`: in every window, each of these products but the first pays."""

    products: tuple[str | None, ...]
    window: int

    def expression(self, line):
        counts = (line.count(self.products, first, last) for first, last in line.windows(self.window))
        return sum(line.excess(count <= 1) for count in counts)


@dataclass(frozen=True)
class LastBucket(prvp.Cost):
    """A cost with a variable: the last bucket that holds a product. It may not be after `latest`."""

    product: str | None
    latest: int

    def expression(self, line):
        last = line.variable(0, self.latest)
        for bucket in range(1, line.buckets + 1):
            line.require(last >= bucket * line.at([self.product], bucket))
        return last


@dataclass(frozen=True)
class ChangeoversAndOpening(prvp.Changeovers):
    """A built-in cost that is added to: it costs 2 more to open the plan with A."""

    def expression(self, line):
        return super().expression(line) + 2 * line.at("A", 1)


class Cells(prvp.Formulation):
    """A 0/1 variable for each product and bucket."""

    def state(self):
        products, buckets = range(len(self.problem.counts)), range(1, self.problem.buckets + 1)
        self.holds = self.variables("holds", [(i, k) for i in products for k in buckets])
        self.require("one_product", (sum(self.holds[i, k] for i in products) == 1 for k in buckets))
        self.require("all_batches", (self.made(i, buckets[-1]) == self.problem.counts[i] for i in products))

    def made(self, i, k):
        return sum(self.holds[i, bucket] for bucket in range(1, k + 1))
