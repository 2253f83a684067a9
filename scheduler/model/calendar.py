"""When a machine is open."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from scheduler.model.errors import InputError
from scheduler.model.frozen import settle
from scheduler.model.ticks import Time, as_time, format_time, to_ticks

# In ticks: later than any schedule ends, yet safe to add to.
FOREVER = 1 << 60
MAX_OPENINGS = 200_000

Span = tuple[int, int]


@dataclass(frozen=True, slots=True)
class Calendar:
    """Shifts that repeat every `period`, less one-off `closures`; all are (from, to) pairs.

    Without shifts the machine is open whenever it is not closed. A shift may run past the end
    of the period. An operation starts only while the machine is open; it pauses over a closure
    if `pause`, and otherwise must fit into one opening. A setup always pauses.
    """

    shifts: Sequence[tuple[Time, Time]] = ()
    period: Time | None = None
    closures: Sequence[tuple[Time, Time]] = ()
    pause: bool = True

    def __post_init__(self) -> None:
        period = None if self.period is None else as_time(self.period, "a calendar's period")
        shifts, closures = _spans(self.shifts, "shift"), _spans(self.closures, "closure")
        settle(self, shifts=shifts, closures=closures, period=period)
        if not shifts:
            return
        if not period:
            raise InputError("a calendar with shifts needs the period after which they repeat")
        last_closure = max((end for _, end in closures), default=0)
        if last_closure / period * len(shifts) > MAX_OPENINGS:
            raise InputError(
                f"a closure at {format_time(last_closure)} lies more than "
                f"{MAX_OPENINGS:,} shifts ahead"
            )


class Openings(NamedTuple):
    """A calendar worked out in ticks: `spans[cycle:]` repeat every `period`, unless that is 0."""

    spans: tuple[Span, ...]
    cycle: int
    period: int

    @property
    def longest(self) -> int:
        """The longest opening that keeps coming back."""
        return max(end - start for start, end in self.spans[self.cycle :])


@lru_cache(maxsize=256)
def openings_of(calendar: Calendar | None) -> Openings:
    calendar = calendar or Calendar()
    closures = _merged((to_ticks(start), to_ticks(end)) for start, end in calendar.closures)
    period = to_ticks(calendar.period or 0)
    shifts = [
        (to_ticks(start) % period, to_ticks(end) - to_ticks(start))
        for start, end in calendar.shifts
    ]
    last_closure = closures[-1][1] if closures else 0
    laps = range(-1, last_closure // period + 4) if shifts else ()
    worked = _merged(
        (max(0, lap * period + start), lap * period + start + length)
        for lap in laps
        for start, length in shifts
    )
    if all(start == 0 for start, _ in worked):  # round the clock
        spans = _without([(0, FOREVER)], closures)
        return Openings(tuple(spans), len(spans) - 1, 0)
    spans = _without(worked, closures)
    cycle = next(index for index, (start, _) in enumerate(spans) if start > last_closure)
    cycle_end = spans[cycle][0] + period
    return Openings(tuple(span for span in spans if span[0] < cycle_end), cycle, period)


def _spans(pairs: Iterable[tuple[Time, Time]], what: str) -> tuple[tuple[Time, Time], ...]:
    spans = []
    for pair in pairs:
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise InputError(f"a {what} is a pair (from, to), not {pair!r}")
        start, end = as_time(pair[0], f"a {what}'s start"), as_time(pair[1], f"a {what}'s end")
        if end <= start:
            raise InputError(f"a {what} must end after it starts, not run from {start} to {end}")
        spans.append((start, end))
    return tuple(sorted(spans))


def _merged(spans: Iterable[Span]) -> list[Span]:
    merged: list[Span] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
        elif start < end:
            merged.append((start, end))
    return merged


def _without(spans: list[Span], closures: list[Span]) -> list[Span]:
    left = []
    ahead = closures[::-1]
    for start, end in spans:
        while ahead and ahead[-1][0] < end:
            closed, reopened = ahead[-1]
            left.append((start, closed))
            start = max(start, reopened)
            if reopened > end:
                break
            ahead.pop()
        left.append((start, end))
    return [(start, end) for start, end in left if start < end]
