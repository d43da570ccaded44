"""Written files, read back by other readers and by a browser."""

import csv
import json
import os
import re
import shutil
import subprocess
from collections import Counter
from urllib.parse import unquote

import openpyxl
import pytest
from openpyxl.utils.escape import unescape

import prvp
from prvp import reports
from prvp.reports import pages, workbook, writing

DEMANDS = {"=1+1": 9, "<b>": 7, "$x$": 5, "_x": 4, "007": 3, "#N/A": 2, "_x0041_": 2, 'ä,"泵': 1}


@pytest.fixture(scope="module")
def plan():
    products = [prvp.Product(name, demand, 2, 1) for name, demand in DEMANDS.items()]
    return prvp.solve(prvp.Instance(products, 100, time_unit="min", name="<i>"), solver="exact", buckets=20)


@pytest.fixture(scope="module")
def no_plan():
    return prvp.solve(prvp.Instance([prvp.Product("A", 5, 9, 1)], 10), solver="exact")


def test_csv_holds_the_schedule_and_no_formula(plan, tmp_path):
    plan.save(tmp_path / "plan.csv")
    rows = list(csv.DictReader((tmp_path / "plan.csv").read_text("utf-8-sig").splitlines()))
    assert [row["product"] for row in rows] == [{"=1+1": "'=1+1", None: ""}.get(n, n) for n in plan.sequence]
    assert sum(int(row["units"]) for row in rows) == sum(DEMANDS.values())
    assert [float(row["end"]) for row in rows] == list(range(5, 101, 5))


def test_json_loads_back(plan, no_plan, tmp_path):
    for result in (plan, no_plan):
        result.save(tmp_path / "plan.json")
        again = prvp.load_plan(tmp_path / "plan.json")
        assert (again.status, again.sequence) == (result.status, result.sequence)


def test_workbook_keeps_names_as_text_and_is_set_up_to_print(plan, tmp_path):
    plan.save(tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book.sheetnames == ["Summary", "Batches", "Schedule"]
    sheet, made = book["Schedule"], Counter()
    for _, _, _, product, units, *_ in sheet.iter_rows(min_row=2):
        assert product.data_type == "s"
        made[unescape(product.value)] += units.value
    assert +made == DEMANDS
    assert sheet["B1"].value == "Start (min)"
    assert (sheet.print_title_rows, sheet.freeze_panes) == ("$1:$1", "A2")
    assert sheet.sheet_properties.pageSetUpPr.fitToPage


def test_broken_soft_rules_are_listed(tmp_path):
    result = prvp.solve(prvp.Instance.from_demands([2]), rules=[prvp.MaxRun(["P1"], 1, name="=x", soft=True)])
    result.save(tmp_path / "plan.xlsx")
    assert list(openpyxl.load_workbook(tmp_path / "plan.xlsx")["Violations"].values)[1:] == [("=x", 1, 2, 1)]


def test_cut_tables_say_so(plan, tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "SHEET_ROWS", 15)
    monkeypatch.setattr(pages, "REPORT_ROWS", 15)
    with pytest.warns(prvp.PrvpWarning, match="first 15 of 20 rows"):
        plan.save(tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book["Schedule"].max_row == 16
    assert "first 15 of 20 rows" in list(book["Summary"].values)[-1][1]
    assert "first 15 of 20 rows" in pages.plan_page(plan)


def test_fragment_is_short_and_escaped(plan):
    fragment = reports.plan_html(plan)
    assert "first 12 of 20 rows" in fragment
    assert "&lt;b&gt;" in fragment
    assert not re.search("<[bi]>", fragment)


def test_without_a_plan(no_plan, tmp_path):
    with pytest.raises(prvp.InputError, match=r"no plan .* infeasible"):
        no_plan.save(tmp_path / "plan.csv")
    assert not list(tmp_path.iterdir())
    no_plan.save(tmp_path / "plan.xlsx")
    assert dict(openpyxl.load_workbook(tmp_path / "plan.xlsx")["Summary"].values)["Reason"] == no_plan.reason
    no_plan.save(tmp_path / "plan.html")
    assert "infeasible" in (tmp_path / "plan.html").read_text("utf-8")
    assert "No batching plan" in reports.front_html(prvp.front(no_plan.instance))


def test_a_failed_write_keeps_the_old_file(plan, tmp_path, monkeypatch):
    def fill_the_disk(tables, path):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(workbook, "write_workbook", fill_the_disk)
    (tmp_path / "plan.xlsx").write_text("old")
    with pytest.raises(prvp.InputError, match="No space"):
        plan.save(tmp_path / "plan.xlsx")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_front_in_every_format(tmp_path):
    front = prvp.front(example="tiny")
    for suffix in reports.FRONT_SUFFIXES:
        front.save(tmp_path / f"front{suffix}")
    buckets = [point.buckets for point in front]
    assert [p["buckets"] for p in json.loads((tmp_path / "front.json").read_text())["front"]] == buckets
    assert [
        int(r["buckets"]) for r in csv.DictReader((tmp_path / "front.csv").read_text().splitlines())
    ] == buckets
    assert [row[0] for row in openpyxl.load_workbook(tmp_path / "front.xlsx")["Front"].values][1:] == buckets
    assert re.findall(r"<tr><td>(\d+)", (tmp_path / "front.html").read_text()) == list(map(str, buckets))


def test_a_front_past_the_range_of_floats_is_still_a_frame():
    front = prvp.front(prvp.Instance.from_demands([1, 1], [20000, 20000]), power=100)
    assert list(front.to_frame()["objective"]) == ["1e+400"]


PROBE = """<script>onload = () => { document.documentElement.textContent = JSON.stringify({
  drawn: [...document.images].map(image => image.naturalWidth > 0),
  names: [...document.querySelectorAll(".batches td:first-child")]
    .map(cell => encodeURIComponent(cell.textContent)),
  markup: document.querySelectorAll("b, i").length }) }</script>"""


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on PATH")
def test_report_opens_in_a_browser(plan, tmp_path):
    report = tmp_path / "plan.html"
    plan.save(report)
    page = report.read_text("utf-8")
    assert not re.search(r'(src|href)="(?!data:)|url\(|<script', page)
    report.write_text(page + PROBE, "utf-8")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += [
        "--disable-background-networking",
        "--disable-component-update",
        f"--user-data-dir={tmp_path / 'profile'}",
    ]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    command = ["chromium", *flags, "--dump-dom", report.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
    seen = json.loads(dom[dom.index("{") : dom.rindex("}") + 1])
    assert (seen["drawn"], seen["markup"]) == ([True] * 3, 0)
    assert list(map(unquote, seen["names"])) == list(DEMANDS)


def test_the_record_of_an_empty_front_says_why(no_plan):
    assert prvp.front(no_plan.instance).to_dict() == {"front": [], "reason": no_plan.reason}
