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
    ruled = reference.ruled
    matching = [Matching(ruled)] if ruled.kinds & Shape.PLACEMENT else []
    counting = [Counting(ruled)] if ruled.kinds & ~(Shape.PLACEMENT | Shape.PARTS) else []
    beyond_products = bool(ruled.kinds & (Shape.PARTS | Shape.CHANGEOVERS) or ruled.cost)
    exact = [reference, *counting, *matching, *([BestFirst(ruled)] if beyond_products else [])]
    if solver == "exact":
        return exact
    if solver == "assignment":
        return [Assignment(ruled)]
    searches = [*([Annealing(ruled)] if ruled.cost or ruled.changeover_limits else []), Search(ruled)]
    if not isinstance(solver, Modelling):
        return searches[-1:] if independent else [*exact, *searches]
    if independent or not (ruled.statements or beyond_products):
        return [*([] if independent else exact), model_method(ruled, solver)]
    return [*exact, *searches, model_method(ruled, solver, helped=not ruled.kinds & ~Search.shapes)]
