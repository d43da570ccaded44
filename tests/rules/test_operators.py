"""No operator on an expression or a constraint quietly means something else, and no class is trusted."""

from dataclasses import dataclass

import pytest

import prvp
import solving_oracle as oracle

COUNTS = {"A": 5, "B": 3, "C": 2, "D": 1}
LINE = prvp.Instance.from_demands(COUNTS)
MISUSES = [
    *("a == 1 and b == 1", "a == 1 or b == 1", "a <= 1 and b <= 1", "not a == 1", "0 <= a <= 1"),
    *(
        "b >= 1 if a == 1 else b <= 0",
        "(a or b) >= 1",
        "(a and b) >= 1",
        "not a",
        "a in (0, 1)",
        "a in {0, 1}",
    ),
    *("(a == 1) == (b == 1)", "(a <= 0) == (b <= 0)", "(a <= 0) != (b <= 0)", "(a == 1) <= (b == 1)"),
    *(
        "(a == 1) + (b == 1)",
        "2 * (a == 1)",
        "sum([a >= 1, b >= 1]) >= 1",
        "(a >= 1) | (b >= 1)",
        "~(a >= 1)",
    ),
    *(
        "any([a >= 1, b >= 1])",
        "all([a == 1])",
        "max(a, b) <= 1",
        "abs(a - b) <= 1",
        "a * b <= 1",
        "a // 2 <= 1",
    ),
    *("a % 2 == 0", "a**2 <= 1", "int(a) <= 1", "a == 'A'", "a", "None"),
]


@dataclass(frozen=True)
class Says(prvp.Rule):
    text: str

    def constraints(self, line):
        yield eval(self.text, {"a": line.at("A", 1), "b": line.at("B", 2)})


@dataclass(frozen=True)
class SaysOfBatches(prvp.BatchingRule):
    text: str

    def constraints(self, plan):
        yield eval(self.text, {"a": plan.batches("A"), "b": plan.idle})


@pytest.mark.parametrize("kind", [Says, SaysOfBatches])
def test_what_cannot_be_meant_is_refused_with_the_rules_name(kind):
    for text in MISUSES:
        with pytest.raises(prvp.InputError, match="rule mine"):
            prvp.solve(example="tiny", solver="exact", rules=[kind(text, name="mine")])


def test_not_equal_means_what_it_says_or_is_refused():
    assert prvp.solve(LINE, rules=[Says("a != 1")]).sequence[0] != "A"
    with pytest.raises(prvp.InputError, match=r"rule mine.*!="):
        prvp.solve(example="tiny", rules=[SaysOfBatches("a != 1", name="mine")])


def test_a_refusal_names_the_line_in_the_users_code():
    @dataclass(frozen=True)
    class Branches(prvp.Rule):
        def constraints(self, line):
            if line.at("A", 1) == 1:
                yield line.at("B", 2) == 1

    number = Branches.constraints.__code__.co_firstlineno + 1
    with pytest.raises(prvp.InputError, match=rf"branches.*\(test_operators.py, line {number}\)"):
        prvp.solve(LINE, rules=[Branches()])


@dataclass(frozen=True)
class FirstWindow(prvp.Ratio):
    def constraints(self, line):
        yield line.count(self.products, 1, self.window) <= self.at_most


@dataclass(frozen=True)
class Pessimist(prvp.Rule):
    def constraints(self, line):
        yield line.at("D", 1) >= 1

    def obstacle(self, line):
        return "it cannot be done"


@pytest.mark.parametrize("solver", ["exact", "search", "cpsat"])
def test_a_verdict_follows_from_the_constraints_and_not_from_the_class(solver):
    rules = [FirstWindow("A", 1, 4), FirstWindow(["B", "C"], 1, 2), Pessimist()]
    same = [oracle.Sliding([("A", 4, 1)], 1, [0]), oracle.Sliding([("BC", 2, 1)], 1, [0]), prvp.Fixed("D", 1)]
    result = prvp.solve(LINE, solver=solver, rules=rules)
    assert result.status != "infeasible"
    assert solver == "exact" or result.objective == prvp.solve(LINE, rules=rules, independent=True).objective
    assert not result.has_plan or not any(oracle.violations(rule, result.sequence) for rule in same)


def test_words_that_are_not_borne_out_are_not_given_as_the_reason():
    result = prvp.solve(
        LINE, rules=[Pessimist(name="d"), FirstWindow("A", 1, 4), prvp.Fixed("B", 1, name="b")]
    )
    assert result.conflict == prvp.Conflict(("d", "b"), minimal=True)


def test_a_users_windows_are_counted_like_a_ratio():
    @dataclass(frozen=True)
    class Apart(prvp.Rule):
        def constraints(self, line):
            for first, last in line.windows(3):
                yield line.count(["A", "B"], first, last) <= 1

    result = prvp.solve(LINE, solver="exact", rules=[Apart(name="apart")])
    assert (result.proved_by, result.reason) == ("counting", "apart: 8 batches must fit; 1 in 3 allows 4")


@pytest.mark.parametrize("solver", ["exact", "highs", "cpsat"])
def test_a_rule_that_needs_idle_buckets_on_a_table_without_times_names_them(solver):
    with pytest.raises(prvp.InputError, match="--buckets 22"):
        prvp.solve(LINE, solver=solver, rules=[prvp.MinIdle("1/2")])
    assert prvp.solve(LINE, solver=solver, rules=[prvp.MinIdle("1/2")], buckets=22).status == "optimal"
    assert prvp.solve(LINE, solver=solver, rules=[prvp.MinIdle(1)]).status == "infeasible"


def test_too_many_rules_are_refused_before_any_is_read():
    with pytest.raises(prvp.TooLargeError, match="50,000"):
        prvp.solve(LINE, rules=[{"type": "no such type"}] * 200_000)
