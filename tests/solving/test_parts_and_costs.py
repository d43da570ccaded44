"""Parts, changeovers and a user's cost against trying every sequence. The oracle uses none of the package."""

import random
from collections import Counter
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import accumulate, pairwise

import pytest

import prvp
from known_cases import FORMULATIONS, long_after
from prvp.data.plans.aims import Aim
from prvp.data.plans.plan_check import known_constraints
from prvp.models.question import Question
from prvp.solvers.core.clock import Clock
from prvp.solvers.exact import best_first
from prvp.solvers.methods.annealing import Annealing
from solving_oracle import RULE_KINDS, random_rule, sequences, violations

pytestmark = pytest.mark.filterwarnings("ignore::prvp.PrvpWarning")
METHODS = {
    "default": {},
    "exact": {"solver": "exact"},
    "search": {"solver": "search", "independent": True},
    **{
        f"{solver}-{formulation}": {
            "solver": solver,
            "formulation": formulation,
            "independent": True,
            "threads": 1,
        }
        for solver in ("cpsat", "highs")
        for formulation in FORMULATIONS
    },
}
SEEDS = 18
each_method = pytest.mark.parametrize(
    "method", long_after(5, sorted(METHODS, key=lambda name: name.endswith(("counters", "textbook"))))
)


@dataclass(frozen=True)
class Mixed(prvp.Cost):
    """Gains and losses on counts, a price on changeovers, and one on a backlog."""

    terms: list
    per_change: int
    backlog: list

    def expression(self, line):
        conflict = sum(Fraction(f) * line.made(name, k) for name, k, f in self.terms)
        late = sum(2.5 * line.excess(line.made(name, k) >= need) for name, k, need in self.backlog)
        return conflict + late + self.per_change * prvp.Changeovers().expression(line) - 3


class Case:
    def __init__(self, seed, kinds):
        rng = self.rng = random.Random(seed)
        self.counts = {name: rng.randint(1, 3) for name in "ABCD"[: rng.randint(2, 4)]}
        while sum(self.counts.values()) > 7:
            self.counts[max(self.counts, key=self.counts.get)] -= 1
        self.colours = {name: rng.choice(["red", "blue", "grey"]) for name in self.counts}
        self.weights = {name: Fraction(rng.randint(0, 6), rng.choice([1, 1, 3])) for name in self.counts}
        products = [
            prvp.Product(name, count, weight=self.weights[name], attributes={"colour": self.colours[name]})
            for name, count in self.counts.items()
        ]
        self.instance, self.units = prvp.Instance(products), dict.fromkeys(self.counts, 1)
        self.counts[None], self.weights[None] = rng.choice([0, 0, 1]), rng.choice([0, 2])
        self.options = {"buckets": sum(self.counts.values()), "idle_weight": self.weights[None]}
        self.rules = [
            random_rule(rng, rng.choice(kinds), self.counts, rng.random() < 0.3)
            for _ in range(rng.randint(0, 2) if kinds else 0)
        ]
        self.parts, self.level, self.cost, self.limit = [], "both", None, None
        self.table, self.by, self.cyclic, self.previous = {}, None, False, []

    def with_parts(self):
        rng = self.rng
        # Long fractions give what mean batch sizes give: a huge common denominator.
        amounts = rng.choice(
            [
                [0, 1],
                [0, 0, 1, 2, 5],
                [0, Fraction(7, 3), Fraction(10**11, 10**11 - 3), Fraction(10**12, 10**12 + 39)],
            ]
        )
        self.parts = [
            prvp.Part(
                f"p{m}", {name: rng.choice(amounts) for name in self.units}, rng.choice([1, 1, "1/2", 3, 0])
            )
            for m in range(rng.randint(1, 3))
        ]
        self.level = rng.choice(["both", "both", "parts", "parts", "products"])
        self.options |= {"parts": self.parts, "level": self.level}
        return self

    def with_changeovers(self):
        rng, self.by = self.rng, self.rng.choice([None, None, "colour"])
        kinds = sorted(set(self.colours.values())) if self.by else list(self.units)
        if rng.random() < 0.5:
            self.table = {
                (a, b): rng.choice([0, 1, 2, 9, Fraction(1, 2)]) for a in kinds for b in kinds if a != b
            }
        if not self.rules:  # the oracle's rules know no seams
            self.cyclic, self.previous = rng.random() < 0.4, rng.choice([[], ["A"], ["B", None]])
        self.cost = prvp.Changeovers(self.table or None, self.by)
        self.options |= {"cost": self.cost, "cyclic": self.cyclic, "previous": self.previous}
        return self

    def with_own_cost(self, backlog):
        rng, names, buckets = self.rng, list(self.counts), sum(self.counts.values())
        terms = [
            (rng.choice(names), rng.randint(0, buckets), rng.choice(["-2", "1", "3/2"])) for _ in range(4)
        ]
        late = [(rng.choice(names), rng.randint(1, buckets), rng.randint(1, 2)) for _ in range(2 * backlog)]
        self.cost = self.options["cost"] = Mixed(terms, rng.choice([0, 2]), late)
        return self

    def with_limit(self):
        some = sorted(self.changeovers(sequence) for sequence in sequences(self.counts))
        self.limit = prvp.MaxChangeovers(
            max(0, self.rng.choice(some[: len(some) // 3 + 1]) - self.rng.choice([0, 0, 1])),
            soft=not self.table and self.rng.random() < 0.3,
        )
        return self

    def changeovers(self, sequence):
        kinds = [self.colours[name] if self.by else name for name in (*self.previous, *sequence) if name]
        first = kinds[sum(map(bool, self.previous))]
        return sum(
            self.table.get(pair, 1) for pair in pairwise(kinds + [first] * self.cyclic) if len(set(pair)) > 1
        )

    def cost_of(self, sequence):
        if not isinstance(self.cost, Mixed):
            return self.changeovers(sequence) if self.cost else 0
        conflict = sum(Fraction(f) * sequence[:k].count(name) for name, k, f in self.cost.terms)
        late = sum(max(0, need - sequence[:k].count(name)) for name, k, need in self.cost.backlog)
        return conflict + Fraction(5, 2) * late + self.cost.per_change * self.changeovers(sequence) - 3

    def deviations(self, sequence):
        rows = [({name: 1}, w) for name, w in self.weights.items() if self.level != "parts" or name is None]
        for part in self.parts if self.level != "products" else ():
            rows.append(
                (
                    {name: quantity * self.units[name] for name, quantity in part.quantities.items()},
                    part.weight,
                )
            )
        found = [0]
        for uses, weight in rows:
            used = list(accumulate(uses.get(name, 0) for name in sequence)) if weight else []
            found += [
                weight * abs(so_far - Fraction(k * used[-1], len(used))) for k, so_far in enumerate(used, 1)
            ]
        return found

    def outcomes(self, power=1):
        for sequence in sequences(self.counts):
            broken = [(rule.soft, violations(rule, sequence)) for rule in self.rules]
            if self.limit:
                broken.append((self.limit.soft, max(0, self.changeovers(sequence) - self.limit.at_most)))
            if all(soft or not count for soft, count in broken):
                gaps = self.deviations(sequence)
                yield {
                    "violations": sum(count for _, count in broken),
                    "max": max(gaps) ** power,
                    "sum": sum(gap**power for gap in gaps),
                    "cost": self.cost_of(sequence),
                }

    def check(self, method, objective, power=1):
        """Returns whether the method has settled it."""
        aims = ["violations", *objective.split("-then-")]
        best = min(([outcome[aim] for aim in aims] for outcome in self.outcomes(power)), default=None)
        rules = [*self.rules, *filter(None, [self.limit])]
        result = prvp.solve(
            self.instance, rules=rules, objective=objective, power=power, **self.options, **METHODS[method]
        )
        assert method != "default" or prvp.verify(result).ok
        if result.status == "infeasible" or best is None:
            assert (best, result.has_plan) == (None, False)
        elif result.has_plan:
            gaps = self.deviations(result.sequence)
            reached = {
                "violations": result.violation_count,
                "max": max(gaps) ** power,
                "cost": self.cost_of(result.sequence),
            }
            reached["sum"] = sum(gap**power for gap in gaps)
            assert result.objective == reached["sum" if objective == "sum" else "max"]
            assert result.cost == (reached["cost"] if self.cost else None)
            if result.status == "optimal":
                assert [reached[aim] for aim in aims] == best
            elif reached["violations"] == best[0]:
                assert (result.cost_bound if aims[1] == "cost" else result.lower_bound) <= best[1]
        settled = result.status in ("optimal", "infeasible")
        # `exact` has only bounds under most rules, and a model under costs that it must round.
        assert settled or result.stop_reason == ("method_limit" if method == "exact" else "precision")
        return settled


def seeds(method, test):
    return (f"{test} {method} {seed}" for seed in range(SEEDS if "-" not in method else SEEDS // 3))


@each_method
def test_parts_under_every_objective_with_rules_and_weights(method):
    settled = []
    for seed in seeds(method, "parts"):
        case = Case(seed, RULE_KINDS).with_parts()
        objective = "max" if method == "search" else case.rng.choice(["max", "max", "sum", "max-then-sum"])
        settled.append(case.check(method, objective, case.rng.choice([1, 2])))
    assert sum(settled) >= 0.6 * len(settled)


@each_method
def test_changeovers_as_a_limit_and_as_an_aim(method):
    settled = []
    for seed in seeds(method, "changeovers"):
        case = Case(seed, RULE_KINDS).with_changeovers()
        objective = case.rng.choice(["max", "max-then-cost", "cost-then-max"])
        if objective == "max" or case.rng.random() < 0.2:
            case.with_limit()
        settled.append((case.with_parts() if case.rng.random() < 0.3 else case).check(method, objective))
    assert all(settled) if method != "exact" else sum(settled) >= 0.6 * len(settled)


@each_method
def test_a_cost_of_ones_own(method):
    for seed in seeds(method, "own"):
        case = Case(seed, RULE_KINDS)
        case.with_own_cost(backlog=method != "search" and case.rng.random() < 0.5)
        assert case.check(method, case.rng.choice(["max-then-cost", "cost-then-max"])) or method == "exact"


@pytest.mark.long
def test_the_exact_search_settles_all_that_has_no_rules_or_only_stops_and_dues():
    for seed in range(SEEDS // 2):
        case = Case(seed, ["fixed", "forbidden", "due", "prefix"]).with_parts().with_changeovers()
        case.rules = [rule for rule in case.rules if not rule.soft]
        for objective in ("max", "sum", "max-then-sum", "max-then-cost", "cost-then-max"):
            assert case.check("exact", objective, power=1 + seed % 3)


@pytest.mark.parametrize("method", long_after(2, ["default", "search", "cpsat-bands", "highs-bands"]))
def test_the_whole_tradeoff(method):
    for seed in seeds(method, "front"):
        case = Case(seed, RULE_KINDS)
        case = case.with_own_cost(backlog=False) if case.rng.random() < 0.3 else case.with_changeovers()
        case = case.with_parts() if case.rng.random() < 0.3 else case
        outcomes, front = (
            sorted(
                tuple(outcome[key] for key in ("violations", "cost", "max")) for outcome in case.outcomes()
            ),
            [],
        )
        for count, cost, worst in outcomes:
            if count == outcomes[0][0] and (not front or worst < front[-1][1]):
                front.append((cost, worst))
        found = prvp.tradeoff(case.instance, rules=case.rules, **case.options, **METHODS[method])
        assert [(plan.cost, plan.objective) for plan in found] == front
        assert found.status == ("optimal" if front else "infeasible")
        for plan in found:
            assert (plan.status, case.cost_of(plan.sequence)) == ("optimal", plan.cost)
            assert method != "default" or prvp.verify(plan).ok


@pytest.mark.parametrize("timing", ["equal", "packed"])
@pytest.mark.parametrize("method", ["default", "exact", "search", "cpsat-bands", "highs-bands"])
def test_with_times_a_batch_uses_parts_for_its_mean_size(method, timing):
    for seed in range(4):
        case = Case(seed, ()).with_parts()
        products = [prvp.Product(name, case.rng.randint(5, 14), 4, 1) for name in case.units]
        horizon = (
            8 + sum(4 + 14 for _ in products)
            if timing == "equal"
            else 14 + sum(4 + p.demand for p in products)
        )
        case.instance, case.options = (
            prvp.Instance(products, horizon),
            {"parts": case.parts, "level": case.level, "timing": timing},
        )
        case.counts = Counter(prvp.solve(case.instance, timing=timing, solver="exact").sequence)
        case.units = {
            product.name: Fraction(product.demand, case.counts[product.name]) for product in products
        }
        case.weights = case.units
        assert case.check(method, "max")


@pytest.mark.long
@pytest.mark.parametrize("plain_work", [0, 10**18], ids=["compiled", "plain"])
def test_the_search_over_counts_is_the_same_compiled(plain_work, monkeypatch):
    monkeypatch.setattr(best_first, "PLAIN_WORK", plain_work)
    for seed in range(SEEDS):
        case = Case(seed, ()).with_parts().with_changeovers()
        assert case.check("exact", case.rng.choice(["max", "sum", "max-then-cost", "cost-then-max"]))


@pytest.mark.long
def test_the_annealing_keeps_rules_and_bound_and_reaches_the_least_cost():
    reached = []
    for seed in range(2 * SEEDS):
        case = Case(seed, [*RULE_KINDS, "linear"])
        case = case.with_own_cost(backlog=False) if seed % 3 == 0 else case.with_changeovers()
        case = case.with_parts() if seed % 2 else case
        start = prvp.solve(case.instance, rules=case.rules, **case.options)
        if not start.has_plan:
            continue
        constrained = known_constraints(start)
        constrained = replace(constrained, cost=constrained.scale_cost(case.cost))
        question = Question(Aim.COST, 2 * start.bottleneck, start.violation_count, hint=tuple(start.order))
        order = Annealing(constrained).ask(question, Clock()).sequence
        sequence = [start.problem.names[product] for product in order]
        assert Counter(sequence) == Counter(start.sequence)
        assert max(case.deviations(sequence)) <= question.bound
        assert not any(violations(rule, sequence) for rule in case.rules if not rule.soft)
        assert sum(violations(rule, sequence) for rule in case.rules) <= start.violation_count
        within = [
            outcome
            for outcome in case.outcomes()
            if outcome["max"] <= question.bound and outcome["violations"] <= start.violation_count
        ]
        reached.append(case.cost_of(sequence) == min(outcome["cost"] for outcome in within))
    assert sum(reached) >= 0.8 * len(reached) > 20
