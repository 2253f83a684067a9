"""A machine's opening hours, and the timing rule: when an operation can start and end.

All times are ticks. `scheduler.engine.timing` is the compiled twin of `Hours.earliest`.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import lru_cache
from itertools import accumulate

from scheduler.model.calendar import FOREVER, Calendar, Span, openings_of


class Hours:
    """The hours of a machine that never closes."""

    def earliest(self, ready: int, setup: int, duration: int, not_before: int = 0) -> Span:
        """The start and end of an operation whose job and machine are `ready` for its setup."""
        start = max(ready + setup, not_before)
        return start, start + duration

    def opening(self, tick: int) -> Span:
        """From the first open instant at or after `tick` to the closure that follows."""
        return tick, FOREVER

    def start(self, tick: int, work: int) -> int:
        """The first instant from `tick` on at which an operation this long may start."""
        return tick

    def end(self, tick: int, work: int) -> int:
        """When `work` that is taken up at `tick` is done."""
        return tick + work

    def rewind(self, tick: int, work: int) -> int:
        """The first instant after which only `work` of open time is left until `tick`."""
        return tick - work

    def between(self, start: int, end: int) -> Iterator[Span]:
        """The open stretches between two instants."""
        while start < end and (opening := self.opening(start))[0] < end:
            start = opening[1]
            yield opening[0], min(start, end)

    def open_time(self, start: int, end: int) -> int:
        return max(0, end - start)

    def just_in_time(self, earliest: int, deadline: int, work: int) -> int:
        """The last instant from `earliest` on to take up `work` and be done by `deadline`."""
        return max(earliest, deadline - work)


class _CalendarHours(Hours):
    def __init__(self, calendar: Calendar) -> None:
        self._spans, cycle, self._period = openings_of(calendar)
        self._ends = [end for _, end in self._spans]
        self._cycle = cycle
        self._open_before = [0, *accumulate(end - start for start, end in self._spans)]
        self._open_per_period = self._open_before[-1] - self._open_before[cycle]
        self._pause = calendar.pause

    def earliest(self, ready: int, setup: int, duration: int, not_before: int = 0) -> Span:
        start, closes = self.opening(max(self.end(ready, setup), not_before))
        if start + duration <= closes:  # the usual case, in one look-up
            return start, start + duration
        start = self.start(start, duration)
        return start, self.end(start, duration)

    def opening(self, tick: int) -> Span:
        offset, first = 0, 0
        if tick >= self._ends[-1]:
            offset = ((tick - self._ends[-1]) // self._period + 1) * self._period
            first = self._cycle
        opens, closes = self._spans[bisect_right(self._ends, tick - offset, first)]
        return max(tick, opens + offset), closes + offset

    def start(self, tick: int, work: int) -> int:
        opens, closes = self.opening(tick)
        while not self._pause and opens + work > closes:
            opens, closes = self.opening(closes)
        return opens

    def end(self, tick: int, work: int) -> int:
        if not work:
            return tick
        opens, closes = self.opening(tick)
        if opens + work <= closes:
            return opens + work
        total = self._open_until(tick) + work
        periods = max(0, -((self._open_before[-1] - total) // self._open_per_period))
        total -= periods * self._open_per_period
        span = bisect_left(self._open_before, total) - 1
        return periods * self._period + self._spans[span][0] + total - self._open_before[span]

    def open_time(self, start: int, end: int) -> int:
        return max(0, self._open_until(end) - self._open_until(start))

    def just_in_time(self, earliest: int, deadline: int, work: int) -> int:
        if not work:
            return deadline
        opens, closes = self.opening(deadline - work)
        if earliest <= opens == deadline - work and deadline <= closes:
            return opens
        spare = max(0, self.open_time(earliest, deadline) - work)
        return self.opening(self.end(earliest, spare))[0]

    def rewind(self, tick: int, work: int) -> int:
        return self.end(0, max(0, self._open_until(tick) - work)) if work else tick

    def _open_until(self, tick: int) -> int:
        """The open time from 0 to `tick`. Whole periods are counted, not walked through."""
        periods = (tick - self._ends[-1]) // self._period + 1 if tick >= self._ends[-1] else 0
        tick -= periods * self._period
        span = bisect_right(self._ends, tick, self._cycle if periods else 0)
        begun = max(0, tick - self._spans[span][0])
        return periods * self._open_per_period + self._open_before[span] + begun


@lru_cache(maxsize=256)
def hours_of(calendar: Calendar | None) -> Hours:
    return _CalendarHours(calendar) if calendar else Hours()
