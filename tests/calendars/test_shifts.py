"""A calendar changes how working time is shown and how dates are read, and nothing else."""

import json
from datetime import date, datetime, time, timedelta
from fractions import Fraction

import openpyxl
import pandas as pd
import pytest
from matplotlib.figure import Figure

import prvp
from prvp.cli import main
from prvp.data.basics.clock_times import Calendar, WallClock

TABLE = pd.DataFrame(
    {"product": ["A", "B"], "demand": [30, 20], "setup (min)": [20, 10], "cycle (min)": [4, 5]}
)
MONDAY = "2027-03-01T06:00"
MORNINGS = "Mo-Fr 06:00-08:00,08:30-10:30"


def solve(**options):
    return prvp.solve(TABLE, **{"solver": "exact", "start": MONDAY, "shifts": MORNINGS} | options)


def at_work_in_the_design(moment):
    """The text "Mo-Fr 06:00-10:00,10:30-14:00; Sa 22:00-06:00; Dec 24 off", said another way."""
    minute = 60 * moment.hour + moment.minute
    if moment.weekday() < 5:
        return moment.date() != date(2026, 12, 24) and (360 <= minute < 600 or 630 <= minute < 840)
    return minute >= 1320 if moment.weekday() == 5 else minute < 360


def test_the_clock_agrees_with_counting_half_hours():
    start = datetime(2026, 12, 20, 3)
    calendar = Calendar.of(start, "Mo-Fr 06:00-10:00,10:30-14:00; Sa 22:00-06:00; Dec 24 off")
    steps = [start + timedelta(minutes=30 * count) for count in range(48 * 9)]
    working = [moment for moment in steps if at_work_in_the_design(moment)]
    clock = WallClock(calendar, "h", Fraction(len(working), 2))
    for count, moment in enumerate(working):
        assert clock.moment(count / 2) == moment
        assert clock.moment((count + 1) / 2, is_end=True) == moment + timedelta(minutes=30)
    for moment in steps[1:]:
        worked = sum(1 for earlier in working if earlier < moment)
        assert clock.elapsed(moment) == Fraction(worked, 2)
    assert calendar.minutes_until("2026-12-27") == 30 * sum(1 for moment in working if moment.day <= 27)


@pytest.mark.parametrize(
    ("shifts", "hours"),
    [
        ("24/7", 162),
        ("06:00-14:00", 56),
        ("Mo-Fr 06:00-14:00; Fr 06:00-12:00", 38),
        ("Mo-Fr 06:00-14:00, Fr 14:00-16:00", 42),
        ("mo,we-th 6:00 - 14:00, 14:00-22:00;", 48),
        ("Su-Tu 22:00-06:00", 18),
        ("Mo-Fr 22:00-06:00; Sa,Su off", 40),
        ("Mo-Fr 06:00-14:00; Mar 02-03,Mar 05 off", 16),
        ("Mo-Fr 06:00-14:00; 2026 Mar 02 off; 2027 Mar 06 08:00-09:00", 41),
        ("Mo-Fr 06:00-14:00; Dec 24-Mar 02 closed", 24),
        ("Mo-Su 06:00-14:00; Mar Sa-Su off", 40),
    ],
)
def test_the_working_time_of_a_week(shifts, hours):
    assert Calendar.of(MONDAY, shifts).minutes_until("2027-03-07") == 60 * hours


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shifts": "Mo-Fr 06:00-14:00,13:00-22:00"}, "13:00-22:00 overlaps 06:00-14:00 on Mo 2027-03-01"),
        ({"shifts": "Mo-Fr 22:00-06:00; Sa 05:00-12:00"}, "05:00-12:00 overlaps 22:00-06:00 on Sa"),
        ({"shifts": "Mo-Fr 06:00-14:00; Mo-Fr 14:00-22:00"}, "'Mo-Fr 06:00-14:00' is replaced"),
        ({"shifts": "Dec 25 off; Mo-Fr 06:00-14:00"}, "put dates last"),
        ({"shifts": "Mo-Fr 06:00-14:00; PH off"}, "'PH off': holidays are not known"),
        ({"shifts": "Mo-Fr sunrise-sunset"}, "'Mo-Fr sunrise-sunset': expected days"),
        ({"shifts": "Mo 06:00-14:00; Feb 30 off"}, "there is no Feb 30"),
        ({"shifts": "Mo 06:60-14:00"}, "06:60 is no time"),
        ({"shifts": "Mo-Su off"}, "less working time than the horizon"),
        ({"start": None}, "--shifts needs --start"),
        ({"start": "06:00"}, "--start needs a date"),
        ({"end": "2027-03-02"}, "either --horizon or --end"),
        ({"horizon": None, "end": "2027-02-28"}, "not after the start"),
        ({"horizon": None, "end": "03/04/2027"}, "end must be a date"),
        ({"horizon": None, "end": "2027-03-01", "shifts": "Tu 06:00-14:00"}, "no working time"),
        ({"rules": [prvp.Due("A", 1, time="2027-02-27")]}, "due.*before the start"),
        (
            {"rules": [prvp.Due("A", 1, time="2027-03-01")], "start": None, "shifts": None},
            "--start needs one",
        ),
    ],
)
def test_a_faulty_calendar_is_refused(options, message):
    with pytest.raises(prvp.InputError, match=message):
        solve(**{"horizon": "8h"} | options)


def test_the_plan_is_that_of_the_same_working_time_and_pauses_over_breaks():
    plan = solve(end="2027-03-02", buckets=6)
    assert plan.instance.horizon == 480
    assert plan.sequence == prvp.solve(TABLE, horizon="8h", solver="exact", buckets=6).sequence
    frame = plan.to_frame()
    assert [f"{start:%a %H:%M}" for start in frame["start"][:4]] == [
        "Mon 06:00",
        "Mon 07:20",
        "Mon 09:10",
        "Tue 06:00",
    ]
    assert [f"{end:%a %H:%M}" for end in frame["end"][:3]] == ["Mon 07:20", "Mon 09:10", "Mon 10:30"]
    assert list(frame["breaks"]) == [0, 30, 0, 0, 30, 0]


def test_a_start_without_a_date_takes_daily_shifts_and_an_end_by_the_clock():
    plan = solve(start="22:00", shifts="22:00-02:00,02:30-06:30", end="06:30", buckets=2)
    assert plan.to_frame()[["day", "start", "end"]].values.tolist() == [
        [1, time(22), time(2)],
        [2, time(2, 30), time(6, 30)],
    ]


def test_a_date_in_a_rule_is_the_working_time_up_to_it(tmp_path):
    dated = [
        prvp.Due("B", 20, time="2027-03-01"),
        prvp.Forbidden(["B"], start=MONDAY, end=datetime(2027, 3, 1, 7)),
    ]
    plan = solve(horizon="8h", buckets=8, rules=dated)
    assert (plan.rules[0].time, plan.rules[1].start, plan.rules[1].end) == (240, 0, 60)
    assert "2027-03-01" in plan.rules[0].label
    assert plan.sequence[0] != "B"
    assert "B" not in plan.sequence[4:]
    plan.save(tmp_path / "plan.json")
    assert json.loads((tmp_path / "plan.json").read_text())["format_version"] == 4
    assert prvp.load_plan(tmp_path / "plan.json").to_frame().equals(plan.to_frame())
    assert prvp.verify(tmp_path / "plan.json").ok


def test_runs_join_consecutive_batches_on_the_sheet_and_the_board(tmp_path):
    plan = solve(horizon="8h", timing="packed", buckets=5, rules=[prvp.Prefix(["A", "A", "A", "B", "B"])])
    runs = plan.runs_frame()
    assert runs[["product", "units", "setup", "run", "first_bucket", "last_bucket"]].values.tolist() == [
        ["A", 30, 20, 120, 1, 3],
        ["B", 20, 10, 100, 4, 5],
    ]
    assert list(runs["end"]) == list(plan.to_frame()["end"][[2, 4]])
    plan.save(tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book["Runs"].max_row == 3
    assert [row[2] for row in book["Breaks"].values] == ["Length (min)", 30, 1170, 30]

    ax = plan.plot("board", Figure().add_subplot())
    assert [text.get_text() for text in ax.texts] == ["30", "20"]
    assert [len(bars.get_paths()) for bars in ax.collections if bars.get_label() in ("break", "closed")] == [
        2,
        1,
    ]
    assert "06:00\nTue 2027-03-02" in [label.get_text() for label in ax.get_xticklabels()]


@pytest.mark.parametrize("command", ["solve", "front"])
def test_the_command_line_takes_an_end(command, tmp_path, capsys):
    TABLE.to_csv(tmp_path / "plant.csv", index=False)
    flags = [command, str(tmp_path / "plant.csv"), "--solver", "exact", "--json"]
    key = "takt" if command == "solve" else "front"
    answers = []
    for time_flags in (["--horizon", "8h"], ["--start", MONDAY, "--shifts", MORNINGS, "--end", "2027-03-02"]):
        assert main(flags + time_flags) == 0
        answers.append(json.loads(capsys.readouterr().out)[key])
    assert answers[0] == answers[1]


def test_the_sheet_of_runs_is_in_minutes_whatever_the_unit(tmp_path):
    plan = solve(horizon="8h", timing="packed", buckets=2, time_unit="s")
    assert sorted(plan.runs_frame()["run"]) == [6000, 7200]
    plan.save(tmp_path / "plan.xlsx")
    assert sorted(pd.read_excel(tmp_path / "plan.xlsx", "Runs")["Run (min)"]) == [100, 120]
