"""Phase 1, (1)-(7), by trying every number of buckets."""

from collections.abc import Callable, Iterable, Iterator

from prvp.data.basics.errors import CheckError, TooLargeError
from prvp.data.basics.limits import MAX_BUCKETS
from prvp.data.instances.batching import Batching
from prvp.data.instances.instance import Instance
from prvp.data.rules import AnyRule
from prvp.solvers.exact.plant import Plant, refuse_undecided
from prvp.solvers.exact.sweep import can_sweep, sweep

SWEEP_FROM_STEPS = 50_000


def can_enumerate(instance: Instance, rules: Iterable[AnyRule]) -> bool:
    """False if a rule can be met by adding batches to a choice of products, which takes a solver."""
    return Plant(instance, rules).least_counts_decide


def batching_at(instance: Instance, buckets: int, rules: Iterable[AnyRule] = ()) -> Batching | None:
    """The plan with this many buckets and the most of them idle, or None."""
    if buckets > MAX_BUCKETS:
        raise TooLargeError(f"{buckets:,} buckets are above the limit of {MAX_BUCKETS:,}")
    return _batching(instance, _plant(instance, rules), buckets)


def feasible_batchings(
    instance: Instance,
    rules: Iterable[AnyRule] = (),
    *,
    use_compiler: bool | None = None,
    check: Callable[[], object] = lambda: None,
) -> Iterator[tuple[int, int]]:
    """Every feasible (buckets, idle buckets), lazily by falling buckets. `check` may raise to stop it."""
    return _feasible(_plant(instance, rules), use_compiler, check)


def every_batching(
    instance: Instance, rules: Iterable[AnyRule], check: Callable[[], object]
) -> Iterator[Batching]:
    """`batching_at` for every feasible number of buckets, by falling buckets."""
    plant = _plant(instance, rules)
    return filter(None, (_batching(instance, plant, buckets) for buckets, _ in _feasible(plant, None, check)))


def pareto_front(
    instance: Instance,
    rules: Iterable[AnyRule] = (),
    *,
    use_compiler: bool | None = None,
) -> list[Batching]:
    """The plans that no other beats on (1)-(3), by rising buckets."""
    return list(falling_front(instance, rules, use_compiler=use_compiler))[::-1]


def falling_front(
    instance: Instance,
    rules: Iterable[AnyRule] = (),
    *,
    use_compiler: bool | None = None,
    check: Callable[[], object] = lambda: None,
) -> Iterator[Batching]:
    """The same lazily, by falling buckets. `check` may raise to stop it."""
    plant = _plant(instance, rules)
    best_buckets, best_idle = 1, -1
    # With fewer buckets, more idle ones imply a larger idle share, so the share alone decides.
    for buckets, idle in _feasible(plant, use_compiler, check):
        if idle * best_buckets > best_idle * buckets:
            best_buckets, best_idle = buckets, idle
            point = _batching(instance, plant, buckets)
            if point is None or point.idle_buckets != idle:
                raise CheckError(f"the sweep and the enumeration disagree at {buckets} buckets")
            yield point
            check()


def least_buckets_without_times(instance: Instance, rules: Iterable[AnyRule]) -> int | None:
    """The fewest at which the rules hold. The batches are given, so each row just bounds the buckets."""
    plant = Plant(instance, rules)
    least = plant.most_buckets
    for row in (*plant.floors, *plant.checks):
        if row.per_bucket < 0:
            used = sum(factor * plant.demands[i] for i, factor in row.factors.items())
            least = max(least, -((row.limit - used) // -row.per_bucket))
    return least if least <= MAX_BUCKETS and plant.batches_at(least) is not None else None


def _plant(instance: Instance, rules: Iterable[AnyRule]) -> Plant:
    plant = Plant(instance, rules)
    refuse_undecided(plant.least_counts_decide)
    return plant


def _batching(instance: Instance, plant: Plant, buckets: int) -> Batching | None:
    batches = plant.batches_at(buckets)
    return None if batches is None else Batching(instance, buckets, tuple(batches))


def _feasible(
    plant: Plant, use_compiler: bool | None, check: Callable[[], object]
) -> Iterator[tuple[int, int]]:
    if plant.most_buckets > MAX_BUCKETS:
        raise TooLargeError(
            f"the horizon has room for {plant.most_buckets:,} buckets, above the limit of "
            f"{MAX_BUCKETS:,}: choose their number with --buckets"
        )
    large = plant.most_buckets * len(plant.made) >= SWEEP_FROM_STEPS
    if can_sweep(plant) and (large if use_compiler is None else use_compiler):
        return sweep(plant, use_compiler, check)
    return _enumerate(plant, check)


def _enumerate(plant: Plant, check: Callable[[], object]) -> Iterator[tuple[int, int]]:
    fewest = len(plant.made) if plant.has_times else plant.most_buckets
    for buckets in range(plant.most_buckets, fewest - 1, -1):
        check()
        if (batches := plant.batches_at(buckets)) is not None:
            yield buckets, buckets - sum(batches)
