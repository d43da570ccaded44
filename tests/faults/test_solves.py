"""Solves that must keep their limit, take a spreadsheet's numbers, and say only what is true."""

import random
import re
import threading
from dataclasses import dataclass
from fractions import Fraction
from itertools import count, pairwise, product

import pytest
from more_itertools import distinct_permutations

import prvp
from prvp.data.basics.errors import OutOfTime
from prvp.data.plans.aims import Aim
from prvp.data.rules.charges import Changes
from prvp.data.rules.linear import common_unit
from prvp.data.rules.small_prices import RoundedChanges, with_small_prices
from prvp.solvers.core import clock
from prvp.solvers.core.answer import Answer
from prvp.solvers.methods import search
from prvp.solvers.methods.model import ModelMethod

LINE = prvp.Instance.from_demands({"A": 3, "B": 2, "C": 1})
START = list("ABACBA")


@dataclass(frozen=True)
class Overload(prvp.Cost):
    """The manual's cost. It calls `on_bucket` as it goes."""

    on_bucket = staticmethod(lambda: None)

    def expression(self, line):
        start, total = 0, 0
        for k in range(1, line.buckets + 1):
            self.on_bucket()
            work = sum(time * line.at(name, k) for name, time in {"A": 3, "B": 7, "C": 9}.items())
            overload, next_start = line.variable(0, 9), line.variable(0, 3)
            line.require(next_start >= start + work - overload - 5)
            start, total = next_start, total + overload
        return total


class Spacing(prvp.Cost):
    """A cost without variables of its own."""

    on_bucket = staticmethod(lambda: None)

    def expression(self, line):
        return sum(self.on_bucket() or k * line.at("A", k) for k in range(1, line.buckets + 1))


@pytest.mark.parametrize(
    ("cost", "stopped_in"),
    [(Overload, 10), (Overload, 70), (Spacing, 10)],
    ids=["scaled", "stated", "linear"],
)
def test_a_long_cost_is_abandoned_when_time_is_up(monkeypatch, cost, stopped_in):
    now, calls = [0.0], count(1)

    def on_bucket():
        if next(calls) == stopped_in:
            now[0] = 100.0

    monkeypatch.setattr(clock, "working_time", lambda: now[0])
    monkeypatch.setattr(cost, "on_bucket", staticmethod(on_bucket))
    line = prvp.Instance.from_demands({"A": 30, "B": 20, "C": 10})
    result = prvp.solve(line, cost=cost(), objective="cost-then-max", initial=START * 10, time_limit=1)
    assert next(calls) == stopped_in + 1
    assert (result.status, result.stop_reason) == ("unknown", "time_limit")
    assert (
        "time ran out before the rules and the cost were set up, so initial was not checked" in result.reason
    )


def leave_undecided(monkeypatch, is_undecided):
    ask = ModelMethod.ask

    def ask_or_give_up(self, question, clock):
        if is_undecided(question):
            raise OutOfTime
        return ask(self, question, clock)

    monkeypatch.setattr(ModelMethod, "ask", ask_or_give_up)


@pytest.mark.parametrize("options", [{"cost": Overload()}, {"edit_sequencing": lambda model: None}])
def test_a_time_out_is_not_called_a_rejection(monkeypatch, options):
    leave_undecided(monkeypatch, lambda question: question.fixed is not None)
    with pytest.warns(prvp.PrvpWarning) as notices:
        prvp.solve(LINE, initial=START, threads=1, **options)
    assert [str(notice.message) for notice in notices] == [
        "time ran out before a model could check initial: give a longer --time-limit"
    ]


def test_a_cost_that_was_not_minimised_for_its_sequence_is_called_an_upper_bound(monkeypatch):
    exact = prvp.solve(LINE, cost=Overload(), initial=START, threads=1)
    assert (exact.sequence, exact.cost, exact.notes) == (START, 3, ())
    leave_undecided(monkeypatch, lambda question: question.aim is Aim.COST)
    rushed = prvp.solve(LINE, cost=Overload(), initial=START, threads=1)
    assert rushed.cost >= 3
    assert "the cost is only an upper bound" in str(rushed)


@pytest.mark.parametrize("solver", ["cpsat", "highs"])
@pytest.mark.parametrize("options", [{"example": "pumps"}, {"example": "presses", "timing": "packed"}])
def test_an_independent_solve_without_time_returns_its_start(solver, options):
    start = prvp.solve(solver="exact", **options)
    result = prvp.solve(initial=start, solver=solver, independent=True, time_limit=0.001, **options)
    assert (result.status, result.stop_reason, result.sequence) == ("feasible", "time_limit", start.sequence)
    assert "None" not in str(result)
    assert prvp.verify(result).ok


def bottleneck(sequence):
    shares = {name: Fraction(sequence.count(name), len(sequence)) for name in sequence}
    return max(
        abs(sequence[:k].count(name) - k * shares[name]) for name in shares for k in range(len(sequence))
    )


def float_plant(rng, times):
    """Three products in six batches. Some sequence fills the horizon, but for the last digits."""
    setups = {a: {b: rng.choice(times) for b in "ABC" if a != b} for a in "ABC"}

    def setup_time(sequence):
        return sum(Fraction(str(setups[a][b])) for a, b in pairwise(sequence) if a != b)

    sequences = list(distinct_permutations("AABBCC"))
    horizon = 6 + Fraction(setup_time(rng.choice(sequences))).limit_denominator(3600)
    fitting = [sequence for sequence in sequences if 6 + setup_time(sequence) <= horizon]
    plant = prvp.Instance([prvp.Product(name, 2, 0, 1) for name in "ABC"], horizon)
    return plant, setups, min(map(bottleneck, fitting), default=None)


WAYS = [("exact", False), ("search", True), ("cpsat", False), ("cpsat", True), ("highs", True)]


@pytest.mark.parametrize(("solver", "independent"), WAYS)
@pytest.mark.parametrize("times", [(10 / 60, 25 / 60), (0.116666666666667, 0.333333333333333, 50 / 3600)])
def test_setups_from_a_spreadsheet_have_their_exact_optimum(times, solver, independent):
    for seed in range(4):
        plant, setups, least = float_plant(random.Random(seed), times)
        options = {"solver": solver, "independent": independent, "timing": "packed", "buckets": 6}
        result = prvp.solve(plant, setups=setups, **options)
        assert (result.status, result.bottleneck) == ("infeasible" if least is None else "optimal", least)
        assert prvp.verify(result).ok


@pytest.mark.parametrize(("solver", "independent"), WAYS)
def test_other_long_setups_are_rounded_and_nothing_false_is_claimed(solver, independent):
    statuses = set()
    for seed in range(6):
        plant, setups, least = float_plant(random.Random(seed), (2**0.5 / 7, 3**0.5 / 4, 5**0.5 / 9))
        options = {"solver": solver, "independent": independent, "timing": "packed", "buckets": 6}
        result = prvp.solve(plant, setups=setups, **options)
        statuses.add(result.status)
        if result.status in ("optimal", "infeasible"):
            assert result.bottleneck == least
        else:
            assert "too many digits to tell" in str(result)
            assert least is None or result.lower_bound <= least
        assert prvp.verify(result).ok
    assert "optimal" in statuses


def test_small_prices_allow_the_same_sums_or_are_marked_as_rounded():
    rng, kinds = random.Random(0), set()
    for _ in range(300):
        divisor = rng.choice([60, 3600, 7, 2**0.5])
        times = [Fraction(f"{rng.randint(1, 90) / divisor:.{rng.choice([15, 16])}g}") for _ in range(3)]
        unit = common_unit(times)
        changes = Changes((), (tuple(int(time / unit) for time in times),), (0,), cyclic=False)
        most = sum(rng.choices(times, k=3))
        most = rng.choice([most, most.limit_denominator(3600), most - Fraction(1, 10**17), most + 1])
        small, limit = with_small_prices(changes, unit, most, 3)
        kinds.add(type(small))
        assert max(small.prices[0]) <= 10**8
        for counts in filter(lambda counts: sum(counts) <= 4, product(range(5), repeat=3)):
            fits = sum(map(lambda n, time: n * time, counts, times)) <= most
            passes = sum(map(lambda n, price: n * price, counts, small.prices[0])) <= limit
            assert passes == fits or (passes and isinstance(small, RoundedChanges))
    assert kinds == {Changes, RoundedChanges}


@pytest.mark.parametrize(
    ("demands", "setup"), [((180, 20), 20), ((300, 12), 30), ((100, 100), 20), ((60, 60, 20), 25)]
)
def test_the_note_on_setups_has_the_true_share_and_its_advice_lowers_it(demands, setup):
    plant = prvp.Instance([prvp.Product(f"P{i}", units, setup, 0.5) for i, units in enumerate(demands)], 480)
    result = prvp.solve(plant, timing="packed", solver="exact")
    share = Fraction(setup * (1 + sum(a != b for a, b in pairwise(result.sequence))), 480)
    notes = [note for note in result.notes if note.startswith("setups take")]
    assert len(notes) == (share > Fraction(1, 3))
    for note in notes:
        assert note.startswith(f"setups take {round(100 * share)}% of the horizon; --max-setup-share")
        followed = prvp.solve(plant, timing="packed", solver="exact", max_setup_share="20%")
        assert followed.timeline.shares[0] <= Fraction(1, 5)


THREE_SETUPS = {"X": {"Y": 1, "Z": 20}, "Y": {"X": 1, "Z": 20}, "Z": {"X": 1, "Y": 20}}


@pytest.mark.parametrize(
    ("demand", "reach"), [(1, "cannot be cut into more batches"), (2, "6 batches have no plan either")]
)
def test_more_batches_are_not_advised_where_they_cannot_help(demand, reach):
    plant = prvp.Instance([prvp.Product(name, demand, 0, Fraction(30, demand)) for name in "XYZ"], 105)
    result = prvp.solve(plant, setups=THREE_SETUPS, timing="packed", cyclic=True, buckets=3, solver="search")
    assert result.status == "infeasible"
    assert (reach in result.reason, "--buckets" in result.reason) == (True, False)


def test_the_batches_that_are_advised_have_a_plan():
    plant = prvp.Instance([prvp.Product(name, 2, 0, 10) for name in "XYZ"], 70)
    by_way_of_x = {"X": {"Y": 1, "Z": 1}, "Y": {"X": 1, "Z": 20}, "Z": {"X": 1, "Y": 20}}
    options = {"setups": by_way_of_x, "timing": "packed", "cyclic": True, "solver": "search"}
    advised = re.search(r"--buckets (\d+) has a plan", prvp.solve(plant, buckets=3, **options).reason)
    assert prvp.solve(plant, buckets=int(advised[1]), **options).status == "optimal"


def test_other_buckets_are_not_advised_where_there_are_none():
    plant = prvp.Instance([prvp.Product(name, 1, 1, 4) for name in "XY"], 10)
    result = prvp.solve(plant, rules=[prvp.Fixed("X", 1), prvp.Fixed("Y", 1)], solver="search")
    assert result.reason.endswith("no other number of buckets has a batching")


@pytest.mark.parametrize(("low", "high"), [(0.001, 99999989), (1e-9, 7)])
def test_a_stop_for_too_many_digits_names_them_and_rounding_helps(low, high):
    def table(low, high):
        return {a: {b: low if a < b else high for b in "ABC" if a != b} for a in "ABC"}

    options = {"solver": "search", "independent": True}
    result = prvp.solve(LINE, changeovers=table(low, high), objective="cost-then-max", **options)
    front = prvp.tradeoff(LINE, changeovers=table(low, high), **options)
    for stopped in (result, front):
        assert stopped.stop_reason == "method_limit"
        assert "too many digits for a search: round them" in str(stopped)
    assert prvp.tradeoff(LINE, changeovers=table(round(low), high), **options).status == "optimal"


def test_a_search_that_is_too_narrow_says_so(monkeypatch):
    monkeypatch.setattr(search.Search, "efforts", lambda _: iter([0]))
    monkeypatch.setattr(search.Search, "ask", lambda *_: Answer())
    result = prvp.solve(
        LINE, rules=[prvp.Ratio(["B"], 1, 3)], initial=START, solver="search", independent=True
    )
    assert result.stop_reason == "width_limit"
    assert "no wider pass" in result.notes[0]


class Unreached(prvp.Formulation):
    def state(self):
        raise AssertionError("there is no time for a model")

    made = sequence = state


@pytest.mark.parametrize("how", ["time ran out", "the solve was stopped"])
def test_a_formulation_that_had_no_time_is_not_called_needless(how):
    stop = threading.Event()
    if "stopped" in how:
        stop.set()
    result = prvp.solve(
        LINE, solver="highs", formulation=Unreached, independent=True, time_limit=1e-6, stop=stop
    )
    assert result.notes[0].startswith(f"{how} before a model in the formulation")
