"""How a solve got to its result: a row for each better plan or bound."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from prvp.data.basics.errors import one_of
from prvp.data.basics.numbers import exact_text, from_exact_text, non_negative
from prvp.data.plans.aims import Aim
from prvp.data.plans.saved_values import Record, read_value

if TYPE_CHECKING:
    import pandas as pd

AIM_NAMES = tuple(aim.name.lower() for aim in Aim)


class Advance(NamedTuple):
    """Where one aim stood after a method had found a better plan or proven a better bound."""

    seconds: float
    method: str
    aim: str
    best: Fraction | None
    """The best plan's value, in the unit that the result has for this aim. None if there is no plan yet."""
    bound: Fraction
    """A lower bound, among the plans that are as good as the best in the earlier aims."""

    def to_dict(self) -> Record:
        best = None if self.best is None else exact_text(self.best)
        return self._asdict() | {"best": best, "bound": exact_text(self.bound)}

    @classmethod
    def from_dict(cls, record: Record) -> Advance:
        one_of(record["aim"], AIM_NAMES, "aim in the history")
        return cls(
            float(non_negative(record["seconds"], "seconds in the history")),
            read_value(record, "method", str),
            record["aim"],
            None if record["best"] is None else from_exact_text(record["best"], "best in the history"),
            from_exact_text(record["bound"], "bound in the history"),
        )


def better_plans(history: Sequence[Advance]) -> list[Advance]:
    """The rows in which an aim's `best` has changed. The others only move a bound."""
    latest: dict[str, Fraction | None] = {}
    changes = []
    for advance in history:
        if advance.best != latest.get(advance.aim):
            changes.append(advance)
        latest[advance.aim] = advance.best
    return changes


def history_frame(history: Sequence[Advance]) -> pd.DataFrame:
    import pandas as pd

    rows = [(*advance[:3], as_float(advance.best), as_float(advance.bound)) for advance in history]
    frame = pd.DataFrame(rows, columns=list(Advance._fields))
    return frame.astype(dict.fromkeys(("seconds", "best", "bound"), "float64"))


def as_float(value: Fraction | None) -> float:
    """A high power can take a value beyond the floats."""
    if value is None:
        return math.nan
    return float(value) if value <= sys.float_info.max else math.inf
