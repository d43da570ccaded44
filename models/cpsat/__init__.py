"""The models in CP-SAT."""

from prvp.models.cpsat.bands import Bands
from prvp.models.cpsat.base import CpSatModel as Operations
from prvp.models.cpsat.batching import Batches
from prvp.models.cpsat.counters import Counters
from prvp.models.cpsat.textbook import Textbook

__all__ = ["Bands", "Batches", "Counters", "Operations", "Textbook"]
