"""The models in Pyomo."""

from prvp.models.pyomo.bands import Bands
from prvp.models.pyomo.base import PyomoModel as Operations
from prvp.models.pyomo.batching import Batches
from prvp.models.pyomo.counters import Counters
from prvp.models.pyomo.textbook import Textbook

__all__ = ["Bands", "Batches", "Counters", "Operations", "Textbook"]
