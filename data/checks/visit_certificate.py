"""Rows that count the line's visits, and the check of a certificate that adds them up.

A bound B on the bottleneck keeps the line from staying away from any product for long, and from staying with
any for long. So it must change over often, and a limit on the changeovers may not pay for that.

The variables describe any plan: y_ab counts the changes from kind a to kind b, one kind is the first, and w_a
is the time in which the line pauses after a run of a. A pause is all that is neither a run nor a setup whose
time is known, and one that opens the plan belongs to the first kind. Time is working time by the clock. By
positions it is buckets, and a setup takes none.

Take a set S of kinds. A *crossing* is a change into S or out of it. Every stretch outside S has two, or one
if it opens or ends the plan.

- *An absence is short.* A product of S with the rate r is at most B ahead when the line leaves, and at most B
  behind when it returns. So each crossing allows B / r outside S. That holds at the plan's ends too, where no
  product deviates: every product is visited early and late.
- *A stay is short.* While the line keeps to a set R, each product of R gains at most 2 B on its level output,
  and at most B at the plan's ends. So an absence from S in which the line gets no further than the *nearby*
  kinds R is shorter still. This is why a cheap change within a family cannot stand in for a dear one.
- *Crossings are whole,* so their least number is rounded up.

The search for good weights is in `solvers/exact/visits.py`. It is trusted with nothing.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from prvp.data.basics.errors import CheckError
from prvp.data.checks.certificate import TooManyVisits, VisitRow
from prvp.data.constraints import ConstrainedProblem
from prvp.data.constraints.statement import ChangeoverLimit
from prvp.data.products.level_output import Corner, LevelOutput
from prvp.data.rules.charges import Changes

Kinds = tuple[int, ...]

SCALE = 2**96
"""The check rounds to whole multiples of 1 / SCALE, always against the certificate."""
ROUNDS_FOR_WHOLE_STAY = 6
"""Each round gives a valid limit on a stay, and later ones seldom lower it."""


class Pace(NamedTuple):
    """What the rows need to know of one product. Output is in the units of the bottleneck."""

    work: Fraction
    """The time of all its runs."""
    level: LevelOutput | None
    """None if its deviation does not count."""
    step: Fraction = Fraction(0)
    """Its deviation is always a multiple of this, unless that is 0."""


class VisitedLine:
    """A problem as one table of changeovers sees it."""

    def __init__(self, constrained: ConstrainedProblem, changes: Changes) -> None:
        problem = constrained.problem
        self.changes = changes
        self.names = problem.names
        self.buckets = problem.buckets
        self.is_by_position = not constrained.batching.timing.by_the_clock
        self.horizon = Fraction(problem.buckets) if self.is_by_position else constrained.batching.horizon
        pace_of = _pace_by_position if self.is_by_position else _pace_by_the_clock
        self.paces = {product: pace_of(constrained, product) for kind in changes.kinds for product in kind}
        self.setups = np.zeros((len(changes.kinds),) * 2, dtype=object)
        """The time of each change, as far as it is known, in multiples of `setup_unit`."""
        self.setup_unit = Fraction(1)
        times = constrained.work_times
        if not self.is_by_position and times is not None and times.setups.kinds == changes.kinds:
            self.setups, self.setup_unit = np.array(times.setups.prices, dtype=object), times.setup_unit
        self.kinds: Kinds = tuple(range(len(changes.kinds)))
        self.work = cache(self._work)
        self.spare = self.horizon - self.work(self.kinds)
        """The time for all setups and pauses."""

    def products(self, kinds: Kinds) -> list[int]:
        return [product for kind in kinds for product in self.changes.kinds[kind]]

    def others(self, kinds: Kinds) -> Kinds:
        return tuple(sorted(set(self.kinds).difference(kinds)))

    def setup_time(self, pick: Callable[[Any], int], before: Kinds, after: Kinds) -> Fraction:
        """The least or the greatest time of a change from one set to another."""
        return pick(self.setups[np.ix_(before, after)].flat) * self.setup_unit

    def _work(self, kinds: Kinds) -> Fraction:
        return sum((self.paces[product].work for product in self.products(kinds)), Fraction(0))


def _pace_by_the_clock(constrained: ConstrainedProblem, index: int) -> Pace:
    instance = constrained.batching.instance
    product = instance.products[instance.names.index(constrained.problem.names[index])]
    return Pace(product.demand * product.processing_time, instance.level_outputs[product.name])


def _pace_by_position(constrained: ConstrainedProblem, index: int) -> Pace:
    problem = constrained.problem
    count, weight, buckets = problem.counts[index], problem.weights[index], problem.buckets
    level = LevelOutput((Corner(Fraction(0), Fraction(0)), Corner(Fraction(buckets), weight * count)))
    return Pace(Fraction(count), level if weight else None, weight * math.gcd(count, buckets) / buckets)


class Inequality(NamedTuple):
    """A sum of terms on the changes, the pauses and the first kind is at least `need`."""

    need: Fraction
    changes: tuple[tuple[Kinds, Kinds, Fraction], ...]
    """Each change from the first set to the second counts so much."""
    times: tuple[tuple[Kinds, Fraction], ...] = ()
    """Each unit of time counts so much if it goes into a pause or a setup within the set."""
    firsts: Kinds = ()
    """A plan that opens with one of these counts 1."""


class Factors:
    """The factors of the variables in a sum of inequalities."""

    def __init__(self, line: VisitedLine, setups: NDArray[Any]) -> None:
        """`setups` is that of the line, in the type of number that the factors are to have."""
        self._setups, self._setup_unit = setups, line.setup_unit
        self.changes = np.zeros_like(setups)
        self.firsts = np.zeros_like(setups[0])
        self.pauses = np.zeros_like(setups[0])

    def add(self, inequality: Inequality, weight: Fraction, rounded: Callable[[Fraction], Any]) -> None:
        for before, after, factor in inequality.changes:
            self.changes[np.ix_(before, after)] += rounded(weight * factor)
        for kinds, factor in inequality.times:
            within = np.ix_(kinds, kinds)
            self.changes[within] += rounded(weight * factor * self._setup_unit) * self._setups[within]
            self.pauses[list(kinds)] += rounded(weight * factor)
        self.firsts[list(inequality.firsts)] += rounded(weight)


class Absence(NamedTuple):
    """The absences from a product last `longest` each, half of that at an end, and `extra` more in all."""

    longest: Fraction
    extra: Fraction


class Stay(NamedTuple):
    """A stay lasts `longest`, half of that at an end, and `stretch` times its setups and pauses more."""

    longest: Fraction
    stretch: Fraction


class VisitRows:
    """The rows that hold for every plan with a bottleneck below a value. None is no limit."""

    def __init__(self, line: VisitedLine, below: Fraction | None) -> None:
        self._line = line
        self._reach: dict[int, Fraction] = {}
        """The largest deviation of each product that has a limit."""
        self._whole = line.buckets * SCALE
        self._gains: dict[int, tuple[int, int]] = {}
        """The work by which each of them can get ahead of its level output, and the largest share of the time
        that this output takes. Both are in multiples of 1 / `_whole`, which is exact by positions."""
        for product, (work, level, step) in line.paces.items():
            if below is not None and level is not None:
                reach = self._reach[product] = (math.ceil(below / step) - 1) * step if step else below
                unit_time = self._whole * work / level.corners[-1].units
                self._gains[product] = math.ceil(2 * reach * unit_time), math.ceil(level.rates[0] * unit_time)
        self.absence = cache(self._absence)
        self.stay = cache(self._longest_stay)

    def inequality(self, row: VisitRow) -> Inequality:
        line, inside = self._line, row.kinds
        outside = line.others(inside)
        absence = self.absence(row.product, row.rate)
        if row.counts == "time":
            return self._time_outside(inside, row.nearby, absence)
        one = Fraction(1)
        crossings = self._fewest_crossings(inside, outside, absence)
        if row.counts == "crossings":
            return Inequality(Fraction(crossings), ((inside, outside, one), (outside, inside, one)))
        visits = (crossings + 1) // 2
        if not line.is_by_position and len(line.products(inside)) == 1 and absence and absence.longest:
            # A run is unbroken, so the line is away from the product for all the rest of the time.
            away = line.horizon - line.work(inside) - absence.extra
            visits = max(visits, math.ceil(away / absence.longest))
        return Inequality(Fraction(visits), ((outside, inside, one),), firsts=inside)

    def _time_outside(self, inside: Kinds, nearby: Kinds, absence: Absence | None) -> Inequality:
        """The time that the line spends on a set and the time that it may be away make up the horizon.

        Leaving the set and returning allow a stay nearby, with its two setups. Going further and coming back
        from there allow the rest of a whole absence.
        """
        line = self._line
        outside = line.others(inside)
        times = [(inside, Fraction(1))]
        leaving = returning = Fraction(0)
        further = outside
        stay = self.stay(nearby) if nearby else None
        if stay is not None:
            leaving = stay.longest / 2 + line.setup_time(max, inside, nearby)
            returning = stay.longest / 2 + line.setup_time(max, nearby, inside)
            times.append((nearby, stay.stretch))
            further = line.others(inside + nearby)
        changes = [(inside, outside, leaving), (outside, inside, returning)]
        need = line.horizon - line.work(inside)
        if further:
            longest, extra = absence or Absence(2 * line.horizon, Fraction(0))
            near = line.others(further)
            changes.append((near, further, max(Fraction(0), longest / 2 - leaving)))
            changes.append((further, near, max(Fraction(0), longest / 2 - returning)))
            need -= extra
        return Inequality(need, tuple(changes), tuple(times))

    def _fewest_crossings(self, inside: Kinds, outside: Kinds, absence: Absence | None) -> int:
        """The absences must hold the others' runs and the crossings' setups, and the stays the set's runs."""
        line = self._line
        fewest = 1
        if absence is not None:
            leaving, returning = line.setup_time(min, inside, outside), line.setup_time(min, outside, inside)
            room = absence.longest - leaving - returning
            # The line may cross once more in the one direction than in the other.
            work = line.work(outside) - absence.extra - abs(leaving - returning) / 2
            if room > 0:
                fewest = max(fewest, math.ceil(2 * work / room))
        stay = self.stay(inside)
        if stay is not None and stay.longest > 0:
            work = line.work(inside) - (stay.stretch - 1) * line.spare
            fewest = max(fewest, math.ceil(2 * work / stay.longest))
        return fewest

    def _absence(self, name: str | None, rate: Fraction) -> Absence | None:
        """Any rate serves. Where level output is slower, the time that it loses is `extra`."""
        if name is None or (product := self._line.names.index(name)) not in self._reach:
            return None
        level = self._line.paces[product].level
        assert level is not None
        longest = 2 * self._reach[product] / rate
        corners = (
            *level.corners,
            Corner(max(self._line.horizon, level.corners[-1].time), level.corners[-1].units),
        )
        lost = (end.time - start.time - (end.units - start.units) / rate for start, end in pairwise(corners))
        extra = sum((time for time in lost if time > 0), Fraction(0))
        is_whole = self._line.is_by_position and not extra
        return Absence(Fraction(math.floor(longest)) if is_whole else longest, extra)

    def _longest_stay(self, kinds: Kinds) -> Stay | None:
        """In a time t, a product runs for at most its lead plus its share of t. None if t has no limit."""
        line, whole = self._line, self._whole
        products = line.products(kinds)
        if any(product not in self._reach for product in products):
            return None
        gains = [self._gains[product] for product in products]
        left = whole - sum(share for _, share in gains)
        if left <= 0:
            return None
        longest = Fraction(sum(lead for lead, _ in gains), left)
        if line.is_by_position and not line.spare:
            # Each product makes whole batches, and a shorter stay allows it fewer again.
            buckets = math.floor(longest)
            for _ in range(ROUNDS_FOR_WHOLE_STAY):
                buckets = sum((lead + share * buckets) // whole for lead, share in gains)
            longest = Fraction(buckets)
        return Stay(longest, Fraction(whole, left))


def least_price(line: VisitedLine, certificate: TooManyVisits) -> int:
    """What the certificate proves that the changeovers cost at least. Its numbers can only make that weak.

    The weighted rows are taken off the prices, and the spare time is charged for. What is left of the prices
    is paid along one path through the kinds, over which the differences of the potentials cancel.
    """
    _check_form(line, certificate)
    rows = VisitRows(line, certificate.below)
    factors = Factors(line, line.setups)
    total = 0
    for row, weight in certificate.rows:
        inequality = rows.inequality(row)
        factors.add(inequality, weight * SCALE, math.ceil)
        total += math.floor(weight * SCALE * inequality.need)
    time_price = max(math.ceil(certificate.time_price * SCALE), *factors.pauses)
    total -= math.ceil(time_price * line.spare)

    changes = line.changes
    prices = np.array(changes.prices, dtype=object) * SCALE
    potentials = np.array([math.floor(value * SCALE) for value in certificate.potentials], dtype=object)
    rises = potentials[None, :] - potentials[:, None]
    left = prices - factors.changes + math.floor(time_price * line.setup_unit) * line.setups - rises
    np.fill_diagonal(left, 0)
    total += (line.buckets - 1) * left.min()
    by_first = np.array(changes.opening, dtype=object) * SCALE - factors.firsts
    by_first_and_last = by_first[:, None] + rises + (prices.T if changes.cyclic else 0)
    total += by_first_and_last.min()
    return int(-(-total // SCALE))


def _check_form(line: VisitedLine, certificate: TooManyVisits) -> None:
    if len(certificate.potentials) != len(line.kinds):
        raise CheckError("the certificate does not have a potential for each kind")
    if certificate.time_price < 0 or (certificate.below is not None and certificate.below <= 0):
        raise CheckError("the certificate's value must be above 0, and its price of time not below")
    for row, weight in certificate.rows:
        named = row.kinds + row.nearby
        is_of_kinds = len(set(named)) == len(named) and set(named) <= set(line.kinds)
        if not is_of_kinds or not 0 < len(row.kinds) < len(line.kinds):
            raise CheckError("a row of the certificate must name some of the kinds, each once")
        if row.product not in (None, *(line.names[product] for product in line.products(row.kinds))):
            raise CheckError("a row of the certificate names a product outside its kinds")
        if weight < 0 or row.rate <= 0:
            raise CheckError("a row of the certificate has a weight below 0, or a rate that is not above 0")


def binding_limits(constrained: ConstrainedProblem, max_violations: int | None) -> list[ChangeoverLimit]:
    """The limits on changeovers that every sequence with at most so many violations keeps."""
    return [limit for limit in constrained.changeover_limits if not limit.soft or max_violations == 0]


def check_visit_certificate(
    constrained: ConstrainedProblem, certificate: TooManyVisits, violations: int | None
) -> tuple[ChangeoverLimit, int]:
    """A limit that the visits exceed, and what they cost at least. Raises CheckError if there is none."""
    faults = ["the certificate counts visits, but no changeovers are limited"]
    for limit in binding_limits(constrained, violations):
        try:
            least = least_price(VisitedLine(constrained, limit.changes), certificate)
            if least > limit.most:
                return limit, least
            faults.append("the visits that the certificate counts are within the limit on changeovers")
        except CheckError as error:
            faults.append(str(error))
    raise CheckError(faults[-1])
