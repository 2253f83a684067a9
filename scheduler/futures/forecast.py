"""What the shop can tell of its own state: possible starts and expected ends."""

from typing import Any

import numpy as np

from scheduler.compiler.calls import subroutine
from scheduler.compiler.jit import allow_in_kernels, inlined
from scheduler.engine.hours import end_of, first_start, open_time, opening
from scheduler.engine.shop import NEVER, NONE
from scheduler.engine.timing import changeover
from scheduler.futures.state import OPEN, Run
from scheduler.model.control import COMPILED, expected_rest, expected_time

for _decision in COMPILED:
    allow_in_kernels(_decision)


@inlined
def linked(run: Run, operation: int, packed: int) -> int:
    """The operation for an operation at the other end of one of this operation's arcs, or NONE."""
    own, job = run.operations[operation].packed, run.shop.operations[packed].job
    if job == run.shop.operations[own].job:
        return int(operation + packed - own)
    order = run.order_of_job[job]
    if order == NONE:
        return NONE
    return int(run.orders[order].first + packed - run.shop.jobs[job].first)


@inlined
def hours_row(run: Run, mode: int) -> int:
    """The row of the machines in whose hours the mode works: its machine, or its days."""
    way = run.shop.modes[mode]
    days = run.nodes[way.operation].days
    return int(way.machine if days == NONE or run.shop.machines[way.machine].places else days)


@inlined
def waited(run: Run, arc: Any, tick: int) -> int:
    """When an arc's wait is over for pieces that leave at `tick`."""
    if arc.hours == NONE:
        return int(tick + arc.wait)
    return end_of(run.shop.openings, run.shop.machines[arc.hours], tick, arc.wait)


@inlined
def is_waiting(operation: Any) -> bool:
    return bool(operation.stage == OPEN and not operation.blocked and not operation.delayed)


@inlined
def is_usable(run: Run, mode: int) -> bool:
    if not run.clock.any_lost:
        return True
    barred = len(run.start.barred) > 0 and run.start.barred[mode]
    return not (barred or run.equipment[run.shop.modes[mode].machine].lost)


@subroutine
def mode_on(run: Run, operation: int, machine: int) -> int:
    """The shortest usable mode on a machine, or on any if that is NONE; NONE if there is none."""
    packed = run.shop.operations[run.operations[operation].packed]
    for mode in range(np.int64(packed.first), packed.stop):
        suits = machine == NONE or run.shop.modes[mode].machine == machine
        if suits and is_usable(run, mode):
            return mode
    return NONE


@subroutine
def setup_for(run: Run, operation: int, mode: int) -> int:
    machine = run.shop.modes[mode].machine
    station = run.stations[machine]
    if station.prepared == operation:
        return 0
    return changeover(run.shop, machine, station.family, run.shop.details[mode].family)


@subroutine
def start_and_end(
    run: Run, hours: Any, ready: int, setup: int, work: int, not_before: int
) -> tuple[int, int]:
    """`Hours.earliest`."""
    start = max(end_of(run.shop.openings, hours, ready, setup), not_before)
    start = first_start(run.shop.openings, hours, start, work, hours.pauses)
    return start, end_of(run.shop.openings, hours, start, work)


@subroutine
def just_in_time(run: Run, hours: Any, earliest: int, deadline: int, work: int) -> int:
    """The last instant from `earliest` on to take up `work` and be done by `deadline`."""
    openings = run.shop.openings
    spare = open_time(openings, hours, deadline) - open_time(openings, hours, earliest) - work
    return opening(openings, hours, end_of(openings, hours, earliest, max(0, spare)))[0]


@inlined
def expected_up(run: Run, number: int) -> int:
    now: int = run.clock.now
    if not run.equipment[number].down:
        return now
    outage = run.futures.outages[run.clock.future, number, run.equipment[number].outage]
    return expected_time(outage.at, outage.expected, now)


@inlined
def worked(activity: Any, now: int) -> int:
    """How much of the processing is behind, with the stretch under way."""
    working = activity.since != NONE and not activity.setup_left
    return int(activity.done + now - activity.since if working else activity.done)


@inlined
def has_not_begun(activity: Any) -> bool:
    return bool(activity.setup_left or not (activity.begun or activity.since != NONE))


@inlined
def expected_work(activity: Any, now: int) -> int:
    """How much processing is thought to be left. The more it overruns, the more that is."""
    nominal: int = activity.duration
    if has_not_begun(activity):
        return nominal if activity.size else 0
    return expected_rest(nominal, worked(activity, now))


@subroutine
def expected_free(run: Run, machine: int) -> int:
    """When it will have room, by nominal durations and expected repair times."""
    now, up, hours = run.clock.now, expected_up(run, machine), run.shop.machines[machine]
    if run.stations[machine].room:
        return up
    free, number = NEVER, run.stations[machine].in_hand
    while number != NONE:
        activity = run.activities[number]
        end, number = activity.end, activity.beside
        if end <= now:
            work, setup = expected_work(activity, now), activity.setup_left
            setup -= now - activity.since if setup and activity.since != NONE else 0
            if activity.size and has_not_begun(activity):
                end = start_and_end(run, hours, up, setup, work, activity.not_before)[1]
            else:
                end = end_of(run.shop.openings, hours, up, setup + work)
        free = min(free, end)
    return free
