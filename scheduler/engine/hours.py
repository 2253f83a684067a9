"""Working time under a calendar: the compiled twin of `scheduler.model.hours`.

`hours` is the record of a machine or a unit, and `openings` those of the whole shop.
"""

from typing import Any

from scheduler.compiler.jit import inlined
from scheduler.engine.shop import INDEX, NEVER, Array


@inlined
def opening(openings: Array, hours: Any, tick: int) -> tuple[int, int]:
    """From the first open instant at or after `tick` to the closure that follows."""
    if hours.first == hours.stop:
        return tick, NEVER
    index, laps = _locate(openings, hours, tick)
    found, offset = openings[index], laps * hours.period
    return max(tick, found.start + offset), found.end + offset


@inlined
def first_start(openings: Array, hours: Any, tick: int, work: int, pauses: bool) -> int:
    """The first instant from `tick` on at which an operation this long may start."""
    while True:
        opens, tick = opening(openings, hours, tick)
        if pauses or opens + work <= tick:
            return opens


@inlined
def end_of(openings: Array, hours: Any, tick: int, work: int) -> int:
    """When `work` that is taken up at `tick` is done."""
    if hours.first == hours.stop or not work:
        return tick + work
    index, laps = _locate(openings, hours, tick)
    found, offset = openings[index], laps * hours.period
    since = max(tick - offset, found.start)
    if since + work <= found.end:
        return int(since + work + offset)
    worked = laps * hours.per_period + found.worked + since - found.start
    return _open_for(openings, hours, worked + work)


@inlined
def rewind(openings: Array, hours: Any, tick: int, work: int) -> int:
    """The first instant after which only `work` of open time is left until `tick`."""
    if hours.first == hours.stop or not work:
        return tick - work
    worked = open_time(openings, hours, tick) - work
    return _open_for(openings, hours, worked) if worked > 0 else 0


@inlined
def open_time(openings: Array, hours: Any, tick: int) -> int:
    """The open time between 0 and `tick`."""
    if hours.first == hours.stop:
        return tick
    index, laps = _locate(openings, hours, tick)
    found = openings[index]
    into: int = max(0, tick - laps * hours.period - found.start)
    before: int = laps * hours.per_period + found.worked
    return before + into


@inlined
def _locate(openings: Array, hours: Any, tick: int) -> tuple[int, int]:
    """The first opening to end after `tick`, and how many periods it has to be moved on."""
    index, count, laps = hours.first + 0, hours.stop + 0 - hours.first, 0
    beyond = tick - openings[INDEX(hours.stop - 1)].end
    if beyond >= 0:
        index, count, laps = (
            hours.cycle + 0,
            hours.stop + 0 - hours.cycle,
            beyond // hours.period + 1,
        )
        tick -= laps * hours.period
    while count > 1:  # a bisection that compiles to no branch
        half = count >> 1
        index += half * (openings[INDEX(index + half - 1)].end <= tick)
        count -= half
    return INDEX(index), laps  # type: ignore[return-value]


@inlined
def _open_for(openings: Array, hours: Any, worked: int) -> int:
    """The first instant by which it has been open for `worked` ticks, which is above 0."""
    index, count, laps = hours.first + 0, hours.stop + 0 - hours.first, 0
    beyond = worked - 1 - openings[hours.cycle].worked
    if hours.period and beyond >= hours.per_period:
        index, count, laps = (
            hours.cycle + 0,
            hours.stop + 0 - hours.cycle,
            beyond // hours.per_period,
        )
        worked -= laps * hours.per_period
    while count > 1:
        half = count >> 1
        index += half * (openings[INDEX(index + half)].worked < worked)
        count -= half
    found = openings[INDEX(index)]
    tick: int = found.start + worked - found.worked + laps * hours.period
    return tick
