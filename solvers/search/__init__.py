"""A forward search over states: exact when it never has to cut, else a source of good sequences."""

from prvp.solvers.search.beam import StateSearch

__all__ = ["StateSearch"]
