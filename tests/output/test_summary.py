"""The summary is for planners: figures have units, and the proof comes last."""

from dataclasses import replace

import pytest

import prvp
from prvp.data.instances.orders import CustomerOrder
from prvp.reports.summary import summary_rows
from prvp.reports.tables import plan_tables, product_list

PAIR = prvp.Instance.from_demands({"A": 1, "B": 1})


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


class Opener(prvp.Rule):
    def __init__(self, product):
        super().__init__(name="first")
        self.product = product

    def constraints(self, line):
        yield line.at(self.product, 1) == 1


def test_the_table_of_rules_gives_the_type_of_a_rule_that_is_no_dataclass():
    plan = prvp.solve(PAIR, rules=[Opener("B")], solver="exact")
    (rules,) = [table for table in plan_tables(plan, 5) if table.title == "Rules"]
    assert rules.rows == [("first", "hard", "opener")]


def test_a_total_that_is_the_second_aim_has_its_own_line():
    # After the first bucket, each of the two products is half a unit off.
    summary = dict(summary_rows(prvp.solve(PAIR, objective="max-then-sum", solver="exact")))
    assert (summary["Bottleneck"], summary["Total deviation"]) == ("0.5 units (exactly 1/2)", "1 unit")


def test_a_plan_that_is_not_optimal_may_still_have_the_fewest_violations():
    plan = prvp.solve(PAIR, rules=[prvp.Fixed(name, 1, soft=True) for name in "AB"], solver="exact")
    summary = dict(summary_rows(replace(plan, status=prvp.Status.FEASIBLE)))
    assert summary["Violations"] == "1 (proven the fewest)"


def test_a_delay_of_one_bucket_is_in_the_singular():
    line = replace(PAIR, orders=[CustomerOrder(name, name, 1, "1", soft=True) for name in "AB"])
    assert dict(summary_rows(prvp.solve(line, solver="exact")))["Orders"].endswith("latest, by 1 bucket")


def test_a_chosen_solver_that_never_ran_is_named():
    def lines(**options):
        return dict(
            summary_rows(prvp.solve(example="classic", rules=[prvp.Fixed("E", 1)], threads=1, **options))
        )

    assert "highs was not needed" in lines(solver="highs")["Model"]
    for options in ({}, {"solver": "exact"}, {"solver": "highs", "independent": True}):
        assert "Model" not in lines(**options)
