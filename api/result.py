"""Plans and fronts that can show, draw and save themselves."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from prvp import plots, reports
from prvp.data.basics.errors import PrvpWarning, one_of
from prvp.data.basics.files import FilePath, check_output
from prvp.data.plans.front import BatchingPoints, CostPoints, Points
from prvp.data.plans.plan import Plan
from prvp.data.plans.plan_file import plan_to_dict, read_plan
from prvp.plots.saving import PLAN_PLOTS
from prvp.reports import terminal
from prvp.reports.summary import headline
from prvp.reports.tables import front_rows, front_to_dict

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class Result(Plan):
    """What `solve` returns. Attributes are exact; frames hold floats.

    Attributes:
        status, stop_reason: The outcome.
        reason: Why there is no plan.
        conflict: The rules to blame for that.
        objective: What the plan reaches, in the chosen power. If the objective has two aims, the bottleneck.
        lower_bound: What is proven of it.
        without_rules: The exact reference's optimum for the same batches without sequencing rules or edits.
        bottleneck: The largest deviation itself, whatever the objective and the power.
        total_deviation: Set for the objectives `sum` and `max-then-sum`.
        cost: Of the sequence, if the solve had a cost.
        cost_bound: No sequence costs less: within this bottleneck for `max-then-cost`, and at all for
            `cost-then-max`.
        violations: Of soft rules.
        helpers: The values of each rule's own variables, by the rule's position in `rules`.
        batching: Phase 1. The result repeats its `buckets`, `idle_buckets`, `takt` and `time_lost`.
        batching_given: The caller supplied it. None for a plan of format 1, which does not say.
        order: `sequence` as an array of indices.
        cycle_length: The sequence repeats after this many buckets.
        certificate: Proves that no sequence of these batches has a smaller bottleneck, or that there is none.
        found_by, proved_by: The methods that gave the sequence and the bound.
        formulation: Of the model that proved the bound, or else found the sequence. None if no model did.
        edited: Native constraints were added. They are not saved, and only the solver has checked them.
        rules: Every rule in force: the instance's own, then those given to the solve.
        instance, settings, notes, build_seconds, solve_seconds: The record of the run.
    """

    @classmethod
    def of(cls, plan: Plan) -> Result:
        return cls(**{field.name: getattr(plan, field.name) for field in fields(plan)})

    def plot(self, kind: str = "board", ax: Axes | None = None) -> Axes:
        """Draw the plan.

        Args:
            kind: The heijunka `board`, each product's `deviation`, or the `windows` of Theorem 1.
            ax: Where to draw; by default in a new figure.
        """
        one_of(kind, tuple(PLAN_PLOTS), "kind of plot")
        return PLAN_PLOTS[kind](self, ax)

    def save(self, path: FilePath) -> None:
        """Write the plan, whole or not at all.

        Args:
            path: A .json, .csv, .xlsx or .html file.
        """
        reports.write_plan(self, path)

    def to_dict(self) -> dict[str, Any]:
        """The plan as its JSON file holds it."""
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
    """A saved plan, checked again.

    Args:
        path: A .json file of any released format.
    """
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
