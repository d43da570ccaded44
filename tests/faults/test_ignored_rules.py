"""Neither an option for a rule nor a rule itself is ignored in silence."""

import warnings
from dataclasses import dataclass, replace

import pytest

import prvp
from prvp.data.instances.orders import CustomerOrder

PAINTED = prvp.Instance(
    prvp.Product(name, demand, attributes={"colour": colour})
    for name, demand, colour in [("A", 3, "red"), ("B", 2, "red"), ("C", 2, "blue")]
)
FREE_BETWEEN_A_AND_B = {"A": {"B": 0, "C": 1}, "B": {"A": 0, "C": 1}, "C": {"A": 1, "B": 1}}


@dataclass(frozen=True)
class FirstIsB(prvp.Cost):
    def expression(self, line):
        return line.at("B", 1)


@pytest.mark.parametrize(
    "options",
    [{"by": "colour"}, {"changeovers": FREE_BETWEEN_A_AND_B, "cost": FirstIsB()}],
    ids=["by", "table"],
)
def test_the_changeovers_of_the_solve_serve_the_instances_own_rule(options):
    rules = [prvp.MaxChangeovers(1)]  # Three products need two changes, but two colours need one.
    given = prvp.solve(PAINTED, rules=rules, solver="exact", **options)
    of_instance = prvp.solve(PAINTED.with_rules(rules), solver="exact", **options)
    assert (of_instance.status, of_instance.objective) == ("optimal", given.objective)
    assert of_instance.rules == given.rules
    assert prvp.verify(of_instance).ok
    assert prvp.score(PAINTED.with_rules(rules), list("ABABACC"), **options).broken_rules == ()


def test_by_is_refused_where_nothing_would_use_it():
    rules = [prvp.MaxChangeovers(1, FREE_BETWEEN_A_AND_B)]
    with pytest.raises(prvp.InputError, match="a changeovers rule without its own table or by"):
        prvp.solve(PAINTED, rules=rules, cost=FirstIsB(), by="colour")


def test_an_order_that_is_due_among_added_idle_buckets_is_not_dropped():
    line = replace(prvp.Instance.from_demands({"A": 1, "B": 1}), orders=[CustomerOrder("rush", "B", due="2")])
    last = [prvp.Fixed("B", 3)]
    assert prvp.solve(line, buckets=3, rules=last, solver="exact").status == "infeasible"
    assert prvp.solve(prvp.Batching(line, 3, (1, 1)), rules=last, solver="exact").status == "infeasible"
    assert prvp.score(line, ["A", None, "B"]).broken_rules == ("order rush",)
    assert prvp.verify(prvp.solve(line, buckets=3, solver="exact")).ok


@dataclass(frozen=True)
class OnlyInLongPlans(prvp.Rule):
    def constraints(self, line):
        for bucket in range(100, line.buckets):
            yield line.at("A", bucket) <= 0


@dataclass(frozen=True)
class OnlyForLargeDemand(prvp.BatchingRule):
    def constraints(self, plan):
        if plan.demand("A") > 100:
            yield plan.batches("A") >= 2


@pytest.mark.parametrize(
    "rule",
    [
        prvp.Quota(["A"], max=1, every=8),
        prvp.Quota(["A"], min=2, first=3, last=5, every=4, soft=True),
        prvp.MaxGap(["C"], 7),
        prvp.MinRun("all", 1, each=True),
        prvp.Ratio(["A"], 3, 3),
        prvp.Prefix([]),
        OnlyInLongPlans(),
        OnlyForLargeDemand(),
    ],
    ids=lambda rule: rule.type,
)
def test_a_rule_that_states_nothing_gets_a_notice(rule):
    with pytest.warns(prvp.PrvpWarning, match=f"the rule {rule.type}.* states nothing about this plan of 7"):
        assert prvp.solve(PAINTED, rules=[rule], solver="exact").status == "optimal"


@pytest.mark.parametrize(
    "enter",
    [prvp.tradeoff, prvp.build_sequencing, lambda line: prvp.score(line, list("ABCACBA"))],
    ids=["tradeoff", "build", "score"],
)
def test_one_notice_serves_all_such_rules(enter):
    rules = [prvp.Fixed("A", 1), prvp.Quota(["A"], max=1, every=8, name="per shift"), OnlyInLongPlans()]
    with pytest.warns(prvp.PrvpWarning, match="per shift has no effect.* 1 more") as notices:
        enter(PAINTED.with_rules(rules))
    assert len(notices) == 1


def test_a_rule_that_the_optimum_happens_to_meet_gets_no_notice():
    with warnings.catch_warnings():
        warnings.simplefilter("error", prvp.PrvpWarning)
        assert prvp.solve(PAINTED, rules=[prvp.Quota(["A"], max=2, every=3)], solver="exact").has_plan
