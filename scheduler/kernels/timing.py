"""The one timing rule: when an operation can start and end on a machine."""

from typing import Any

from scheduler.kernels.jit import inlined
from scheduler.kernels.shop import Array, Shop


@inlined
def earliest(shop: Shop, option: Any, job: Any, machine: Any) -> tuple[int, int]:
    """The start and end of `option`, given the state that its job and machine are in."""
    if shop.plain:
        start = max(job.ready, machine.free, option.not_before)
        return start, start + option.duration
    arrival = job.ready + shop.transport[job.location, option.machine]
    begin = max(arrival, machine.free)
    fixed = shop.machines[option.machine]
    setup = _setup_time(shop.setups, fixed.setup_table, machine.family, job.family)
    if fixed.first == fixed.stop:
        start = max(begin + setup, option.not_before)
        return start, start + option.duration
    if setup:
        begin = _work(shop.openings, fixed, begin, setup, True)[1]
    return _work(shop.openings, fixed, max(begin, option.not_before), option.duration, fixed.pauses)


@inlined
def _setup_time(setups: Array, table: int, before: int, after: int) -> int:
    other = setups.shape[1] - 1
    if before == after and after >= other:
        return 0
    time: int = setups[table, min(before, other), min(after, other)]
    return time


@inlined
def _work(openings: Array, machine: Any, ready: int, work: int, pauses: bool) -> tuple[int, int]:
    """The start and end of `work` ticks of open time, begun at `ready` or later."""
    index, offset = _opening_at(openings, machine, ready)
    start = -1
    while True:
        since = max(ready, openings[index].start + offset)
        room = openings[index].end + offset - since
        if room > 0 and (pauses or work <= room):
            if start < 0:
                start = since
            if work <= room:
                return start, since + work
            work -= room
        index += 1
        if index == machine.stop:
            index, offset = machine.cycle + 0, offset + machine.period


@inlined
def _opening_at(openings: Array, machine: Any, time: int) -> tuple[int, int]:
    """The last opening to start by `time`, or else the first, and how far its lap is shifted."""
    low, high, offset = machine.first + 0, machine.stop + 0, 0
    into_cycle = time - openings[machine.cycle].start
    if 0 < machine.period <= into_cycle:
        low, offset = machine.cycle + 0, into_cycle - into_cycle % machine.period
    while high - low > 1:
        middle = (low + high) >> 1
        if openings[middle].start + offset <= time:
            low = middle
        else:
            high = middle
    return low, offset
