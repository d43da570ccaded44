"""What a move adds to each account, worked out from the buckets that it changes.

Each function here sees to one sort of constraint. It adds to `trial.rises`, and writes into `trial` what
`walk.py` needs to make the move. One that returns False has found that the move is to be refused.
"""

from prvp.data.constraints.rows import Integers
from prvp.solvers.annealing.landscape import (
    ACCOUNTS,
    DEVIATION,
    OVERTIME,
    VIOLATIONS,
    Changeovers,
    Floats,
    Landscape,
    Levelling,
    Position,
    Rows,
    SlidingWindows,
    Trial,
)
from prvp.solvers.annealing.moves import (
    NO_MOVE,
    Move,
    changes_usage,
    cuts_after,
    cuts_before,
    is_reversal,
    usage_after,
)
from prvp.solvers.core.timetable import Timetable, violations_at

WINDOWS_AT_ONCE = 8
"""So many neighbouring windows are passed over at once, if all their buckets together keep the limit."""


# Limits in windows


def judge_windows(windows: SlidingWindows, position: Position, trial: Trial, move: Move) -> bool:
    """Fill `trial.window_rises`, and give up as soon as an account is sure to rise by more than its room.

    A move can mend only the windows at its cuts, and the strain says how much that is at most. Most cuts
    have none, so the first window that the move breaks refuses it.
    """
    for account in range(ACCOUNTS):
        trial.window_rises[account] = 0
        if windows.account_starts[account] == windows.account_starts[account + 1]:
            continue
        mendable = strain_at_cuts(position.strain[account], cuts_before(move))
        # At best, the move also mends all that is charged to the account by other things than windows.
        room = trial.room[account] + position.balances[account] - position.window_balances[account]
        rise = 0.0
        for rule in range(windows.account_starts[account], windows.account_starts[account + 1]):
            usage = position.usage[windows.resources[rule]]
            if not changes_usage(usage, move):
                continue
            length, limit, weight = windows.lengths[rule], windows.limits[rule], windows.weights[rule]
            rise += weight * _above_limit(usage, length, limit, move, cuts_after(move))
            if rise - mendable > room:
                return False
            if mendable > 0 and position.above_limits[rule] > 0:
                # With NO_MOVE, the windows are counted as they are before the move.
                mended = weight * _above_limit(usage, length, limit, NO_MOVE, cuts_before(move))
                rise -= mended
                mendable -= mended
        if rise > room:
            return False
        trial.window_rises[account] = rise
    return True


def strain_at_cuts(strain: Floats, cuts: tuple[int, int, int, int]) -> float:
    total = 0.0
    previous_cut = 0
    for cut in cuts:
        if cut != previous_cut:
            total += strain[cut]
        previous_cut = cut
    return total


def windows_at_cut(cut: int, previous_cut: int, length: int, buckets: int) -> tuple[int, int]:
    """The windows that span this cut and not the previous one, as a range of the bucket before each."""
    return max(previous_cut - 1, cut - length, 0), min(cut - 1, buckets - length + 1)


def _above_limit(
    usage: Integers, length: int, limit: int, move: Move, cuts: tuple[int, int, int, int]
) -> int:
    """The batches above the limit after the move, summed over the windows that span one of the cuts."""
    above = 0
    previous_cut = 0
    for cut in cuts:
        start, end = windows_at_cut(cut, previous_cut, length, len(usage) - 1)
        previous_cut = cut
        while start < end:
            stop = min(start + WINDOWS_AT_ONCE, end)
            if usage_after(usage, move, stop - 1 + length) - usage_after(usage, move, start) > limit:
                for k in range(start, stop):
                    held = usage_after(usage, move, k + length) - usage_after(usage, move, k)
                    above += max(0, held - limit)
            start = stop
    return above


# Other rows


def charge_rows(rows: Rows, position: Position, trial: Trial, move: Move) -> int:
    """Fill `trial.side_changes` and `trial.changed_rows`, and return the length of that list."""
    count = 0
    for resource in range(len(position.usage)):
        first_term = rows.term_starts[resource, move.first]
        end_term = rows.term_starts[resource, move.end - 1]
        usage = position.usage[resource]
        if first_term == end_term or not changes_usage(usage, move):
            continue
        for term in range(first_term, end_term):
            k = rows.term_buckets[term]
            change = rows.term_factors[term] * (usage_after(usage, move, k) - usage[k])
            if change == 0:
                continue
            row = rows.term_rows[term]
            above = position.sides[row] + trial.side_changes[row] - rows.limits[row]
            trial.rises[rows.accounts[row]] += rows.weights[row] * (max(0, above + change) - max(0, above))
            trial.side_changes[row] += change
            trial.changed_rows[count] = row
            count += 1
    return count


# Changeovers


def may_afford_changeovers(changeovers: Changeovers, position: Position, trial: Trial, move: Move) -> bool:
    """Estimate the changeovers from only the places where the move cuts the sequence.

    This takes constant time, and most moves are refused on it alone. It can be wrong next to an idle bucket,
    in a cyclic plan, or where a reversed changeover has another price. A good move may then be lost, but no
    account goes wrong, because a move that passes is priced again exactly.
    """
    for table in range(len(changeovers.limits)):
        account = changeovers.accounts[table]
        extra = _extra_at_cuts(changeovers.prices[table], position.sequence, position.settings[table], move)
        # At best, the move mends all else that is charged to the account.
        charge = changeovers.weights[table] * max(
            0, position.spent[table] + extra - changeovers.limits[table]
        )
        if charge - position.balances[account] > trial.room[account]:
            return False
    return True


def _extra_at_cuts(prices: Integers, sequence: Integers, settings: Integers, move: Move) -> int:
    first, end, head, tail = move
    extra = 0
    setting = settings[first - 1]
    if is_reversal(move):
        extra += prices[setting, sequence[end - 1]] - prices[setting, sequence[first]]
        setting = settings[first]  # The stretch now ends with the bucket that began it.
    else:
        # In their new order, the pieces are the tail, the middle and the head.
        for start, stop in ((end - tail, end), (first + head, end - tail), (first, first + head)):
            if start < stop:
                extra += prices[setting, sequence[start]] - prices[settings[start - 1], sequence[start]]
                setting = settings[stop - 1]
    if end < len(sequence):
        extra += prices[setting, sequence[end]] - prices[settings[end - 1], sequence[end]]
    return extra


def _rise_of_table(changeovers: Changeovers, table: int, spent: int, extra: int) -> float:
    above = spent - changeovers.limits[table]
    return float(changeovers.weights[table] * (max(0, above + extra) - max(0, above)))


def charge_changeovers(changeovers: Changeovers, position: Position, trial: Trial, move: Move) -> None:
    """Fill the trial's `settings`, `settings_ends` and `spent`.

    The settings can differ beyond the stretch, since idle buckets pass a setting on and a cyclic plan
    remembers how it began. So the pricing goes on until the setting is the same as before the move.
    """
    buckets = len(position.sequence) - 1
    for table in range(len(changeovers.limits)):
        prices, settings = changeovers.prices[table], position.settings[table]
        extra = 0
        setting = settings[move.first - 1]
        k = move.first
        while k <= buckets and (k < move.end or setting != settings[k - 1]):
            product = trial.sequence[k] if k < move.end else position.sequence[k]
            extra += prices[setting, product] - prices[settings[k - 1], position.sequence[k]]
            setting = changeovers.following[table, setting, product]
            trial.settings[table, k] = setting
            k += 1
        if k > buckets:
            extra += changeovers.closing[table, setting] - changeovers.closing[table, settings[buckets]]
        trial.settings_ends[table] = k
        trial.spent[table] = position.spent[table] + extra
        trial.rises[changeovers.accounts[table]] += _rise_of_table(
            changeovers, table, position.spent[table], extra
        )


# Due times


def charge_due_times(timetable: Timetable, position: Position, trial: Trial, move: Move) -> bool:
    """Fill the trial's `ends` and `ends_range`. The trial must have its batch numbers.

    A move that changes the setups shifts all later batches, so the clock runs on until it is as it was
    before. In a cyclic plan, a move of the last batch shifts the first too.
    """
    buckets = len(position.sequence) - 1
    start = 1 if timetable.is_cyclic and move.end > buckets else move.first
    before = position.sequence[start - 1] if start > 1 else len(timetable.setups) - 1
    if start == 1 and timetable.is_cyclic:
        before = trial.sequence[buckets] if move.end > buckets else position.sequence[buckets]
    now = position.ends[start - 1]
    overtime = violations = 0
    k = start
    is_hopeful = True
    while is_hopeful and k <= buckets and (k <= move.end or now != position.ends[k - 1]):
        product, old_end = position.sequence[k], position.ends[k]
        batch = old_batch = timetable.first_batch[product] + position.batch_numbers[k] - 1
        if move.first <= k < move.end:
            product = trial.sequence[k]
            batch = timetable.first_batch[product] + trial.batch_numbers[k] - 1
        now += timetable.setups[before, product] + timetable.run_times[batch]
        trial.ends[k] = now
        before = product
        k += 1
        late = max(0, now - timetable.deadlines[batch])
        overtime += late - max(0, old_end - timetable.deadlines[old_batch])
        violations += violations_at(timetable, batch, now) - violations_at(timetable, old_batch, old_end)
        # The move is lost if this batch alone is too late, even with all other overtime mended.
        is_hopeful = late - position.balances[OVERTIME] <= trial.room[OVERTIME]
    trial.ends_range[0], trial.ends_range[1] = start, k
    trial.rises[OVERTIME] += overtime
    trial.rises[VIOLATIONS] += violations
    return is_hopeful


def is_late(timetable: Timetable, account: int, batch: int, end: int) -> bool:
    """Whether a batch that ends at this tick is charged to the account."""
    if account == VIOLATIONS:
        return violations_at(timetable, batch, end) > 0
    return bool(account == OVERTIME and end > timetable.deadlines[batch])


# Deviation


def keeps_products_in_bound(
    item_totals: Integers, allowances: Integers, position: Position, trial: Trial, move: Move
) -> bool:
    """Fill `trial.batch_numbers`, and tell whether every batch of the stretch is in a bucket it may take.

    Only the product in bucket k is checked at k. That is enough, because its count stays the same from one
    batch to the next while its ideal rises: it is furthest behind just before a batch, and furthest ahead
    just after one. After a product's last batch in the stretch, it is no further behind than before the move.
    """
    buckets = len(position.sequence) - 1
    # Going backwards leaves each product of the stretch with its count before the stretch.
    for k in range(move.end - 1, move.first - 1, -1):
        trial.made[position.sequence[k]] = position.batch_numbers[k] - 1
    for k in range(move.first, move.end):
        product = trial.sequence[k]
        trial.made[product] += 1
        trial.batch_numbers[k] = trial.made[product]
        if widest_gap(trial.made[product], k, k, item_totals[product], buckets) > allowances[product]:
            return False
    return True


def widest_gap(batch: int, earliest: int, latest: int, total: int, buckets: int) -> int:
    """How far a product gets ahead or behind at this batch of it, in any bucket from earliest to latest."""
    return max(batch * buckets - earliest * total, (latest - 1) * total - (batch - 1) * buckets)


def _charge_for_gap(gap: int, scale: float, threshold: float, power: int) -> float:
    above = abs(gap) * scale - threshold
    return above**power if above > 0 else 0.0


def charge_products(
    landscape: Landscape, levelling: Levelling, position: Position, trial: Trial, move: Move
) -> None:
    """Add the products' change in deviation. The trial must have its batch numbers.

    A product's batch j that comes earlier raises its count from j - 1 to j in the buckets in between. One
    that comes later does the opposite. Summed over the batches, these steps give the exact change.
    """
    buckets = len(position.sequence) - 1
    threshold, power = levelling.threshold, levelling.power
    for k in range(move.first, move.end):
        product, batch = trial.sequence[k], trial.batch_numbers[k]
        old_bucket = position.batch_buckets[landscape.batch_starts[product] + batch]
        earlier, later = min(k, old_bucket), max(k, old_bucket)
        total, scale = landscape.item_totals[product], levelling.scales[product]
        if earlier == later or widest_gap(batch, earlier, later, total, buckets) * scale <= threshold:
            continue
        if_earlier = 0.0
        for between in range(earlier, later):
            gap = batch * buckets - between * total
            if_earlier += _charge_for_gap(gap, scale, threshold, power)
            if_earlier -= _charge_for_gap(gap - buckets, scale, threshold, power)
        trial.rises[DEVIATION] += if_earlier if k < old_bucket else -if_earlier


def judge_parts(
    landscape: Landscape, levelling: Levelling, position: Position, trial: Trial, move: Move
) -> bool:
    """Add the parts' change in deviation, and tell whether their gaps keep within their allowances.

    A gap that is beyond its allowance already, as rounded uses may make it, must only not grow.
    """
    buckets, products = len(position.sequence) - 1, len(landscape.batch_starts)
    threshold, power = levelling.threshold, levelling.power
    for item in range(products, len(landscape.item_totals)):
        usage = position.usage[item - products]
        total, scale = landscape.item_totals[item], levelling.scales[item]
        if not changes_usage(usage, move):
            continue
        for k in range(move.first, move.end - 1):
            old_gap = abs(usage[k] * buckets - k * total)
            gap = abs(usage_after(usage, move, k) * buckets - k * total)
            if gap > max(old_gap, levelling.allowances[item]):
                return False
            if power > 0 and gap != old_gap:
                trial.rises[DEVIATION] += _charge_for_gap(gap, scale, threshold, power)
                trial.rises[DEVIATION] -= _charge_for_gap(old_gap, scale, threshold, power)
    return True


SUBROUTINES = (
    judge_windows,
    strain_at_cuts,
    windows_at_cut,
    _above_limit,
    charge_rows,
    may_afford_changeovers,
    _extra_at_cuts,
    _rise_of_table,
    charge_changeovers,
    keeps_products_in_bound,
    widest_gap,
    _charge_for_gap,
    charge_products,
    charge_due_times,
    is_late,
    violations_at,
    judge_parts,
)
