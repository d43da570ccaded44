"""What `timing="clock"` means: level output, starts, the grain, and what it refuses."""

import json
import math
import random
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import accumulate, pairwise, permutations
from pathlib import Path

import numpy as np
import pytest

import prvp
from known_cases import ALONE
from prvp.arguments.parsing import parse_options
from prvp.cli import main
from prvp.data.constraints import ConstrainedProblem
from prvp.data.instances.orders import CustomerOrder
from prvp.data.plans.plan_file import plan_from_dict
from prvp.data.products.level_output import LevelOutput
from prvp.data.rules.views import Seams
from prvp.models.question import Question
from prvp.solvers.annealing import landscape, runs
from prvp.solvers.annealing.by_the_clock import ClockAnnealer
from prvp.solvers.annealing.survey import position_of, survey
from prvp.solvers.core.clock import Clock
from prvp.solvers.core.time_windows import TimeWindows
from prvp.solvers.driver.measured_sequence import MeasuredSequence
from prvp.solvers.exact.starts import RunTiming
from prvp.solvers.methods.annealing import Annealing
from prvp.solvers.methods.counting import Counting
from prvp.solvers.phases.timings import batching_phase

PAIR = prvp.Instance([prvp.Product("A", 3, 5, 10), prvp.Product("B", 2, 5, 10)], 200, time_unit="min")


def by_the_clock(plant=PAIR, **options):
    return prvp.solve(plant, **{"timing": "clock", "solver": "exact"} | options)


def constrain(plant, **options):
    plan = parse_options(plant, timing="clock", **options).plan
    batching = batching_phase(plan, Clock(), None).choose("buckets", None).batching
    return ConstrainedProblem.of(batching, batching.problem(), plan.rules, plan.settings.seams)


@pytest.mark.parametrize(
    ("dues", "corners"),
    [
        ([], [(100, 10)]),
        ([(60, 5)], [(100, 10)]),  # The steady rate meets it.
        ([(20, 5), (30, 6), (40, 8)], [(20, 5), (40, 8), (100, 10)]),
        ([(50, 10), (200, 10)], [(50, 10)]),
        ([(0, 4)], [(Fraction(100, 11), Fraction(50, 11)), (100, 10)]),  # t / 2 meets 4 + 6 t / 100.
        ([(5, 10)], [(20, 10)]),
    ],
)
def test_orders_bend_level_output_no_faster_than_the_line(dues, corners):
    level = LevelOutput.of(
        prvp.Product("A", 10, 0, 2), Fraction(100), [(Fraction(time), units) for time, units in dues]
    )
    assert level.corners == ((0, 0), *corners)
    assert level.by(Fraction(1000)) == 10


def test_one_run_is_centred_on_its_level_output():
    """It makes 6 units in a tenth of the horizon, so level output is 6 * 9/10 / 2 off at either end."""
    result = by_the_clock(prvp.Instance([prvp.Product("A", 6, 4, 2)], 120))
    assert (result.status, result.bottleneck) == ("optimal", Fraction(27, 10))
    assert result.starts == [50, 56, 58, 60, 62, 64]


def test_a_rule_does_not_bend_level_output_but_an_order_does():
    plant = prvp.Instance([prvp.Product("A", 4, 0, 5)], 100)
    assert by_the_clock(plant, rules=[prvp.Due("A", 4, time=20)]).bottleneck == Fraction(16, 5)
    assert by_the_clock(replace(plant, orders=[CustomerOrder("1", "A", 4, "20")])).bottleneck == 0


def test_a_product_that_does_not_set_the_bottleneck_still_runs_near_its_level_output():
    plant = prvp.Instance([prvp.Product("A", 8, 0, 1), prvp.Product("B", 1, 0, 2)], 100)
    result = by_the_clock(plant, rules=[prvp.Due("A", 8, time=8)])
    assert result.sequence == [*"AAAAAAAAB"]
    assert result.starts[-1] == 49


def test_a_setup_may_lie_in_forbidden_hours():
    plant = prvp.Instance([prvp.Product("A", 2, 10, 5)], 30)
    assert by_the_clock(plant, rules=[prvp.Forbidden(["A"], start=0, end=20)]).starts == [10, 25]
    result = by_the_clock(plant, rules=[prvp.Forbidden(["A"], start=15, end=21, name="noon")])
    assert (result.status, result.conflict.rules) == ("infeasible", ("noon",))


@pytest.mark.parametrize(
    ("unit", "due", "minutes"),
    [("min", "19.5", 1), ("min", 15, 5), ("h", 19, 60), ("s", 1, 1), (None, 17, 3)],
)
def test_a_soft_due_time_counts_minutes_rounded_up(unit, due, minutes):
    plant = prvp.Instance([prvp.Product("A", 2, 10, 5)], 100, time_unit=unit)
    result = by_the_clock(plant, rules=[prvp.Due("A", 2, time=due, soft=True, weight=3)])
    assert (result.status, result.violation_count) == ("optimal", 3 * minutes)


def test_every_product_gets_eight_batches_unless_the_user_asks_for_fewer():
    products = [
        prvp.Product("A", 90_000, 60, "0.001"),
        prvp.Product("B", 40, 60, 1),
        prvp.Product("C", 6, 60, 1, pack=2),
    ]
    plant = prvp.Instance(products, 1000)
    assert constrain(plant).batching.batches[1:] == (8, 3)
    assert constrain(plant, rules=[prvp.BatchSize("B", min=20)]).batching.batches[1:] == (1, 3)
    assert constrain(plant, buckets=6).batching.batches == (4, 1, 1)
    small = replace(plant, horizon=200)
    for way in ALONE:
        model = prvp.build_batching(small, solver=way["solver"], timing="clock")
        assert prvp.solve_batching(model) == constrain(small).batching


def test_the_time_limit_is_a_minute_unless_it_is_lifted():
    assert by_the_clock().settings.time_limit == 60
    lifted = by_the_clock(time_limit=math.inf)
    assert lifted.to_dict()["settings"]["time_limit"] == "inf"
    assert prvp.verify(lifted).ok
    assert prvp.solve(PAIR, solver="exact", time_limit=math.inf).settings.time_limit is None


@dataclass(frozen=True)
class OneMayBeLate(prvp.Rule):
    def constraints(self, line):
        yield line.late("A", 1, 20) + line.late("B", 1, 20) <= 1


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"parts": {"bolt": {"A": 1}}}, "takes no --parts"),
        ({"objective": "sum"}, "takes no --objective sum"),
        ({"pick": "deviation"}, "takes no --pick deviation"),
        ({"idle_weight": 1}, "has no idle buckets"),
        ({"solver": "search"}, "solver search takes no --timing clock: use --solver cpsat, highs or exact"),
        (
            {"rules": [prvp.Forbidden(["A"], start=0, end=9, soft=True)]},
            "cannot be soft under --timing clock",
        ),
        ({"rules": [OneMayBeLate()]}, "can only be limited to 0"),
        ({"max_setup_share": "150%"}, "--max-setup-share: .* between 0 and 1"),
        ({"plant": prvp.Instance.from_demands([2, 3])}, "--timing clock needs setup and processing times"),
    ],
)
def test_what_is_refused_by_name(options, words):
    with pytest.raises(prvp.InputError, match=words):
        by_the_clock(**options)


def test_times_with_very_many_digits_get_an_exact_plan():
    rates = {"A": 1_000_003, "B": 1_000_033, "C": 1_000_037}
    plant = prvp.Instance(
        [prvp.Product(name, 2, 1, Fraction(10**7, rate)) for name, rate in rates.items()], 100
    )
    rounded = prvp.Instance([prvp.Product(name, 2, 1, 10) for name in rates], 100)
    result = by_the_clock(plant)
    assert abs(result.bottleneck - by_the_clock(rounded).bottleneck) < 0.01
    assert result.lower_bound <= result.bottleneck
    assert "too many digits for a model by the clock: round them" in result.notes[0]
    assert plan_from_dict(result.to_dict()).starts == result.starts


def test_a_score_gives_a_sequence_its_best_starts():
    best = by_the_clock(max_setup_share=1)
    scores = [prvp.score(PAIR, sequence, timing="clock") for sequence in set(permutations("AAABB"))]
    assert min(score.bottleneck for score in scores) == best.bottleneck
    assert not prvp.score(
        PAIR, "AAABB", timing="clock", rules=[prvp.Forbidden(["A"], start=0, end=60)]
    ).broken_rules


def test_the_frames_and_the_summary_have_one_figure():
    result = by_the_clock()
    bottleneck = pytest.approx(float(result.bottleneck))
    assert result.to_frame()["deviation"].max() == bottleneck
    assert result.batches_frame()["deviation"].max() == bottleneck
    assert result.deviations_frame().abs().to_numpy().max() <= result.bottleneck + 1e-9
    assert result.whole_unit_deviation == result.bottleneck
    assert "deviation  " not in str(result).split("\n\n")[0]
    assert "Without" not in str(result)


def test_the_deviation_is_drawn_against_the_clock_with_its_bends():
    result = by_the_clock(replace(PAIR, orders=[CustomerOrder("1", "B", 2, "80")]))
    ax = result.plot("deviation")
    assert ax.get_xlim() == (0, 200)
    bends = next(marks for marks in ax.collections if marks.get_label() == "level output slows")
    assert bends.get_offsets().tolist() == [[80, 1]]
    with pytest.raises(prvp.InputError, match="no windows of buckets"):
        result.plot("windows")


def test_every_command_takes_it(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("pair.csv").write_text("product,demand,setup (min),cycle time (min)\nA,2,5,10\nB,2,5,10\n")
    problem = ["pair.csv", "--horizon", "2h", "--timing", "clock"]
    files = ["--out", "plan.json", "--out", "plan.xlsx", "--out", "plan.html"]
    assert main(["solve", *problem, "--time-limit", "inf", "--max-setup-share", "20%", *files]) == 0
    assert main(["verify", "plan.json"]) == 0
    assert "the starts: no batches overlap" in capsys.readouterr().out
    assert main(["crosscheck", *problem]) == 0
    assert main(["export", *problem, "--out", "model.lp"]) == 0
    assert "not_too_far_behind" in Path("model.lp").read_text()
    assert main(["front", *problem]) == 2
    assert "--timing clock has no front" in capsys.readouterr().err
    study = prvp.run_experiment(PAIR, {"timing": "clock", "solver": ["exact"], "max_setup_share": ["5%", 1]})
    assert list(study["status"]) == ["optimal"] * 2
    assert study["objective"][0] > study["objective"][1]


@pytest.mark.parametrize(
    ("batch", "shift", "words"),
    [
        (1, "-1/60", "batch 2 starts before batch 1 has ended"),
        (5, "1/60", "the line waits within a run, after batch 5"),
        (0, "-1/7", "no whole multiple of 1/60"),
        (0, -51, "outside the horizon"),
        (slice(None), 55, "the last batch ends after the horizon"),
        (slice(None), 1, "objective is stated as 2.7|objective is stated as 27/10"),
    ],
)
def test_doctored_starts_fail(batch, shift, words, tmp_path):
    result = by_the_clock(prvp.Instance([prvp.Product("A", 6, 4, 2)], 120))
    starts = np.array(result.starts)
    starts[batch] += Fraction(shift)
    (tmp_path / "plan.json").write_text(json.dumps(result.to_dict() | {"starts": list(map(str, starts))}))
    with pytest.raises(prvp.InputError, match=words):
        prvp.load_plan(tmp_path / "plan.json")


@pytest.mark.parametrize("seed", range(6))
def test_the_moves_keep_the_runs_as_a_fresh_count_has_them(seed):
    rng, names = random.Random(seed), "ABCDE"
    products = [prvp.Product(name, rng.randint(20, 50), 2, rng.randint(1, 3)) for name in names]
    rules = [prvp.Due(name, rng.randint(5, 20), time=rng.randint(50, 400), soft=name < "D") for name in names]
    rules += [prvp.Forbidden(["A", "E"], start=100, end=160), prvp.MaxRun(["B"], 3, soft=True)]
    setups = {pair: rng.randint(1, 30) for pair in permutations(names, 2)}
    plant = parse_options(prvp.Instance(products, 900), setups=setups).plan.instance
    batching = prvp.Batching(plant, 35, (7,) * 5, "clock")
    constrained = ConstrainedProblem.of(batching, batching.problem(), rules, Seams(cyclic=seed % 2 == 1))
    order = ClockAnnealer.first_sequence(constrained, Clock())
    annealer, bound = (
        ClockAnnealer(constrained, survey(constrained, lambda: None), order, seed, 0),
        Fraction(25),
    )
    annealer.keep_within(bound, 0, Clock())
    arrays = annealer._landscape
    position = position_of(arrays, order)
    best = landscape.Best(position.sequence.copy(), np.array([math.inf]))
    annealer._step(
        position, best, annealer._levelling(None), landscape.OVERTIME, -math.inf, 50 * seed + 1, 0.003
    )

    reached = position.sequence[1:].astype(np.int32)
    assert (reached != order).any()
    fresh = position_of(arrays, reached)
    lasts = np.unique(fresh.runs[:, runs.LAST])
    assert np.array_equal(position.balances, fresh.balances)
    assert np.array_equal(position.runs[lasts], fresh.runs[lasts])
    timing = RunTiming(constrained, TimeWindows(constrained), reached)
    delays = timing.delays(bound)
    minutes = sum(delays[due.late] for due in constrained.due_times if due.soft) // 60
    assert fresh.runs[-1, runs.MINUTES_LATE] == minutes
    hard = {due.late: 0 for due in constrained.due_times if not due.soft}
    assert (fresh.runs[-1, runs.TICKS_LATE] == 0) == timing.keeps(bound, hard)


def test_an_overdue_order_is_proven_as_little_late_as_can_be_without_a_search():
    plant = prvp.Instance([prvp.Product(name, 900, 30, 1) for name in "ABC"], 9000)
    constrained = constrain(plant, rules=[prvp.Due("B", 450, time=80, soft=True, weight=2)])
    assert Counting(constrained).ask(Question(), Clock()).least == 2 * (30 + 450 - 80)


def anneal(constrained):
    order = Annealing(constrained).ask(Question(steer=True, effort=0), Clock()).sequence
    return MeasuredSequence.measure(constrained, 1, order, "")


@pytest.mark.filterwarnings("ignore:.*family")
def test_the_annealing_plans_a_week_on_time():
    folder = Path(__file__).parents[1] / "cases/weeks/12"
    tables = {name: folder / f"{name}.csv" for name in ("setups", "orders")}
    calendar = {"start": "2027-03-01T06:00", "end": "2027-03-06T00:00", "shifts": "Mo-Fr 06:00-21:00"}
    found = anneal(constrain(folder / "products.csv", **tables, **calendar))
    assert not found.breaks
    assert found.bottleneck < 1.2 * 126.9


def test_the_annealing_leaves_no_setup_that_gains_nothing():
    """The rule makes A's lead the bottleneck, within which B and C need a single run each."""
    products = [prvp.Product(name, demand, 5, 1) for name, demand in (("A", 200), ("B", 100), ("C", 100))]
    found = anneal(
        constrain(prvp.Instance(products, 2000), rules=[prvp.Due("A", 200, time=205)], max_setup_share="15%")
    )
    assert sum(before != after for before, after in pairwise(found.sequence)) == 2


def test_the_default_number_of_batches_can_be_asked_for_and_so_can_those_that_are_advised():
    plant = prvp.Instance([prvp.Product("A", 4, 1, 1), prvp.Product("B", 9, 1, 1, pack=3)], horizon=40)
    default = constrain(plant).batching
    assert default.batches == (4, 3)
    assert constrain(plant, buckets=7).batching == default
    with pytest.raises(prvp.InputError, match="use --buckets 5 or 7"):
        prvp.solve(plant, timing="clock", buckets=6, solver="exact")
    assert constrain(plant, buckets=5).batching.batches == (2, 3)


@pytest.mark.parametrize("solver", ["cpsat", "exact"])
def test_an_order_is_finished_with_its_last_unit_and_not_with_its_batch(solver):
    products = [prvp.Product("A", 80, 0, 1), prvp.Product("B", 8, 5, 1)]

    def plan(due, soft=False):
        orders = [CustomerOrder("rush", "A", 23, f"{due} min", soft)]
        plant = prvp.Instance(products, 200, time_unit="min", orders=orders)
        return prvp.solve(plant, timing="clock", buckets=16, solver=solver)

    just_in_time = plan(23)
    assert 23 not in accumulate(just_in_time.batch_sizes["A"])
    assert [delivery.finish for delivery in just_in_time.deliveries] == [23]
    assert prvp.verify(just_in_time).failed == []
    assert "at least 23min are due within 22min" in plan(22).reason
    assert plan(20, soft=True).violation_count == 3


def test_a_planner_is_told_of_the_first_wait_and_of_delays_in_minutes(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("products.csv").write_text("product,demand,setup (min),cycle time (min)\nA,4,10,5\n")
    Path("orders.csv").write_text("order,product,quantity,due\nrush,A,2,06:15\n")

    def printed(flags):
        main(f"solve products.csv --timing clock --solver exact --horizon 4h --start 06:00 {flags}".split())
        return " ".join(capsys.readouterr().out.split())

    assert "First start after 100 min of slack" in printed("")
    assert "with --soft, orders may be late" in printed("--orders orders.csv")
    assert "Violations 5 min of delay" in printed("--orders orders.csv --soft --out plan.html")
    assert "2 of A in all, by 06:15" in Path("plan.html").read_text()
    Path("setups.csv").write_text("from,to,setup (min)\nA,A,0\n")
    assert "all on time" in printed("--orders orders.csv --setups setups.csv --previous A")
