"""Scores of sequences made elsewhere."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from prvp.data import checker
from prvp.data.batching import Batching
from prvp.data.errors import InputError, one_of
from prvp.data.instance import Instance
from prvp.data.numbers import Number, non_negative, readable, rounded_text
from prvp.data.problem import Name
from prvp.data.rules import BatchingRule, Rule, RuleSource, Violation, as_rules
from prvp.data.settings import TIMINGS
from prvp.previous import Previous, as_previous
from prvp.solvers.exact import level


@dataclass(frozen=True)
class Score:
    bottleneck: Fraction
    optimum: Fraction
    """For the same batches, without rules."""
    violations: tuple[Violation, ...]
    broken_rules: tuple[str, ...]
    """The hard rules that do not hold."""

    def __str__(self) -> str:
        gap = self.bottleneck - self.optimum
        share = f", {rounded_text(100 * gap / self.optimum, 3)}%" if self.optimum else ""
        return "\n".join(
            [
                f"Bottleneck: {readable(self.bottleneck)}",
                f"Optimum without rules: {readable(self.optimum)}",
                f"Above it by {readable(gap)}{share}" if gap else "The sequence attains it",
                *map(str, self.violations),
                *(f"Broken: {label}" for label in self.broken_rules),
            ]
        )


def score(
    instance: Instance,
    sequence: Sequence[Name],
    *,
    rules: RuleSource = None,
    idle_weight: Number = 0,
    cyclic: bool = False,
    previous: Previous = None,
    timing: str = "equal",
) -> Score:
    """Raises CheckError if `sequence`, with None for idle, is no plan for `instance`."""
    one_of(timing, TIMINGS, "timing")
    before, instance = as_previous(previous, instance)
    counts = Counter(sequence)
    if not counts:
        raise InputError("the sequence is empty")
    for name in counts:
        if name is not None and name not in instance.names:
            one_of(name, instance.names, f"product in bucket {sequence.index(name) + 1},")
    batching = Batching(instance, len(sequence), tuple(counts[name] for name in instance.names), timing)
    checker.check_batching(batching)
    problem = batching.problem(non_negative(idle_weight, "idle_weight"))
    index = {name: position for position, name in enumerate(problem.names)}
    value = checker.bottleneck(problem, np.array([index[name] for name in sequence], dtype=np.int32))
    violations, broken = [], []
    for rule in (*instance.rules, *as_rules(rules)):
        found = (
            rule.violations(sequence, batching, cyclic=cyclic, previous=before)
            if isinstance(rule, Rule)
            else []
        )
        violations += found
        if (
            not rule.holds(batching)
            if isinstance(rule, BatchingRule)
            else found and not getattr(rule, "soft", False)
        ):
            broken.append(rule.label)
    return Score(value, level(problem).value, tuple(violations), tuple(broken))
