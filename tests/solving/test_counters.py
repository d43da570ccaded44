"""The counters formulation, and its choice."""

import random

import pytest

import prvp
import solving_oracle as oracle
from known_cases import CARS, CLASSES, FORMULATIONS, MODEL_SOLVERS
from prvp.cli import main
from prvp.models.cpsat import Counters


@pytest.mark.parametrize("solver", MODEL_SOLVERS)
@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_every_formulation_agrees_with_trying_every_sequence(formulation, solver):
    for seed in range(25):
        rng = random.Random(f"{formulation}{solver}{seed}")
        instance, options, counts, weights = oracle.random_problem(rng, fewest_products=2)
        kinds = rng.choices([*oracle.RULE_KINDS, "linear", "linear", "lead"], k=2)
        rules = [oracle.random_rule(rng, kind, counts, rng.random() < 0.2) for kind in kinds]
        options |= {"solver": solver, "formulation": formulation, "independent": True, "threads": 1}
        result = prvp.solve(instance, rules=rules, **options)
        assert oracle.outcome(result) == oracle.optimum(counts, weights, rules), seed
        assert result.formulation == formulation


@pytest.mark.long
def test_counters_agree_with_the_state_search_on_longer_plans():
    for seed in range(10):
        rng, line = random.Random(seed), prvp.random_demands(6, 40, max_weight=3, seed=seed)
        rules = prvp.random_ratios(line, 2, load=0.9, seed=seed)
        rules += [prvp.NoTransition(*rng.sample(line.names, 2)) for _ in range(5)]
        alone = prvp.solve(line, rules=rules, independent=True, threads=1)
        assert oracle.outcome(alone) == oracle.outcome(prvp.solve(line, rules=rules, solver="search"))


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"instance": CARS}, "counters"),
        ({"example": "classic", "rules": [prvp.NoTransition("A", "B")]}, "counters"),
        ({"example": "classic", "rules": [prvp.Fixed("E", 1)]}, "bands"),
        ({"example": "classic"}, "bands"),
        ({"instance": CARS, "solver": "highs"}, "bands"),
        ({"instance": CARS, "edit_sequencing": lambda model: None}, "bands"),
        ({"instance": CARS, "solver": "search"}, None),
    ],
)
def test_auto_goes_by_shape_and_says_what_answered(options, expected):
    result = prvp.solve(independent=True, **options)
    assert (result.status, result.settings.formulation, result.formulation) == ("optimal", "auto", expected)
    assert result.to_dict()["formulation"] == expected
    assert ("Formulation" in str(result)) == bool(expected)


def test_counters_that_would_not_fit_give_way_to_bands(monkeypatch):
    monkeypatch.setattr(Counters, "bytes_per_variable", 10**15)
    result = prvp.solve(CARS, formulation="counters", independent=True)
    assert (result.objective, result.formulation) == (1, "bands")


def test_the_size_follows_the_width_of_the_bands():
    line = prvp.random_demands(5, 200, seed=0)
    models = (prvp.build_sequencing(line, formulation="counters", bound=bound) for bound in (1, 3))
    narrow, wide = (len(model.native.proto.variables) for model in models)
    # A cell's 2B values take 2B - 1 variables, and its z one more.
    assert (narrow, wide) == pytest.approx((2 * 5 * 200, 6 * 5 * 200), rel=0.1)


@pytest.mark.parametrize(("bound", "feasible"), [("1", True), ("9/10", False)])
def test_exported_counters_hold_the_rules(tmp_path, bound, feasible):
    import highspy

    (tmp_path / "cars.csv").write_text("product,demand\n" + "".join(f"{n},{q}\n" for n, q in CLASSES.items()))
    prvp.write_rules(CARS.rules, tmp_path / "rules.json")
    files = [str(tmp_path / name) for name in ("cars.csv", "rules.json", "model.lp")]
    command = ["export", files[0], "--rules", files[1], "--out", files[2], "--formulation", "counters"]
    assert main([*command, "--bound", bound]) == 0
    solver = highspy.Highs()
    solver.readModel(files[2])
    solver.run()
    assert (solver.getModelStatus() == highspy.HighsModelStatus.kOptimal) == feasible
