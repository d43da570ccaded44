"""Phase 1, (1)-(7), by trying every number of buckets.

Feasibility is not monotone in the number of buckets Q, so none can be skipped. But for each Q only the plan
with the fewest batches matters (plant.py), and it has the most idle buckets q_0. Going down from the largest
Q, a plan is on the Pareto front exactly when its idle share q_0/Q beats that of all plans before it.

A `check_time` is called between steps, and may raise an exception to stop the enumeration.
"""

from collections.abc import Callable, Iterable, Iterator

from prvp.data.basics.errors import CheckError, TooLargeError
from prvp.data.basics.limits import MAX_BUCKETS
from prvp.data.instances.batching import Batching
from prvp.data.instances.instance import Instance
from prvp.data.rules import AnyRule
from prvp.solvers.exact.plant import Plant, refuse_undecided
from prvp.solvers.exact.sweep import can_sweep, sweep

SWEEP_FROM_STEPS = 50_000
"""From this many buckets times products on, the sweep of sweep.py replaces the plain enumeration."""


def can_enumerate(instance: Instance, rules: Iterable[AnyRule]) -> bool:
    """Return False if a rule can be met by adding batches to a choice of products, which takes a solver."""
    return Plant(instance, rules).least_counts_decide


def batching_at(instance: Instance, buckets: int, rules: Iterable[AnyRule] = ()) -> Batching | None:
    """The plan with this many buckets and the most of them idle, or None if there is no such plan."""
    if buckets > MAX_BUCKETS:
        raise TooLargeError(f"{buckets:,} buckets are above the limit of {MAX_BUCKETS:,}")
    return _batching(instance, _enumerable_plant(instance, rules), buckets)


def feasible_batchings(
    instance: Instance,
    rules: Iterable[AnyRule] = (),
    *,
    use_compiler: bool | None = None,
    check_time: Callable[[], object] = lambda: None,
) -> Iterator[tuple[int, int]]:
    """Yield (buckets, idle buckets) for every feasible number of buckets, from the largest down."""
    return _feasible_sizes(_enumerable_plant(instance, rules), use_compiler, check_time)


def every_batching(
    instance: Instance, rules: Iterable[AnyRule], check_time: Callable[[], object]
) -> Iterator[Batching]:
    """Yield `batching_at` for every feasible number of buckets, from the largest down."""
    plant = _enumerable_plant(instance, rules)
    sizes = _feasible_sizes(plant, use_compiler=None, check_time=check_time)
    return filter(None, (_batching(instance, plant, buckets) for buckets, _ in sizes))


def pareto_front(
    instance: Instance,
    rules: Iterable[AnyRule] = (),
    *,
    use_compiler: bool | None = None,
) -> list[Batching]:
    """The plans that no other beats on (1)-(3), from the fewest buckets up."""
    return list(falling_front(instance, rules, use_compiler=use_compiler))[::-1]


def falling_front(
    instance: Instance,
    rules: Iterable[AnyRule] = (),
    *,
    use_compiler: bool | None = None,
    check_time: Callable[[], object] = lambda: None,
) -> Iterator[Batching]:
    """Yield the plans of the Pareto front, from the most buckets down. `check_time` may raise to stop it."""
    plant = _enumerable_plant(instance, rules)
    best_idle, best_buckets = -1, 1  # an idle share that every plan beats
    # With fewer buckets, more idle ones imply a larger idle share, so the share alone decides.
    for buckets, idle in _feasible_sizes(plant, use_compiler, check_time):
        if idle * best_buckets > best_idle * buckets:
            best_idle, best_buckets = idle, buckets
            point = _batching(instance, plant, buckets)
            if point is None or point.idle_buckets != idle:
                raise CheckError(f"the sweep and the enumeration disagree at {buckets} buckets")
            yield point
            check_time()


def least_buckets_without_times(instance: Instance, rules: Iterable[AnyRule]) -> int | None:
    """The fewest buckets at which the rules hold, or None.

    Without times the batches are given, so each row only bounds the number of buckets.
    """
    plant = Plant(instance, rules)
    least = plant.most_buckets
    for row in (*plant.floor_rows, *plant.other_rows):
        if row.per_bucket < 0:
            shortfall = row.left_side(0, plant.demands) - row.limit
            least = max(least, -(shortfall // row.per_bucket))
    if least > MAX_BUCKETS or plant.batches_at(least) is None:
        return None
    return least


def _enumerable_plant(instance: Instance, rules: Iterable[AnyRule]) -> Plant:
    plant = Plant(instance, rules)
    refuse_undecided(plant.least_counts_decide)
    return plant


def _batching(instance: Instance, plant: Plant, buckets: int) -> Batching | None:
    batches = plant.batches_at(buckets)
    return None if batches is None else Batching(instance, buckets, tuple(batches))


def _feasible_sizes(
    plant: Plant, use_compiler: bool | None, check_time: Callable[[], object]
) -> Iterator[tuple[int, int]]:
    """Choose between the sweep and the plain enumeration, by size unless `use_compiler` says which."""
    if plant.most_buckets > MAX_BUCKETS:
        raise TooLargeError(
            f"the horizon has room for {plant.most_buckets:,} buckets, above the limit of "
            f"{MAX_BUCKETS:,}: choose their number with --buckets"
        )
    is_large = plant.most_buckets * len(plant.made_products) >= SWEEP_FROM_STEPS
    should_sweep = is_large if use_compiler is None else use_compiler
    if should_sweep and can_sweep(plant):
        return sweep(plant, use_compiler, check_time)
    return _enumerate(plant, check_time)


def _enumerate(plant: Plant, check_time: Callable[[], object]) -> Iterator[tuple[int, int]]:
    fewest_buckets = len(plant.made_products) if plant.has_times else plant.most_buckets
    for buckets in range(plant.most_buckets, fewest_buckets - 1, -1):
        check_time()
        batches = plant.batches_at(buckets)
        if batches is not None:
            yield buckets, buckets - sum(batches)
