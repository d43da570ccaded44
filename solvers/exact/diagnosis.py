"""Why a plant has no batching plan, and what would give it one."""

from collections.abc import Callable
from contextlib import suppress
from decimal import ROUND_CEILING, Context
from fractions import Fraction
from typing import NamedTuple

from prvp.data.basics.errors import CheckError, OutOfTime
from prvp.data.basics.limits import MAX_BUCKETS
from prvp.data.basics.numbers import rounded_text
from prvp.data.instances.instance import Instance
from prvp.data.products.timing import Timing
from prvp.solvers.exact.batching import feasible_batchings
from prvp.solvers.exact.plant import Plant

LADDER_WORK = 2000
"""Each takt that is tried for a horizon is shorter than the last by (number of products) / LADDER_WORK of it.
A plant with few products gets finer steps, since each takt is then cheap to try."""
COARSEST_LADDER = 4
"""However many products there are, a step is at most 1 / COARSEST_LADDER of the takt."""
HORIZON_DIGITS = 4
"""A suggested horizon is rounded up to this many digits."""


class _Suggestion(NamedTuple):
    """A number of buckets, and a takt in ticks, that would hold the demand."""

    buckets: int
    takt: int

    @property
    def horizon(self) -> int:
        return self.buckets * self.takt


def why_no_batching(
    instance: Instance, buckets: int | None = None, check_time: Callable[[], object] = lambda: None
) -> str:
    """Say in plain words why there is no plan even without rules: none at all, or none with `buckets`.

    Advice follows the reason. It is left out if `check_time` raises OutOfTime.
    """
    plant = Plant(instance)
    if not instance.has_times:
        return (
            f"{buckets} buckets cannot hold {plant.most_buckets} batches: use at least {plant.most_buckets}"
        )
    if buckets is None:
        clauses = [_why_none_fits(instance, plant)]
    else:
        clauses = [_why_buckets_fail(instance, plant, buckets)]
    with suppress(OutOfTime):
        if buckets is not None and plant.most_buckets <= MAX_BUCKETS:
            clauses.append(_advise_buckets(instance, buckets, check_time))
        if buckets is not None and buckets >= len(plant.made_products):
            suggestion = _Suggestion(buckets, _least_takt(plant, buckets, check_time))
        else:
            suggestion = _suggest_short_horizon(plant, check_time)
        if buckets is None or suggestion.horizon > plant.horizon:
            clauses.append(_advise_horizon(instance, plant, suggestion))
    return "; ".join(clauses)


def why_no_packed_batching(instance: Instance, timing: Timing) -> str:
    """Say in plain words why there is no plan under packed timing, even without rules."""
    plant = Plant(instance, timing=timing)
    work = "the run time and one setup for each product"
    if instance.setup_times.follow_the_sequence(timing):
        work = "the runs alone"
    return (
        f"{work} take {_time_text(instance, plant, plant.least_work)}, "
        f"more than the horizon of {_time_text(instance, plant, plant.horizon)}"
    )


def _time_text(instance: Instance, plant: Plant, ticks: int | Fraction) -> str:
    return rounded_text(Fraction(ticks) / plant.ticks_per_time_unit, 8) + (instance.time_unit or "")


def _describe_slowest_product(instance: Instance, plant: Plant) -> str:
    product = max(plant.made_products, key=lambda i: plant.setup_times[i] + plant.pack_times[i])
    time = _time_text(instance, plant, plant.shortest_takt)
    smallest_batch = "pack" if instance.products[product].pack > 1 else "unit"
    return f"a setup and one {smallest_batch} of {instance.names[product]!r} take {time}"


def _why_none_fits(instance: Instance, plant: Plant) -> str:
    horizon = f"the horizon of {_time_text(instance, plant, plant.horizon)}"
    if plant.shortest_takt > plant.horizon:
        return f"{_describe_slowest_product(instance, plant)}, more than {horizon}"
    work = f"the run time and one setup for each product take {_time_text(instance, plant, plant.least_work)}"
    if plant.least_work > plant.horizon:
        return f"{work}, more than {horizon}"
    return f"{work}, but however {horizon} is cut into equal buckets, the batches outnumber them"


def _why_buckets_fail(instance: Instance, plant: Plant, buckets: int) -> str:
    takt = _time_text(instance, plant, Fraction(plant.horizon, buckets))
    opening = f"with {buckets} buckets the takt is {takt}"
    if buckets > plant.most_buckets:
        return f"{opening}, but {_describe_slowest_product(instance, plant)}"
    return f"{opening}, and the demand needs {sum(plant.fewest_batches(plant.horizon // buckets))} batches"


def _advise_buckets(instance: Instance, buckets: int, check_time: Callable[[], object]) -> str:
    """Name the nearest feasible numbers of buckets on either side."""
    below = above = None
    for feasible, _ in feasible_batchings(instance, check_time=check_time):
        if feasible < buckets:
            below = feasible
            break
        above = feasible
    if below is not None and above is not None:
        return f"the nearest feasible numbers of buckets are {below} and {above}"
    if below is not None or above is not None:
        return f"the nearest feasible number of buckets is {below or above}"
    return "no other number of buckets fits either"


def _takt_needed(plant: Plant, batches: list[int]) -> int:
    """The time of the longest batch, if each product's demand is spread over so many batches."""
    return max(
        plant.setup_times[i] + plant.pack_times[i] * -(-plant.demands[i] // batches[i])
        for i in plant.made_products
    )


def _longest_useful_takt(plant: Plant) -> int:
    """The takt at which every product needs only one batch."""
    return _takt_needed(plant, [1] * len(plant.demands))


def _least_takt(plant: Plant, buckets: int, check_time: Callable[[], object]) -> int:
    """Bisect for the shortest takt at which the batches fit into this many buckets."""
    low, high = plant.shortest_takt, _longest_useful_takt(plant)
    while low < high:
        check_time()
        middle = (low + high) // 2
        if sum(plant.fewest_batches(middle)) <= buckets:
            high = middle
        else:
            low = middle + 1
    return low


def _suggest_short_horizon(plant: Plant, check_time: Callable[[], object]) -> _Suggestion:
    """Try a falling ladder of takts, and return the one with the shortest horizon. A shorter may exist."""
    fineness = max(COARSEST_LADDER, LADDER_WORK // len(plant.demands))
    suggestions = []
    takt = _longest_useful_takt(plant)
    while takt >= plant.shortest_takt:
        check_time()
        batches = plant.fewest_batches(takt)
        if sum(batches) > MAX_BUCKETS:
            break
        takt = _takt_needed(plant, batches)
        suggestions.append(_Suggestion(sum(batches), takt))
        takt -= max(1, takt // fineness)
    return min(suggestions, key=lambda suggestion: suggestion.horizon)


def _advise_horizon(instance: Instance, plant: Plant, suggestion: _Suggestion) -> str:
    """Name the suggestion's horizon, rounded up. A longer horizon keeps a plan feasible."""
    buckets = suggestion.buckets
    rounding_up = Context(prec=HORIZON_DIGITS, rounding=ROUND_CEILING)
    horizon = rounding_up.divide(suggestion.horizon, plant.ticks_per_time_unit)
    takt = Fraction(horizon) * plant.ticks_per_time_unit // buckets
    if takt < plant.shortest_takt or sum(plant.fewest_batches(takt)) > buckets:
        raise CheckError(f"the suggested horizon of {horizon} does not fit")
    horizon_text = rounded_text(Fraction(horizon)) + (instance.time_unit or "")
    noun = "buckets" if buckets > 1 else "bucket"
    return f"a horizon of {horizon_text} fits, with {buckets} {noun}"
