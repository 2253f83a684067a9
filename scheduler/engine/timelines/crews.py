"""Who works on an operation, and when.

An operation works only while its machine is open and all its needs are met. Whoever takes it up
stays until it ends, the machine closes or their own shift does. Then another takes over, or the
work pauses and holds nobody. People are taken from operations of a later rank only if none is free.
"""

from typing import Any

from scheduler.compiler.calls import subroutine
from scheduler.compiler.jit import inlined
from scheduler.engine.hours import opening
from scheduler.engine.shop import NEVER, NONE
from scheduler.engine.timelines.state import (
    Timelines,
    changed,
    changed_duty,
    first_ending_after,
    mark_stale,
)
from scheduler.model.job import WHOLE


@subroutine
def staff_trial(
    table: Timelines,
    number: int,
    duration: int,
    tick: int,
    not_before: int,
    rank: int,
    before: int,
    crew: int,
) -> None:
    """Time the trial of a mode whose changeover can begin at `tick`, behind the booking `before`.

    Work done is counted from the start of processing, so it is negative during the changeover.
    """
    shop, trial, posts = table.shop, table.trial[0], table.posts
    detail, machine = shop.details[number], shop.machines[shop.modes[number].machine]
    count = detail.stop + 0 - detail.first
    for post in range(count):
        posts[post].last = NONE
    done, start, end, opens, closes, setting_up = -trial.setup, 0, 0, 0, 0, 0
    trial.stretches, trial.evicts, trial.waits, handed_over = 0, NONE, False, True
    while True:
        table.tally[0].work += 40
        if done == 0:
            tick = max(tick, not_before)
        if tick >= closes:
            opens, closes = opening(shop.openings, machine, tick)
        tick = max(tick, opens)
        if done > 0 and tick > end and not handed_over:
            tick = NEVER
        if done > 0 and tick > end and not machine.pauses:  # begin again, to run unbroken
            done, trial.stretches = 0, setting_up
        if done == 0:
            start, setting_up = tick, trial.stretches
        if done == duration or tick >= NEVER:
            end = tick
            break
        lot_setup, later = min(detail.lot_setup, duration), tick
        stop = min(
            closes, tick + (0 if done < 0 else lot_setup if done < lot_setup else duration) - done
        )
        for post in range(count):
            need = shop.staff.needs[detail.first + post]
            posts[post].unit, posts[post].closes = (
                NONE,
                min(closes, stop if done < 0 or need.setup_only else tick + duration - done),
            )
            if later == tick and (done < lot_setup or not need.setup_only):
                later = _fill(table, detail.first + 0, post, tick, rank, before, crew)
        if later > tick:
            tick = later
            continue
        phase_ends = stop
        for post in range(count):
            if posts[post].unit != NONE:
                stop = min(stop, _leaves(table, posts[post].unit, tick))
        handed_over = stop == phase_ends or trial.first_given == trial.stop_given
        for post in range(count):
            posts[post].last = unit = posts[post].unit
            if unit != NONE:
                _add_stretch(
                    table,
                    unit,
                    shop.staff.needs[detail.first + post].load,
                    tick,
                    stop,
                    setting_up if done >= 0 else 0,
                )
                trial.evicts = _first_in_rank(table, trial.evicts, posts[post].evicts)
                # In a given plan, work may pause only where somebody's shift ends.
                handed_over = (
                    handed_over or opening(shop.openings, shop.staff.units[unit], tick)[1] == stop
                )
        done, tick, end = done + stop - tick, stop, stop
        if done == duration and duration:
            break
    trial.start, trial.end = start, end
    trial.begin = min(start, table.stretches[0].start) if trial.stretches else start


@inlined
def _fill(
    table: Timelines, first_need: int, new: int, tick: int, rank: int, before: int, crew: int
) -> int:
    """Give a post a unit, if need be by moving others on. Return `tick`, or when to try again."""
    posts, staff, later, head, tail = table.posts, table.shop.staff, NEVER, 0, 1
    for post in range(new):
        posts[post].via = NONE
    posts[0].queue = new
    while head < tail:
        post, head = posts[head].queue + 0, head + 1
        need, last, best, evicts = staff.needs[first_need + post], posts[post].last, NONE, NONE
        # Whoever is at it stays. Next come its own people, then those at its machine, then all in
        # their order, which keeps those who are scarce for other work.
        at_it, neighbours = bit_of(last) * (last != NONE), table.bookings[before].crew
        tried, turn = 0, 0
        while turn < 4 and (best == NONE or (evicts != NONE and best != last)):
            wanted = (
                at_it if turn == 0 else crew if turn == 1 else neighbours if turn == 2 else -1
            ) & ~tried
            tried, turn = tried | wanted, turn + 1
            for index in range(need.first + 0, need.stop + 0 if wanted else 0):
                unit = staff.qualified[index] + 0
                if not wanted & bit_of(unit):
                    continue
                free, taken = _availability(
                    table, unit, need.load, tick, posts[post].closes, rank, before
                )
                holder = _holder(posts, new, unit)
                if free > tick:
                    later = min(later, free)
                elif holder == NONE:
                    if (
                        best == NONE
                        or unit == last
                        or (
                            evicts != NONE
                            and best != last
                            and (taken == NONE or table.ranks[taken] > table.ranks[evicts])
                        )
                    ):
                        best, evicts = unit, taken
                    if evicts == NONE and (best == last or turn > 1):
                        break
                elif holder != post and posts[holder].via == NONE:
                    posts[holder].via, posts[tail].queue, tail = post, holder, tail + 1
        if best != NONE:
            while post != new:
                posts[post].unit, best = best, posts[post].unit + 0
                posts[post].evicts, evicts = evicts, posts[post].evicts + 0
                post = posts[post].via + 0
            posts[new].unit, posts[new].evicts = best, evicts
            return tick
    if table.trial[0].first_given == table.trial[0].stop_given:
        _note_contention(table, staff.needs[first_need + new], tick)
    return later


@inlined
def _note_contention(table: Timelines, need: Any, tick: int) -> None:
    """Those who are on shift hold the work up."""
    shop = table.shop
    for index in range(need.first + 0, need.stop + 0):
        unit = shop.staff.qualified[index] + 0
        if _shift(table, unit, tick)[0] == tick:
            table.units[unit].contended = table.trial[0].waits = True


@inlined
def bit_of(unit: int) -> int:
    return 1 << (unit & 63)


@inlined
def _holder(posts: Any, count: int, unit: int) -> int:
    for post in range(count):
        if posts[post].unit == unit:
            return post
    return NONE


@inlined
def _first_in_rank(table: Timelines, one: int, other: int) -> int:
    return (
        other if one == NONE or (other != NONE and table.ranks[other] < table.ranks[one]) else one
    )


@inlined
def _shift(table: Timelines, unit: int, tick: int) -> tuple[int, int]:
    """A unit's next opening. While a plan is loaded, only within what that gives the unit."""
    trial, known = table.trial[0], table.units[unit]
    if not known.asked <= tick < known.closes:
        known.opens, known.closes = opening(table.shop.openings, table.shop.staff.units[unit], tick)
        known.asked = tick
    opens, closes = max(tick, known.opens), known.closes
    if trial.first_given == trial.stop_given:
        return opens, closes
    for index in range(trial.first_given, trial.stop_given):
        given = table.given[index]
        if given.unit == unit and given.end > opens:
            return max(opens, given.start), min(closes, given.end)
    return NEVER, NEVER


@inlined
def _leaves(table: Timelines, unit: int, tick: int) -> int:
    return _shift(table, unit, tick)[1]


@inlined
def _lines_for(table: Timelines, unit: int, load: int) -> int:
    count = table.units[unit].stop - table.units[unit].first
    return 1 if count == 1 else int((count * load + WHOLE - 1) // WHOLE)


@inlined
def _availability(
    table: Timelines, unit: int, load: int, tick: int, until: int, rank: int, before: int
) -> tuple[int, int]:
    """`tick` if a unit can work from then to `until` or its shift's end, else when to ask again;
    and the operation that would be the first to lose it, or NONE.
    """
    opens, closes = _shift(table, unit, tick)
    table.tally[0].work += 12
    if opens > tick:
        return opens, NONE
    wanted, later, free, had, evicts = _lines_for(table, unit, load), NEVER, 0, 0, NONE
    for line in range(table.units[unit].first, table.units[unit].stop):
        busy_until, taken = _obstacle(table, line, tick, min(until, closes), rank, before)
        if busy_until > tick:
            later = min(later, busy_until)
        else:
            had, free = had + 1, free + (taken == NONE)
            evicts = _first_in_rank(table, evicts, taken)
    return tick if had >= wanted else later, NONE if free >= wanted else evicts


@inlined
def _obstacle(
    table: Timelines, line: int, start: int, end: int, rank: int, before: int
) -> tuple[int, int]:
    """The end of the first duty in a span that cannot give way, or else `start`; and the first
    operation that would be disturbed by giving way, or NONE.
    """
    duty = table.duties[first_ending_after(table.duties, table.lines, line, start)]
    taken, place = NONE, table.bookings[before].place
    while duty.start < end:
        if duty.operation == NONE:
            return duty.end, NONE
        other = table.bookings[duty.operation]
        if table.ranks[duty.operation] < rank or other.pinned:
            return duty.end, NONE
        if taken == NONE and not other.stale and (other.place != place or place < 0):
            taken = duty.operation + 0
        duty = table.duties[duty.after]
    return start, taken


@inlined
def _add_stretch(table: Timelines, unit: int, load: int, start: int, end: int, first: int) -> None:
    """Note a unit's work in the trial, as part of a stretch from `first` on if it continues one."""
    trial, lines = table.trial[0], _lines_for(table, unit, load)
    for index in range(max(first, trial.stretches - len(table.posts)), trial.stretches):
        stretch = table.stretches[index]
        if stretch.unit == unit and stretch.end == start and stretch.lines == lines:
            stretch.end = end
            return
    if trial.stretches == len(table.stretches):
        table.tally[0].full = True
        return
    stretch, trial.stretches = table.stretches[trial.stretches], trial.stretches + 1
    stretch.unit, stretch.lines, stretch.start, stretch.end = unit, lines, start, end


@subroutine
def book_crew(table: Timelines, operation: int, rank: int) -> None:
    """Give an operation the people of the trial. Those that lose them are timed again."""
    booking, crew = changed(table, operation), 0
    for index in range(table.trial[0].stretches):
        stretch = table.stretches[index]
        unit, wanted = table.units[stretch.unit], stretch.lines + 0
        crew |= bit_of(stretch.unit + 0)
        # Of a unit that can be shared, the lines that disturb nobody are taken first.
        for turn in range(int(wanted == unit.stop - unit.first), 2):
            for line in range(unit.first, unit.stop):
                if wanted and _may_take(table, line, stretch, rank, operation, turn):
                    _occupy(table, line, operation, stretch.start, stretch.end)
                    wanted -= 1
    booking.crew = crew or booking.crew


@inlined
def _may_take(
    table: Timelines, line: int, stretch: Any, rank: int, operation: int, turn: int
) -> bool:
    unit = table.units[stretch.unit]
    if stretch.lines == unit.stop - unit.first:
        return True
    duty = table.duties[first_ending_after(table.duties, table.lines, line, stretch.start)]
    if duty.operation == operation and duty.start == stretch.start:
        return False
    busy_until, taken = _obstacle(table, line, stretch.start, stretch.end, rank, operation)
    return bool(busy_until == stretch.start and (turn or taken == NONE))


@inlined
def _occupy(table: Timelines, line: int, operation: int, start: int, end: int) -> None:
    duties, tally = table.duties, table.tally[0]
    after = first_ending_after(duties, table.lines, line, start)
    while duties[after].start < end:
        loser = duties[after].operation + 0
        release_crew(table, loser)
        mark_stale(table, loser)
        after = first_ending_after(duties, table.lines, line, start)
    number = tally.unused
    if number == NONE:
        tally.full = True
        return
    duty, booking = changed_duty(table, number), table.bookings[operation]
    tally.unused, duty.next, booking.duty = duty.next, booking.duty, number
    duty.start, duty.end, duty.place, duty.operation = start, end, line, operation
    duty.before, duty.after = duties[after].before, after
    changed_duty(table, duty.before).after = changed_duty(table, after).before = number
    tally.work += 25


@subroutine
def release_crew(table: Timelines, operation: int) -> None:
    booking, tally = changed(table, operation), table.tally[0]
    while booking.duty != NONE:
        number = booking.duty + 0
        duty = changed_duty(table, number)
        changed_duty(table, duty.before).after = duty.after
        changed_duty(table, duty.after).before = duty.before
        table.lines[duty.place].cursor = duty.after
        booking.duty, duty.next, tally.unused, duty.place = duty.next, tally.unused, number, NONE
