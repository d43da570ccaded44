"""Arguments that cannot be used, or do not go together, are refused in words that name the cause."""

from dataclasses import replace

import pandas as pd
import pytest
from manual_examples import Overload

import prvp
from prvp import plots

LINE = prvp.Instance.from_demands({"A": 2, "B": 1})
PLANT = prvp.example("tiny")
OVERFULL = prvp.example("tiny", horizon=30)
PAINTED = prvp.Instance(
    [prvp.Product("A", 2, attributes={"colour": "red"}), prvp.Product("B", 1, attributes={"colour": "blue"})]
)
BY_COLOUR = pd.DataFrame({"from": ["red", "blue"], "to": ["blue", "red"], "cost": [1, 2]})
BATCHING = prvp.Batching(LINE, 3, (2, 1))
CLASH = [prvp.Fixed("A", 1), prvp.Fixed("B", 1)]

SOLVES = [
    (None, {}, "give either an instance or the name of an example, or orders alone"),
    (LINE, {"example": "tiny"}, "give either an instance or the name of an example"),
    ([2, 1], {}, r"expected an Instance, a file or a DataFrame, not \[2, 1\]"),
    (LINE, {"soft": True}, "--soft applies to a car-sequencing instance, or to the due dates"),
    (LINE, {"parts": 3}, "parts must be a file, .* not 3"),
    (LINE, {"previous": 3}, "previous must be a file, a result or a list of names, not 3"),
    (PLANT, {"setups": 3}, "setups must be a file, a DataFrame or a dictionary, not 3"),
    (PAINTED, {"cost": prvp.Changeovers(by="colour"), "by": "colour"}, "of its own: drop changeovers and by"),
    (PAINTED, {"changeovers": BY_COLOUR}, "For a table by an attribute, name its column with --by"),
    (BATCHING, {"buckets": 4}, "a Batching settles phase 1: drop buckets, pick, horizon and timing"),
    (BATCHING, {"edit_batching": print}, "a Batching settles phase 1: drop edit_batching"),
]


@pytest.mark.parametrize(("source", "options", "words"), SOLVES, ids=[words for *_, words in SOLVES])
def test_a_solve_names_the_argument_that_it_cannot_use(source, options, words):
    with pytest.raises(prvp.InputError, match=words):
        prvp.solve(source, solver="exact", **options)


CALLS = [
    (lambda: prvp.solve_batching(PLANT), "expected a model from build_batching"),
    (lambda: prvp.solve_sequencing(prvp.build_batching(PLANT)), "expected a model from build_sequencing"),
    (lambda: prvp.solve_batching(prvp.build_batching(PLANT), pick="feasible"), "feasible needs both phases"),
    (lambda: prvp.build_sequencing(LINE, objective="cost-then-max", cost="changeovers"), "takes two models"),
    (lambda: prvp.build_sequencing(OVERFULL), "there are no batches to sequence: .*30"),
    (lambda: prvp.bounds(BATCHING, buckets=3), "a Batching has its number of buckets already"),
    (
        lambda: prvp.front(PLANT, solver="cpsat", with_deviation=True),
        "with_deviation visits .*--solver exact",
    ),
    (lambda: prvp.front(PLANT, rules=[prvp.Fixed("A", 99)], time_limit=60), "bucket 99 is out of range"),
    (lambda: prvp.crosscheck(LINE, solver="highs"), "crosscheck runs every solver: drop solver,"),
    (lambda: prvp.crosscheck(LINE, solver_options={"a": 1}), "every solver: drop solver_options"),
    (lambda: prvp.score(LINE, []), "the sequence is empty"),
    (lambda: prvp.score(LINE, "ABA", cost=Overload({"A": 3, "B": 9}, 5, 8)), "only a model can work out"),
    (lambda: prvp.front(OVERFULL).plot(), "there is no batching plan to draw: .*30"),
    (lambda: prvp.front(OVERFULL).save("front.csv"), "there is no batching plan to write as CSV: .*30"),
    (lambda: prvp.tradeoff(LINE, rules=CLASH, solver="exact").plot(), "there is no plan to draw: .*fixed"),
    (lambda: prvp.solve(OVERFULL, solver="exact").plot("history"), "there is no history to draw"),
    (lambda: plots.save_front_plot(LINE, "front.svg"), "expected a front, or a trade-off without chosen"),
]


@pytest.mark.parametrize(("call", "words"), CALLS, ids=[words for _, words in CALLS])
def test_a_call_that_cannot_be_answered_is_refused_and_writes_nothing(call, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(prvp.InputError, match=words):
        call()
    assert not list(tmp_path.iterdir())


def test_a_batching_that_is_not_proven_in_time_is_not_handed_out():
    with pytest.raises(TimeoutError, match="no batching plan was proven within 1e-09 s"):
        prvp.solve_batching(prvp.build_batching(PLANT), time_limit=1e-9)


def test_the_theorems_leave_out_parts_and_say_so():
    with pytest.warns(prvp.PrvpWarning, match="the theorems know no parts"):
        assert prvp.bounds(replace(LINE, parts=(prvp.Part("bolt", {"A": 9}),))) == prvp.bounds(LINE)


def test_a_front_without_rules_has_no_use_for_a_time_limit():
    with pytest.warns(prvp.PrvpWarning, match="time_limit has no effect on a front"):
        assert prvp.front(PLANT, time_limit=1e-9).points == prvp.front(PLANT).points
