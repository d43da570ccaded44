"""The right answer to a case, found by trying every batching and every sequence.

All of it follows the manual's definitions. It reads the fields of products, rules and costs, and calls none
of the package's arithmetic.
"""

import math
import operator
from collections import Counter
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, cached_property
from itertools import accumulate, groupby, pairwise, product

from more_itertools import distinct_permutations

import prvp
from combinations import own_code
from combinations.timings import Timings

AIMS = {
    "max": ("violations", "bottleneck"),
    "sum": ("violations", "total"),
    "max-then-sum": ("violations", "bottleneck", "total"),
    "max-then-cost": ("violations", "bottleneck", "cost"),
    "cost-then-max": ("violations", "cost", "bottleneck"),
}


# Phase 1


@dataclass(frozen=True)
class Batches:
    buckets: int
    by_product: dict[str, int]

    @property
    def idle(self):
        return self.buckets - sum(self.by_product.values())

    @property
    def names(self):
        """What the buckets hold, in no particular order."""
        return list(Counter(self.by_product | {None: self.idle}).elements())


def batchings(case):
    """Each number of buckets that fits, with its fewest batches. The most buckets come first."""
    products = case.instance.products
    if not case.instance.has_times:
        demands = {made.name: made.demand for made in products}
        return [Batches(case.options.get("buckets", sum(demands.values())), demands)]
    choices = [range(min(1, made.demand), made.demand // made.pack + 1) for made in products]
    all_counts = [dict(zip(case.instance.names, counts, strict=True)) for counts in product(*choices)]
    all_counts.sort(key=lambda counts: sum(counts.values()))
    if case.is_by_the_clock:
        # No product here has over eight packs, so each has a batch for every pack, unless a rule forbids it.
        finest = {made.name: made.demand // made.pack for made in products}
        limited = [
            rule.product
            for rule in case.rules
            if isinstance(rule, prvp.BatchSize)
            and rule.min
            and rule.min > _product_named(case, rule.product).pack
        ]
        finer_counts = [
            counts
            for counts in all_counts
            if all(counts[name] == finest[name] for name in finest if name not in limited)
        ]
        if case.options.get("buckets", math.inf) >= sum(finer_counts[0].values()):
            all_counts = finer_counts
    if case.options.get("timing") != "equal":
        return _packed_batchings(case, all_counts)
    return _equal_batchings(case, all_counts)


def _equal_batchings(case, all_counts):
    made = [made for made in case.instance.products if made.demand]

    def longest_batch(counts):
        return max(
            _reserved_setup(case, p) + max(_batch_sizes(p, counts[p.name])) * p.processing_time for p in made
        )

    by_buckets = {}
    for counts in all_counts:
        for buckets in range(sum(counts.values()), case.instance.horizon // longest_batch(counts) + 1):
            if buckets not in by_buckets and _meets_batching_rules(case, Batches(buckets, counts)):
                by_buckets[buckets] = Batches(buckets, counts)
    return [by_buckets[buckets] for buckets in sorted(by_buckets, reverse=True)]


def _packed_batchings(case, all_counts):
    """A point has a smaller largest mean batch than any batching with fewer batches."""
    made = [made for made in case.instance.products if made.demand]
    run_time = sum(p.demand * p.processing_time for p in made)

    def largest_mean(counts):
        return max(Fraction(p.demand, counts[p.name]) for p in made)

    points = []
    for counts in sorted(all_counts, key=lambda counts: (sum(counts.values()), largest_mean(counts))):
        batches = Batches(sum(counts.values()), counts)
        fits = _setup_time(case, batches) + run_time <= case.instance.horizon
        is_finer = not points or largest_mean(counts) < largest_mean(points[-1].by_product)
        if fits and is_finer and _meets_batching_rules(case, batches):
            points.append(batches)
    return points[::-1]


def _batch_sizes(made, batches):
    """The first j batches hold j/q of the packs, rounded half up."""
    packs = made.demand // made.pack
    totals = [math.floor(Fraction(j * packs, batches) + Fraction(1, 2)) for j in range(batches + 1)]
    return [(after - before) * made.pack for before, after in pairwise(totals)]


def _reserved_setup(case, made):
    if case.is_by_the_clock:
        return 0
    if case.instance.setups is None:
        return made.setup_time
    if case.options["timing"] == "packed":
        return 0
    earlier = [other.name for other in case.instance.products if other.demand]
    return max(made.setup_time, *(case.instance.setups.times[name].get(made.name, 0) for name in earlier))


def _setup_time(case, batches):
    return sum(_reserved_setup(case, made) * batches.by_product[made.name] for made in case.instance.products)


def _product_named(case, name):
    return next(made for made in case.instance.products if made.name == name)


def _meets_batching_rules(case, batches):
    def holds(rule):
        match rule:
            case prvp.BatchSize():
                sizes = _batch_sizes(_product_named(case, rule.product), batches.by_product[rule.product])
                return (rule.min or 0) <= min(sizes) and max(sizes) <= (rule.max or math.inf)
            case prvp.MaxSetupShare():
                return _setup_time(case, batches) <= rule.share * case.instance.horizon
            case prvp.MinIdle():
                return batches.idle >= rule.share * batches.buckets
        raise NotImplementedError(rule)

    return all(holds(rule) for rule in case.rules if isinstance(rule, prvp.BatchingRule))


def chosen_batches(case):
    """The batching that the options pick, or None if none fits. A tie goes to more buckets."""
    points = batchings(case)
    if "buckets" in case.options:
        points = [point for point in points if point.buckets == case.options["buckets"]]
    if not points:
        return None
    match case.options.get("pick"):
        case "idle":
            return max(points, key=lambda point: point.idle)
        case "idle-share":
            return max(points, key=lambda point: Fraction(point.idle, point.buckets))
        case "feasible":
            return next((point for point in points if Oracle(case, point).plans), points[0])
    return points[0]


# Phase 2


@dataclass(frozen=True)
class Values:
    """A sequence that meets the hard rules, with its value in each aim. The bottleneck has no power."""

    sequence: tuple
    violations: int
    bottleneck: Fraction
    total: Fraction
    cost: Fraction | None
    starts: tuple = ()
    """By the clock, the earliest with these values."""

    def of(self, aims):
        return tuple(getattr(self, aim) for aim in aims)


class Oracle:
    """Every plan of a case on one batching."""

    def __init__(self, case, batches):
        self.case = case
        self.batches = batches
        self.buckets = batches.buckets
        self.power = case.options.get("power", 1)
        self.cyclic = case.options.get("cyclic", False)
        self.previous = tuple(case.options.get("previous", ()))
        self.aims = AIMS[case.options.get("objective", "max")]
        self._deviations = cache(self._deviations_of)

    @cached_property
    def plans(self):
        """The best values of each sequence that meets the hard rules, by sequence."""
        return {
            sequence: values
            for sequence, values in self._plans_at_any_share.items()
            if self._setups_fit(sequence)
        }

    @cached_property
    def _plans_at_any_share(self):
        sequences = distinct_permutations(self.batches.names)
        return {sequence: self.values(sequence) for sequence in sequences if self._is_plan(sequence)}

    @cached_property
    def setup_share(self):
        """The limit in force. By the clock it is 15% by default, or what the fewest violations need."""
        if self.case.entry == "build" and self.case.pinned is not None:  # The model has it before the edit.
            return Oracle(replace(self.case, pinned=None), self.batches).setup_share
        shares = [rule.share for rule in self.case.rules if isinstance(rule, prvp.MaxSetupShare)]
        if "max_setup_share" in self.case.options:
            shares.append({1: 1, "30%": Fraction(3, 10)}[self.case.options["max_setup_share"]])
        plans = self._plans_at_any_share.values()
        if shares or not self.case.is_by_the_clock or not plans:
            return min(shares, default=1)
        _, needed = min((plan.violations, self._setup_time(plan.sequence)) for plan in plans)
        return Fraction(max(3, math.ceil(20 * needed / self.case.instance.horizon)), 20)

    @cached_property
    def optimum(self):
        return min(plan.of(self.aims) for plan in self.plans.values())

    @cached_property
    def front(self):
        """The pairs of cost and bottleneck that no other beats, at the fewest violations."""
        fewest = min(plan.violations for plan in self.plans.values())
        pairs = {(plan.cost, plan.bottleneck) for plan in self.plans.values() if plan.violations == fewest}
        front = []
        for cost, bottleneck in sorted(pairs):
            if not front or bottleneck < front[-1][1]:
                front.append((cost, bottleneck))
        return front

    def least(self, aim, given, held):
        """The least value of an aim among the plans that are as good as a given one in the aims `held`.

        The given plan counts too. By the clock it may have other starts than its sequence's best.
        """
        plans = [given, *self.plans.values()]
        allowed = (plan for plan in plans if all(map(operator.le, plan.of(held), given.of(held))))
        return min(getattr(plan, aim) for plan in allowed)

    @cached_property
    def _rules(self):
        return [rule for rule in self.case.rules if isinstance(rule, prvp.Rule)]

    @cached_property
    def cost(self):
        cost = self.case.options.get("cost")
        return self._with_table(prvp.Changeovers() if cost == "changeovers" else cost)

    def limited_by(self, rule):
        """The cost on which a rule puts a limit."""
        return self._with_table(rule.cost)

    def _with_table(self, cost):
        """Changeovers without `table` and `by` take those of the solve."""
        if not isinstance(cost, prvp.Changeovers) or cost.table is not None or cost.by is not None:
            return cost
        options = self.case.options
        of_solve = options.get("cost")
        table = options.get("changeovers", getattr(of_solve, "table", None))
        return replace(cost, table=table, by=options.get("by", getattr(of_solve, "by", None)))

    def _is_plan(self, sequence):
        if self.case.pinned is not None:
            name, bucket = self.case.pinned
            if sequence[bucket - 1] != name:
                return False
        if self.case.is_by_the_clock and self._timings(sequence).earliest() is None:
            return False
        if self.cost is not None and self.cost_of(self.cost, sequence) == math.inf:
            return False
        return not any(self.violations(rule, sequence) for rule in self._rules if not rule.soft)

    def values(self, sequence, starts=None):
        """By the clock, a sequence has its best starts unless it is given others."""
        values = self._values_by_position(sequence)
        if not self.case.is_by_the_clock:
            return values
        timings = self._timings(sequence)
        starts = starts or timings.best()
        lateness, bottleneck = timings.measure(starts)
        return replace(
            values, violations=values.violations + lateness, bottleneck=bottleneck, starts=tuple(starts)
        )

    def worse_starts(self, sequence):
        """Starts that keep the hard rules but are not the best, or None if the earliest are the best."""
        starts = self._timings(sequence).earliest()
        return (
            None
            if self.values(sequence, starts).of(self.aims) == self.plans[sequence].of(self.aims)
            else starts
        )

    def is_hole(self, rule):
        return self.case.is_by_the_clock and isinstance(rule, prvp.Forbidden) and rule.start is not None

    def _timings(self, sequence):
        dues = [rule for rule in self._rules if isinstance(rule, prvp.Due) and rule.time is not None]
        holes = [
            (name, rule.start, rule.end)
            for rule in self._rules
            if self.is_hole(rule)
            for name in self._group(rule.products)
        ]
        return Timings(self.case, sequence, list(self._work(sequence)), dues, holes)

    def _values_by_position(self, sequence):
        deviations = [
            self._deviations(frozenset(Counter(sequence[:k]).items())) for k in range(1, self.buckets + 1)
        ]
        return Values(
            sequence,
            violations=sum(
                rule.weight * self.violations(rule, sequence) for rule in self._rules if rule.soft
            ),
            bottleneck=max(largest for largest, _ in deviations),
            total=sum(total for _, total in deviations),
            cost=None if self.cost is None else self.cost_of(self.cost, sequence),
        )

    def _deviations_of(self, counts):
        """The largest deviation and the sum of their powers, once so many of each product are made."""
        made, planned = Counter(dict(counts)), Counter(self.batches.names)
        ahead = {name: made[name] - Fraction(made.total() * planned[name], self.buckets) for name in planned}
        products = [made for made in self.case.instance.products if made.demand]
        size = {p.name: Fraction(p.demand, planned[p.name]) for p in products}
        level = self.case.options.get("level", "both")

        deviations = [self.case.options.get("idle_weight", 0) * abs(ahead.get(None, 0))]
        if level != "parts":
            for p in products:
                weight = size[p.name] if self.case.instance.has_times else p.weight
                deviations.append(weight * abs(ahead[p.name]))
        if level != "products":
            for part in self.case.options.get("parts", ()):
                used = sum(part.quantities.get(name, 0) * size[name] * ahead[name] for name in size)
                deviations.append(part.weight * abs(used))
        return max(deviations), sum(deviation**self.power for deviation in deviations)

    # What rules and costs mean

    def violations(self, rule, sequence):
        if getattr(rule, "each", False):
            singles = (replace(rule, products=[name], each=False) for name in self._group(rule.products))
            return sum(self.violations(single, sequence) for single in singles)
        group = self._group(getattr(rule, "products", ()))

        def held(names):
            return sum(name in group for name in names)

        def over_ratio(at_most, length):
            windows = self._windows(sequence, length) or [self.previous + sequence]
            return sum(max(0, held(window) - at_most) for window in windows)

        match rule:
            case prvp.Ratio():
                return over_ratio(rule.at_most, rule.window)
            case prvp.MinGap():
                return over_ratio(1, rule.buckets + 1)
            case prvp.MaxRun():
                return over_ratio(rule.buckets, rule.buckets + 1)
            case prvp.MaxGap():
                return sum(held(window) == 0 for window in self._windows(sequence, rule.buckets + 1))
            case prvp.MinRun():
                return self._short_stretches(group, rule.buckets, sequence)
            case prvp.NoTransition():
                earlier = rule.from_ if isinstance(rule.from_, tuple) else [rule.from_]
                return sum(self._windows(sequence, 2).count((name, rule.to)) for name in earlier)
            case prvp.Precedence():
                places = [k for k, name in enumerate(sequence) if name == rule.before]
                return sum(max(0, sequence[:k].count(rule.after) - j) for j, k in enumerate(places))
            case prvp.Fixed():
                return int(sequence[rule.bucket - 1] != rule.product)
            case prvp.Prefix():
                return sum(name != wanted for name, wanted in zip(sequence, rule.sequence, strict=False))
            case prvp.Forbidden():
                if self.is_hole(rule):  # `Timings` sees to it.
                    return 0
                return held(sequence[k - 1] for k in self._forbidden_buckets(rule))
            case prvp.Due():
                return self._batches_short(rule, sequence)
            case prvp.Quota():
                counts = map(held, self._blocks(rule, sequence))
                most = math.inf if rule.max is None else rule.max
                return sum(max(0, (rule.min or 0) - count, count - most) for count in counts)
            case prvp.MaxChangeovers() | prvp.Rule(type="max_cost"):
                return max(0, self.cost_of(self.limited_by(rule), sequence) - rule.at_most)
            case own_code.WeightedCounts():
                side = sum(factor * sequence[:bucket].count(name) for name, bucket, factor in rule.terms)
                return max(0, side - rule.limit)
            case own_code.FollowedBy():
                pairs = self._windows(sequence, 2)
                return sum(name == rule.product and after not in rule.followers for name, after in pairs)
            case own_code.AllOrNone():
                return int(0 < held(sequence[: rule.bucket]) < held(sequence))
            case own_code.CountsDiffer():
                start = sequence[: rule.bucket]
                return int(start.count(rule.first) == start.count(rule.second))
            case own_code.MadeInPairs():
                return held(sequence[: rule.bucket]) % 2
        raise NotImplementedError(rule)

    def cost_of(self, cost, sequence):
        """It is infinite if the cost's own requirements rule the sequence out."""
        match cost:
            case own_code.ChangeoversAndOpening():
                opening = 2 if sequence[0] == "A" else 0
                return self._changeovers(cost, sequence) + opening
            case prvp.Changeovers():
                return self._changeovers(cost, sequence)
            case prvp.Setups():
                return self._setup_time(sequence)
            case own_code.Tariff():
                return sum(price for k, price in cost.prices.items() if sequence[k - 1] == cost.product)
            case own_code.Crowding():
                windows = self._windows(sequence, cost.window)
                return sum(max(0, sum(name in cost.products for name in window) - 1) for window in windows)
            case own_code.LastBucket():
                last = max((k for k, name in enumerate(sequence, 1) if name == cost.product), default=0)
                return last if last <= cost.latest else math.inf
        raise NotImplementedError(cost)

    def helper_values(self, rule_or_cost, sequence):
        """The best values for the variables of a rule or a cost."""
        match rule_or_cost:
            case own_code.MadeInPairs(products=products, bucket=bucket):
                return (sum(name in products for name in sequence[:bucket]) // 2,)
            case own_code.LastBucket():
                return (self.cost_of(rule_or_cost, sequence),)
            case prvp.Rule(type="max_cost"):
                return self.helper_values(rule_or_cost.cost, sequence)
        return ()

    def _group(self, products):
        if products == "all":
            return self.case.instance.names
        if isinstance(products, dict):
            return [p.name for p in self.case.instance.products if products.items() <= p.attributes.items()]
        return products

    def _windows(self, sequence, length):
        """Every window that has a bucket of the plan. Those of a cyclic plan start up to its last bucket."""
        before = self.previous[max(0, len(self.previous) - (length - 1)) :]
        after = (sequence * length)[: length - 1] if self.cyclic else ()
        names = before + sequence + after
        return [names[start : start + length] for start in range(len(names) - length + 1)]

    def _short_stretches(self, group, least, sequence):
        """A stretch that ended just before the plan counts too, since the plan could have gone on with it."""
        repeats = least + 2 if self.cyclic else 1
        numbered = enumerate(self.previous + sequence * repeats, 1 - len(self.previous))
        short = 0
        for is_in_group, stretch in groupby(numbered, key=lambda entry: entry[1] in group):
            buckets = [bucket for bucket, _ in stretch]
            # The stretch at the start of a cyclic plan is counted where the plan comes round again.
            comes_again = self.cyclic and not self.previous and buckets[0] == 1
            concerns_plan = buckets[-1] >= 0 and buckets[0] <= self.buckets + 1 and not comes_again
            if is_in_group and concerns_plan and len(buckets) < least:
                short += 1
        return short

    def _end_of(self, bucket):
        return self.case.instance.horizon * bucket / self.buckets

    def _work(self, sequence):
        """The setup and the run of each batch. A product that goes on has a setup only in equal buckets."""
        table, before = self.case.instance.setups, None
        sequence = [name for name in sequence if name is not None]
        if table is not None:
            earlier = sequence if self.cyclic else [None, *filter(None, self.previous)]
            before = earlier[-1]
        for k, name in enumerate(sequence):
            made = _product_named(self.case, name)
            entries = table.times.get(before, {}) if table else {}
            units = _batch_sizes(made, self.batches.by_product[name])[sequence[:k].count(name)]
            goes_on = name == before and self.case.options["timing"] != "equal"
            yield 0 if goes_on else entries.get(name, made.setup_time), units * made.processing_time
            before = name

    def _setup_time(self, sequence):
        return sum(setup for setup, _ in self._work(sequence))

    def _setups_fit(self, sequence):
        if "packed setups" not in self.case.features and not self.case.is_by_the_clock:
            return True
        setups, runs = map(sum, zip(*self._work(sequence), strict=True))
        horizon = self.case.instance.horizon
        return setups + runs <= horizon and setups <= self.setup_share * horizon

    def _forbidden_buckets(self, rule):
        if rule.first is not None:
            return range(rule.first, rule.last + 1)
        buckets = range(1, self.buckets + 1)
        return [k for k in buckets if self._end_of(k - 1) < rule.end and self._end_of(k) > rule.start]

    def _batches_short(self, rule, sequence):
        """Units beyond the demand count as one batch more than there are."""
        batches = self.batches.by_product[rule.product]
        sizes = _batch_sizes(_product_named(self.case, rule.product), batches) if batches else []
        needed = next((j for j in range(batches + 1) if sum(sizes[:j]) >= rule.units), batches + 1)
        if rule.bucket is not None:
            in_time = sequence[: rule.bucket]
        elif self.case.is_by_the_clock:  # `Timings` sees to the batches that the plan has.
            return max(0, needed - batches)
        elif self.case.options["timing"] == "packed":
            ends = accumulate(map(sum, self._work(sequence)))
            in_time = [name for name, end in zip(sequence, ends, strict=True) if end <= rule.time]
        else:
            in_time = [name for k, name in enumerate(sequence, 1) if self._end_of(k) <= rule.time]
        return max(0, needed - in_time.count(rule.product))

    def _blocks(self, rule, sequence):
        names = sequence[(rule.first or 1) - 1 : rule.last]
        length = rule.every or len(names)
        return [names[start : start + length] for start in range(0, len(names) - length + 1, length)]

    def _changeovers(self, cost, sequence):
        working = [name for name in sequence if name is not None]
        ran_last = [name for name in self.previous if name is not None][-1:]
        comes_again = working[:1] if self.cyclic else []
        kinds = [*ran_last, *working, *comes_again]
        if cost.by is not None:
            kinds = [_product_named(self.case, name).attributes[cost.by] for name in kinds]
        changes = [(before, after) for before, after in pairwise(kinds) if before != after]
        return sum((cost.table or {}).get(before, {}).get(after, 1) for before, after in changes)
