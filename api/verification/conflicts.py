"""The claim that some rules cannot hold together, in either phase."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from prvp.data.plans.plan import Conflict
from prvp.data.rules import AnyRule
from prvp.verification.report import Judge

SomeRule = TypeVar("SomeRule", bound=AnyRule)


def check_conflict(
    conflict: Conflict,
    rules: Sequence[SomeRule],
    can_hold: Callable[[list[SomeRule]], bool | None],
    judge: Judge,
) -> None:
    named = [rule for rule in rules if rule.label in conflict.rules]
    strangers = set(conflict.rules) - {rule.label for rule in named}
    if strangers and not judge.blind:
        judge.report.failed.append(f"the conflict: {min(strangers)} is no hard rule of this phase")
        return
    holds = can_hold(named)
    judge.weigh(
        "the conflict", proven=holds is False, counterexample="its rules can hold together" if holds else None
    )
    if conflict.minimal:
        _check_is_minimal(conflict, named, can_hold, judge)


def _check_is_minimal(
    conflict: Conflict, named: list[SomeRule], can_hold: Callable[[list[SomeRule]], bool | None], judge: Judge
) -> None:
    # Different rules may share a label. Then it is not known which of them the conflict means.
    distinct_rules = {str(rule.to_dict()) for rule in named}
    labels_are_clear = len(conflict.rules) in (len(named), len(distinct_rules))
    holds_without = {
        label: can_hold([rule for rule in named if rule.label != label]) for label in conflict.rules
    }
    needless = [label for label, holds in holds_without.items() if holds is False]
    judge.weigh(
        "that the conflict is minimal",
        proven=all(holds_without.values()) and labels_are_clear and not judge.blind,
        refutation=f"the others conflict without {needless[0]}" if needless and labels_are_clear else None,
    )
