"""How a sequence of batches is laid out in time.

A timing declares here what reports, rules and options need to know of it. The places that compute with a
timing each hold a table from timings to their own code: the check of the batches, the timeline, phase 1,
and the driver's yardstick.
"""

from prvp.data.basics.errors import one_of


class Timing(str):
    """A timing is also its own name, which is how callers give it and how plans store it."""

    has_idle_buckets: bool
    """Whether phase 1 may leave buckets empty."""
    has_takt: bool
    """Whether all buckets are equally long, so that a bucket's times do not depend on the sequence."""
    front_share: str
    """The share of the horizon that phase 1 trades against the number of buckets, as `Batching` names it."""
    by_the_clock = False
    """Whether the plan chooses when its runs start, and is levelled against time and not by position."""


class _EqualBuckets(Timing):
    """The paper's timing: the horizon is cut into equal buckets, each with one setup and one batch."""

    has_idle_buckets = True
    has_takt = True
    front_share = "idle_share"


class _PackedBatches(Timing):
    """The batches run back to back, and a bucket is only a position in the sequence."""

    has_idle_buckets = False
    has_takt = False
    front_share = "setup_share"


class _ByTheClock(_PackedBatches):
    """The batches of a run are back to back, and the line may wait before the next run's setup."""

    by_the_clock = True


EQUAL = _EqualBuckets("equal")
PACKED = _PackedBatches("packed")
CLOCK = _ByTheClock("clock")
TIMINGS: dict[str, Timing] = {timing: timing for timing in (EQUAL, PACKED, CLOCK)}


def timing_named(name: str) -> Timing:
    one_of(name, tuple(TIMINGS), "timing")
    return TIMINGS[name]
