"""The sequence that a user gives as `initial`."""

from collections import Counter
from collections.abc import Sequence

from prvp.data.basics.errors import CheckError, InputError, OutOfTime, give_notice
from prvp.data.checks import checker
from prvp.data.instances.batching import Batching
from prvp.data.instances.instance import Instance
from prvp.data.plans.settings import Settings
from prvp.data.products.problem import IndexSequence, Name, Problem
from prvp.data.rules import BatchingRule
from prvp.solvers.core.clock import Clock
from prvp.solvers.driver.driver import Driver
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.driver.measured_sequence import MeasuredSequence

FOUND_BY_START = "initial"


def start_sequence(names: Sequence[Name], problem: Problem) -> IndexSequence:
    """Raises InputError unless the names are just the batches that are to be sequenced."""
    try:
        sequence = problem.sequence_of(names)
        checker.peak_gaps(problem, sequence)
    except CheckError as error:
        hint = ""
        if len(names) != problem.buckets:
            hint = f"; it must plan the same demand, and --buckets {len(names)} keeps its batches"
        raise InputError(f"initial does not hold the batches of this plan: {error}{hint}") from None
    return sequence


def batching_of_start(
    instance: Instance, settings: Settings, rules: Sequence[BatchingRule]
) -> Batching | None:
    """The batches of the start, if there is one and they are a plan of phase 1."""
    if not settings.initial or settings.buckets not in (None, len(settings.initial)):
        return None
    counts = Counter(settings.initial)
    batches = tuple(counts[name] for name in instance.names)
    batching = Batching(instance, len(settings.initial), batches, settings.timing)
    try:
        checker.check_batching(batching, rules)
    except CheckError:
        return None
    return batching


def begin_with(sequence: IndexSequence, driver: Driver, ledger: Ledger, clock: Clock) -> None:
    """A start that is a plan becomes the ledger's best. Any other becomes its hint, with a notice."""
    found = MeasuredSequence.measure(ledger.constrained, ledger.power, sequence, FOUND_BY_START)
    try:
        plan = None if found.breaks else driver.complete(found, ledger, clock.afterwards())
    except OutOfTime:
        ledger.hint = sequence
        give_notice("time ran out before a model could check initial: give a longer --time-limit")
        return
    if plan is None:
        ledger.hint = sequence
        cause = f"it breaks {found.breaks[0]}" if found.breaks else "the model does not accept it"
        give_notice(f"initial is no plan, and serves only as a hint: {cause}")
    elif ledger.is_matched_by(plan):
        ledger.record_sequence(plan)
