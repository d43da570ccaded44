"""The exact algorithm for placement rules, and its certificates."""

import json
import random
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest

import prvp
import solving_oracle as oracle
from known_cases import MODEL_SOLVERS
from prvp.cli import main
from prvp.data.checks.placement_certificate import check_placement_certificate
from prvp.data.constraints import ConstrainedProblem
from prvp.solvers.methods.search import Search

CLOSED, LEADS = ["due", "fixed", "forbidden", "prefix"], ["due", "precedence"]
PLANTS = Path(__file__).parents[1] / "cases" / "plants"
LINE = prvp.example("classic")
STOP = [prvp.Forbidden(["A", "B"], 8, 12), prvp.Due("D", 2, 6)]


def draw(seed, kinds, soft_share=0):
    rng = random.Random(seed)
    instance, options, counts, weights = oracle.random_problem(rng, fewest_products=2)
    drawn = rng.choices(kinds, k=rng.randint(1, 3))
    rules = [oracle.random_rule(rng, kind, counts, rng.random() < soft_share) for kind in drawn]
    return instance, options | {"rules": rules}, counts, weights


@pytest.fixture
def no_search(monkeypatch):
    monkeypatch.setattr(Search, "ask", lambda *_: pytest.fail("the state search was needed"))


@pytest.mark.usefixtures("no_search")
@pytest.mark.parametrize("kinds", [CLOSED, LEADS, ["prefix", "precedence"]], ids="+".join)
def test_exact_agrees_with_trying_every_sequence_and_proves_it(kinds):
    for seed in range(120):
        instance, options, counts, weights = draw(seed, kinds)
        result = prvp.solve(instance, solver="exact", **options)
        assert oracle.outcome(result) == oracle.optimum(counts, weights, options["rules"]), seed
        report = prvp.verify(json.loads(json.dumps(result.to_dict())) | {"conflict": None})
        assert (report.failed, report.unconfirmed) == ([], [])
        assert result.certificate is not None


@pytest.mark.parametrize("solver", MODEL_SOLVERS)
def test_each_solver_alone_agrees_with_trying_every_sequence(solver):
    for seed in range(40):
        instance, options, counts, weights = draw(seed, [*CLOSED, "precedence", "precedence", "lead"])
        result = prvp.solve(instance, solver=solver, independent=True, threads=1, **options)
        assert oracle.outcome(result) == oracle.optimum(counts, weights, options["rules"]), seed
        assert {result.found_by, result.proved_by} <= {solver, None}


@pytest.mark.parametrize("objective", ["sum", "max-then-sum"])
def test_exact_totals_agree_with_trying_every_sequence(objective):
    for seed in range(40):
        instance, options, counts, weights = draw(seed, CLOSED)
        result = prvp.solve(instance, solver="exact", objective=objective, power=1 + seed % 2, **options)
        assert oracle.outcome(result) == oracle.optimum(
            counts, weights, options["rules"], objective, 1 + seed % 2
        )
        assert prvp.verify(result).unconfirmed == []


def test_beyond_its_reach_exact_keeps_a_true_bound_and_names_the_rule():
    statuses = set()
    for seed in range(150):
        instance, options, counts, weights = draw(
            seed, [*oracle.RULE_KINDS, "lead", "linear"], soft_share=0.2
        )
        result, expected = (
            prvp.solve(instance, solver="exact", **options),
            oracle.optimum(counts, weights, options["rules"]),
        )
        statuses.add(result.status)
        if result.stop_reason == "completed":
            assert oracle.outcome(result) == expected, seed
            continue
        assert result.stop_reason == "method_limit"
        assert expected is None or result.lower_bound <= expected[1]
        advice = result.reason or result.notes[0]
        assert any(rule.label in advice for rule in options["rules"])
        assert "--solver cpsat" in advice
    assert statuses == set(prvp.Status)


@pytest.mark.long
def test_the_matching_agrees_with_the_state_search_on_longer_plans():
    for seed in range(30):
        rng, line = random.Random(seed), prvp.random_demands(4, 40, max_weight=4, seed=seed)
        stops = [(rng.sample(line.names, 2), rng.randint(1, 30)) for _ in range(3)]
        rules = [prvp.Forbidden(some, first, first + rng.randint(3, 9)) for some, first in stops]
        exact, search = (
            prvp.solve(line, solver=s, independent=True, rules=rules) for s in ("exact", "search")
        )
        assert oracle.outcome(exact) == oracle.outcome(search)


def test_exact_closes_precedences_between_products_of_any_size():
    for seed in range(40):
        rng, line = random.Random(seed), prvp.random_demands(6, 300, max_weight=9, seed=seed)
        rules = [prvp.Precedence(*sorted(rng.sample(line.names, 2))) for _ in range(3)]
        assert prvp.solve(line, solver="exact", rules=rules).status == "optimal", seed


def test_where_stops_meet_precedences_exact_mostly_has_the_optimum():
    statuses = []
    for seed in range(60):
        rng, line = random.Random(seed), prvp.random_demands(8, 150, max_weight=6, seed=seed)
        rules = [prvp.Precedence(*sorted(rng.sample(line.names, 2))) for _ in range(3)]
        rules += [prvp.Forbidden(rng.sample(line.names, 4), k, k + 12) for k in rng.sample(range(1, 130), 2)]
        statuses.append(prvp.solve(line, solver="exact", rules=rules).status)
    assert statuses.count("optimal") >= 50


def test_no_certificate_proves_more_than_is_true():
    rng, tried = random.Random(0), 0
    for seed in range(60):
        instance, options, *_ = draw(seed, [*CLOSED, "precedence", "lead"])
        result = prvp.solve(instance, solver="search", **options)
        if result.has_plan:
            constrained, problem = (
                ConstrainedProblem.of(result.batching, result.problem, result.rules),
                result.problem,
            )
            for _ in range(20):
                ends = [sorted(rng.choices(range(1, count + 1), k=2)) for count in problem.counts]
                runs = [(name, *span) for name, span in zip(problem.names, ends, strict=True)]
                forged, tried = prvp.CrowdedBatches(tuple(rng.choices(runs, k=rng.randint(1, 5)))), tried + 1
                with pytest.raises(prvp.CheckError):
                    check_placement_certificate(
                        constrained, forged, result.bottleneck + Fraction(1, 10**6), 0
                    )
    assert tried > 400


@pytest.mark.parametrize(
    "change",
    [
        lambda plan: plan["certificate"].update(batches=[["E", 1, 1]]),
        lambda plan: plan["certificate"].update(batches=[["A", 1, 8]]),
        lambda plan: plan["certificate"].update(batches=[["F", 1, 1]]),
        lambda plan: plan["certificate"].update(batches=[]),
        lambda plan: plan.update(rules=[]),
        lambda plan: plan.update(status="infeasible", sequence=None),
    ],
)
def test_a_doctored_certificate_exits_1(tmp_path, change):
    plan, path = prvp.solve(LINE, solver="exact", rules=STOP).to_dict(), tmp_path / "plan.json"
    path.write_text(json.dumps(plan))
    assert (plan["format_version"], main(["verify", str(path)])) == (2, 0)
    change(plan)
    path.write_text(json.dumps(plan))
    assert main(["verify", str(path)]) == 1


def test_a_certificate_that_may_rest_on_an_unknown_rule_is_not_confirmed():
    plan = prvp.solve(LINE, solver="exact", rules=STOP).to_dict()
    plan["rules"] = [{"type": "from_elsewhere"}]
    report = prvp.verify(plan)
    assert report.ok
    assert "optimality" in report.unconfirmed[-1]


def test_a_cycle_of_precedences_is_refuted_and_named():
    circle = [prvp.Precedence(*pair, name=pair) for pair in ("AB", "BC", "CA")]
    result = prvp.solve(LINE, solver="exact", rules=[prvp.Fixed("E", 3), *circle])
    assert result.conflict == prvp.Conflict(("AB", "BC", "CA"), minimal=True)
    assert not prvp.verify(replace(result, rules=tuple(circle[:2]))).ok


@pytest.mark.parametrize("solver", ["exact", "cpsat"])
def test_the_plan_is_level_again_away_from_a_rule(solver):
    line = prvp.random_demands(8, 600, max_weight=5, seed=1)
    result = prvp.solve(line, solver=solver, rules=[prvp.Forbidden(line.names[:4], 60, 100)])
    assert result.objective > 5 * result.without_rules
    gaps = result.deviations_frame() / [float(product.weight) for product in line.products]
    assert gaps.loc[250:].abs().max().max() < 1


def test_crosscheck_includes_exact_under_rules():
    check = prvp.crosscheck(LINE, rules=STOP)
    assert check.agree
    assert {result.objective for result in check.results.values()} == {check.results["exact"].objective}
    assert list(check.skipped) == ["assignment"]


def test_the_known_optima_of_the_plants():
    rows = [line.split(",") for line in (PLANTS / "bounds.csv").read_text().splitlines()[1:]]
    for plant, horizon, rules, _, _, lower, *_ in rows:
        if not rules.endswith(("transitions.json", "families.json", "mixed.json")):
            result = prvp.solve(PLANTS / plant, horizon=horizon, rules=PLANTS / rules, solver="exact")
            assert (result.status, result.objective) == ("optimal", Fraction(lower))
