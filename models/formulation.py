"""A user's own formulation of phase 2, stated once for Pyomo and for CP-SAT.

The user says what makes a sequence, in variables of their choice. Rules, parts and objectives are then stated
on the counts x_ik, as they are for the built-in formulations.
"""

from collections.abc import Hashable, Iterable
from fractions import Fraction
from typing import Any, ClassVar, TypeVar

from prvp.data.basics.errors import InputError, quoted
from prvp.data.basics.limits import MAX_HELPER
from prvp.data.basics.numbers import whole
from prvp.data.basics.user_code import load_code, running_user_code
from prvp.data.constraints import ConstraintsByShape
from prvp.data.products.problem import Problem
from prvp.models.bands import deviation_band
from prvp.models.base import Constraint, Expression, Model, Variable
from prvp.models.rows import require_shapes
from prvp.models.sequencing import SequencingModel

Key = TypeVar("Key", bound=Hashable)


class Formulation:
    """A model of phase 2 of your own.

    A subclass defines `state` and `made`, and `formulation=` takes the class.

    Args:
        model: The package passes this. Use the methods below in its place.
        bound: The same as the attribute.

    Attributes:
        problem: Its `names`, `counts` and `weights` have an entry for each product i, idle included, and
            `buckets` is Q.
        bound: The limit B on the bottleneck for this model, as a fraction, or None if there is none.
        keeps_bound: Set this to True in your class if your rows keep every product's deviation within
            `bound`. Otherwise the package adds rows on x_ik for that.
    """

    keeps_bound: ClassVar[bool] = False

    def __init__(self, model: SequencingModel, bound: Fraction | None) -> None:
        self._model = model
        self.problem: Problem = model.problem
        self.bound = bound

    def state(self) -> None:
        """Make the variables, and require all that makes them a sequence with each batch in it once."""
        raise InputError("it must define state(self)")

    def made(self, i: int, k: int) -> Expression:
        """Return x_ik in your variables: the batches of a product in the first buckets.

        Args:
            i: The product's index in `problem.names`.
            k: The last bucket that counts, from 1 to Q.
        """
        raise InputError("it must define made(self, i, k)")

    def variables(self, name: str, keys: Iterable[Key], low: int = 0, high: int = 1) -> dict[Key, Variable]:
        """New whole variables, by key.

        Args:
            name: How an exported model calls them.
            keys: One for each variable, such as `(i, j, k)`.
            low, high: Their bounds.
        """
        low = whole(low, "a variable's low end", -MAX_HELPER, MAX_HELPER)
        high = whole(high, "a variable's high end", low, MAX_HELPER)
        distinct_keys = list(dict.fromkeys(keys))
        variables = self._model.integers(name, [(low, high)] * len(distinct_keys))
        return dict(zip(distinct_keys, variables, strict=True))

    def require(self, name: str, rows: Iterable[Constraint]) -> None:
        """Add rows.

        Args:
            name: How an exported model calls them.
            rows: Comparisons by `<=`, `>=` or `==` of linear expressions with whole coefficients.
        """
        if self._is_row(rows):
            rows = [rows]
        self._model.require(name, map(self._check_row, rows))

    def _is_row(self, row: object) -> bool:
        return isinstance(row, bool) or self._model.is_constraint(row)

    def _check_row(self, row: object) -> Constraint:
        if not self._is_row(row):
            raise InputError(f"a row must be a comparison, not {quoted(row)}")
        return row


class _UserModel(SequencingModel):
    """What the model of a user's formulation has on either solver."""

    formulation_type: ClassVar[type[Formulation]]

    def formulate(self, constraints: ConstraintsByShape) -> None:
        with running_user_code(lambda: f"formulation {self.formulation}"):
            formulation = self.formulation_type(self, self._bound)
            formulation.state()
            self.x = [
                [0, *(self._count(formulation, i, k) for k in self.buckets)]
                for i in range(len(self.problem.counts))
            ]
        kept_bound = self._bound if formulation.keeps_bound else None
        self.restrict(self.band, implied=deviation_band(self.problem, kept_bound))
        require_shapes(self, constraints)

    def _count(self, formulation: Formulation, i: int, k: int) -> Expression:
        """x_ik gets a variable of its own, so that the package's rows stay short however it is defined."""
        expression = formulation.made(i, k)
        if expression is None or self.is_constraint(expression) or isinstance(expression, bool | float | str):
            raise InputError(f"made({i}, {k}) must return a linear expression, not {quoted(expression)}")
        if isinstance(expression, int):
            return expression
        # The bounds are wider than a count's, so that they do not stand in for a row that is missing.
        (count,) = self.integers(f"x_{i}_{k}", [(-MAX_HELPER, MAX_HELPER)])
        self.require("count_is_made", [count == expression])
        return count


def load_formulation(name: str) -> type[Formulation]:
    formulation_type = load_code(name)
    if not (isinstance(formulation_type, type) and issubclass(formulation_type, Formulation)):
        raise InputError(f"formulation {name} must be a subclass of prvp.Formulation")
    return formulation_type


def user_model_type(name: str, solver_model_type: type[Model]) -> type[SequencingModel]:
    """The class of models that states the named formulation with one solver's operations."""
    attributes: dict[str, Any] = {"formulation": str(name), "formulation_type": load_formulation(name)}
    return type("UserModel", (_UserModel, solver_model_type), attributes)
