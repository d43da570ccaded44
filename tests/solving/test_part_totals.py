"""The least total with parts, against trying every sequence and against a walk over all counts."""

import math
import random
from fractions import Fraction
from itertools import count, product
from threading import Event

import numpy as np
import pytest

import prvp
from known_cases import ALONE, cases
from prvp.data.basics.compiling import compile_kernel
from prvp.data.constraints import ConstraintsByShape
from prvp.data.plans.plan_check import known_constraints
from prvp.data.products.problem import Problem, Use
from prvp.solvers.core.clock import Clock
from prvp.solvers.exact.part_totals import backward, ellipsoid, rounds, tolls
from prvp.solvers.exact.part_totals.forward import Beam
from prvp.solvers.exact.part_totals.graph import Graph
from solving_oracle import random_rule, sequences, violations

pytestmark = pytest.mark.filterwarnings("ignore::prvp.PrvpWarning")
KNOWN = cases("part-totals")
SQUARES = {"objective": "sum", "power": 2}
AMOUNTS = {
    "plain": [0, 0, 1, 2, 5],
    "few": [0, 1, 2, 5],
    "repeated": [0, 1, 3],
    "unequal": [0, 1, 10**4, 10**9 + 7],
    # Mean batch sizes give such a huge common denominator.
    "fractions": [0, Fraction(7, 3), Fraction(10**11, 10**11 - 3), Fraction(10**12, 10**12 + 39)],
}
each_bill = pytest.mark.parametrize("bill", AMOUNTS)


def random_rows(rng, bill, products):
    parts = rng.randint(1, max(1, products - 2)) if bill == "few" else rng.randint(2, products + 1)
    rows = [[rng.choice(AMOUNTS[bill]) for _ in range(products)] for _ in range(parts)]
    if bill == "repeated":
        return [rows[0], rows[0], [2 * amount for amount in rows[0]], rows[1]]
    return rows


def plant_of(demands, rows):
    plant = prvp.Instance.from_demands(demands)
    parts = [prvp.Part(f"p{m}", dict(zip(plant.names, row, strict=True))) for m, row in enumerate(rows)]
    return prvp.Instance(plant.products, parts=parts)


def deviations_by_state(demands, rows):
    """Each state's deviations, as whole multiples of a unit, and that unit. Fractions would be slow."""
    buckets = sum(demands)
    denominator = math.lcm(*(amount.denominator for row in rows for amount in row))
    whole_rows = np.array([[int(amount * denominator) for amount in row] for row in rows], dtype=object)
    states = list(product(*(range(demand + 1) for demand in demands)))
    counts = np.array(states)
    gaps = counts * buckets - np.outer(counts.sum(axis=1), demands)
    deviations = abs(gaps.astype(object) @ whole_rows.T).tolist()
    return dict(zip(states, deviations, strict=True)), Fraction(1, buckets * denominator)


def problem_of(demands, rows):
    amounts = [{i: Fraction(use) for i, use in enumerate(row) if use} for row in rows]
    parts = tuple(Use(f"p{m}", uses, Fraction(1), len(demands)) for m, uses in enumerate(amounts))
    return Problem(tuple(map(str, range(len(demands)))), tuple(demands), (Fraction(0),) * len(demands), parts)


@each_bill
def test_against_every_sequence(bill):
    for seed in range(5):
        rng = random.Random(f"{bill} {seed}")
        demands = rng.choice([[3, 2, 1], [2, 2, 2], [2, 1, 1, 2], [1, 4, 1, 1], [1, 1, 2, 1, 1], [4], [5, 2]])
        rows, power = random_rows(rng, bill, len(demands)), rng.choice([1, 2, 2, 3, 7, 100])
        plant, level = plant_of(demands, rows), rng.choice(["parts", "parts", "both"])
        counts = dict(zip(plant.names, demands, strict=True))
        shapes = rng.sample(["fixed", "forbidden", "due", "prefix"], rng.randint(0, 2) if demands[1:] else 0)
        rules = [random_rule(rng, shape, counts) for shape in shapes]
        if level == "both":
            rows = rows + np.eye(len(demands), dtype=int).tolist()
        by_state, unit = deviations_by_state(demands, rows)
        toll_of = {state: (max(gaps), sum(gap**power for gap in gaps)) for state, gaps in by_state.items()}
        outcomes = []
        for sequence in sequences(counts):
            if not any(violations(rule, sequence) for rule in rules):
                path = [toll_of[tuple(map(sequence[:k].count, counts))] for k in range(len(sequence))]
                outcomes.append((max(peak for peak, _ in path), sum(toll for _, toll in path)))
        options = {"solver": "exact", "rules": rules, "level": level, "power": power}
        least = prvp.solve(plant, objective="sum", **options)
        if not outcomes:
            assert least.status == "infeasible"
            continue
        least_total = min(total for _, total in outcomes)
        assert (least.status, least.objective) == ("optimal", least_total * unit**power)
        peak, total = min(outcomes)
        second = prvp.solve(plant, objective="max-then-sum", **options)
        assert second.status == "optimal"
        assert (second.bottleneck, second.total_deviation) == (peak * unit, total * unit**power)


def least_paid(toll_of, may_take, join):
    """The least of the joined tolls up to each state that a path can reach. States come in rising order."""
    least = {next(iter(toll_of)): 0}
    for state, toll in toll_of.items():
        before = [
            (*state[:i], made - 1, *state[i + 1 :]) for i, made in enumerate(state) if may_take(i, state)
        ]
        paid = [least[other] for other in before if other in least]
        if paid:
            least[state] = join([min(paid), toll])
    return least


@each_bill
def test_labels_and_bounds_are_true_however_narrow_the_beam(bill, monkeypatch):
    monkeypatch.setattr(rounds, "MOST_PLAIN_TERMS", 0)
    open_rounds = 0
    for seed in range(3):
        rng = random.Random(f"narrow {bill} {seed}")
        demands = rng.choice([[7, 5, 3, 2], [4, 3, 3, 1, 2], [11, 8, 4]])
        rows, power = random_rows(rng, bill, len(demands)), rng.choice([1, 2, 2, 3])
        has_rules = seed % 2 == 1
        rules = [prvp.Forbidden(["P1"], 4, 7), prvp.Due("P2", 3, 6)] if has_rules else []
        start = prvp.solve(prvp.Instance.from_demands(demands), rules=rules, solver="exact")

        def may_take(product, state, has_rules=has_rules):
            is_closed = product == 0 and 4 <= sum(state) <= 7
            is_late = sum(state) == 6 and state[1] < 3
            return not (has_rules and (is_closed or is_late))

        by_state, unit = deviations_by_state(demands, rows)
        peak_of = {state: max(gaps) for state, gaps in by_state.items()}
        bottleneck = least_paid(peak_of, may_take, max)[tuple(demands)] * unit
        bound = rng.choice([None, None, bottleneck, bottleneck * 3 / 2])
        allowed = [state for state, peak in peak_of.items() if bound is None or peak * unit <= bound]
        toll_of = {state: sum(gap**power for gap in by_state[state]) for state in allowed}
        least = {state: paid * unit**power for state, paid in least_paid(toll_of, may_take, sum).items()}
        optimum = least[tuple(demands)]
        graph = Graph(problem_of(demands, rows), known_constraints(start).hard, bound, power)
        assert rounds.TotalSearch(graph).run_round(50_000, None, Clock()).least == optimum
        if seed == 2:  # many states then share a hash code
            graph._hash_keys %= 5
        for width in (1, 6):
            answer = rounds.TotalSearch(graph).run_round(width, None, Clock())
            assert answer.least <= optimum
            assert answer.least == optimum or not answer.proven
            open_rounds += answer.least < optimum
            check_promise(graph, width, least, int(2 * optimum / graph.unit))
    assert open_rounds > 0


def check_promise(graph, width, least, ceiling):
    scaled = tolls.Tolls(graph, ceiling)
    listing = ellipsoid.Ellipsoid(graph, compile_kernel(ellipsoid.list_states, *ellipsoid.SUBROUTINES))
    layers = Beam(
        graph, scaled, compile_kernel(tolls.tolls_after, *tolls.SUBROUTINES), ceiling, width, listing
    ).run(lambda: None)
    for state, paid in least.items():
        bucket, states = sum(state), np.array([state], dtype=np.int32)
        if ((graph.least_counts[bucket] <= states) & (states <= graph.greatest_counts[bucket])).all():
            label = int(layers[bucket].labels_of(graph.hash_codes(states))[0])
            assert scaled.unscale_up(label) * graph.unit <= paid


@each_bill
def test_the_ellipsoid_loses_no_state_that_is_just_within_it(bill):
    for seed in range(8):
        rng = random.Random(f"ellipsoid {bill} {seed}")
        demands = [rng.randint(1, 4) for _ in range(rng.randint(2, 5))]
        rows, power = random_rows(rng, bill, len(demands)), rng.choice([1, 1, 2, 3, 100])
        graph = Graph(problem_of(demands, rows), ConstraintsByShape(), None, power)
        bucket = rng.randint(1, sum(demands))
        by_state, unit = deviations_by_state(demands, rows)
        states = [state for state in by_state if sum(state) == bucket]
        toll_of = {state: sum(gap**power for gap in by_state[state]) for state in states}
        to_graph_units = unit**power / graph.unit
        listing = ellipsoid.Ellipsoid(graph, ellipsoid.list_states)
        room = np.empty((len(states), len(demands)), dtype=np.int32)
        for toll in sorted(toll_of.values())[:30:3]:
            listed = listing.states_within(toll * to_graph_units + Fraction(1, 10**30), bucket, 10**6, room)
            assert {state for state in states if toll_of[state] <= toll} <= set(map(tuple, listed.tolist()))


@pytest.mark.parametrize("case", [KNOWN[2], KNOWN[12]], ids=lambda case: len(case["demand"]))
def test_known_optima_are_proven_on_the_default_and_verified(case):
    result = prvp.solve(plant_of(case["demand"], case["parts"]), level=case["level"], **SQUARES)
    assert (result.status, str(result.objective)) == ("optimal", case["sum_of_squares"])
    report = prvp.verify(result)
    assert (report.ok, report.unconfirmed) == (True, [])


def test_a_search_that_fills_its_memory_has_a_plan_and_a_true_bound(monkeypatch):
    monkeypatch.setattr(rounds, "MOST_BYTES", 100_000)
    case = KNOWN[11]
    result = prvp.solve(plant_of(case["demand"], case["parts"]), solver="exact", **SQUARES)
    optimum = Fraction(case["sum_of_squares"])
    assert (result.status, result.stop_reason) == ("feasible", "memory_limit")
    assert optimum / 10 < result.lower_bound < optimum <= result.objective < optimum * 3 / 2


def test_a_beam_that_its_work_keeps_narrow_does_not_blame_the_memory(monkeypatch):
    monkeypatch.setattr(rounds, "MOST_TERMS_PER_BUCKET", 1)
    case = KNOWN[11]
    result = prvp.solve(plant_of(case["demand"], case["parts"]), solver="exact", **SQUARES)
    assert (result.status, result.stop_reason) == ("feasible", "method_limit")


def test_the_search_back_keeps_within_the_memory(monkeypatch):
    monkeypatch.setattr(rounds, "MOST_BYTES", 10_000)
    stored, true_push = [], backward.heapq.heappush
    monkeypatch.setattr(backward.heapq, "heappush", lambda *both: (stored.append(both), true_push(*both)))
    case = KNOWN[0]
    graph = Graph(problem_of(case["demand"], case["parts"]), ConstraintsByShape(), None, 2)
    answer = rounds.TotalSearch(graph).run_round(1, None, Clock())
    ends = [end for _, end in stored if isinstance(end, backward._Waiting)]
    assert 0 < len(ends) <= rounds.MOST_BYTES // rounds.BYTES_PER_END + graph.products
    assert 0 < answer.least <= Fraction(case["sum_of_squares"])


def test_the_ellipsoid_is_empty_where_the_counts_cannot_add_up():
    graph = Graph(problem_of([3, 3], [[1, 0], [0, 2]]), ConstraintsByShape(), None, 2)
    graph.least_counts[3] = 3
    listing = ellipsoid.Ellipsoid(graph, ellipsoid.list_states)
    assert len(listing.states_within(Fraction(10**6), 3, 100, np.empty((9, 2), dtype=np.int32))) == 0


def test_a_search_that_is_stopped_at_any_moment_has_a_true_bound():
    case = KNOWN[0]
    graph = Graph(problem_of(case["demand"], case["parts"]), ConstraintsByShape(), None, 2)
    rounds.TotalSearch(graph).run_round(1, None, Clock())  # this loads the kernels
    outcomes = set()
    for looks in range(0, 280, 20):
        stop, calls = Event(), count()
        stop.is_set = lambda calls=calls, looks=looks: next(calls) >= looks
        answer = rounds.TotalSearch(graph).run_round(8, None, Clock(stop=stop))
        assert answer.least <= Fraction(case["sum_of_squares"])
        assert not answer.infeasible
        outcomes.add(answer.sequence is None)
    assert outcomes == {False, True}


def test_under_another_rule_the_optimum_without_it_is_a_bound():
    case = KNOWN[0]
    plant, options = plant_of(case["demand"], case["parts"]), {"level": "parts", "solver": "exact", **SQUARES}
    rule = prvp.MinGap([plant.names[1]], 2)
    result = prvp.solve(plant, rules=[rule], **options)
    assert (str(result.lower_bound), result.stop_reason) == (case["sum_of_squares"], "method_limit")


@pytest.mark.parametrize("method", ALONE, ids=lambda method: method["solver"])
def test_an_independent_model_gets_nothing_from_it(method):
    plant = plant_of([3, 2, 2], [[1, 0, 2], [0, 3, 1]])
    result = prvp.solve(plant, **SQUARES, **method)
    assert result.found_by == result.proved_by == method["solver"]
    assert result.objective == prvp.solve(plant, solver="exact", **SQUARES).objective
