"""A plan that can show, draw and save itself."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from prvp import plots, reports
from prvp.data.errors import PrvpWarning, one_of
from prvp.data.files import FilePath, check_output
from prvp.data.plan import Plan
from prvp.data.plan_file import plan_to_dict, read_plan
from prvp.plots.saving import PLAN_PLOTS
from prvp.reports import terminal
from prvp.reports.summary import summary_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Result(Plan):
    """What `prvp.solve` returns. `prvp.data.plan.Plan` has the fields."""

    @classmethod
    def of(cls, plan: Plan) -> Result:
        return cls(**{field.name: getattr(plan, field.name) for field in fields(plan)})

    def plot(self, kind: str = "board", ax: Axes | None = None) -> Axes:
        """The heijunka `board`, each product's `deviation`, or the `windows` of Theorem 1."""
        one_of(kind, tuple(PLAN_PLOTS), "kind of plot")
        return PLAN_PLOTS[kind](self, ax)

    def save(self, path: FilePath) -> None:
        """Write .json, .csv, .xlsx or .html, whole or not at all."""
        reports.write_plan(self, path)

    def to_dict(self) -> dict[str, Any]:
        return plan_to_dict(self)

    @staticmethod
    def check_paths(out: FilePath | None, plot: FilePath | None, inputs: Iterable[FilePath]) -> None:
        """Raise InputError now if `write_files` would fail later, or would replace an input."""
        if out is not None:
            check_output(out, reports.PLAN_SUFFIXES, inputs)
        if plot is not None:
            check_output(plot, plots.PLOT_SUFFIXES, inputs)

    def write_files(self, out: FilePath | None, plot: FilePath | None, plot_kind: str | None = None) -> None:
        """The files of `--out` and `--plot`. Without a plan there is only JSON to write."""
        for path in [given for given in (out, plot) if given is not None]:
            if not self.has_plan and not str(path).lower().endswith(".json"):
                warnings.warn(f"{path} is not written: there is no plan", PrvpWarning, stacklevel=3)
            elif path is out:
                self.save(path)
            else:
                plots.save_plot(self, path, plot_kind)

    def __str__(self) -> str:
        return terminal.plan_text(self)

    def __repr__(self) -> str:
        return f"<Result {dict(summary_rows(self, brief=True))}>"

    def _repr_html_(self) -> str:
        return reports.plan_html(self)


def load_plan(path: FilePath) -> Result:
    """A saved plan, checked again."""
    return Result.of(read_plan(path))
