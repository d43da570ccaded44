"""--pick feasible: the most buckets at which the sequencing rules can hold."""

from collections.abc import Callable, Iterable

from prvp.data.basics.errors import BucketError, OutOfTime
from prvp.data.instances.batching import Batching
from prvp.solvers.core.clock import Clock
from prvp.solvers.phases.batching import Choice

SHARE_PER_TRIAL = 0.5
"""The fraction of the remaining time that one number of buckets may use, so that the next gets some too."""


def most_buckets_under_rules(
    batchings: Iterable[Batching], can_hold: Callable[[Batching, Clock], bool | None], clock: Clock
) -> Choice:
    """The first of the batchings under which the rules hold. They come by falling number of buckets.

    If there is none, the choice is the first that stayed undecided, or else the very first. The caller then
    explains the failure with that one.
    """
    first = undecided = None
    try:
        for batching in batchings:
            try:
                verdict = can_hold(batching, clock.share(SHARE_PER_TRIAL))
            except BucketError:
                if first is None:
                    raise
                # A rule names a bucket that this plan lacks, and so do all shorter ones.
                break
            except OutOfTime:
                verdict = None
            if first is None:
                first = batching
            if verdict:
                return Choice(batching, proven=undecided is None)
            if verdict is None and undecided is None:
                undecided = batching
            clock.with_grace().check()
    except OutOfTime:
        if first is None:
            raise
        return Choice(undecided or first, proven=False)
    return Choice(undecided or first, proven=undecided is None)
