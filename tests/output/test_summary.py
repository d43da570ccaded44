"""The summary is for planners: figures have units, and the proof comes last."""

import pytest

import prvp
from prvp.reports.summary import summary_rows
from prvp.reports.tables import plan_tables, product_list


def test_the_proof_follows_the_plan():
    summary = dict(summary_rows(prvp.solve(example="tiny", solver="exact")))
    assert list(summary)[-3:] == ["Method", "Certificate", "Time"]
    assert summary["Takt"].endswith(" time units")


@pytest.mark.parametrize(
    ("weight", "power", "shown"),
    [(1, 1, "0.5 units (exactly 1/2)"), (1, 2, "0.25 units^2 (exactly 1/4)"), (2, 1, "1 weighted unit")],
)
def test_the_bottleneck_has_its_unit(weight, power, shown):
    line = prvp.Instance([prvp.Product("A", 1, weight=weight), prvp.Product("B", 1)])
    assert f"  {shown}\n" in str(prvp.solve(line, power=power, solver="exact"))


def test_a_packed_plan_shows_what_a_planner_compares_and_stocks():
    plan = prvp.solve(example="week", timing="packed", buckets=30, solver="exact")
    schedule = plan.to_frame()
    assert f"of which {schedule['setup'].sum():.0f} min in setups" in dict(summary_rows(plan))["Time lost"]
    ends = (schedule["setup"] + schedule["run"] + schedule["slack"]).cumsum() - schedule["slack"]
    shown = product_list(plan).set_index("product")["time_deviation"]
    for product in plan.instance.products:
        made = schedule["units"].where(schedule["product"] == product.name, 0).cumsum()
        level = product.demand * ends / float(plan.instance.horizon)
        assert shown[product.name] == pytest.approx((made - level).abs().max())


def test_the_table_of_rules_says_what_a_named_rule_asks():
    plan = prvp.solve(example="classic", rules=[prvp.Fixed("E", 2, name="test bay")], solver="exact")
    (rules,) = [table for table in plan_tables(plan, 5) if table.title == "Rules"]
    assert rules.rows == [("test bay", "hard", 'fixed(product="E", bucket=2)')]
