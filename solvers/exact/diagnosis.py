"""Why a plant has no batching plan, and what would give it one."""

from collections.abc import Callable
from contextlib import suppress
from decimal import ROUND_CEILING, Context
from fractions import Fraction

from prvp.data.basics.errors import CheckError
from prvp.data.basics.limits import MAX_BUCKETS
from prvp.data.basics.numbers import rounded_text
from prvp.data.instances.instance import Instance
from prvp.solvers.core.clock import OutOfTime
from prvp.solvers.exact.batching import feasible_batchings
from prvp.solvers.exact.plant import Plant

Check = Callable[[], object]


def why_no_batching(instance: Instance, buckets: int | None = None, check: Check = lambda: None) -> str:
    """The reason in plain words, where even without rules there is no plan (with this many buckets).

    The advice after it is left out if `check` raises OutOfTime.
    """
    plant = Plant(instance)
    if not instance.has_times:
        return (
            f"{buckets} buckets cannot hold {plant.most_buckets} batches: use at least {plant.most_buckets}"
        )
    parts = [
        _why_none_fits(instance, plant) if buckets is None else _why_this_fails(instance, plant, buckets)
    ]
    with suppress(OutOfTime):
        if buckets is not None and plant.most_buckets <= MAX_BUCKETS:
            nearest = _nearest_feasible(instance, buckets, check)
            if len(nearest) == 2:
                parts.append(f"the nearest feasible numbers of buckets are {nearest[0]} and {nearest[1]}")
            elif nearest:
                parts.append(f"the nearest feasible number of buckets is {nearest[0]}")
            else:
                parts.append("no other number of buckets fits either")
        enough = buckets is not None and buckets >= len(plant.made)
        plan = (
            (buckets, _least_takt(plant, buckets, check)) if buckets and enough else _roomy_plan(plant, check)
        )
        if buckets is None or plan[0] * plan[1] > plant.horizon:
            parts.append(_advice(instance, plant, *plan))
    return "; ".join(parts)


def _time(instance: Instance, plant: Plant, ticks: int | Fraction) -> str:
    return rounded_text(Fraction(ticks) / plant.ticks, 8) + (instance.time_unit or "")


def _slowest(instance: Instance, plant: Plant) -> str:
    product = max(plant.made, key=lambda i: plant.setups[i] + plant.unit_times[i])
    time = _time(instance, plant, plant.shortest_takt)
    least = "pack" if instance.products[product].pack > 1 else "unit"
    return f"a setup and one {least} of {instance.names[product]!r} take {time}"


def _why_none_fits(instance: Instance, plant: Plant) -> str:
    horizon = f"the horizon of {_time(instance, plant, plant.horizon)}"
    if plant.shortest_takt > plant.horizon:
        return f"{_slowest(instance, plant)}, more than {horizon}"
    work = sum(plant.setups[i] + plant.demands[i] * plant.unit_times[i] for i in plant.made)
    needs = f"the run time and one setup for each product take {_time(instance, plant, work)}"
    if work > plant.horizon:
        return f"{needs}, more than {horizon}"
    return f"{needs}, but however {horizon} is cut into equal buckets, the batches outnumber them"


def _why_this_fails(instance: Instance, plant: Plant, buckets: int) -> str:
    takt = f"with {buckets} buckets the takt is {_time(instance, plant, Fraction(plant.horizon, buckets))}"
    if buckets > plant.most_buckets:
        return f"{takt}, but {_slowest(instance, plant)}"
    return f"{takt}, and the demand needs {sum(plant.fewest_batches(plant.horizon // buckets))} batches"


def _nearest_feasible(instance: Instance, buckets: int, check: Check) -> list[int]:
    above: list[int] = []
    for feasible, _ in feasible_batchings(instance, check=check):
        if feasible < buckets:
            return [feasible, *above]
        above = [feasible]
    return above


def _longest_batch(plant: Plant, batches: list[int]) -> int:
    return max(plant.setups[i] + plant.unit_times[i] * -(-plant.demands[i] // batches[i]) for i in plant.made)


def _least_takt(plant: Plant, buckets: int, check: Check) -> int:
    low, high = plant.shortest_takt, _longest_batch(plant, [1] * len(plant.demands))
    while low < high:
        check()
        middle = (low + high) // 2
        if sum(plant.fewest_batches(middle)) <= buckets:
            high = middle
        else:
            low = middle + 1
    return low


def _roomy_plan(plant: Plant, check: Check) -> tuple[int, int]:
    """Buckets and takt of a plan with a short horizon: the best on a falling ladder of takts."""
    takt = _longest_batch(plant, [1] * len(plant.demands))
    # A finer ladder for a small plant, where a rung is cheap.
    fineness = max(4, 2000 // len(plant.demands))
    plans = []
    while takt >= plant.shortest_takt:
        check()
        batches = plant.fewest_batches(takt)
        if sum(batches) > MAX_BUCKETS:
            break
        takt = _longest_batch(plant, batches)
        plans.append((sum(batches), takt))
        takt -= max(1, takt // fineness)
    return min(plans, key=lambda plan: plan[0] * plan[1])


def _advice(instance: Instance, plant: Plant, buckets: int, takt: int) -> str:
    """The plan's horizon, rounded up to a few digits. A longer horizon keeps a plan feasible."""
    horizon = Context(prec=4, rounding=ROUND_CEILING).divide(buckets * takt, plant.ticks)
    longer_takt = Fraction(horizon) * plant.ticks // buckets
    if longer_takt < plant.shortest_takt or sum(plant.fewest_batches(longer_takt)) > buckets:
        raise CheckError(f"the suggested horizon of {horizon} does not fit")
    shown = rounded_text(Fraction(horizon)) + (instance.time_unit or "")
    return f"a horizon of {shown} fits, with {buckets} bucket{'s' * (buckets > 1)}"
