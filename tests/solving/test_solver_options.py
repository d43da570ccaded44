"""A solver's own options reach it, are saved, and are refused where they could do harm."""

import json
import shutil
from fractions import Fraction

import highspy
import pyomo.environ as pyo
import pytest
from ortools.sat.python import cp_model
from pyomo.opt.solver import SystemCallSolver

import prvp
from prvp.cli import main
from prvp.solvers.backends.highs_options import checked_options
from prvp.solvers.backends.pyomo_plugins import Plugin

LINE = prvp.Instance.from_demands({"A": 3, "B": 2, "C": 2})
PLANT = prvp.example("tiny")
PROGRAMS = {"pyomo:glpk": "glpsol", "pyomo:cbc": "cbc"}
OPTIONS = {
    "cpsat": {"linearization_level": 1, "search_branching": "PSEUDO_COST_SEARCH", "use_phase_saving": False},
    "highs": {"mip_heuristic_effort": 0.25, "mip_allow_restart": 1},
    "pyomo:glpk": {"pcost": True, "cuts": False},
    "pyomo:cbc": {"cuts": False, "strong": 3},
}


def skip_if_missing(solver):
    if solver in PROGRAMS and not shutil.which(PROGRAMS[solver]):
        pytest.skip(f"needs {PROGRAMS[solver]}")


@pytest.fixture
def runs(monkeypatch):
    """For each run of a solver, whether it had the values in `OPTIONS`."""
    seen = []

    def watch(holder, name, has_options):
        true_call = getattr(holder, name)

        def call(*args):
            seen.append(has_options(*args))
            return true_call(*args)

        monkeypatch.setattr(holder, name, call)

    def on_cpsat(solver, _):
        parameters = solver.parameters
        values = parameters.linearization_level, parameters.search_branching.name, parameters.use_phase_saving
        return values == tuple(OPTIONS["cpsat"].values())

    def on_highs(solver):
        return all(solver.getOptionValue(key)[1] == value for key, value in OPTIONS["highs"].items())

    def on_command_line(_, command):
        text = " ".join(command.cmd)
        return ("--pcost" in text and "--cuts" not in text) or "-cuts off -strong 3" in text

    watch(cp_model.CpSolver, "solve", on_cpsat)
    watch(highspy.Highs, "run", on_highs)
    watch(SystemCallSolver, "_execute_command", on_command_line)
    return seen


@pytest.mark.parametrize("solver", OPTIONS)
def test_options_reach_every_model_and_are_saved(solver, runs, tmp_path):
    skip_if_missing(solver)
    result = prvp.solve(
        PLANT,
        solver=solver,
        solver_options=OPTIONS[solver],
        independent=True,
        threads=1,
        edit_batching=lambda _: runs.clear(),  # The runs that check the options come before this.
    )
    assert len(runs) > 2
    assert all(runs)
    assert verdict(result) == verdict(prvp.solve(PLANT, solver="exact"))
    path = tmp_path / "plan.json"
    plain = prvp.solve(LINE, solver=solver, solver_options=OPTIONS[solver], out=path)
    assert plain.notes == ()
    assert prvp.load_plan(path).settings.solver_options == OPTIONS[solver]
    assert main(["verify", str(path)]) == 0


def verdict(result):
    return result.status, result.buckets, result.bottleneck


ENTRIES = {
    "front": lambda solver, **options: prvp.front(PLANT, solver=solver, **options),
    "tradeoff": lambda solver, **options: prvp.tradeoff(
        prvp.Instance.from_demands({"A": 2, "B": 2}), solver=solver, independent=True, **options
    ),
    "solve_batching": lambda solver, **options: prvp.solve_batching(
        prvp.build_batching(PLANT, solver=solver), **options
    ),
    "solve_sequencing": lambda solver, **options: prvp.solve_sequencing(
        prvp.build_sequencing(LINE, solver=solver), **options
    ),
}


@pytest.mark.parametrize("solver", ["cpsat", "highs"])
@pytest.mark.parametrize("entry", ENTRIES)
def test_every_entry_checks_them_and_passes_them_on(entry, solver, runs):
    with pytest.raises(prvp.InputError, match="unknown solver option 'nonsense'"):
        ENTRIES[entry](solver, solver_options={"nonsense": 1})
    ENTRIES[entry](solver, solver_options=OPTIONS[solver], threads=1)
    checks = 1 if solver == "cpsat" else 0
    assert runs[checks:]
    assert all(runs[checks:])


UNTRUE = 'could make "optimal" or "infeasible" untrue'
STOPS = "could end a search without a proof"
REFUSALS = [
    ("cpsat", "linearisation_level=1", "did you mean 'linearization_level'"),
    ("cpsat", "linearization_level=high", "a whole number"),
    ("cpsat", "linearization_level=true", "a whole number"),
    ("cpsat", "linearization_level=1.5", "a whole number"),
    ("cpsat", "use_lns=2", "true or false"),
    ("cpsat", "search_branching=FIXED", "one of AUTOMATIC_SEARCH, FIXED_SEARCH"),
    ("cpsat", "default_restart_algorithms=LUBY", "LUBY_RESTART"),
    ("cpsat", "subsolvers=core,nothing", "'nothing' is not valid"),
    ("cpsat", "new_constraints_batch_size=-1", "must be non-negative"),
    ("cpsat", "repair_hint=true", "abort or hang"),
    ("cpsat", "relative_gap_limit=0.1", UNTRUE),
    ("cpsat", "fix_variables_to_their_hinted_value=true", UNTRUE),
    ("cpsat", "subsolver_params=x", UNTRUE),
    ("cpsat", "debug_max_num_presolve_operations=1", UNTRUE),
    ("cpsat", "presolve_inclusion_work_limit=100", UNTRUE),
    ("cpsat", "max_number_of_conflicts=1", STOPS),
    ("cpsat", "stop_after_first_solution=true", STOPS),
    ("cpsat", "max_time_in_seconds=1", "use time_limit"),
    ("cpsat", "num_search_workers=2", "use threads"),
    ("cpsat", "random_seed=2", "use seed"),
    ("highs", "presolv=off", "did you mean 'presolve'"),
    ("highs", "presolve=of", "cannot be 'of'"),
    ("highs", "mip_heuristic_effort=3", r"range: \[0, 1\]"),
    ("highs", "mip_abs_gap=1", UNTRUE),
    ("highs", "mip_feasibility_tolerance=0.1", UNTRUE),
    ("highs", "objective_bound=1", UNTRUE),
    ("highs", "solve_relaxation=true", UNTRUE),
    ("highs", "solver=ipm", UNTRUE),
    ("highs", "mip_max_nodes=1", STOPS),
    ("highs", "solution_file=x", "how the solver is run"),
    ("highs", "threads=2", "use threads"),
    ("pyomo:highs", "mip_rel_gap=0.5", UNTRUE),
    ("pyomo:glpk", "gomorry=true", "did you mean 'gomory'"),
    ("pyomo:glpk", "cuts=5", "true or false"),
    ("pyomo:glpk", "presol=false", "GLPK's default"),
    ("pyomo:glpk", "mipgap=0.1", UNTRUE),
    ("pyomo:glpk", "nomip=true", UNTRUE),
    ("pyomo:glpk", "tmlim=1", "use time_limit"),
    ("pyomo:cbc", "preproces_=off", "did you mean 'preprocess'"),
    ("pyomo:cbc", "cuts=offf", "Possible options for cutsOnOff"),
    ("pyomo:cbc", "passCuts=many", "illegal for integer parameter"),
    ("pyomo:cbc", "preprocess=save", "writes no file"),
    ("pyomo:cbc", "cuts=on off", "one word or number"),
    ("pyomo:cbc", "ratio=0.1", UNTRUE),
    ("pyomo:cbc", "CUTOF=0", UNTRUE),
    ("pyomo:cbc", "maxN=1", STOPS),
    ("pyomo:cbc", "sec=1", "use time_limit"),
    ("exact", "presolve=off", "solver exact has no options"),
    ("search", "presolve=off", "solver search has no options"),
    ("assignment", "presolve=off", "solver assignment has no options"),
]


@pytest.mark.parametrize(("solver", "option", "message"), REFUSALS)
def test_an_option_is_refused_by_name_though_no_model_would_run(solver, option, message):
    skip_if_missing(solver)
    with pytest.raises(prvp.InputError, match=message) as refusal:
        prvp.solve(LINE, solver=solver, rules=[prvp.Fixed("C", 1)], solver_options=[option])
    assert option.partition("=")[0] in str(refusal.value)


@pytest.mark.parametrize(
    ("key", "message"),
    [("MIPGap", UNTRUE), ("NodeLimit", STOPS), ("Fokus", "no Fokus"), ("Lax", "wrong answer")],
)
def test_a_solver_without_a_list_is_judged_by_words_and_by_a_trial(monkeypatch, key, message):
    class Homemade:
        def available(self, exception_flag):
            return True

        def solve(self, model, options=(), **_):
            if "Fokus" in options:
                raise KeyError("there is no Fokus")
            results = pyo.SolverFactory("highs").solve(model, load_solutions=False)
            if "Lax" in options:
                results.solver.termination_condition = pyo.TerminationCondition.infeasible
            return results

    monkeypatch.setitem(pyo.SolverFactory._cls, "homemade", Homemade)
    with pytest.raises(prvp.InputError, match=f"{key}.*{message}"):
        prvp.solve(LINE, solver="pyomo:homemade", solver_options={"Focus": 1, key: 1})


def test_a_result_says_when_no_model_was_run():
    options = {"solver_options": OPTIONS["cpsat"], "rules": [prvp.Fixed("A", 1)], "threads": 1}
    assert "had no effect, as no model was run" in prvp.solve(LINE, **options).notes[0]
    assert "had no effect on phase 2" in prvp.solve(PLANT, **options).notes[0]
    assert prvp.solve(LINE, independent=True, **options).notes == ()


def test_the_flag_may_be_repeated(capsys):
    flags = ["--solver-option", "subsolvers=core,no_lp", "--solver-option", "use_lns=false"]
    assert main(["solve", "--example", "classic", "--threads", "2", "--json", *flags]) == 0
    saved = json.loads(capsys.readouterr().out)["settings"]["solver_options"]
    assert saved == {"subsolvers": "core,no_lp", "use_lns": False}
    assert main(["front", "--example", "tiny", "--solver", "highs", "--solver-option", "mip_rel_gap=1"]) == 2


def test_a_grid_crosses_them(tmp_path):
    grid = {
        "solver": "highs",
        "solver_options": [{}, {"presolve": ["on", "off"], "mip_allow_restart": False}],
    }
    results = prvp.run_experiment([{"example": "classic"}], grid, out=tmp_path / "study", jobs=1)
    labels = ["none", "presolve=on, mip_allow_restart=false", "presolve=off, mip_allow_restart=false"]
    assert list(results["solver_options"]) == labels
    assert (results["run"].nunique(), results["problem"].nunique()) == (3, 1)
    assert set(results["objective"]) == {Fraction(13, 20)}
    saved = prvp.load_plan(tmp_path / "study" / results["plan"].iloc[2]).settings.solver_options
    assert saved == {"presolve": "off", "mip_allow_restart": False}

    path = tmp_path / "grid.toml"
    start = 'instances = [{example = "classic"}]\n[grid]\nsolver = "highs"\n'
    path.write_text(start + 'solver_options = ["", {mip_allow_restart = false, presolve = ["on", "off"]}]')
    assert list(prvp.run_experiment(path, out=tmp_path / "study")["run"]) == list(results["run"])
    path.write_text(start + 'solver_options = ["presolv=off"]')
    with pytest.raises(prvp.InputError, match=r"grid key solver_options.*did you mean 'presolve'"):
        prvp.run_experiment(path)


@pytest.mark.parametrize(("value", "word"), [(True, "on"), (False, "off")])
def test_highs_takes_true_and_false_for_on_and_off(value, word):
    assert checked_options({"presolve": value}) == {"presolve": word}


def test_options_that_fail_only_together_are_refused_together(monkeypatch):
    true_solve = Plugin.solve

    def solve(plugin, model, options, *others):
        if len(options) > 1:
            raise ValueError("one at a time")
        return true_solve(plugin, model, options, *others)

    monkeypatch.setattr(Plugin, "solve", solve)
    with pytest.raises(
        prvp.InputError, match=r"effort=0.25, .*restart=1 do not go together: .*one at a time"
    ):
        prvp.solve(LINE, solver="pyomo:highs", solver_options=OPTIONS["highs"])


@pytest.mark.parametrize(("solver", "words"), [("cpsat", "CP-SAT"), ("highs", "HiGHS")])
def test_a_verbose_solver_logs_to_standard_error_alone(solver, words, capfd):
    prvp.solve(LINE, solver=solver, verbose=True, threads=1)
    out, err = capfd.readouterr()
    assert out == ""
    assert words in err
