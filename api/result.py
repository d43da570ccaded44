"""Plans and fronts that can show, draw and save themselves."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from prvp import plots, reports
from prvp.data.errors import PrvpWarning, one_of
from prvp.data.files import FilePath, check_output
from prvp.data.front import BatchingPoints, CostPoints, Points
from prvp.data.plan import Plan
from prvp.data.plan_file import plan_to_dict, read_plan
from prvp.plots.saving import PLAN_PLOTS
from prvp.reports import terminal
from prvp.reports.summary import headline
from prvp.reports.tables import front_rows, front_to_dict

if TYPE_CHECKING:
    import pandas as pd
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
        return f"<Result {dict(headline(self))}>"

    def _repr_html_(self) -> str:
        return reports.plan_html(self)


def load_plan(path: FilePath) -> Result:
    """A saved plan, checked again."""
    return Result.of(read_plan(path))


class _ShownFront(Points[Any]):
    def to_frame(self) -> pd.DataFrame:
        """A row per point, in floats."""
        import pandas as pd

        return pd.DataFrame(front_rows(self), columns=self.columns)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints, with exact numbers as text."""
        return front_to_dict(self)

    def save(self, path: FilePath) -> None:
        """Write the points, whole or not at all.

        Args:
            path: Ends in `.json`, `.csv`, `.xlsx` or `.html`.
        """
        reports.write_front(self, path)

    def __repr__(self) -> str:
        return terminal.front_text(self)

    def _repr_html_(self) -> str:
        return reports.front_html(self)


class Front(_ShownFront, BatchingPoints):
    """What `prvp.front` returns: a sequence of `FrontPoint`, by rising number of buckets.

    Attributes:
        points: The same as a tuple.
        reason: Why there are none.
        instance: The plant.
    """

    def plot(self, ax: Axes | None = None, chosen: int | None = None) -> Axes:
        """Draw the front.

        Args:
            ax: Where to draw; by default in a new figure.
            chosen: Ring the plan with this number of buckets.
        """
        return plots.plot_front(self, ax, chosen)


class TradeOff(_ShownFront, CostPoints[Result]):
    """What `prvp.tradeoff` returns: a sequence of `Result`, by rising cost.

    A point is `optimal` if it is proven that no plan dominates it in cost and bottleneck.

    Attributes:
        points: The same as a tuple.
        status: `optimal` if every point is, and none is missing. Otherwise as for a `Result`.
        stop_reason: Why it is not.
        reason: Why there are no points.
        instance: The plant.
    """

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the bottleneck against the cost.

        Args:
            ax: Where to draw; by default in a new figure.
        """
        return plots.plot_tradeoff(self, ax)
