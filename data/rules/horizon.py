"""The limit on from-to setups under packed timing. Nobody writes this rule, and it is always in force."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar

from prvp.data.basics.numbers import rounded_text
from prvp.data.rules.base import AnyRule, Rule
from prvp.data.rules.batching import MaxSetupShare
from prvp.data.rules.line import Line
from prvp.data.rules.linear import Constraint
from prvp.data.rules.small_prices import with_small_prices
from prvp.data.rules.views import BatchedPlant, Plant


@dataclass(frozen=True)
class SetupsFit(Rule, abstract=True):
    """All setups together take no more than `time`."""

    type: ClassVar[str] = "setups_fit"
    time: Fraction

    @classmethod
    def of(cls, batching: BatchedPlant, rules: Iterable[AnyRule]) -> SetupsFit | None:
        """The rule with the time that the runs leave, or with less under `MaxSetupShare`.

        It is None if the setups do not follow the sequence, as phase 1 has made room for those.
        """
        instance = batching.instance
        if not instance.setup_times.follow_the_sequence(batching.timing):
            return None
        time = spare_time(instance)
        source = "the runs leave of the horizon"
        for rule in rules:
            if isinstance(rule, MaxSetupShare):
                allowed = Fraction(rule.share) * (instance.horizon or 0)
                if allowed < time:
                    time = allowed
                    source = f"{rule.label} allows"
        time_text = f"{rounded_text(time, 8)}{instance.time_unit or ''}"
        return cls(time, name=f"setups within the {time_text} that {source}")

    def constraints(self, line: Line) -> Iterator[Constraint]:
        times = line.work_times
        setups, limit = with_small_prices(times.setups, times.setup_unit, self.time, line.buckets)
        yield line.charge(setups) <= limit


def spare_time(instance: Plant) -> Fraction:
    """The time that is left for setups once every unit is processed."""
    processing_time = sum(product.demand * product.processing_time for product in instance.products)
    return (instance.horizon or Fraction(0)) - processing_time
