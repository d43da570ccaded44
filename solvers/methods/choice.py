"""Which formulation a question gets."""

import psutil

from prvp.data.constraints import ConstrainedProblem, Shape
from prvp.data.plans.aims import Aim
from prvp.models.counters import CounterModel, counter_variables
from prvp.models.question import Question
from prvp.models.sequencing import SequencingModel
from prvp.solvers.backends.backend import Backend

SUIT_COUNTERS = Shape.DIFFERENCE | Shape.PAIR
"""They break the network flow that `bands` lives on, and are short clauses in `counters`."""
MOST_COUNTERS_BY_CHOICE = {"cpsat": 400_000}
"""Variables. More take longer to build than a probe may run. MILP solvers do no better on counters."""
SHARE_OF_FREE_MEMORY = 0.5
"""For one model: its size is an estimate, and the search runs beside it."""


def formulation_for(
    backend: Backend, formulation: str, constrained: ConstrainedProblem, question: Question
) -> type[SequencingModel]:
    """`auto` goes by the shapes and the size. Counters that would not fit in memory give way to bands."""
    if formulation not in ("auto", "counters"):
        return backend.sequencing_model(formulation)
    counters = backend.sequencing_model("counters")
    assert issubclass(counters, CounterModel)
    most = psutil.virtual_memory().available * SHARE_OF_FREE_MEMORY // counters.bytes_per_variable
    if formulation == "auto":
        # A sum's proof needs the LP of the bands, and an edit may use their variables.
        suits = constrained.binding(question.max_violations).shapes & SUIT_COUNTERS and question.aim not in (
            Aim.TOTAL,
            Aim.COST,
        )
        most = (
            min(most, MOST_COUNTERS_BY_CHOICE.get(backend.name, 0)) if suits and not constrained.edited else 0
        )
    fits = most and counter_variables(constrained, question) <= most
    return counters if fits else backend.sequencing_model("bands")
