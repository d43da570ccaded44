"""Packed timing, packs and the share of setups, against trying every number of batches."""

import datetime
import itertools
import json
import random
from fractions import Fraction

import openpyxl
import pytest

import prvp
from known_cases import cases, plant_of
from prvp.arguments.parsing import parse_options
from prvp.cli import main
from prvp.solvers.core.clock import Clock
from prvp.solvers.phases.timings import batching_phase

CASES = cases("packed")
SOLVERS = pytest.mark.parametrize("solver", ["exact", "highs", "cpsat"])
PACKS = "Part,Qty,Cycle time (s),Changeover (min),Pack size\nA,480,20,10,24\nB,290,30,10,50\n"


@SOLVERS
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_every_known_case(case, solver):
    plant = plant_of(case)
    result = prvp.solve(plant, timing="packed", solver=solver, independent=True)
    assert (result.status, list(result.batching.batches), str(result.objective)) == (
        "optimal",
        case["batches"],
        case["max"],
    )
    equal = prvp.solve(plant, solver="exact")
    assert equal.has_plan == case["fits_equal_buckets"]
    assert equal.has_plan or equal.reason.startswith("--timing packed has a plan")


def random_plant(rng):
    made = []
    for name in "ABC"[: rng.randint(1, 3)]:
        pack = rng.choice([1, 1, 2, 5])
        times = Fraction(rng.randint(0, 30), 4), Fraction(rng.randint(1, 9), 10)
        made.append(prvp.Product(name, pack * rng.randint(name == "A", 7), *times, pack=pack))
    work = sum(p.demand * p.processing_time + p.setup_time for p in made)
    return prvp.Instance(made, work * Fraction(rng.randint(9, 30), 10))


def sizes(product, count):
    """The smallest and the largest batch."""
    packs = product.demand // product.pack
    return packs // count * product.pack, -(-packs // count) * product.pack


def allowed_batches(plant, share, least, most):
    made = [product for product in plant.products if product.demand]
    for counts in itertools.product(*(range(1, product.demand // product.pack + 1) for product in made)):
        pairs = list(zip(made, counts, strict=True))
        setups = sum(count * product.setup_time for product, count in pairs)
        if setups <= share * plant.horizon and least <= sizes(*pairs[0])[0] and sizes(*pairs[0])[1] <= most:
            yield pairs, setups


def check_schedule(result):
    """Batches meet demand in whole packs, never overlap, and end within the horizon."""
    plant, saved = result.instance, json.loads(json.dumps(result.to_dict()))
    products, made = {product.name: product for product in plant.products}, dict.fromkeys(plant.names, 0)
    starts = (
        list(map(Fraction, saved["starts"]))
        if "starts" in saved
        else [k * result.takt for k in range(result.buckets)]
    )
    end, worst, before = 0, 0, None
    for name, units, start in zip(result.sequence, result.quantities, starts, strict=True):
        if name is not None:
            assert start >= end
            assert units > 0 == units % products[name].pack
            setup = 0 if name == before and "starts" in saved else products[name].setup_time
            end, before = start + setup + units * products[name].processing_time, name
            made[name] += units
            worst = max(
                worst,
                *(
                    abs(made[product.name] - product.demand * end / plant.horizon)
                    for product in plant.products
                ),
            )
    assert end <= plant.horizon
    assert made == {product.name: product.demand for product in plant.products}
    assert Fraction(saved.get("time_deviation", worst)) == worst
    report = prvp.verify(saved)
    assert (report.failed, report.unconfirmed) == ([], [])


@pytest.mark.long
@SOLVERS
def test_both_timings_agree_with_trying_every_number_of_batches(solver):
    for seed in range(150 if solver == "exact" else 25):
        rng = random.Random(seed)
        plant, share = random_plant(rng), rng.choice([1, 1, Fraction(2, 5)])
        least, most = rng.choice([(1, 99), (1, 99), (2, 99), (1, 4)])
        options = {"solver": solver, "rules": [prvp.MaxSetupShare(share), prvp.BatchSize("A", least, most)]}
        allowed = list(allowed_batches(plant, share, least, most))
        spare = plant.horizon - sum(product.demand * product.processing_time for product in plant.products)
        scores = {
            (max(Fraction(product.demand, n) for product, n in pairs), sum(n for _, n in pairs))
            for pairs, setups in allowed
            if setups <= spare
        }
        front = sorted(
            score
            for score in scores
            if not any(other != score and other[0] <= score[0] and other[1] <= score[1] for other in scores)
        )
        found = prvp.front(plant, timing="packed", **options)
        assert [(point.largest_mean_batch, point.buckets) for point in found][::-1] == front, seed
        packed = prvp.solve(plant, timing="packed", independent=True, **options)
        assert packed.buckets == (front[0][1] if front else None)

        longest = [
            (
                max(
                    product.setup_time + sizes(product, n)[1] * product.processing_time
                    for product, n in pairs
                ),
                pairs,
            )
            for pairs, _ in allowed
        ]
        fitting = [(plant.horizon // time, -sum(n for _, n in pairs)) for time, pairs in longest]
        best = max(((buckets, batches) for buckets, batches in fitting if buckets >= -batches), default=None)
        equal = prvp.solve(plant, independent=True, **options)
        assert (equal.buckets and (equal.buckets, -sum(equal.batching.batches))) == best, seed
        for result in (packed, equal):
            if result.has_plan:
                check_schedule(result)


@SOLVERS
@pytest.mark.parametrize("timing", ["equal", "packed"])
@pytest.mark.parametrize("header", ["Pack size", "VPE"])
def test_a_pack_column(tmp_path, solver, timing, header):
    (tmp_path / "packs.csv").write_text(PACKS.replace("Pack size", header))
    with pytest.warns(prvp.PrvpWarning, match="'B' to 300"):
        result = prvp.solve(
            tmp_path / "packs.csv", horizon="8h", solver=solver, timing=timing, independent=True
        )
    assert [(product.demand, product.pack) for product in result.instance.products] == [(480, 24), (300, 50)]
    check_schedule(result)


@pytest.mark.parametrize("solver", ["exact", "cpsat"])
def test_a_point_of_the_packed_front_is_chosen_by_its_batches_or_its_sequence(solver):
    front, options = (
        prvp.front(example="presses", timing="packed"),
        {"example": "presses", "timing": "packed", "solver": solver},
    )
    assert prvp.solve(buckets=front[2].buckets, **options).batching == front[2].batching
    assert prvp.solve(pick="deviation", **options).objective == min(point.objective for point in front)
    assert prvp.solve(front[1].batching, solver=solver).starts[0] == 0
    with pytest.raises(prvp.InputError, match=f"the nearest have {front[-1].buckets}"):
        prvp.solve(buckets=999, **options)


def test_only_packed_timing_plans_the_presses():
    assert prvp.solve(example="presses").reason.startswith("--timing packed has a plan")


def test_rules_and_edits_hold_under_packed_timing():
    def hood_first(model):
        model.add(model.at["Hood", 1] == 1)

    def few(model):
        model.add(model.batches["Door panel"] <= 5)

    rules = [prvp.Due("Roof", 100, 3), prvp.MaxRun("all", 1, each=True)]
    result = prvp.solve(
        example="presses", timing="packed", rules=rules, edit_sequencing=hood_first, edit_batching=few
    )
    assert (result.sequence[0], result.sequence.count("Door panel")) == ("Hood", 5)
    assert "Roof" in result.sequence[:3]
    assert prvp.crosscheck(prvp.example("presses"), timing="packed", rules=rules).agree


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rules": [prvp.Forbidden("Roof", start=0, end="2h", name="mine")]}, "mine.*packed"),
        ({"pick": "idle"}, "drop --pick idle"),
        ({"example": "classic"}, "needs setup and processing times"),
        ({"start": "6 o'clock"}, "start must be a time"),
        ({"example": "tiny", "start": "06:00"}, "needs a horizon with a unit"),
    ],
)
def test_what_does_not_go_together_is_refused(options, message):
    with pytest.raises(prvp.InputError, match=message):
        prvp.solve(**{"example": "presses", "timing": "packed"} | options)


def test_a_doctored_time_fails():
    plan = prvp.solve(example="presses", timing="packed", solver="exact").to_dict()
    for change in (
        {"starts": ["0", *plan["starts"][:-1]]},
        {"time_deviation": "1"},
        {"settings": {"solver": "exact"}},
    ):
        assert prvp.verify(plan | change).failed


@pytest.mark.parametrize(
    ("start", "first"),
    [
        ("6:00", datetime.time(6)),
        ("22:30", datetime.time(22, 30)),
        ("2026-03-02T06:00", datetime.datetime(2026, 3, 2, 6)),
    ],
)
def test_clock_times_are_time_cells(tmp_path, capsys, start, first):
    flags = ["--example", "presses", "--timing", "packed", "--solver", "exact", "--start", start]
    assert (
        main(["solve", *flags, "--out", str(tmp_path / "plan.xlsx"), "--plot", str(tmp_path / "plan.png")])
        == 0
    )
    assert str(first) in capsys.readouterr().out
    headers, *rows = openpyxl.load_workbook(tmp_path / "plan.xlsx")["Schedule"].values
    shown = [row[headers.index("Start")] for row in rows]
    origin = (
        first if isinstance(first, datetime.datetime) else datetime.datetime.combine(datetime.date.min, first)
    )
    exact = [
        origin + datetime.timedelta(seconds=round(60 * minutes))
        for minutes in prvp.solve(example="presses", timing="packed", solver="exact").starts
    ]
    assert shown == [moment if origin is first else moment.time() for moment in exact]
    assert ("Day" in headers) == (start == "22:30")


def test_the_summary_opens_with_the_gap_in_units_and_shows_the_shares():
    plant = prvp.Instance([prvp.Product("A", 30, 10, 1), prvp.Product("B", 10, 10, 2)], 100)
    lines = str(prvp.solve(plant, solver="exact", buckets=2)).splitlines()
    assert "more than 15 units ahead of or behind level output; A gets furthest" in lines[0]
    assert any("20% setups, 50% runs, 30% slack" in line for line in lines)
    assert "positions" in str(prvp.solve(plant, solver="exact", timing="packed")).splitlines()[1]


@pytest.mark.parametrize(
    ("asked", "nearest"), [(1, [6]), (20, [18, 22]), (393, [392, 396]), (10**6, [10_200])]
)
def test_a_week_names_numbers_of_batches_that_can_be_asked_for(asked, nearest):
    options = {"example": "week", "timing": "packed"}
    with pytest.raises(prvp.InputError, match=f"use --buckets {' or '.join(map(str, nearest))}$"):
        prvp.solve(buckets=asked, solver="exact", **options)
    for buckets in nearest:
        plan = parse_options(None, buckets=buckets, **options).plan
        assert batching_phase(plan, Clock(), None).can_hold()


def test_an_edited_week_names_the_nearest_number_above_its_default():
    with pytest.raises(prvp.InputError, match=r"use --buckets 392$"):
        prvp.solve(example="week", timing="packed", buckets=393, edit_batching=lambda model: None)


def test_a_rule_that_no_number_of_batches_meets_is_blamed_and_not_the_horizon():
    rule = prvp.BatchSize("Roof", min=10**6, name="huge")
    result = prvp.solve(example="presses", timing="packed", buckets=999, solver="exact", rules=[rule])
    assert result.reason == "the plant fits its horizon, but no batching plan meets huge"
    report = prvp.verify(result)
    assert (report.failed, report.unconfirmed) == ([], [])


@pytest.mark.parametrize("horizon", [30, 35])
def test_a_model_finds_no_batching_if_the_runs_leave_no_time_for_setups(horizon):
    model = prvp.build_batching(prvp.example("tiny", horizon), timing="packed")
    assert prvp.solve_batching(model, threads=1) is None


def test_with_from_to_setups_only_the_runs_are_blamed_for_a_short_horizon():
    result = prvp.solve(example="tiny", horizon=30, timing="packed", setups={("A", "B"): 1}, solver="exact")
    assert result.status == "infeasible"
    assert "the runs alone take 35, more than the horizon of 30" in result.reason


def test_a_rule_that_no_number_of_batches_meets_is_named_though_a_number_is_given():
    rule = prvp.BatchSize("A", min=16)
    result = prvp.solve(example="tiny", timing="packed", buckets=5, rules=[rule], solver="exact")
    assert (result.status, result.conflict.rules) == ("infeasible", (rule.label,))
