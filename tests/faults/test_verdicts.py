"""Features that were each right alone, and together gave a false verdict or a crash."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import pytest

import prvp
from known_cases import ALONE, MODEL_SOLVERS
from prvp.data.constraints import ConstrainedProblem, Shape
from prvp.data.plans.aims import OBJECTIVES, Aim
from prvp.models.question import Question
from prvp.solvers.core.answer import Answer
from prvp.solvers.core.clock import Clock
from prvp.solvers.driver.driver import Driver
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.driver.measured_sequence import MeasuredSequence
from prvp.solvers.driver.method import Method
from prvp.solvers.driver.objective import settle_objective
from prvp.solvers.methods.search import Search
from solving_oracle import deviations, optimum, sequences

DEMANDS = {"A": 3, "B": 2, "C": 2}
LINE = prvp.Instance.from_demands(DEMANDS)
FIVE = prvp.Instance.from_demands({"A": 1, "B": 3, "C": 1})
CHEAPEST = {"cost": "changeovers", "objective": "cost-then-max"}
# A B C B B meets the first pair, and B A B C B the second. Neither has the fewest changeovers.
WISHES = [
    [prvp.Fixed("C", 3, soft=True), prvp.NoTransition("C", "A", soft=True)],
    [prvp.MaxRun(["B"], 1, soft=True), prvp.Precedence("A", "C", soft=True)],
]


def changes(sequence):
    return sum(before != after for before, after in pairwise(sequence))


def bottleneck(sequence):
    return max(deviations(sequence, dict.fromkeys(sequence, 1)))


@pytest.mark.parametrize("options", [{"solver": "exact"}, {"time_limit": 0.001}], ids=str)
@pytest.mark.parametrize("wishes", WISHES)
def test_violations_that_are_fewest_only_within_the_cost_are_not_optimal(wishes, options):
    result = prvp.solve(FIVE, rules=wishes, **CHEAPEST, **options)
    assert result.status == "feasible" or result.violation_count == 0


@pytest.mark.parametrize("rule", [prvp.NoTransition("B", "B", soft=True), prvp.MinGap(["B"], 1, soft=True)])
def test_verify_judges_the_violations_without_the_cost(rule):
    result = prvp.solve(FIVE, **CHEAPEST)
    broken = rule.violations(result.sequence, result.batching)
    added = {"rules": [rule.to_dict()], "violations": [vars(violation) for violation in broken]}
    assert "the fewest violations: another sequence reaches 0" in prvp.verify(result.to_dict() | added).failed


@dataclass(frozen=True)
class EvenStart(prvp.Rule):
    def constraints(self, line):
        yield line.made("A", 2) == 2 * line.variable(0, 1)


@dataclass(frozen=True)
class UnevenStart(prvp.Rule):
    def constraints(self, line):
        yield line.made("A", 4) != line.made("B", 4) + 1


@pytest.mark.parametrize("objective", ["max", "sum"])
@pytest.mark.parametrize(
    "rule", [EvenStart(), UnevenStart(), prvp.MinRun(["A"], 2)], ids=lambda rule: rule.type
)
def test_verify_refutes_a_false_optimum_under_rules_that_only_a_model_can_prove(rule, objective):
    poor_start = prvp.Prefix(list("BBAAACC"))
    forced = prvp.solve(LINE, rules=[rule, poor_start], objective=objective, threads=1).to_dict()
    report = prvp.verify(forced | {"rules": [rule.to_dict()], "certificate": None})
    assert report.failed[0].startswith("optimality: another sequence reaches")


@pytest.mark.parametrize("options", ALONE, ids=str)
@pytest.mark.parametrize("rules", [[EvenStart()], [EvenStart(soft=True), EvenStart()]])
def test_the_limit_on_the_cost_does_not_get_the_values_of_the_first_rule(rules, options):
    result = prvp.solve(LINE, rules=rules, **CHEAPEST, **options)
    assert (result.status, result.cost) == ("optimal", 2)
    assert result.sequence[:2].count("A") == 2 * result.helpers[0][0]


@pytest.mark.parametrize("solver", MODEL_SOLVERS)
@pytest.mark.parametrize("spelling", [{"cost": "changeovers"}, {"by": "product", "formulation": "textbook"}])
def test_a_built_model_settles_the_cost_by_itself(spelling, solver):
    model = prvp.build_sequencing(LINE, solver=solver, objective="max-then-cost", **spelling)
    result = prvp.solve_sequencing(model, independent=True, threads=1)
    best = min((bottleneck(sequence), changes(sequence)) for sequence in sequences(DEMANDS))
    assert (result.status, result.bottleneck, result.cost) == ("optimal", *best)


@dataclass(frozen=True)
class DearOpening(prvp.Changeovers):
    def expression(self, line):
        return super().expression(line) + 7 * line.at("A", 1)


class TwiceTheChanges(prvp.Changeovers):
    def expression(self, line):
        return 2 * super().expression(line)


@pytest.mark.parametrize(
    ("cost", "cost_of"),
    [
        (DearOpening(), lambda sequence: changes(sequence) + 7 * sequence[:1].count("A")),
        (TwiceTheChanges(), lambda sequence: 2 * changes(sequence)),
    ],
)
def test_a_subclass_of_changeovers_is_limited_by_its_own_expression(cost, cost_of):
    pairs = {(cost_of(sequence), bottleneck(sequence)) for sequence in sequences(DEMANDS)}
    front = sorted(a for a in pairs if not any(b != a and b[0] <= a[0] and b[1] <= a[1] for b in pairs))

    limited = prvp.solve(LINE, rules=[cost.at_most(5)], threads=1)
    assert cost_of(limited.sequence) <= 5
    assert limited.bottleneck == min(value for paid, value in pairs if paid <= 5)

    points = prvp.tradeoff(LINE, cost=cost, threads=1)
    assert [(point.cost, point.bottleneck) for point in points] == front
    assert all(prvp.verify(point).ok for point in points)

    # The solve's `by` describes the subclass, and does not put plain changeovers in its place.
    cheapest = prvp.solve(LINE, cost=cost, by="product", objective="cost-then-max", threads=1)
    assert (cheapest.cost, cheapest.bottleneck) == front[0]


def test_the_limit_on_a_subclass_of_changeovers_reads_its_file(tmp_path):
    (tmp_path / "from-to.csv").write_text("from,A,B,C\nA,0,1,9\nB,9,0,1\nC,9,9,0\n")
    result = prvp.solve(LINE, rules=[TwiceTheChanges(tmp_path / "from-to.csv").at_most(4)], threads=1)
    assert result.sequence == list("AAABBCC")


@pytest.mark.filterwarnings("ignore::prvp.PrvpWarning")
@pytest.mark.parametrize("objective", ["max", "sum"])
def test_a_soft_rule_that_states_nothing_is_not_taken_for_a_due_time(objective):
    rules = [prvp.MaxChangeovers(5), prvp.Quota("all", min=1, every=2, soft=True)]
    line = prvp.Instance.from_demands({"A": 3, "B": 4})
    result = prvp.solve(line, rules=rules, objective=objective, solver="exact")
    plans = [sequence for sequence in sequences({"A": 3, "B": 4}) if changes(sequence) <= 5]
    measure = max if objective == "max" else sum
    assert result.violation_count == 0
    assert result.lower_bound <= min(measure(deviations(plan, {"A": 1, "B": 1})) for plan in plans)


class Boastful(Method):
    """It answers with one sequence, and reports that sequence's value as a lower bound."""

    name = "boastful"
    shapes = Shape.LINEAR
    proves = False

    def __init__(self, constrained, sequence, proven):
        super().__init__(constrained)
        order = constrained.problem.sequence_of(sequence)
        self.answer = Answer(
            order, proven, least=MeasuredSequence.measure(constrained, 1, order, "").bottleneck
        )

    def bottleneck_questions(self, ledger):
        yield Question(Aim.BOTTLENECK)

    def ask(self, question, clock):
        return self.answer


def constrain(instance, rules, cost=None):
    batching = prvp.solve(instance, solver="exact").batching
    return ConstrainedProblem.of(batching, batching.problem(), rules).with_cost(cost, is_minimised=True)


@pytest.mark.parametrize("proven", [False, True])
def test_only_a_method_that_is_declared_to_prove_gives_a_bound(proven):
    constrained = constrain(LINE, [prvp.Fixed("B", 1)])
    ledger = Ledger(constrained, OBJECTIVES["max"])
    settle_objective(
        Driver(constrained, lambda _: [Boastful(constrained, "BBAAACC", proven)]), ledger, Clock()
    )
    assert (ledger.best.bottleneck, ledger.lower, ledger.is_optimal) == (Fraction(10, 7), 0, False)


def test_a_users_method_that_calls_its_sequence_optimal_is_not_believed():
    rules = [prvp.Fixed("B", 1)]
    result = prvp.solve(LINE, rules=rules, solver=lambda *_: {"sequence": list("BBAAACC"), "optimal": True})
    assert result.status == "feasible"
    assert result.lower_bound == optimum(DEMANDS, dict.fromkeys(DEMANDS, 1), rules)[1] < result.objective


class SlowAtFirst(Search):
    """Its first stage runs out of time after one poor sequence."""

    def violation_questions(self, ledger):
        if ledger.best is None:
            yield Question(Aim.VIOLATIONS, fixed=(0, 1, 1, 1, 2))
            yield Question(Aim.VIOLATIONS, share=0.25)
        yield from super().violation_questions(ledger)

    def sum_questions(self, ledger):
        """It proves the cost of that sequence to be the least, and offers no other."""
        yield Question(Aim.COST, fixed=(0, 1, 1, 1, 2))

    def ask(self, question, clock):
        if question.fixed is not None:
            least = Fraction(2 if question.aim is Aim.COST else 0)
            return Answer(self.constrained.problem.sequence_of("ABBBC"), least=least)
        if question.share == 0.25:
            clock.now[0] += 60
            return Answer()
        return super().ask(question, clock)


class SteppedClock(Clock):
    """Its time passes only when a test says so."""

    def __init__(self, time_limit):
        super().__init__(time_limit)
        self.now = [0.0]

    @property
    def elapsed(self):
        return self.now[0]


def test_time_that_the_later_aims_leave_goes_back_to_the_violations():
    constrained = constrain(FIVE, WISHES[1], prvp.Changeovers())
    ledger = Ledger(constrained, OBJECTIVES["cost-then-max"])
    settle_objective(Driver(constrained, lambda problem: [SlowAtFirst(problem)]), ledger, SteppedClock(100))
    assert ledger.best.violation_count == 0


@dataclass(frozen=True)
class HugeFactors(prvp.Rule):
    """No model takes such numbers."""

    def constraints(self, line):
        yield (10**9 + 1) * line.at("A", 1) + 10**9 * line.at("B", 2) + line.at("C", 4) <= 10**9


@pytest.mark.parametrize("solver", MODEL_SOLVERS)
def test_a_plan_is_kept_when_the_problem_proves_too_large_for_the_leading_method(solver):
    result = prvp.solve(LINE, rules=[HugeFactors()], objective="max-then-sum", solver=solver, threads=1)
    assert (result.status, result.stop_reason) == ("feasible", "method_limit")
    assert result.bottleneck == result.lower_bound == Fraction(5, 7)
    assert "a coefficient above 10^8" in result.notes[0]
    with pytest.raises(prvp.TooLargeError):
        prvp.solve(LINE, rules=[HugeFactors()], solver=solver, independent=True, threads=1)
