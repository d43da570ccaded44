"""Grids of runs that resume where they stopped, and their summaries."""

import lazy_loader

# Lazy, so that a worker process starts without pandas, and its peak memory is the run's own.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
