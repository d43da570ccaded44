"""Why phase 2 ended without a proof, and what the user can do about it."""

from prvp.data.constraints import Shape
from prvp.data.plans.plan import StopReason
from prvp.models.time_windows import why_clock_fits_no_model
from prvp.solvers.core.clock import Clock
from prvp.solvers.driver.driver import Driver
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.methods.table import Solver, advice, has_model


def find_stop_reason(solver: Solver, driver: Driver, ledger: Ledger, clock: Clock) -> StopReason:
    """Unless the solve was stopped, the method that leads the first open aim says why that is open."""
    open_aim = next((aim for aim in ledger.aims if not ledger.is_settled(aim)), ledger.aims[-1])
    leader = driver.leader_for(open_aim)
    if clock.interrupted:
        return StopReason.INTERRUPTED
    if solver.is_heuristic and not driver.ran_out_of_time:
        return StopReason.COMPLETED
    is_out_of_time = driver.ran_out_of_time or clock.expired()
    if is_out_of_time and leader.stop_reason is not StopReason.PRECISION:
        return StopReason.TIME_LIMIT
    return StopReason.METHOD_LIMIT if driver.refusal else leader.stop_reason


def explain_stop(stop_reason: StopReason, solver: Solver, driver: Driver, ledger: Ledger) -> str | None:
    """A note for the user, or None if the stop reason says it all."""
    if driver.refusal is not None and stop_reason is not StopReason.COMPLETED:
        return driver.refusal
    if stop_reason is StopReason.PRECISION:
        return f"{solver.name} cannot hold these costs exactly; the gap is what rounding them down leaves"
    is_at_a_limit = stop_reason in (StopReason.MEMORY_LIMIT, StopReason.METHOD_LIMIT)
    if is_at_a_limit and (reason := why_clock_fits_no_model(ledger.constrained)):
        return f"no proof is in reach, and {reason}"
    if stop_reason is StopReason.MEMORY_LIMIT:
        return f"the search over counts has filled its memory; to go on from there, {advice(has_model)}"
    if stop_reason is StopReason.WIDTH_LIMIT:
        return f"the state search has no wider pass left that could settle this; {advice(has_model)}"
    if solver.is_heuristic and ledger.best is None:
        return f"{solver.name} found no sequence"
    if stop_reason is StopReason.TIME_LIMIT and ledger.best is None:
        return "time ran out before a plan was found: give a longer --time-limit, or fewer --buckets"
    if stop_reason is not StopReason.METHOD_LIMIT:
        return None
    if driver.obstacle is None:
        return f"the exact algorithm gives only a bound here; {advice(has_model)}"
    needed = Shape.LINEAR | ledger.constrained.shapes
    return (
        f"the rule {driver.obstacle} is in the way: the exact algorithm gives a bound under it, "
        f"but its sequence breaks it; {advice(lambda other: needed in other.proves)}"
    )
