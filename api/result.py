"""Plans and fronts that can show, draw and save themselves."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from prvp import plots, reports
from prvp.data.basics.errors import give_notice
from prvp.data.basics.files import FilePath, check_output
from prvp.data.plans.front import BatchingPoints, CostPoints, Points
from prvp.data.plans.plan import Plan
from prvp.data.plans.plan_file import plan_to_dict, read_plan
from prvp.plots.saving import plot_function
from prvp.reports import terminal
from prvp.reports.fronts import front_rows, front_to_dict
from prvp.reports.summary import headline

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class Result(Plan):
    """What `solve` returns. Attributes are exact; frames hold floats.

    Attributes:
        status, stop_reason: The outcome.
        reason: Why there is no plan.
        conflict: The rules to blame for that.
        objective: The plan's value, in the chosen power. If the objective has two aims, it is the bottleneck.
        lower_bound: A proven lower bound on `objective`.
        without_rules: The exact reference's optimum for the same batches without sequencing rules or edits.
        bottleneck: The largest deviation itself, whatever the objective and the power.
        total_deviation: The sum of all deviations, for the objectives `sum` and `max-then-sum`.
        cost: The cost of the sequence, if the solve had one.
        cost_bound: No sequence costs less: within this bottleneck for `max-then-cost`, and at all for
            `cost-then-max`.
        violations: Where soft rules are broken, and by how much.
        violation_bound: No sequence has a smaller `violation_count`. Where the two are equal, the violations
            are proven the fewest. It is None without soft rules.
        helpers: The values of each rule's own variables, by the rule's position in `rules`. Those of the
            cost are at -1.
        batching: The answer to phase 1. The result repeats its `buckets`, `idle_buckets`, `takt` and
            `time_lost`.
        batching_given: Whether the caller supplied the batching. It is None for a plan of format 1.
        order: `sequence` as an array of indices.
        chosen_starts: By the clock, the `starts`, which are then part of the solution.
        cycle_length: The sequence repeats after this many buckets.
        certificate: Proves that no sequence of these batches is below the lower bound, or that there is none.
        found_by, proved_by: The methods that gave the sequence and the bound.
        formulation: The formulation of the model that proved the bound, or else found the sequence. It is
            None if no model did.
        model_size: The `variables` and `rows` of the largest model of phase 2, or None if none was built.
        nodes: HiGHS's nodes, or CP-SAT's branches, in all models of phase 2. None if neither ran one.
        history: The rows of `history_frame`, with exact values.
        edited: Whether native constraints were added. They are not saved, and only the solver checked them.
        rules: Every rule in force: the instance's own, then those given to the solve.
        instance, settings, notes, build_seconds, solve_seconds: The record of the run.
    """

    @classmethod
    def of(cls, plan: Plan) -> Result:
        """The same plan, with the methods that show and save it."""
        return cls(**{field.name: getattr(plan, field.name) for field in fields(plan)})

    def plot(self, kind: str = "board", ax: Axes | None = None) -> Axes:
        """Draw the plan.

        Args:
            kind: The heijunka `board`, each product's `deviation`, the `windows` of Theorem 1, or the
                `history` of the solve.
            ax: Where to draw; by default in a new figure.
        """
        return plot_function(kind)(self, ax)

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
        """Write the files of `--out` and `--plot`. Without a plan, only JSON and a history are written."""
        for path in (out, plot):
            if path is None:
                continue
            shows_history = path is plot and plot_kind == "history" and bool(self.history)
            if not (self.has_plan or shows_history or str(path).lower().endswith(".json")):
                give_notice(f"{path} is not written: there is no plan")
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
    """Read a saved plan and check it again.

    Args:
        path: A .json file of any released format.
    """
    return Result.of(read_plan(path))


class _FrontOutput(Points[Any]):
    """The methods that show and save a front, which `Front` and `TradeOff` share."""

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
            path: A .json, .csv, .xlsx or .html file.
        """
        reports.write_front(self, path)

    def __repr__(self) -> str:
        return terminal.front_text(self)

    def _repr_html_(self) -> str:
        return reports.front_html(self)


class Front(_FrontOutput, BatchingPoints):
    """What `prvp.front` returns: a sequence of `FrontPoint`, by rising number of buckets.

    Attributes:
        points: The points as a tuple.
        reason: Why there are no points.
        instance: The plant.
    """

    def plot(self, ax: Axes | None = None, chosen: int | None = None) -> Axes:
        """Draw the front.

        Args:
            ax: Where to draw; by default in a new figure.
            chosen: Ring the plan with this number of buckets.
        """
        return plots.plot_front(self, ax, chosen)


class TradeOff(_FrontOutput, CostPoints[Result]):
    """What `prvp.tradeoff` returns: a sequence of `Result`, by rising cost.

    A point is `optimal` if it is proven that no plan dominates it in cost and bottleneck.

    Attributes:
        points: The points as a tuple.
        status: It is `optimal` if every point is and none is missing, and otherwise as for a `Result`.
        stop_reason: Why the search for points ended.
        reason: Why there are no points, or what has cut the search short.
        instance: The plant.
    """

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the bottleneck against the cost.

        Args:
            ax: Where to draw; by default in a new figure.
        """
        return plots.plot_tradeoff(self, ax)
