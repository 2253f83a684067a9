"""The one timing rule: when an operation can start and end on a machine."""

from typing import Any

from scheduler.kernels.jit import inlined
from scheduler.kernels.shop import Array, Shop


@inlined
def earliest(shop: Shop, mode: Any, job: Any, machine: Any) -> tuple[int, int]:
    """The start and end of `mode`, given the state that its job and machine are in."""
    if shop.plain:
        start = max(job.ready, machine.free, mode.not_before)
        return start, start + mode.duration
    arrival = job.ready + shop.transport[job.location, mode.machine]
    begin = max(arrival, machine.free)
    fixed = shop.machines[mode.machine]
    setup = setup_time(shop, mode, job, machine)
    if fixed.first == fixed.stop:
        start = max(begin + setup, mode.not_before)
        return start, start + mode.duration
    if setup:
        begin = _work(shop.openings, fixed, begin, setup, True)[1]
    return _work(shop.openings, fixed, max(begin, mode.not_before), mode.duration, fixed.pauses)


@inlined
def setup_time(shop: Shop, mode: Any, job: Any, machine: Any) -> int:
    """The setup from the family that the machine last ran to that of the job."""
    before, after, other = machine.family, job.family, shop.setups.shape[1] - 1
    if before == after and after >= other:
        return 0
    table = shop.machines[mode.machine].setup_table
    time: int = shop.setups[table, min(before, other), min(after, other)]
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
    """The last opening to start by `time`, or else the first, and the offset of its period."""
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
