"""Executing a plan: the twin of the simulation's `WorkLists`."""

from scheduler.compiler.calls import subroutine
from scheduler.compiler.jit import inlined
from scheduler.engine.shop import NEVER, NONE
from scheduler.futures import staff
from scheduler.futures.agenda import leave_plan, review_at
from scheduler.futures.forecast import (
    is_usable,
    is_waiting,
    just_in_time,
    setup_for,
)
from scheduler.futures.processing import longest, take, take_at_once, times_for
from scheduler.futures.state import OPEN, Run
from scheduler.futures.stock import supplied_at
from scheduler.futures.transfers import arrival


@subroutine
def follow(run: Run, looked_at: int) -> None:
    """Begin all that is due, in the plan's order."""
    shared, slots, turns, count = run.control.everywhere, run.control.slots, run.turns, 0
    for at in range(len(run.stations) if shared else looked_at):
        count = _add_next(run, at if shared else run.looked_at[at], count)
    while count:
        for at in range(1, count if shared else 0):
            while at and slots[turns[at - 1]].turn > slots[turns[at]].turn:
                turns[at - 1], turns[at], at = turns[at], turns[at - 1], at - 1
        begun = 0
        for at in range(count):
            machine = run.shop.modes[slots[turns[at]].mode].machine
            if _begin(run, turns[at]) and run.shop.machines[machine].places:
                turns[begun], begun = machine, begun + 1
        count = 0
        for at in range(begun):
            count = _add_next(run, turns[at], count)


@inlined
def _is_open(run: Run, slot: int) -> bool:
    operation = run.operations[run.control.slots[slot].operation]
    return bool(operation.stage == OPEN and operation.slot != NONE)


@subroutine
def _add_next(run: Run, machine: int, count: int) -> int:
    """Add to `turns` the slots whose turn it is at a machine. With no machine, none has to wait."""
    station, stop = run.stations[machine], run.control.first_slots[machine + 1]
    if run.equipment[machine].down or not station.room:
        return count
    while station.next_slot < stop and not _is_open(run, station.next_slot):
        station.next_slot += 1
    for slot in range(station.next_slot, stop):
        if run.shop.machines[machine].places or is_waiting(
            run.operations[run.control.slots[slot].operation]
        ):
            run.turns[count], count = slot, count + 1
        if run.shop.machines[machine].places:
            break
    return count


@inlined
def _nth_mode(run: Run, slot: int, index: int) -> int:
    """A slot's modes on its machine, the planned one first; NONE in place of the others."""
    planned, modes = run.control.slots[slot].mode + 0, run.shop.modes
    mode = run.shop.operations[modes[planned].operation].first + index - 1 if index else planned
    other = modes[mode].machine != modes[planned].machine or (index and mode == planned)
    return NONE if other or not is_usable(run, mode) else mode


@inlined
def _mode_count(run: Run, slot: int) -> int:
    packed = run.shop.operations[run.shop.modes[run.control.slots[slot].mode].operation]
    return int(packed.stop + 1 - packed.first if run.control.staffed else 1)


@subroutine
def _begin(run: Run, at: int) -> bool:
    """Begin the slot's operation with its batch if they are due, or else an early changeover."""
    shop, clock, slot = run.shop, run.clock, run.control.slots[at]
    first, machine = run.operations[slot.operation], shop.modes[slot.mode].machine
    hours, now = shop.machines[machine], clock.now
    if not (is_waiting(first) or hours.early_setup):
        return False
    not_before = 0 if run.control.early else slot.start
    due = is_waiting(first) and max(not_before, shop.modes[slot.mode].not_before) <= now
    if due and clock.plain and not clock.on_plan:
        first.mode = slot.mode
        take_at_once(run, slot.operation)
        return True
    for index in range(_mode_count(run, at)):
        mode = _nth_mode(run, at, index)
        if mode == NONE:
            continue
        waiting, stop_duty = _gather_batch(run, at, mode)
        leader = longest(run, slot.operation)
        mode = run.operations[leader].mode
        setup, begin, start = setup_for(run, leader, mode), NEVER, NEVER
        if waiting:
            member, ready, earliest = (
                slot.operation,
                0,
                max(not_before, supplied_at(run, slot.operation)),
            )
            while member != NONE:
                there, possible = arrival(run, member, run.operations[member].mode)
                ready, earliest = max(ready, there), max(earliest, possible)
                member = run.operations[member].mate
            begin, start, _ = times_for(run, leader, mode, ready, earliest)
        if start == NEVER and setup and hours.early_setup:
            begin = just_in_time(run, hours, now, not_before, setup)
        if begin == NEVER:
            return False
        if slot.start < start < NEVER:
            leave_plan(run)
        for duty in range(slot.first_duty, stop_duty if clock.on_plan and setup else 0):
            begin = min(begin, max(now, run.control.duties[duty].start))
        if begin > now:
            review_at(run, begin, machine)
            return False
        if clock.on_plan or staff.can_begin(run, mode, setup):
            take(run, slot.operation, start, slot.first_duty, stop_duty)
            return True
    return False


@inlined
def _gather_batch(run: Run, at: int, mode: int) -> tuple[bool, int]:
    """Link to the slot's operation, in this mode, those that the plan starts and ends with it.

    Returns whether they are all waiting, and where their duties stop.
    """
    shop, slots, machine = run.shop, run.control.slots, run.shop.modes[mode].machine
    slot, room = slots[at], shop.machines[machine].batch_size - 1
    last = run.operations[slot.operation]
    last.mode, last.mate, waiting, stop_duty = mode, NONE, is_waiting(last), slot.stop_duty
    for other in range(at + 1, run.control.first_slots[machine + 1] if room >= 0 else 0):
        operation = run.operations[slots[other].operation]
        if slots[other].start != slot.start:
            break
        # Batches that take no time can follow each other within one instant.
        together = slots[other].end == slot.end and (is_waiting(operation) or slot.start < slot.end)
        if not (together and _is_open(run, other)):
            continue
        waiting, stop_duty = waiting and is_waiting(operation), slots[other].stop_duty
        for index in range(_mode_count(run, other) if room else 0):
            shared = _nth_mode(run, other, index)
            if shared != NONE and shop.details[shared].batch == shop.details[mode].batch:
                operation.mode, operation.mate, last.mate = shared, NONE, slots[other].operation
                last, room = operation, room - 1
                break
    return waiting, stop_duty
