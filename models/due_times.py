"""Due times under packed timing, as rows.

    u_ik   the packs of product i that are made by bucket k
    e_k    the tick at which bucket k ends: the setups so far, and the run time of the u_ik
    p_tk   1 if bucket k ends past the tick t

If bucket k is the first that ends past t, then x_i,k-1 batches of product i are in time. The rows bound u, e,
p and the late batches from below only, which is enough to limit them.
"""

import copy
from collections.abc import Iterator

from prvp.data.basics.errors import TooLargeError
from prvp.data.constraints.rows import Integers
from prvp.data.rules.work_times import Late, WorkTimes
from prvp.models.base import MAX_RULE_COEFFICIENT, Constraint, Expression, HasCounts
from prvp.models.changeovers import ChangeoverRows


def has_safe_coefficients(times: WorkTimes, horizon: int) -> bool:
    """Whether a solver can be trusted with these rows. `horizon` is in ticks."""
    longest_setup = times.longest_setup * times.ticks_per_price
    most_packs = max(product.packs for product in times.products)
    return max(horizon, longest_setup, 2 * most_packs) <= MAX_RULE_COEFFICIENT


class DueTimeRows:
    """Adds the ends of the buckets to a model, and then the rows of one due time after another."""

    def __init__(self, model: HasCounts, times: WorkTimes, setups: ChangeoverRows, horizon: int) -> None:
        if not has_safe_coefficients(times, horizon):
            raise TooLargeError(
                "the times have too many digits for a model of due times: round them, or use --solver exact"
            )
        self._model = model
        self._times = times
        self._horizon = horizon
        self._buckets = range(1, model.problem.buckets + 1)
        self._past: dict[int, list[Expression]] = {}
        """p_tk for each tick t that is a due time."""
        self._late_variables = 0
        """The variables for late batches so far. Each has its number in its name."""

        # Every plan fits the horizon, so its setups take no more than the spare time.
        spare = horizon - times.total_run_time
        self._earliest = self._run_times_of(model.band.least)
        self._latest = [ticks + spare for ticks in self._run_times_of(model.band.greatest)]
        """With `_earliest`, it bounds e_k for k = 0..Q."""
        self._e = self._add_ends(setups)

    def on(self, model: HasCounts) -> "DueTimeRows":
        """The same variables, with further rows going to a model that may be a trial."""
        twin = copy.copy(self)
        twin._model = model
        twin._past = dict(self._past)  # a trial must leave no trace here
        return twin

    def late_batches(self, late: Late) -> Expression:
        """Add a variable that is at least the number of late batches."""
        self._late_variables += 1
        lacking = max(0, late.batches - self._model.problem.counts[late.product])
        (variable,) = self._model.integers(f"late_{self._late_variables}", [(lacking, late.batches)])
        self._model.require("late_unless_made", self._late_unless_made(late, variable))
        return variable

    def _late_unless_made(self, late: Late, variable: Expression) -> Iterator[Constraint]:
        """If bucket k ends past the due time, every batch that is not made by bucket k - 1 is late."""
        x_i = self._model.x[late.product]
        least = self._model.band.least[late.product].tolist()
        if late.tick not in self._past:
            self._past[late.tick] = self._add_past(late.tick)
        p_t = self._past[late.tick]
        for k in self._buckets:
            most_late = late.batches - least[k - 1]
            if most_late > 0 and self._latest[k] > late.tick:
                yield variable >= late.batches - x_i[k - 1] - most_late * (1 - p_t[k])
                if self._earliest[k] > late.tick:
                    return  # later buckets say no more

    def _add_past(self, tick: int) -> list[Expression]:
        """p_tk for k = 0..Q. It is a variable only where the bounds of e_k leave it in doubt."""
        p_t: list[Expression] = [1 if earliest > tick else 0 for earliest in self._earliest]
        in_doubt = [k for k in self._buckets if self._earliest[k] <= tick < self._latest[k]]
        if in_doubt:
            variables = self._model.integers(f"past_{tick}", [(0, 1)] * len(in_doubt))
            for k, variable in zip(in_doubt, variables, strict=True):
                p_t[k] = variable
        self._model.require("ends_past", (self._ends_past(tick, k, p_t[k]) for k in in_doubt))
        self._model.require("stays_past", (p_t[k - 1] <= p_t[k] for k in in_doubt))
        return p_t

    def _ends_past(self, tick: int, k: int, p_tk: Expression) -> Constraint:
        """e_k <= t + M p_tk, where M is the most by which bucket k can end past t."""
        return self._e[k] <= tick + (self._latest[k] - tick) * p_tk

    def _run_times_of(self, counts: Integers) -> list[int]:
        """The run time by each bucket. The counts of a band that was empty may be out of range."""
        counts_by_bucket = counts.T.clip(0, self._times.counts).tolist()
        run_time_until = self._times.run_time_until
        return [sum(run_time_until[i][x_ik] for i, x_ik in enumerate(x_k)) for x_k in counts_by_bucket]

    def _add_ends(self, setups: ChangeoverRows) -> list[Expression]:
        """e_k for k = 0..Q."""
        times = self._times
        setups_so_far = self._add_setups_so_far(setups)
        u = [self._add_packs(i) for i in range(len(times.products))]
        ends = []
        for k, price in enumerate(setups_so_far):
            run_times = self._model.sum(
                ticks * u_i[k] for ticks, u_i in zip(times.pack_ticks, u, strict=True)
            )
            ends.append(times.ticks_per_price * price + run_times)
        return ends

    def _add_setups_so_far(self, setups: ChangeoverRows) -> list[Expression]:
        """The price of the setups up to bucket k, for k = 0..Q."""
        model, buckets = self._model, self._buckets
        most_price = max(0, self._horizon - self._times.total_run_time) // self._times.ticks_per_price
        price = [0, *model.integers("setups_so_far", [(0, most_price)] * len(buckets))]
        model.require("setups_add_up", (price[k] >= price[k - 1] + setups.cost_in(k) for k in buckets))
        return price

    def _add_packs(self, i: int) -> list[Expression]:
        """u_ik is x_ik d_i / q_i rounded half up, which is the least whole number > x_ik d_i / q_i - 1/2."""
        d = self._times.products[i].packs
        q = self._times.counts[i]
        x_i = self._model.x[i]
        if d % q == 0:
            return [d // q * x_ik for x_ik in x_i]
        u_i = [0, *self._model.integers(f"packs_{i}", [(0, d)] * len(self._buckets))]
        self._model.require("whole_packs", (2 * q * u_i[k] >= 2 * d * x_i[k] - q + 1 for k in self._buckets))
        return u_i
