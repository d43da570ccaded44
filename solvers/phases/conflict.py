"""Which rules cannot hold together: a deletion filter."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from prvp.data.rules import AnyRule

R = TypeVar("R", bound=AnyRule)


def minimal_conflict(rules: Sequence[R], can_hold: Callable[[list[R]], bool | None]) -> tuple[list[R], bool]:
    """A subset of infeasible `rules` that is still infeasible, and whether it is proven minimal.

    `can_hold` answers None where it cannot tell; that rule then stays.
    """
    needed: list[R] = []
    minimal = True
    for position, rule in enumerate(rules):
        verdict = can_hold([*needed, *rules[position + 1 :]])
        if verdict is not False:
            needed.append(rule)
            minimal &= verdict is True
    return needed, minimal
