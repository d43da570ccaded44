"""HTML: short fragments for Jupyter, and reports that need no other file."""

from __future__ import annotations

import base64
from collections.abc import Iterable
from html import escape
from importlib.resources import files
from typing import TYPE_CHECKING, Any

from prvp.plots.saving import PLAN_PLOTS, front_figure, plan_figure, render
from prvp.reports.fronts import front_table
from prvp.reports.tables import Table, plan_tables, summary_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from prvp.data.plans.front import Points
    from prvp.data.plans.plan import Plan

# A fragment should fit a screen, and a report should open quickly in a browser.
FRAGMENT_ROWS = 12
FRONT_FRAGMENT_ROWS = 30
REPORT_ROWS = 2000
_UNDER_THE_BOARD = ("Runs", "Orders")
"""These tables are what a planner hands on, so they come before the other pictures."""


def plan_html(plan: Plan) -> str:
    """A fragment with the summary and the first rows of each table."""
    return _fragment([summary_table(plan), *plan_tables(plan, FRAGMENT_ROWS)])


def front_html(front: Points[Any]) -> str:
    """A fragment with the first points."""
    return _fragment([front_table(front, FRONT_FRAGMENT_ROWS)])


def plan_page(plan: Plan) -> str:
    """A report with the summary, every picture and the tables."""
    sections = [_section(summary_table(plan))]
    tables = plan_tables(plan, REPORT_ROWS)
    if plan.has_plan:
        names = [name for name in PLAN_PLOTS if name != "windows" or not plan.chosen_starts]
        board, *other_pictures = (_picture(plan_figure(plan, name), name) for name in names)
        sections += [board, *(_section(table) for table in tables if table.title in _UNDER_THE_BOARD)]
        sections += other_pictures
    sections += [_section(table) for table in tables if table.title not in _UNDER_THE_BOARD]
    return _page("Level schedule", plan.instance.name, sections)


def front_page(front: Points[Any]) -> str:
    """A report with the picture and the table of the points."""
    sections = []
    if front.points:
        sections.append(_picture(front_figure(front), "Pareto front"))
    sections.append(_section(front_table(front, REPORT_ROWS)))
    return _page(front.title, front.instance.name, sections)


def _fragment(tables: Iterable[Table]) -> str:
    body = "\n".join(_table_html(table, hint="") for table in tables)
    # The classes keep MathJax from typesetting a product named $x$.
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def _page(title: str, instance_name: str, sections: Iterable[str]) -> str:
    heading = escape(f"{title}: {instance_name}" if instance_name else title)
    style = files("prvp.reports").joinpath("report.css").read_text("utf-8")
    body = "\n".join(sections)
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{heading}</title>\n<style>\n{style}</style>\n</head>\n"
        f"<body>\n<h1>{heading}</h1>\n{body}\n</body>\n</html>\n"
    )


def _picture(figure: Figure, description: str) -> str:
    content = base64.b64encode(render(figure, "svg")).decode()
    return f'<img alt="{description}" src="data:image/svg+xml;base64,{content}">'


def _section(table: Table) -> str:
    hint = "A .json file of this result has them all."
    return f"<h2>{table.title}</h2>\n{_table_html(table, hint)}"


def _table_html(table: Table, hint: str) -> str:
    """If the table is cut, a notice below it says so and ends with `hint`."""
    text_columns = [isinstance(cell, str) for cell in table.rows[0]]
    head = f"<thead>{_row_html(table.headers, 'th', text_columns)}</thead>" if table.headers else ""
    body = "\n".join(_row_html(map(table.text_of, cells), "td", text_columns) for cells in table.rows)
    notice = f"<p>{table.truncation_notice} {hint}</p>" if table.truncation_notice else ""
    return f'<table class="{table.title.lower()}">{head}<tbody>\n{body}\n</tbody></table>{notice}'


def _row_html(cells: Iterable[str], tag: str, text_columns: Iterable[bool]) -> str:
    html = "<tr>"
    for cell, is_text in zip(cells, text_columns, strict=True):
        alignment = ' style="text-align:left"' if is_text else ""
        html += f"<{tag}{alignment}>{escape(cell)}</{tag}>"
    return html + "</tr>"
