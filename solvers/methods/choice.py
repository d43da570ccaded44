"""Which formulation a question gets."""

import psutil

from prvp.data.constraints import ConstrainedProblem, Shape
from prvp.data.plans.aims import Aim
from prvp.models.base import MAX_RULE_COEFFICIENT
from prvp.models.counters import CounterModel, counter_variables
from prvp.models.due_times import has_safe_coefficients
from prvp.models.question import Question
from prvp.models.sequencing import SequencingModel
from prvp.models.time_windows import why_clock_fits_no_model
from prvp.solvers.backends.backend import Backend

SHAPES_FOR_COUNTERS = Shape.DIFFERENCE | Shape.PAIR
"""These break the network flow that makes `bands` fast, and are short clauses in `counters`."""
SHARE_OF_FREE_MEMORY = 0.5
"""One model may take no more, since its size is an estimate and the state search runs beside it."""
MOST_SETUP_MOVES = 200_000
"""Setups take a variable for each pair of products in each bucket. More take too long even to build."""


def suits_a_model(constrained: ConstrainedProblem) -> bool:
    """Whether a model is of use beside the other methods. Setups and due times can make it too large."""
    times = constrained.work_times
    if times is None or constrained.shapes & (Shape.NEEDS_MODEL | Shape.LOGIC):
        return True
    if Shape.CLOCK in constrained.shapes:
        return why_clock_fits_no_model(constrained) is None
    if len(times.products) ** 2 * constrained.problem.buckets > MOST_SETUP_MOVES:
        return False
    if constrained.due_times:
        return has_safe_coefficients(times, times.ticks_within(constrained.batching.horizon))
    return times.longest_setup <= MAX_RULE_COEFFICIENT


def formulation_for(
    backend: Backend, formulation: str, constrained: ConstrainedProblem, question: Question
) -> type[SequencingModel]:
    """`auto` goes by the shapes and the size. Counters that would not fit in memory give way to bands."""
    if formulation not in ("auto", "counters"):
        return backend.sequencing_model(formulation)
    counters = backend.sequencing_model("counters")
    assert issubclass(counters, CounterModel)
    most_variables = psutil.virtual_memory().available * SHARE_OF_FREE_MEMORY // counters.bytes_per_variable
    if formulation == "auto":
        if not _suits_counters(constrained, question):
            return backend.sequencing_model("bands")
        most_variables = min(most_variables, backend.library.most_counters)
    if most_variables > 0 and counter_variables(constrained, question) <= most_variables:
        return counters
    return backend.sequencing_model("bands")


def _suits_counters(constrained: ConstrainedProblem, question: Question) -> bool:
    """The proof of a total or a cost needs the LP of the bands, and an edit may use their variables."""
    if question.aim in (Aim.TOTAL, Aim.COST) or constrained.edited:
        return False
    return bool(constrained.binding(question.max_violations).shapes & SHAPES_FOR_COUNTERS)
