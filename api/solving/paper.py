"""The paper's theorems as functions: the windows, feasibility at a bound, and bounds on the optimum."""

from fractions import Fraction
from typing import NamedTuple

from prvp.data.basics.errors import CheckError, InputError, give_notice, quoted
from prvp.data.basics.numbers import Number, non_negative, readable, whole
from prvp.data.checks import checker
from prvp.data.checks.certificate import Certificate, OverfullInterval, check_certificate
from prvp.data.instances.batching import Batching
from prvp.data.instances.instance import Instance
from prvp.data.products.problem import Name, Problem
from prvp.data.rules import Rule
from prvp.solvers.exact.batching import batching_at, feasible_batchings
from prvp.solvers.exact.bounds import first_bucket_bound, rounding_bound, upper_bound
from prvp.solvers.exact.compiled_edd import choose_matcher
from prvp.solvers.exact.diagnosis import why_no_batching
from prvp.solvers.exact.windows import Scale, earliest, latest


class Window(NamedTuple):
    """The buckets that a batch may take, counted from 1. Empty if earliest > latest."""

    earliest: int
    latest: int


class Bounds(NamedTuple):
    lower: Fraction
    upper: Fraction


class Feasibility(NamedTuple):
    """True, with a sequence within the bound, or false, with the certificate that none exists."""

    sequence: list[Name] | None
    certificate: Certificate | None

    def __bool__(self) -> bool:
        return self.sequence is not None


def windows(
    source: Instance | Batching, bound: Number, *, buckets: int | None = None, idle_weight: Number = 0
) -> dict[Name, list[Window]]:
    """Theorem 1: for each product (None for idle), the window of each batch.

    Args:
        source: A `Batching`, or an instance, which stands for its plan with the most buckets.
        bound: On every deviation.
        buckets, idle_weight: As for `solve`.
    """
    problem = _problem(source, buckets, idle_weight)
    limits = Scale(problem).limits(non_negative(bound, "the bound"))
    size = problem.buckets
    return {
        name: [
            Window(earliest(batch, count, size, limit), latest(batch, count, size, limit))
            for batch in range(1, count + 1)
        ]
        for name, count, limit in zip(problem.names, problem.counts, limits, strict=True)
    }


def feasible(
    source: Instance | Batching, bound: Number, *, buckets: int | None = None, idle_weight: Number = 0
) -> Feasibility:
    """Theorems 2 and 3: whether a sequence keeps every deviation within a bound. Either answer is checked.

    Args:
        source, bound, buckets, idle_weight: As for `windows`.
    """
    problem = _problem(source, buckets, idle_weight)
    most = non_negative(bound, "the bound")
    scale = Scale(problem)
    least, empty_window = rounding_bound(problem, scale)
    if most < least and empty_window is not None:
        check_certificate(problem, empty_window, least)
        return Feasibility(None, empty_window)
    found = choose_matcher(problem.buckets, None)(problem.counts, scale.limits(most))
    if isinstance(found, OverfullInterval):
        check_certificate(problem, found, scale.candidate_above(most))
        return Feasibility(None, found)
    if checker.bottleneck(problem, found) > most:
        raise CheckError(f"the matching exceeds its bound of {readable(most)}")
    return Feasibility([problem.names[product] for product in found.tolist()], None)


def bounds(source: Instance | Batching, *, buckets: int | None = None, idle_weight: Number = 0) -> Bounds:
    """Bounds on the least bottleneck, in O(n) and without sequencing.

    Args:
        source, buckets, idle_weight: As for `windows`.
    """
    problem = _problem(source, buckets, idle_weight)
    from_rounding, _ = rounding_bound(problem, Scale(problem))
    lower = max(first_bucket_bound(problem), from_rounding)
    return Bounds(lower, upper_bound(problem.cycle()))


def _problem(source: Instance | Batching, buckets: int | None, idle_weight: Number) -> Problem:
    weight = non_negative(idle_weight, "idle_weight")
    if not isinstance(source, Instance | Batching):
        raise InputError(f"expected a prvp.Instance or a Batching, not {quoted(source)}")
    instance = source if isinstance(source, Instance) else source.instance
    if any(isinstance(rule, Rule) for rule in instance.rules):
        give_notice("the theorems know no sequencing rules: those of the instance are left out")
    if instance.parts:
        give_notice("the theorems know no parts: those of the instance are left out")
    if isinstance(source, Batching):
        if buckets is not None:
            raise InputError("a Batching has its number of buckets already: drop buckets=")
        return source.problem(weight)
    if buckets is not None:
        buckets = whole(buckets, "buckets", least=1)
    return _batching(source, buckets).problem(weight)


def _batching(instance: Instance, buckets: int | None) -> Batching:
    """The plan with `buckets`, or else with the most buckets, as in `solve`."""
    if buckets is None:
        size, _ = next(feasible_batchings(instance, instance.rules), (0, 0))
    else:
        size = buckets
    batching = batching_at(instance, size, instance.rules)
    if batching is None:
        fits = any(feasible_batchings(instance)) if buckets is None else batching_at(instance, buckets)
        reason = "none meets the instance's batching rules" if fits else why_no_batching(instance, buckets)
        raise InputError(f"there is no batching plan to sequence: {reason}")
    return batching
