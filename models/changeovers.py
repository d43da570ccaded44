"""What the changeovers cost, from s_ck: the line is set up for kind c at the end of bucket k."""

from collections.abc import Iterator, Sequence
from typing import Any

from prvp.data.rules.charges import Changes
from prvp.data.rules.views import Group
from prvp.models.base import Counts

MOST_PLACES = 20_000
"""Pairs of a batch and a bucket for which runs are counted. More slow the LP by more than they tighten it."""


class ChangeoverRows:
    def __init__(self, model: Counts, changes: Changes, name: str) -> None:
        self._model, self._name, self._prices = model, name, changes.prices
        self._buckets, self._kinds = range(1, model.problem.buckets + 1), range(len(changes.kinds))
        self._has_idle = None in model.problem.names
        self._variables = 0
        self._at = [
            [0, *(model.made(kind, k) - model.made(kind, k - 1) for k in self._buckets)]
            for kind in changes.kinds
        ]
        self._set_up = list(map(self._kept, self._at)) if self._has_idle else self._at
        states = list(zip(*self._set_up, strict=True))
        if self._has_idle:
            self._require("one_setup", (model.sum(states[k]) <= 1 for k in self._buckets))
        starts = [self._new(len(self._buckets)) for _ in self._kinds]
        self._require(
            "run_starts",
            (starts[c][k - 1] >= states[k][c] - states[k - 1][c] for c in self._kinds for k in self._buckets),
        )
        distinct = {self._prices[a][b] for a in self._kinds for b in self._kinds if a != b}
        if len(distinct) > 1:
            costs = [
                self._moved(states[k - 1], states[k], [own[k - 1] for own in starts])
                for k in self._buckets[1:]
            ]
        else:
            self._require("other_run_between", self._other_runs(states, starts))
            costs = [max(distinct, default=0) * (model.sum(start for own in starts for start in own) - 1)]
        if changes.cyclic or any(changes.opening):
            first = self._first(states)
            costs += [price * own for price, own in zip(changes.opening, first, strict=True)]
            costs += [self._moved(states[-1], first, None)] if changes.cyclic else []
        self.cost = model.sum(costs)
        self.is_tight = int((model.band.greatest - model.band.least + 1).sum()) <= MOST_PLACES
        if self.is_tight:
            for own in zip(changes.kinds, self._set_up, starts, strict=True):
                self._count_runs(*own)

    def _kept(self, at: list[Any]) -> list[Any]:
        """A bucket sets the line up for its kind, and an idle one keeps it."""
        idle, set_up = self._model.x[-1], [0, *self._new(len(self._buckets))]
        self._require("batch_sets_up", (set_up[k] >= at[k] for k in self._buckets))
        self._require("only_batch_sets_up", (set_up[k] <= set_up[k - 1] + at[k] for k in self._buckets))
        self._require(
            "idle_keeps", (set_up[k] >= set_up[k - 1] + idle[k] - idle[k - 1] - 1 for k in self._buckets)
        )
        return set_up

    def _other_runs(self, states: list[tuple[Any, ...]], starts: list[list[Any]]) -> Iterator[Any]:
        """Implied: where a run ends, one of another kind starts."""
        for k in self._buckets[1:]:
            (started,) = self._new(1)
            yield started == self._model.sum(own[k - 1] for own in starts)
            for own, before, after in zip(starts, states[k - 1], states[k], strict=True):
                yield own[k - 1] + before - after <= started - own[k - 1]

    def _moved(self, before: Sequence[Any], after: Sequence[Any], starts: Sequence[Any] | None) -> Any:
        """The price of one step, as a flow from the kind before, if there is one, to the kind after."""
        model, kinds = self._model, self._kinds
        moves = [self._new(len(kinds)) for _ in kinds]
        self._require("move_leaves", (model.sum(moves[a]) == before[a] for a in kinds))
        self._require("move_arrives", (model.sum(row[b] for row in moves) <= after[b] for b in kinds))
        self._require("start_is_move", (moves[c][c] + starts[c] <= after[c] for c in kinds) if starts else ())
        return model.sum(self._prices[a][b] * moves[a][b] for a in kinds for b in kinds if self._prices[a][b])

    def _first(self, states: list[tuple[Any, ...]]) -> Sequence[Any]:
        """The kind of the first working bucket."""
        if not self._has_idle:
            return states[1]
        model, first = self._model, self._new(len(self._kinds))
        self._require("one_first", [model.sum(first) == 1])
        early = self._buckets[: model.problem.counts[-1] + 1]
        self._require(
            "first", (first[c] >= states[k][c] - model.sum(states[k - 1]) for c in self._kinds for k in early)
        )
        return first

    def _count_runs(self, kind: Group, set_up: list[Any], starts: list[Any]) -> None:
        """Implied, and what makes the LP tight: batch j starts a run unless batch j - 1 is just before it.

        y_kj says that j batches of the kind are made by bucket k, and on_kj that the line is still set up
        from batch j.
        """
        model, members = self._model, sorted(kind)
        least, greatest = (side[members].sum(0).tolist() for side in (model.band.least, model.band.greatest))
        reached = [self._new(high - low) for low, high in zip(least, greatest, strict=True)]

        def y(k: int, j: int) -> Any:
            return 1 if j <= least[k] else 0 if j > greatest[k] else reached[k][j - least[k] - 1]

        on: dict[int, Any] = {}
        for k in self._buckets:
            batches, was_on = range(max(1, min(least[k - 1], least[k])), max(greatest[k - 1 : k + 1]) + 1), on
            on = placed = {j: y(k, j) - y(k - 1, j) for j in batches}
            self._require("reached", [least[k] + model.sum(reached[k]) == model.made(kind, k)])
            self._require(
                "reached_in_order",
                (row for j in batches for row in (placed[j] >= 0, y(k, j) <= y(k - 1, j - 1))),
            )
            if self._has_idle:
                on = dict(zip(batches, self._new(len(batches)), strict=True))
                self._require("still_set_up", (on[j] <= placed[j] + was_on.get(j, 0) for j in batches))
                self._require("still_last", (on[j] <= y(k, j) - y(k, j + 1) for j in batches))
                self._require("set_up_once", [model.sum(on.values()) <= set_up[k]])
            opens = self._new(len(batches))
            self._require(
                "batch_starts_run",
                (own >= placed[j] - was_on.get(j - 1, 0) for j, own in zip(batches, opens, strict=True)),
            )
            self._require("runs_add_up", [starts[k - 1] >= model.sum(opens)])

    def _new(self, count: int) -> list[Any]:
        self._variables += 1
        return self._model.integers(f"{self._name}_{self._variables}", [(0, 1)] * count) if count else []

    def _require(self, name: str, rows: Any) -> None:
        self._model.require(f"{self._name}_{name}", rows)
