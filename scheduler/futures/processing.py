"""Changeovers and processing in stretches: the twin of the simulation's `Processing`."""

from typing import Any

from scheduler.compiler.calls import subroutine
from scheduler.compiler.jit import inlined
from scheduler.engine.hours import end_of, first_start, opening
from scheduler.engine.shop import NEVER, NONE
from scheduler.futures import flow, staff
from scheduler.futures.agenda import (
    COMPLETION,
    cancel,
    leave_plan,
    mark_changed,
    review_at,
    schedule,
)
from scheduler.futures.forecast import hours_row, just_in_time, setup_for, start_and_end, worked
from scheduler.futures.state import IN_HAND, Run
from scheduler.futures.stock import supplied_at
from scheduler.futures.transfers import (
    arrival,
    first_batch,
    record_stretch,
    supply,
    until_next_batch,
)
from scheduler.model.control import stretch_limit
from scheduler.model.ticks import TICKS_PER_UNIT
from scheduler.model.transfer import batch_work


@subroutine
def times_for(
    run: Run, number: int, mode: int, ready: int, not_before: int
) -> tuple[int, int, int]:
    """When to begin a just-in-time changeover for a waiting operation; its start and its end."""
    shop, way, now = run.shop, run.shop.modes[mode], run.clock.now
    first, start = arrival(run, number, mode)
    if max(start, not_before) >= NEVER:
        return NEVER, NEVER, NEVER
    hours, setup = shop.machines[hours_row(run, mode)], setup_for(run, number, mode)
    ready = now if hours.early_setup else max(now, ready, first)
    start, end = start_and_end(run, hours, ready, setup, way.duration, max(start, not_before))
    set_up_by = start
    if not hours.pauses and staff.has_needs(run, mode):
        start = staff.unbroken_from(run, mode, start)
        end = start + way.duration
    return just_in_time(run, hours, ready, set_up_by, setup) if setup else start, start, end


@inlined
def longest(run: Run, group: int) -> int:
    leader, modes = group, run.shop.modes
    while run.operations[group].mate != NONE:
        group = run.operations[group].mate
        if modes[run.operations[group].mode].duration > modes[run.operations[leader].mode].duration:
            leader = group
    return leader


@inlined
def _real_ticks(run: Run, operation: Any) -> int:
    """As `SamplePath.real_ticks` rounds it."""
    nominal: int = run.shop.modes[operation.mode].duration
    by_mode = run.futures.mode_factors
    factor = by_mode[run.clock.future, operation.mode] if by_mode.shape[1] else operation.factor
    if factor == 1 or not nominal:
        return nominal
    return max(1, round(nominal / TICKS_PER_UNIT * factor * TICKS_PER_UNIT))


@subroutine
def occupy(run: Run, machine: int, leader: int, group: int) -> int:
    """A new paused activity at the machine, for a group of operations whose modes are set."""
    clock, station = run.clock, run.stations[machine]
    number: int = clock.unused
    if number == NONE:
        number, clock.activities = clock.activities, clock.activities + 1
    else:
        clock.unused = run.activities[number].beside
    last = station.in_hand
    if last == NONE:
        station.in_hand = number
    else:
        while run.activities[last].beside != NONE:
            last = run.activities[last].beside
        run.activities[last].beside = number
    station.room -= 1
    clock.count += 1
    clock.paused += 1
    new = run.activities[number]
    new.machine, new.leader, new.group, new.number = machine, leader, group, clock.count
    new.mode = 0 if leader == NONE else run.operations[leader].mode
    new.duration, new.begun = run.shop.modes[new.mode].duration, False
    new.beside = new.since = new.stopped = NONE
    new.size = new.real = new.done = new.setup_left = new.not_before = new.end = 0
    new.first_duty = new.stop_duty = 0
    for unit in range(run.crews.shape[1]):
        run.crews[number, unit], run.loads[number, unit] = staff.ABSENT, 0
    while group != NONE:
        operation = run.operations[group]
        operation.stage, operation.activity, operation.reserved, group = (
            IN_HAND,
            number,
            NONE,
            operation.mate,
        )
        operation.real, operation.stretch = _real_ticks(run, operation), NONE
        new.size, new.real = new.size + 1, max(new.real, operation.real)
    return number


@inlined
def take_at_once(run: Run, number: int) -> None:
    """What `take` does for one operation in a plain shop."""
    operation, now = run.operations[number], run.clock.now
    operation.mate = NONE
    taken = occupy(run, run.shop.modes[operation.mode].machine, number, number)
    activity = run.activities[taken]
    activity.start, activity.end = now, now + activity.duration
    begin_stretch(run, taken, activity.real)


@subroutine
def take(run: Run, group: int, start: int, first_duty: int, stop_duty: int) -> None:
    """Begin the group's changeover now, and process it from `start` on: if NEVER, not at all."""
    leader = longest(run, group)
    mode = run.operations[leader].mode
    machine, setup = run.shop.modes[mode].machine, setup_for(run, leader, mode)
    number = occupy(run, machine, leader, NONE if start == NEVER else group)
    activity, station = run.activities[number], run.stations[machine]
    activity.setup_left, activity.first_duty, activity.stop_duty = setup, first_duty, stop_duty
    station.former_family = station.family
    station.family, station.prepared = run.shop.details[mode].family, NONE
    run.clock.setup_time += setup
    if start == NEVER:
        station.prepared = leader
    else:
        activity.not_before = start
        activity.end = end_of(
            run.shop.openings, run.shop.machines[hours_row(run, mode)], start, activity.duration
        )
    _proceed(run, number, True)


@inlined
def begin_stretch(run: Run, number: int, length: int) -> None:
    run.clock.paused -= 1
    run.activities[number].since = run.clock.now
    schedule(run, run.clock.now + length, COMPLETION, number)


@subroutine
def resume(run: Run) -> None:
    """Let paused work go on: what has just stopped with its own crew, then with any, then all."""
    activities, turns, now, count = run.activities, run.turns, run.clock.now, 0
    for number in range(run.clock.activities):
        if _is_paused(activities[number]):
            at, count = count, count + 1
            while at and _turn(activities[turns[at - 1]], now) > _turn(activities[number], now):
                turns[at], at = turns[at - 1], at - 1
            turns[at] = number
    for at in range(2 * count):
        number, newcomers = turns[at % count], at >= count
        activity = activities[number]
        due = _is_paused(activity) and (newcomers or activity.stopped == now)
        if due and not _proceed(run, number, newcomers) and newcomers:
            activity.stopped, activity.end = NONE, 0


@inlined
def _is_paused(activity: Any) -> bool:
    return bool(activity.machine != NONE and activity.since == NONE)


@inlined
def _turn(activity: Any, now: int) -> int:
    return int(activity.number + (0 if activity.stopped == now else NEVER))


@subroutine
def _proceed(run: Run, number: int, newcomers: bool) -> bool:
    """Begin the next stretch now, if the machine, the pieces and the staff are all there."""
    shop, activity, now = run.shop, run.activities[number], run.clock.now
    mode, left = activity.mode, activity.setup_left
    hours = shop.machines[hours_row(run, mode)]
    starting, lot_setup = not (left or activity.begun), shop.details[mode].lot_setup
    staffed = activity.leader != NONE and staff.has_needs(run, mode)
    if not left:
        limit, more = supply(run, activity)
        if more and activity.done >= limit:
            review_at(run, more, NONE)
            return False
        setters_leave = lot_setup if staffed else 0
        limit = stretch_limit(activity.done, limit, setters_leave, first_batch(run, activity))
        left = limit - activity.done
        if not (left or starting):
            _finish(run, number)  # it has only waited for its predecessor to end
            review_at(run, now, NONE)
            return True
    if run.equipment[activity.machine].down:
        return False
    tick = now
    if starting:
        tick = max(now, activity.not_before)
        tick = first_start(shop.openings, hours, tick, activity.duration, hours.pauses)
        tick = staff.unbroken_from(run, mode, tick) if staffed and not hours.pauses else tick
    opens, closes = opening(shop.openings, hours, tick)
    if opens > now:
        review_at(run, opens, NONE)
        return False
    member = activity.group if starting else NONE
    while member != NONE:
        if run.orders[run.operations[member].order].withdrawn:
            give_up(run, number)
            return True
        member = run.operations[member].mate
    if starting and supplied_at(run, activity.group) > now:
        return False
    if left and staffed:
        setting_up = activity.setup_left > 0 or activity.done < lot_setup
        leaves = staff.assign(run, number, setting_up, newcomers)
        if leaves == NONE:
            return False
        closes = min(closes, leaves)
    if starting:
        activity.start = now
    begin_stretch(run, number, min(left, closes - now))
    if activity.size and run.operations[activity.leader].first_out != NONE:
        review_at(run, now + until_next_batch(run, activity), NONE)  # another may be stalled
    return True


@inlined
def complete_stretch(run: Run, number: int) -> None:
    if run.clock.plain and run.activities[number].size:
        _finish(run, number)
    else:
        _after_stretch(run, number)


@subroutine
def _after_stretch(run: Run, number: int) -> None:
    shop, activity, now = run.shop, run.activities[number], run.clock.now
    _end_stretch(run, number)
    if not activity.size:
        if not activity.setup_left:
            _close(run, number)
    elif activity.begun and activity.done == activity.real and not supply(run, activity)[1]:
        _finish(run, number)
    elif activity.begun:
        mode, operation = activity.mode, run.operations[activity.leader]
        detail, share = shop.details[mode], run.nodes[operation.packed].share
        if (
            operation.first_out == NONE
            and first_batch(run, activity) <= activity.done < activity.real
        ):
            rest = activity.duration - batch_work(1, share, activity.duration, detail.lot_setup)
            operation.end = end_of(shop.openings, shop.machines[activity.machine], now, rest)
            flow.pass_on(run, activity.leader, now)
        outlasts = activity.first_duty < activity.stop_duty
        for duty in range(activity.first_duty, activity.stop_duty):
            outlasts &= run.control.duties[duty].end <= now
        if outlasts and staff.is_needed(run, mode, activity.done < detail.lot_setup):
            leave_plan(run)


@subroutine
def _end_stretch(run: Run, number: int) -> None:
    activity, now = run.activities[number], run.clock.now
    if activity.setup_left:
        activity.setup_left -= now - activity.since
    else:
        activity.done, activity.begun = activity.done + now - activity.since, True
        record_stretch(run, activity)
    activity.since, activity.stopped = NONE, now
    run.clock.paused += 1
    staff.release(run, number)


@subroutine
def interrupt(run: Run, number: int) -> None:
    """Stop the stretch that is under way, if one is."""
    if run.activities[number].since != NONE:
        cancel(run, COMPLETION, number)
        _end_stretch(run, number)


@subroutine
def give_up(run: Run, first: int) -> None:
    """Hand back the activity's operations, and those that had begun on pieces of theirs."""
    clock, at = run.clock, 0
    run.recalled[0], clock.recalled = first, 1
    while at < clock.recalled:
        number, at = run.recalled[at], at + 1
        activity = run.activities[number]
        member, activity.group, activity.end = activity.group, NONE, 0
        # A changeover is still completed, unless it is what was given up.
        if activity.machine != NONE and (at == 1 or not activity.setup_left):
            interrupt(run, number)
            station = run.stations[activity.machine]
            station.load += activity.done * activity.size
            if activity.setup_left:
                station.family, station.prepared = station.former_family, NONE
            clock.setup_time -= activity.setup_left
            _close(run, number)
        activity.size = 0
        while member != NONE:
            flow.hand_back(run, member)
            member = run.operations[member].mate


@subroutine
def _finish(run: Run, number: int) -> None:
    activity = run.activities[number]
    station, member = run.stations[activity.machine], activity.group
    _close(run, number)
    while member != NONE:
        operation = run.operations[member]
        operation.start, order = activity.start, run.orders[operation.order]
        order.start = min(order.start, activity.start)
        station.load += activity.real if activity.size == 1 else operation.real
        flow.finish(run, member)
        member = operation.mate


@inlined
def _close(run: Run, number: int) -> None:
    activity, clock = run.activities[number], run.clock
    station = run.stations[activity.machine]
    ahead = station.in_hand
    if ahead == number:
        station.in_hand = activity.beside
    else:
        while run.activities[ahead].beside != number:
            ahead = run.activities[ahead].beside
        run.activities[ahead].beside = activity.beside
    station.room += 1
    station.busy += worked(activity, clock.now)
    clock.paused -= activity.since == NONE
    mark_changed(run, activity.machine)
    activity.machine, activity.beside, clock.unused = NONE, clock.unused, number
