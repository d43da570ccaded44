"""The arrays that the compiled loop reads and writes. `survey.py` fills them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from prvp.data.constraints.rows import Integers
from prvp.solvers.core.timetable import Timetable

Floats = NDArray[np.float64]

BREACHES, OVERTIME, OVERRUN, VIOLATIONS, COST, DEVIATION = range(6)
"""The accounts. All but the last hold whole numbers, which stay small enough to be exact as floats.
The cost is counted in the steps of `ScaledCost`, from a value that it cannot fall below.

The overrun of the hard limits on changeovers is kept apart from the breaches of the other hard rules, since
it is counted in prices and not in batches, and so needs another temperature. Overtime is counted in the
timetable's ticks: those by which the setups pass their limit, and by which each batch passes its deadline.
By the clock it is each run that is charged, and also for missing its window.
"""
ACCOUNTS = 6


class SlidingWindows(NamedTuple):
    """Rules that allow at most so many batches of a group in every window of one length. Arrays are by rule.

    A window that a move shifts or reverses as a whole holds as many as before, so only those at cuts matter.
    """

    account_starts: Integers
    """The rules from `account_starts[a]` to before `account_starts[a + 1]` are charged to the account a."""
    resources: Integers
    lengths: Integers
    limits: Integers
    weights: Floats
    """What each batch above the limit, in each window, adds to the account."""


class Rows(NamedTuple):
    """All other linear rows: the sum over a row's terms of factor * usage[resource, bucket] <= limit.

    For example, "at most 2 of a group in buckets 6..10" is usage[group, 10] - usage[group, 5] <= 2. A cost on
    the counts is a row too, whose limit is so low that all of it is charged.
    """

    limits: Integers
    accounts: Integers
    weights: Floats
    """By row: what each unit above the limit adds to its account."""
    first_buckets: Integers
    last_buckets: Integers
    """By row: the buckets that it speaks of."""
    term_starts: Integers
    """By resource, then by k: the index of the first term that reads this usage or a later one.

    The terms are sorted by resource and then by bucket, so a stretch's terms on one resource lie together.
    """
    term_rows: Integers
    term_buckets: Integers
    term_factors: Integers


class Changeovers(NamedTuple):
    """Tables of changeover prices. An account is charged for what each table adds up to above its limit.

    A *setting* numbers what the line is set up for, as in `exact/setups.py`. It is 0 at the start. An idle
    bucket is free and keeps the setting. Every array is by table first.
    """

    prices: Integers
    """Then by setting and by product: the price of the changeover to that product."""
    following: Integers
    """Then by setting and by product: the setting after that product."""
    closing: Integers
    """Then by setting: the price of ending in it, which is the change back to the start of a cyclic plan."""
    limits: Integers
    """It is 0 for a table that is part of the cost."""
    accounts: Integers
    weights: Floats


class Landscape(NamedTuple):
    """All that follows from the problem alone."""

    uses: Integers
    """By resource, then by product: what one batch uses.

    A *resource* is a part, or a group of products that a rule counts, of which each batch of a member uses 1.
    The parts come first.
    """
    windows: SlidingWindows
    rows: Rows
    changeovers: Changeovers
    timetable: Timetable
    """It has no batches unless the clock limits the sequence."""
    item_totals: Integers
    """By item, which is each product and then each part: what the whole plan makes or uses of it.

    An item's *gap* at k is |Q u - k total|, where u is its batches or its usage in buckets 1..k.
    Its deviation is its gap times `Item.price`.
    """
    batch_starts: Integers
    """By product: its batch j = 1, 2, ... is batch number `batch_starts[product] + j` of the whole plan.

    That is its index in `Position.batch_buckets`. The timetable counts from 0, so its index there is 1 less.
    """


class Levelling(NamedTuple):
    """What is asked of the items' gaps. Arrays are by item.

    Each item adds max(0, scale * gap - threshold) ** power to the account `DEVIATION`, at each bucket. With a
    threshold of 0 that is the total deviation. With one near the bottleneck it counts only the highest peaks.
    """

    applies: bool
    """Whether the gaps or the clock matter at all. If not, the batch numbers are not kept up."""
    allowances: Integers
    """The largest gap that the bound on the bottleneck allows."""
    scales: Floats
    """They turn a gap into a deviation, in the unit that the threshold and the temperature are given in."""
    threshold: float
    power: int
    """It is 0 if the deviation is not charged."""


class Position(NamedTuple):
    """A sequence, with what follows from it and would take too long to work out for each move."""

    sequence: Integers
    """By k: the product in bucket k. The entry for k = 0 means nothing."""
    balances: Floats
    """By account. That of `DEVIATION` only counts the change since the start."""
    usage: Integers
    """By resource, then by k: what buckets 1..k use."""
    strain: Floats
    """By account, then by cut k = 0..Q + 1: the charge for the broken windows that span the cut.

    A window spans a cut if it holds the buckets on both sides of it.
    """
    above_limits: Integers
    """By rule of `SlidingWindows`: the batches above its limit, summed over its windows."""
    window_balances: Floats
    """By account: how much of its balance comes from `SlidingWindows`."""
    sides: Integers
    """By row: the sum of its terms."""
    settings: Integers
    """By table of changeovers, then by k: the line's setting after bucket k."""
    spent: Integers
    """By table: the price of all changeovers."""
    batch_numbers: Integers
    """By k: which batch of its product is in bucket k, counting from 1."""
    batch_buckets: Integers
    """By batch of the whole plan: its bucket."""
    ends: Integers
    """By k: the tick at which the batch ends. Without due times, it is not kept up."""
    runs: Integers
    """By the clock, by k: the columns that `runs.py` describes. Otherwise it has no rows."""


class Trial(NamedTuple):
    """What the latest move would make of a `Position`. An array by k means nothing outside its stretch."""

    room: Floats
    """By account: the most that the move may add."""
    rises: Floats
    window_rises: Floats
    """By account: what the move adds, in all and through `SlidingWindows`."""
    run_rises: Floats
    """By account: what it adds through the runs of a plan by the clock."""
    runs: Integers
    """A list of the runs in and beside the stretch."""
    sequence: Integers
    batch_numbers: Integers
    made: Integers
    """By product: its count so far, while the batches are being numbered."""
    settings: Integers
    settings_ends: Integers
    """By table: the settings differ from the start of the stretch to before this bucket."""
    spent: Integers
    ends: Integers
    ends_range: Integers
    """The ends differ from its first entry to before its second."""
    side_changes: Integers
    """By row: what the move adds to its side. All are 0 between two moves."""
    changed_rows: Integers
    """A list of the rows whose sides change, in which a row may come more than once."""
    strain: Floats
    """By cut: the strain on one account, while it is being moved."""
    lifted: Floats
    """By account: the strain that was at the move's cuts."""
    trouble: Integers
    """A list of the buckets at which moves are most likely to help."""


class Best(NamedTuple):
    """The best sequence so far. One that lowers the ceiling on violations replaces it at any balance."""

    sequence: Integers
    balance: Floats
    """Its balance of the account that is being lowered, as the only entry."""


class Task(NamedTuple):
    """What one call of the compiled loop is to do."""

    account: int
    """The account to lower."""
    target: float
    """The loop ends when the account is down to this."""
    ceilings: Floats
    """By account: the most that each other account may hold."""
    holds_violations: bool
    """Whether the ceiling on the violations, if there is one, falls as they do."""
    temperature: float
    focus: float
    """The fraction of the moves that start or end at a trouble spot."""
    move_types: Integers
    """The type of each move is drawn evenly from these."""
    stretch_lengths: Integers
    """The length of each move's stretch is drawn evenly from these."""
    share_of_run_moves: float
    """The fraction of the moves that are drawn in runs instead."""
    work: int
    """The loop ends after so much work, counted in steps of about a nanosecond."""
    seed: int
