"""The base classes of rules. A rule yields constraints, and checks a plan against them without a solver."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, ClassVar

from prvp.data.basics.errors import InputError, located, quoted
from prvp.data.basics.limits import MAX_WEIGHT
from prvp.data.basics.numbers import whole
from prvp.data.products.problem import Name
from prvp.data.rules.batching_view import BatchingView
from prvp.data.rules.declared import Declared, Unknown
from prvp.data.rules.evaluation import span
from prvp.data.rules.line import Line
from prvp.data.rules.linear import AnyOf, Constraint, Inequality
from prvp.data.rules.logic import one_by_one
from prvp.data.rules.own_weight import make_way_for_own_weight, owner_of_weight
from prvp.data.rules.views import BatchedPlant, Seams

LARGEST_WHOLE_FIELD = 10**12
"""The limit on a rule's whole numbers. It is far above any plan's buckets, and well within 64 bits."""


@dataclass(frozen=True)
class Violation:
    """One broken constraint of a rule.

    Attributes:
        rule: Its name.
        first, last: The buckets that the constraint spans.
        count: By how much it is broken.
        weight: That of its rule. It adds count times weight to a plan's violations.
    """

    rule: str
    first: int
    last: int
    count: int
    weight: int = 1

    def __str__(self) -> str:
        where = f"bucket {self.last}" if self.first == self.last else f"buckets {self.first}-{self.last}"
        if self.first == self.last == 0:  # A due time can pass before any bucket ends.
            where = "before bucket 1 ends"
        return f"{self.rule}: {where}, off by {self.count}"


def weighted_sum(violations: Iterable[Violation]) -> int:
    return sum(violation.count * violation.weight for violation in violations)


@dataclass(frozen=True)
class AnyRule(Declared, abstract=True):
    """Base of `Rule` and `BatchingRule`."""

    noun: ClassVar[str] = "rule"
    types: ClassVar[dict[str, type[Any]]] = {}

    # A rule's `validate` calls these. A rule is frozen, so a cleaned value is stored through `vars`.

    def _validate_whole(self, field_name: str, least: int) -> None:
        """Check that the field is a whole number, and store it as an int."""
        vars(self)[field_name] = whole(getattr(self, field_name), field_name, least, LARGEST_WHOLE_FIELD)

    def _validate_product(self, field_name: str, *, allow_idle: bool = True) -> None:
        value = getattr(self, field_name)
        if isinstance(value, str) or (allow_idle and value is None):
            return
        or_idle = " or null for idle" if allow_idle else ""
        raise InputError(
            f"{field_name.rstrip('_')} must be a product's name in quotes{or_idle}, not {quoted(value)}"
        )

    def _validate_group(self, field_name: str) -> None:
        """Check that the field holds names, `"all"`, or values of attributes."""
        value = getattr(self, field_name)
        means_all = isinstance(value, str) and value == "all"
        if not isinstance(value, Mapping) and not means_all:
            self._validate_products(field_name)
        if not getattr(self, field_name):
            raise InputError(f"{field_name.rstrip('_')} is empty")

    def _validate_products(self, field_name: str) -> None:
        """Check that the field holds one name or several, and store them as a tuple."""
        value = getattr(self, field_name)
        if isinstance(value, set | frozenset):
            value = sorted(value, key=str)
        is_several = isinstance(value, Iterable) and not isinstance(value, str | dict)
        names = tuple(value) if is_several else (value,)
        if not all(name is None or isinstance(name, str) for name in names):
            raise InputError(
                f"{field_name.rstrip('_')} must be a list of product names in quotes, not {quoted(value)}"
            )
        vars(self)[field_name] = names


@dataclass(frozen=True)
class Rule(AnyRule, abstract=True):
    """A rule on the sequence. A new type is a frozen dataclass that defines `constraints`.

    Args:
        name: How messages and reports call it.
        soft: It may be broken. A plan then has the fewest violations first, and the best levelling second.
        weight: What each violation of a soft rule counts, as a whole number.
    """

    soft: bool = field(default=False, kw_only=True)
    weight: int = field(default=1, kw_only=True)
    _has_own_weight: ClassVar[bool] = False
    """Whether a user's class means something else by `weight`. See `own_weight.py`."""
    time_fields: ClassVar[tuple[str, ...]] = ()
    """The fields that hold a time. A solve replaces a date in one of them with the working time up to it."""

    def __init_subclass__(cls, *, abstract: bool = False) -> None:
        super().__init_subclass__(abstract=abstract)
        owner = owner_of_weight(cls)
        if owner is not None:
            cls._has_own_weight = True
            make_way_for_own_weight(cls, owner)

    @property
    def violation_weight(self) -> int:
        """What each violation counts. It is `weight`, or 1 if the class uses that name for something else.

        Such a class may define this in its place, as a field with a default or as a property.
        """
        return 1 if self._has_own_weight else self.weight

    def _validate_common_fields(self) -> None:
        super()._validate_common_fields()
        if not self._has_own_weight:
            vars(self)["weight"] = whole(self.weight, "weight", 1, MAX_WEIGHT)
            if self.weight != 1 and not self.soft:
                raise InputError('only a soft rule has a weight: add "soft": true')
        if type(self.violation_weight) is not int or not 1 <= self.violation_weight <= MAX_WEIGHT:
            raise InputError(f"violation_weight must be a whole number from 1 to {MAX_WEIGHT:,}")

    def _common_fields(self) -> dict[str, Any]:
        if self._has_own_weight:
            return super()._common_fields()
        return super()._common_fields() | {"weight": 1}

    def constraints(self, line: Line) -> Iterable[Constraint]:
        """Yield comparisons of linear expressions, or logic over them.

        Args:
            line: Gives the expressions.
        """
        raise InputError(f"{type(self).__name__} must define constraints(self, line)")

    def obstacle(self, line: Line) -> str | None:
        """A sentence on why this rule alone cannot hold, if counting shows it. It is no proof.

        Args:
            line: Gives the plain numbers.
        """
        return None

    def own_obstacle(self, line: Line) -> str | None:
        """The `obstacle`, unless it is inherited from a class whose `constraints` have been overridden."""
        for rule_type in type(self).__mro__:
            if "obstacle" in vars(rule_type):
                return self.obstacle(line)
            if "constraints" in vars(rule_type):
                break
        return None

    def stated(self, line: Line) -> Iterator[Inequality | AnyOf]:
        """The rule's constraints one by one, and then those that it has passed to `line.require`.

        Any error names the rule.
        """
        with self.naming_errors():
            line.requirements = []
            yield from self._single_constraints(line)
            if line.requirements and self.soft:
                raise InputError("it cannot be soft, as line.require must always hold")
            yield from line.requirements

    def _single_constraints(self, line: Line) -> Iterator[Inequality | AnyOf]:
        """`GroupRule` overrides this, to call `constraints` for each of its products."""
        return one_by_one(self.constraints(line))

    def inequalities(self, line: Line) -> list[Inequality | AnyOf]:
        """The rule's constraints, as a list."""
        return list(self.stated(line))

    def violations(
        self,
        sequence: Sequence[Name],
        batching: BatchedPlant,
        *,
        cyclic: bool = False,
        previous: Sequence[Name] = (),
        helpers: Sequence[int] = (),
        starts: Sequence[Fraction] | None = None,
    ) -> list[Violation]:
        """Every place where a sequence breaks the rule.

        Args:
            sequence: A product for each bucket, and None for idle.
            batching: Its batches.
            cyclic, previous: As for `solve`; `previous` is a sequence.
            helpers: The values of the rule's own variables.
            starts: By the clock, a result's `starts`. Without them, the line never waits.
        """
        if len(sequence) != batching.buckets:
            raise InputError(f"the sequence has {len(sequence)} buckets, the batching {batching.buckets}")
        line = Line(batching, Seams(cyclic, tuple(previous)))
        value_of = line.evaluator(sequence, helpers, starts)
        label = self.label
        violations = []
        for constraint in self.stated(line):
            with located(f"rule {label}"):
                count = constraint.violations(value_of)
            if count:
                first, last = span(constraint.terms, line.buckets)
                violations.append(Violation(label, first, last, count, self.violation_weight))
        return violations


@dataclass(frozen=True)
class BatchingRule(AnyRule, abstract=True):
    """A rule on phase 1. A new type is a frozen dataclass that defines `constraints`.

    Args:
        name: How messages and reports call it.
    """

    def constraints(self, plan: BatchingView) -> Iterable[Constraint]:
        """Yield comparisons of linear expressions.

        Args:
            plan: Gives the expressions.
        """
        raise InputError(f"{type(self).__name__} must define constraints(self, plan)")

    def inequalities(self, plan: BatchingView) -> list[Inequality]:
        """The rule's constraints, which must all be linear."""
        with self.naming_errors():
            constraints = list(one_by_one(self.constraints(plan)))
        rows = [constraint for constraint in constraints if isinstance(constraint, Inequality)]
        if len(rows) < len(constraints):
            raise InputError(f"rule {self.label}: a batching rule takes no !=, any_of or implies")
        return rows

    def holds(self, batching: BatchedPlant) -> bool:
        """Whether the batching meets the rule."""

        def value_of(variable: int | None) -> int:
            return batching.buckets if variable is None else batching.batches[variable]

        rows = self.inequalities(BatchingView(batching.instance, batching.timing))
        return not any(row.violations(value_of) for row in rows)


@dataclass(frozen=True)
class UnknownRule(Unknown, Rule, abstract=True):
    """A saved rule whose class is not imported."""

    def constraints(self, line: Line) -> Iterator[Constraint]:
        raise InputError("import the class that defines its type first")
