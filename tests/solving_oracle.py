"""Exhaustive search and the rules' plain definitions. Nothing here uses the package's arithmetic."""

import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from more_itertools import distinct_permutations

import prvp


def sequences(counts):
    return distinct_permutations([name for name, count in counts.items() for _ in range(count)])


def deviations(sequence, weights):
    buckets = len(sequence)
    return [
        weight * abs(sequence[:k].count(name) - Fraction(k * sequence.count(name), buckets))
        for name, weight in weights.items()
        for k in range(1, buckets + 1)
    ]


@dataclass(frozen=True)
class Sliding(prvp.Rule):
    """A user's rule. For each start: the sum of factor * made(products, start + offset) <= limit."""

    terms: list
    limit: int
    starts: list

    def constraints(self, line):
        for start in self.starts:
            yield sum(f * line.made(names, start + offset) for names, offset, f in self.terms) <= self.limit


def random_sliding(rng, kind, names, buckets):
    if kind == "lead":
        (leader, follower), lag = rng.sample(names, 2), rng.choice([0, 0, 1, 1, 2, -1])
        terms = [([follower], max(0, lag), 1), ([leader], max(0, -lag), -1)]
    else:
        terms = []
        for _ in range(rng.randint(1, 2)):
            some, offset, factor = (
                rng.sample(names, rng.choice([1, 1, 2])),
                rng.randint(0, 1),
                rng.choice([1, 1, -1, 2]),
            )
            terms += [(some, offset + rng.choice([1, 1, 2]), factor), (some, offset, -factor)][
                : rng.choice([1, 2, 2])
            ]
    starts = list(range(buckets + 1 - max(offset for _, offset, _ in terms)))
    if starts and rng.random() < 0.5:
        starts = rng.sample(starts, min(len(starts), rng.randint(1, 3)))
    return terms, rng.choice([-1, 0, 0, 1, 1, 2]), starts


def violations(rule, sequence):
    """The count that docs/rules.md defines, for an instance without times."""
    buckets = len(sequence)

    def in_windows(length):
        held = [name in rule.products for name in sequence]
        return [sum(held[start : start + length]) for start in range(buckets - length + 1)]

    def places(name):
        return [k for k in range(buckets) if sequence[k] == name]

    def made(names, bucket):
        return sum(name in names for name in sequence[:bucket])

    match rule:
        case Sliding():
            sides = (sum(f * made(names, k + offset) for names, offset, f in rule.terms) for k in rule.starts)
            return sum(max(0, side - rule.limit) for side in sides)
        case prvp.Ratio():
            return sum(max(0, n - rule.at_most) for n in in_windows(min(rule.window, buckets)))
        case prvp.MinGap():
            return sum(max(0, n - 1) for n in in_windows(min(rule.buckets + 1, buckets)))
        case prvp.MaxGap():
            return in_windows(rule.buckets + 1).count(0)
        case prvp.MaxRun():
            return in_windows(rule.buckets + 1).count(rule.buckets + 1)
        case prvp.NoTransition():
            return list(pairwise(sequence)).count((rule.from_, rule.to))
        case prvp.Precedence():
            later = places(rule.after)
            return sum(other < entry for j, entry in enumerate(places(rule.before)) for other in later[j:])
        case prvp.Fixed():
            return int(sequence[rule.bucket - 1] != rule.product)
        case prvp.Forbidden():
            return sum(name in rule.products for name in sequence[rule.first - 1 : rule.last])
        case prvp.Due():
            return max(0, rule.units - sequence[: rule.bucket].count(rule.product))
        case prvp.Prefix():
            return sum(entry != wanted for entry, wanted in zip(sequence, rule.sequence, strict=False))


RULE_KINDS = "ratio min_gap max_gap max_run no_transition precedence fixed forbidden due prefix".split()  # noqa: SIM905


def random_rule(rng, kind, counts, soft=False):
    names, buckets = list(counts), sum(counts.values())
    if kind in ("linear", "lead"):
        return Sliding(*random_sliding(rng, kind, names, buckets), soft=soft)
    some, bucket = rng.sample(names, rng.choice([1, 1, 2])), rng.randint(1, buckets)
    made = rng.choice([name for name in names if name is not None])
    rule_type, *fields = {
        "ratio": (prvp.Ratio, some, rng.randint(1, 2), rng.choice([2, 3, 4, 20])),
        "min_gap": (prvp.MinGap, some, rng.randint(1, 2)),
        "max_gap": (prvp.MaxGap, some, rng.randint(1, 4)),
        "max_run": (prvp.MaxRun, some, rng.randint(1, 2)),
        "no_transition": (prvp.NoTransition, rng.choice(names), rng.choice(names)),
        "precedence": (prvp.Precedence, *rng.sample(names, 2)),
        "fixed": (prvp.Fixed, rng.choice(names), bucket),
        "forbidden": (prvp.Forbidden, some, bucket, min(buckets, bucket + 2)),
        "due": (prvp.Due, made, rng.randint(0, counts[made] + 1), bucket),
        "prefix": (prvp.Prefix, rng.choices(names, k=2)),
    }[kind]
    return rule_type(*fields, soft=soft)


def random_problem(rng, fewest_products=1):
    """An instance, the keywords that add idle buckets, and the counts and weights by name."""
    counts = {name: rng.randint(1, 3) for name in "ABC"[: rng.randint(fewest_products, 3)]} | {"Z": 0}
    counts["A"] -= sum(counts.values()) > 7
    weights = {name: Fraction(rng.randint(1, 30), rng.choice([1, 2, 3, 7])) for name in counts}
    instance = prvp.Instance.from_demands(counts, list(weights.values()))
    counts[None], weights[None] = rng.randint(0, min(2, 8 - sum(counts.values()))), rng.choice([0, 0, 5])
    return instance, {"buckets": sum(counts.values()), "idle_weight": weights[None]}, counts, weights


def optimum(counts, weights, rules=(), objective="max", power=1):
    """(violations, the objective's values in order) of the best sequence, or None."""
    buckets, scores = sum(counts.values()), []
    scale = math.lcm(*(Fraction(weight).denominator for weight in weights.values()))
    prices = {name: int(weight * scale) for name, weight in weights.items() if weight}
    for sequence in sequences(counts):
        if not any(violations(rule, sequence) for rule in rules if not rule.soft):
            costs = (
                [0]
                + [  # in whole numbers, for speed
                    (price * abs(sequence[:k].count(name) * buckets - k * counts[name])) ** power
                    for name, price in prices.items()
                    for k in range(1, buckets)
                ]
            )
            values = {"max": [max(costs)], "sum": [sum(costs)], "max-then-sum": [max(costs), sum(costs)]}
            scores.append(
                (
                    sum(rule.weight * violations(rule, sequence) for rule in rules if rule.soft),
                    *values[objective],
                )
            )
    best = min(scores, default=None)
    return best and (best[0], *(Fraction(value, (scale * buckets) ** power) for value in best[1:]))


def outcome(result):
    """A proven result in the form that `optimum` gives."""
    assert result.status in ("optimal", "infeasible"), (result.status, result.stop_reason)
    if not result.has_plan:
        return None
    assert result.lower_bound == result.objective
    second = [result.total_deviation] if result.settings.objective == "max-then-sum" else []
    return (result.violation_count, result.objective, *second)
