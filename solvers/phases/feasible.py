"""--pick feasible: the most buckets at which the sequencing rules can hold."""

from collections.abc import Callable, Iterable

from prvp.data.basics.errors import BucketError
from prvp.data.instances.batching import Batching
from prvp.solvers.core.clock import Clock, OutOfTime
from prvp.solvers.phases.batching import Choice

SHARE_PER_TRIAL = 0.5
"""Of what remains, so that one hard number of buckets leaves time for the next."""


def most_buckets_under_rules(
    batchings: Iterable[Batching], can_hold: Callable[[Batching, Clock], bool | None], clock: Clock
) -> Choice:
    """By falling buckets. Failing all, the first that stayed undecided, or else the first."""
    first = undecided = None
    try:
        for batching in batchings:
            try:
                verdict = can_hold(batching, clock.share(SHARE_PER_TRIAL))
            except BucketError:
                if first is None:
                    raise
                break  # a rule names a bucket that this plan lacks, and so do all shorter ones
            except OutOfTime:
                verdict = None
            first = first or batching
            if verdict:
                return Choice(batching, proven=undecided is None)
            undecided = undecided or (batching if verdict is None else None)
            clock.with_grace().check()
    except OutOfTime:
        if first is None:
            raise
        return Choice(undecided or first, proven=False)
    return Choice(undecided or first, proven=undecided is None)
