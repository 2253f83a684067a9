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

    def rewind(self, tick: int, work: int) -> int:
        """The first instant from which only `work` can be done by `tick`."""
        return tick - work

    def reach(self, tick: int, work: int) -> int:
        """The last instant that `rewind` takes back as far as `tick`."""
        return tick + work

    def first_start(self, ready: int, work: int) -> int:
        """The first instant from `ready` on at which processing may start."""
        return ready

    def last_start(self, end: int, work: int) -> int:
        """The last instant at which processing may start and be done by `end`."""
        return end - work

    def closed(self, start: int, end: int) -> Iterator[Span]:
        """The stretches between two instants in which no work can be done."""
        return iter(())

    def open(self, start: int, end: int) -> list[Span]:
        """The stretches between two instants in which work can be done."""
        return without([(start, end)], self.closed(start, end))

    def is_open(self, tick: int) -> bool:
        return self.worked(tick, tick + 1) > 0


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
        self._shifts = union(_folded(calendar, self._period))
        self._shift_sums = [0, *accumulate(end - start for start, end in self._shifts)]
        regular = (
            _CalendarTime(Calendar(calendar.shifts, calendar.period), [])
            if calendar.extra
            else ALWAYS
        )
        extra = union((to_ticks(start), to_ticks(end)) for start, end in calendar.extra)
        self._overtime = [piece for span in extra for piece in regular.closed(*span)]
        self._overtime_sums = [0, *accumulate(end - start for start, end in self._overtime)]
        self._rostered_at_overtime = [self._rostered(start) for start, _ in self._overtime]
        self._stops = union([*stops, *((to_ticks(a), to_ticks(b)) for a, b in calendar.closures)])
        lost = (self._rostered(end) - self._rostered(start) for start, end in self._stops)
        self._lost = [0, *accumulate(lost)]
        self._count_at_stop = [self._count(start) for start, _ in self._stops]

    def worked(self, start: int, end: int) -> int:
        return self._count(end) - self._count(start)

    def finish(self, start: int, work: int) -> int:
        return self._instant(self._count(start) + work, bisect_left) if work else start

    def begin(self, end: int, work: int) -> int:
        return self._instant(self._count(end) - work, bisect_right) if work else end

    def rewind(self, tick: int, work: int) -> int:
        return self._instant(self._count(tick) - work, bisect_left) if work else tick

    def reach(self, tick: int, work: int) -> int:
        return self._instant(self._count(tick) + work, bisect_right) if work else tick

    def first_start(self, ready: int, work: int) -> int:
        start = self._opens(ready)
        if self._pause:
            return start
        # After the last one-off the shifts repeat, so one more period shows all there is.
        one_offs = (end for _, end in (*self._stops[-1:], *self._overtime[-1:]))
        hopeless = max([start, *one_offs]) + 2 * self._period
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
        while tick < stop and (end := self._shift_end(tick)) > tick:
            tick = end
        return min(stop, tick)

    def _shift_end(self, tick: int) -> int:
        """The end of the shift or overtime that `tick` lies in, or `tick` if there is none."""
        phase = tick % self._period
        return tick + _to_come(self._shifts, phase)[1] + _to_come(self._overtime, tick)[1]

    def _rostered(self, tick: int) -> int:
        """The time of shifts and overtime from 0 to `tick`, stops included."""
        laps, phase = divmod(tick, self._period)
        begun, to_come = _to_come(self._shifts, phase)
        rostered = laps * self._shift_sums[-1] + self._shift_sums[begun] - to_come
        if self._overtime:
            begun, to_come = _to_come(self._overtime, tick)
            rostered += self._overtime_sums[begun] - to_come
        return rostered

    def _count(self, tick: int) -> int:
        """The open time from 0 to `tick`."""
        begun = bisect_right(self._stops, (tick, NEVER))
        if begun:
            tick = max(tick, self._stops[begun - 1][1])
        return self._rostered(tick) - self._lost[begun]

    def _instant(self, count: int, side: Callable[[list[int], int], int]) -> int:
        """Invert `_count`: the first such instant by `bisect_left`, the last by `bisect_right`."""
        rostered = count + self._lost[side(self._count_at_stop, count)]
        if begun := side(self._rostered_at_overtime, rostered):
            start, end = self._overtime[begun - 1]
            instant = start + rostered - self._rostered_at_overtime[begun - 1]
            if instant < end + (side is bisect_left):
                return instant
            rostered -= self._overtime_sums[begun]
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


def _to_come(spans: list[Span], tick: int) -> tuple[int, int]:
    """How many of the spans have begun by `tick`, and how much is left of the last of them."""
    begun = bisect_right(spans, (tick, NEVER))
    return begun, max(0, spans[begun - 1][1] - tick) if begun else 0


def union(spans: Iterable[Span]) -> list[Span]:
    merged: list[Span] = []
    for start, end in sorted(spans):
        if start >= end:
            continue
        if not merged or merged[-1][1] < start:
            merged.append((start, end))
        elif merged[-1][1] < end:
            merged[-1] = merged[-1][0], end
    return merged


def without(spans: Iterable[Span], holes: Iterable[Span]) -> list[Span]:
    left, ahead = [], sorted(holes, reverse=True)
    for start, end in union(spans):
        while ahead and ahead[-1][0] < end:
            begins, ends = ahead[-1]
            if begins < ends:
                if start < begins:
                    left.append((start, begins))
                start = max(start, ends)
            if ends > end:  # it may reach into the next span too
                break
            ahead.pop()
        if start < end:
            left.append((start, end))
    return left


def common(spans: list[Span], others: Iterable[Span]) -> list[Span]:
    if len(spans) == 1:  # the usual case, and much quicker
        start, end = spans[0]
        return union([(max(start, begins), min(end, ends)) for begins, ends in others])
    return without(spans, without(spans, others))


def total(spans: Iterable[Span]) -> int:
    return sum(end - start for start, end in spans)


def first_part(spans: Iterable[Span], amount: int) -> list[Span]:
    """The first `amount` of time in the spans, which are in order."""
    part = []
    for start, end in spans:
        if amount <= 0:
            break
        part.append((start, min(end, start + amount)))
        amount -= end - start
    return part
