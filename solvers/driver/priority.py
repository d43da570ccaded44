"""The terms on which a method takes its turns. `solvers/methods/policy.py` sets them, and says why."""

from collections.abc import Callable
from dataclasses import dataclass

from prvp.solvers.driver.ledger import Ledger


@dataclass(frozen=True, kw_only=True)
class Priority:
    delay: float = 0
    """It starts each stage as if it had used so many seconds."""
    head_start: float = 0
    """So many seconds of its time in each stage are not counted."""
    is_last_resort: bool = False
    """It gets a turn only when the others have given up."""
    reluctance: Callable[[Ledger], float] = lambda _: 1
    """Gives the factor on its time, delay included, as the solve stands."""
    has_grace: bool = False
    """It may run during the clock's grace, even if the time limit is shorter."""
    stands_in: bool = False
    """A problem that is too large for one such method is refused only if it is too large for all of them."""
    share_for_sum: float = 1
    """The fraction of the remaining time that one question on a total or a cost may use."""
