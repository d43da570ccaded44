"""What a state adds up besides the rules' rows: its changeovers, and the total or the cost to be minimised.

A state follows every table of changeovers that is in the cost or has a limit. What it has spent on a table,
plus a lower bound on what is still to come, is a lower bound for all its completions. So a state can be
dropped as soon as that passes a limit.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from prvp.data.constraints import ConstrainedProblem
from prvp.data.constraints.rows import Integers
from prvp.data.plans.aims import Aim
from prvp.models.bands import Band
from prvp.models.question import Question
from prvp.solvers.exact.setups import NOT_SET_UP, SET_UP, Setups, build_setups
from prvp.solvers.search.rows import NO_LIMIT
from prvp.solvers.search.score import SCORE_UNIT

PRICE_OF_A_CHANGE = 0.2
"""The score of a usual changeover, as a multiple of what a product scores at the edge of its band."""
_REST = -1
"""The entry for the rest of the objective: the total deviation, or the prices by bucket and product."""


class Tally(NamedTuple):
    settings: Integers
    """By table of changeovers, then by state: the line's setting, as `Setups` numbers them."""
    spent: Integers
    """By entry, then by state. There is an entry for each table of changeovers, and last `_REST`."""

    def take(self, states: Integers) -> "Tally":
        return Tally(self.settings.take(states, axis=1), self.spent.take(states, axis=1))


class Outlook(NamedTuple):
    """By candidate: how it stands if the changeovers still to come cost the least that they can."""

    objective: Integers
    within_limits: NDArray[np.bool_]
    """Whether it keeps the ceiling on the cost, and the hard limits on changeovers."""
    violations: Integers
    """The violations of the soft limits on changeovers."""
    burden: NDArray[np.float64]
    """What its entries weigh in the score, in squared batches."""


class Tallies:
    """Keeps the states' tallies for one question."""

    def __init__(self, constrained: ConstrainedProblem, question: Question, band: Band) -> None:
        self._buckets = constrained.problem.buckets
        self._limits = constrained.changeover_limits
        ceiling = question.ceiling if question.aim is Aim.COST else constrained.cost_limit
        self._ceiling = NO_LIMIT if ceiling is None else int(ceiling)

        cost = None if ceiling is None else constrained.cost
        factor_of_table = {} if cost is None else cost.changes
        self._cells: Integers | None = None
        """The cost's prices by bucket and product, if the question is about the cost or limits it."""
        constant = 0
        if cost is not None:
            self._cells, constant = cost.cells()

        self._tables = list(dict.fromkeys([*factor_of_table, *(limit.changes for limit in self._limits)]))
        self._setups = [build_setups(table, band.least, band.greatest) for table in self._tables]
        self._factors = np.array([*(factor_of_table.get(table, 0) for table in self._tables), 1])
        """By entry: its factor in the objective."""
        self._weights = self._score_weights(band)

        self.start = Tally(
            settings=np.zeros((len(self._tables), 1), dtype=np.int64),
            spent=np.array([0] * len(self._tables) + [constant])[:, None],
        )

    def advance(
        self,
        parent_tally: Tally,
        parent_counts: Integers,
        parents: Integers,
        products: Integers,
        bucket: int,
        added_total: Integers | int,
    ) -> tuple[Tally, Outlook]:
        """Each candidate's tally and outlook. `added_total` is what its deviations add to a total."""
        tally = parent_tally.take(parents)
        settings, spent = tally
        if self._cells is None:
            spent[_REST] += added_total
        else:
            spent[_REST] += self._cells[bucket, products]
        least_final = spent.copy()
        for entry, table in enumerate(self._setups):
            spent[entry] += table.prices[settings[entry], products]
            settings[entry] = table.following[settings[entry], products]
            if bucket == self._buckets:
                spent[entry] += table.closing[settings[entry]]
            to_come = _least_to_come(table, parent_counts, parents, products, settings[entry], bucket)
            least_final[entry] = spent[entry] + to_come
        return tally, self._outlook(least_final)

    def _outlook(self, least_final: Integers) -> Outlook:
        """`least_final` is by entry, then by candidate: a lower bound on what it has spent in the end."""
        objective = self._factors @ least_final
        within_limits = objective <= self._ceiling
        violations = np.zeros(len(objective), dtype=np.int64)
        for limit in self._limits:
            above_limit = least_final[self._tables.index(limit.changes)] - min(limit.most, NO_LIMIT)
            if limit.soft:
                violations += limit.weight * np.maximum(0, above_limit)
            else:
                within_limits &= above_limit <= 0
        return Outlook(objective, within_limits, violations, burden=self._weights @ least_final)

    def _score_weights(self, band: Band) -> NDArray[np.float64]:
        """By entry: the squared batches that each unit spent adds to the score.

        An entry weighs in for its share of the objective, and once more if it has a limit. Both are
        measured against its usual price, so that the currency does not matter.
        """
        usual_cell = 1.0 if self._cells is None else float(self._cells.mean())
        usual_prices = np.array([*map(_usual_changeover, self._setups), usual_cell])
        usual_prices[usual_prices == 0] = 1.0
        weights: NDArray[np.float64] = self._factors / (self._factors @ usual_prices)
        limited_tables = {limit.changes for limit in self._limits}
        for entry, table in enumerate(self._tables):
            if table in limited_tables:
                weights[entry] += 1 / usual_prices[entry]

        if self._cells is None and not self._limits:  # Only a total is added up, and that in score units.
            return weights / SCORE_UNIT
        # Wide bands are there to be used, so a changeover weighs more against the deviation in them.
        half_width = max(1.0, float((band.greatest - band.least).max()) / 2)
        return weights * (PRICE_OF_A_CHANGE * half_width**2)


def _usual_changeover(table: Setups) -> float:
    """The mean price of the changeovers that are not free, or 0 if all are."""
    return float(table.prices.sum() / max(1, int(np.count_nonzero(table.prices))))


def _least_to_come(
    table: Setups,
    parent_counts: Integers,
    parents: Integers,
    products: Integers,
    settings: Integers,
    bucket: int,
) -> Integers:
    """By candidate: a lower bound on the changeovers after this bucket. `settings` are the candidates'.

    The bands force each kind to start some number of further runs, and each costs at least the cheapest
    change to that kind. The sum is first taken for each parent, as if the line were set up for no kind. A
    candidate differs from that only in the kind that it is set up for.
    """
    kinds = np.arange(len(table.cheapest))
    last_column = table.runs.shape[2] - 1
    columns = parent_counts @ (table.kind_of[:, None] == kinds) - table.lows[bucket]
    runs_if_not_set_up = table.runs[bucket, kinds, columns.clip(0, last_column), NOT_SET_UP]
    price_if_not_set_up = runs_if_not_set_up * table.cheapest

    kind = table.kind[settings]
    column = columns[parents, kind]
    column = np.where(table.kind_of[products] < 0, column, column + 1)  # An idle bucket adds to no kind.
    price_if_set_up = table.runs[bucket, kind, column.clip(0, last_column), SET_UP] * table.cheapest[kind]
    # Without a setting, the first run is still to come. It follows no other, and so may be free.
    saving = np.where(kind < 0, table.cheapest.max(), price_if_not_set_up[parents, kind] - price_if_set_up)
    least: Integers = np.maximum(0, price_if_not_set_up.sum(1)[parents] - saving)
    return least
