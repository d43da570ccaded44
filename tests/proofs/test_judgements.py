"""A false claim is caught, and one that cannot be judged is neither confirmed nor refuted."""

import threading
from dataclasses import replace
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest

import prvp
from prvp.cli import main
from prvp.data.plans.aims import Aim
from prvp.data.plans.plan_check import known_constraints
from prvp.solvers.driver.measured_sequence import MeasuredSequence
from prvp.solvers.phases.sequencing import SequencingPhase
from prvp.verification import crosschecking, nearby, scoring

LINE = prvp.Instance.from_demands({"A": 2, "B": 2})
IN_BLOCKS = np.array([0, 0, 1, 1])
"""This sequence of `LINE` has the bottleneck 1, where 1/2 is the least."""
PLANT = prvp.Instance([prvp.Product("A", 3, 7, 4), prvp.Product("B", 2, 7, 4)], 100)
CLASH = [prvp.Fixed("A", 1), prvp.Fixed("B", 1)]
THE_BATCHES = "that these are the batches that the settings ask for"


def solved(source, **options):
    return prvp.solve(source, solver="exact", **options)


class ThreeBatches(prvp.BatchingRule):
    """Either product may get the third batch, and the enumeration cannot make such a choice."""

    def constraints(self, plan):
        yield plan.batches("A") + plan.batches("B") >= 3


def test_batches_fail_if_the_settings_allow_none():
    # A table without times has an idle bucket only if the number of buckets is given.
    plan = solved(LINE, buckets=5, rules=[prvp.MinIdle("20%")])
    assert prvp.verify(plan)
    report = prvp.verify(replace(plan, settings=replace(plan.settings, buckets=None)))
    assert not report
    assert report.failed == [f"{THE_BATCHES}: they allow none"]


def test_batches_that_the_enumeration_cannot_choose_are_not_confirmed():
    under_a_rule = replace(solved(PLANT), rules=(ThreeBatches(),))
    of_a_vast_horizon = solved(prvp.Batching(replace(PLANT, horizon=10**11), 2, (1, 1)))
    for plan, source in [(under_a_rule, "the solver"), (of_a_vast_horizon, "the caller")]:
        report = prvp.verify(plan)
        assert report.ok
        assert report.unconfirmed[0].startswith(f"{THE_BATCHES}, which rests on {source}")


def test_a_table_without_times_is_confirmed_to_have_no_batching():
    report = prvp.verify(solved(LINE, rules=[prvp.BatchSize("A", min=2)]))
    assert "infeasibility" in report.confirmed
    assert (report.failed, report.unconfirmed) == ([], [])


def test_infeasibility_past_the_limit_of_buckets_is_not_confirmed():
    claim = replace(solved(PLANT, horizon=10), instance=replace(PLANT, horizon=10**11))
    assert prvp.verify(claim).unconfirmed == ["infeasibility, which rests on the solver"]


def test_a_solve_that_was_stopped_before_it_had_batches_claims_nothing():
    stop = threading.Event()
    stop.set()
    report = prvp.verify(prvp.solve(PLANT, independent=True, stop=stop))
    assert (report.confirmed, report.unconfirmed) == ([], ["there is no plan, and no claim to check"])


def test_the_search_for_a_counterexample_ends_with_its_time(monkeypatch):
    blocks = MeasuredSequence.measure(known_constraints(solved(LINE)), 1, IN_BLOCKS, "a test")
    assert nearby.improve_nearby(blocks, Aim.BOTTLENECK, {}).bottleneck == Fraction(1, 2)
    monkeypatch.setattr(nearby, "SECONDS_NEARBY", 0)
    assert nearby.improve_nearby(blocks, Aim.BOTTLENECK, {}) is blocks


def test_by_the_clock_other_starts_are_a_counterexample():
    # The one unit takes 2 of 10. Made at once it is 4/5 ahead, and made midway 2/5 behind and then ahead.
    plan = solved(prvp.Instance([prvp.Product("A", 1, 0, 2)], 10), timing="clock")
    at_once = MeasuredSequence.measure(known_constraints(plan), 1, np.array([0]), "a test", starts=(0,))
    midway = nearby.improve_nearby(at_once, Aim.BOTTLENECK, {})
    assert (at_once.bottleneck, midway.bottleneck) == (Fraction(4, 5), Fraction(2, 5))
    assert midway.start_times == (4,)


def test_a_matching_beyond_its_bound_is_caught(monkeypatch):
    monkeypatch.setattr("prvp.solving.paper.choose_matcher", lambda *_: lambda *_: IN_BLOCKS)
    with pytest.raises(prvp.CheckError, match="the matching exceeds its bound of 1/2"):
        prvp.feasible(LINE, "1/2")


def test_a_point_of_a_front_that_misses_its_bottleneck_is_caught(monkeypatch):
    boast = SimpleNamespace(sequence=IN_BLOCKS, value=Fraction(1, 2))
    monkeypatch.setattr("prvp.solving.pareto.exact", SimpleNamespace(find_optimum=lambda _: boast))
    with pytest.raises(prvp.CheckError, match="for 4 buckets does not reach its claimed bottleneck"):
        prvp.front(LINE)


def test_infeasible_does_not_stand_while_other_numbers_of_buckets_are_undecided(monkeypatch):
    assert solved(PLANT, rules=CLASH, pick="feasible").status == "infeasible"
    monkeypatch.setattr(SequencingPhase, "can_hold", lambda _: None)
    plan = solved(PLANT, rules=CLASH, pick="feasible")
    assert (plan.status, plan.conflict, plan.certificate) == ("unknown", None, None)


def test_under_an_edit_nothing_is_said_of_finer_batches():
    options = {"timing": "packed", "setups": {"A": {"B": 5}, "B": {"A": 6}}, "rules": CLASH, "buckets": 2}
    assert solved(PLANT, **options).reason.endswith("5 batches have no plan either")
    edited = prvp.solve(PLANT, edit_batching=lambda _: None, threads=1, **options)
    assert edited.reason.endswith("; only this number of batches, 2, was tried")


@pytest.fixture
def check_with(monkeypatch):
    """A cross-check in which `search` gives one result, and every other method another."""

    def check(of_search, of_the_others):
        def solve(instance, *, solver, **_):
            return of_search if solver == "search" else of_the_others

        monkeypatch.setattr(crosschecking, "solve", solve)
        return prvp.crosscheck(PLANT)

    return check


def test_a_plan_contradicts_a_verdict_of_infeasible(check_with):
    assert "exact contradicts search" in check_with(solved(PLANT, rules=CLASH), solved(PLANT)).disagreements


def test_other_batches_are_a_disagreement_unless_the_pick_was_cut_short(check_with):
    picked = solved(PLANT, pick="idle")
    other = replace(solved(PLANT, buckets=2), settings=picked.settings)
    assert "exact contradicts search" in check_with(other, picked).disagreements
    assert check_with(replace(other, stop_reason=prvp.StopReason.TIME_LIMIT), picked).agree


def test_a_plan_with_more_time_for_setups_refutes_no_bound(check_with):
    strict = replace(solved(PLANT), rules=(prvp.MaxSetupShare("15%"),))
    better = replace(strict, objective=strict.objective / 2, lower_bound=strict.objective / 2)
    assert "search contradicts exact" in check_with(better, strict).disagreements
    assert check_with(replace(better, rules=(prvp.MaxSetupShare("30%"),)), strict).agree


def every_method_raises(error, monkeypatch):
    def solve(*_, **__):
        raise error

    monkeypatch.setattr(crosschecking, "solve", solve)


def test_a_method_for_which_the_problem_is_too_large_is_skipped(monkeypatch):
    every_method_raises(prvp.TooLargeError("too many variables"), monkeypatch)
    check = prvp.crosscheck(LINE)
    assert (check.agree, check.skipped["exact"]) == (True, "too large")


def test_a_disagreement_is_saved_with_its_rules_or_else_the_folder_is_named(tmp_path, monkeypatch, capsys):
    every_method_raises(prvp.CheckError("a false plan"), monkeypatch)
    monkeypatch.setattr("prvp.cli.crosscheck.random_rules", lambda *_: CLASH)
    command = ["crosscheck", "--random", "1", "--random-rules", "all", "--out"]
    assert main([*command, str(tmp_path)]) == 1
    rules_file = tmp_path / "instance-0-0.rules.json"
    assert list(prvp.read_rules(rules_file)) == CLASH
    assert main([*command, str(rules_file)]) == 2
    assert f"prvp: error: {rules_file}: " in capsys.readouterr().err


def test_a_score_shows_the_total_deviation():
    # Each of the two products is off by 1/2, 1, 1/2 and 0.
    assert "\nTotal deviation: 4 units\n" in str(prvp.score(LINE, "AABB", objective="sum"))


def test_a_score_names_a_broken_rule_on_the_batches():
    rules = [prvp.BatchSize("A", max=2, name="small"), prvp.BatchSize("B", max=2)]
    assert prvp.score(PLANT, "AB", rules=rules).broken_rules == ("small",)


def test_a_score_compares_with_no_optimum_that_is_unproven(monkeypatch):
    monkeypatch.setattr(scoring, "SECONDS_FOR_PARTS", 0)
    # A search this small would end within the grace that outlasts any limit.
    monkeypatch.setattr(scoring.Clock, "with_grace", lambda clock: clock)
    demands = {"A": 11, "B": 7, "C": 5, "D": 3, "E": 3}
    parts = {"bolt": {"A": 1, "B": 4, "D": 7}, "nut": {"C": 5, "E": 3}, "pin": {"A": 2, "D": 3, "E": 6}}
    in_blocks = [name for name, demand in demands.items() for _ in range(demand)]
    score = prvp.score(prvp.Instance.from_demands(demands), in_blocks, parts=parts)
    assert score.optimum is None
    assert "Optimum" not in str(score)
