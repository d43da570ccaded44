"""What the changeovers cost, as rows. A kind is a set of products with no changeover between them.

For each kind c and bucket k there are three 0/1 values:

    z_ck   bucket k holds a batch of the kind
    s_ck   the line is set up for the kind after bucket k; without idle buckets this is z_ck
    r_ck   a run of the kind starts in bucket k

If all changeovers have one price, the cost counts the runs after the first. Otherwise the setup flows from
each bucket to the next, and each move m_ab from kind a to kind b has its price. The rows bound the cost from
below only, which is enough to minimise or to limit it.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from prvp.data.rules.charges import Changes
from prvp.data.rules.views import Group
from prvp.models.base import Constraint, Expression, HasCounts, Variable

MOST_PLACES = 20_000
"""Batches are tied to runs only up to this many pairs of a batch and a bucket that it may take.

More would slow the LP by more than they tighten it.
"""


@dataclass(frozen=True)
class _KindCounter:
    """A kind's count in 0/1 variables. The lists run over k = 0..Q."""

    least: list[int]
    greatest: list[int]
    variables: list[list[Variable]]
    """y_kj for each j that the band leaves open."""

    def y(self, k: int, j: int) -> Expression:
        """1 if j batches of the kind are made by bucket k."""
        if j <= self.least[k]:
            return 1
        if j > self.greatest[k]:
            return 0
        return self.variables[k][j - self.least[k] - 1]

    def batches_near(self, k: int) -> range:
        """The batches j that may be in bucket k, or be the latest one before it."""
        first = max(1, min(self.least[k - 1], self.least[k]))
        return range(first, max(self.greatest[k - 1], self.greatest[k]) + 1)


class ChangeoverRows:
    """Adds the rows for one table of changeovers to a model. The lists z, s and r run over c and k = 0..Q."""

    def __init__(self, model: HasCounts, changes: Changes, name: str) -> None:
        self._model = model
        self._changes = changes
        self._name = name
        self._buckets = range(1, model.problem.buckets + 1)
        self._kinds = range(len(changes.kinds))
        self._has_idle = None in model.problem.names
        self._variable_lists = 0
        """The lists of variables so far. Each has its number in its name."""

        self._z = [self._in_bucket(kind) for kind in changes.kinds]
        self._s = self._add_setups(self._z) if self._has_idle else self._z
        self._r = self._add_run_starts()
        self._cost_of_move: dict[int, Expression] = {}
        """The price from bucket k - 1 to bucket k, unless all changeovers have one price."""
        between_buckets = self._costs_between_buckets()
        self._at_seams = self._costs_at_seams()
        self.cost = model.sum([*between_buckets, *self._at_seams])
        """It is at least what all the changeovers cost."""

        places = int((model.band.greatest - model.band.least + 1).sum())
        self.is_tight = places <= MOST_PLACES
        """Whether the model has the implied rows that make its LP tight."""
        self.batch_in_bucket = [self._tie_batches_to_runs(c) for c in self._kinds if self.is_tight]
        """With those rows, by kind, by k and by j: whether bucket k holds the kind's batch j."""

    def cost_in(self, k: int) -> Expression:
        """The price of the changeover before bucket k's batch, in a plan without idle buckets."""
        if k == 1:
            return self._model.sum(self._at_seams)
        if self._cost_of_move:
            return self._cost_of_move[k]
        return max(map(max, self._changes.prices)) * self.starts_run(k)

    def starts_run(self, k: int) -> Expression:
        """1 if bucket k, which is not the first, holds another kind than the line was set up for."""
        return self._model.sum(r_c[k] for r_c in self._r)

    # Setups and runs

    def _in_bucket(self, kind: Group) -> list[Expression]:
        """z_ck for k = 0..Q."""
        made = self._model.made
        return [0, *(made(kind, k) - made(kind, k - 1) for k in self._buckets)]

    def _add_setups(self, z: list[list[Expression]]) -> list[list[Expression]]:
        """The line is set up for one kind at most. Before its first batch it is set up for none."""
        s = [self._add_setup(z_c) for z_c in z]
        self._require("one_setup", (self._model.sum(s_c[k] for s_c in s) <= 1 for k in self._buckets))
        return s

    def _add_setup(self, z_c: list[Expression]) -> list[Expression]:
        """A batch sets the line up for its kind, nothing else does, and an idle bucket keeps the setup."""
        buckets = self._buckets
        x_idle = self._model.x[-1]
        s_c = [0, *self._add_binaries(len(buckets))]
        self._require("batch_sets_up", (s_c[k] >= z_c[k] for k in buckets))
        self._require("only_batch_sets_up", (s_c[k] <= s_c[k - 1] + z_c[k] for k in buckets))
        self._require("idle_keeps", (s_c[k] >= s_c[k - 1] + x_idle[k] - x_idle[k - 1] - 1 for k in buckets))
        return s_c

    def _add_run_starts(self) -> list[list[Expression]]:
        """A run starts where the line is newly set up for its kind."""
        s = self._s
        r = [[0, *self._add_binaries(len(self._buckets))] for _ in self._kinds]
        self._require(
            "run_starts", (r[c][k] >= s[c][k] - s[c][k - 1] for c in self._kinds for k in self._buckets)
        )
        return r

    def _setup_after(self, k: int) -> list[Expression]:
        """s_ck for each kind c."""
        return [s_c[k] for s_c in self._s]

    # The cost

    def _costs_between_buckets(self) -> list[Expression]:
        """The prices of the moves, or with a single price, that of every run after the first."""
        prices = {self._changes.prices[a][b] for a in self._kinds for b in self._kinds if a != b}
        if len(prices) > 1 or any(self._changes.prices[c][c] for c in self._kinds):
            self._cost_of_move = {k: self._cost_of_move_into(k) for k in self._buckets[1:]}
            return list(self._cost_of_move.values())
        self._require("other_run_between", self._other_run_between())
        runs = self._model.sum(r_c[k] for r_c in self._r for k in self._buckets)
        return [max(prices, default=0) * (runs - 1)]

    def _other_run_between(self) -> Iterator[Constraint]:
        """Where a run ends, a run of another kind starts. This is implied, and tightens the LP."""
        for k in self._buckets[1:]:
            (any_start,) = self._add_binaries(1)
            yield any_start == self.starts_run(k)
            for r_c, s_c in zip(self._r, self._s, strict=True):
                yield r_c[k] + s_c[k - 1] - s_c[k] <= any_start - r_c[k]

    def _cost_of_move_into(self, k: int) -> Expression:
        """The price from bucket k - 1 to bucket k. A kind that stays set up starts no run."""
        m = self._add_moves(self._setup_after(k - 1), self._setup_after(k))
        self._require("start_is_move", (m[c][c] + self._r[c][k] <= self._s[c][k] for c in self._kinds))
        if not self._has_idle:
            return self._price_of(m)
        # An idle bucket moves from its kind to the same, but has no batch whose setup is paid.
        prices = self._changes.prices
        unpaid = (prices[c][c] * (self._s[c][k] - self._z[c][k]) for c in self._kinds if prices[c][c])
        return self._price_of(m) - self._model.sum(unpaid)

    def _add_moves(self, before: Sequence[Expression], after: Sequence[Expression]) -> list[list[Variable]]:
        """The setup flows from the kind before, if there is one, to the kind after."""
        model, kinds = self._model, self._kinds
        m = [self._add_binaries(len(kinds)) for _ in kinds]
        self._require("move_leaves", (model.sum(m[a]) == before[a] for a in kinds))
        self._require("move_arrives", (model.sum(m[a][b] for a in kinds) <= after[b] for b in kinds))
        return m

    def _price_of(self, m: list[list[Variable]]) -> Expression:
        prices, kinds = self._changes.prices, self._kinds
        return self._model.sum(prices[a][b] * m[a][b] for a in kinds for b in kinds if prices[a][b])

    def _costs_at_seams(self) -> list[Expression]:
        """The changeovers into the plan's first kind: from what ran before, and from a cyclic plan's end."""
        changes = self._changes
        if not changes.cyclic and not any(changes.opening):
            return []
        is_first = self._add_first_kind() if self._has_idle else self._setup_after(1)
        costs = [changes.opening[c] * is_first[c] for c in self._kinds]
        if changes.cyclic:
            costs.append(self._price_of(self._add_moves(self._setup_after(self._buckets[-1]), is_first)))
        return costs

    def _add_first_kind(self) -> list[Variable]:
        """For each kind, whether the first bucket that is not idle holds it."""
        is_first = self._add_binaries(len(self._kinds))
        self._require("one_first", [self._model.sum(is_first) == 1])
        self._require("first", self._first(is_first))
        return is_first

    def _first(self, is_first: list[Variable]) -> Iterator[Constraint]:
        """A kind is the first if the line is set up for it, and was set up for none a bucket before."""
        idle_buckets = self._model.problem.counts[-1]
        for c in self._kinds:
            for k in self._buckets[: idle_buckets + 1]:
                yield is_first[c] >= self._s[c][k] - self._model.sum(self._setup_after(k - 1))

    # Implied rows that make the LP tight

    def _tie_batches_to_runs(self, c: int) -> dict[int, dict[int, Expression]]:
        """Follow each batch j of kind c: it starts a run unless the line is still set up from batch j - 1."""
        counter = self._add_counter(self._changes.kinds[c])
        set_up_before: dict[int, Expression] = {}
        in_buckets = {}
        for k in self._buckets:
            in_bucket = {j: counter.y(k, j) - counter.y(k - 1, j) for j in counter.batches_near(k)}
            self._require("reached", [self._counter_adds_up(counter, c, k)])
            self._require("reached_in_order", self._batches_in_order(counter, k, in_bucket))
            if self._has_idle:
                set_up_after = self._add_setups_by_batch(counter, c, k, in_bucket, set_up_before)
            else:
                set_up_after = in_bucket
            self._add_starts_by_batch(c, k, in_bucket, set_up_before)
            set_up_before = set_up_after
            in_buckets[k] = in_bucket
        return in_buckets

    def _add_counter(self, kind: Group) -> _KindCounter:
        members = sorted(kind)
        least = self._model.band.least[members].sum(axis=0).tolist()
        greatest = self._model.band.greatest[members].sum(axis=0).tolist()
        variables = [self._add_binaries(high - low) for low, high in zip(least, greatest, strict=True)]
        return _KindCounter(least, greatest, variables)

    def _counter_adds_up(self, counter: _KindCounter, c: int, k: int) -> Constraint:
        """The y_kj add up to the kind's count."""
        count = self._model.made(self._changes.kinds[c], k)
        return counter.least[k] + self._model.sum(counter.variables[k]) == count

    def _batches_in_order(
        self, counter: _KindCounter, k: int, in_bucket: dict[int, Expression]
    ) -> Iterator[Constraint]:
        """A batch that is made stays made, and batch j comes after batch j - 1."""
        for j in in_bucket:
            yield in_bucket[j] >= 0
            yield counter.y(k, j) <= counter.y(k - 1, j - 1)

    def _add_setups_by_batch(
        self,
        counter: _KindCounter,
        c: int,
        k: int,
        in_bucket: dict[int, Expression],
        set_up_before: dict[int, Expression],
    ) -> dict[int, Expression]:
        """For each batch j, whether the line is still set up from it after bucket k."""
        set_up = dict(zip(in_bucket, self._add_binaries(len(in_bucket)), strict=True))
        self._require("still_set_up", (set_up[j] <= in_bucket[j] + set_up_before.get(j, 0) for j in set_up))
        self._require("still_last", (set_up[j] <= counter.y(k, j) - counter.y(k, j + 1) for j in set_up))
        self._require("set_up_once", [self._model.sum(set_up.values()) <= self._s[c][k]])
        return set_up

    def _add_starts_by_batch(
        self, c: int, k: int, in_bucket: dict[int, Expression], set_up_before: dict[int, Expression]
    ) -> None:
        """For each batch j, whether it starts a run in bucket k. Then so does its kind."""
        starts = dict(zip(in_bucket, self._add_binaries(len(in_bucket)), strict=True))
        self._require(
            "batch_starts_run", (starts[j] >= in_bucket[j] - set_up_before.get(j - 1, 0) for j in starts)
        )
        self._require("runs_add_up", [self._r[c][k] >= self._model.sum(starts.values())])

    # Variables and rows under this table's name

    def _add_binaries(self, count: int) -> list[Variable]:
        self._variable_lists += 1
        if not count:
            return []
        return self._model.integers(f"{self._name}_{self._variable_lists}", [(0, 1)] * count)

    def _require(self, name: str, rows: Iterable[Constraint]) -> None:
        self._model.require(f"{self._name}_{name}", rows)
