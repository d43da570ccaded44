"""The pictures show the plan's own numbers, and saving one touches nothing but its file."""

import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure

import prvp
from prvp import plots
from prvp.data.instances.orders import CustomerOrder
from prvp.data.plans.history import Advance
from prvp.plots.deviation import HALF_BAND
from prvp.plots.saving import render


def solved(demands, **options):
    return prvp.solve(prvp.Instance.from_demands(demands), solver="exact", **options)


def axes():
    return Figure().add_subplot()


def bars(ax, label):
    """(left, right, lane) of each rectangle with this label."""
    boxes = [p.get_extents() for c in ax.collections if c.get_label() == label for p in c.get_paths()]
    return [(box.x0, box.x1, round((box.y0 + box.y1) / 2)) for box in boxes]


def test_board_accounts_for_all_time():
    plan = prvp.solve(example="tiny", solver="exact", pick="idle")
    ax = plots.plot_board(plan, axes())
    spent = {part: sum(b - a for a, b, _ in bars(ax, part)) for part in ("setup", "run", "slack", "idle")}
    assert spent["run"] == pytest.approx(15 * 1 + 10 * 2)
    assert spent["setup"] == pytest.approx(8 * plan.sequence.count("A") + 3 * plan.sequence.count("B"))
    assert spent["idle"] == pytest.approx(float(plan.idle_buckets * plan.takt))
    assert sum(spent.values()) == pytest.approx(float(plan.instance.horizon))
    labels = [label.get_text() for label in ax.get_yticklabels()]
    drawn = [labels[lane] for *_, lane in sorted(bars(ax, "run") + bars(ax, "idle"))]
    assert drawn == [name or "(idle)" for name in plan.sequence]


@pytest.mark.parametrize("demands", [[7, 6, 4, 2, 1], [9001, 2999, 1]])
def test_deviation_touches_the_band_and_stays_inside(demands):
    plan = solved(demands)
    ax = plots.plot_deviation(plan, axes())
    peaks = [np.abs(line.get_ydata() - lane).max() / HALF_BAND for lane, line in enumerate(ax.lines)]
    assert peaks == pytest.approx(list(plan.batches_frame()["deviation"] / float(plan.bottleneck)))
    assert max(len(line.get_xdata()) for line in ax.lines) < 4100


def test_windows_are_those_of_the_definition():
    demands, bound = [7, 6, 4, 2, 1], Fraction(13, 20)
    expected = []
    for lane, count in enumerate(demands):
        rate = Fraction(count, 20)
        for j in range(1, count + 1):
            fits = [k for k in range(1, 21) if j - k * rate <= bound and (k - 1) * rate - (j - 1) <= bound]
            expected.append((fits[0], fits[-1], lane))
    drawn = bars(plots.plot_windows(solved(demands), axes()), "window")
    assert [(round(a), round(b), lane) for a, b, lane in drawn] == expected


@pytest.mark.parametrize("plot", [plots.plot_board, plots.plot_deviation, plots.plot_windows])
def test_a_picture_says_what_it_leaves_out(plot):
    plan = solved(list(range(1, 71)), buckets=2500)
    title = plot(plan, axes(), span=(1001, 1050)).get_title("left")
    assert "buckets 1,001 to 1,050 of 2,500; 60 of 7" in title
    for span in [(0, 5), (9, 3), (1, 2501), 7]:
        with pytest.raises(prvp.InputError, match="span"):
            plot(plan, axes(), span=span)


def test_front_rings_the_chosen_plan(tmp_path):
    front = prvp.front(example="tiny")
    ax = plots.plot_front(front, axes(), front[0].buckets)
    assert ax.collections[0].get_offsets().tolist() == [[front[0].buckets, float(front[0].idle_share)]]
    with pytest.raises(prvp.InputError, match="no plan on the front has 999 buckets"):
        plots.save_front_plot(front, tmp_path / "front.png", 999)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("kind", ["board", "deviation", "windows"])
def test_names_stay_text(kind, tmp_path):
    names = ["=1+1", "<b>", "$x$", "_x", r"$\bad{$", "泵"]
    plots.save_plot(solved(dict.fromkeys(names, 2)), tmp_path / "plot.svg", kind)
    assert set(names) <= {node.text for node in ElementTree.parse(tmp_path / "plot.svg").iter()}


def test_missing_letters_give_one_notice(tmp_path):
    with pytest.warns(prvp.PrvpWarning, match="font lacks") as notices:
        plots.save_plot(solved({"泵阀": 1}), tmp_path / "plot.pdf")
    assert len(notices) == 1
    assert (tmp_path / "plot.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(("name", "kind"), [("a.gif", None), ("none/a.png", None), ("a.png", "pie")])
def test_bad_requests_write_nothing(name, kind, tmp_path):
    with pytest.raises(prvp.InputError):
        plots.save_plot(solved([1, 2]), tmp_path / name, kind)
    assert not list(tmp_path.iterdir())


def test_libraries_load_late_and_saving_never_loads_pyplot(tmp_path):
    script = """
import sys, prvp.plots, prvp.reports
assert not {"matplotlib", "openpyxl", "pandas"} & set(sys.modules)
prvp.plots.save_plot(prvp.solve(example="tiny", solver="exact"), "plan.PNG")
assert "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert (tmp_path / "plan.PNG").read_bytes().startswith(b"\x89PNG")


def test_the_board_marks_the_due_dates_that_fall_within_it():
    orders = [("late", "A", 2, "1"), ("met", "B", 1, "4"), ("undated", "B", 1), ("far off", "B", 1, "99")]
    line = prvp.Instance.from_demands({"A": 2, "B": 3})
    line = replace(line, orders=[CustomerOrder(*order, soft=True) for order in orders])
    ax = plots.plot_board(prvp.solve(line, solver="exact"), axes())
    marks = {
        dots.get_label(): [(x, round(y)) for x, y in dots.get_offsets().tolist()]
        for dots in ax.collections
        if dots.get_label().startswith("order")
    }
    # Bucket k is centred on k, so it ends half a step later.
    assert marks == {"order due, and late": [(1.5, 0)], "order due": [(4.5, 1)]}


def test_a_long_name_keeps_both_its_ends():
    ax = plots.plot_board(solved({"Centrifugal pump, cast iron, with flange DN 50": 1}), axes())
    assert ax.get_yticklabels()[0].get_text() == "Centrifugal p…h flange DN 50"


def test_a_span_of_less_than_a_second_is_marked_with_its_start():
    plant = prvp.Instance([prvp.Product("A", 10, 0, "0.1")], 1, time_unit="s")
    ax = plots.plot_board(prvp.solve(plant, start="06:00", solver="exact"), axes(), span=(1, 1))
    assert [label.get_text() for label in ax.get_xticklabels()] == ["06:00"]


def test_a_packed_front_shows_batches_and_setups():
    front = prvp.front(example="tiny", timing="packed")
    ax = plots.plot_front(front, axes(), chosen=2)
    assert (ax.get_xlabel().split()[0], ax.get_ylabel()) == ("batches", "share of the horizon in setups")
    (ring,) = ax.collections
    assert ring.get_label().startswith("chosen: 2 batches, ")
    assert ring.get_offsets().tolist() == [[2, float((8 + 3) / front.instance.horizon)]]


@pytest.mark.parametrize(("factor", "scales"), [(2, ("linear", "linear")), (100, ("log", "symlog"))])
def test_a_history_over_a_wide_range_has_logarithmic_axes(factor, scales):
    first = Advance(1000, "exact", "bottleneck", Fraction(factor), Fraction(0))
    last = Advance(1000 * factor, "exact", "bottleneck", Fraction(1), Fraction(1))
    ax = plots.plot_history(replace(solved([1, 2]), history=(first, last)), axes())
    assert (ax.get_xscale(), ax.get_yscale()) == scales


def test_other_warnings_of_matplotlib_are_passed_on():
    cramped = Figure(figsize=(0.1, 0.1), layout="constrained")
    cramped.add_subplot()
    with pytest.warns(UserWarning, match="constrained_layout not applied"):
        render(cramped, "svg")
