"""Plans and fronts as files to hand on. A format's libraries load only when it is written."""

from prvp.reports.pages import front_html, plan_html
from prvp.reports.writing import FRONT_SUFFIXES, PLAN_SUFFIXES, write_front, write_plan

__all__ = ["FRONT_SUFFIXES", "PLAN_SUFFIXES", "front_html", "plan_html", "write_front", "write_plan"]
