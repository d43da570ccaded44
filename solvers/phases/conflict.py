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

    `can_hold` answers None where it cannot tell; that rule then stays. The run of rules that is tried without
    doubles while that succeeds, so hundreds of harmless rules take few trials.
    """
    needed: list[R] = []
    untried, run, is_minimal = list(rules), 1, True
    while untried and not clock.expired():
        verdict = can_hold([*needed, *untried[run:]])
        if verdict is False:
            untried, run = untried[run:], 2 * run
        elif run > 1:
            run = 1
        else:
            needed.append(untried.pop(0))
            if verdict is None:
                is_minimal = False
    return [*needed, *untried], is_minimal and not untried
