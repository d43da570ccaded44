"""Two methods that find sequences under rules without a solver library.

The state search starts in `beam.py`. It builds sequences bucket by bucket, and is exact as long as it can
keep every state. The annealing starts in `annealing.py`. It makes a given sequence cheaper, and proves
nothing. Both read the rules as the linear rows of `rows.py`.
"""

from prvp.solvers.search.beam import StateSearch

__all__ = ["StateSearch"]
