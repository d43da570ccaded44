"""The bound from counting visits, against trying every sequence, and its certificate."""

import json
import math
import random
from collections import Counter
from fractions import Fraction
from functools import cache
from itertools import groupby, pairwise, permutations
from pathlib import Path

import highspy
import pytest

import prvp
from prvp.data.checks.certificate import ROW_COUNTS, VisitRow
from prvp.data.checks.visit_certificate import Factors, VisitedLine, VisitRows
from prvp.data.constraints import ConstrainedProblem
from prvp.data.instances.batching import Batching
from prvp.data.instances.orders import CustomerOrder
from prvp.data.products.setup_times import SetupTable
from prvp.data.rules.views import Seams
from prvp.solvers.exact.visits import VisitProgram
from prvp.solvers.methods.best_first import BestFirst

WEEK = Path(__file__).parents[1] / "cases/weeks/8"
HAIR = Fraction(1, 10**6)


@pytest.fixture(autouse=True)
def fresh_highs():
    """HiGHS keeps its number of threads for each calling thread. Only a solve has one of its own."""
    highspy.Highs.resetGlobalScheduler(True)
    yield
    highspy.Highs.resetGlobalScheduler(True)


def random_prices(rng, labels):
    """Two families, or prices at random. Either may break the triangle inequality."""
    family = {label: rng.randrange(2) for label in labels}
    has_families = rng.random() < 0.5
    return {
        (a, b): rng.choice([0, 1, 2] if has_families and family[a] == family[b] else [1, 3, 8, 20])
        for a, b in permutations(labels, 2)
    }


def cheapest_within(counts, weights, bound, kind_of, prices, seams):
    """The least price of all sequences within the bound. Equal counts share their ends."""
    names, buckets = list(counts), sum(counts.values())

    @cache
    def rest(made, first, last):
        k = sum(made)
        gaps = (
            weights[name] * abs(x * buckets - k * counts[name]) for name, x in zip(names, made, strict=True)
        )
        if max(gaps) > bound * buckets:
            return math.inf
        if k == buckets:
            return prices.get((last, first), 0) if seams.cyclic else 0
        options = []
        for index, name in enumerate(names):
            if made[index] < counts[name]:
                more = (*made[:index], made[index] + 1, *made[index + 1 :])
                kind = kind_of.get(name)
                opener = first or (kind if seams.cyclic else None)
                options.append(prices.get((last, kind), 0) + rest(more, opener, kind or last))
        return min(options)

    return rest((0,) * len(names), None, kind_of.get(seams.last_product))


@pytest.mark.parametrize("feature", ["plain", "cyclic", "previous", "by", "idle", "all"])
def test_the_bound_is_never_above_the_cheapest_sequence(feature):
    ratios = []
    for seed in range(12):
        rng = random.Random(f"{feature} {seed}")
        has = {name: feature in (name, "all") for name in ("cyclic", "previous", "by", "idle")}
        counts = {name: rng.randint(1, 4 if has["idle"] else 6) for name in "ABCD"[: rng.randint(3, 4)]}
        weights = {name: rng.choice([1, 1, 2, 3]) for name in counts}
        kind_of = dict(zip(counts, rng.choice(["xyxy", "xyzx"]) if has["by"] else counts, strict=False))
        prices = random_prices(rng, sorted(set(kind_of.values())))
        seams = Seams(has["cyclic"], tuple(rng.choices(list(counts), k=2)) if has["previous"] else ())
        instance = prvp.Instance(
            prvp.Product(name, counts[name], weight=weights[name], attributes={"colour": kind_of[name]})
            for name in counts
        )
        batches = tuple(counts.values())
        counts[None], weights[None] = rng.randint(1, 3) if has["idle"] else 0, 0
        batching = Batching(instance, sum(counts.values()), batches)
        rule = prvp.MaxChangeovers(0, prices, by="colour")
        constrained = ConstrainedProblem.of(batching, batching.problem(), [rule], seams)
        program = VisitProgram(VisitedLine(constrained, constrained.changeover_limits[0].changes))
        for bound in (Fraction(rng.randint(8, 16), 8), Fraction(rng.randint(16, 32), 8), None):
            optimum = cheapest_within(counts, weights, bound or math.inf, kind_of, prices, seams)
            least = program.bound(bound and bound + HAIR, math.inf, lambda: None).least
            assert least <= optimum, (seed, bound)
            if bound and 0 < optimum < math.inf:
                ratios.append(least / optimum)
    assert sum(ratios) / len(ratios) > 0.6


def plan_by_the_clock(rng):
    """A random plan with waits, the plant that it fits exactly, and its bottleneck from the definition."""
    names = "ABCD"[: rng.randint(2, 4)]
    setups = random_prices(rng, names)
    unit_times = {name: rng.randint(1, 3) for name in names}
    tour, size, wait = rng.sample(names, len(names)), rng.randint(2, 9), rng.choice([0, 0, 5, 40])
    # Regular tours are the plans that come nearest to the rows.
    drawn = [name if rng.random() < 0.9 else rng.choice(names) for name in tour * rng.randint(1, 5)] + tour
    runs = [(name, size + rng.randint(0, 1), rng.choice([0, wait])) for name, _ in groupby(drawn)]
    now, made, marks, before = 0, Counter(), [], None
    for name, units, waited in runs:
        now += waited + setups.get((before, name), 0)
        marks.append((name, now, made[name]))
        now += units * unit_times[name]
        made[name] += units
        marks.append((name, now, made[name]))
        before = name
    end_wait = rng.choice([0, wait])
    table = {a: {b: Fraction(setups[a, b]) for b in names if b != a} for a in names}
    rushed = rng.sample(names, rng.randint(0, 2))
    instance = prvp.Instance(
        [prvp.Product(name, made[name], 0, unit_times[name]) for name in names],
        horizon=now + end_wait,
        orders=[
            CustomerOrder(name, name, rng.randint(1, made[name]), str(rng.randint(1, now))) for name in rushed
        ],
        setups=SetupTable(table),
    )
    bottleneck = max(
        abs(units - instance.level_outputs[name].by(Fraction(time))) for name, time, units in marks
    )
    pauses = Counter()
    for (name, _, _), waited in zip([runs[0], *runs], [*(run[2] for run in runs), end_wait], strict=True):
        pauses[names.index(name)] += waited
    return instance, [names.index(name) for name, _, _ in runs], pauses, bottleneck


def test_every_row_holds_for_plans_by_the_clock():
    nearly_tight = Counter()
    for seed in range(120):
        rng = random.Random(seed)
        instance, kinds, pauses, bottleneck = plan_by_the_clock(rng)
        demands = tuple(product.demand for product in instance.products)
        batching = Batching(instance, sum(demands), demands, "clock")
        constrained = ConstrainedProblem.of(batching, batching.problem(), [])
        changes = constrained.work_times.setups
        line = VisitedLine(constrained, changes)
        rows = VisitRows(line, bottleneck + HAIR)
        for _ in range(25):
            shuffled = rng.sample(line.kinds, len(line.kinds))
            first_cut = rng.randint(1, len(shuffled) - 1)
            inside, nearby = shuffled[:first_cut], shuffled[first_cut : rng.randint(first_cut, len(shuffled))]
            name = instance.names[inside[0]]
            rate = rng.choice(instance.level_outputs[name].rates)
            row = VisitRow(rng.choice(ROW_COUNTS), tuple(inside), tuple(nearby), name, rate)
            inequality, factors = rows.inequality(row), Factors(line, line.setups)
            factors.add(inequality, 1, Fraction)
            left = sum(factors.changes[change] for change in pairwise(kinds)) + factors.firsts[kinds[0]]
            left += sum(factors.pauses[kind] * time for kind, time in pauses.items())
            assert left >= inequality.need, (seed, row)
            nearly_tight[row.counts] += left <= 1.2 * inequality.need
        if seed % 4 == 0:
            price = sum(changes.prices[before][after] for before, after in pairwise(kinds))
            assert VisitProgram(line).bound(bottleneck + HAIR, math.inf, lambda: None).least <= price, seed
    assert min(nearly_tight.values()) >= 10


@pytest.mark.filterwarnings("ignore::prvp.PrvpWarning")
@pytest.mark.parametrize(("timing", "plan"), [("packed", 148), ("clock", 139)])
def test_a_week_is_within_a_quarter_of_a_known_plan(timing, plan):
    result = prvp.solve(
        WEEK / "products.csv",
        setups=WEEK / "setups.csv",
        horizon="75h",
        timing=timing,
        max_setup_share=1,
        solver="exact",
        time_limit=0.01,
    )
    constrained = ConstrainedProblem.of(result.batching, result.batching.problem(), result.rules)
    (limit,) = constrained.changeover_limits
    program = VisitProgram(VisitedLine(constrained, limit.changes))
    assert program.bound(Fraction(115), limit.most, lambda: None).least > limit.most
    assert program.bound(Fraction(plan), limit.most, lambda: None).least <= limit.most


TWO = prvp.Instance.from_demands({"A": 60, "B": 60})
SIX_RUNS = list("A" * 12 + "B" * 24 + "A" * 24 + "B" * 24 + "A" * 24 + "B" * 12)


@pytest.fixture
def only_visits(monkeypatch):
    """The search would prove these small cases first, and without a certificate."""
    monkeypatch.setattr(BestFirst, "is_of_use", classmethod(lambda *_: False))


def verify(document, tmp_path):
    (tmp_path / "plan.json").write_text(json.dumps(document))
    return prvp.verify(tmp_path / "plan.json")


@pytest.mark.usefixtures("only_visits")
@pytest.mark.parametrize("soft", [False, True])
@pytest.mark.parametrize("power", [1, 2])
def test_the_count_proves_an_optimum_and_the_plan_carries_it(soft, power, tmp_path):
    rules = [prvp.MaxChangeovers(5, soft=soft)]
    result = prvp.solve(TWO, rules=rules, solver="exact", initial=SIX_RUNS, power=power)
    assert (result.status, result.objective, result.proved_by) == ("optimal", 6**power, "visits")
    document = result.to_dict()
    assert (document["format_version"], document["certificate"]["type"]) == (5, "too_many_visits")
    report = verify(document, tmp_path)
    assert "optimality" in report.confirmed
    assert not report.failed
    assert prvp.load_plan(tmp_path / "plan.json").certificate == result.certificate


def set_in_rows(key, value):
    return lambda document: [row.update({key: value}) for row in document["certificate"]["rows"]]


def raise_the_bound(document):
    document["lower_bound"] = document["certificate"]["below"] = "7"


DOCTORINGS = {
    "a higher bound": lambda document: document.update(lower_bound="7"),
    "a higher bound in both": raise_the_bound,
    "no value": lambda document: document["certificate"].update(below=None),
    "a looser limit": lambda document: document["rules"][0].update(at_most="6"),
    "no limit": lambda document: document.update(rules=[]),
    "no rows": lambda document: document["certificate"].update(rows=[]),
    "other potentials": lambda document: document["certificate"].update(potentials=["9", "0"]),
    "too few potentials": lambda document: document["certificate"].update(potentials=[]),
    "a negative price of time": lambda document: document["certificate"].update(time_price="-1"),
    "heavier rows": set_in_rows("weight", "50"),
    "negative rows": set_in_rows("weight", "-1"),
    "no rate": set_in_rows("rate", "0"),
    "all kinds": set_in_rows("kinds", [0, 1]),
    "an unknown kind": set_in_rows("nearby", [2]),
    "an unknown product": set_in_rows("product", "Z"),
    "an unknown row": set_in_rows("counts", "sheep"),
}


@pytest.mark.usefixtures("only_visits")
@pytest.mark.parametrize("doctoring", DOCTORINGS)
def test_a_doctored_certificate_fails(doctoring, tmp_path):
    halves = list("A" * 60 + "B" * 60)
    result = prvp.solve(TWO, rules=[prvp.MaxChangeovers(5)], solver="exact", initial=halves)
    assert (result.status, result.lower_bound) == ("feasible", 6)
    document = json.loads(json.dumps(result.to_dict()))
    assert "the lower bound 6" in verify(document, tmp_path).confirmed
    DOCTORINGS[doctoring](document)
    (tmp_path / "plan.json").write_text(json.dumps(document))
    with pytest.raises(prvp.InputError, match="certificate"):
        prvp.load_plan(tmp_path / "plan.json")


@pytest.mark.usefixtures("only_visits")
def test_the_count_bounds_a_cost_and_certifies_a_point_of_the_trade_off(tmp_path):
    front = prvp.tradeoff(TWO, solver="exact", initial=SIX_RUNS)
    (point,) = (point for point in front if point.cost == 5)
    assert point.cost_bound == 5
    assert point.lower_bound == point.certificate.below == 6
    assert not verify(point.to_dict(), tmp_path).failed


def test_a_week_whose_setups_cannot_fit_is_refuted_in_words(tmp_path):
    """Each product has a cheap setup, and there are too many for the search over all tours."""
    names = [f"P{number}" for number in range(18)]
    setups = {(a, b): 5 if int(a[1:]) // 3 == int(b[1:]) // 3 else 60 for a, b in permutations(names, 2)}
    plant = prvp.Instance([prvp.Product(name, 10, 0, 1) for name in names], horizon=180 + 5 * 60 + 12 * 5 - 1)
    result = prvp.solve(plant, setups=setups, timing="packed", solver="exact")
    assert result.status == "infeasible"
    assert "visiting every product takes setups of at least 360" in result.reason
    assert "infeasibility" in verify(result.to_dict(), tmp_path).confirmed


def test_a_saved_certificate_keeps_opening():
    report = prvp.verify(Path(__file__).with_name("plan-version-5-visits.json"))
    assert "optimality" in report.confirmed
