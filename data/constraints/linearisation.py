"""Logic that amounts to linear rows, as those rows. Only the rest needs variables of its own in a model."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from prvp.data.constraints.prices import cell_prices
from prvp.data.constraints.rows import RowCollector
from prvp.data.products.problem import Problem
from prvp.data.rules.linear import AnyOf, Inequality
from prvp.data.rules.views import Group

LARGEST_FACTOR = 10**6
"""A larger big-M is left to the models, which cut it to their bands."""


@dataclass(frozen=True, eq=False)
class _Row:
    inequality: Inequality
    most_excess: int
    cell: tuple[int, Group] | None = None
    """If all that it says is that this bucket holds one of these."""


def lowered(choice: AnyOf, problem: Problem, *, soft: bool) -> list[Inequality] | None:
    """None unless all options but one say what one bucket holds. If soft, it must stay one row, off by 1."""
    cells: dict[int, Group] = {}
    others: list[list[_Row]] = []
    for option in choice.options:
        if (rows := _option(option, problem)) is None:
            return None
        if any(row.most_excess < 0 for row in rows):
            continue
        if not (rows := [row for row in rows if row.most_excess]):
            return []
        held = [row.cell for row in rows if row.cell]
        if len(held) == len(rows) and len({bucket for bucket, _ in held}) == 1:
            allowed = frozenset.intersection(*(group for _, group in held))
            cells[held[0][0]] = cells.get(held[0][0], frozenset()) | allowed
        else:
            others.append(rows)
    rows = others[0] if others else [_Row(Inequality({}, -1), 1)]
    largest = sum(row.most_excess for row in rows)
    if len(others) > 1 or largest > (1 if soft else LARGEST_FACTOR):
        return None
    return [_unless(row, cells) for row in rows]


def _unless(row: _Row, cells: dict[int, Group]) -> Inequality:
    terms = Counter(row.inequality.terms)
    for bucket, group in cells.items():
        terms[group, bucket] -= row.most_excess
        terms[group, bucket - 1] += row.most_excess
    return Inequality({key: factor for key, factor in terms.items() if factor}, row.inequality.limit)


def _option(parts: tuple[Inequality | AnyOf, ...], problem: Problem) -> list[_Row] | None:
    """A row that cannot hold has a `most_excess` of -1."""
    rows = []
    for part in parts:
        inequalities = [part] if isinstance(part, Inequality) else lowered(part, problem, soft=False)
        if inequalities is None:
            return None
        for inequality in inequalities:
            collector = RowCollector(problem)
            collector.add(inequality, 0)
            (packed,) = collector.rows()
            if packed.magnitude(problem.buckets) >= 2**62:
                return None
            stretches, (max_violations,) = cell_prices(packed, problem)
            dearest = sum(int((own.last - own.after)[0] * own.prices.max()) for own in stretches)
            cell = None
            if len(stretches) == 1 and stretches[0].last[0] == stretches[0].after[0] + 1:
                cell = (
                    int(stretches[0].last[0]),
                    frozenset(np.flatnonzero(stretches[0].prices <= max_violations).tolist()),
                )
            rows.append(
                _Row(inequality, max(0, dearest - int(max_violations)) if max_violations >= 0 else -1, cell)
            )
    return rows
