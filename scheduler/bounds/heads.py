"""Heads and tails: how early an operation could run in an empty shop, and what must follow it."""

import numpy as np

from scheduler.compiler.jit import kernel
from scheduler.engine.hours import end_of, first_start
from scheduler.engine.shop import NEVER, TICKS, Array, record

# By arc, the least time to the later operation's arrival, and from end to end. The first counts
# from the earlier one's start if they can overlap, and else from its end.
LAG = record(to_arrival=TICKS, to_end=TICKS)
# By mode. It begins no sooner than `arrival`, and its machine needs a `changeover` to its family.
# If it `follows_arrival`, that can only be this operation's own, made once the job is there.
ENTRY = record(arrival=TICKS, changeover=TICKS, follows_arrival=np.bool_)
# By operation. The tails run from its end to that of all work, and to that of its job.
PATH = record(arrival=TICKS, head=TICKS, end=TICKS, tail=TICKS, job_tail=TICKS)


@kernel
def find_heads(
    operations: Array,
    arcs: Array,
    modes: Array,
    machines: Array,
    openings: Array,
    lags: Array,
    entries: Array,
    paths: Array,
) -> None:
    for index in range(len(operations)):
        operation, path, least_end = operations[index], paths[index], 0
        for number in range(operation.first_in, operation.stop_in):
            before = paths[arcs[number].before]
            since = before.head if arcs[number].share < 1 else before.end
            path.arrival = max(path.arrival, since + lags[number].to_arrival)
            least_end = max(least_end, before.end + lags[number].to_end)
        path.head = path.end = NEVER
        for number in range(operation.first, operation.stop):
            mode, entry = modes[number], entries[number]
            machine, arrival = machines[mode.machine], max(path.arrival, entry.arrival)
            begin = max(machine.free, arrival if entry.follows_arrival else 0)
            start = max(end_of(openings, machine, begin, entry.changeover), arrival)
            start = max(start, mode.not_before)
            start = first_start(openings, machine, start, mode.duration, machine.pauses)
            path.head = min(path.head, start)
            path.end = min(path.end, end_of(openings, machine, start, mode.duration))
        path.end = max(path.end, least_end)


@kernel
def find_tails(operations: Array, arcs: Array, lags: Array, paths: Array) -> None:
    for index in range(len(operations) - 1, -1, -1):
        operation, path = operations[index], paths[index]
        for number in range(operation.first_in, operation.stop_in):
            before, lag = paths[arcs[number].before], lags[number].to_end
            before.tail = max(before.tail, lag + path.tail)
            if operations[arcs[number].before].job == operation.job:
                before.job_tail = max(before.job_tail, lag + path.job_tail)
