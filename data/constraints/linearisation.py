"""Turns an either-or into plain rows, where that needs no new variables.

An either-or (`AnyOf`) holds if all members of at least one of its options hold. In general a model needs a
0/1 variable for each option. But an option such as "bucket 5 holds A or B" has one already: X(5) - X(4) for
that group is 1 if the option holds, and 0 if not. Call that a *cell option*. If all options but one are cell
options, each row `left <= limit` of the remaining option becomes

    left <= limit + M * (the number of cell options that hold),

where the big-M is the most by which the row can be broken. The row then binds exactly when no cell option
holds, which is what the either-or says. If there are only cell options, the remaining option is taken to be
the false row 0 <= -1, and the result says that at least one of them holds.

The new rows are recognised like any others. "If bucket k holds A, the next holds no B" thus becomes a pair.
"""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from prvp.data.constraints.prices import CellPrices, cell_prices
from prvp.data.constraints.rows import RowCollector
from prvp.data.products.problem import Problem
from prvp.data.rules.linear import AnyOf, Inequality
from prvp.data.rules.views import Group

LARGEST_BIG_M = 10**6
"""Large coefficients are unsafe in a solver. An either-or that needs more is left to the models, which get a
smaller big-M from bounds on x_ik."""


class _CellOption(NamedTuple):
    """The condition that the bucket holds one of these products."""

    bucket: int
    products: Group


@dataclass(frozen=True, eq=False)
class _OptionRow:
    """A row of an option, with what its prices tell of it."""

    inequality: Inequality
    big_m: int
    """No sequence breaks the row by more. At 0 it always holds, unless `never_holds` is set."""
    never_holds: bool = False
    cell_option: _CellOption | None = None
    """All that the row says, if it speaks of a single bucket."""


def linearise(either_or: AnyOf, problem: Problem, *, soft: bool) -> list[Inequality] | None:
    """Rows that allow the same sequences as the either-or, or None if it must stay logic.

    A broken either-or counts as one violation. So if it is soft, it may only become a single row that cannot
    be broken by more than 1.
    """
    products_by_bucket: dict[int, Group] = {}  # the cell options, joined for each bucket
    other_options: list[list[_OptionRow]] = []
    for option in either_or.options:
        rows = _rows_of_option(option, problem)
        if rows is None:
            return None
        if any(row.never_holds for row in rows):
            continue
        rows = [row for row in rows if row.big_m > 0]
        if not rows:
            return []  # This option always holds, and so does the either-or.
        cell_option = _as_cell_option(rows)
        if cell_option is None:
            other_options.append(rows)
        else:
            bucket, products = cell_option
            products_by_bucket[bucket] = products_by_bucket.get(bucket, frozenset()) | products

    if len(other_options) > 1:
        return None
    remaining_rows = other_options[0] if other_options else [_OptionRow(Inequality({}, -1), big_m=1)]
    largest_allowed = 1 if soft else LARGEST_BIG_M
    # The sum bounds the violations of all the new rows together.
    if sum(row.big_m for row in remaining_rows) > largest_allowed:
        return None
    return [_relax_by_cell_options(row, products_by_bucket) for row in remaining_rows]


def _rows_of_option(option: tuple[Inequality | AnyOf, ...], problem: Problem) -> list[_OptionRow] | None:
    """The option as rows, or None if an either-or inside it stays logic or its numbers exceed 64 bits."""
    rows = []
    for member in option:
        inequalities = [member] if isinstance(member, Inequality) else linearise(member, problem, soft=False)
        if inequalities is None:
            return None
        for inequality in inequalities:
            collector = RowCollector(problem)
            collector.add(inequality, number=0)
            (family,) = collector.families()
            if not family.fits_int64(problem.buckets):
                return None
            rows.append(_option_row(inequality, cell_prices(family, problem)))
    return rows


def _option_row(inequality: Inequality, prices: CellPrices) -> _OptionRow:
    """`prices` are those of a family with this one row."""
    budget = int(prices.budgets[0])
    if budget < 0:
        return _OptionRow(inequality, big_m=0, never_holds=True)
    big_m = max(0, int(prices.highest_spending()[0]) - budget)
    if len(prices.stretches) != 1 or prices.stretches[0].lengths[0] != 1:
        return _OptionRow(inequality, big_m)
    # Only one bucket has prices, so the row says that it holds a product that the budget pays for.
    (stretch,) = prices.stretches
    affordable = frozenset(np.flatnonzero(stretch.prices <= budget).tolist())
    return _OptionRow(inequality, big_m, cell_option=_CellOption(int(stretch.last[0]), affordable))


def _as_cell_option(rows: list[_OptionRow]) -> _CellOption | None:
    """What the rows say together, if all of them speak of the same single bucket."""
    conditions = [row.cell_option for row in rows if row.cell_option is not None]
    if len(conditions) < len(rows) or len({condition.bucket for condition in conditions}) > 1:
        return None
    allowed_by_all = frozenset.intersection(*(condition.products for condition in conditions))
    return _CellOption(conditions[0].bucket, allowed_by_all)


def _relax_by_cell_options(row: _OptionRow, products_by_bucket: dict[int, Group]) -> Inequality:
    """The row with M (X(k) - X(k - 1)) taken off its left side for each cell option."""
    terms = Counter(row.inequality.terms)
    for bucket, products in products_by_bucket.items():
        terms[products, bucket] -= row.big_m
        terms[products, bucket - 1] += row.big_m
    return Inequality(
        {variable: factor for variable, factor in terms.items() if factor}, row.inequality.limit
    )
