"""Finds the weights that make the most of the rows in `data/checks/visit_certificate.py`.

They are the dual values of a linear program: the cheapest flow of changes that meets the rows. It is solved
in floats, and proves nothing until the check has added the rows up in whole numbers.

Only the clusters of the table of prices get rows. Trying all sets has not been seen to add 1% to the bound.
Few of even these rows bind, so the program takes one up only when its flow breaks it.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from prvp.data.checks.certificate import TooManyVisits, VisitRow
from prvp.data.checks.visit_certificate import Factors, Inequality, Kinds, VisitedLine, VisitRows, least_price

Floats = NDArray[np.float64]

TOLERANCE = 1e-6
"""A row is broken if it falls short by this fraction of what it needs."""
OVERTIME_PRICE = 100
"""The flow may overrun the horizon, so that there always is one. To double the horizon costs this many times
the dearest sequence."""
BUSY_CLUSTERS = 8
"""A stay among all kinds but one cluster is short only if that cluster has much of the work."""
DIGITS = 10
"""A certificate keeps so many digits of each weight. The solver's are no more precise."""


class PriceBound(NamedTuple):
    least: int
    certificate: TooManyVisits


class VisitProgram:
    """The linear program for one table of changeovers. It keeps the rows that have bound so far.

    Its columns are the changes y_ab, the pairs of a first and a last kind, the pauses, and the overtime. The
    unit of price is the dearest change, and the unit of time is the horizon.
    """

    def __init__(self, line: VisitedLine) -> None:
        self._line = line
        changes = line.changes
        self._dearest = max(1, *changes.opening, *map(max, changes.prices))
        self._prices = (np.array(changes.prices, dtype=object) / self._dearest).astype(float)
        self._setups = line.setups.astype(float)
        clusters = _clusters(self._prices)
        self._rows = [VisitRow("visits", cluster) for cluster in clusters]
        """All that it may take up. They name no product yet, as the best one depends on the bound."""
        self._rows += _further_rows(line, clusters)
        self._taken = set(self._rows[: len(clusters)])

    def bound(
        self, below: Fraction | None, enough: float, check_time: Callable[[], None]
    ) -> PriceBound | None:
        """A bound on the price of a plan with a bottleneck below a value. None if the solver fails.

        It stops as soon as the bound is above `enough`.
        """
        rows = VisitRows(self._line, below)
        paced = {kinds: self._with_pace(kinds, rows) for kinds in {row.kinds for row in self._rows}}

        def stated(row: VisitRow) -> tuple[VisitRow, Inequality]:
            check_time()
            row = paced[row.kinds]._replace(counts=row.counts, nearby=row.nearby)
            return row, rows.inequality(row)

        def helps(row: VisitRow) -> bool:
            """Nearby kinds add nothing if the line can stay among them for a whole absence."""
            if not row.nearby:
                return True
            pace = paced[row.kinds]
            stay, absence = rows.stay(row.nearby), rows.absence(pace.product, pace.rate)
            return stay is not None and (absence is None or stay.longest < absence.longest)

        solver = self._flow_program()
        in_program: list[tuple[VisitRow, Inequality]] = []
        inequalities = {row: stated(row) for row in self._rows if row in self._taken}
        new = list(inequalities)
        while new:
            for row in new:
                if inequalities[row][1].need > 0:
                    in_program.append(inequalities[row])
                    _add_row(solver, self._vector(inequalities[row][1]), 1, np.inf)
            self._taken.update(new)
            solver.run()
            if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                return None
            if solver.getObjectiveValue() * self._dearest > enough + 1:
                break
            inequalities |= {row: stated(row) for row in self._rows if row not in inequalities and helps(row)}
            waiting = {row: entry[1] for row, entry in inequalities.items() if row not in self._taken}
            new = self._most_broken(waiting, np.array(solver.getSolution().col_value), check_time)
        certificate = self._certificate(below, in_program, solver.getSolution().row_dual)
        return PriceBound(least_price(self._line, certificate), certificate)

    def _with_pace(self, kinds: Kinds, rows: VisitRows) -> VisitRow:
        """A row with the product and the rate that call for the most visits to the set."""
        line = self._line
        away = line.horizon - line.work(kinds) - line.spare * len(kinds) / len(line.kinds)
        best, most_visits = VisitRow("visits", kinds), Fraction(0)
        for product in line.products(kinds):
            level = line.paces[product].level
            for rate in level.rates if level else ():
                absence = rows.absence(line.names[product], rate)
                if absence and absence.longest and (away - absence.extra) / absence.longest > most_visits:
                    best = best._replace(product=line.names[product], rate=rate)
                    most_visits = (away - absence.extra) / absence.longest
        return best

    def _flow_program(self) -> highspy.Highs:
        """Its rows are each kind's balance, the spare time, and that there is one first and last kind."""
        line, changes = self._line, self._line.changes
        opening = np.array([price / self._dearest for price in changes.opening])
        ends = opening[:, None] + self._prices.T * changes.cyclic
        costs = self._columns(self._prices, ends, 0, OVERTIME_PRICE * line.buckets)
        solver = highspy.Highs()
        solver.setOptionValue("output_flag", False)
        solver.setOptionValue("threads", 1)
        upper = self._columns(np.where(np.eye(len(line.kinds)), 0, np.inf), np.inf, np.inf, np.inf)
        solver.addVars(len(costs), np.zeros_like(costs), upper)
        solver.changeColsCost(len(costs), np.arange(len(costs)), costs)
        for is_kind in np.eye(len(line.kinds)):
            arrivals = is_kind[None, :] - is_kind[:, None]
            _add_row(solver, self._columns(arrivals, -arrivals, 0, 0), 0, 0)
        setup_times = self._setups * float(line.setup_unit / line.horizon)
        _add_row(solver, self._columns(-setup_times, 0, -1, 1), -float(line.spare / line.horizon), np.inf)
        _add_row(solver, self._columns(0, 1, 0, 0), 1, 1)
        return solver

    def _columns(
        self, changes: Floats | float, ends: Floats | float, pauses: Floats | float, overtime: float
    ) -> Floats:
        kinds = len(self._line.kinds)
        vector = np.empty(2 * kinds**2 + kinds + 1)
        tables = vector[: 2 * kinds**2].reshape(2, kinds, kinds)
        tables[0], tables[1], vector[2 * kinds**2 : -1], vector[-1] = changes, ends, pauses, overtime
        return vector

    def _vector(self, inequality: Inequality) -> Floats:
        """Its factors, scaled so that it needs 1."""
        factors = Factors(self._line, self._setups)
        factors.add(inequality, 1 / inequality.need, float)
        pauses = factors.pauses * float(self._line.horizon)
        return self._columns(factors.changes, factors.firsts[:, None], pauses, 0)

    def _most_broken(
        self, waiting: dict[VisitRow, Inequality], flow: Floats, check_time: Callable[[], None]
    ) -> list[VisitRow]:
        """For each set, the row that the flow falls furthest short of, if there is one."""
        worst: dict[Kinds, tuple[float, VisitRow]] = {}
        for row, inequality in waiting.items():
            check_time()
            # A product of long vectors would start the threads of the linear algebra library.
            met = float((self._vector(inequality) * flow).sum()) if inequality.need > 0 else 1
            if met < 1 - TOLERANCE:
                worst[row.kinds] = min((met, row), worst.get(row.kinds, (met, row)))
        return [row for _, row in worst.values()]

    def _certificate(
        self, below: Fraction | None, in_program: list[tuple[VisitRow, Inequality]], duals: list[float]
    ) -> TooManyVisits:
        def short(dual: float, unit: Fraction | int = 1) -> Fraction:
            return Fraction(f"{dual * self._dearest / float(unit):.{DIGITS}g}")

        kinds = len(self._line.kinds)
        weighted = zip(in_program, duals[kinds + 2 :], strict=True)
        return TooManyVisits(
            below,
            rows=tuple(
                (row, short(dual, inequality.need)) for (row, inequality), dual in weighted if dual > 0
            ),
            potentials=tuple(map(short, duals[:kinds])),
            time_price=short(max(0, duals[kinds]), self._line.horizon),
        )


def _add_row(solver: highspy.Highs, vector: Floats, lower: float, upper: float) -> None:
    columns = np.flatnonzero(vector)
    solver.addRow(lower, upper, len(columns), columns, vector[columns])


def _clusters(prices: Floats) -> list[Kinds]:
    """The single kinds, and the sets that come of merging the two nearest again and again.

    Two sets are as far apart as a change there and back costs on average. A set that is no nearer within
    itself than to the next is no cluster, so equal prices leave only the single kinds.
    """
    current: list[Kinds] = [(kind,) for kind in range(len(prices))]
    widths = np.full(len(prices), -1.0)
    distances = prices + prices.T
    np.fill_diagonal(distances, np.inf)
    clusters = []
    for _ in range(len(prices) - 1):
        pair = kept, merged = list(divmod(int(distances.argmin()), len(prices)))
        width = distances[kept, merged]
        clusters += [current[index] for index in pair if widths[index] < width * (1 - TOLERANCE)]
        sizes = [len(current[index]) for index in pair]
        distances[kept] = distances[:, kept] = np.average(distances[pair], axis=0, weights=sizes)
        distances[merged] = distances[:, merged] = np.inf
        current[kept], widths[kept] = tuple(sorted(current[kept] + current[merged])), width
    return clusters


def _further_rows(line: VisitedLine, clusters: list[Kinds]) -> Iterator[VisitRow]:
    """Nearby are no kinds, all others, the rest of a larger cluster, or all others but a busy cluster."""
    by_work = sorted(clusters, key=line.work, reverse=True)
    for cluster in clusters:
        members = set(cluster)
        larger = [other for other in clusters if members < set(other)]
        busiest = [other for other in by_work if members.isdisjoint(other)][:BUSY_CLUSTERS]
        far_sets = [(), *map(line.others, larger), *busiest]
        yield VisitRow("crossings", cluster)
        for nearby in sorted({(), *(line.others(cluster + far) for far in far_sets)}):
            yield VisitRow("time", cluster, nearby)
