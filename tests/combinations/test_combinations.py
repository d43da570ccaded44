"""The first few dozen cases of the generator, and a check that it draws all there is."""

import pytest

from combinations.checks import Findings, check_seed, describe_mismatches
from combinations.drawing import draw_case
from combinations.runs import OWN_METHOD
from known_cases import long_after
from prvp.data.plans.aims import OBJECTIVES
from prvp.data.plans.settings import FORMULATIONS
from prvp.data.products.timing import TIMINGS
from prvp.data.rules import AnyRule
from prvp.solvers.methods.table import SOLVERS

CASES_IN_A_TEST = 12


@pytest.mark.parametrize("first", long_after(1, range(0, 3 * CASES_IN_A_TEST, CASES_IN_A_TEST)))
def test_every_run_agrees_with_trying_every_sequence(first):
    total = Findings()
    for seed in range(first, first + CASES_IN_A_TEST):
        findings = check_seed(seed)
        assert not findings.mismatches, describe_mismatches(seed, findings)
        total.add(findings)
    assert total.tally["solves"] > 5 * CASES_IN_A_TEST
    assert total.tally["doctored plans rejected"] > 0
    assert all(
        total.tally[f"solves by {solver}"] for solver in [*SOLVERS, OWN_METHOD] if solver != "assignment"
    )


def test_every_rule_objective_timing_and_formulation_is_drawn():
    drawn = set().union(*(draw_case(seed).features for seed in range(300)))
    built_in = [name for name, rule_type in AnyRule.types.items() if rule_type.__module__.startswith("prvp.")]
    choices = {"rule": built_in, "objective": OBJECTIVES, "timing": TIMINGS, "formulation": FORMULATIONS}
    assert {f"{option} {name}" for option, names in choices.items() for name in names} <= drawn
