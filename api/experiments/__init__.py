"""Grids of runs that resume where they stopped, and their summaries."""

import lazy_loader

# The names load on first use, so a worker process starts without pandas, which would add to its peak memory.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
