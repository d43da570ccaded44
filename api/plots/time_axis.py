"""The horizontal axis of the board, and of the deviation by the clock.

It counts working time. Each break adds a band to it, so that a batch visibly pauses there. A long break gets
a narrow band, or nights and weekends would take most of the picture.
"""

from __future__ import annotations

from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Any

import numpy as np

from prvp.plots import lanes, style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.patches import Patch
    from numpy.typing import ArrayLike

    from prvp.data.basics.clock_times import WallClock
    from prvp.data.plans.plan import Plan

LONGEST_BREAK = timedelta(hours=2)
"""A longer stop, such as a night, is drawn darker, so that the days stand apart."""
WIDEST_BREAK = 0.012
ALL_BREAKS = 0.2
"""One break, and all of them together, take at most these fractions of the working time that is shown."""
LABEL_WIDTH = 0.052
DAY_LABEL_WIDTH = 0.115
"""The fractions of the axis that a time of day and a date need, so that two labels do not touch."""

_COLOURS = {"break": "#dde1e5", "closed": "#aab2ba"}


class TimeAxis:
    """The axis from `begin` to `end`, both in working time."""

    def __init__(self, plan: Plan, begin: float, end: float) -> None:
        self.plan = plan
        self._clock = plan.wall_clock
        self.begin, self.end = begin, end
        # Without a horizon the axis counts buckets, so bucket k is centred on k.
        self._shift = 0.5 if plan.instance.horizon is None else 0.0

        times, lengths, is_closed = [], [], []
        if self._clock is not None:
            for stop in self._clock.breaks:
                time = float(self._clock.elapsed(stop.begin))
                if begin < time < end:
                    times.append(time)
                    lengths.append(float(self._clock.stopped_between(*stop)))
                    is_closed.append(stop.end - stop.begin > LONGEST_BREAK)
        widest = (end - begin) * min(WIDEST_BREAK, ALL_BREAKS / max(1, len(times)))
        self.break_times = np.array(times)
        self._is_closed = np.array(is_closed, dtype=bool)
        self._break_widths = np.minimum(lengths, widest)
        self._width_before = np.append(0.0, np.cumsum(self._break_widths))
        self.left, self.right = float(self.place(begin)), float(self.place(end))

    @classmethod
    def over(cls, plan: Plan, span: lanes.Span) -> TimeAxis:
        """The axis for some buckets. A wait before the plan's first setup belongs to its first bucket."""
        begin, end = plan.timeline.to_times(plan.timeline.edges[[span.first - 1, span.last]])
        return cls(plan, begin if span.first > 1 else 0.0, end)

    def place(self, times: ArrayLike, *, is_end: bool = False) -> Any:
        """Where these working times lie. An end that meets a break lies before its band."""
        exact_times = np.asarray(times, dtype=float)
        breaks_before = np.searchsorted(self.break_times, exact_times, "left" if is_end else "right")
        return exact_times + self._width_before[breaks_before] + self._shift

    def draw_breaks(self, ax: Axes, lane_count: int) -> list[Patch]:
        """Cover the bars where the line stands still. Return the entries for the legend."""
        from matplotlib.patches import Patch

        lefts = self.place(self.break_times, is_end=True)
        middle = (lane_count - 1) / 2
        handles = []
        for label, chosen in (("break", ~self._is_closed), ("closed", self._is_closed)):
            if chosen.any():
                colour = _COLOURS[label]
                widths = self._break_widths[chosen]
                style.add_bars(ax, lefts[chosen], widths, middle, lane_count, facecolors=colour, label=label)
                handles.append(Patch(color=colour, label=label))
        return handles

    def label(self, ax: Axes) -> None:
        instance = self.plan.instance
        if instance.horizon is None:
            lanes.label_bucket_axis(ax, "bucket")
        elif self._clock is not None:
            self._mark_clock_times(ax, self._clock)
        elif instance.time_unit:
            ax.set_xlabel(f"time ({instance.time_unit})")
        else:
            ax.set_xlabel("time")
        ax.set_xlim(self.left, self.right)

    def _mark_clock_times(self, ax: Axes, clock: WallClock) -> None:
        place_by_moment = self._choose_marks(clock)
        moments = sorted(place_by_moment)
        time_format = "%H:%M:%S" if any(moment.second for moment in moments) else "%H:%M"
        first_day = clock.calendar.origin.date()
        shows_days = clock.dated or moments[-1].date() != first_day
        day_format = "%Y-%m-%d" if clock.calendar.shifts is None else "%a %Y-%m-%d"

        labels = []
        previous_day = None
        for moment in moments:
            label = f"{moment:{time_format}}"
            day = f"{moment:{day_format}}" if clock.dated else f"day {(moment.date() - first_day).days + 1}"
            if shows_days and day != previous_day:
                label += f"\n{day}"
            labels.append(label)
            previous_day = day
        ax.set_xticks([place_by_moment[moment] for moment in moments], labels)
        ax.set_xlabel("time, with long stops shortened" if self._has_shortened_breaks(clock) else "time")

    def _has_shortened_breaks(self, clock: WallClock) -> bool:
        stopped = clock.stopped_between(clock.moment(self.begin), clock.moment(self.end, is_end=True))
        return round(float(stopped - self._width_before[-1]), 6) > 0

    def _choose_marks(self, clock: WallClock) -> dict[datetime, float]:
        """The moments to label, with their places. Where work resumes counts for more than a round time."""
        begin, end = clock.moment(self.begin), clock.moment(self.end, is_end=True)
        round_moments = _round_moments(begin, end)
        if not len(self.break_times):
            return {moment: self._place_of(moment, clock) for moment in round_moments}
        resumptions = [begin, *(stop.end for stop in clock.breaks if begin < stop.end < end)]
        at_work = [
            moment
            for moment in round_moments
            if any(period.begin <= moment < period.end for period in clock.periods)
        ]
        # The first mark of a day carries its date, and needs more room.
        first_of_day = {moment.date(): moment for moment in sorted([*resumptions, *at_work], reverse=True)}
        marks: dict[datetime, float] = {}
        self._add_marks(marks, sorted(first_of_day.values()), DAY_LABEL_WIDTH, clock)
        marked_days = {moment.date() for moment in marks}
        further = [moment for moment in (*resumptions, end, *at_work) if moment.date() in marked_days]
        self._add_marks(marks, further, LABEL_WIDTH, clock)
        return marks

    def _add_marks(
        self, marks: dict[datetime, float], moments: list[datetime], room: float, clock: WallClock
    ) -> None:
        """Add each of the moments that has this fraction of the axis to itself."""
        for moment in moments:
            place = self._place_of(moment, clock)
            if all(abs(place - other) >= room * (self.right - self.left) for other in marks.values()):
                marks[moment] = place

    def _place_of(self, moment: datetime, clock: WallClock) -> float:
        is_end = any(moment == stop.begin for stop in clock.breaks)
        return float(self.place(float(clock.elapsed(moment)), is_end=is_end))


def _round_moments(begin: datetime, end: datetime) -> list[datetime]:
    """A few round moments from `begin` to `end`, or `begin` alone if there are none."""
    from matplotlib.dates import AutoDateLocator, num2date

    if begin >= end:
        return [begin]
    moments = [num2date(number).replace(tzinfo=None) for number in AutoDateLocator().tick_values(begin, end)]
    return [moment for moment in moments if begin <= moment <= end] or [begin]
