"""Level scheduling with batching: the bottleneck product rate variation problem.

A name is imported when it is first used, so that `import prvp` loads no solver and no plotting library.
"""

import lazy_loader

# The public names stand in __init__.pyi.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__version__ = "0.4.0"
