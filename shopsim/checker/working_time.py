"""The checker's own arithmetic of working time, in ticks.

The scheduler walks from opening to opening. To share none of its mistakes, this module instead
counts the open time since 0 and inverts that count.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator
from itertools import accumulate

from scheduler.model.calendar import Calendar
from scheduler.model.ticks import to_ticks

NEVER = 1 << 62

Span = tuple[int, int]


class WorkingTime:
    """A machine that is always open."""

    def worked(self, start: int, end: int) -> int:
        """The open time between two instants."""
        return end - start

    def finish(self, start: int, work: int) -> int:
        """The first instant by which `work` can be done."""
        return start + work

    def begin(self, end: int, work: int) -> int:
        """The last instant from which `work` can be done by `end`."""
        return end - work

    def first_start(self, ready: int, work: int) -> int:
        """The first instant from `ready` on at which processing may start."""
        return ready

    def last_start(self, end: int, work: int) -> int:
        """The last instant at which processing may start and be done by `end`."""
        return end - work

    def closed(self, start: int, end: int) -> Iterator[Span]:
        """The stretches between two instants in which no work can be done."""
        return iter(())


ALWAYS = WorkingTime()


def working_time_of(calendar: Calendar | None, stops: Iterable[Span] = ()) -> WorkingTime:
    """The hours of a machine that has `stops`, such as breakdowns, beside its calendar."""
    stops = list(stops)
    return _CalendarTime(calendar or Calendar(), stops) if calendar or stops else ALWAYS


class _CalendarTime(WorkingTime):
    def __init__(self, calendar: Calendar, stops: list[Span]) -> None:
        self._pause = calendar.pause
        # Nobody sees a breakdown coming, so an operation need only fit the calendar.
        self._planned = _CalendarTime(calendar, []) if stops and not calendar.pause else self
        self._period = to_ticks(calendar.period or 0) if calendar.shifts else 1
        self._shifts = _union(_folded(calendar, self._period))
        self._shift_sums = [0, *accumulate(end - start for start, end in self._shifts)]
        self._stops = _union([*stops, *((to_ticks(a), to_ticks(b)) for a, b in calendar.closures)])
        lost = (self._rostered(end) - self._rostered(start) for start, end in self._stops)
        self._lost = [0, *accumulate(lost)]
        self._count_at_stop = [self._count(start) for start, _ in self._stops]

    def worked(self, start: int, end: int) -> int:
        return self._count(end) - self._count(start)

    def finish(self, start: int, work: int) -> int:
        return self._instant(self._count(start) + work, bisect_left) if work else start

    def begin(self, end: int, work: int) -> int:
        return self._instant(self._count(end) - work, bisect_right) if work else end

    def first_start(self, ready: int, work: int) -> int:
        start = self._opens(ready)
        if self._pause:
            return start
        # After the last stop the shifts repeat, so one more period shows all there is.
        hopeless = max(start, self._stops[-1][1] if self._stops else 0) + 2 * self._period
        while (closed := next(self._planned.closed(start, start + work), None)) is not None:
            start = self._opens(closed[1])
            if start > hopeless:
                return NEVER
        return start

    def last_start(self, end: int, work: int) -> int:
        if not work:
            return self.begin(end + 1, 1)
        start = self.begin(end, work)
        while not self._pause and start > 0:
            if (closed := next(self._planned.closed(start, start + work), None)) is None:
                break
            start = self.last_start(self._planned.begin(closed[0], work), 0)
        return start

    def closed(self, start: int, end: int) -> Iterator[Span]:
        while self.worked(start, end) < end - start:
            closes = self._closes(start)
            start = self._opens(closes)
            yield closes, min(start, end)
            if start >= end:
                return

    def _opens(self, tick: int) -> int:
        """The first open instant from `tick` on."""
        return self._instant(self._count(tick), bisect_right)

    def _closes(self, tick: int) -> int:
        """The first closed instant from `tick` on."""
        if self._opens(tick) > tick:
            return tick
        following = bisect_right(self._stops, (tick, NEVER))
        stop = self._stops[following][0] if following < len(self._stops) else NEVER
        if self._shift_sums[-1] == self._period:
            return stop
        lap, phase = divmod(tick, self._period)
        end = self._shifts[bisect_right(self._shifts, (phase, NEVER)) - 1][1]
        if end == self._period and self._shifts[0][0] == 0:
            end += self._shifts[0][1]
        return min(stop, lap * self._period + end)

    def _rostered(self, tick: int) -> int:
        """The shift time from 0 to `tick`, stops included."""
        laps, phase = divmod(tick, self._period)
        begun = bisect_right(self._shifts, (phase, NEVER))
        to_come = max(0, self._shifts[begun - 1][1] - phase) if begun else 0
        return laps * self._shift_sums[-1] + self._shift_sums[begun] - to_come

    def _count(self, tick: int) -> int:
        """The open time from 0 to `tick`."""
        begun = bisect_right(self._stops, (tick, NEVER))
        if begun:
            tick = max(tick, self._stops[begun - 1][1])
        return self._rostered(tick) - self._lost[begun]

    def _instant(self, count: int, side: Callable[[list[int], int], int]) -> int:
        """Invert `_count`: the first such instant by `bisect_left`, the last by `bisect_right`."""
        rostered = count + self._lost[side(self._count_at_stop, count)]
        laps, rest = divmod(rostered, self._shift_sums[-1])
        if not rest and side is bisect_left:
            laps, rest = laps - 1, self._shift_sums[-1]
        shift = side(self._shift_sums, rest) - 1
        return laps * self._period + self._shifts[shift][0] + rest - self._shift_sums[shift]


def _folded(calendar: Calendar, period: int) -> Iterator[Span]:
    """The shifts within one period; one that runs past its end comes back in at its start."""
    if not calendar.shifts:
        yield 0, period
    for opens, closes in calendar.shifts:
        start = to_ticks(opens) % period
        end = start + to_ticks(closes) - to_ticks(opens)
        yield start, min(end, period)
        yield 0, min(end - period, period)


def _union(spans: Iterable[Span]) -> list[Span]:
    union: list[Span] = []
    for start, end in sorted(span for span in spans if span[0] < span[1]):
        if union and start <= union[-1][1]:
            start, reach = union.pop()
            end = max(end, reach)
        union.append((start, end))
    return union
