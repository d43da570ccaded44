"""What one method answers when it is asked by itself, and the turns that it takes or leaves."""

import random
from dataclasses import replace
from fractions import Fraction
from itertools import groupby, permutations

import highspy
import numpy as np
import pytest

import prvp
import solving_oracle as oracle
from prvp.data.checks import checker
from prvp.data.constraints import ConstrainedProblem
from prvp.data.plans.aims import OBJECTIVES, Aim
from prvp.models.question import Question
from prvp.solvers.core.answer import Answer
from prvp.solvers.core.clock import Clock
from prvp.solvers.driver.driver import Driver
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.driver.measured_sequence import MeasuredSequence
from prvp.solvers.driver.priority import Priority
from prvp.solvers.exact.lots import LotSearch
from prvp.solvers.exact.matching import match
from prvp.solvers.exact.placement import Placement, Windows
from prvp.solvers.methods import policy, visits
from prvp.solvers.methods.annealing import Annealing
from prvp.solvers.methods.assignment import Assignment
from prvp.solvers.methods.best_first import BestFirst
from prvp.solvers.methods.lots import Lots
from prvp.solvers.methods.part_totals import PartTotals
from prvp.solvers.methods.search import Search
from prvp.solvers.methods.table import EXACT

COUNTS = {"A": 3, "B": 2, "C": 2}
WEIGHTS = dict.fromkeys(COUNTS, 1)
LINE = prvp.Instance.from_demands(COUNTS)
PARTS = {"bolt": {"A": 3, "B": 1}}


def constrain(instance, rules=(), **options):
    plain = prvp.solve(instance, solver="exact", **options)
    return ConstrainedProblem.of(plain.batching, plain.problem, rules)


def run_lengths(sequence):
    return [len(list(run)) for _, run in groupby(sequence)]


# Turns


def test_a_method_is_of_use_unless_it_says_otherwise():
    (method,) = replace(EXACT, support=(Assignment,)).methods(constrain(LINE))
    assert method.name == "assignment"


def test_a_method_is_not_asked_if_the_stage_ends_just_before_its_turn():
    def prove_meanwhile(ledger):
        ledger.record_answer(Question(), Answer(proven=True), "another thread")
        return 1

    constrained = constrain(LINE)
    method = Assignment(constrained)
    method.priority = Priority(reluctance=prove_meanwhile)
    method.ask = lambda *_: pytest.fail("the method was asked")
    ledger = Ledger(constrained, OBJECTIVES["max"])
    Driver(constrained, lambda _: [method]).settle(ledger, Clock())
    assert ledger.infeasibility.by == "another thread"


@pytest.mark.parametrize(("most_rows", "gives_way"), [(100, False), (5, True)])
def test_proofs_give_way_to_the_annealing_only_among_very_many_soft_rows(monkeypatch, most_rows, gives_way):
    monkeypatch.setattr(policy, "MOST_SOFT_ROWS", most_rows)
    constrained = constrain(LINE, [prvp.MaxRun("A", 1, soft=True), prvp.MaxRun("B", 1, soft=True)])
    ledger = Ledger(constrained, OBJECTIVES["max"])
    sequence = constrained.problem.sequence_of("AAABBCC")
    ledger.record_sequence(MeasuredSequence.measure(constrained, 1, sequence, Annealing.name))
    (search,) = policy.line_up([Search(constrained)])
    assert (search.priority.reluctance(ledger) > 1) == gives_way


# Counting and matching


def test_a_soft_row_beyond_64_bits_is_counted_exactly():
    rules = [oracle.Sliding([(["A"], 0, 10**19), (["B"], 0, 1)], 0, [6], soft=True)]
    result = prvp.solve(LINE, solver="exact", rules=rules)
    fewest, _ = oracle.optimum(COUNTS, WEIGHTS, rules)
    assert result.violation_bound <= fewest <= result.violation_count
    assert result.violation_count == oracle.violations(rules[0], result.sequence)


def test_the_matching_fails_only_where_no_assignment_fits_the_windows():
    constrained, rng = constrain(prvp.Instance.from_demands({"A": 3, "B": 2})), random.Random(1)
    placement = Placement(constrained.problem, constrained.hard)
    for _ in range(100):
        ends = [sorted(rng.choices(range(1, 6), k=2)) for _ in range(5)]
        fitting = [
            placement.product_of[np.argsort(buckets)].tolist()
            for buckets in permutations(range(1, 6))
            if all(first <= bucket <= last for bucket, (first, last) in zip(buckets, ends, strict=True))
        ]
        found = match(placement, Windows(*np.array(ends).T), lambda: None)
        assert not fitting if isinstance(found, prvp.CrowdedBatches) else found.tolist() in fitting


def test_the_matching_widens_its_bound_if_no_branch_keeps_a_precedence():
    counts, rules = {"A": 3, "B": 3, "C": 1}, [prvp.Precedence("B", "C"), prvp.Forbidden(["A", "C"], 4, 6)]
    result = prvp.solve(prvp.Instance.from_demands(counts), solver="exact", rules=rules)
    assert (0, result.objective) == oracle.optimum(counts, dict.fromkeys(counts, 1), rules)
    assert result.lower_bound <= result.objective


# Lots

EIGHTS = prvp.Instance.from_demands({"A": 8, "B": 8})
IN_FOURS = [prvp.MinRun("A", 4), prvp.MinRun("B", 4)]
LEVEL = Question(Aim.BOTTLENECK)


def test_lots_are_level_even_where_no_product_has_a_weight():
    constrained = constrain(prvp.Instance.from_demands({"A": 8, "B": 8}, [0, 0]), IN_FOURS)
    assert run_lengths(Lots(constrained).ask(LEVEL, Clock()).sequence) == [4, 4, 4, 4]


def test_lots_give_no_sequence_if_none_exists_or_time_is_up():
    in_fives = [prvp.MinRun("A", 5), prvp.MaxRun("A", 5)]
    assert not Lots(constrain(EIGHTS, in_fives)).ask(LEVEL, Clock()).is_decided
    assert not Lots(constrain(EIGHTS, IN_FOURS)).ask(LEVEL, Clock(0)).is_decided


def test_lots_grow_no_longer_than_the_demand():
    method = Lots(constrain(EIGHTS, [*IN_FOURS, prvp.MaxChangeovers(0)]))
    assert run_lengths(method.ask(LEVEL, Clock()).sequence) == [8, 8]


def test_lots_within_a_limit_on_changeovers_are_not_given_up_for_more_level_ones(monkeypatch):
    constrained = constrain(EIGHTS, [*IN_FOURS, prvp.MaxChangeovers(1)])
    method = Lots(constrained)
    assert run_lengths(method.ask(LEVEL, Clock()).sequence) == [8, 8]
    monkeypatch.setattr(LotSearch, "find", lambda *_: constrained.problem.sequence_of(2 * "AAAABBBB"))
    assert run_lengths(method.ask(replace(LEVEL, effort=1), Clock()).sequence) == [8, 8]


def test_lots_leave_the_turns_once_their_sequence_breaks_a_rule_that_they_do_not_know():
    reports, rules = [], [*IN_FOURS, prvp.Ratio(["A"], 3, 4)]
    result = prvp.solve(EIGHTS, solver="exact", rules=rules, progress=reports.append)
    assert not result.has_plan
    assert sum(report.startswith("lots") for report in reports) == 1


# Totals


def test_a_model_proves_the_squares_of_a_sequence_that_strays_far_from_level():
    rules = [prvp.NoTransition("A", "B")]
    result = prvp.solve(EIGHTS, rules=rules, objective="sum", power=2, independent=True, threads=1)
    squares = sum(deviation**2 for deviation in oracle.deviations(8 * "B" + 8 * "A", {"A": 1, "B": 1}))
    assert oracle.outcome(result) == (0, squares)


def test_part_totals_refute_a_bound_that_no_sequence_meets_but_do_not_seek_the_least():
    constrained = constrain(LINE, parts=PARTS)
    method = PartTotals(constrained)
    assert method.ask(Question(Aim.TOTAL, Fraction(1, 7)), Clock()).infeasible
    assert not list(method.questions(Ledger(constrained, OBJECTIVES["max"])))


def test_the_state_search_finds_the_least_total_but_takes_no_bound_from_its_floats():
    constrained = constrain(LINE, parts=PARTS)
    problem = constrained.problem
    answer = Search(constrained).ask(Question(Aim.TOTAL, effort=2), Clock())
    totals = [checker.total_deviation(problem, problem.sequence_of(s), 1) for s in oracle.sequences(COUNTS)]
    assert (checker.total_deviation(problem, answer.sequence, 1), answer.least) == (min(totals), 0)


# Visits

COLOURED = prvp.Instance(
    prvp.Product(name, COUNTS[name], attributes={"colour": colour})
    for name, colour in zip("ABC", ["red", "red", "blue"], strict=True)
)
ONE_COLOUR = prvp.MaxChangeovers(0, by="colour")


@pytest.fixture
def only_visits(monkeypatch):
    """The best-first search would prove these small cases first."""
    monkeypatch.setattr(BestFirst, "is_of_use", classmethod(lambda *_: False))


@pytest.mark.usefixtures("only_visits")
def test_visits_pass_over_a_table_of_too_many_kinds_and_count_the_others(monkeypatch):
    monkeypatch.setattr(visits, "MOST_KINDS", 2)
    result = prvp.solve(COLOURED, solver="exact", rules=[prvp.MaxChangeovers(4), ONE_COLOUR])
    assert (result.status, result.proved_by) == ("infeasible", "visits")
    assert f"meets {ONE_COLOUR.label}: {result.certificate}" in result.reason


@pytest.mark.usefixtures("only_visits")
def test_a_count_of_visits_is_not_quoted_for_a_conflict_of_another_rule():
    result = prvp.solve(COLOURED, solver="exact", rules=[prvp.MaxChangeovers(1), ONE_COLOUR])
    assert (result.status, result.proved_by) == ("infeasible", "visits")
    assert result.reason == f"no sequence of 7 buckets meets {ONE_COLOUR.label}"


def test_visits_prove_nothing_if_their_solver_fails(monkeypatch):
    constrained = constrain(COLOURED, [ONE_COLOUR])
    assert visits.Visits(constrained).ask(Question(), Clock()).infeasible
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda _: highspy.HighsModelStatus.kSolveError)
    assert not visits.Visits(constrained).ask(Question(), Clock()).is_decided


def test_visits_stop_bisecting_once_another_method_has_ruled_out_every_bound():
    constrained = constrain(LINE, [prvp.MaxChangeovers(3, soft=True)])
    ledger = Ledger(constrained, OBJECTIVES["max"])
    questions = visits.Visits(constrained).questions(ledger)
    without_a_bound = next(questions)
    with_a_bound = questions.send(Answer())
    ledger.record_answer(without_a_bound, Answer(proven=True), "another method")
    with pytest.raises(StopIteration):
        questions.send(ledger.known_answer(with_a_bound))
