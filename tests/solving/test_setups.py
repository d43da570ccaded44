"""From-to setups and due times by the clock, against trying every sequence."""

import json
import math
import random
from dataclasses import dataclass
from fractions import Fraction
from itertools import product as pairs_of
from pathlib import Path

import numpy as np
import pytest

import prvp
from prvp.arguments.parsing import parse_options
from prvp.arguments.setups import with_setups
from prvp.cli import main
from prvp.data.checks import checker
from prvp.data.constraints import ConstrainedProblem
from prvp.data.plans.aims import Aim
from prvp.data.rules.views import Seams
from prvp.models.question import Question
from prvp.solvers.annealing import cooling, landscape
from prvp.solvers.annealing.survey import WEIGHT_OF_SETUPS, position_of, survey
from prvp.solvers.core.clock import Clock
from prvp.solvers.methods.annealing import Annealing
from prvp.solvers.phases.timings import batching_phase
from solving_oracle import sequences

TIMBER = "product,demand,cycle time (min)\nOak,6,10\nAsh,4,10\n"
TIMBER_SETUPS = "from,to,minutes\nOak,Ash,10\nAsh,Oak,20\n"
SOLVERS = {
    "default": {},
    "exact": {"solver": "exact"},
    "cpsat": {"solver": "cpsat", "independent": True, "threads": 1},
    "highs": {"solver": "highs", "independent": True, "threads": 1},
}


@dataclass
class Case:
    """A packed plant, with its times as the manual defines them."""

    products: dict
    counts: dict
    table: dict | None
    seams: dict
    horizon: Fraction = Fraction(0)
    rules: tuple = ()

    def setup(self, before, after):
        if before == after:
            return 0
        return (self.table or {}).get((before, after), self.products[after].setup_time)

    def work(self, sequence):
        """The setup, the run and the product's units so far, for each batch."""
        before = None
        if self.table is not None and self.seams:
            before = sequence[-1] if "cyclic" in self.seams else self.seams["previous"][-1]
        made = dict.fromkeys(self.counts, 0)
        for k, name in enumerate(sequence, 1):
            product = self.products[name]
            packs = Fraction(sequence[:k].count(name) * product.packs, self.counts[name])
            units = int(packs + Fraction(1, 2)) * product.pack
            yield self.setup(before, name), (units - made[name]) * product.processing_time, units
            before, made[name] = name, units

    def ends(self, sequence):
        now, ends = 0, []
        for setup, run, _ in self.work(sequence):
            now += setup + run
            ends.append(now)
        return ends

    def late(self, rule, sequence, ends):
        units = [units for _, _, units in self.work(sequence)]
        batches = [(units[k], ends[k]) for k, name in enumerate(sequence) if name == rule.product]
        needed = 1 + sum(made < rule.units for made, _ in batches)
        return max(0, needed - sum(end <= rule.time for _, end in batches))

    def bottleneck(self, sequence):
        buckets = len(sequence)
        return max(
            Fraction(self.products[name].demand, count * buckets)
            * abs(sequence[:k].count(name) * buckets - k * count)
            for name, count in self.counts.items()
            for k in range(buckets)
        )

    def optimum(self):
        scores = []
        for sequence in sequences(self.counts):
            ends = self.ends(sequence)
            late = {rule: self.late(rule, sequence, ends) for rule in self.rules}
            if ends[-1] <= self.horizon and not any(late[rule] for rule in late if not rule.soft):
                scores.append((sum(late.values()), self.bottleneck(sequence)))
        return min(scores, default=None)

    def solve(self, **options):
        plant = prvp.Instance(self.products.values(), self.horizon)
        batching = prvp.Batching(plant, sum(self.counts.values()), tuple(self.counts.values()), "packed")
        seams = self.seams if self.table is not None or self.rules else {}
        return prvp.solve(batching, setups=self.table, rules=self.rules, **seams, **options)


def random_case(seed):
    rng = random.Random(seed)
    counts = {name: rng.randint(1, 3 if name < "C" else 2) for name in "ABC"[: rng.choice([2, 3, 3])]}
    products = {}
    for name, count in counts.items():
        pack = rng.choice([1, 1, 3])
        times = Fraction(rng.randint(1, 6), 2), Fraction(rng.randint(1, 9), rng.choice([1, 3, 10]))
        products[name] = prvp.Product(name, pack * rng.randint(count, 9), *times, pack=pack)
    table = {
        (a, b): Fraction(rng.randint(0, 24), 2)
        for a, b in pairs_of(counts, counts)
        if a != b and rng.random() < 0.9
    }
    seams = rng.choice([{}, {}, {"cyclic": True}, {"previous": [rng.choice(list(counts))]}])
    case = Case(products, counts, table if seed % 4 else None, seams)

    # The limits are taken from some sequence, so that they bind and are often just met.
    sequence = rng.choice(list(sequences(counts)))
    ends = case.ends(sequence)
    runs = sum(product.demand * product.processing_time for product in products.values())
    if case.table is None:
        case.horizon = runs + sum(count * products[name].setup_time for name, count in counts.items())
    else:
        case.horizon = max(runs, ends[-1] + rng.choice([-3, 0, 0, 5]))
    for number in range(rng.randint(0 if case.table else 1, 3)):
        name = rng.choice(list(counts))
        units = rng.randint(1, products[name].demand + (rng.random() < 0.1))
        time = max(0, rng.choice(ends) - rng.choice([0, 0, Fraction(1, 100)]))
        case.rules += (prvp.Due(name, units, time=time, soft=rng.random() < 0.5, name=f"order {number}"),)
    return case


def check_times(case, result):
    """The schedule has the true setups, fits the horizon, and its slack makes no batch late, or later."""
    sequence, work = result.sequence, list(case.work(result.sequence))
    assert result.to_frame()["setup"].tolist() == [float(setup) for setup, _, _ in work]
    ends = [start + setup + run for start, (setup, run, _) in zip(result.starts, work, strict=True)]
    assert all(end <= start for end, start in zip(ends, [*result.starts[1:], case.horizon], strict=True))
    for rule in case.rules:
        assert case.late(rule, sequence, ends) == case.late(rule, sequence, case.ends(sequence))


@pytest.mark.filterwarnings("ignore::prvp.PrvpWarning")
@pytest.mark.parametrize("solver", SOLVERS)
def test_setups_and_due_times_agree_with_trying_every_sequence(solver):
    outcomes = set()
    for seed in range({"exact": 40, "default": 10}.get(solver, 9)):
        case = random_case(seed)
        result, expected = case.solve(**SOLVERS[solver]), case.optimum()
        assert result.status == ("optimal" if expected else "infeasible"), seed
        if expected:
            assert (result.violation_count, result.bottleneck) == expected, seed
            check_times(case, result)
        if solver == "exact":
            report = prvp.verify(json.loads(json.dumps(result.to_dict())))
            assert not report.failed, seed
            assert all("batches that the settings ask for" in claim for claim in report.unconfirmed), seed
        outcomes.add(expected and min(expected[0], 1))
    assert outcomes == {None, 0, 1}


def constrain(result):
    return ConstrainedProblem.of(result.batching, result.problem, result.rules, result.settings.seams)


@pytest.mark.filterwarnings("ignore::prvp.PrvpWarning")
def test_the_annealing_alone_reaches_nearly_every_small_optimum():
    reached = []
    for seed in range(20):
        case = random_case(seed)
        result = case.solve(solver="exact")
        if result.has_plan:
            order = Annealing(constrain(result)).ask(Question(Aim.VIOLATIONS, steer=True), Clock()).sequence
            sequence = [result.problem.names[product] for product in order]
            late = sum(case.late(rule, sequence, case.ends(sequence)) for rule in case.rules)
            assert not constrain(result).violations(order)[1], seed
            reached.append((late, case.bottleneck(sequence)) == (result.violation_count, result.bottleneck))
    assert sum(reached) >= 0.8 * len(reached)


@pytest.mark.parametrize("seed", range(6))
def test_the_moves_keep_the_clock_as_a_fresh_count_has_it(seed):
    rng, names = random.Random(seed), "ABCDE"
    plant = prvp.Instance(
        [prvp.Product(name, rng.randint(20, 50), 2, rng.randint(1, 3)) for name in names], 600
    )
    table = {pair: rng.randint(1, 30) for pair in pairs_of(names, names) if pair[0] != pair[1]}
    rules = [prvp.Due(name, rng.randint(5, 20), time=rng.randint(50, 400), soft=name < "D") for name in names]
    batching = prvp.Batching(with_setups(plant, table if seed else None, None, None), 35, (7,) * 5, "packed")
    constrained = ConstrainedProblem.of(batching, batching.problem(), rules, Seams(cyclic=seed % 2 == 1))
    arrays, order = survey(constrained, lambda: None), np.tile(np.arange(5, dtype=np.int32), 7)
    annealer, position = (
        cooling.Annealer(constrained, arrays, order, seed, attempt=0),
        position_of(arrays, order),
    )
    best = landscape.Best(position.sequence.copy(), np.array([math.inf]))
    annealer._step(
        position, best, annealer._levelling(None), landscape.OVERTIME, -math.inf, 200, seconds=0.003
    )

    reached = position.sequence[1:].astype(np.int32)
    assert (reached != order).any()
    for name, kept, counted in zip(position._fields, position, position_of(arrays, reached), strict=True):
        assert np.array_equal(kept, counted), name
    soft, hard = constrained.violations(reached)
    assert position.balances[landscape.VIOLATIONS] == sum(violation.count for violation in soft)
    assert (position.balances[landscape.OVERTIME] > 0) == bool(hard)


@pytest.mark.parametrize("first_setup", [2, 500])
def test_a_tick_of_setups_weighs_the_same_however_long_the_first_setup_is(first_setup):
    plant = prvp.Instance([prvp.Product(name, 4, first_setup, 1) for name in "AB"], 600)
    plant = with_setups(plant, {("A", "B"): 1, ("B", "A"): 2}, None, None)
    batching = prvp.Batching(plant, 4, (2, 2), "packed")
    constrained = ConstrainedProblem.of(batching, batching.problem(), [])
    assert survey(constrained, lambda: None).changeovers.weights.tolist() == [WEIGHT_OF_SETUPS]


def test_the_annealing_plans_a_week_on_time():
    folder = Path(__file__).parents[1] / "cases/weeks/12"
    tables = {name: folder / f"{name}.csv" for name in ("setups", "orders")}
    calendar = {"start": "2027-03-01T06:00", "end": "2027-03-06T00:00", "shifts": "Mo-Fr 06:00-21:00"}
    with pytest.warns(prvp.PrvpWarning, match="family"):
        request = parse_options(folder / "products.csv", timing="packed", **tables, **calendar)
    batching = batching_phase(request.plan, Clock(), None).choose("buckets", None).batching
    constrained = ConstrainedProblem.of(batching, batching.problem(), request.plan.rules)
    order = Annealing(constrained).ask(Question(steer=True, effort=1), Clock()).sequence
    assert constrained.violations(order) == ([], [])
    assert checker.bottleneck(constrained.problem, order) < 1.15 * 174


@pytest.fixture
def timber(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("timber.csv").write_text(TIMBER)
    Path("setups.csv").write_text(TIMBER_SETUPS)
    return {"instance": "timber.csv", "setups": "setups.csv", "horizon": "140min", "timing": "packed"}


pytestmark = pytest.mark.filterwarnings("ignore:.*there is no setup_time")


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_timber(timber, solver):
    result = prvp.solve(buckets=10, **timber, **SOLVERS[solver])
    assert (result.status, result.bottleneck) == ("optimal", 1)
    assert result.to_frame()["end"].iloc[-1] <= 140


def test_the_command_line_saves_a_plan_whose_times_are_checked(timber, capsys):
    flags = ["timber.csv", "--setups", "setups.csv", "--horizon", "140min", "--timing", "packed"]
    assert main(["solve", *flags, "--solver", "exact", "--out", "plan.json"]) == 0
    assert main(["verify", "plan.json"]) == 0
    plan = json.loads(Path("plan.json").read_text())
    assert (plan["format_version"], plan["buckets"]) == (4, 10)
    plan["instance"]["setups"]["times"]["Ash"]["Oak"] = "31"
    assert "setups within the 40min" in prvp.verify(plan).failed[0]

    Path("sequence.txt").write_text("Oak\nAsh\n" * 4 + "Oak\nOak\n")
    assert main(["verify", *flags, "--sequence", "sequence.txt"]) == 1
    assert "Broken: setups within the 40min" in capsys.readouterr().out


@pytest.mark.parametrize("solver", ["exact", "cpsat", "highs"])
def test_equal_buckets_reserve_each_products_longest_setup(solver):
    products = [prvp.Product("A", 12, 1, 2), prvp.Product("B", 8, 9, 1), prvp.Product("Off", 0, 0, 1)]
    table = {("A", "B"): 4, ("B", "A"): 6, ("Off", "A"): 11}
    for previous, longest in ((None, 6), (["Off", None], 11)):
        result = prvp.solve(prvp.Instance(products, 120), setups=table, previous=previous, solver=solver)
        reserved = prvp.Instance([prvp.Product("A", 12, longest, 2), *products[1:]], 120)
        assert result.batching.batches == prvp.solve(reserved, solver="exact").batching.batches
        frame = result.to_frame().dropna(subset="product")
        changes = zip([previous and "Off", *frame["product"]], frame["product"], strict=False)
        own_setups = {"A": 1, "B": 9}
        assert frame["setup"].tolist() == [table.get(change, own_setups[change[1]]) for change in changes]
        assert frame["slack"].min() >= 0
        assert prvp.verify(result).ok


def test_spare_time_is_spread_as_far_as_the_due_times_allow():
    plant = prvp.Instance([prvp.Product(name, 10, 0, 1) for name in "ABCD"], 80)
    batching = prvp.Batching(plant, 4, (1, 1, 1, 1), "packed")

    def starts(*rules):
        return prvp.solve(
            batching, rules=[prvp.Prefix("ABCD"[k] for k in range(4)), *rules], solver="exact"
        ).starts

    assert starts(prvp.Due("C", 10, time=60)) == [0, 20, 40, 60]
    assert starts(prvp.Due("C", 10, time=34)) == [0, 12, 24, 52]
    assert starts(prvp.Due("B", 10, time=21), prvp.Due("D", 1, time=47)) == [0, 11, 24, 37]


def test_setups_by_an_attribute_may_have_a_diagonal():
    woods = {"Oak": "hard", "Ash": "hard", "Fir": "soft"}
    products = [prvp.Product(name, 1, 0, 1, attributes={"wood": wood}) for name, wood in woods.items()]
    table = {"hard": {"hard": "90 s", "soft": 7}, "soft": {"hard": 2}}
    plant = prvp.Instance(products, "6.5", time_unit="min")
    result = prvp.solve(plant, setups=table, by="wood", timing="packed", solver="exact")
    assert (result.sequence[0], result.to_frame()["setup"].tolist(), result.cost) == (
        "Fir",
        [0, 2, 1.5],
        None,
    )


def test_a_share_of_setups_limits_the_true_ones(timber):
    result = prvp.solve(rules=[prvp.MaxSetupShare(0.1)], solver="exact", **timber)
    assert result.sequence == ["Oak"] * 6 + ["Ash"] * 4
    assert prvp.verify(result).ok


def test_times_with_many_digits_are_rounded_to_the_safe_side():
    rates = {"A": 10**9 + 7, "B": 10**9 + 9, "C": 10**9 + 21}
    products = {name: prvp.Product(name, 2, 1, Fraction(10**9, rate)) for name, rate in rates.items()}
    case = Case(products, dict.fromkeys(rates, 2), None, {}, Fraction(12))
    case.rules = (prvp.Due("C", 2, time=case.ends("CC")[-1]),)
    for options in ({"solver": "exact"}, {}):
        result = case.solve(**options)
        assert (result.status, (0, result.bottleneck)) == ("optimal", case.optimum())
    with pytest.raises(prvp.TooLargeError, match="too many digits"):
        case.solve(independent=True)


def test_too_much_work_by_a_due_time_is_found_without_a_search():
    names = [f"P{number}" for number in range(12)]
    plant = prvp.Instance([prvp.Product(name, 100, 0, 1) for name in names], 2000)
    table = {(a, b): 5 if a[-1] == b[-1] else 30 for a, b in pairs_of(names, names) if a != b}
    rules = [prvp.Due(name, 100, time=350 if name in names[:3] else 1900, name=name) for name in names]
    options = {"setups": table, "timing": "packed", "solver": "exact", "time_limit": 1}
    result = prvp.solve(plant, rules=rules, **options)
    assert (result.status, result.conflict.rules) == ("infeasible", ("P0", "P1", "P2"))
    assert "at least 360 are due within 350" in result.reason
    assert prvp.solve(plant, horizon=1479, **options).reason.endswith("they take at least 280")


@pytest.mark.parametrize(
    "text",
    [
        "From;To;Cost;Setup (h)\nOak;Ash;3;0,25\nAsh;Oak;4;0,5\n",
        "from,to,time\nOak,Ash,15 min\nAsh,Oak,0:30:00\nAsh,Elm,1 h\n",
        "from \\ to (s),Oak,Ash\nOak,-,900\nAsh,1800,\n",
        "Ash,from (s),Oak\n900,Oak,0\n0,Ash,1800\n",
        "Setups in hours\n\n,Oak,Ash\nOak,0,0.25\nAsh,0.5,0\n",
        "von,nach,Dauer (hh:mm)\nOak,Ash,0:15\nAsh,Oak,0:30\n",
    ],
)
@pytest.mark.filterwarnings("ignore:.*unused")
def test_the_times_of_a_table_have_units(timber, text):
    Path("setups.csv").write_text(text)
    table = prvp.read_setups("setups.csv", prvp.read("timber.csv", "140min"))
    assert (table.times["Oak"]["Ash"], table.times["Ash"]["Oak"]) == (15, 30)


def test_what_is_assumed_gets_a_notice(timber):
    with pytest.warns(prvp.PrvpWarning, match="take no time; if these do, give them as --setups"):
        prvp.solve("timber.csv", horizon="140min", changeovers="setups.csv", solver="exact")
    Path("setups.csv").write_text(",Oak,Ash\nOak,,10\nAsh,20,\nElm,5,5\n")
    with pytest.warns(prvp.PrvpWarning) as notices:
        assert prvp.solve(previous=["Elm"], solver="exact", **timber).to_frame()["setup"][0] == 5
    assert any("times without a unit are taken in min" in str(notice.message) for notice in notices)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"setups": {"Oak": {"Ash": 10}}}, "the setup from 'Ash' to 'Oak' is missing"),
        ({"setups": {"Oak": {"Elm": 10}}}, "product in the setups 'Elm'"),
        ({"setups": {"Oak": {"Ash": -1}}}, "must not be negative"),
        ({"previous": ["Elm"]}, "setups.csv: the setup from 'Elm' to 'Oak' is missing"),
        ({"previous": ["Oak"], "cyclic": True}, "--previous or from --cyclic"),
        ({"pick": "deviation"}, "does not see --setups"),
        ({"instance": prvp.example("classic"), "horizon": None}, "needs processing times"),
        ({"solver": "assignment"}, "takes no --setups"),
        ({"solver": "search", "rules": [prvp.Due("Oak", 2, time=50)]}, "is a due time"),
        ({"rules": [prvp.Forbidden("Oak", start=0, end=30)]}, "--shifts"),
    ],
)
def test_what_does_not_go_together_is_refused(timber, options, message):
    with pytest.raises(prvp.InputError, match=message):
        prvp.solve(**timber | options)


def test_a_packed_front_is_refused_and_an_equal_one_reserves(timber):
    with pytest.raises(prvp.InputError, match="no front"):
        prvp.front(**timber)
    front = prvp.front(**timber | {"timing": "equal", "horizon": "300min"})
    assert front[-1].buckets == 10
    assert prvp.solve(**timber | {"timing": "equal"}).reason.startswith("--timing packed may have a plan")


def test_runs_of_an_experiment_differ_in_their_setups(timber):
    Path("quick.csv").write_text("from,to,minutes\nOak,Ash,1\nAsh,Oak,1\n")
    Path("grid.toml").write_text(
        'instances = [{file = "timber.csv", horizon = "140min"}]\n'
        '[grid]\nsetups = ["setups.csv", "quick.csv"]\ntiming = "packed"\nsolver = "exact"\n'
    )
    runs = prvp.run_experiment("grid.toml", out="study", jobs=1)
    assert runs["objective"].tolist() == [1, Fraction(2, 5)]
