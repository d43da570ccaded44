"""The claim that some rules cannot hold together, in either phase."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from prvp.data.plans.plan import Conflict
from prvp.data.rules import AnyRule
from prvp.verification.report import Judge

R = TypeVar("R", bound=AnyRule)


def check_conflict(
    conflict: Conflict,
    rules: Sequence[R],
    can_hold: Callable[[list[R]], bool | None],
    judge: Judge,
) -> None:
    named = [rule for rule in rules if rule.label in conflict.rules]
    if (strange := set(conflict.rules) - {rule.label for rule in named}) and not judge.blind:
        judge.report.failed.append(f"the conflict: {min(strange)} is no hard rule of this phase")
        return
    holds = can_hold(named)
    judge.weigh(
        "the conflict",
        proven=holds is False,
        counterexample="its rules can hold together" if holds else None,
    )
    if conflict.minimal:
        # Rules may share a label. Then it is not known which of them the conflict means.
        clear = len(named) == len(conflict.rules) or len({str(rule.to_dict()) for rule in named}) == len(
            conflict.rules
        )
        without = {
            label: can_hold([rule for rule in named if rule.label != label]) for label in conflict.rules
        }
        spare = [label for label, verdict in without.items() if verdict is False and clear]
        refutation = f"the others conflict without {spare[0]}" if spare else None
        judge.weigh(
            "that the conflict is minimal",
            proven=all(without.values()) and clear and not judge.blind,
            refutation=refutation,
        )
