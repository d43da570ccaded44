"""A solve that meets a limit on time or size says so, and claims no more than it has proven."""

import math
import subprocess
from fractions import Fraction
from itertools import pairwise
from threading import Event

import highspy
import pytest
from ortools.sat.python import cp_model

import prvp
import solving_oracle as oracle
from known_cases import CARS
from prvp.data.basics.errors import OutOfTime
from prvp.data.constraints import ConstrainedProblem
from prvp.models import ladders, time_windows
from prvp.solvers.annealing import survey
from prvp.solvers.backends import pyomo_call
from prvp.solvers.backends.backend import Backend, Outcome
from prvp.solvers.backends.pyomo_plugins import Plugin
from prvp.solvers.core import clock as clock_module
from prvp.solvers.core.answer import Answer
from prvp.solvers.core.clock import Clock
from prvp.solvers.driver.driver import Driver
from prvp.solvers.exact import assignment, batching, best_first, matching, packed, setups, steps, total
from prvp.solvers.methods import choice, model
from prvp.solvers.methods.table import CPSAT, THROUGH_PYOMO
from prvp.solvers.phases import batching as batching_phase
from prvp.solvers.phases.feasible import most_buckets_under_rules
from prvp.solvers.phases.sequencing import SequencingPhase
from prvp.solvers.phases.tradeoff import SECONDS_PER_BOUND, Frontier
from prvp.solvers.search import beam, rows

COUNTS = {"A": 3, "B": 2, "C": 2}
WEIGHTS = dict.fromkeys(COUNTS, 1)
LINE = prvp.Instance.from_demands(COUNTS)
_, LEAST_BOTTLENECK = oracle.optimum(COUNTS, WEIGHTS)
_, LEAST_TOTAL = oracle.optimum(COUNTS, WEIGHTS, objective="sum")
PLANT = prvp.example("tiny")
ALONE = {"independent": True, "threads": 1}
CHEAPEST = {"cost": "changeovers", "objective": "cost-then-max"}
TIME_LIMIT = 600


# Time


class Time:
    """The time of all clocks. It stands still unless a test moves it."""

    def __init__(self, monkeypatch):
        self.now = 0.0
        self._monkeypatch = monkeypatch
        monkeypatch.setattr(clock_module, "working_time", lambda: self.now)

    def jumps_at(self, holder, name, to=2 * TIME_LIMIT):
        """Move the time forward to this second when the function is called."""
        function = getattr(holder, name)

        def call(*arguments, **keywords):
            self.now = max(self.now, to)
            return function(*arguments, **keywords)

        self._monkeypatch.setattr(holder, name, call)


@pytest.fixture
def time(monkeypatch):
    return Time(monkeypatch)


def test_an_assignment_that_is_cut_short_claims_no_optimum(time):
    time.jumps_at(assignment, "_perfect_matching")
    result = prvp.solve(LINE, solver="assignment", time_limit=TIME_LIMIT)
    assert (result.status, result.stop_reason) == ("feasible", "time_limit")
    assert result.lower_bound <= LEAST_BOTTLENECK <= result.objective


def test_a_total_whose_proof_is_cut_short_keeps_its_sequence(time):
    time.jumps_at(total, "_negative_cycle")
    result = prvp.solve(LINE, solver="exact", objective="sum", time_limit=TIME_LIMIT)
    assert (result.status, result.stop_reason) == ("feasible", "time_limit")
    assert result.lower_bound < LEAST_TOTAL == result.objective


def test_a_matching_stops_in_the_middle_of_its_pass(time, monkeypatch):
    monkeypatch.setattr(matching, "BUCKETS_PER_TIME_CHECK", 2)
    time.jumps_at(matching._Matching, "fill_by_due_date")
    result = prvp.solve(LINE, solver="exact", rules=[prvp.Due("C", 2, 2)], time_limit=TIME_LIMIT)
    assert (result.status, result.stop_reason) == ("unknown", "time_limit")


def test_the_least_cost_stands_if_no_time_is_left_to_level_within_it(time):
    time.jumps_at(ConstrainedProblem, "with_cost_limit")
    result = prvp.solve(LINE, solver="exact", time_limit=TIME_LIMIT, **CHEAPEST)
    assert (result.status, result.stop_reason) == ("feasible", "time_limit")
    assert result.cost == result.cost_bound == 2


@pytest.mark.parametrize(
    ("holder", "name", "options"),
    [(batching_phase, "find_optimum", {"solver": "exact"}), (Driver, "settle", ALONE)],
    ids=["reference", "independent"],
)
def test_the_first_batching_stands_if_its_bottleneck_is_not_found_in_time(time, holder, name, options):
    plant = prvp.Instance(
        [prvp.Product("A", 5, 1, 1), prvp.Product("B", 4, 1, 1), prvp.Product("C", 2, 1, 1)], 22
    )
    time.jumps_at(holder, name, to=0.75 * TIME_LIMIT)
    result = prvp.solve(plant, pick="deviation", time_limit=TIME_LIMIT, **options)
    assert (result.status, result.stop_reason, result.buckets) == ("feasible", "time_limit", 11)
    assert any("--pick deviation was not settled" in note for note in result.notes)


def test_pick_feasible_keeps_the_most_buckets_if_their_trial_runs_out_of_time(time):
    time.jumps_at(SequencingPhase, "can_hold", to=0.75 * TIME_LIMIT)
    rules = [prvp.Fixed("B", 1)]
    result = prvp.solve(PLANT, solver="exact", pick="feasible", rules=rules, time_limit=TIME_LIMIT)
    assert (result.status, result.stop_reason, result.buckets) == ("feasible", "time_limit", 20)
    assert any("--pick feasible was not settled" in note for note in result.notes)


@pytest.mark.parametrize(
    ("verdicts", "expected"),
    [
        ([False, True], (1, True)),
        ([OutOfTime, True], (1, False)),
        ([False, None, None, False], (1, False)),
    ],
)
def test_pick_feasible_is_proven_only_if_all_finer_batchings_are_refuted(verdicts, expected):
    def can_hold(number, clock):
        if verdicts[number] is OutOfTime:
            raise OutOfTime
        return verdicts[number]

    assert most_buckets_under_rules(range(len(verdicts)), can_hold, Clock()) == expected


def test_pick_feasible_has_no_plan_if_time_runs_out_before_the_first_batching(time):
    time.jumps_at(batching, "every_batching")
    result = prvp.solve(PLANT, solver="exact", pick="feasible", time_limit=TIME_LIMIT)
    assert (result.status, result.stop_reason) == ("unknown", "time_limit")
    assert "before the batches were sized" in result.reason


def test_a_conflict_of_batching_rules_is_not_called_minimal_without_time_to_try(time):
    time.jumps_at(batching_phase.BatchingPhase, "explain")
    rules = [prvp.BatchSize("A", min=2), prvp.MinIdle("0.9")]
    result = prvp.solve(PLANT, solver="exact", rules=rules, time_limit=TIME_LIMIT)
    assert result.status == "infeasible"
    assert (len(result.conflict.rules), result.conflict.minimal) == (2, False)


def test_a_batching_model_that_runs_out_of_time_is_not_called_infeasible(monkeypatch):
    monkeypatch.setattr(Backend, "run", lambda *_: Outcome())
    with pytest.raises(TimeoutError, match="no batching plan was proven within 600"):
        prvp.solve_batching(prvp.build_batching(PLANT), time_limit=TIME_LIMIT)


def test_a_trade_off_gives_more_time_to_the_bounds_that_ran_out_of_it(time, monkeypatch):
    true_settle = Frontier._settle_cost

    def settle_slowly(frontier, trial, clock):
        time.now += 1.5 * SECONDS_PER_BOUND
        return true_settle(frontier, trial, clock)

    monkeypatch.setattr(Frontier, "_settle_cost", settle_slowly)
    scores = {
        (sum(a != b for a, b in pairwise(sequence)), max(oracle.deviations(sequence, WEIGHTS)))
        for sequence in oracle.sequences(COUNTS)
    }
    beaten = {s for s in scores for t in scores if t != s and t[0] <= s[0] and t[1] <= s[1]}
    front = prvp.tradeoff(LINE, solver="exact")
    assert front.status == "optimal"
    assert [(point.cost, point.objective) for point in front] == sorted(scores - beaten)


# Solvers that are stopped


def test_highs_is_interrupted_by_a_stop_and_proves_nothing(time, monkeypatch):
    true_wait, user_stop = Clock.wait_for, Event()

    def wait_after_a_stop(clock, work, stop=None):
        user_stop.set()
        time.now = 1
        stop()
        return true_wait(clock, work, stop)

    monkeypatch.setattr(Clock, "wait_for", wait_after_a_stop)
    result = prvp.solve(CARS, solver="highs", formulation="textbook", stop=user_stop, **ALONE)
    assert (result.status, result.stop_reason) == ("unknown", "interrupted")
    assert result.lower_bound <= 1


def test_highs_at_its_time_limit_gives_its_solution_and_a_bound_with_a_margin(monkeypatch):
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda _: highspy.HighsModelStatus.kTimeLimit)
    result = prvp.solve(LINE, solver="highs", objective="sum", **ALONE)
    assert (result.status, result.objective) == ("feasible", LEAST_TOTAL)
    assert 0.99 * LEAST_TOTAL < result.lower_bound < LEAST_TOTAL


@pytest.mark.usefixtures("time")
@pytest.mark.parametrize("shortfall", [1, math.inf])
def test_cpsat_at_its_time_limit_gives_its_solution_and_any_finite_bound(monkeypatch, shortfall):
    true_solve = cp_model.CpSolver.solve

    def solve(solver, native):
        status = true_solve(solver, native)
        return cp_model.FEASIBLE if status == cp_model.OPTIMAL else status

    monkeypatch.setattr(cp_model.CpSolver, "solve", solve)
    bound = property(lambda solver: solver.objective_value - shortfall)
    monkeypatch.setattr(cp_model.CpSolver, "best_objective_bound", bound)
    # Under a longer limit, so early an end would count as a failure.
    result = prvp.solve(LINE, objective="sum", time_limit=9, **ALONE)
    assert (result.status, result.objective) == ("feasible", LEAST_TOTAL)
    assert result.lower_bound < LEAST_TOTAL
    assert (result.lower_bound > 0) == math.isfinite(shortfall)


def test_bisection_takes_over_if_the_textbook_model_finds_no_optimum(monkeypatch):
    true_ask = model.ModelMethod.ask

    def ask(method, question, clock):
        return true_ask(method, question, clock) if question.aim is None else Answer()

    monkeypatch.setattr(model.ModelMethod, "ask", ask)
    assert oracle.outcome(prvp.solve(LINE, formulation="textbook", **ALONE)) == (0, LEAST_BOTTLENECK)


PYOMO_BACKEND = Backend("pyomo:highs", THROUGH_PYOMO.library)


def test_a_solver_of_pyomo_is_neither_started_nor_waited_for_once_time_is_up(monkeypatch):
    monkeypatch.setattr(Plugin, "solve", lambda *_: pytest.fail("the solver was started"))
    assert pyomo_call.solve_once(None, PYOMO_BACKEND, Clock(0)) == pyomo_call.Attempt()
    with pyomo_call._ONE_AT_A_TIME:
        assert pyomo_call.solve_once(None, PYOMO_BACKEND, Clock(0)) == pyomo_call.Attempt()


@pytest.mark.parametrize(
    ("error", "is_by_the_user"), [(subprocess.TimeoutExpired("cbc", 1), False), (OSError("killed"), True)]
)
def test_a_program_that_is_killed_on_purpose_has_not_failed(monkeypatch, error, is_by_the_user):
    stop = Event()

    def solve(*_):
        if is_by_the_user:
            stop.set()
        raise error

    monkeypatch.setattr(Plugin, "solve", solve)
    assert pyomo_call.solve_once(None, PYOMO_BACKEND, Clock(stop=stop)) == pyomo_call.Attempt()
    assert not pyomo_call._ONE_AT_A_TIME.locked()


# Size


def search_alone():
    prvp.solve(LINE, solver="search", rules=[prvp.Ratio(["A", "B"], 3, 4)], **ALONE)


def model_by_the_clock():
    prvp.build_sequencing(PLANT, timing="clock", buckets=5, max_setup_share="0.5")


TOO_LARGE = [
    (ladders, "MAX_CHOICES", lambda: prvp.build_batching(PLANT), "a batching model for 20 buckets"),
    (time_windows, "MOST_BATCHES", model_by_the_clock, "5 batches are too many for a model by the clock"),
    (assignment, "MAX_ASSIGNED_BUCKETS", lambda: prvp.solve(LINE, solver="assignment"), "of 7 buckets"),
    (batching, "MAX_BUCKETS", lambda: prvp.solve(PLANT, solver="exact", buckets=20), "20 buckets are above"),
    (packed, "MAX_BUCKETS", lambda: prvp.solve(PLANT, solver="exact", timing="packed"), "add a batch_size"),
    (rows, "MAX_MAGNITUDE", search_alone, "its numbers are too large for the state search"),
]


@pytest.mark.parametrize(("module", "limit", "solve", "words"), TOO_LARGE, ids=[row[-1] for row in TOO_LARGE])
def test_a_problem_beyond_a_limit_is_refused(monkeypatch, module, limit, solve, words):
    monkeypatch.setattr(module, limit, 4)
    with pytest.raises(prvp.TooLargeError, match=words):
        solve()


@pytest.mark.parametrize("limit", ["MOST_ENTRIES", "LARGEST_BALANCE"])
def test_a_problem_beyond_both_the_state_search_and_the_annealing_is_refused(monkeypatch, limit):
    monkeypatch.setattr(beam, "_MAX_CELLS", 1)
    monkeypatch.setattr(survey, limit, 1)
    with pytest.raises(prvp.TooLargeError, match="too large, for the annealing"):
        prvp.solve(CARS, solver="search")


@pytest.mark.parametrize(
    ("module", "limit", "value", "words"),
    [
        (best_first, "MOST_BYTES", 100, "3 products in 7 buckets are too many for the search over counts"),
        (steps, "MOST_PRODUCTS", 2, "3 products in 7 buckets are too many for the search over counts"),
        (best_first, "LARGEST_NUMBER", 1000, "the cost has too many digits for the search over counts"),
        (setups, "MOST_ENTRIES", 8, "the changeovers have too many kinds, 3, for a search"),
    ],
)
def test_a_plan_is_kept_with_a_note_if_the_search_is_too_large(monkeypatch, module, limit, value, words):
    monkeypatch.setattr(module, limit, value)
    result = prvp.solve(LINE, solver="exact", **CHEAPEST)
    assert (result.status, result.stop_reason) == ("feasible", "method_limit")
    assert words in result.notes
    assert result.cost_bound <= 2 < result.cost


def test_a_model_proves_a_total_that_is_too_large_for_the_reference(monkeypatch):
    monkeypatch.setattr(assignment, "MAX_ASSIGNED_BUCKETS", 4)
    result = prvp.solve(LINE, objective="sum", threads=1)
    assert oracle.outcome(result) == (0, LEAST_TOTAL)
    assert (result.proved_by, result.without_rules) == ("cpsat", None)


def test_the_state_search_ends_at_its_widest_beam(monkeypatch):
    monkeypatch.setattr(beam, "_MAX_BYTES", 1)
    result = prvp.solve(CARS, solver="search", **ALONE)
    assert result.stop_reason == "width_limit"
    assert result.lower_bound <= 1


def test_setups_between_too_many_products_leave_the_model_out(monkeypatch):
    plan = prvp.solve(
        PLANT, solver="exact", timing="packed", setups={("A", "B"): 3, ("B", "A"): 8}, buckets=5
    )
    constrained = ConstrainedProblem.of(plan.batching, plan.problem, [])
    modelling = model.Modelling(Backend("cpsat", CPSAT.library), "auto")
    assert CPSAT.methods(constrained, modelling)[-1].name == "cpsat"
    monkeypatch.setattr(choice, "MOST_SETUP_MOVES", 4)
    assert CPSAT.methods(constrained, modelling)[-1].name == "search"


def test_costs_that_a_model_must_round_leave_a_gap_that_is_named(monkeypatch):
    monkeypatch.setattr(model, "MOST_EXCLUDED", 0)
    weights = {"A": Fraction(1000000007, 999999937), "B": Fraction(999999893, 999999883), "C": 1}
    result = prvp.solve(prvp.Instance.from_demands(COUNTS, list(weights.values())), objective="sum", **ALONE)
    assert (result.status, result.stop_reason) == ("feasible", "precision")
    assert any("cpsat cannot hold these costs exactly" in note for note in result.notes)
    assert result.lower_bound <= oracle.optimum(COUNTS, weights, objective="sum")[1] <= result.objective
