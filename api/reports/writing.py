"""Choosing a format by the file's name, and writing the file whole or not at all."""

from __future__ import annotations

import csv
import json
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from prvp.data.basics.errors import InputError, give_notice
from prvp.data.basics.files import FilePath, atomic_write, check_output
from prvp.reports.fronts import front_rows, front_table, front_to_dict
from prvp.reports.pages import front_page, plan_page
from prvp.reports.tables import Table, plan_tables, summary_table

if TYPE_CHECKING:
    from prvp.data.plans.front import Points
    from prvp.data.plans.plan import Plan

PLAN_SUFFIXES = FRONT_SUFFIXES = (".csv", ".json", ".xlsx", ".html")
SHEET_ROWS = 1_048_575
"""The rows that an Excel sheet holds below its header."""


def write_plan(plan: Plan, path: FilePath) -> None:
    """Write a plan. If it has no sequence, .xlsx and .html hold the summary, and .csv is refused."""
    from prvp.data.plans.plan_file import plan_to_json

    target = check_output(path, PLAN_SUFFIXES)
    suffix = target.suffix.lower()
    if suffix == ".csv" and not plan.has_plan:
        why = f"the status is {plan.status}"
        if plan.reason:
            why += f" ({plan.reason})"
        raise InputError(f"{target}: there is no plan to write as CSV: {why}. Use .json, .xlsx or .html")
    with atomic_write(target) as scratch:
        if suffix == ".csv":
            _write_schedule(plan, scratch)
        elif suffix == ".xlsx":
            _write_sheets([summary_table(plan), *plan_tables(plan, SHEET_ROWS)], scratch)
        elif suffix == ".json":
            _write_text(plan_to_json(plan), scratch)
        else:
            _write_text(plan_page(plan), scratch)


def write_front(front: Points[Any], path: FilePath) -> None:
    """Write a front. If it has no points, .csv is refused, and the other formats hold the reason."""
    target = check_output(path, FRONT_SUFFIXES)
    suffix = target.suffix.lower()
    if suffix == ".csv" and not front.points:
        raise InputError(f"{target}: there is {front.missing.lower()} to write as CSV: {front.reason}")
    with atomic_write(target) as scratch:
        if suffix == ".csv":
            _write_csv(front.columns, front_rows(front), scratch, "utf-8")
        elif suffix == ".xlsx":
            _write_sheets([front_table(front, SHEET_ROWS)], scratch)
        elif suffix == ".json":
            _write_text(json.dumps(front_to_dict(front), indent=2), scratch)
        else:
            _write_text(front_page(front), scratch)


def _write_text(text: str, path: Path) -> None:
    # An instance is named after its file, whose name need not be valid Unicode.
    path.write_text(text.rstrip() + "\n", encoding="utf-8", errors="backslashreplace")


def _write_csv(columns: Sequence[str], rows: Iterable[Sequence[object]], path: Path, encoding: str) -> None:
    with path.open("w", encoding=encoding, newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        for cells in rows:
            writer.writerow([f"{cell:.15g}" if isinstance(cell, float) else cell for cell in cells])


def _write_schedule(plan: Plan, path: Path) -> None:
    names = plan.instance.names
    frame = plan.to_frame()
    safe_names = {name: _guard_against_formula(name) for name in names}
    frame["product"] = ["" if name is None else safe_names[name] for name in frame["product"]]
    if plan.instance.orders:
        frame["orders"] = [_guard_against_formula(text) if text else "" for text in frame["orders"]]
        names += tuple(order.name for order in plan.instance.orders)
    # Excel takes a file for UTF-8 only after a BOM, which other tools prefer to do without.
    encoding = "utf-8" if all(name.isascii() for name in names) else "utf-8-sig"
    _write_csv(list(frame.columns), frame.itertuples(index=False, name=None), path, encoding)


def _guard_against_formula(name: str) -> str:
    """CSV has no types, so only a leading apostrophe stops a spreadsheet from running a name as a formula."""
    return f"'{name}" if name.lstrip()[0] in "=+-@" else name


def _write_sheets(tables: list[Table], path: Path) -> None:
    """Write a workbook. A table that is cut gives a warning, which a summary sheet repeats as a note."""
    from prvp.reports.workbook import write_workbook

    notes = []
    for table in tables:
        if table.truncation_notice:
            message = f"{table.truncation_notice} An Excel sheet holds no more; write .csv or .json for all."
            give_notice(message)
            notes.append(("Note", message))
    first, *others = tables
    is_summary = not first.headers
    if is_summary:
        first = replace(first, rows=[*first.rows, *notes])
    write_workbook([first, *others], path)
