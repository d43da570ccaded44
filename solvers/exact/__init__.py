"""The exact algorithms. `find_optimum` finds the least bottleneck of a problem without rules."""

from prvp.solvers.exact.optimum import Optimum, find_optimum

__all__ = ["Optimum", "find_optimum"]
