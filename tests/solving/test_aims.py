"""Each aim is settled within those before it, and within no others."""

from dataclasses import dataclass

import pytest

import prvp
from known_cases import ALONE

LINE = prvp.Instance.from_demands({"A": 1, "B": 3, "C": 1})
WISHES = [prvp.Fixed("C", 3, soft=True), prvp.NoTransition("C", "A", soft=True)]
CHEAPEST = {"cost": "changeovers", "objective": "cost-then-max"}


@dataclass(frozen=True)
class EvenStart(prvp.Rule):
    def constraints(self, line):
        yield line.made("A", 2) == 2 * line.variable(0, 1)


@pytest.mark.parametrize("options", [{"solver": "exact"}, {"time_limit": 0.001}], ids=str)
def test_violations_that_are_fewest_only_within_the_cost_are_not_optimal(options):
    result = prvp.solve(LINE, rules=WISHES, **CHEAPEST, **options)
    # A B C B B has no violation.
    assert result.status == "feasible" or result.violation_count == 0


def test_verify_judges_the_violations_without_the_cost():
    plan = prvp.solve(LINE, **CHEAPEST).to_dict()
    rule = prvp.NoTransition("B", "B", soft=True)
    broken = rule.violations(plan["sequence"], prvp.solve(LINE, solver="exact").batching)
    plan |= {"rules": [rule.to_dict()], "violations": [vars(violation) for violation in broken]}
    report = prvp.verify(plan)
    assert "the fewest violations: another sequence reaches 0" in report.failed


@pytest.mark.parametrize("options", ALONE, ids=str)
def test_the_limit_on_the_cost_does_not_get_the_values_of_the_first_rule(options):
    line = prvp.Instance.from_demands({"A": 3, "B": 2, "C": 2})
    result = prvp.solve(line, rules=[EvenStart()], **CHEAPEST, **options)
    assert (result.status, result.cost) == ("optimal", 2)
    assert result.sequence[:2].count("A") == 2 * result.helpers[0][0]
