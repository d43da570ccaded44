"""Which rules cannot hold together: a deletion filter."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from prvp.data.rules import AnyRule
from prvp.solvers.core.clock import Clock

R = TypeVar("R", bound=AnyRule)


def minimal_conflict(
    rules: Sequence[R], can_hold: Callable[[list[R]], bool | None], clock: Clock
) -> tuple[list[R], bool]:
    """A subset of infeasible `rules` that is still infeasible, and whether it is proven minimal.

    A rule goes if the others are infeasible without it. `can_hold` answers None where it cannot tell, and the
    rule then stays. The number of rules that are left out at once doubles while that succeeds, so hundreds of
    harmless rules take few trials.
    """
    needed: list[R] = []
    untried = list(rules)
    left_out = 1
    is_minimal = True
    while untried and not clock.expired():
        verdict = can_hold([*needed, *untried[left_out:]])
        if verdict is False:
            untried = untried[left_out:]
            left_out *= 2
        elif left_out > 1:
            left_out = 1
        else:
            needed.append(untried.pop(0))
            if verdict is None:
                is_minimal = False
    return [*needed, *untried], is_minimal and not untried
