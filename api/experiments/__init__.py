"""Grids of runs that resume where they stopped, and their summaries."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from prvp.experiments.runner import run_experiment as run_experiment
    from prvp.experiments.summaries import disagreements as disagreements
    from prvp.experiments.summaries import latex_table as latex_table
    from prvp.experiments.summaries import performance_profile as performance_profile
    from prvp.experiments.summaries import plot_profile as plot_profile
    from prvp.experiments.summaries import summarize as summarize
    from prvp.experiments.table import read_results as read_results

else:
    # Lazy, so that a worker process starts without pandas, and its peak memory is the run's own.
    __all__ = [
        "disagreements",
        "latex_table",
        "performance_profile",
        "plot_profile",
        "read_results",
        "run_experiment",
        "summarize",
    ]

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        home = {"run_experiment": "runner", "read_results": "table"}.get(name, "summaries")
        return getattr(import_module(f"{__name__}.{home}"), name)
