"""Utilisation, waiting and work in progress, from the end of the warm-up to the makespan."""

from collections import Counter
from collections.abc import Iterable, Mapping

from scheduler.model.hours import hours_of
from scheduler.model.problem import Problem
from scheduler.model.schedule import Schedule, Slot
from scheduler.model.ticks import Time, from_ticks, to_ticks
from shopsim.checker.execution import Segment

Window = tuple[Time, Time]


def utilisation(problem: Problem, stints: Iterable[Segment], window: Window) -> dict[str, float]:
    """The share of each machine's open time that went to processing, lost work included."""
    busy: Counter[str] = Counter()
    for stint in stints:
        if stint.kind != "setup":
            busy[stint.machine] += _overlap(stint.start, stint.end, window)
    start, end = map(to_ticks, window)
    open_times = {m.name: hours_of(m.calendar).open_time(start, end) for m in problem.machines}
    return {name: round(busy[name] / (time or 1), 6) for name, time in open_times.items()}


def waiting(problem: Problem, schedule: Schedule, stints: Iterable[Segment], warmup: Time) -> Time:
    """The mean time that a finished job spent neither on a machine at work nor in transport."""
    occupied: Counter[str] = Counter()
    for stint in stints:
        occupied[stint.job] += to_ticks(stint.end) - to_ticks(stint.start)
    last: dict[str, Slot] = {}
    for slot in schedule:
        if problem.transport and slot.job in last:
            move = problem.transport_time(last[slot.job].machine, slot.machine)
            occupied[slot.job] += to_ticks(move)
        last[slot.job] = slot
    waits = [
        to_ticks(final.end) - to_ticks(job.release) - occupied[job.name]
        for job in problem.jobs
        if (final := last.get(job.name))
        and final.operation == len(job.operations)
        and job.release >= warmup
    ]
    return from_ticks(round(sum(waits) / len(waits))) if waits else 0


def work_in_progress(problem: Problem, left: Mapping[str, Time], window: Window) -> float:
    """The mean number of jobs that were released and had not yet `left`."""
    stays = (_overlap(job.release, left.get(job.name, window[1]), window) for job in problem.jobs)
    return round(sum(stays) / (_overlap(*window, window) or 1), 6)


def _overlap(start: Time, end: Time, window: Window) -> int:
    return max(0, to_ticks(min(end, window[1])) - to_ticks(max(start, window[0])))
