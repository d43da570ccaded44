"""HTML: short fragments for Jupyter, and reports that need no other file."""

from __future__ import annotations

import base64
from collections.abc import Iterable
from html import escape
from importlib.resources import files
from typing import TYPE_CHECKING, Any

from prvp.plots.saving import PLAN_PLOTS, front_figure, plan_figure, render
from prvp.reports.tables import Table, cell_text, front_table, plan_tables, summary_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from prvp.data.plans.front import Points
    from prvp.data.plans.plan import Plan

FRAGMENT_ROWS = 12
FRONT_FRAGMENT_ROWS = 30
REPORT_ROWS = 2000


def _row(cells: Iterable[object], tag: str, is_text: Iterable[bool]) -> str:
    left = ' style="text-align:left"'
    parts = (
        f"<{tag}{left if text else ''}>{escape(cell_text(cell))}</{tag}>"
        for cell, text in zip(cells, is_text, strict=True)
    )
    return f"<tr>{''.join(parts)}</tr>"


def _table(table: Table, hint: str) -> str:
    is_text = [isinstance(cell, str) for cell in table.rows[0]]
    head = f"<thead>{_row(table.headers, 'th', is_text)}</thead>" if table.headers else ""
    body = "\n".join(_row(row, "td", is_text) for row in table.rows)
    notice = f"<p>{table.cut_notice} {hint}</p>" if table.cut_notice else ""
    return f'<table class="{table.title.lower()}">{head}<tbody>\n{body}\n</tbody></table>{notice}'


def _fragment(tables: Iterable[Table]) -> str:
    # The classes keep MathJax from typesetting a product named $x$.
    body = "\n".join(_table(table, "") for table in tables)
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def plan_html(plan: Plan) -> str:
    """The summary and the first rows of each table."""
    return _fragment([summary_table(plan), *plan_tables(plan, FRAGMENT_ROWS)])


def front_html(front: Points[Any]) -> str:
    return _fragment([front_table(front, FRONT_FRAGMENT_ROWS)])


def _picture(figure: Figure, description: str) -> str:
    content = base64.b64encode(render(figure, "svg")).decode()
    return f'<img alt="{description}" src="data:image/svg+xml;base64,{content}">'


def _section(table: Table) -> str:
    hint = "A .json file of this result has them all."
    return f"<h2>{table.title}</h2>\n{_table(table, hint)}"


def _page(title: str, name: str, parts: Iterable[str]) -> str:
    heading = escape(f"{title}: {name}" if name else title)
    style = files("prvp.reports").joinpath("report.css").read_text("utf-8")
    body = "\n".join(parts)
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{heading}</title>\n<style>\n{style}</style>\n</head>\n"
        f"<body>\n<h1>{heading}</h1>\n{body}\n</body>\n</html>\n"
    )


def plan_page(plan: Plan) -> str:
    pictures = [_picture(plan_figure(plan, kind), kind) for kind in PLAN_PLOTS if plan.has_plan]
    tables = map(_section, plan_tables(plan, REPORT_ROWS))
    return _page("Level schedule", plan.instance.name, [_section(summary_table(plan)), *pictures, *tables])


def front_page(front: Points[Any]) -> str:
    pictures = [_picture(front_figure(front), "Pareto front")] if front.points else []
    return _page(front.title, front.instance.name, [*pictures, _section(front_table(front, REPORT_ROWS))])
