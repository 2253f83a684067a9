"""When a machine is open, or an operator is on shift."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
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
    """When a machine is open, or a resource is there. Times come as (from, to) pairs.

    Parameters
    ----------
    shifts : list of pairs, optional
        They repeat every `period`, and may run past its end. Without any, it is always open.
    period : number, optional
    closures : list of pairs, optional
        One-off times at which it is closed, whatever the shifts say.
    pause : bool
        Whether an operation may pause while its machine is closed. If not, it must fit into one
        opening. A setup may always pause.
    extra : list of pairs, optional
        One-off shifts beside those that repeat: overtime.

    Raises
    ------
    InputError
        If a pair ends before it starts, or shifts have no period.
    """

    shifts: Sequence[tuple[Time, Time]] = ()
    period: Time | None = None
    closures: Sequence[tuple[Time, Time]] = ()
    pause: bool = True
    _: KW_ONLY
    extra: Sequence[tuple[Time, Time]] = ()

    def __post_init__(self) -> None:
        period = None if self.period is None else as_time(self.period, "a calendar's period")
        shifts, closures = _spans(self.shifts, "shift"), _spans(self.closures, "closure")
        extra = _spans(self.extra, "shift")
        settle(self, shifts=shifts, closures=closures, period=period, extra=extra)
        if not shifts:
            return
        if not period:
            raise InputError("a calendar with shifts needs the period after which they repeat")
        for what, one_off in ("a closure", closures), ("an extra shift", extra):
            last = max((end for _, end in one_off), default=0)
            if last / period * len(shifts) > MAX_OPENINGS:
                raise InputError(
                    f"{what} at {format_time(last)} lies more than {MAX_OPENINGS:,} shifts ahead"
                )


def with_shifts(own: Calendar | None, worked: Sequence[Calendar]) -> Calendar:
    """A calendar that repeats the `worked` shifts, and has their one-off times beside its own."""
    if len(periods := {one.period for one in worked if one.shifts}) > 1:
        raise InputError("its shifts must repeat after the same period")
    own = own or Calendar()
    always = any(not one.shifts and not one.extra for one in worked)
    return Calendar(
        shifts=() if always else list({span for one in worked for span in one.shifts}),
        period=next(iter(periods), None),
        closures=list({span for one in (own, *worked) for span in one.closures}),
        pause=own.pause,
        extra=list({span for one in (own, *worked) for span in one.extra}),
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
    extra = [(to_ticks(start), to_ticks(end)) for start, end in calendar.extra]
    last_one_off = max((end for _, end in (*closures, *extra)), default=0)
    laps = range(-1, last_one_off // period + 4) if shifts else ()
    worked = _merged(
        (max(0, lap * period + start), lap * period + start + length)
        for lap in laps
        for start, length in shifts
    )
    if all(start == 0 for start, _ in worked):  # round the clock
        spans = _without([(0, FOREVER)], closures)
        return Openings(tuple(spans), len(spans) - 1, 0)
    spans = _without(_merged([*worked, *extra]), closures)
    cycle = next(index for index, (start, _) in enumerate(spans) if start > last_one_off)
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
