import math
import random
import subprocess
import sys
import threading
from dataclasses import replace
from fractions import Fraction

import pytest

import prvp
import solving_oracle as oracle
from known_cases import MODEL_SOLVERS
from prvp.solvers.backends.backend import Backend, Outcome
from prvp.solvers.driver import objective as aims
from prvp.solvers.methods import reference


@pytest.mark.parametrize("objective", ["max", "sum", "max-then-sum"])
@pytest.mark.parametrize("seed", range(8))
def test_every_solver_agrees_with_trying_every_sequence(seed, objective):
    instance, options, counts, weights = oracle.random_problem(random.Random(seed))
    options |= {"objective": objective, "power": 1 + seed % 3}
    expected = oracle.optimum(counts, weights, (), objective, options["power"])
    for solver in ["exact", "assignment", *MODEL_SOLVERS]:
        for independent in (False, True):
            result = prvp.solve(instance, solver=solver, independent=independent, **options)
            assert oracle.outcome(result) == expected
            assert "Z" not in result.sequence


@pytest.mark.parametrize("solver", ["exact", *MODEL_SOLVERS])
def test_a_plan_can_be_run(solver):
    plant = prvp.example("pumps")
    result = prvp.solve(plant, solver=solver)
    assert (result.status, result.found_by, result.proved_by) == ("optimal", solver, "exact")
    frame, made, worst = result.to_frame(), dict.fromkeys(plant.names, 0), 0
    products = {product.name: product for product in plant.products}
    for bucket, (name, units) in enumerate(zip(result.sequence, result.quantities, strict=True), 1):
        if name is not None:
            made[name] += units
            assert products[name].setup_time + units * products[name].processing_time <= result.takt
        gaps = (abs(made[p.name] - Fraction(bucket * p.demand, result.buckets)) for p in plant.products)
        worst = max(worst, *gaps)
    assert made == {product.name: product.demand for product in plant.products}
    assert result.whole_unit_deviation == worst
    assert frame["deviation"].max() == pytest.approx(float(result.objective))
    assert frame["slack"].min() >= 0
    assert frame["end"].iloc[-1] == pytest.approx(2400)


@pytest.mark.parametrize("solver", ["exact", *MODEL_SOLVERS])
def test_light_products_and_idle_do_not_bunch(solver):
    instance = prvp.Instance.from_demands({"heavy": 3, "light": 20, "lighter": 14}, [100, 1, "1/2"])
    result = prvp.solve(instance, solver=solver, buckets=50)
    assert max(oracle.deviations(result.sequence, dict.fromkeys([*instance.names, None], 1))) < 1


@pytest.mark.parametrize("solver", MODEL_SOLVERS)
@pytest.mark.parametrize(
    "weights", [["1000000007/999999937", "999999893/999999883", 1], ["1e25", "3e25", "1e-9"]]
)
def test_weights_that_no_solver_holds_still_give_the_exact_optimum(solver, weights):
    instance = prvp.Instance.from_demands([3, 3, 2], weights)
    expected = oracle.optimum({"P1": 3, "P2": 3, "P3": 2}, {p.name: p.weight for p in instance.products})
    result = prvp.solve(instance, solver=solver, formulation="textbook", independent=True)
    assert oracle.outcome(result) == expected


@pytest.mark.parametrize("solver", ["exact", *MODEL_SOLVERS])
@pytest.mark.parametrize(
    ("pick", "buckets"), [("buckets", 20), ("idle", 16), ("idle-share", 7), ("deviation", 20)]
)
def test_picks(solver, pick, buckets):
    assert prvp.solve(example="tiny", solver=solver, pick=pick).buckets == buckets


@pytest.mark.parametrize("solver", ["exact", *MODEL_SOLVERS])
def test_a_plant_that_does_not_fit_is_told_why(solver):
    result = prvp.solve(example="tiny", horizon=40, solver=solver)
    assert result.status == "infeasible"
    assert "horizon" in result.reason


def test_a_cycle_is_repeated_and_reported():
    result = prvp.solve(prvp.Instance.from_demands([20, 30, 50]))
    assert (result.objective, result.cycle_length) == (Fraction(1, 2), 10)
    assert result.sequence == result.cycle * 10


def test_the_front_with_deviation_keeps_just_the_undominated_plans():
    plant = prvp.example("pumps", 2600)
    plans = [prvp.solve(plant, solver="exact", buckets=buckets) for buckets in range(1, 150)]
    scores = [(p.buckets, p.idle_buckets, p.batching.idle_share, -p.objective) for p in plans if p.has_plan]
    beaten = {
        s[0] for s in scores for t in scores if s != t and all(a <= b for a, b in zip(s, t, strict=True))
    }
    expected = [score[0] for score in scores if score[0] not in beaten]
    assert [point.buckets for point in prvp.front(plant, with_deviation=True)] == expected


@pytest.mark.parametrize("solver", MODEL_SOLVERS)
def test_a_stop_keeps_the_reference_plan_but_gives_an_independent_solver_none(solver):
    stop = threading.Event()
    stop.set()
    result = prvp.solve(example="pumps", solver=solver, stop=stop)
    assert (result.status, result.stop_reason, result.found_by) == ("optimal", "interrupted", "exact")
    result = prvp.solve(example="pumps", solver=solver, time_limit=1e-9, independent=True)
    assert (result.status, result.stop_reason, result.sequence) == ("unknown", "time_limit", [])


@pytest.mark.parametrize("factor", [Fraction(1, 2), 2])
@pytest.mark.parametrize("independent", [False, True])
def test_a_disagreement_with_the_reference_is_loud(monkeypatch, factor, independent):
    true_level = reference.find_optimum

    def wrong_level(problem, **options):
        found = true_level(problem, **options)
        return replace(found, value=found.value * factor, lower=found.lower * factor)

    monkeypatch.setattr(reference, "find_optimum", wrong_level)
    with pytest.raises(prvp.CheckError):
        prvp.solve(example="classic", independent=independent)


def test_a_huge_model_is_refused():
    with pytest.raises(prvp.TooLargeError, match="--solver exact"):
        prvp.solve(prvp.Instance.from_demands([10**6, 10**6 + 1]))


def test_an_option_without_effect_is_reported():
    with pytest.warns(prvp.PrvpWarning, match="formulation"):
        prvp.solve(example="tiny", solver="exact", formulation="textbook")


def test_highs_survives_a_change_of_threads_and_both_solvers_are_silent(capfd):
    for solver, threads in [("highs", 1), ("highs", 2), ("highs", 1), ("cpsat", 2)]:
        assert (
            prvp.solve(example="classic", solver=solver, threads=threads, independent=True).found_by == solver
        )
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("order", [MODEL_SOLVERS, MODEL_SOLVERS[::-1]])
def test_both_solvers_share_a_process_in_either_order(order):
    code = f"import prvp\nfor s in {order}: print(prvp.solve(example='classic', solver=s).objective)"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert run.stdout.split() == ["13/20", "13/20"]


@pytest.mark.parametrize("objective", ["sum", "max-then-sum"])
def test_time_kept_for_the_total_goes_to_finding_a_plan(monkeypatch, objective):
    monkeypatch.setattr(aims, "SHARE_FOR_FIRST_PLAN" if objective == "sum" else "SHARE_FOR_EARLIER_AIM", 0)
    rules = [prvp.Fixed("E", 1)]
    result = prvp.solve(example="classic", rules=rules, objective=objective, independent=True, time_limit=600)
    assert result.sequence[0] == "E"
    assert (result.status, result.stop_reason) == ("optimal", "completed")


@pytest.mark.parametrize("solver", MODEL_SOLVERS)
def test_a_solver_that_runs_out_of_its_first_try_gets_the_hint(monkeypatch, solver):
    true_run = Backend.run

    def slow_run(backend, model, clock, seconds):
        return true_run(backend, model, clock) if seconds == math.inf else Outcome()

    monkeypatch.setattr(Backend, "run", slow_run)
    line = prvp.random_demands(8, 101, max_weight=5)
    result = prvp.solve(line, solver=solver)
    assert (result.found_by, result.sequence) == (solver, prvp.solve(line, solver="exact").sequence)


@pytest.mark.long
@pytest.mark.parametrize("solver", MODEL_SOLVERS)
def test_steered_probes_reach_the_optimum_in_fewer_models_than_bisection(solver):
    reports = []
    for seed in range(10):
        line = prvp.random_demands(12, 151, max_weight=3, family="long-tailed", seed=seed)
        result = prvp.solve(line, solver=solver, independent=True, threads=1, progress=reports.append)
        assert (result.objective, result.proved_by) == (prvp.solve(line, solver="exact").objective, solver)
    # Bisection takes about nine probes for each.
    assert 10 <= sum(report.startswith(solver) for report in reports) <= 50
