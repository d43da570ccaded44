"""Choosing a format by the file's name, and writing the file whole or not at all."""

from __future__ import annotations

import csv
import json
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from prvp.data.basics.errors import InputError, PrvpWarning
from prvp.data.basics.files import FilePath, atomic_write, check_output
from prvp.reports.pages import front_page, plan_page
from prvp.reports.tables import (
    Table,
    front_rows,
    front_table,
    front_to_dict,
    plan_tables,
    summary_table,
)

if TYPE_CHECKING:
    from prvp.data.plans.front import Points
    from prvp.data.plans.plan import Plan

PLAN_SUFFIXES = FRONT_SUFFIXES = (".csv", ".json", ".xlsx", ".html")
SHEET_ROWS = 1_048_575
"""Excel's limit, less the header."""


def write_plan(plan: Plan, path: FilePath) -> None:
    """Without a plan, .xlsx and .html hold the summary, and .csv is refused."""
    from prvp.data.plans.plan_file import plan_to_json

    target = check_output(path, PLAN_SUFFIXES)
    suffix = target.suffix.lower()
    if suffix == ".csv" and not plan.has_plan:
        why = f"the status is {plan.status}" + (f" ({plan.reason})" if plan.reason else "")
        raise InputError(f"{target}: there is no plan to write as CSV: {why}. Use .json, .xlsx or .html")
    with atomic_write(target) as scratch:
        if suffix == ".csv":
            _write_schedule(plan, scratch)
        elif suffix == ".xlsx":
            _write_sheets([summary_table(plan), *plan_tables(plan, SHEET_ROWS)], scratch)
        else:
            _write_text(plan_to_json(plan) if suffix == ".json" else plan_page(plan), scratch)


def write_front(front: Points[Any], path: FilePath) -> None:
    target = check_output(path, FRONT_SUFFIXES)
    suffix = target.suffix.lower()
    if suffix == ".csv" and not front.points:
        raise InputError(f"{target}: there is {front.missing.lower()} to write as CSV: {front.reason}")
    with atomic_write(target) as scratch:
        if suffix == ".csv":
            _write_csv(front.columns, front_rows(front), scratch, "utf-8")
        elif suffix == ".xlsx":
            _write_sheets([front_table(front, SHEET_ROWS)], scratch)
        else:
            _write_text(
                json.dumps(front_to_dict(front), indent=2) if suffix == ".json" else front_page(front),
                scratch,
            )


def _write_text(text: str, path: Path) -> None:
    # An instance is named after its file, whose name need not be valid Unicode.
    path.write_text(text.rstrip() + "\n", encoding="utf-8", errors="backslashreplace")


def _write_csv(columns: Sequence[str], rows: Iterable[Sequence[object]], path: Path, encoding: str) -> None:
    with path.open("w", encoding=encoding, newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(
            [f"{cell:.15g}" if isinstance(cell, float) else cell for cell in row] for row in rows
        )


def _write_schedule(plan: Plan, path: Path) -> None:
    names, frame = plan.instance.names, plan.to_frame()
    # CSV has no types: only a leading apostrophe stops a spreadsheet from running a name as a formula.
    guarded = {name: f"'{name}" if name.lstrip()[0] in "=+-@" else name for name in names}
    frame["product"] = ["" if name is None else guarded[name] for name in frame["product"]]
    # Excel takes a file for UTF-8 only after a BOM, which other tools prefer to do without.
    encoding = "utf-8" if all(name.isascii() for name in names) else "utf-8-sig"
    _write_csv(list(frame.columns), frame.itertuples(index=False, name=None), path, encoding)


def _write_sheets(tables: list[Table], path: Path) -> None:
    from prvp.reports.workbook import write_workbook

    for notice in [table.cut_notice for table in tables if table.cut_notice]:
        message = f"{notice} An Excel sheet holds no more; write .csv or .json for all."
        warnings.warn(message, PrvpWarning, stacklevel=3)
        if not tables[0].headers:
            tables[0] = replace(tables[0], rows=[*tables[0].rows, ("Note", message)])
    write_workbook(tables, path)
