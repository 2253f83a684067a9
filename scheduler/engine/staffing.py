"""Who works on an operation, and when: the compiled twin of `scheduler.model.staffing`.

A unit is free from the end of its last work on, so that the order of a sequence settles who has it.
"""

from typing import Any

from scheduler.compiler.jit import inlined
from scheduler.engine.hours import opening
from scheduler.engine.partial import Partial
from scheduler.engine.shop import INDEX, NEVER, NONE, Array, Shop, Staff


@inlined
def staffed(
    shop: Shop,
    staff: Staff,
    partial: Partial,
    number: int,
    duration: int,
    tick: int,
    setup: int,
    not_before: int,
) -> tuple[int, int]:
    """The start and end of a mode whose changeover of `setup` can begin at `tick`.

    Work done is counted from the start of processing, so it is negative during the changeover.
    """
    mode, detail, tally = shop.modes[number], shop.details[number], partial.tally[0]
    machine, posts = shop.machines[mode.machine], detail.stop + 0 - detail.first
    for post in range(posts):
        partial.posts[post].last = NONE
    done, start, end, opens, closes = -setup, 0, 0, 0, 0
    crew, pending = 0, tally.logged
    tally.crew, tally.pending = crew, pending
    while True:
        if done == 0:
            tick = max(tick, not_before)
        if tick >= closes:
            opens, closes = opening(shop.openings, machine, tick)
        tick = max(tick, opens)
        if done > 0 and tick > end and not machine.pauses:  # begin again, to run unbroken
            done, tally.crew, tally.pending = 0, crew, pending
        if done == 0:
            start, crew, pending = tick, tally.crew, tally.pending
        if done == duration or tick >= NEVER:
            return start, tick
        setting_up = done < detail.lot_setup
        phase = 0 if done < 0 else detail.lot_setup if setting_up else duration
        stop, later = min(closes, tick + min(phase, duration) - done), tick
        for post in range(posts):
            partial.posts[post].unit = NONE
            if later == tick and (setting_up or not staff.needs[detail.first + post].setup_only):
                later = _fill(shop.openings, staff, partial, detail, post, tick)
        if later > tick:
            tick = later
            continue
        for post in range(posts):
            unit = partial.posts[post].unit
            if unit != NONE:
                stop = min(stop, partial.crew[INDEX(unit)].closes)
        for post in range(posts):
            partial.posts[post].last = unit = partial.posts[post].unit
            if unit != NONE:
                _take(partial, mode.operation, unit, tick, stop)
        done, tick, end = done + stop - tick, stop, stop
        if done == duration and duration:
            return start, end


@inlined
def book_crew(partial: Partial) -> None:
    """Hold the units of the operation that was timed last."""
    tally = partial.tally[0]
    for index in range(tally.crew):
        unit = partial.crew[index].member
        partial.free[unit] = partial.crew[unit].until
    tally.crew, tally.logged = 0, tally.pending


@inlined
def _fill(openings: Array, staff: Staff, partial: Partial, detail: Any, new: int, tick: int) -> int:
    """Give a post a unit, if need be by moving others on. Return `tick`, or when to try again."""
    posts, later, head, tail = partial.posts, NEVER, 0, 1
    for post in range(new):
        posts[post].via = NONE
    posts[0].queue = new
    while head < tail:
        post, best, best_merit, best_free = posts[head].queue + 0, NONE, 0, 0
        need, head = staff.needs[detail.first + post], head + 1
        for index in range(need.first, need.stop):
            number = staff.qualified[index]
            unit, free, shift = staff.units[number], partial.free[number], partial.crew[number]
            at = max(tick, free)
            if not shift.opens <= at < shift.closes:
                shift.opens, shift.closes = opening(openings, unit, at)
                at = shift.opens
            if at > tick:
                later = min(later, at)
                continue
            holder = _holder(posts, new, number)
            if holder == NONE:
                # Whoever is at it stays. Those who are scarce are kept for other work, and of
                # equals, the one that has been idle longer.
                merit = (number == posts[post].last) << 40 | (unit.kind == detail.preferred) << 32
                merit -= unit.scarcity
                if best == NONE or merit > best_merit or (merit == best_merit and free > best_free):
                    best, best_merit, best_free = number + 0, merit, free
            elif holder != post and posts[holder].via == NONE:
                posts[holder].via, posts[tail].queue, tail = post, holder, tail + 1
        if best != NONE:
            while post != new:
                posts[post].unit, best, post = best, posts[post].unit + 0, posts[post].via + 0
            posts[new].unit = best
            return tick
    return later


@inlined
def _holder(posts: Array, count: int, unit: int) -> int:
    for post in range(count):
        if posts[post].unit == unit:
            return post
    return NONE


@inlined
def _take(partial: Partial, operation: int, unit: int, start: int, end: int) -> None:
    tally, index = partial.tally[0], 0
    while index < tally.crew and partial.crew[index].member != unit:
        index += 1
    partial.crew[index].member, partial.crew[INDEX(unit)].until = unit, end
    tally.crew = max(tally.crew, index + 1)
    if tally.pending < len(partial.log):
        row = partial.log[tally.pending]
        row.operation, row.unit, row.start, row.end = operation, unit, start, end
    tally.pending += 1
