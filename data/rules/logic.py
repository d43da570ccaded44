"""Logic over constraints: all of them, any of them, and one if another."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from prvp.data.basics.errors import InputError, quoted
from prvp.data.rules.linear import AnyOf, Constraint, Equality, Inequality

Condition = Constraint | bool | Iterable["Condition"]
"""A list or a tuple means all of its members."""


def all_of(condition: object) -> tuple[Inequality | AnyOf, ...]:
    """The condition as a flat tuple of constraints that must all hold."""
    if isinstance(condition, Inequality | AnyOf):
        return (condition,)
    if isinstance(condition, bool):
        # A comparison of plain numbers arrives as True or False, which become 0 <= 0 and 0 <= -1.
        return (Inequality({}, 0 if condition else -1),)
    if isinstance(condition, tuple | list):
        return tuple(constraint for member in condition for constraint in all_of(member))
    raise InputError(f"expected a comparison such as line.at('A', 1) <= 0, not {quoted(condition)}")


def one_by_one(constraints: Iterable[Constraint] | Constraint | None) -> Iterator[Inequality | AnyOf]:
    """Flatten what a rule's method `constraints` yields. It may also return a single constraint."""
    if constraints is None:
        raise InputError("its method constraints gives nothing: put yield before each comparison")
    if isinstance(constraints, Inequality | AnyOf):
        yield constraints
        return
    for constraint in constraints:
        if isinstance(constraint, Inequality):  # This is the common case, and skips a call.
            yield constraint
        else:
            yield from all_of(constraint)


def any_of(*conditions: Condition) -> AnyOf:
    """At least one of these holds.

    Args:
        *conditions: Constraints, also as one list or generator. A list among them means all of its members.
    """
    if len(conditions) == 1:
        (only,) = conditions
        # An Equality is a tuple too, but its two halves are not options.
        if isinstance(only, Iterable) and not isinstance(only, Equality):
            conditions = tuple(only)
    options: list[tuple[Inequality | AnyOf, ...]] = []
    for condition in conditions:
        members = all_of(condition)
        if len(members) == 1 and isinstance(members[0], AnyOf):
            options += members[0].options  # An either-or within an either-or just adds its options.
        else:
            options.append(members)
    return AnyOf(tuple(options))


def implies(condition: Condition, consequence: Condition) -> AnyOf:
    """Where one constraint holds, so does another.

    Args:
        condition, consequence: Each a constraint, or a list or tuple, which means all of its members.
    """
    return any_of(_negate(all_of(condition)), consequence)


def _negate(constraints: tuple[Inequality | AnyOf, ...]) -> AnyOf:
    """The condition that at least one of these constraints is broken."""
    ways_to_break: list[Condition] = []
    for constraint in constraints:
        if isinstance(constraint, Inequality):
            # In whole numbers, left > limit is -left <= -limit - 1.
            terms = {variable: -factor for variable, factor in constraint.terms.items()}
            ways_to_break.append(Inequality(terms, -constraint.limit - 1))
        else:
            # An either-or is broken if all its options are.
            ways_to_break.append(tuple(_negate(option) for option in constraint.options))
    return any_of(ways_to_break)
