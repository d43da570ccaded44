"""Parts and costs from the command line, in files, in checks and in experiments."""

import json
import threading
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import openpyxl
import pytest

import prvp
from experiment_methods import LateStart
from known_cases import MODEL_SOLVERS
from prvp.cli import main
from prvp.experiments import read_results

pytestmark = pytest.mark.filterwarnings("ignore::prvp.PrvpWarning")
FILES = {
    "line.csv": "product,demand,colour\nA,4,red\nB,2,red\nC,1,blue\n",
    "bom.csv": "product,part,quantity\nA,bolt,1\nB,bolt,4\nC,nut,2\n",
    "changes.csv": "from,A,B,C\nA,,10,1\nB,10,,1\nC,1,1,\n",
    "limit.json": '[{"type": "changeovers", "at_most": 2}]',
    "mine.py": "import prvp\nclass FirstA(prvp.Cost):\n"
    "    def expression(self, line):\n        return -line.made('A', 4)\n",
}
FRONT = [["2", "10/7"], ["3", "6/7"], ["4", "5/7"], ["6", "3/7"]]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)


@pytest.fixture
def run(capsys):
    def command(line, status=0):
        assert main(line.split()) == status
        printed = capsys.readouterr()
        return json.loads(printed.out) if "--json" in line else printed.out + printed.err

    return command


def test_a_tradeoff_gives_points_plans_files_and_a_picture(run):
    shown = run("tradeoff line.csv --cost changeovers --json --plans plans --out front.xlsx --plot front.svg")
    assert [[point["cost"], point["objective"]] for point in shown["front"]] == FRONT
    assert {shown["status"], *(point["status"] for point in shown["front"])} == {"optimal"}
    for number, point in enumerate(shown["front"], 1):
        assert prvp.load_plan(f"plans/plan-{number}.json").sequence == point["sequence"]
        assert prvp.verify(f"plans/plan-{number}.json").unconfirmed == []
    assert [row[0] for row in openpyxl.load_workbook("front.xlsx").active.values] == ["Cost", 2, 3, 4, 6]
    assert "proven optimal" in Path("front.svg").read_text()
    assert "holds plans already" in run("tradeoff line.csv --plans plans", 2)


def test_a_tradeoff_that_is_stopped_has_its_points_so_far():
    stop = threading.Event()
    front = prvp.tradeoff(
        "line.csv",
        stop=stop,
        progress=lambda line: line == "2 plans so far" and stop.set(),
        solver="search",
        independent=True,
    )
    assert (front.status, front.stop_reason) == ("feasible", "interrupted")
    assert [plan.status for plan in front] != ["optimal"] * len(front) or len(front) < len(FRONT)
    for plan in front:
        assert plan.status == "feasible" or [str(plan.cost), str(plan.objective)] in FRONT
        assert prvp.verify(plan).ok
    assert "other plans may belong" in repr(front)


def test_a_tradeoff_without_a_plan_says_why(run):
    Path("none.json").write_text('[{"type": "changeovers", "at_most": 1}]')
    assert "meets changeovers of at most 1" in run("tradeoff line.csv --rules none.json", 1)


def test_the_rule_takes_the_table_and_the_attribute_of_the_solve(run):
    by_table = run("solve line.csv --rules limit.json --changeovers changes.csv --json")
    assert (by_table["cost"], by_table["sequence"][2:5:2].count("C")) == ("2", 1)
    assert by_table["rules"][0]["table"]["A"]["B"] == "10"
    assert run("solve line.csv --rules limit.json --by colour --json")["objective"] == "3/7"


def test_parts_show_in_the_summary_the_workbook_the_page_and_the_picture(run):
    assert "bolt gets furthest" in run("solve line.csv --parts bom.csv --out plan.xlsx --plot plan.svg")
    result = prvp.solve("line.csv", parts="bom.csv", out="plan.html")
    rows = list(openpyxl.load_workbook("plan.xlsx")["Parts"].values)[1:]
    assert {row[0]: row[3] for row in rows} == pytest.approx(result.part_deviations)
    assert ">bolt<" in Path("plan.svg").read_text()
    assert "<h2>Parts</h2>" in Path("plan.html").read_text()
    assert result.deviations_frame(parts=True).abs().max().to_dict() == pytest.approx(result.part_deviations)
    assert result.to_frame()["deviation"].max() == pytest.approx(result.bottleneck)
    unlevelled = prvp.solve("line.csv", parts="bom.csv", level="products")
    assert unlevelled.objective == Fraction(3, 7) < unlevelled.part_deviations["bolt"]


def test_the_decimal_mark_holds_for_the_parts_too(run):
    Path("bom.csv").write_text("product;bolt\nA;1,200\n")
    assert "--decimal" in run("solve line.csv --parts bom.csv", 2)
    plan = run("solve line.csv --parts bom.csv --decimal , --json")
    assert plan["instance"]["parts"][0]["quantities"] == {"A": "6/5"}


def test_a_front_of_batches_shows_each_point_with_its_parts():
    parts = {"bolt": {"A": 5, "B": 1}}
    front = prvp.front(example="tiny", parts=parts, time_limit=60)
    assert [p.with_rules for p in front] == [
        prvp.solve(example="tiny", parts=parts, buckets=p.buckets).objective for p in front
    ]
    assert any(point.with_rules > point.objective for point in front)


def test_a_plan_with_a_cost_of_ones_own_opens_without_its_class(run):
    plan = run("solve line.csv --rule-types mine.py --cost first_a --objective cost-then-max --json")
    assert (plan["cost"], plan["sequence"][:4]) == ("-4", ["A"] * 4)
    assert prvp.verify(plan).unconfirmed == []
    plan["settings"]["cost"]["type"] = "not_imported"
    report = prvp.verify(plan)
    assert report.ok
    assert "the cost, as its type is not imported" in report.unconfirmed
    Path("plan.json").write_text(json.dumps(plan))
    assert "INCOMPLETE" in run("verify plan.json")


def test_false_claims_about_parts_and_costs_fail():
    best = prvp.solve("line.csv", parts="bom.csv", cost="changeovers", objective="max-then-cost").to_dict()
    assert prvp.verify(best).unconfirmed == []
    for change in ({"cost": "1"}, {"cost_bound": "0"}, {"part_deviations": {"bolt": "0", "nut": "0"}}):
        assert not prvp.verify(best | change).ok
    level = prvp.solve("line.csv", cost="changeovers", objective="max-then-cost").to_dict()
    level["settings"]["objective"] = "cost-then-max"
    assert "another sequence reaches 2" in str(prvp.verify(level).failed)
    blocks = prvp.solve("line.csv", parts="bom.csv", cost="changeovers", objective="cost-then-max").to_dict()
    blocks["settings"]["objective"] = "max-then-cost"
    assert "optimality: another sequence" in str(prvp.verify(blocks).failed)


def test_crosscheck_verify_and_export_take_them(run):
    assert "0 of 1" in run("crosscheck line.csv --parts bom.csv --cost changeovers --objective cost-then-max")
    Path("mine.txt").write_text("\n".join("AAAABBC"))
    assert "Cost: 11 in changeovers\nPart bolt: 2.8571 units (exactly 20/7)" in run(
        "verify line.csv --sequence mine.txt --parts bom.csv --changeovers changes.csv"
    )
    run("export line.csv --parts bom.csv --cost changeovers --objective max-then-cost --out model.lp")
    assert "changeovers_run_starts" in Path("model.lp").read_text()


@pytest.mark.parametrize("solver", MODEL_SOLVERS)
def test_a_built_model_minimises_the_cost_under_its_edits(solver):
    model = prvp.build_sequencing(
        prvp.read("line.csv"), solver=solver, cost="changeovers", objective="max-then-cost"
    )
    model.add(model.cumulative["A", 4] == 4)
    for _ in range(2):
        result = prvp.solve_sequencing(model)
        assert (result.status, result.objective, result.cost) == ("optimal", Fraction(12, 7), 2)


def test_an_experiment_crosses_them():
    grid = {"parts": ["", "bom.csv"], "cost": ["changeovers", LateStart()], "objective": "cost-then-max"}
    results = prvp.run_experiment(["line.csv"], grid | {"solver": "exact"}, out="study", progress=False)
    assert results["problem"].nunique() == 4
    for row in read_results("study").itertuples():
        parts, cost = None if row.parts == "none" else row.parts, row.cost_kind.removesuffix("()")
        expected = prvp.solve("line.csv", parts=parts, cost=cost, objective="cost-then-max")
        assert (row.status, row.cost, row.objective) == ("optimal", expected.cost, expected.objective)


@dataclass(frozen=True)
class Faulty(prvp.Cost):
    fault: str

    def expression(self, line):
        if self.fault == "helper":
            return line.variable(0, 1)
        return -prvp.Changeovers().expression(line) if self.fault == "reward" else line.at("A", 1) <= 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"level": "parts"}, "needs --parts"),
        ({"objective": "max-then-cost"}, "needs a cost"),
        ({"cost": "changeover"}, "did you mean 'changeovers'"),
        ({"cost": LateStart}, r"such as LateStart\(\)"),
        ({"cost": LateStart(), "by": "colour"}, "need the cost changeovers"),
        ({"by": "color"}, "did you mean 'colour'"),
        ({"changeovers": {"A": {"Z": 1}}}, "unknown product in the table 'Z'"),
        ({"parts": {"bolt": {"Z": 1}}}, "part 'bolt': unknown product 'Z'"),
        ({"parts": "bom.csv", "solver": "assignment"}, "takes no parts"),
        ({"parts": "bom.csv", "pick": "deviation"}, "does not see parts"),
        ({"parts": "bom.csv", "out": "bom.csv"}, "is an input file"),
        ({"cost": Faulty("helper"), "solver": "exact"}, "has variables or requirements"),
        ({"cost": Faulty("reward")}, "not rewarded"),
        ({"cost": Faulty("comparison")}, r"cost faulty.*cannot"),
    ],
)
def test_what_does_not_go_together_is_refused_by_name(options, message):
    with pytest.raises(prvp.InputError, match=message):
        prvp.solve("line.csv", **options)


def test_a_cost_and_a_rule_of_the_instance_read_their_own_tables():
    line = prvp.read("line.csv")
    assert prvp.score(line, "AAAABBC", cost=prvp.Changeovers("changes.csv")).cost == 10 + 1
    limited = line.with_rules([prvp.MaxChangeovers(2, "changes.csv", name="limit")])
    assert prvp.score(limited, "AAAABBC").broken_rules == ("limit",)
    assert prvp.score(limited, "AAAACBB").broken_rules == ()


def test_a_single_part_needs_no_list():
    # By bucket 4 no nut is used, where 4/7 of the two are due.
    score = prvp.score(prvp.read("line.csv"), "AAAACBB", parts=prvp.Part("nut", {"C": 2}))
    assert score.part_deviations == {"nut": Fraction(8, 7)}


def test_a_point_of_a_front_that_lacks_a_rules_bucket_is_infeasible():
    *shorter, longest = prvp.front(example="tiny")
    front = prvp.front(example="tiny", rules=[prvp.Fixed("A", longest.buckets)], time_limit=60)
    assert shorter
    assert [point.status for point in front] == ["infeasible"] * len(shorter) + ["optimal"]


class OpensWithAPair(prvp.Rule):
    def constraints(self, line):
        yield line.made("A", 2) == 2 * line.variable(0, 1)


def test_a_front_turns_to_a_model_for_a_rule_that_exact_cannot_take():
    line = prvp.Instance.from_demands({"A": 2, "B": 2})
    (point,) = prvp.front(line, rules=[OpensWithAPair()], time_limit=60)
    assert (point.objective, point.with_rules, point.status) == (Fraction(1, 2), 1, "optimal")
