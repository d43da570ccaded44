"""A week without orders on PyVRP: a bound gives each batch a window in time, which a tour must keep."""

import math
import time
from itertools import pairwise

from prvp.data.products.timing import CLOCK

BATCHES = 200
BISECTIONS = 6


def sequence_by_pyvrp(instance, seconds, highest):
    """The sequence for the least bound up to `highest` at which PyVRP finds a tour, or None."""
    units = sum(product.demand for product in instance.products)
    batches = []
    for product in instance.products:
        count = math.ceil(product.demand * BATCHES / units)
        made = [(2 * batch * product.demand + count) // (2 * count) for batch in range(count + 1)]
        batches += [(product, before, after) for before, after in pairwise(made)]
    low, high, best = 0, highest, None
    end = time.perf_counter() + seconds
    for left in range(BISECTIONS, 0, -1):
        bound = (low + high) / 2
        sequence = _tour_within(instance, batches, bound, (end - time.perf_counter()) / left)
        if sequence is None:
            low = bound
        else:
            high, best = bound, sequence
    return best


def _tour_within(instance, batches, bound, seconds):
    from pyvrp import Model
    from pyvrp.stop import FirstFeasible, MaxRuntime, MultipleCriteria

    def ticks(time):
        return int(time * {"s": 1, "min": 60}[instance.time_unit])

    model, horizon = Model(), ticks(instance.horizon)
    depot = model.add_location(0, 0)
    model.add_depot(depot)
    model.add_vehicle_type(tw_late=horizon)
    places = []
    for product, before, after in batches:
        run = ticks((after - before) * product.processing_time)
        earliest = max(0, math.ceil((after - bound) * horizon / product.demand) - run)
        latest = min(horizon - run, math.floor((before + bound) * horizon / product.demand))
        if earliest > latest:
            return None
        places.append(model.add_location(0, 0))
        model.add_client(places[-1], service_duration=run, tw_early=earliest, tw_late=latest)
    for place, (product, *_) in zip(places, batches, strict=True):
        model.add_edge(place, depot, 0)
        for other, earlier in zip(
            [depot, *places], [None, *(made.name for made, *_ in batches)], strict=True
        ):
            setup = ticks(instance.setup_times.between(earlier, product, CLOCK))
            model.add_edge(other, place, setup, setup)
    result = model.solve(MultipleCriteria([FirstFeasible(), MaxRuntime(max(0.1, seconds))]), display=False)
    if not result.is_feasible():
        return None
    return [batches[visit.idx][0].name for visit in result.best.routes()[0] if visit.is_client()]
