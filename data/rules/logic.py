"""Either-or over constraints."""

from __future__ import annotations

from collections.abc import Iterable

from prvp.data.basics.errors import InputError, quoted
from prvp.data.rules.linear import AnyOf, Constraint, Equality, Inequality

Condition = Constraint | bool | Iterable["Condition"]
"""A list or a tuple means all of its members."""


def all_of(condition: object) -> tuple[Inequality | AnyOf, ...]:
    if isinstance(condition, Inequality | AnyOf):
        return (condition,)
    if isinstance(condition, bool):
        return (Inequality({}, condition - 1),)
    if isinstance(condition, tuple | list):
        return tuple(part for member in condition for part in all_of(member))
    raise InputError(f"expected a comparison such as line.at('A', 1) <= 0, not {quoted(condition)}")


def any_of(*conditions: Condition) -> AnyOf:
    """At least one of these holds.

    Args:
        *conditions: Constraints, also as one list or generator. A list among them means all of its members.
    """
    if (
        len(conditions) == 1
        and isinstance(conditions[0], Iterable)
        and not isinstance(conditions[0], Equality)
    ):
        conditions = tuple(conditions[0])
    options: list[tuple[Inequality | AnyOf, ...]] = []
    for parts in map(all_of, conditions):
        options += parts[0].options if len(parts) == 1 and isinstance(parts[0], AnyOf) else [parts]
    return AnyOf(tuple(options))


def implies(condition: Condition, consequence: Condition) -> AnyOf:
    """Where one constraint holds, so does another.

    Args:
        condition, consequence: Each a constraint, or a list or tuple, which means all of its members.
    """
    return any_of(_negated(all_of(condition)), consequence)


def _negated(parts: tuple[Inequality | AnyOf, ...]) -> AnyOf:
    return any_of(
        [
            Inequality({key: -factor for key, factor in part.terms.items()}, -part.limit - 1)
            if isinstance(part, Inequality)
            else tuple(map(_negated, part.options))
            for part in parts
        ]
    )
