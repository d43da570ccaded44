"""Pictures of plans and fronts. Importing this package does not load matplotlib; drawing does."""

from prvp.plots.board import plot_board
from prvp.plots.deviation import plot_deviation
from prvp.plots.front import plot_front
from prvp.plots.history import plot_history
from prvp.plots.saving import PLOT_SUFFIXES, save_front_plot, save_plot
from prvp.plots.tradeoff import plot_tradeoff
from prvp.plots.windows import plot_windows

__all__ = [
    "PLOT_SUFFIXES",
    "plot_board",
    "plot_deviation",
    "plot_front",
    "plot_history",
    "plot_tradeoff",
    "plot_windows",
    "save_front_plot",
    "save_plot",
]
