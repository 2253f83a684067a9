"""Who is free, and who takes work up: the twin of the simulation's `Staff`."""

from scheduler.compiler.calls import subroutine
from scheduler.compiler.jit import inlined
from scheduler.engine.hours import opening
from scheduler.engine.shop import NEVER, NONE
from scheduler.futures.agenda import leave_plan, review_at
from scheduler.futures.forecast import hours_row
from scheduler.futures.state import Run
from scheduler.model.control import crew_rank
from scheduler.model.job import WHOLE

# In `Run.crews`, a unit that was not in the activity's last crew.
ABSENT = -2
# Who may fill a post: any free unit, one of the last crew, one of the crew just matched, or
# whoever is on shift.
FREE, LAST, MATCHED, ON_SHIFT = range(4)
# The rows of `Run.matching`. The first three go by unit, the others by post or depth of search.
_POST, _TRIED, _CREW, _CHOICES, _LOAD, _PATH, _AT = range(7)
MATCHING_ROWS = 7


@inlined
def has_needs(run: Run, mode: int) -> bool:
    return bool(run.shop.details[mode].first < run.shop.details[mode].stop)


@subroutine
def is_needed(run: Run, mode: int, setting_up: bool) -> bool:
    """Whether the mode holds anybody in this phase."""
    for need in range(run.shop.details[mode].first, run.shop.details[mode].stop):
        if setting_up or not run.shop.staff.needs[need].setup_only:
            return True
    return False


@subroutine
def can_begin(run: Run, mode: int, setup: int) -> bool:
    """Whether free units can begin the mode. If not, an epoch is requested to ask again."""
    if not has_needs(run, mode) or not (setup or run.shop.modes[mode].duration):
        return True
    setting_up = setup + run.shop.details[mode].lot_setup > 0
    if _fill(run, mode, setting_up, FREE, NONE, run.clock.now):
        return True
    review_at(run, _next_shift(run, mode, setting_up, run.clock.now, True), NONE)
    return False


@subroutine
def assign(run: Run, number: int, setting_up: bool, newcomers: bool) -> int:
    """Give the activity a crew, and return until when that can stay. NONE if it must wait."""
    activity, clock, duties = run.activities[number], run.clock, run.control.duties
    now, planned = clock.now, False
    if not is_needed(run, activity.mode, setting_up):
        return NEVER
    ahead = leaves = NEVER
    for duty in duties[activity.first_duty : activity.stop_duty]:
        if duty.end > now:
            ahead = min(ahead, duty.start)
            leaves = min(leaves, duty.start if duty.start > now else duty.end)
    if clock.on_plan and activity.first_duty < activity.stop_duty:
        if not newcomers:
            return NONE
        if now < ahead < NEVER:
            review_at(run, ahead, NONE)
            return NONE
        planned = _planned_crew(run, number, setting_up)
        if not planned:
            clock.failed |= _might_fit_otherwise(run, number, setting_up)
            leave_plan(run)
    if not planned:
        leaves = NEVER
        if not _fill(run, activity.mode, setting_up, FREE if newcomers else LAST, number, now):
            if newcomers:
                review_at(run, _next_shift(run, activity.mode, setting_up, now, True), NONE)
            return NONE
    crew, most = run.crews[number], _load_range(run, activity.mode, setting_up)[1]
    for unit in range(len(crew)):
        if planned:
            crew[unit] = run.matching[_CREW, unit]
        else:
            crew[unit] = ABSENT if run.matching[_POST, unit] == NONE else max(crew[unit], NONE)
        if crew[unit] != ABSENT:
            post = run.matching[_POST, unit]
            load = most if post == NONE else run.matching[_LOAD, post]
            run.loads[number, unit] = load
            run.equipment[len(run.stations) + unit].spare -= load
            leaves = min(leaves, opening(run.shop.openings, run.shop.staff.units[unit], now)[1])
    return leaves


@inlined
def release(run: Run, number: int) -> None:
    for unit in range(run.loads.shape[1]):
        run.equipment[len(run.stations) + unit].spare += run.loads[number, unit]
        run.loads[number, unit] = 0


@subroutine
def unbroken_from(run: Run, mode: int, tick: int) -> int:
    """The first start from which the machine's hours and the shifts allow for no pause."""
    shop, way = run.shop, run.shop.modes[mode]
    start, done, lot_setup = tick, 0, shop.details[mode].lot_setup
    while done < way.duration and tick < NEVER:
        tick, closes = opening(shop.openings, shop.machines[hours_row(run, mode)], tick)
        if tick > start + done:
            start, done = tick, 0
        if not _fill(run, mode, done < lot_setup, ON_SHIFT, NONE, tick):
            tick = _next_shift(run, mode, done < lot_setup, tick, False)
            continue
        end = min(closes, start + (lot_setup if done < lot_setup else way.duration))
        for unit in range(len(shop.staff.units)):
            if run.matching[_POST, unit] != NONE:
                end = min(end, opening(shop.openings, shop.staff.units[unit], tick)[1])
        tick, done = end, end - start
    return start


@subroutine
def _planned_crew(run: Run, number: int, setting_up: bool) -> bool:
    """Match exactly the resources that the plan has at this work now, as the row _CREW."""
    activity, now, matching, posts = run.activities[number], run.clock.now, run.matching, 0
    units, duties = run.shop.staff.units, run.control.duties
    least, most = _load_range(run, activity.mode, setting_up)
    for duty in range(activity.first_duty, activity.stop_duty):
        if duties[duty].start <= now < duties[duty].end:
            matching[_CHOICES, posts] = 0
            for unit in range(len(units)):
                if units[unit].resource == duties[duty].resource and _is_free(
                    run, unit, now, least
                ):
                    rank = crew_rank(run.crews[number, unit] != duty, False, _spare(run, unit))
                    _offer(run, posts, unit, rank)
            posts += 1
    if not _match(run, posts):
        return False
    posts = 0
    for unit in range(len(units)):
        matching[_CREW, unit] = ABSENT
    for duty in range(activity.first_duty, activity.stop_duty):
        if duties[duty].start <= now < duties[duty].end:
            for unit in range(len(units)):
                if matching[_POST, unit] == posts:
                    matching[_CREW, unit] = duty
            posts += 1
    met = _fill(run, activity.mode, setting_up, MATCHED, NONE, now)
    for unit in range(len(units)):
        if matching[_CREW, unit] != ABSENT and matching[_POST, unit] == NONE:
            met &= _spare(run, unit) >= most
    return met


@subroutine
def _might_fit_otherwise(run: Run, number: int, setting_up: bool) -> bool:
    """Whether the SimPy shop, which can share all work out anew, might keep to the plan."""
    activity, units = run.activities[number], run.shop.staff.units
    least, most = _load_range(run, activity.mode, setting_up)
    for duty in run.control.duties[activity.first_duty : activity.stop_duty]:
        for unit in range(len(units)):
            if units[unit].resource == duty.resource and duty.start <= run.clock.now < duty.end:
                for other in range(run.clock.activities):
                    if run.loads[other, unit] and _takes_shares(run, other):
                        return True
    return least < most


@inlined
def _takes_shares(run: Run, number: int) -> bool:
    return _load_range(run, run.activities[number].mode, True)[0] < WHOLE


@subroutine
def _load_range(run: Run, mode: int, setting_up: bool) -> tuple[int, int]:
    """The least and the greatest load that the mode puts on anybody in this phase."""
    least, most, detail = WHOLE, 0, run.shop.details[mode]
    for need in run.shop.staff.needs[detail.first : detail.stop]:
        if setting_up or not need.setup_only:
            least, most = min(least, need.load), max(most, need.load)
    return least, most


@inlined
def _spare(run: Run, unit: int) -> int:
    return int(run.equipment[len(run.stations) + unit].spare)


@subroutine
def _fill(run: Run, mode: int, setting_up: bool, among: int, number: int, tick: int) -> bool:
    """Match the mode's needs. An activity prefers its last crew, and then whom the plan names."""
    staff, detail, posts = run.shop.staff, run.shop.details[mode], 0
    for need in staff.needs[detail.first : detail.stop]:
        if need.setup_only and not setting_up:
            continue
        run.matching[_CHOICES, posts], run.matching[_LOAD, posts] = 0, need.load
        for unit in staff.qualified[need.first : need.stop]:
            new, unnamed = number == NONE or run.crews[number, unit] == ABSENT, True
            if among == ON_SHIFT:
                able = opening(run.shop.openings, staff.units[unit], tick)[0] == tick
            elif among == MATCHED:
                able = run.matching[_CREW, unit] != ABSENT and _spare(run, unit) >= need.load
            else:
                able = not (among == LAST and new) and _is_free(run, unit, tick, need.load)
            if able and number != NONE:
                activity = run.activities[number]
                for duty in range(activity.first_duty, activity.stop_duty):
                    unnamed &= run.control.duties[duty].resource != staff.units[unit].resource
            if able:
                spare = WHOLE if among == ON_SHIFT else _spare(run, unit)
                _offer(run, posts, unit, crew_rank(new, unnamed, spare))
        posts += 1
    return _match(run, posts)


@subroutine
def _is_free(run: Run, unit: int, now: int, load: int) -> bool:
    state, hours = run.equipment[len(run.stations) + unit], run.shop.staff.units[unit]
    if state.spare < load or state.down or hours.free > now:
        return False
    return opening(run.shop.openings, hours, now)[0] == now


@inlined
def _offer(run: Run, post: int, unit: int, reluctance: int) -> None:
    """Add a choice for a post, behind those that are no less preferred."""
    choices, at = run.posts[post], run.matching[_CHOICES, post]
    run.matching[_CHOICES, post] += 1
    while at and choices[at - 1, 1] > reluctance:
        choices[at, 0], choices[at, 1] = choices[at - 1, 0], choices[at - 1, 1]
        at -= 1
    choices[at, 0], choices[at, 1] = unit, reluctance


@subroutine
def _match(run: Run, posts: int) -> bool:
    """`staffing.matching` with no recursion. The row _POST says which post each unit has."""
    matching, choices, units = run.matching, run.posts, len(run.shop.staff.units)
    for unit in range(units):
        matching[_POST, unit] = matching[_TRIED, unit] = NONE
    for first in range(posts):
        depth, matching[_PATH, 0], matching[_AT, 0] = 0, first, 0
        while True:
            # A post goes through its choices twice: for a free unit, then for one that moves on.
            post, at = matching[_PATH, depth], matching[_AT, depth]
            count = matching[_CHOICES, post]
            if at == 2 * count:
                if not depth:
                    return False
                depth -= 1
                continue
            matching[_AT, depth] += 1
            unit = choices[post, at % count, 0]
            if matching[_POST, unit] == NONE:
                break
            if at >= count and matching[_TRIED, unit] != first:
                matching[_TRIED, unit] = first
                depth += 1
                matching[_PATH, depth], matching[_AT, depth] = matching[_POST, unit], 0
        for step in range(depth + 1):
            post = matching[_PATH, step]
            at = (matching[_AT, step] - 1) % matching[_CHOICES, post]
            matching[_POST, choices[post, at, 0]] = post
    return True


@subroutine
def _next_shift(run: Run, mode: int, setting_up: bool, tick: int, of_all: bool) -> int:
    """When a qualified unit next comes on shift: one that is off now, or one `of_all`."""
    staff, detail, soonest = run.shop.staff, run.shop.details[mode], NEVER
    for need in staff.needs[detail.first : detail.stop]:
        if setting_up or not need.setup_only:
            for unit in staff.qualified[need.first : need.stop]:
                opens, closes = opening(run.shop.openings, staff.units[unit], tick)
                if opens == tick and of_all and closes < NEVER:
                    opens = opening(run.shop.openings, staff.units[unit], closes)[0]
                soonest = min(soonest, opens if opens > tick else NEVER)
    return soonest
