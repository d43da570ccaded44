"""The state search, which finds sequences under rules without a solver library. It starts in `beam.py`.

It builds sequences bucket by bucket, and is exact as long as it can keep every state.
"""

from prvp.solvers.search.beam import StateSearch

__all__ = ["StateSearch"]
