"""The exact algorithms. `level` finds the least bottleneck of a problem without rules."""

from prvp.solvers.exact.optimum import Optimum, level

__all__ = ["Optimum", "level"]
