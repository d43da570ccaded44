"""What a state adds up beside the rules' rows: its changeovers, and the total or the cost to be minimised."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from prvp.data.constraints import ConstrainedProblem
from prvp.data.constraints.rows import Integers
from prvp.data.plans.aims import Aim
from prvp.models.bands import Band
from prvp.models.question import Question
from prvp.solvers.exact.setups import Setups, setups

PRICE_OF_A_CHANGE = 0.2
"""In the score, as a multiple of what one product scores at the edge of its band."""


class Tally(NamedTuple):
    """By table of changeovers, then by state. `spent` has a last row for the rest of the objective."""

    settings: Integers
    spent: Integers

    def take(self, states: Integers) -> "Tally":
        return Tally(self.settings.take(states, axis=1), self.spent.take(states, axis=1))


class Outlook(NamedTuple):
    """By state, with the least that is still to come."""

    objective: Integers
    allowed: NDArray[np.bool_]
    violations: Integers
    """Of the soft limits."""
    score: NDArray[np.float64]
    """In squared batches."""


class Tallies:
    def __init__(self, constrained: ConstrainedProblem, question: Question, band: Band) -> None:
        ceiling = question.ceiling if question.aim is Aim.COST else constrained.cost_limit
        scaled_cost = None if ceiling is None else constrained.cost
        factors, self._limits = scaled_cost.changes if scaled_cost else {}, constrained.changeover_limits
        self._tables = list(dict.fromkeys([*factors, *(own.changes for own in self._limits)]))
        self._setups = [setups(changes, band.least, band.greatest) for changes in self._tables]
        self._factors = np.array([*(factors.get(changes, 0) for changes in self._tables), 1])
        self._cells: Integers | None
        self._cells, constant = scaled_cost.cells() if scaled_cost else (None, 0)
        self._ceiling = 2**62 if ceiling is None else int(ceiling)
        self._buckets = constrained.problem.buckets
        spent = np.array([0] * len(self._tables) + [constant])[:, None]
        self.start = Tally(0 * spent[1:], spent)
        # Wide bands are there to be used, so a change weighs more against the deviation in them.
        reach = max(1.0, float((band.greatest - band.least).max()) / 2)
        usual = [
            float(own.prices.sum() / max(1, np.count_nonzero(own.prices))) or 1.0 for own in self._setups
        ]
        steps = np.array([*usual, 1.0 if self._cells is None else float(self._cells.mean()) or 1.0])
        limited = np.array(
            [any(own.changes == changes for own in self._limits) for changes in self._tables] + [False]
        )
        self._weights = self._factors / (self._factors @ steps) + limited / steps
        self._weights *= PRICE_OF_A_CHANGE * reach**2 if scaled_cost or self._limits else 1 / 1024

    def advance(
        self,
        before: Tally,
        counts: Integers,
        parents: Integers,
        products: Integers,
        bucket: int,
        total: Integers | int,
    ) -> tuple[Tally, Outlook]:
        """`counts` are the parents', and `total` is what each state's deviations add."""
        after = before.take(parents)
        after.spent[-1] += total if self._cells is None else self._cells[bucket, products]
        estimates = after.spent.copy()
        for row, own in enumerate(self._setups):
            after.spent[row] += own.prices[after.settings[row], products]
            after.settings[row] = own.following[after.settings[row], products]
            after.spent[row] += own.closing[after.settings[row]] * (bucket == self._buckets)
            estimates[row] = after.spent[row] + _to_come(
                own, counts, parents, products, after.settings[row], bucket
            )
        objective = self._factors @ estimates
        allowed, violations = objective <= self._ceiling, 0 * objective
        for changes, most, soft in self._limits:
            excess = np.maximum(0, estimates[self._tables.index(changes)] - min(most, 2**62))
            allowed, violations = allowed & (soft | (excess == 0)), violations + excess
        return after, Outlook(objective, allowed, violations, self._weights @ estimates)


def _to_come(
    own: Setups, counts: Integers, parents: Integers, products: Integers, settings: Integers, bucket: int
) -> Integers:
    kinds, last = np.arange(len(own.cheapest)), own.runs.shape[2] - 1
    columns = counts @ (own.kind_of[:, None] == kinds) - own.lows[bucket]
    off = own.runs[bucket, kinds, columns.clip(0, last), 0] * own.cheapest
    kind = own.kind[settings]
    on = own.runs[bucket, kind, (columns[parents, kind] + (own.kind_of[products] >= 0)).clip(0, last), 1]
    # Without a setting, the first run is still to come, and follows no other.
    gain = np.where(kind < 0, own.cheapest.max(), off[parents, kind] - on * own.cheapest[kind])
    least: Integers = np.maximum(0, off.sum(1)[parents] - gain)
    return least
