"""The methods that the driver can put its questions to, and which of them each solver stands for."""

from prvp.data.constraints import Shape
from prvp.solvers.driver.method import Method
from prvp.solvers.methods.annealing import Annealing
from prvp.solvers.methods.assignment import Assignment
from prvp.solvers.methods.best_first import BestFirst
from prvp.solvers.methods.counting import Counting
from prvp.solvers.methods.matching import Matching
from prvp.solvers.methods.model import Modelling, model_method
from prvp.solvers.methods.reference import Reference
from prvp.solvers.methods.search import Search

__all__ = ["Modelling", "Reference", "line_up"]


def line_up(reference: Reference, solver: str | Modelling, *, independent: bool = False) -> list[Method]:
    """The chosen solver comes last, after the methods that help it."""
    constrained = reference.constrained
    matching = [Matching(constrained)] if constrained.shapes & Shape.PLACEMENT else []
    counting = [Counting(constrained)] if constrained.shapes & ~(Shape.PLACEMENT | Shape.PARTS) else []
    beyond_products = bool(constrained.shapes & (Shape.PARTS | Shape.CHANGEOVERS) or constrained.cost)
    exact = [reference, *counting, *matching, *([BestFirst(constrained)] if beyond_products else [])]
    if solver == "exact":
        return exact
    if solver == "assignment":
        return [Assignment(constrained)]
    searches = [
        *([Annealing(constrained)] if constrained.cost or constrained.changeover_limits else []),
        Search(constrained),
    ]
    if not isinstance(solver, Modelling):
        return searches[-1:] if independent else [*exact, *searches]
    if independent or not (constrained.statements or beyond_products):
        return [*([] if independent else exact), model_method(constrained, solver)]
    return [
        *exact,
        *searches,
        model_method(constrained, solver, helped=not constrained.shapes & ~Search.shapes),
    ]
